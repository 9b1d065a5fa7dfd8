"""Running audits, and the scripts that they write."""

import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np

from pinvlab_audit.engine.run import Audit
from pinvlab_audit.engine.settings import settle
from pinvlab_audit.runner import open_pool
from pinvlab_audit.targets import resolve
from tests.audit.engine import planted
from tests.audit.engine.planted import models

# `make planted` runs every planted fault and every seed, where `make integration` takes a sample.
EXHAUSTIVE = os.environ.get("PINVLAB_PLANTED") == "all"

# Tall, of rank 2, and with a right-hand side that cannot be met.
DEFICIENT = np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 9], [1, 0, -1]])


def spec(name):
    module = planted if hasattr(planted, name) else models
    return f"{module.__file__}:{name}"


def audit(target, *, task=None, on=None, jobs=1, baseline=None, memory=2**31, **wishes):
    """Audit with quick effort, or only `on` some matrices."""
    matrices = {f"m{i}": np.array(m, float) for i, m in enumerate(on or ())}
    settings = settle(**{"effort": "quick", **wishes}, sweep=on is None, matrices=matrices)
    with open_pool(jobs=jobs) as pool:
        run = Audit(
            [resolve(target, task=task)],
            settings,
            matrices=matrices,
            baseline=baseline,
            memory=memory,
        )
        return run.run(pool)


def findings(results):
    return {str(finding.cause): finding for finding in results.targets[0].findings}


def without_times(results):
    def timeless(finding):
        example = finding.counterexample
        return replace(
            finding,
            counterexample=replace(
                example, result=replace(example.result, seconds=None, cost=None)
            ),
        )

    return [
        replace(
            target,
            cases=[replace(case, seconds=None, cost=None) for case in target.cases],
            findings=[timeless(finding) for finding in target.findings],
            hazards=[(each.hazard, each.count, each.example.inputs) for each in target.hazards],
        )
        for target in results.targets
    ]


def run_script(script, folder, *, swap=None):
    """Run a Python script where the audit cannot be imported, perhaps on another routine."""
    text = script.text.replace(*swap) if swap else script.text
    barred = "import sys\nsys.modules.update(pinvlab_audit=None, pinvlab_reference=None)\n"
    future = "".join(re.findall(r"\Afrom __future__ .*\n", text))
    (folder / "script.py").write_text(future + barred + text.removeprefix(future), encoding="utf-8")
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
