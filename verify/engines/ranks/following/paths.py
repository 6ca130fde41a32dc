"""Branching. Code runs once for each way through its conditions, and the results are joined afterwards."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from mechproof.verify.engines.ranks.arithmetic import settled
from mechproof.verify.engines.ranks.statistics import Op, is_op
from mechproof.verify.smt.terms import FALSE, TRUE, Term, all_of, any_of, variable

T = TypeVar("T")

MAX_PATHS = 500
MAX_FORKS = 40


class Obstacle(Exception):
    """What cannot be followed. The innermost line of the user's is added on the way out."""

    where = ""


class Raised(Exception):
    """The user's code raises on this path."""


@dataclass(eq=False)
class Path:
    #: The answer to each question so far. Those beyond are answered yes, and asked again on a later path.
    answers: list[bool]
    facts: list[Term] = field(default_factory=list)
    #: Conditions under which the code has raised by now. Its values then mean nothing.
    failures: list[Term] = field(default_factory=list)


class Branches(NamedTuple, Generic[T]):
    #: Each path that returns, with its condition.
    results: list[tuple[Term, T]]
    raises: Term


class Paths:
    """The paths in progress, from the whole rule to the innermost expression that is tried both ways."""

    def __init__(self, *, counts_indices: bool) -> None:
        #: Whether an index into the agents or the groups is a number. Otherwise it only points at one of them.
        self._counts_indices = counts_indices
        #: Whether some index would have been read otherwise with `counts_indices`.
        self.has_pointed = False
        self.has_used_numpy = False
        self._open: list[Path] = []
        self._names = 0
        self._watchers: list[list[object]] = []
        #: The user's line that is being followed.
        self.line = ""
        #: What was replaced by an unknown number, with its line.
        self.approximated: dict[str, None] = {}
        #: Every condition that the code has branched on, whether or not the outcome came to depend on it.
        self.conditions: dict[Term, None] = {}

    @property
    def current(self) -> Path:
        return self._open[-1]

    def fresh(self) -> Term:
        self._names += 1
        return variable(f"bound{self._names}")

    @contextmanager
    def watching(self) -> Iterator[list[object]]:
        """Gathers what is passed to `note_read` in the meantime."""
        self._watchers.append([])
        try:
            yield self._watchers[-1]
        finally:
            self._watchers.pop()

    def note_read(self, source: object) -> None:
        for watcher in self._watchers:
            watcher.append(source)

    def points_into(self, domain: Term) -> bool:
        """Whether an index into this domain is to be an `Index`."""
        if is_op(domain, Op.SITES):
            return True
        self.has_pointed = True
        return not self._counts_indices

    def require_pythons_truths(self) -> None:
        """Before one is taken for an int. numpy's look alike here, but are no indices, and their `+` is `or`."""
        if self.has_used_numpy:
            raise Obstacle("a truth value in place of an int, in a rule that uses numpy")

    def approximate(self, what: str) -> None:
        self.approximated[what + self.line] = None

    def simplified(self, condition: Term) -> Term:
        condition = settled(condition)
        for path in self._open:
            if condition in path.facts or ~condition in path.facts:
                return TRUE if condition in path.facts else FALSE
        return condition

    def decide(self, condition: Term) -> bool:
        self.conditions[condition] = None
        condition, path = self.simplified(condition), self.current
        if condition is TRUE or condition is FALSE:
            return condition is TRUE
        if len(path.facts) == len(path.answers):
            if len(path.facts) == MAX_FORKS:
                raise Obstacle(f"more than {MAX_FORKS} conditions in a row, as in a loop that depends on a size")
            path.answers.append(True)
        answer = path.answers[len(path.facts)]
        path.facts.append(condition if answer else ~condition)
        return answer

    def fail_if(self, condition: Term) -> None:
        condition = self.simplified(condition)
        if condition is TRUE:
            raise Raised
        self.current.failures.append(condition)

    def branches(self, code: Callable[[], T]) -> Branches[T]:
        """All paths of `code`, which can change only what it has made itself."""
        results, raises = [], []
        answers: list[bool] = []
        first_name = last_name = self._names
        for _ in range(MAX_PATHS):
            path = Path(answers)
            self._open.append(path)
            self._names = first_name  # The same code must ask the same questions.
            try:
                result = code()
                results.append((all_of(path.facts), result))
            except Raised:
                path.failures.append(TRUE)
            finally:
                self._open.pop()
                self._names = last_name = max(last_name, self._names)
            raises.append(all_of(path.facts) & any_of(path.failures))
            while answers and not answers[-1]:
                answers.pop()
            if not answers:
                return Branches(results, any_of(raises))
            answers[-1] = False
        raise Obstacle(f"code with more than {MAX_PATHS} paths")
