"""Every planted fault is found and named, and sound routines are left alone."""

import pytest

from tests.audit.engine import planted, planted_models
from tests.audit.engine.support import audit, findings, run_script, spec

pytestmark = pytest.mark.integration

# What a script says as it fails, where that is not an assertion.
LAST_WORDS = {"raises_when_singular_pinv": "singular matrix", "never_converges_pinv": "Timeout"}


@pytest.mark.parametrize(("name", "cause"), (planted.FAULTS | planted_models.FAULTS).items())
def test_a_fault_is_named_and_its_script_fails_until_it_is_mended(name, cause, tmp_path):
    results = audit(spec(name), timeout=2)
    found, cases = findings(results), results.targets[0].cases
    # On the ill-conditioned application cases, squaring κ would explain any misfit, so there
    # "unstable" contradicts no other cause.
    telling = [
        c.cause for c in cases if c.cause and (c.aspect, c.cause) != ("application", "unstable")
    ]
    assert max(found, key=telling.count) == cause

    kind = "stack_pinv" if "stack" in name else name.rpartition("_")[2]
    sound = (f".{name}", f".sound_{kind}")
    for finding in found.values():
        faulty = run_script(finding.counterexample.script, tmp_path)
        assert faulty.returncode == 1
        assert LAST_WORDS.get(name, "AssertionError") in faulty.stderr
    mended = run_script(found[cause].counterexample.script, tmp_path, swap=sound)
    assert mended.returncode == 0, mended.stderr


@pytest.mark.parametrize("seed", range(20))
def test_sound_routines_give_no_finding(seed):
    for target in ("pinvlab.pinv", spec("sound_pinv")):
        results = audit(target, seed=seed)
        assert findings(results) == {}
        assert results.targets[0].judged > 300


@pytest.mark.parametrize(
    "target",
    [
        "pinvlab.lstsq",
        "pinvlab.gsvd",
        "pinvlab.fit",
        *map(spec, ["sound_lstsq", "equilibrating_pinv"]),
    ],
    ids=lambda target: target.rpartition(":")[2],
)
def test_sound_routines_of_other_kinds_give_no_finding(target):
    results = audit(target)
    assert findings(results) == {}
    assert results.targets[0].judged > 250
