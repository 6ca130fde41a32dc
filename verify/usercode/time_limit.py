"""`--timeout` for the user's code that has to run in the main process: files as they load, and rule factories."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

#: Seconds that code which catches `OutOfTime`, or never returns to the interpreter, gets before the process ends.
_GRACE = 1.0
_UNDECIDED = 3
#: A process that reads lines of seconds and a message. If no next line comes in time, it signals its parent.
_WATCHDOG = """
import os, select, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
parent, lines, seconds = os.getppid(), open(0, "rb", buffering=0), None
while select.select([0], [], [], seconds)[0]:
    if not (line := lines.readline()):
        raise SystemExit
    number, _, message = line.strip().partition(b" ")
    seconds = float(number) if number else None
if os.getppid() == parent:
    os.write(2, message + b"\\n")
    os.kill(parent, signal.SIGQUIT)
"""


class OutOfTime(BaseException):
    """Not an Exception, so that the user's `except Exception` lets it through."""

    def __init__(self, subject: str, seconds: float) -> None:
        super().__init__(f"The timeout of {seconds:g} s ran out while loading {subject}.")
        self.subject = subject


@dataclass
class _Budget:
    seconds: float | None = None
    spent: float = 0.0
    watchdog: subprocess.Popen[bytes] | None = None


_budget = _Budget()


@contextlib.contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Within this, all `limited` code together has so many seconds."""
    _budget.seconds, _budget.spent = seconds, 0.0
    try:
        yield
    finally:
        if _budget.watchdog:
            with _budget.watchdog as watchdog:
                watchdog.kill()
        _budget.seconds, _budget.spent, _budget.watchdog = None, 0.0, None


def seconds_spent() -> float:
    return _budget.spent


@contextlib.contextmanager
def limited(subject: str) -> Iterator[None]:
    if _budget.seconds is None or _budget.seconds > threading.TIMEOUT_MAX / 10:
        yield
        return
    began, left = time.monotonic(), max(_budget.seconds - _budget.spent, 0.01)
    error = OutOfTime(subject, _budget.seconds)

    def interrupt(*_: object) -> None:
        raise error

    with contextlib.ExitStack() as cleanup:
        cleanup.enter_context(_last_resort(left + _GRACE, f"UNDECIDED  {error}"))
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            handler = signal.signal(signal.SIGALRM, interrupt)
            earlier = signal.setitimer(signal.ITIMER_REAL, left)
            cleanup.callback(signal.signal, signal.SIGALRM, handler)
            cleanup.callback(signal.setitimer, signal.ITIMER_REAL, *earlier)
        yield
    _budget.spent += time.monotonic() - began


def _last_resort(seconds: float, message: str) -> contextlib.AbstractContextManager[None]:
    """Ends the process as undecided, unless the context is left in time."""
    can_signal = os.name == "posix" and threading.current_thread() is threading.main_thread()
    return (_ended_by_watchdog if can_signal else _ended_by_timer)(seconds, message.encode(errors="replace"))


@contextlib.contextmanager
def _ended_by_watchdog(seconds: float, message: bytes) -> Iterator[None]:
    """While C code holds the interpreter's lock, as in 9**9**9, no thread and no handler written in Python runs."""
    import ctypes

    if _budget.watchdog is None:
        command = [sys.executable, "-I", "-S", "-c", _WATCHDOG]
        _budget.watchdog = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0)
    orders = _budget.watchdog.stdin
    assert orders
    handler, libc = signal.getsignal(signal.SIGQUIT), ctypes.CDLL(None)
    # A handler is called with the signal's number, and that of SIGQUIT is the status for undecided.
    libc.signal(signal.SIGQUIT, libc._exit)
    orders.write(b"%f %s\n" % (seconds, message.replace(b"\n", b" ")))
    try:
        yield
    finally:
        orders.write(b"\n")
        signal.signal(signal.SIGQUIT, handler or signal.SIG_DFL)


@contextlib.contextmanager
def _ended_by_timer(seconds: float, message: bytes) -> Iterator[None]:
    def end_process() -> None:
        os.write(2, message + b"\n")
        os._exit(_UNDECIDED)

    timer = threading.Timer(seconds, end_process)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
