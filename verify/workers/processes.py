"""Workers on this machine. Only a child process can be stopped for certain."""

from __future__ import annotations

import multiprocessing
import multiprocessing.connection
import os
import pickle
import queue
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from mechproof.models import UsageError
from mechproof.verify.core.questions import Question
from mechproof.verify.core.tasks import Options, Progress
from mechproof.verify.workers.children import Forked, Inbox, Setup, Spawned
from mechproof.verify.workers.serving import Reply, Task, Workers, death_notice

Child = TypeVar("Child", Forked, Spawned)


def local_workers(questions: Sequence[Question], options: Options) -> Workers:
    """Forks where that is safe, or where the program has chosen it as its start method."""
    method = multiprocessing.get_start_method(allow_none=True)
    if method == "fork":
        return Forks(questions, options)
    if method or sys.platform != "linux" or not hasattr(os, "fork"):
        return Spawns(questions, options)
    if threading.active_count() > 1:
        # A fork may inherit a lock that another thread holds. It is the lesser evil only if the claim cannot be sent.
        try:
            return Spawns(questions, options)
        except UsageError:
            pass
    return Forks(questions, options)


class _Processes(ABC, Generic[Child]):
    """Children start on demand and are reused, so that what they worked out for one task serves the next."""

    def __init__(self, options: Options) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.capacity = options.jobs or cores or 1
        self._idle: list[Child] = []
        self._busy: dict[int, Child] = {}

    @abstractmethod
    def _new_child(self) -> Child: ...

    def _hand_out(self, ticket: int, message: object) -> None:
        self._busy[ticket] = self._idle.pop() if self._idle else self._new_child()
        self._busy[ticket].send(message)

    def _answered(self, ticket: int, answer: object) -> Reply:
        if not isinstance(answer, Progress):
            self._idle.append(self._busy.pop(ticket))
        return ticket, answer

    def _died(self, ticket: int) -> Reply:
        return ticket, death_notice(self._busy.pop(ticket).kill(patience=0.5))

    def cancel(self, ticket: int) -> None:
        if ticket in self._busy:
            self._busy[ticket].kill()
            del self._busy[ticket]

    def close(self) -> None:
        for child in self._idle + list(self._busy.values()):
            child.kill()
        self._idle, self._busy = [], {}


class Forks(_Processes[Forked]):
    def __init__(self, questions: Sequence[Question], options: Options) -> None:
        # Imported here, so that every child finds z3 loaded.
        import mechproof.verify.smt.solver  # noqa: F401

        super().__init__(options)
        self._questions, self._options = questions, options

    def _new_child(self) -> Forked:
        return Forked(self._questions, self._options)

    def start(self, task: Task) -> None:
        self._hand_out(task.ticket, task)

    def wait(self, seconds: float) -> list[Reply]:
        ready = multiprocessing.connection.wait([child.pipe for child in self._busy.values()], seconds)
        return [self._collect(ticket) for ticket, child in list(self._busy.items()) if child.pipe in ready]

    def _collect(self, ticket: int) -> Reply:
        try:
            return self._answered(ticket, self._busy[ticket].pipe.recv())
        except (EOFError, OSError, pickle.UnpicklingError):
            return self._died(ticket)


class Spawns(_Processes[Spawned]):
    def __init__(self, questions: Sequence[Question], options: Options) -> None:
        from mechproof.verify.workers.packing import Packer

        super().__init__(options)
        self._packer = Packer()
        self._setup = pickle.dumps(Setup(self._packer.parcel(questions), options.cross_check, options.export, False))
        self._inbox: Inbox = queue.SimpleQueue()

    def _new_child(self) -> Spawned:
        return Spawned(self._setup, self._inbox)

    def start(self, task: Task) -> None:
        self._hand_out(task.ticket, self._packer.dumps(task))

    def wait(self, seconds: float) -> list[Reply]:
        try:
            sender, delivery = self._inbox.get(timeout=seconds)
        except queue.Empty:
            return []
        if sender in self._idle:
            self._idle.remove(sender)
            sender.kill()
        # A child whose task was withdrawn has no ticket.
        return [
            self._died(ticket) if delivery is None else self._answered(ticket, pickle.loads(delivery[0]))
            for ticket, child in list(self._busy.items())
            if child is sender
        ]
