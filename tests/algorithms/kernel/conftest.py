import pytest

from pinvlab.kernel import builds
from tests.support.kernel import using

NOT_BUILT = pytest.param(None, marks=pytest.mark.skip(reason="the kernel is not compiled"))


@pytest.fixture(params=builds.runnable() or [NOT_BUILT], scope="module")
def build(request):
    """Each build of the kernel that this processor runs."""
    with using(request.param):
        yield request.param
