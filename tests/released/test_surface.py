"""A program written against the latest release keeps working."""

import json
from pathlib import Path

import pytest

from tests.released.surface import current

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text("utf-8"))


def accepts_every_call(old, new):
    """Old parameters keep their kind, place and default; new ones are optional and come after."""
    kept = [each for each in new if each[0] in {name for name, *_ in old}]
    added = [each for each in new if each not in kept]
    positional = [each for each in old if each[1] != "KEYWORD_ONLY" and each[1] != "VAR_KEYWORD"]
    return (
        sorted(kept) == sorted(old)
        and new[: len(positional)] == positional
        and all(len(each) == 3 or each[1].startswith("VAR") for each in added)
    )


def test_every_released_name_argument_and_flag_is_still_there():
    now = current()
    assert [name for name in RELEASED if name not in now] == []
    calls = {name: old for name, old in RELEASED.items() if old is not None}
    assert [name for name, old in calls.items() if not accepts_every_call(old, now[name])] == []


A, B = ["a", "POSITIONAL_OR_KEYWORD"], ["b", "POSITIONAL_OR_KEYWORD", "None"]
RTOL = ["rtol", "KEYWORD_ONLY", "None"]


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ([A, B, ["damp", "KEYWORD_ONLY", "0"], RTOL], True),
        ([A, B], False),
        ([B, A, RTOL], False),
        ([A, ["c", "POSITIONAL_OR_KEYWORD", "0"], B, RTOL], False),
        ([A, B, ["rtol", "KEYWORD_ONLY", "0"]], False),
        ([A, B, RTOL, ["damp", "KEYWORD_ONLY"]], False),
    ],
)
def test_a_changed_signature_is_noticed(new, compatible):
    assert accepts_every_call([A, B, RTOL], new) == compatible
