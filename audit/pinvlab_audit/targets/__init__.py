"""The routines under audit: how each is named, called and reproduced."""

from pinvlab_audit.targets.cutoff import Cutoff
from pinvlab_audit.targets.options import parse_options
from pinvlab_audit.targets.presets import PRESETS
from pinvlab_audit.targets.resolution import resolve, resolve_command
from pinvlab_audit.targets.target import TASKS, Target

__all__ = ["PRESETS", "TASKS", "Cutoff", "Target", "parse_options", "resolve", "resolve_command"]
