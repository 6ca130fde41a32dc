"""Drives the plans of many claims over one set of workers, with a hard stop."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mechproof.models import UsageError
from mechproof.models.errors import Undecided
from mechproof.verify.core.jobs import Job
from mechproof.verify.core.results import Result, Verdict
from mechproof.verify.core.tasks import DEFAULT_TIMEOUT, Batch, Options, Progress
from mechproof.verify.workers.processes import local_workers
from mechproof.verify.workers.serving import Task, WithReadings, Workers

_TICK = 0.1
_NO_MORE = object()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. The finished results are kept, and the other claims are undecided."""

    def __init__(self, results: list[Result]) -> None:
        super().__init__()
        self.results = results


class _OpenClaim:
    """One claim on its way: its plan, and the batch that it is waiting for."""

    def __init__(self, claim: Job, deadline: float) -> None:
        self.claim = claim
        self.deadline = deadline
        self.began = time.monotonic()
        self.result: Result | None = None
        #: Ticket -> the place of that task in the batch.
        self.running: dict[int, int] = {}
        self._reads_outside = False
        self._plan = claim.plan()
        self._advance(None)

    def _advance(self, answers: list[object] | None) -> None:
        try:
            self.batch: Batch = next(self._plan) if answers is None else self._plan.send(answers)
        except StopIteration as end:
            self.result = replace(end.value, seconds=time.monotonic() - self.began, reads_outside=self._reads_outside)
        except Undecided as error:
            self.give_up(str(error))
        self._items: Iterator[object] = iter(() if self.result is not None else self.batch.items)
        self._upcoming = next(self._items, _NO_MORE)
        self._issued = 0
        self._reported = ""
        self._answers: list[object] = []
        self._early: dict[int, object] = {}
        if self.result is None and not self.has_work:
            self._advance([])

    @property
    def has_work(self) -> bool:
        return self.result is None and self._upcoming is not _NO_MORE

    def issue(self, ticket: int) -> object:
        item, self._upcoming = self._upcoming, next(self._items, _NO_MORE)
        self.running[ticket] = self._issued
        self._issued += 1
        return item

    def receive(self, ticket: int, answer: object, workers: Workers) -> None:
        """Answers count in the order of the items, so the number of workers cannot change a result."""
        if isinstance(answer, Progress):
            self._reported = answer.text
            return None
        if isinstance(answer, WithReadings):
            self.claim.require_unchanged(answer.readings)
            answer, self._reads_outside = answer.answer, True
        self._early[self.running.pop(ticket)] = answer
        while len(self._answers) in self._early:
            answer = self._early.pop(len(self._answers))
            if isinstance(answer, UsageError):
                raise answer
            if isinstance(answer, Undecided):
                self.withdraw(workers)
                return self.give_up(str(answer))
            self._answers.append(answer)
            if self.batch.until(answer) or (not self.has_work and len(self._answers) == self._issued):
                self.withdraw(workers)
                return self._advance(self._answers)
        return None

    def withdraw(self, workers: Workers) -> None:
        while self.running:
            workers.cancel(self.running.popitem()[0])

    def give_up(self, reason: str) -> None:
        self.result = self.claim.question.result(
            Verdict.UNDECIDED, reason=reason, seconds=time.monotonic() - self.began
        )

    def _covered(self) -> str:
        return self._reported or self.batch.covered(self._answers)

    def status(self) -> str:
        covered = self._covered()
        return f"covered {covered}" if covered else self.claim.statement

    def stop(self, reason: str) -> Result:
        result = self.claim.question.stopped(reason, self._covered())
        self.result = replace(result, seconds=time.monotonic() - self.began)
        return self.result


def check_all(
    claims: Sequence[Job],
    options: Options,
    on_result: Callable[[int, Result], None] = lambda index, result: None,
    on_wait: Callable[[Callable[[], str]], None] = lambda status: None,
) -> list[Result]:
    """The results, in the order of the claims. `on_result` hears of each as soon as it is known.

    `on_wait` is called several times a second, with a function that says how far the oldest open claim has got.
    """
    for claim in claims:
        claim.require_current()
    end = time.monotonic() + options.timeout - options.spent if options.timeout else None
    out_of_time = f"The timeout of {options.timeout or DEFAULT_TIMEOUT:g} s ran out."
    waiting = list(enumerate(claims))[::-1]
    active: dict[int, _OpenClaim] = {}
    results: dict[int, Result] = {}
    tickets = itertools.count()

    def all_results(reason: str) -> list[Result]:
        for index, opened in active.items():
            results[index] = opened.stop(reason) if opened.result is None else opened.result
        return [results[i] if i in results else claim.question.stopped(reason) for i, claim in enumerate(claims)]

    try:
        workers = _workers(claims, options)
    except KeyboardInterrupt:
        raise Interrupted(all_results("Interrupted.")) from None
    try:
        while (waiting or active) and (end is None or time.monotonic() < end):
            while sum(len(opened.running) for opened in active.values()) < workers.capacity:
                ready = [index for index, opened in active.items() if opened.has_work]
                if waiting and len(active) < workers.capacity:
                    index, claim = waiting.pop()
                    active[index] = _OpenClaim(claim, end or time.monotonic() + DEFAULT_TIMEOUT)
                elif ready:
                    index, ticket = min(ready, key=lambda i: len(active[i].running)), next(tickets)
                    workers.start(Task(ticket, index, active[index].batch.function, active[index].issue(ticket)))
                else:
                    break
            if all(opened.result is None for opened in active.values()):
                on_wait(next(iter(active.values())).status)
                for ticket, answer in workers.wait(_TICK):
                    for opened in active.values():
                        if ticket in opened.running:
                            opened.receive(ticket, answer, workers)
            for index, opened in list(active.items()):
                if opened.result is None and time.monotonic() >= opened.deadline:
                    opened.withdraw(workers)
                    opened.stop(out_of_time)
                if opened.result is not None:
                    results[index] = opened.result
                    del active[index]
                    on_result(index, opened.result)
        return all_results(out_of_time)
    except KeyboardInterrupt:
        raise Interrupted(all_results("Interrupted.")) from None
    finally:
        workers.close()


def _workers(claims: Sequence[Job], options: Options) -> Workers:
    questions = [claim.question for claim in claims]
    if options.cluster:
        from mechproof.verify.workers.cluster import Cluster

        return Cluster(questions, options)
    return local_workers(questions, options)
