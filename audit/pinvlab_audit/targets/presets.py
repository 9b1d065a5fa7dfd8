"""Ready-made targets, with the cutoff and the limits that each library states for itself."""

import importlib.metadata
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from pinvlab_audit.targets.cutoff import STANDARD, Cutoff
from pinvlab_audit.targets.languages import JavaScript, Octave, R
from pinvlab_audit.targets.program import Adapter
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.targets.target import Target

_EPSILON = Cutoff(epsilons=1)
_FIXED = Cutoff(rtol=1e-15)

_UNSTABLE = "The method is not stable: its declared error bound is wider than the audit's."
_FLUSHES = "On some backends it flushes subnormal numbers to zero."

_SETUP = {
    "numpy": "",
    "scipy": "import scipy.linalg",
    "statsmodels": "from statsmodels.regression.linear_model import GLS, OLS\n"
    "from statsmodels.tools.tools import pinv_extended",
    "sklearn": "from sklearn.linear_model import LinearRegression",
    "jax": 'import jax\n\njax.config.update("jax_enable_x64", True)',
}


def _python(
    name: str,
    task: str,
    expression: str,
    cutoff: Cutoff | None = None,
    caveat: str = "",
    *,
    bare: bool = True,
    refusals: tuple[str, ...] = (),
) -> Target:
    package = name.partition(".")[0]
    setup = _SETUP.get(package, f"import {package}")
    routine = PythonRoutine(setup, expression, package, bare=bare)
    return Target(name, task, routine, cutoff, caveat, refusals)


def _pinvlab() -> Iterator[Target]:
    from pinvlab import METHODS

    for task, call in (("pinv", "pinvlab.pinv(a, {})"), ("lstsq", "pinvlab.lstsq(a, b, {}).x")):
        yield _python(f"pinvlab.{task}", task, call, STANDARD)
        for name, method in METHODS.items():
            if name != "auto":  # The default is the preset above.
                # The other methods apply the tolerances to their own pivots.
                cutoff = STANDARD if method.truncates else None
                chosen = call.replace("{}", f'method="{name}", {{}}')
                caveat = "" if method.stable else _UNSTABLE
                yield _python(f"pinvlab.{task}.{name}", task, chosen, cutoff, caveat)
    yield _python("pinvlab.gsvd", "gsvd", "pinvlab.gsvd(a, b, {})", bare=False)
    yield _python("pinvlab.fit", "gls", "pinvlab.fit(x, y, cov=cov, {}).coef")


def _numpy_and_scipy() -> Iterator[Target]:
    yield _python("numpy.linalg.pinv", "pinv", "np.linalg.pinv(a, {})", _FIXED)
    # It computes in double precision whatever the dtype.
    in_double = Cutoff(rtol=2.0**-52, grows=True)
    yield _python("numpy.linalg.lstsq", "lstsq", "np.linalg.lstsq(a, b, {})[0]", in_double)
    added = replace(STANDARD, additive=True)
    yield _python("scipy.linalg.pinv", "pinv", "scipy.linalg.pinv(a, {})", added)
    yield _python("scipy.linalg.lstsq", "lstsq", "scipy.linalg.lstsq(a, b, {})[0]", _EPSILON)
    for driver in ("gelsd", "gelss", "gelsy"):
        call = f'scipy.linalg.lstsq(a, b, lapack_driver="{driver}", {{}})[0]'
        yield _python(f"scipy.{driver}", "lstsq", call, _EPSILON)


def _statistics() -> Iterator[Target]:
    yield _python("statsmodels.pinv", "pinv", "pinv_extended(a, {})[0]", _FIXED)
    # A model takes a single column of responses for a vector, by design.
    call = "OLS(b, a).fit({}).params.reshape(a.shape[1:] + b.shape[1:])"
    yield _python("statsmodels.OLS", "lstsq", call, _FIXED)
    yield _python(
        "statsmodels.GLS",
        "gls",
        "GLS(y, x, sigma=cov).fit({}).params",
        _FIXED,
        "It whitens with the inverse Cholesky factor, so the covariance must be positive definite.",
        refusals=("is not positive definite",),
    )
    yield _python(
        "sklearn.LinearRegression",
        "lstsq",
        "LinearRegression(fit_intercept=False, {}).fit(a, b).coef_.T",
        _sklearn_cutoff(),
    )


