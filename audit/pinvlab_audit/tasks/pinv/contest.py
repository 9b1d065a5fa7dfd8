"""Our pseudoinverses beside those of NumPy and SciPy."""

from collections.abc import Iterator

from pinvlab import METHODS
from pinvlab_audit.results.comparison import Entrant
from pinvlab_audit.targets import PRESETS
from pinvlab_audit.tasks.contest import Contender, enter, peer
from pinvlab_audit.tasks.matrices.problems import matrix_contest
from pinvlab_audit.tasks.pinv import TASK


def _field(rtol: float | None) -> Iterator[Contender]:
    target, rank = PRESETS["pinvlab.pinv"], "pinvlab.factor(a, {}).rank"
    for name, method in METHODS.items():
        yield enter(Entrant(name, True, method.stable), target, rank, method=name, rtol=rtol)
    yield peer(PRESETS["numpy.linalg.pinv"], rcond=rtol)
    yield peer(PRESETS["scipy.linalg.pinv"], rtol=rtol)


CONTEST = matrix_contest(
    TASK, title="Pseudoinverse methods", usage="pinvlab.pinv(a{})", field=_field
)
