"""Our pseudoinverses beside those of NumPy and SciPy."""

from collections.abc import Iterator

from pinvlab_audit.targets import PRESETS
from pinvlab_audit.tasks.contest import Contender, peer
from pinvlab_audit.tasks.matrices.problems import matrix_contest, our_methods
from pinvlab_audit.tasks.pinv import TASK


def _field(rtol: float | None) -> Iterator[Contender]:
    yield from our_methods(PRESETS["pinvlab.pinv"], "pinvlab.factor(a, {}).rank", rtol)
    yield peer(PRESETS["numpy.linalg.pinv"], rcond=rtol)
    yield peer(PRESETS["scipy.linalg.pinv"], rtol=rtol)


CONTEST = matrix_contest(
    TASK, title="Pseudoinverse methods", usage="pinvlab.pinv(a{})", field=_field
)
