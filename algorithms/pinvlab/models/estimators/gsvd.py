"""The canonical form from the generalized singular value decomposition (Knüsel 2009)."""

from pinvlab.models._core.kernels import Estimate
from pinvlab.models._core.problem import Problem
from pinvlab.models.canonical import decompose


def estimate(problem: Problem) -> Estimate:
    """Return the estimate."""
    x, y, spread = problem.extended()
    form = decompose(x, spread.root, x.shape[1], spread.root.shape[1], len(problem.targets))
    pure_errors = form.observations[x.shape[1] : form.rank_joint] @ y
    return Estimate(form.estimator @ y, form._spread, pure_errors @ pure_errors)
