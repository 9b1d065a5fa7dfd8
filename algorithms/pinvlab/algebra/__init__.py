"""Identities, updates and equations built on the pseudoinverse."""

from pinvlab.algebra.classification import classify_inverse
from pinvlab.algebra.constrained import constrained_lstsq, seminorm_lstsq
from pinvlab.algebra.definiteness import add_border, block_definiteness
from pinvlab.algebra.dominant import dominant_triple
from pinvlab.algebra.equations import general_solution, solve_matrix_equation
from pinvlab.algebra.markov import stationary_vector
from pinvlab.algebra.normal_equations import (
    convert_solution,
    generalized_inverse,
    implied_constraint,
)
from pinvlab.algebra.perturbation import penalty_expansion
from pinvlab.algebra.products import pinv_product, reverse_order_holds
from pinvlab.algebra.programming import interval_program
from pinvlab.algebra.sums import add_outer, subtract_outer
from pinvlab.algebra.updates import add_column, add_columns, add_row, delete_column, delete_row

__all__ = [
    "add_border",
    "add_column",
    "add_columns",
    "add_outer",
    "add_row",
    "block_definiteness",
    "classify_inverse",
    "constrained_lstsq",
    "convert_solution",
    "delete_column",
    "delete_row",
    "dominant_triple",
    "general_solution",
    "generalized_inverse",
    "implied_constraint",
    "interval_program",
    "penalty_expansion",
    "pinv_product",
    "reverse_order_holds",
    "seminorm_lstsq",
    "solve_matrix_equation",
    "stationary_vector",
    "subtract_outer",
]
