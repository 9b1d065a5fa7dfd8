"""The values that stand in for missing observations (Albert 1972, 8.8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, convert
from pinvlab.core.data import Data, read_data
from pinvlab.core.labels import require_same_index, warn_of_label_order
from pinvlab.errors import InputError
from pinvlab.models.gaps import read_with_gaps
from pinvlab.models.linear.fitting import fit
from pinvlab.models.linear.result import Fit


@dataclass(frozen=True)
class FilledIn:
    """Observations with their gaps filled.

    Attributes
    ----------
    completed : ndarray
        All of y. Fitting it to the whole design gives the ``coef`` and ``rss`` of :attr:`fit`.
    missing : ndarray of int
        The positions of the gaps, from 0.
    estimable : ndarray of bool
        Whether the other rows determine the value in each gap. If not, no value fits better than
        another, and that of the shortest coefficients was taken.
    stderr : ndarray
        Of each value as an estimate of its mean; NaN if it is not estimable.
    fit : Fit
        Of the rows that were observed. Take degrees of freedom and tests from this one.
    """

    completed: Array
    missing: Array
    estimable: Array
    stderr: Array
    fit: Fit


def fill_missing(
    x: ArrayLike,
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    restrictions: Sequence[Any] | None = None,
    rtol: float | None = None,
) -> FilledIn:
    """Fill the gaps in y with the values that leave the fit of the other rows unchanged.

    Albert (1972, 8.8.1) reaches the value hᵀx̃ for a row h from a fit with 0 in the gap. That
    divides by 1 − hᵀBh, which cancels for a row that is nearly alone in some direction. Here x̃ is
    fitted directly, for any number of gaps at once.

    Parameters
    ----------
    x : array_like
        The design as planned, of any rank.
    y : array_like
        NaN, None or a mask marks a missing observation.
    weights, restrictions, rtol : optional
        As for :func:`pinvlab.fit`. The weight of a missing observation is not used.

    Examples
    --------
    >>> filled = fill_missing([[1, 0], [1, 1], [1, 2], [1, 3]], [1, None, 4, 7])
    >>> filled.completed.round(3), filled.missing, filled.fit.df_resid
    (array([1.   , 2.714, 4.   , 7.   ]), array([1]), 1)
    """
    design, (data, present) = read_data(x, "x", (2,)), read_with_gaps(y, "y")
    rows = {"y": data}
    if weights is not None:
        rows["weights"], weighted = read_with_gaps(weights, "weights")
    for name, each in rows.items():
        if each.values.shape != (len(design.values), 1):
            raise InputError(
                f"{name} must have one entry for each of the {len(design.values)} rows of x."
            )
    require_same_index(design, **rows)
    warn_of_label_order({name: each.rows for name, each in {"x": design, **rows}.items()})
    seen, missing = np.flatnonzero(present).tolist(), np.flatnonzero(~present)
    if not seen:
        raise InputError("every entry of y is missing. A model needs at least one observation.")
    options: dict[str, Any] = {"restrictions": restrictions, "rtol": rtol}
    if weights is not None:
        if len(lacking := np.flatnonzero(present & ~weighted)):
            raise InputError(f"weights[{lacking[0]}] is missing, but y is not. Give it a weight.")
        options["weights"] = Data(rows["weights"].values[seen, 0], rows["weights"].eps[0])
    result = fit(design.take(seen, 0), data.take(seen, 0), **options)
    gaps = design.take(missing.tolist(), 0)
    found, completed = result.predict(gaps), convert(data.values[:, 0], result.fitted).copy()
    shortest = convert(gaps.values, completed) @ result.coef
    completed[missing] = np.where(found.estimable, found.estimate, shortest)
    return FilledIn(completed, missing, found.estimable, found.stderr, result)
