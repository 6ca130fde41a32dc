"""The files and environment variables that a user's code really reads while a claim is checked.

A worker notes them, and the main process refuses the claim if one of them has changed since the claim was made.
"""

from __future__ import annotations

import contextlib
import fnmatch
import functools
import os
import sys
import time
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from stat import S_ISDIR
from types import FrameType
from typing import Literal, NamedTuple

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
#: Python and its tools make these beside the user's files at any time.
_CACHES = {"__pycache__", ".pytest_cache", ".hypothesis", ".mypy_cache", ".ruff_cache"}
_stat, _access, _getcwd = os.stat, os.access, os.getcwd


class _Watch(NamedTuple):
    sources: Collection[str]
    readings: set[Reading]
    #: The parts of the glob patterns so far. Python does not tell which of them a listing serves.
    patterns: set[str]


_watches: list[_Watch] = []
#: When this process last removed each path. A missing file has no time stamp of its own.
_removed: dict[Path, int] = {}
#: When it made each path. A time stamp tells only of the last change.
_made: dict[Path, int] = {}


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
        path = Path(os.path.abspath(reading.name))
        if path != Path(os.path.normpath(os.path.join(self._folder, reading.name))):
            return True
        if reading.kind != "file" and _CACHES.intersection(path.parts):
            return False
        times = [_made.get(path, 0), *(_removed.get(part, 0) for part in (path, *path.parents))]
        with contextlib.suppress(OSError):
            times += [_last_change(part.lstat()) for part in (path, *path.parents) if part.is_symlink()]
            if reading.kind == "file" and path.is_file():
                times.append(_last_change(path.stat()))
            elif reading.kind != "path" and path.is_dir() and self._has_other_members(path, reading.pattern):
                return True
        return max(times) > self.time

    def _has_other_members(self, folder: Path, pattern: str) -> bool:
        if _last_change(folder.stat()) <= self.time:
            return False
        touched = [path for path, when in _removed.items() if path.parent == folder and when > self.time]
        for member in folder.iterdir():
            with contextlib.suppress(FileNotFoundError):
                touched += [member] if _last_change(member.lstat()) > self.time else []
        # If no member accounts for the folder's time stamp, another program has removed one.
        return not touched or any(_is_asked_for(member, pattern) for member in touched)


def _is_asked_for(member: Path, pattern: str) -> bool:
    if member.name in _CACHES or member.name.startswith("pytest-cache-files-"):
        return False
    return not member.is_file() if pattern == "**" else fnmatch.fnmatch(member.name, pattern)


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
    _watches.append(_Watch(sources, readings, set()))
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
        if isinstance(flags, int) and flags & os.O_CREAT:
            _stamp(_made, path, if_there=False)
    elif event in ("os.listdir", "os.scandir"):
        if _watches and (folder := _text(arguments[0] or ".")):
            for pattern in (_is_for("glob") and _watches[-1].patterns) or {"*"}:
                _note(Reading("listing", folder, pattern))
    elif event in ("glob.glob", "pathlib.Path.glob", "pathlib.Path.rglob") and _watches:
        parts = Path(_text(arguments[event != "glob.glob"])).parts
        _watches[-1].patterns.update(parts, ["**"] * event.endswith("rglob"), ["*"] * (parts[-1:] == ("**",)))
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
    elif event in ("os.mkdir", "os.symlink", "os.link"):
        _stamp(_made, arguments[event != "os.mkdir"], if_there=False)
    elif event in _REMOVALS:
        _stamp(_removed, arguments[0], if_there=True)
        if event == "os.rename":
            _stamp(_removed, arguments[1], if_there=None)


def _stamp(times: dict[Path, int], path: object, *, if_there: bool | None) -> None:
    """An event comes before the call, which may well change nothing, as in `makedirs(..., exist_ok=True)`."""
    if name := _text(path):
        with contextlib.suppress(OSError, ValueError):
            if if_there in (None, _access(name, os.F_OK)):
                times[Path(os.path.normpath(os.path.join(_getcwd(), name)))] = time.time_ns()


def _is_for(function: str) -> bool:
    """Whether the caller's caller works for a function of `pathlib` or `glob` with this word in its name."""
    frame: FrameType | None = sys._getframe(2)
    callers = []
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in ("glob", "pathlib"):
        callers.append(frame.f_code.co_name)
        frame = frame.f_back
    return any(function in name for name in callers)


@functools.cache
def _watch_unaudited() -> None:
    """Python raises no audit event for the environment, the working folder, or asking whether a file exists."""
    look_up: Callable[[object, str], str] = vars(type(os.environ))["__getitem__"]
    listing: Callable[[object], Iterator[str]] = vars(type(os.environ))["__iter__"]

    def noted_look_up(variables: object, name: str) -> str:
        _note(Reading("variable", _text(name)))
        return look_up(variables, name)

    def noted_listing(variables: object) -> Iterator[str]:
        _note(Reading("os.environ"))
        return listing(variables)

    def noted_getcwd() -> str:
        _note(Reading("os.getcwd()"))
        return _getcwd()

    def noted_stat(path: str, *, dir_fd: int | None = None, follow_symlinks: bool = True) -> os.stat_result:
        is_folder = False
        try:
            status = _stat(path, dir_fd=dir_fd, follow_symlinks=follow_symlinks)
            is_folder = S_ISDIR(status.st_mode)
            return status
        finally:
            # A folder's time stamp tells of its members, and those were not asked for.
            is_read = follow_symlinks and not is_folder and not _is_for("resolve")
            _note_path(path, "file" if is_read else "path")

    def noted_access(path: str, mode: int, **options: bool) -> bool:
        _note_path(path, "path")
        return _access(path, mode, **options)

    for name, method in (("__getitem__", noted_look_up), ("__iter__", noted_listing)):
        setattr(type(os.environ), name, method)
    vars(os).update(stat=noted_stat, getcwd=noted_getcwd, access=noted_access)
    vars(os).update(lstat=functools.partial(noted_stat, follow_symlinks=False))


def _text(path: object) -> str:
    return os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""


def _note_path(path: object, kind: Literal["file", "path"] = "file") -> None:
    if _watches and (name := _text(path)):
        _note(Reading(kind, name))


def _note(reading: Reading) -> None:
    if not _watches or reading.name in _watches[-1].sources:
        return
    frame: FrameType | None = sys._getframe(1)
    while frame and not str(frame.f_globals.get("__name__")).startswith(_NOT_FOR_THE_USER):
        if frame.f_code.co_filename in _watches[-1].sources:
            _watches[-1].readings.add(reading)
            return
        frame = frame.f_back
