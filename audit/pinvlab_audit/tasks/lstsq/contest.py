"""Our least-squares solvers beside those of NumPy and SciPy."""

from collections.abc import Iterator

from pinvlab_audit.targets import PRESETS
from pinvlab_audit.tasks.contest import Contender, peer
from pinvlab_audit.tasks.lstsq import TASK
from pinvlab_audit.tasks.matrices.problems import matrix_contest, our_methods


def _field(rtol: float | None) -> Iterator[Contender]:
    yield from our_methods(PRESETS["pinvlab.lstsq"], "pinvlab.lstsq(a, b, {}).rank", rtol)
    yield peer(PRESETS["numpy.linalg.lstsq"], rcond=rtol)
    yield peer(PRESETS["scipy.linalg.lstsq"], cond=rtol)
    yield peer(PRESETS["scipy.gelsy"], cond=rtol)


CONTEST = matrix_contest(
    TASK, title="Least-squares methods", usage="pinvlab.lstsq(a, b{})", field=_field
)
