"""Who takes part in each task: every method of ours, with NumPy and SciPy beside them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import pinvlab
from pinvlab.models import FIT_METHODS, fit
from pinvlab.models.recursive import RecursiveLeastSquares
from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.comparison import Entrant
from pinvlab_audit.targets import PRESETS, Cutoff

Call = Callable[..., Any]


@dataclass(frozen=True)
class Contender:
    """An entrant, and how to call it.

    Attributes
    ----------
    solve, rank
        Both take the problem's arrays and can be pickled. Without `rank`, the rank is read from
        the answer.
    cutoff
        The cutoff that it is judged by; None for the standard one.
    equilibrates
        Whether it decides the rank on columns of unit length.
    """

    entrant: Entrant
    solve: Call
    rank: Call | None = None
    cutoff: Cutoff | None = None
    equilibrates: bool = False


def contenders(task: str, rtol: float | None, methods: Sequence[str] = ()) -> list[Contender]:
    """Return our `methods`, by default all of them, and then the peers."""
    everyone = _FIELDS[task](rtol)
    known = [each.entrant.name for each in everyone if each.entrant.ours]
    for name in methods:
        if name not in known:
            raise UsageError(f"{task} has no method {name!r}; choose from {', '.join(known)}")
    chosen = methods or known
    return [each for each in everyone if each.entrant.name in chosen or not each.entrant.ours]


def _pinv(rtol: float | None) -> list[Contender]:
    ours = [
        _ours(
            name,
            method.stable,
            partial(pinvlab.pinv, method=name, rtol=rtol),
            partial(pinvlab.factor, method=name, rtol=rtol),
            rtol,
        )
        for name, method in pinvlab.METHODS.items()
    ]
    return [
        *ours,
        _peer("numpy.linalg.pinv", partial(np.linalg.pinv, rcond=rtol), rtol, tells_rank=False),
        _peer("scipy.linalg.pinv", partial(scipy.linalg.pinv, rtol=rtol), rtol, tells_rank=False),
    ]


def _lstsq(rtol: float | None) -> list[Contender]:
    ours = []
    for name, method in pinvlab.METHODS.items():
        solve = partial(pinvlab.lstsq, method=name, rtol=rtol)
        ours.append(_ours(name, method.stable, solve, solve, rtol))
    drivers = {"scipy.linalg.lstsq": None, "scipy.gelsy": "gelsy"}
    scipy_peers = (
        _peer(name, partial(scipy.linalg.lstsq, cond=rtol, lapack_driver=driver), rtol)
        for name, driver in drivers.items()
    )
    return [*ours, _numpy_lstsq(rtol), *scipy_peers]


def _gls(rtol: float | None) -> list[Contender]:
    field = []
    for name, method in FIT_METHODS.items():
        solve = partial(_fit, method=name, rtol=rtol)
        field.append(_ours(name, method.stable, solve, solve, rtol, equilibrates=True))
    for library, lstsq in (
        ("numpy", partial(np.linalg.lstsq, rcond=rtol)),
        ("scipy", partial(scipy.linalg.lstsq, cond=rtol)),
    ):
        peer = _peer(f"{library}.linalg.lstsq", partial(_whitened, lstsq), rtol)
        entrant = Entrant(f"cholesky + {library} lstsq", False, FIT_METHODS["whitening"].stable)
        field.append(replace(peer, entrant=entrant))
    return field


def _recursive(rtol: float | None) -> list[Contender]:
    field = []
    for name in ("qr", "albert"):
        solve, stable = partial(_row_by_row, method=name, rtol=rtol), name == "qr"
        field.append(_ours(name, stable, solve, solve, rtol, equilibrates=stable))
    return [*field, _numpy_lstsq(rtol)]


_FIELDS = {"pinv": _pinv, "lstsq": _lstsq, "gls": _gls, "recursive": _recursive}


def _ours(
    name: str,
    stable: bool,
    solve: Call,
    ranked: Call,
    rtol: float | None,
    equilibrates: bool = False,
) -> Contender:
    entrant = Entrant(name, ours=True, stable=stable)
    return Contender(entrant, solve, partial(_rank, ranked), _declared(rtol), equilibrates)


def _peer(name: str, solve: Call, rtol: float | None, *, tells_rank: bool = True) -> Contender:
    rank = partial(_rank, solve) if tells_rank else None
    cutoff = _declared(rtol) or PRESETS[name].cutoff
    return Contender(Entrant(name, ours=False, stable=True), solve, rank, cutoff)


def _numpy_lstsq(rtol: float | None) -> Contender:
    return _peer("numpy.linalg.lstsq", partial(np.linalg.lstsq, rcond=rtol), rtol)


def _declared(rtol: float | None) -> Cutoff | None:
    return None if rtol is None else Cutoff(rtol=rtol)


def _rank(call: Call, *arrays: np.ndarray) -> int:
    result = call(*arrays)
    return int(result[2] if isinstance(result, tuple) else result.rank)


def _fit(x: np.ndarray, y: np.ndarray, cov: np.ndarray, **options: Any) -> Any:
    return fit(x, y, cov=cov, **options)


def _whitened(lstsq: Call, x: np.ndarray, y: np.ndarray, cov: np.ndarray) -> Any:
    """Neither library has a routine for this model; this is the textbook way to use theirs."""
    factor = scipy.linalg.cholesky(cov, lower=True)
    white = scipy.linalg.solve_triangular(factor, np.column_stack([x, y]), lower=True)
    return lstsq(white[:, :-1], white[:, -1])


def _row_by_row(x: np.ndarray, y: np.ndarray, **options: Any) -> RecursiveLeastSquares:
    state = RecursiveLeastSquares(x.shape[1], **options)
    for row, value in zip(x, y, strict=True):
        state.update(row, value)
    return state
