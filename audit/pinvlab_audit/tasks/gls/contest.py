"""The methods of `pinvlab.fit` beside whitening for NumPy and SciPy."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from pinvlab.models import FIT_METHODS
from pinvlab_audit.results.comparison import ComparisonSettings, Entrant
from pinvlab_audit.targets import PRESETS, Target
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.tasks.contest import Contender, Contest, enter, peer, problem
from pinvlab_audit.tasks.gls import TASK, cases, hard_models
from pinvlab_audit.tasks.matrices.problems import generate, sweep_powers
from pinvlab_audit.tasks.task import Dice, Inputs, Recipe

_SWEEP_SHAPE = (10, 5)
# The small quantity of a hard model is eps to these powers.
_SEVERITIES = (0.3, 0.45, 0.6, 0.75, 0.85, 0.9, 0.95, 1.0)
# Neither library has a routine for this model; this is the textbook way to use theirs.
_WHITENED = """\
import scipy.linalg

def whitened(lstsq, x, y, cov, **options):
    factor = scipy.linalg.cholesky(cov, lower=True)
    white = scipy.linalg.solve_triangular(factor, np.column_stack([x, y]), lower=True)
    return lstsq(white[:, :-1], white[:, -1], **options)"""


def _field(rtol: float | None) -> Iterator[Contender]:
    target, rank = PRESETS["pinvlab.fit"], "pinvlab.fit(x, y, cov=cov, {}).rank"
    for name, method in FIT_METHODS.items():
        # A fit without residual is as sensitive as κ(X), and the growth multiplies that.
        entrant = Entrant(name, True, method.stable, str(1 + method.growth.count("X")))
        ours = enter(entrant, target, rank, method=name, rtol=rtol)
        yield replace(ours, equilibrates=True)
    for library, module, keyword in (("numpy", "np", "rcond"), ("scipy", "scipy", "cond")):
        routine = PythonRoutine(_WHITENED, f"whitened({module}.linalg.lstsq, x, y, cov, {{}})")
        cutoff = PRESETS[f"{library}.linalg.lstsq"].cutoff
        target = Target(f"cholesky + {library} lstsq", TASK.name, routine, cutoff)
        yield peer(target, FIT_METHODS["whitening"].stable, **{keyword: rtol})


def _models(settings: ComparisonSettings) -> Iterator[Recipe]:
    dice = Dice(np.random.default_rng(settings.seed), settings.precision, size=14)
    for family, spread in product(cases.FAMILIES, range(0, cases.most_spread(dice.dtype) + 1, 2)):
        draft = cases.model(dice, "conditioning", family, spread=spread)
        yield problem(f"{family} {spread // 2 + 1}", family, "family", draft.make())
    yield from _hard_models(settings)


def _hard_models(settings: ComparisonSettings) -> Iterator[Recipe]:
    """Yield the models on which estimators are known to fail, and then the sweep of κ."""
    rng = np.random.default_rng(settings.seed)
    for family, build in hard_models.FAMILIES.items():
        for step, severity in enumerate(_SEVERITIES, 1):
            inputs = build(rng, round(severity * np.finfo(settings.precision).nmant))
            rounded = tuple(array.astype(settings.precision) for array in inputs)
            yield problem(f"{family} {step}", family, "family", rounded)
    # The exact fit knows no cutoff, so a lower rank must be exact.
    for (index, power), family in product(
        enumerate(sweep_powers(settings)), ("full_rank", "exact")
    ):
        wishes = {"condition": 10.0**power, "rank": 3, "rhs": "consistent"}
        x, y = generate(settings, family, index, _SWEEP_SHAPE, **wishes)
        cov = np.diag(rng.integers(1, 10, len(y))).astype(x.dtype)
        yield problem(f"{family} 1e{power:.2g}", family, "sweep", (x, y, cov))


def _with_variances(name: str, data: Inputs, rng: np.random.Generator) -> list[Recipe]:
    return [problem(name, name, "given", (*data, cases.around(data[0], rng)[0][2]))]


def _with_correlation(x: np.ndarray, y: np.ndarray) -> Inputs:
    lags = np.arange(len(x))
    return x, y, 1 / (1 + np.subtract.outer(lags, lags) ** 2)


CONTEST = Contest(
    task=TASK,
    title="Generalized least-squares methods",
    usage="pinvlab.fit(x, y, cov=w{})",
    field=_field,
    built_in=_models,
    sweep=_hard_models,
    series="its estimators all solve by normal equations there, and would not differ",
    complete=_with_variances,
    drawn="the variances of the observations are random",
    timed_shapes=((12, 3), (40, 10), (100, 25), (240, 60)),
    timed_inputs=_with_correlation,
    caption="κ is that of the design; in the built-in models the covariance is harmless.",
)
