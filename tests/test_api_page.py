"""The API page lists everything that the packages export."""

import importlib
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")


@pytest.mark.parametrize(
    "package",
    [
        "pinvlab",
        "pinvlab.algebra",
        "pinvlab.decompositions",
        "pinvlab.models",
        "pinvlab_reference",
        "pinvlab_audit.testing",
    ],
)
def test_every_export_is_listed(package):
    assert [n for n in importlib.import_module(package).__all__ if f"`{n}`" not in PAGE] == []
