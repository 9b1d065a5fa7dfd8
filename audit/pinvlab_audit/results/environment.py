"""What a result depends on besides its input: versions, BLAS, threads and seed."""

import os
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

_PACKAGES = ("pinvlab", "numpy", "scipy", "mpmath", "python-flint", "hypothesis")


def describe_environment(*, seed: int | None, threads: int) -> dict[str, Any]:
    """Return a JSON-able record, with no path or host name in it.

    ``threads`` is the number of BLAS threads that the measured routines were given.
    """
    import scipy.linalg  # noqa: F401  (Only a library that is loaded can be inspected.)
    import threadpoolctl

    libraries = {
        f"{pool['internal_api']} {pool['version']} {pool.get('architecture') or ''}".strip()
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in _PACKAGES},
        "blas": sorted(libraries),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": os.cpu_count(),
        "threads": threads,
        "seed": seed,
    }


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or "unknown processor"
