"""The files and environment variables that a user's code really reads while a claim is checked.

A worker notes them, and the main process refuses the claim if one of them has changed since the claim was made.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import time
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from stat import S_ISDIR
from types import FrameType
from typing import NamedTuple

from mechproof.verify.core.tasks import Reading

#: Linux stamps files by this clock, which lags the exact one by some milliseconds.
_CLOCK_REALTIME_COARSE = 5
_SECOND = 10**9
#: What these modules read is not for the user's code, even if that is among the callers.
_NOT_FOR_THE_USER = (
    # They read source code, which a claim holds already.
    *("importlib._bootstrap", "zipimport", "inspect", "traceback", "warnings"),
    # The solver exports its queries from within a user's `if`, and a log reads nothing that the rule gets to see.
    *("mechproof.verify.smt.", "logging"),
    # A forked worker still has the calls of its parent on its stack, above the task.
    "mechproof.verify.workers.serving",
)
_REMOVALS = ("os.remove", "os.rename", "os.rmdir", "shutil.rmtree")
_stat = os.stat


class _Watch(NamedTuple):
    sources: Collection[str]
    readings: set[Reading]


_watches: list[_Watch] = []
#: When this process last removed each path. A missing file has no time stamp of its own.
_removed: dict[Path, int] = {}


class Moment:
    """When, where and with which environment a claim was made."""

    def __init__(self) -> None:
        self.time, self._folder, self._variables = time.time_ns(), os.getcwd(), _variables()

    def let_pass(self) -> None:
        """Wait until every further change to a file is stamped as later than this moment."""
        _listen()
        while _file_clock() <= self.time:
            time.sleep(0.0005)

    def has_changed(self, reading: Reading) -> bool:
        match reading.kind:
            case "variable":
                return _variables().get(reading.name) != self._variables.get(reading.name)
            case "os.environ":
                return _variables() != self._variables
            case "os.getcwd()":
                return os.getcwd() != self._folder
        return self._is_newer(reading.name)

    def _is_newer(self, file: str) -> bool:
        path = Path(os.path.abspath(file))
        if path != Path(os.path.normpath(os.path.join(self._folder, file))):
            return True
        times = [_removed.get(part, 0) for part in (path, *path.parents)]
        with contextlib.suppress(OSError):
            times += [_last_change(part.lstat()) for part in (path, *path.parents) if part.is_symlink()]
            if path.is_file() or path.is_dir():
                times.append(_last_change(path.stat()))
        return max(times) > self.time


def _variables() -> dict[str, str]:
    """Apart from the one that pytest sets anew for each test."""
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


def _file_clock() -> int:
    return time.clock_gettime_ns(_CLOCK_REALTIME_COARSE) if sys.platform == "linux" else time.time_ns()


def _last_change(status: os.stat_result) -> int:
    """Copying and renaming can keep the time of modification. Some file systems round down to two seconds."""
    stamp = status.st_mtime_ns if sys.platform == "win32" else status.st_ctime_ns
    return stamp if stamp % _SECOND else stamp + 2 * _SECOND


@contextlib.contextmanager
def noting(sources: Collection[str], readings: set[Reading]) -> Iterator[None]:
    """For a worker only. Adds to `readings` what is read on behalf of code from the files `sources`."""
    if sources:
        _listen()
        _watch_unaudited()
    _watches.append(_Watch(sources, readings))
    try:
        yield
    finally:
        _watches.pop()


@functools.cache
def _listen() -> None:
    """An audit hook slows Python a little and stays for good, so it is added only for code that needs it."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[object, ...]) -> None:
    if event == "open":
        path, _, flags = arguments
        if not (isinstance(flags, int) and flags & (os.O_WRONLY | os.O_EXCL | os.O_TRUNC)):
            _note_path(path)
    elif event in ("os.listdir", "os.scandir"):
        _note_path(arguments[0] or ".")
    elif event == "subprocess.Popen" and isinstance(arguments[1], list):
        # What a program reads cannot be seen, but for the files on its command line.
        for word in filter(os.path.isfile, " ".join(map(_text, arguments[1])).split()):
            _note_path(word)
    elif event == "sqlite3.connect" and (database := _text(arguments[0])) not in ("", ":memory:"):
        database = database.removeprefix("file:").partition("?")[0]
        _note_path(database)
        # Recent changes may lie in the write-ahead log alone.
        with contextlib.suppress(OSError):
            if _stat(f"{database}-wal").st_size:
                _note_path(f"{database}-wal")
    elif event in _REMOVALS and (removed := _text(arguments[0])):
        with contextlib.suppress(OSError):
            _removed[Path(os.path.abspath(removed))] = time.time_ns()


@functools.cache
def _watch_unaudited() -> None:
    """Python raises no audit event for the environment, the working folder, or asking whether a file exists."""
    look_up: Callable[[object, str], str] = vars(type(os.environ))["__getitem__"]
    listing: Callable[[object], Iterator[str]] = vars(type(os.environ))["__iter__"]
    getcwd = os.getcwd

    def noted_look_up(variables: object, name: str) -> str:
        _note(Reading("variable", _text(name)))
        return look_up(variables, name)

    def noted_listing(variables: object) -> Iterator[str]:
        _note(Reading("os.environ"))
        return listing(variables)

    def noted_getcwd() -> str:
        _note(Reading("os.getcwd()"))
        return getcwd()

    def noted_stat(path: str, *, dir_fd: int | None = None, follow_symlinks: bool = True) -> os.stat_result:
        is_folder = False
        try:
            status = _stat(path, dir_fd=dir_fd, follow_symlinks=follow_symlinks)
            is_folder = S_ISDIR(status.st_mode)
            return status
        finally:
            # A folder's time stamp tells of its members, and those were not asked for.
            if follow_symlinks and not is_folder:
                _note_path(path)

    for name, method in (("__getitem__", noted_look_up), ("__iter__", noted_listing)):
        setattr(type(os.environ), name, method)
    vars(os).update(stat=noted_stat, getcwd=noted_getcwd)


def _text(path: object) -> str:
    return os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""


def _note_path(path: object) -> None:
    if _watches and (name := _text(path)):
        _note(Reading("file", name))


def _note(reading: Reading) -> None:
    if not _watches or reading.name in _watches[-1].sources:
        return
    frame: FrameType | None = sys._getframe(1)
    while frame and not str(frame.f_globals.get("__name__")).startswith(_NOT_FOR_THE_USER):
        if frame.f_code.co_filename in _watches[-1].sources:
            _watches[-1].readings.add(reading)
            return
        frame = frame.f_back
