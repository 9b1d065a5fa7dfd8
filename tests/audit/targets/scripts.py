"""Run a target's reproduction source where pinvlab cannot be imported."""

import pickle
import subprocess
import sys


def solve_by_script(target, arrays, folder):
    (folder / "script.py").write_text(
        "import pickle, sys\n"
        "sys.modules.update(pinvlab_audit=None, pinvlab_reference=None)\n"
        f"{target.source()}\n"
        "with open('answer', 'wb') as file:\n"
        f"    pickle.dump(solve(*pickle.loads({pickle.dumps(arrays)!r})), file)\n",
        encoding="utf-8",
    )
    subprocess.run([sys.executable, "script.py"], cwd=folder, check=True, timeout=120)
    return pickle.loads((folder / "answer").read_bytes())
