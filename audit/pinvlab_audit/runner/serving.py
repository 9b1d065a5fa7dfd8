"""The worker's side of a call: run the target and say what happened."""

import hashlib
import pickle
import socket
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.calls import Manner
from pinvlab_audit.runner.foreign import Visit
from pinvlab_audit.runner.observing import observe, own_files
from pinvlab_audit.runner.outcome import Outcome, crash
from pinvlab_audit.targets.answers import MalformedAnswer
from pinvlab_audit.targets.program import Command
from pinvlab_audit.targets.protocol import Conversation, ProgramEnded, ProgramError
from pinvlab_audit.targets.target import Loaded, Target

_LONGEST_MESSAGE = 500
_MOST_WARNINGS = 10


class Ready(NamedTuple):
    """A loaded routine, and a digest of those of its files that have no version."""

    loaded: Loaded
    fingerprint: str


def load(target: Target) -> Ready | Outcome:
    """Load the target, or say why that failed."""
    before = set(sys.modules)
    try:
        loaded = target.routine.load(target.task)
    except UsageError as error:
        return Outcome("error", message=str(error))
    except BaseException as error:
        return Outcome("error", message=_describe(error))
    files = [*own_files(set(sys.modules) - before)]
    files += loaded.call.greeting["files"] if isinstance(loaded.call, Visit) else ()
    files += target.routine.files() if isinstance(target.routine, Command) else ()
    state = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files))
    return Ready(loaded, state.hexdigest()[:16] if files else "")


def serve(channel: socket.socket, task: str, ready: Ready | Outcome) -> None:
    """Say what was loaded, then answer cases until the channel closes."""
    requests = channel.makefile("rb")
    if isinstance(ready, Outcome):
        channel.sendall(pickle.dumps(ready))
        requests.peek(1)  # The caller reads what was printed before this process is ended.
        return
    loaded = ready.loaded
    channel.sendall(
        pickle.dumps(Outcome("ok", (loaded.cutoffs, ready.fingerprint), loaded.version))
    )
    while requests.peek(1):
        if request := pickle.load(requests):
            outcome = _attempt(loaded, task, *request)
        else:
            assert isinstance(loaded.call, Visit), "only a guest restarts itself"
            loaded.call.forget()
            outcome = Outcome("ok")
        channel.sendall(pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL))


def _attempt(loaded: Loaded, task: str, arrays: tuple[np.ndarray, ...], manner: Manner) -> Outcome:
    call, request = loaded.call, (task, arrays, manner.layout, manner.options)
    seen = call(*request) if isinstance(call, Visit) else observe(call, *request)
    if isinstance(call, Conversation):
        seen.update(warnings=call.warnings, changed_input=call.changed_input)
        seen["seconds"] = seen["seconds"] if call.seconds is None else call.seconds
    texts = dict.fromkeys(text[:_LONGEST_MESSAGE] for text in seen["warnings"])
    failure = seen["failure"]
    return replace(
        Outcome("ok", seen["answer"], outputs=seen["outputs"])
        if failure is None
        else _failure(failure),
        seconds=seen["seconds"],
        warnings=tuple(texts)[:_MOST_WARNINGS],
        changed_input=seen["changed_input"],
    )


def _failure(error: BaseException) -> Outcome:
    match error:
        case MalformedAnswer():
            return Outcome("malformed", message=str(error))
        case ProgramError():
            return Outcome("error", message=str(error)[:_LONGEST_MESSAGE])
        case ProgramEnded():
            return crash(error.status)
        case SystemExit():
            return Outcome("crash", message=f"called sys.exit({error.code!r})")
        case MemoryError():
            return Outcome("memory", message=_describe(error))
    return Outcome("error", message=_describe(error))


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE].removesuffix(": ")
