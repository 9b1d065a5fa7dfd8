import pytest

from pinvlab.methods.auto import tall
from tests.support.kernel import using


@pytest.fixture
def large_routes(monkeypatch):
    """Send small matrices where large ones go: past the kernel, and to the sketch."""
    monkeypatch.setattr(tall, "_SKETCHED_WORK", 0)
    monkeypatch.setattr(tall, "_SKETCHED_ENTRIES", 0)
    with using("off"):
        yield
