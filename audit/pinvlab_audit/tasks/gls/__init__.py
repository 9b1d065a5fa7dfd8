"""The task ``gls(x, y, cov)``."""

import numpy as np

from pinvlab_audit.tasks.gls import cases as gls_cases
from pinvlab_audit.tasks.gls import judge as gls_scoring
from pinvlab_audit.tasks.task import Inputs, Rule, Task


def _expected(inputs: Inputs, rule: Rule, rank: int | None) -> np.ndarray | None:
    truth = gls_scoring.true_fit(*inputs)
    return truth.coef.astype(float) if truth else None


TASK = Task(
    name="gls",
    axes={"x": "np", "y": "n", "cov": "nn"},
    sweep=gls_cases.sweep,
    large=gls_cases.large,
    known=gls_cases.known,
    around=gls_cases.around,
    judge=gls_scoring.judge_gls,
    expected=_expected,
    dtypes=("float64", "float32"),
)
