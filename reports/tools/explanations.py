"""The prose of the methods report. Each pseudoinverse method explains itself, in its own file."""

from statistics import median

import numpy as np

from pinvlab_audit.reports.loss import arithmetic_points
from pinvlab_audit.results.comparison import Comparison
from pinvlab_audit.results.wording import magnitude

NOTATION = (
    "A is m×n, M = max(m,n), κ = σ₁/σᵣ, and eps is the spacing of floats at 1. Rounding the "
    "entries of A can already move A⁺ by κ·eps, so a method that loses no more is called "
    "stable. The unstable ones are not wrong: those that run on fractions are exact there."
)

LSTSQ = (
    "The picture is that of the pseudoinverse, with one addition: when the residual is large, the "
    "problem itself is sensitive to κ², and the bound allows for that. SciPy's default cutoff of "
    "eps·σ₁ lies within rounding noise, so on a matrix of deficient rank it may invert that noise."
)

GLS = (
    "Aitken's formula and whitening both invert the covariance, so they refuse a singular one. "
    "Aitken's also forms normal equations, and loses digits twice as fast. Whitening loses "
    "digits when the covariance is ill conditioned, even if the estimate is not. The other methods "
    "treat observations without error as constraints. The penalty method reaches them from a fit "
    "in which they are ordinary observations, and takes the limit by orthogonal steps. "
    "On models as small as these, the default refines its answer. NumPy and SciPy have "
    "no routine for this model; their rows show whitening with a Cholesky factor, followed by "
    "their own lstsq."
)

RECURSIVE = (
    "Albert's recursion updates the pseudoinverse of XᴴX, so it works with κ², and an error made "
    "while the first rows were nearly dependent is carried along. The QR form updates a triangular "
    "factor by orthogonal transformations and decides the rank only when asked, so after any "
    "number of rows it is about as accurate as solving afresh."
)


def single_precision(single: Comparison, double: Comparison) -> str:
    """Say where methods of each kind run out of digits, in the two precisions."""

    def reach(comparison: Comparison, stable: bool) -> str:
        swept = [problem for problem in comparison.problems if problem.role == "sweep"]
        furthest = []
        for entrant in comparison.entrants:
            if entrant.ours and entrant.stable == stable:
                points = arithmetic_points(swept, entrant.name)
                furthest.append(max((kappa for kappa, digits in points if digits >= 1), default=1))
        return magnitude(median(furthest))

    eps = magnitude(float(np.finfo(np.float32).eps))
    return (
        f"The same comparison in float32, where eps is {eps}. With "
        "the true rank given, the median unstable method has a correct digit up to "
        f"κ = {reach(single, False)}, against {reach(double, False)} in float64. For the median "
        f"stable one that is {reach(single, True)}, against {reach(double, True)}; no κ is "
        "counted at which the rank is in doubt. NumPy computes in float64 whatever it is given, "
        "so it loses no digit here, but its cutoff is too small for data this coarse: it has no "
        "mark where it kept rounding noise as rank. Our compiled kernel works in float64 too, so "
        "auto loses digits on these small matrices only where it drops the noise in the data."
    )
