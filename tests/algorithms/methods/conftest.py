import pytest

from pinvlab.kernel import calls
from pinvlab.methods.auto import tall


@pytest.fixture
def large_routes(monkeypatch):
    """Send small matrices where large ones go: past the kernel, and to the sketch."""
    monkeypatch.setattr(calls, "plan", lambda *_: None)
    monkeypatch.setattr(tall, "_SKETCHED_WORK", 0)
    monkeypatch.setattr(tall, "_SKETCHED_ENTRIES", 0)
