"""Two limits of Albert (1972) taken in floating point: damping (3.4), and the penalty (7.1.10)."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

import pinvlab
from pinvlab_audit.reports import plotting
from pinvlab_audit.reports.document import Block, Figure, Paragraph, Text, code
from pinvlab_audit.reports.plotting import BLUE, GREY, ORANGE, VERMILION, Canvas
from pinvlab_audit.results.wording import magnitude, size
from pinvlab_reference import exact_pinv
from pinvlab_reference.truth.damped import exact_damped
from pinvlab_reference.truth.gls import gls

_STEPS = [10 ** (-half / 2) for half in range(29)]
_LOOKS: list[dict[str, Any]] = [
    {"color": GREY, "lw": 5, "alpha": 0.45},
    {"color": VERMILION, "marker": "x", "ms": 5, "lw": 1},
    {"color": ORANGE, "marker": "^", "ms": 4, "lw": 1},
    {"color": BLUE, "marker": "o", "ms": 3.5, "lw": 1},
]

_as_fractions = np.frompyfunc(Fraction, 1, 1)


@dataclass(frozen=True)
class Approach:
    """The distance from a limit at each of the `steps`, by route.

    The routes are exact arithmetic, the formula as printed, a stable form of it, and ours.
    """

    title: str
    symbol: str
    steps: Sequence[float]
    errors: dict[str, list[float]]


def damping(steps: Sequence[float]) -> Approach:
    """Let δ go to zero in (AᵀA + δ²I)⁻¹Aᵀ, for a matrix of exactly deficient rank."""
    rng = np.random.default_rng(0)
    whole = rng.integers(-9, 10, (8, 3)) @ rng.integers(-9, 10, (3, 6))
    a, unit = whole / 64, np.eye(6)
    routes = {
        "in exact arithmetic": lambda d: exact_damped(a, Fraction(d)),
        "as printed": lambda d: np.linalg.solve(a.T @ a + d**2 * unit, a.T),
        "pinv(damp=δ, rtol=0)": lambda d: pinvlab.pinv(a, damp=d, rtol=0),
        "pinv(damp=δ)": lambda d: pinvlab.pinv(a, damp=d),
    }
    title = f"Damping, to A⁺ ({size(a.shape)}, rank {pinvlab.factor(a).rank})"
    return Approach(title, "δ", steps, _errors(routes, steps, exact_pinv(a)))


def penalty(steps: Sequence[float]) -> Approach:
    """Let the variance λ² of two restrictions go to zero."""
    rng = np.random.default_rng(0)
    x, y, g, u = (rng.integers(-9, 10, shape) / 8 for shape in ((8, 4), 8, (2, 4), 2))
    rows, data = np.vstack([x, g]), np.append(y, u)

    def variances(lam: Any) -> np.ndarray:
        return np.array([1] * len(y) + [lam**2] * len(u))

    routes = {
        "in exact arithmetic": lambda lam: gls(rows, data, cov=variances(Fraction(lam))).coef,
        "as printed": lambda lam: np.linalg.solve(
            x.T @ x + g.T @ g / lam**2, x.T @ y + g.T @ u / lam**2
        ),
        "weighted rows, by the SVD": lambda lam: np.linalg.lstsq(
            rows / np.sqrt(variances(lam))[:, None], data / np.sqrt(variances(lam))
        )[0],
        "fit(lam=λ)": lambda lam: (
            pinvlab.fit(x, y, restrictions=(g, u), method="penalty", lam=lam).coef
        ),
    }
    title = f"Penalty, to the restricted fit ({size(x.shape)}, {len(u)} restrictions)"
    return Approach(title, "λ", steps, _errors(routes, steps, gls(x, y, restrictions=(g, u)).coef))


def blocks() -> list[Block]:
    """Return the figure, with the closest that each route comes."""
    damped, penalised = damping(_STEPS), penalty(_STEPS)
    text: Text = [
        "The pseudoinverse is the limit of (AᴴA + δ²I)⁻¹Aᴴ for δ → 0 (Albert 1972, 3.4), and a "
        "restricted fit is the limit of one in which the restrictions are observations of variance "
        "λ² (7.1.10). Both converge as the square of the parameter, until rounding takes over. "
        f"As printed, the first comes no closer than {_closest(damped, 1)}, and the second than "
        f"{_closest(penalised, 1)}. The SVD does not save the first, as it inverts the noise that "
        f"stands in for a zero singular value: {_closest(damped, 2)}. It delays the end of the "
        f"second: {_closest(penalised, 2)}. ",
        code("damp"),
        " drops that noise first, and ",
        code("lam"),
        " is solved as a step from the limit, so at the smallest parameter their errors are "
        f"{_last(damped)} and {_last(penalised)}.",
    ]
    return [Paragraph(text), _figure([damped, penalised])]


def _errors(
    routes: dict[str, Callable[[float], np.ndarray]], steps: Sequence[float], limit: np.ndarray
) -> dict[str, list[float]]:
    def error(route: Callable[[float], np.ndarray], step: float) -> float:
        try:
            with warnings.catch_warnings(action="ignore"):
                answer = route(step)
        except np.linalg.LinAlgError:
            return math.inf
        return math.sqrt(np.sum((_as_fractions(answer) - limit) ** 2) / np.sum(limit**2))

    return {name: [error(route, step) for step in steps] for name, route in routes.items()}


def _closest(approach: Approach, route: int) -> str:
    error, step = min(zip([*approach.errors.values()][route], approach.steps, strict=True))
    return f"{magnitude(error)} at {approach.symbol} = {magnitude(step)}"


def _last(approach: Approach) -> str:
    return magnitude([*approach.errors.values()][-1][-1])


def _figure(approaches: list[Approach]) -> Figure:
    top = 10.0

    def paint(canvas: Canvas) -> None:
        axes = canvas.subplots(1, len(approaches), sharey=True)
        for panel, approach in zip(axes, approaches, strict=True):
            for (name, errors), look in zip(approach.errors.items(), _LOOKS, strict=True):
                panel.plot(approach.steps, np.minimum(errors, top), label=name, **look)
            plotting.logarithmic(panel.xaxis, numticks=8)
            plotting.logarithmic(panel.yaxis, numticks=10)
            panel.set(title=approach.title, xlabel=approach.symbol, ylim=(1e-18, 4 * top))
            panel.invert_xaxis()
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize=9)
        axes[0].set_ylabel("relative distance from the exact limit")

    caption = (
        "The parameter shrinks to the right. Larger errors, and a matrix that was refused as "
        "singular, are drawn at the top."
    )
    return plotting.draw("two-limits", "Two limits converge, and break down", caption, 5.0, paint)
