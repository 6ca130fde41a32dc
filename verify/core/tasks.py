"""How a claim hands out its work."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from mechproof.models import UsageError
from mechproof.models.errors import require_switch
from mechproof.models.numbers import whole_number
from mechproof.verify.core.arguments import require_path

T = TypeVar("T")

#: Seconds that one claim may take when no timeout is given.
DEFAULT_TIMEOUT = 600
MAX_JOBS = 256


@dataclass(frozen=True)
class Options:
    #: Seconds for the whole run.
    timeout: float | None = None
    jobs: int | None = None
    cross_check: bool = False
    export: str | Path | None = None
    cluster: str | None = None
    #: The seconds of the timeout that are gone before the checking starts.
    spent: float = 0.0

    def __post_init__(self) -> None:
        is_number = isinstance(self.timeout, numbers.Real) and not isinstance(self.timeout, bool)
        if self.timeout is not None and not (is_number and self.timeout > 0):
            raise UsageError(f"The timeout must be a positive number of seconds, not {self.timeout!r}.")
        if self.timeout is not None:
            object.__setattr__(self, "timeout", float(self.timeout))
        if self.jobs is not None and not 1 <= (whole_number(self.jobs) or 0) <= MAX_JOBS:
            raise UsageError(f"jobs must be a whole number from 1 to {MAX_JOBS}, not {self.jobs!r}.")
        require_switch("cross_check", self.cross_check)
        require_path("export", self.export)
        if self.cluster is not None and not (isinstance(self.cluster, str) and self.cluster.strip()):
            raise UsageError(f"cluster is an address such as tcp://127.0.0.1:8786, not {self.cluster!r}.")
        if self.cross_check and find_spec("cvc5") is None:
            raise UsageError("The cross-check needs cvc5. Install it with: pip install cvc5")


@dataclass(frozen=True)
class Batch:
    """Independent tasks: `function(question, item)` for each item, each in a worker process.

    `function` is a module-level function; items and answers pickle. The plan gets the answers back in the order of
    the items, up to and including the first for which `until` is true, however many workers there are.
    """

    function: Callable[[Any, Any], Any]
    items: Iterable[Any] = (None,)
    until: Callable[[Any], bool] = lambda answer: False
    #: Says what the answers so far have covered, should time run out.
    covered: Callable[[list[Any]], str] = lambda answers: ""


#: A plan runs in the main process. It never calls a user's code or a solver, since neither could be stopped there.
Plan = Generator[Batch, list[Any], T]


def one(function: Callable[[Any, Any], T], item: Any = None) -> Plan[T]:
    """`answer = yield from one(function, item)`."""
    answers = yield Batch(function, (item,))
    answer: T = answers[0]
    return answer


class Reading(NamedTuple):
    """Something outside a claim that a user's code has read during a task."""

    #: Of a "path", the code has only asked whether it is there.
    kind: Literal["file", "path", "listing", "variable", "os.environ", "os.getcwd()"]
    #: The path as the code gave it, or the name of the environment variable.
    name: str = ""
    #: For a listing, the glob pattern of the members that were asked for.
    pattern: str = "*"

    def __str__(self) -> str:
        return f"os.environ[{self.name!r}]" if self.kind == "variable" else self.name or self.kind


@dataclass(frozen=True)
class Progress:
    """What a task sends ahead of its answer."""

    text: str


#: A local worker process puts its way of sending here.
progress_listeners: list[Callable[[Progress], None]] = []


def report_progress(text: str) -> None:
    """From inside a long task: what it has covered. A terminal shows the latest, and so does a timeout."""
    for listener in progress_listeners:
        listener(Progress(text))
