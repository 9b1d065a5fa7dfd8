"""What differs from task to task: its cases, its judge and its right answer."""

from pinvlab_audit.tasks import gls, gsvd, lstsq, pinv

TASKS = {module.TASK.name: module.TASK for module in (pinv, lstsq, gsvd, gls)}
