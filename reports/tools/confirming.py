"""Building and running a finding's reproduction, as the maintainer who is sent it would."""

import hashlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pinvlab_audit.files.output import write_atomically
from pinvlab_audit.reports import console
from pinvlab_audit.results.audit import Finding, Script, TargetResult
from pinvlab_audit.results.verdicts import Cause
from reports.tools.runs import Runs

_FORMAT = 1
_MOST_SECONDS, _MOST_CHARACTERS = 900, 2000
# How a script ends when it is at fault itself, or lacks its library.
_BROKEN = re.compile(
    "NameError|SyntaxError|ImportError|ModuleNotFoundError|CalledProcessError"
    "|compilation failed|Cannot find module|no package called|' undefined|failed to run command"
)
# How each language's guard ends a call: Python's two, Java's timer, timeout(1) and SIGALRM.
_TIMED_OUT = re.compile(r"Timeout \(|TimeoutExpired|no answer in")
_TIMED_OUT_STATUSES = (124, 128 + signal.SIGKILL, -signal.SIGKILL, -signal.SIGALRM)


class Ending(NamedTuple):
    """How a reproduction ended. It has no status if it was not built, or had to be stopped."""

    status: int | None
    output: str

    def shows(self, cause: Cause) -> bool:
        """Say whether the script failed, and by a fault of this kind."""
        if not self.status or _BROKEN.search(self.output):
            return False
        timed_out = self.status in _TIMED_OUT_STATUSES or bool(_TIMED_OUT.search(self.output))
        return timed_out == (cause == Cause.HANG)


def is_confirmed(runs: Runs, target: TargetResult, finding: Finding) -> bool:
    """Run the reproduction, unless the runs are reused and hold its ending."""
    script = finding.counterexample.script
    key = hashlib.sha256(f"{_FORMAT} {target.version} {script.text}".encode()).hexdigest()[:16]
    kept = runs.folder / f"audit-{target.name}" / "endings" / f"{key}.json"
    if not (runs.reuse and kept.exists()):
        console.note(f"reproducing {target.name}: {finding.cause}")
        ending = reproduce(script)
        if ending.status is None:  # A compiler may be there next time.
            console.note(ending.output)
            return False
        write_atomically(kept, json.dumps(ending))
    return Ending(*json.loads(kept.read_text(encoding="utf-8"))).shows(finding.cause)


def reproduce(script: Script) -> Ending:
    """Save the script in an empty folder, and give the commands that it names."""
    file = script.file or "reproduce.py"
    *building, running = (script.command or shlex.join([sys.executable, file])).split(" && ")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, file).write_text(script.text, encoding="utf-8")
        for command in building:
            if (ending := _run(command, folder)).status != 0:
                return Ending(None, ending.output)
        return _run(running, folder)


def _run(command: str, folder: str) -> Ending:
    # A script that gives up on a hang can leave its program running, which would hold a pipe open.
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(
                shlex.split(command),
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
            try:
                status = process.wait(_MOST_SECONDS)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
        except (OSError, subprocess.TimeoutExpired) as error:
            return Ending(None, str(error))
        log.seek(0)
        output = log.read().decode(errors="replace")
    if len(output) > 2 * _MOST_CHARACTERS:
        output = f"{output[:_MOST_CHARACTERS]}\n{output[-_MOST_CHARACTERS:]}"
    return Ending(status, output)
