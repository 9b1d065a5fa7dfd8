"""Which build of the kernel this processor runs."""

import os
import warnings
from importlib import import_module
from types import ModuleType

VARIABLE = "PINVLAB_KERNEL"
# Doubles in one vector.
_LANES = {"off": 0, "baseline": 2, "avx2": 4, "avx512": 8}


def _imported(name: str) -> ModuleType | None:
    try:
        return import_module(f"{__package__}._{name}")
    except ImportError:
        return None


def runnable() -> list[str]:
    """Return the builds that this processor can run, the widest first; none if not compiled."""
    baseline = _imported("baseline")
    widest = baseline.WIDEST_LANES if baseline else 0
    return [name for name in reversed(_LANES) if 0 < _LANES[name] <= widest]


def load(limit: str) -> ModuleType | None:
    """Import the widest build that runs here and is no wider than the one named."""
    if limit not in _LANES:
        warnings.warn(
            f"{VARIABLE} is {limit!r}, and is ignored. Set it to one of {', '.join(_LANES)}.",
            RuntimeWarning,
            stacklevel=2,
        )
    allowed = _LANES.get(limit, max(_LANES.values()))
    names = [name for name in runnable() if _LANES[name] <= allowed] if allowed else []
    return next(filter(None, map(_imported, names)), None)


IN_USE = load(os.environ.get(VARIABLE) or "avx512")


def description() -> str:
    """Say which build is in use, or why none is."""
    if IN_USE is not None:
        return f"compiled kernel: {IN_USE.__name__.rpartition('._')[2]}"
    if runnable():
        return f"compiled kernel: off ({VARIABLE} is set)"
    return "compiled kernel: not built (to get it, install GCC or Clang and reinstall pinvlab)"
