"""Measures of a GSVD. Reproduction scripts quote them, so they use nothing but NumPy."""

from typing import Any

import numpy as np


def lapack_ratios(a: Any, b: Any, factors: Any) -> dict[str, float]:
    """The test ratios of LAPACK's dgsvts3, with one more for the form of C and S."""
    eps = float(np.finfo(a.dtype).eps)
    a, b, u, v, x, c, s = (np.asarray(each, complex) for each in (a, b, *factors))

    def norm(matrix: Any) -> float:
        return float(np.abs(matrix).sum(axis=0).max(initial=0))

    def ratio(error: Any, size: int, scale: float = 1.0) -> float:
        return norm(error) / max(scale, 2.0**-1022) / max(size, 1) / eps

    cosines, sines = c.conj().T @ c, s.conj().T @ s
    used = np.diag(cosines + sines).real > 0.5
    form = abs(cosines + sines - np.diag(used)) + abs(cosines - np.diag(np.diag(cosines)))
    return {
        "A = U C X^H": ratio(a - u @ c @ x.conj().T, max(a.shape), norm(a)),
        "B = V S X^H": ratio(b - v @ s @ x.conj().T, max(b.shape), norm(b)),
        "U^H U = I": ratio(u.conj().T @ u - np.eye(u.shape[1]), len(u)),
        "V^H V = I": ratio(v.conj().T @ v - np.eye(v.shape[1]), len(v)),
        "C^H C + S^H S = I, both diagonal": ratio(form, len(x)),
    }


def angles(factors: Any, scales: tuple[float, float] = (1.0, 1.0)) -> Any:
    """The arccotangents of the values of (a / scales[0], b / scales[1]), ascending.

    There are as many as the joint rank that was found.
    """
    c, s = (np.abs(each).astype(float).max(axis=0, initial=0) for each in factors[3:])
    return np.sort(np.arctan2(s / scales[1], c / scales[0])[c + s > 0.5])
