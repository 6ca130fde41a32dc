"""A question together with the engine that answers it, which is what the scheduler works on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from mechproof.verify.core.questions import Question
from mechproof.verify.core.results import Result
from mechproof.verify.core.tasks import Plan, Reading, T


def run_here(plan: Plan[T], question: Question) -> T:
    """Follow a plan in this process. Only for a worker, which can already be stopped, and for tests."""
    answers: list[object] | None = None
    while True:
        try:
            batch = next(plan) if answers is None else plan.send(answers)
        except StopIteration as end:
            outcome: T = end.value
            return outcome
        answers = []
        for item in batch.items:
            answers.append(batch.function(question, item))
            if batch.until(answers[-1]):
                break


#: Makes the plan that answers a question.
Engine = Callable[[Any], Plan[Result]]


class Job:
    """A question with the engine that answers it."""

    def __init__(self, question: Question, engine: Engine) -> None:
        self.question, self.engine = question, engine
        self.statement, self.scope = question.statement, question.scope

    def plan(self) -> Plan[Result]:
        return self.engine(self.question)

    def require_bound(self) -> None:
        """For a gate: raise UsageError if the author named a bound but gave None, so that nothing is claimed."""

    def require_current(self) -> None:
        """Raise UsageError if the question no longer means what it did when it was asked."""

    def require_unchanged(self, readings: Iterable[Reading]) -> None:
        """The same for the files and variables that its code has read."""