def _sklearn_cutoff() -> Cutoff | None:
    """From release 1.9 the manual names the parameter tol as the cutoff. Earlier ones name none."""
    try:
        release = re.findall(r"\d+", importlib.metadata.version("scikit-learn"))
    except importlib.metadata.PackageNotFoundError:
        return None
    return Cutoff(rtol=1e-6) if [*map(int, release[:2])] >= [1, 9] else None


def _tensors() -> Iterator[Target]:
    call = "torch.linalg.pinv(torch.from_numpy(a), {}).resolve_conj().numpy()"
    yield _python("torch.linalg.pinv", "pinv", call, STANDARD)
    call = "torch.linalg.lstsq(torch.from_numpy(a), torch.from_numpy(b), {}).solution.numpy()"
    yield _python("torch.linalg.lstsq", "lstsq", call, STANDARD)
    call = "np.asarray(jax.numpy.linalg.pinv(a, {}))"
    yield _python("jax.numpy.linalg.pinv", "pinv", call, replace(STANDARD, epsilons=10), _FLUSHES)
    call = "np.asarray(jax.numpy.linalg.lstsq(a, b, {})[0])"
    yield _python("jax.numpy.linalg.lstsq", "lstsq", call, STANDARD, _FLUSHES)


def _others() -> Iterator[Target]:
    yield _python(
        "sympy.pinv",
        "pinv",
        "np.array(sympy.Matrix(a).pinv({}), dtype=np.result_type(a, float))",
        caveat="SymPy is made for exact entries, and is given floats here.",
    )
    yield _python("gsvd4py.gsvd", "gsvd", "gsvd4py.gsvd(a, b, {})", bare=False)
    yield _python(
        "easygsvd.gsvd",
        "gsvd",
        "easygsvd.gsvd(a, b, {})",
        caveat="The stacked pair must have full column rank, up to its tolerance of 1e-12.",
        refusals=("Stacked matrix [A; L]",),
        bare=False,
    )


def _adapters() -> Iterator[Target]:
    yield Target("octave.pinv", "pinv", Adapter(Octave(), "pinv(a)"), STANDARD)
    yield Target("octave.mldivide", "lstsq", Adapter(Octave(), "a \\ b"))
    caveat = "Its manual warns of a wrong factorization when both matrices are rank deficient."
    # In Octave 7 a wide pair can corrupt the heap, and so harm a later call.
    yield Target("octave.gsvd", "gsvd", Adapter(Octave(), "gsvd(a, b)", pure=False), None, caveat)
    yield Target("r.ginv", "pinv", Adapter(R(), "MASS::ginv(a)", "MASS"), Cutoff(rtol=2.0**-26))
    yield Target("mathjs.pinv", "pinv", Adapter(JavaScript(), "lib.pinv(a)", "mathjs"))
    # No cutoff is listed: it differs from release to release.
    call = "lib.pseudoInverse(a).to2DArray()"
    yield Target("ml-matrix.pinv", "pinv", Adapter(JavaScript(), call, "ml-matrix"))
    call = "lib.solve(a, b, true).to2DArray()"
    caveat = "On a matrix with more columns than rows it prints advice to transpose it first."
    yield Target("ml-matrix.solve", "lstsq", Adapter(JavaScript(), call, "ml-matrix"), None, caveat)


class _Presets(Mapping[str, Target]):
    """Listed on first use, so that a worker need not import pinvlab to audit something else."""

    @cached_property
    def _targets(self) -> dict[str, Target]:
        groups = _pinvlab, _numpy_and_scipy, _statistics, _tensors, _others, _adapters
        return {target.name: target for group in groups for target in group()}

    def __getitem__(self, name: str) -> Target:
        return self._targets[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._targets)

    def __len__(self) -> int:
        return len(self._targets)


PRESETS: Mapping[str, Target] = _Presets()
