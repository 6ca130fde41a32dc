"""One worker process, as its parent sees it: a fork of this process, or a new Python.

Neither is a `multiprocessing.Process`. A daemon may not start one, and the workers of a Pool and of Dask are daemons.
It would also run the user's script again in each child, which needs a `__main__` guard.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from mechproof.verify.core.questions import Question
from mechproof.verify.core.sources import is_stdlib
from mechproof.verify.core.tasks import Options, progress_listeners
from mechproof.verify.workers import fork_messages
from mechproof.verify.workers.serving import detach, perform

_START = "from mechproof.verify.workers.spawned_child import serve; serve()"


def _kill_group(pid: int) -> None:
    """A child leads a process group, so this also ends whatever a rule has started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


class Forked:
    """Has the questions already, so they need not pickle."""

    def __init__(self, questions: Sequence[Question], options: Options) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        parent = os.getpid()

        def serve() -> NoReturn:
            try:
                from mechproof.verify.smt.solver import audit

                detach(parent)
                audit.cross_check, audit.export = options.cross_check, options.export
                progress_listeners[:] = [theirs.send]
                while True:
                    task = theirs.recv()
                    fork_messages.send(theirs, perform(task, questions[task.question]))
            finally:
                os._exit(1)

        self._pid = os.fork() or serve()
        self._status: int | None = None
        theirs.close()

    def send(self, message: object) -> None:
        # A dead child is noticed when its answer is read.
        with contextlib.suppress(OSError):
            fork_messages.send(self.pipe, message)

    def kill(self, patience: float = 0) -> int:
        """End the child, after giving it so many seconds to end by itself. Returns its exit status."""
        end = time.monotonic() + patience
        while time.monotonic() < end and self._reap(os.WNOHANG) is None:
            time.sleep(0.01)
        _kill_group(self._pid)
        if self._status is None:
            with contextlib.suppress(OSError):
                os.kill(self._pid, signal.SIGKILL)
        self.pipe.close()
        return self._reap(0) or 0

    def _reap(self, flags: int) -> int | None:
        if self._status is None:
            try:
                pid, status = os.waitpid(self._pid, flags)
                self._status = os.waitstatus_to_exitcode(status) if pid else None
            except ChildProcessError:
                self._status = 0
        return self._status


class Setup(NamedTuple):
    """The first message to a new Python."""

    #: The packed questions.
    parcel: bytes
    cross_check: bool
    export: str | Path | None
    #: Whether the child has a disk other than the user's. Its queries then go back with each answer.
    is_remote: bool


#: A pickled answer, and the queries to export by file name.
Delivery = tuple[bytes, dict[str, bytes]]
#: Where children put what they deliver. None says that the child has died.
Inbox = queue.SimpleQueue[tuple["Spawned", Delivery | None]]


class Spawned:
    """Talks over its standard streams. A thread listens, since Windows cannot wait on several pipes."""

    def __init__(self, setup: bytes, inbox: Inbox, folder: str | None = None) -> None:
        self.inbox = inbox
        # The user's folder may hold a queue.py or a random.py, which must not hide Python's own.
        path = sorted(map(os.path.abspath, sys.path), key=lambda entry: not is_stdlib(entry + os.sep))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path)},
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self.send(setup)

    def _listen(self) -> None:
        with self._replies, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.inbox.put((self, pickle.load(self._replies)))
        self.inbox.put((self, None))

    def send(self, message: object) -> None:
        # A dead child is reported through the inbox.
        with contextlib.suppress(OSError):
            pickle.dump(message, self._requests)
            self._requests.flush()

    def kill(self, patience: float = 0) -> int:
        """As for `Forked`."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        _kill_group(self._process.pid)
        self._process.kill()
        status = self._process.wait()
        with contextlib.suppress(OSError):
            self._requests.close()
        self._listener.join(1)
        return status
