"""Every planted fault is found and named, and sound routines are left alone.

Each test is a whole audit. So `make integration` runs a sample, and `make planted` all of them.
"""

import pytest

from tests.audit.engine import planted
from tests.audit.engine.planted import models
from tests.audit.engine.planted.registry import Fault
from tests.audit.engine.support import EXHAUSTIVE, audit, findings, run_script, spec

pytestmark = pytest.mark.integration

STEP = 1 if EXHAUSTIVE else 5
FAULTS = planted.FAULTS | {
    name: Fault(cause, f"sound_{name.rpartition('_')[2]}", {})
    for name, cause in models.FAULTS.items()
}
PRESETS = ["pinv", "lstsq", "rank", "null_space", "gsvd", "fit"]
SOUND = [*planted.SOUND, *(f"pinvlab.{name}" for name in PRESETS)]

# What a script says as it fails, where that is not an assertion.
LAST_WORDS = {
    "raises_when_singular_pinv": "singular matrix",
    "never_converges_pinv": "Timeout",
    "real_workspace_too_small_pinv": "illegal value",
    "needs_a_writable_buffer_pinv": "read-only",
}


@pytest.mark.parametrize("name", list(FAULTS)[::STEP])
def test_a_fault_is_named_and_its_script_fails_until_it_is_mended(name, tmp_path):
    cause, mended, wishes = FAULTS[name]
    found = findings(audit(spec(name), timeout=2, **wishes))
    counts = {each: finding.count for each, finding in found.items()}
    assert cause in found, counts
    assert cause == next(iter(found)) or counts[cause] == max(counts.values()), counts

    script = found[cause].counterexample.script
    faulty = run_script(script, tmp_path)
    assert faulty.returncode == 1
    assert LAST_WORDS.get(name, "AssertionError") in faulty.stderr
    sound = run_script(script, tmp_path, swap=(f".{name}", f".{mended}"))
    assert sound.returncode == 0, sound.stderr


@pytest.mark.parametrize(("seed", "name"), [(i, SOUND[i % len(SOUND)]) for i in range(0, 20, STEP)])
def test_sound_routines_give_no_finding(seed, name):
    target = spec(name) if name in planted.SOUND else name
    results = audit(target, seed=seed, **planted.SOUND.get(name, {}))
    assert findings(results) == {}
    assert results.targets[0].judged > 250
