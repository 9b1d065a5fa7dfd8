"""The task ``gsvd(a, b)``."""

from pinvlab_audit.tasks.gsvd import cases as gsvd_cases
from pinvlab_audit.tasks.gsvd import judge as gsvd_scoring
from pinvlab_audit.tasks.task import Task

TASK = Task(
    name="gsvd",
    axes={"a": "mn", "b": "pn"},
    sweep=gsvd_cases.sweep,
    large=gsvd_cases.large,
    known=gsvd_cases.known,
    around=gsvd_cases.around,
    judge=gsvd_scoring.judge_gsvd,
    expected=lambda inputs, rule, rank: gsvd_scoring.PairTruth(inputs, rule).values(),
    shown=gsvd_scoring.found_values,
    check=gsvd_scoring.script_check,
)
