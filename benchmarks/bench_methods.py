"""Every method at growing sizes. The comparison report draws its timings from these entries."""

from functools import partial

import pytest

import pinvlab
from benchmarks.problems import lstsq_peers, matrix, pinv_peers, right_side


# The recursion of cayley_hamilton breaks down at these sizes, and says so.
@pytest.mark.filterwarnings("ignore:method 'cayley_hamilton':pinvlab.AccuracyWarning")
@pytest.mark.parametrize("job", ["pinv", "lstsq"])
@pytest.mark.parametrize("shape", [(12, 8), (48, 32), (192, 128), (768, 512)])
def test_every_method(race, job, shape):
    a = matrix(shape, kappa=100)
    arguments = (a,) if job == "pinv" else (a, right_side(a))
    solve = getattr(pinvlab, job)
    ours = {name: partial(solve, *arguments, method=name) for name in pinvlab.METHODS}
    peers = (pinv_peers if job == "pinv" else lstsq_peers)(*arguments)
    race(job, "methods", ours=ours, peers=peers, shape=shape, seconds=0.2)
