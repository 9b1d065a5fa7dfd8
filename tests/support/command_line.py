"""Running the ``pinvlab`` command inside the test's own process."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from pinvlab_audit.cli import run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def pinvlab(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        status = run([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())
