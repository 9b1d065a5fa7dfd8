"""The exact best linear unbiased estimate, from the pseudoinverse of the bordered system.

Restrictions join the model as observations without error. Then

    [W  X] [λ]   [y]
    [Xᵀ 0] [β] = [0]

is solvable exactly when the data are possible under the model, and its shortest solution holds
the shortest estimate.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab_reference.truth.algebra import product
from pinvlab_reference.truth.exact import exact_pinv, exact_rank
from pinvlab_reference.truth.stored import Array, fractions, stored

_EPS = float(np.finfo(float).eps)
_FAILING_RATIO = 30


@dataclass(frozen=True)
class GlsTruth:
    """The exact fit of y = Xβ + ε with cov(ε) = σ²W, and how far rounding may move it.

    The bounds are first-order effects of relative changes of max(n, p)·eps in X, W and y that
    keep every rank. A ratio is an error over its bound; 30 or more fails.

    Attributes
    ----------
    coef, cov_unscaled : ndarray of Fraction
        The shortest estimate, and its covariance over σ².
    rss : Fraction
        The generalized residual sum of squares.
    estimator : ndarray of Fraction
        Maps y, followed by the right side of the restrictions, to `coef`.
    rank, cov_rank : int
        Of X with the restrictions below it, and of W.
    df_resid : int
    consistent : bool
        False if the data contradict the error-free part of the model. The other fields then
        belong to the nearest data that do not.
    sensitivities : dict
        The bounds for ``"coef"``, ``"cov"`` and ``"rss"``, over eps.
    coef_scale : float
        The size of an estimate from data of this size.
    """

    coef: Array
    cov_unscaled: Array
    rss: Fraction
    estimator: Array
    rank: int
    cov_rank: int
    df_resid: int
    consistent: bool
    sensitivities: dict[str, float]
    coef_scale: float

    def coef_bound(self, eps: float = _EPS) -> float:
        """Return the bound on the 2-norm of the error in the coefficients."""
        return self.sensitivities["coef"] * eps

    def promises_digits(self, eps: float = _EPS) -> bool:
        """Return whether an answer without a correct digit would fail."""
        return _FAILING_RATIO * self.coef_bound(eps) <= self.coef_scale

    def coef_error(self, coef: ArrayLike) -> float:
        """Return the 2-norm of the error, infinite for a wrong shape or an entry not finite."""
        return _distance(coef, self.coef)

    def coef_ratio(self, coef: ArrayLike, eps: float = _EPS) -> float:
        """Return the error of computed coefficients over its bound."""
        return _ratio(self.coef_error(coef), self.coef_bound(eps))

    def cov_ratio(self, cov_unscaled: ArrayLike, eps: float = _EPS) -> float:
        """Return the error of a computed covariance (over σ²) over its bound."""
        return _ratio(_distance(cov_unscaled, self.cov_unscaled), self.sensitivities["cov"] * eps)

    def rss_bound(self, eps: float = _EPS) -> float:
        """Return the bound on the error in the residual sum of squares."""
        first, second = self.sensitivities["rss"], self.sensitivities["residual"]
        # The failing ratio applies to the residual, so it enters its square twice.
        return first * eps + _FAILING_RATIO * (second * eps) ** 2

    def rss_ratio(self, rss: float, eps: float = _EPS) -> float:
        """Return the error of a computed residual sum of squares over its bound."""
        return _ratio(_distance([rss], np.array([self.rss])), self.rss_bound(eps))


def gls(
    x: ArrayLike,
    y: ArrayLike,
    *,
    cov: ArrayLike | None = None,
    cov_factor: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    restrictions: tuple[ArrayLike, ArrayLike] | None = None,
) -> GlsTruth:
    """Fit the general linear model exactly, for the numbers as stored and with no cutoff.

    Parameters
    ----------
    x : (n, p) array_like
    y : (n,) array_like
    cov : (n, n) or (n,) array_like, optional
        W, which must be symmetric and positive semidefinite, or its diagonal.
    cov_factor : (n, k) array_like, optional
        F, with W = F Fᵀ.
    weights : (n,) array_like, optional
        Positive reciprocals of the variances.
    restrictions : (l, c), optional
        Requires ``l @ beta == c``.

    Examples
    --------
    >>> truth = gls([[1, 0], [1, 1], [1, 2], [1, 3]], [1, 2, 2, 5], cov=[0, 1, 1, 1])
    >>> truth.coef.tolist(), truth.df_resid
    ([Fraction(1, 1), Fraction(15, 14)], 2)
    >>> truth.coef_ratio([1.0, 15 / 14]) < 1
    True
    """
    design, data = _fractions(x, "x"), _fractions(y, "y")
    if design.ndim != 2 or data.shape != design.shape[:1]:
        raise ValueError(f"x must be n×p and y of length n, got {design.shape} and {data.shape}")
    noise = _covariance(len(data), cov, cov_factor, weights)
    if restrictions is not None:
        design = np.vstack([design, _fractions(restrictions[0], "l")])
        data = np.append(data, _fractions(restrictions[1], "c"))
    n, p = design.shape
    bordered = np.full((n + p, n + p), Fraction(0))
    bordered[: len(noise), : len(noise)] = noise
    bordered[:n, n:], bordered[n:, :n] = design, design.T

    inverse = exact_pinv(bordered)
    estimator, spread = inverse[n:, :n], -inverse[n:, n:]
    multipliers, coef = np.split(product(inverse[:, :n], data), [n])
    rank = exact_rank(design)
    sizes = {
        "x": _norm(design),
        "w": _norm(noise),
        "y": _norm(data),
        "coef": _norm(coef),
        "multipliers": _norm(multipliers),
        "estimator": _norm(estimator),
        "spread": _norm(spread),
        "precision": _norm(inverse[:n, :n]),
        # Only a deficient design has a null space that rounding can turn.
        "turn": _norm(design) * _norm(exact_pinv(design)) if rank < p else 0.0,
    }
    return GlsTruth(
        coef=coef,
        cov_unscaled=spread,
        rss=Fraction(data @ multipliers),
        estimator=estimator,
        rank=rank,
        cov_rank=exact_rank(noise),
        df_resid=exact_rank(bordered[:n]) - rank,
        consistent=bool(np.all(product(bordered[:n], np.append(multipliers, coef)) == data)),
        sensitivities={key: max(n, p) * size for key, size in _sensitivities(**sizes).items()},
        coef_scale=sizes["coef"] or (sizes["y"] / sizes["x"] if rank else 0.0),
    )


def penalized(
    x: ArrayLike,
    y: ArrayLike,
    lam: Any,
    *,
    restrictions: tuple[ArrayLike, ArrayLike] | None = None,
    **errors: Any,
) -> GlsTruth:
    """Fit exactly, with the variance λ² wherever the model of `gls` has none (Albert 1972, 7.2).

    Examples
    --------
    >>> penalized([[1]], [0], 2, restrictions=([[1]], [5])).coef.tolist()
    [Fraction(1, 1)]
    """
    design, data = _fractions(x, "x"), _fractions(y, "y")
    w = _covariance(len(data), *map(errors.get, ("cov", "cov_factor", "weights")))
    if restrictions is not None:
        design = np.vstack([design, _fractions(restrictions[0], "l")])
        data = np.append(data, _fractions(restrictions[1], "c"))
    noise = np.full((len(data),) * 2, Fraction(0))
    noise[: len(w), : len(w)] = w
    null = np.eye(len(data), dtype=int) - product(noise, exact_pinv(noise))
    return gls(design, data, cov=noise + _fractions([lam], "lam")[0] ** 2 * null)


def _sensitivities(
    *,
    x: float,
    w: float,
    y: float,
    coef: float,
    multipliers: float,
    estimator: float,
    spread: float,
    precision: float,
    turn: float,
) -> dict[str, float]:
    """Norm bounds from differentiating the bordered system; each argument is a 2-norm.

    With G the estimator and C the covariance, δβ = G(δy − δXβ − δWλ) + CδXᵀλ,
    δC = GδWGᵀ − GδXC − CδXᵀGᵀ and δrss = 2λᵀ(δy − δXβ) − λᵀδWλ.
    """
    data = y + x * coef + w * multipliers
    return {
        "coef": estimator * data + spread * x * multipliers + turn * coef,
        "cov": estimator**2 * w + 2 * spread * (estimator * x + turn),
        "rss": 2 * multipliers * data,
        # The second-order term, which is all that is left when the fit is perfect.
        "residual": math.sqrt(precision) * data,
    }


def _covariance(n: int, cov: Any, cov_factor: Any, weights: Any) -> Array:
    if sum(given is not None for given in (cov, cov_factor, weights)) > 1:
        raise ValueError("give at most one of cov, cov_factor and weights")
    if cov_factor is not None:
        factor = _fractions(cov_factor, "cov_factor")
        noise = product(factor, factor.T)
    elif weights is not None:
        noise = _fractions(weights, "weights")
        if np.any(noise <= 0):
            raise ValueError("weights must be positive; leave out the rows of weight zero")
        noise = 1 / noise
    else:
        noise = _fractions(np.ones(n) if cov is None else cov, "cov")
    noise = np.diag(noise) if noise.ndim == 1 else noise
    if noise.shape != (n, n) or np.any(noise != noise.T):
        raise ValueError(f"the covariance must be a symmetric {n}×{n} matrix")
    return noise


def _fractions(value: ArrayLike, name: str) -> Array:
    return fractions(stored(value, name, ndim=(1, 2)))


def _norm(array: Array) -> float:
    rounded = np.atleast_2d(array.astype(float))
    return float(np.linalg.norm(rounded, 2)) if rounded.size else 0.0


def _distance(computed: ArrayLike, truth: Array) -> float:
    try:
        entries = _fractions(computed, "the answer")
    except (TypeError, ValueError):
        return math.inf
    return math.hypot(*(entries - truth).flat) if entries.shape == truth.shape else math.inf


def _ratio(error: float, bound: float) -> float:
    if error == 0:
        return 0.0
    return error / bound if bound else math.inf
