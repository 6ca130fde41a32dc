"""What every worker process does, wherever and however it was started."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from mechproof.models import UsageError
from mechproof.models.errors import Undecided
from mechproof.verify.core.questions import Question
from mechproof.verify.core.tasks import Reading
from mechproof.verify.usercode.outside import noting


class Task(NamedTuple):
    ticket: int
    #: The index of the question among those that the workers were given.
    question: int
    function: Callable[[Any, Any], object]
    item: object


class WithReadings(NamedTuple):
    """An answer that counts only if these are as they were when the claim was made."""

    answer: object
    readings: list[Reading]


#: By the id of a rule, which claims share. What one task has read may be cached and serve the next.
_readings: dict[int, set[Reading]] = {}

#: A task's ticket with its answer, its Progress, or the Undecided or UsageError that it raised.
Reply = tuple[int, object]


class Workers(Protocol):
    """What the scheduler needs, from local processes or from a cluster."""

    capacity: int

    def start(self, task: Task) -> None: ...
    def wait(self, seconds: float) -> list[Reply]: ...
    def cancel(self, ticket: int) -> None: ...
    def close(self) -> None: ...


def perform(task: Task, question: Question) -> object:
    readings = _readings.setdefault(id(getattr(question, "rule", question)), set())
    with noting(question.watched_sources, readings):
        answer = _answer(task, question)
    return WithReadings(answer, sorted(readings)) if readings and question.watched_sources else answer


def _answer(task: Task, question: Question) -> object:
    try:
        return task.function(question, task.item)
    except UsageError as error:
        return UsageError(str(error))
    except Undecided as error:
        return Undecided(str(error))
    except BaseException as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{os.path.basename(place.filename)}, line {place.lineno}"
        return Undecided(f"The check stopped on an unexpected {type(error).__name__} in {where}: {error}")


def death_notice(status: int) -> Undecided:
    how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
    return Undecided(f"A worker process died: it {how}. The rule may have ended it, or memory ran out.")


def detach(parent: int) -> None:
    """Leave Ctrl-C and the terminal to the parent, and never outlive it."""
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A rule runs thousands of times, so what it prints is dropped.
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)
    sys.stdout = sys.stderr = os.fdopen(nowhere, "w", errors="replace")
    sys.setrecursionlimit(max(5000, sys.getrecursionlimit()))

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
