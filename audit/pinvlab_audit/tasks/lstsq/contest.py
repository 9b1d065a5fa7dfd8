"""Our least-squares solvers beside those of NumPy and SciPy."""

from collections.abc import Iterator

from pinvlab import METHODS
from pinvlab_audit.results.comparison import Entrant
from pinvlab_audit.targets import PRESETS
from pinvlab_audit.tasks.contest import Contender, enter, peer
from pinvlab_audit.tasks.lstsq import TASK
from pinvlab_audit.tasks.matrices.problems import matrix_contest


def _field(rtol: float | None) -> Iterator[Contender]:
    target, rank = PRESETS["pinvlab.lstsq"], "pinvlab.lstsq(a, b, {}).rank"
    for name, method in METHODS.items():
        yield enter(Entrant(name, True, method.stable), target, rank, method=name, rtol=rtol)
    yield peer(PRESETS["numpy.linalg.lstsq"], rcond=rtol)
    yield peer(PRESETS["scipy.linalg.lstsq"], cond=rtol)
    yield peer(PRESETS["scipy.gelsy"], cond=rtol)


CONTEST = matrix_contest(
    TASK, title="Least-squares methods", usage="pinvlab.lstsq(a, b{})", field=_field
)
