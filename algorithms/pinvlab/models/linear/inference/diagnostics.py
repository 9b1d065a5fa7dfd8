"""Questions about a covariance that need no fit."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, is_exact, largest, norm, zeros
from pinvlab.core.data import read_data
from pinvlab.core.intake import unify
from pinvlab.core.labels import read_values, warn_of_label_order, with_columns_as_rows
from pinvlab.core.noise import STORED, stored_floor
from pinvlab.core.tables import row_labels
from pinvlab.decompositions.householder import SortedQR
from pinvlab.models.linear.inference.distributions import chi_square_tail
from pinvlab.models.linear.reduction.decorrelation import (
    Decorrelation,
    Split,
    analyse,
    noisy_rows,
    simplified,
)
from pinvlab.models.linear.reduction.model import Model, read_model
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import least_squares
from pinvlab.models.linear.reduction.units import in_like_units


@dataclass(frozen=True)
class QuadraticForm:
    """The value of zᵀR⁺z, and its noncentral χ² law.

    Attributes
    ----------
    statistic, noncentrality : number
        zᵀR⁺z and mᵀR⁺m, in the arithmetic of the input. Albert's δ is the root of the latter.
    df : int
        The rank of R.
    pvalue : float
        The probability of a larger value under that law.
    """

    statistic: Any
    df: int
    noncentrality: Any
    pvalue: float


def quadratic_form(z: ArrayLike, cov: ArrayLike, *, mean: ArrayLike = 0) -> QuadraticForm:
    """Evaluate zᵀR⁺z for a normal vector whose covariance R may be singular (Albert 1972, 6.2.5).

    The mean need not lie in the range of R: the pseudoinverse discards the part outside.

    Parameters
    ----------
    z : array_like
        The observed vector.
    cov : array_like
        R, or a vector for a diagonal R.
    mean : array_like
        The mean of z.

    Examples
    --------
    >>> form = quadratic_form([2, 2], [[1, 1], [1, 1]], mean=[3, -1])
    >>> round(form.statistic, 12), form.df, round(form.noncentrality, 12)
    (4.0, 1, 1.0)
    """
    observed, spread = read_data(z, "z", (1,)), with_columns_as_rows(read_data(cov, "cov"))
    labels = spread.columns if spread.rows is None else spread.rows
    warn_of_label_order({"z": observed.rows, "mean": row_labels(mean), "cov": labels})
    centre = read_values(mean, len(observed.values), "mean")
    vectors = np.column_stack(unify(observed.values, centre.values))
    model = simplified(read_model(vectors, None, cov=spread))
    model, units = model.on_rows(noisy_rows(model)), None
    if model.x.dtype != object and len(model.y):
        model, units = in_like_units(model)
    noise = analyse(model)
    inside = _inside_range(model, noise, units, max(observed.coarsest, centre.coarsest))
    squares = (noise.whiten(inside / noise.unit) ** 2 / noise.variances[:, None]).sum(0)
    statistic, noncentrality = (squares + zeros(2, model.noise)).tolist()
    df = len(noise.variances)
    pvalue = chi_square_tail(float(statistic), df, float(noncentrality))
    return QuadraticForm(statistic, df, noncentrality, pvalue)


def _inside_range(model: Model, noise: Decorrelation, units: Array | None, eps: float) -> Array:
    """Project the columns of x on the range of W, orthogonally in the units that they came in."""
    outside, x = noise.annihilator.T, model.x
    if x.dtype == object or not outside.size:
        return x - outside @ least_squares(outside, x).coef
    # A projection would spread the rounding of the large entries over the small ones.
    floor = stored_floor(len(x), model.eps, max(eps, model.precision.noise))
    turn = norm(cast(Split, noise).gain @ x, 0)
    leaves = norm(noise.annihilator @ x, 0) > floor * (turn + norm(abs(outside).T @ abs(x), 0))
    sizes = 1 if units is None else units[:, None]
    qr = SortedQR(outside / sizes)
    return x - qr.rotate_back(qr.divide_transposed(outside.T @ x * leaves)) / sizes


def ols_is_blue(
    x: ArrayLike,
    *,
    cov: ArrayLike | None = None,
    cov_factor: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> bool:
    """Tell whether ordinary least squares is already the best estimate (Albert 1972, 6.1.14).

    It is exactly when W maps the range of X into itself. On floats, that is judged to within
    rounding. The parameters are those of :func:`pinvlab.fit`.

    Examples
    --------
    Equal correlations do no harm to a model with an intercept.

    >>> equal = [[2, 1, 1], [1, 2, 1], [1, 1, 2]]
    >>> ols_is_blue([[1, 0], [1, 1], [1, 5]], cov=equal), ols_is_blue([[0], [1], [5]], cov=equal)
    (True, False)
    """
    model = simplified(read_model(x, None, cov=cov, cov_factor=cov_factor, weights=weights))
    analyse(model.on_rows(noisy_rows(model)))  # Refuses a matrix that is no covariance.
    plain = ReducedModel(replace(model, form="identity"))
    design, w = plain.design, model.noise
    if model.form == "identity" or not design.size or not largest(w):
        return True
    w = w / largest(w)

    def times_cov(m: Array) -> Array:
        if w.ndim == 1:
            # A range that the weights keep is one that their reciprocals keep.
            return w[:, None] * m
        return w @ (w.T @ m if model.form == "cov_factor" else m)

    if design.dtype == object:
        escape = least_squares(design, times_cov(design)).rss
        return bool(largest(escape) <= (0 if is_exact(design) else plain.floor**2))
    basis, triangle = np.linalg.qr(design)
    image = times_cov(basis)
    size = norm(w) ** 2 if model.form == "cov_factor" else norm(w) if w.ndim == 2 else 1
    # The computed range is turned by eps·κ.
    stored = STORED * (plain.precision.x * plain.magnification[:-1]).max()
    turn = max(plain.floor, stored) * np.linalg.cond(triangle)
    blur = (turn + STORED * model.precision.noise) * size
    return bool(norm(image - basis @ (basis.T @ image)) <= blur)
