"""Running ``pinvlab`` as a user would, so that the reports show what the commands give."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports import console

_PINVLAB = (sys.executable, "-c", "from pinvlab_audit.cli import main; main()")


@dataclass(frozen=True)
class Runs:
    """A folder with one subfolder of results for each run. `budget` is that of each audit."""

    folder: Path
    reuse: bool = False
    budget: float | None = None

    def results(self, name: str, *arguments: str) -> Path:
        """Run a command and return its results.json. Findings are no error."""
        results = self.folder / name / "results.json"
        if self.reuse and results.exists():
            return results
        console.note(f"pinvlab {' '.join(arguments)}")
        results.unlink(missing_ok=True)
        command = [*_PINVLAB, *arguments, "--out", str(results.parent)]
        ended = subprocess.run(command, capture_output=True, text=True)
        if ended.returncode not in (0, 1) or not results.exists():
            raise UsageError(ended.stderr)
        return results
