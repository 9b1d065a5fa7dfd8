"""The task ``gsvd(a, b)``."""

from pinvlab_audit.tasks.gsvd import cases, judge
from pinvlab_audit.tasks.task import Task

TASK = Task(
    name="gsvd",
    axes={"a": "mn", "b": "pn"},
    sweep=cases.sweep,
    large=cases.large,
    known=cases.known,
    around=cases.around,
    judge=judge.judge_gsvd,
    expected=lambda inputs, rule, rank: judge.PairTruth(inputs, rule).values(),
    shown=judge.found_values,
    check=judge.script_check,
)
