"""How other processes tell `prove` or pytest of the claims that they make: by lines in one temporary file."""

from __future__ import annotations

import contextlib
import json
import os
import threading
from collections.abc import Iterator
from typing import TypedDict

#: The environment variable that holds the file's path. Every way of starting a process passes it on.
_VARIABLE = "_MECHPROOF_CLAIMS"


class Notice(TypedDict):
    """How things stand with one claim. A later notice with the same key replaces it."""

    key: str
    #: What the claim was sent off with, if it is the copy of another.
    ticket: str
    calls: list[tuple[str, int]]
    top_level: tuple[str, int] | None
    module: str
    is_taken_up: bool
    #: The result in words, if it does not pass.
    failure: str
    is_read: bool
    is_asserted: bool
    #: Whether the process is a new Python, which imports modules over again.
    is_fresh: bool


class Mailbox:
    """The file is made by the first process that has something to say."""

    def __init__(self) -> None:
        self._path = ""
        self._place = 0
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def offered(self) -> Iterator[None]:
        """The processes that are started within this write here."""
        import tempfile

        self._path = self._path or os.path.join(tempfile.gettempdir(), f"mechproof-{os.urandom(16).hex()}")
        earlier, os.environ[_VARIABLE] = os.environ.get(_VARIABLE, ""), self._path
        try:
            yield
        finally:
            os.environ[_VARIABLE] = earlier

    def new_notices(self) -> list[Notice]:
        with self._lock, contextlib.suppress(FileNotFoundError), open(self._path, "rb") as file:
            file.seek(self._place)
            lines = [line for line in file if line.endswith(b"\n")]
            self._place += sum(map(len, lines))
            return list(map(json.loads, lines))
        return []

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            os.remove(self._path)


def has_listener() -> bool:
    return bool(os.environ.get(_VARIABLE))


def send(notice: Notice) -> None:
    descriptor = os.open(os.environ[_VARIABLE], os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
    try:
        os.write(descriptor, json.dumps(notice).encode() + b"\n")
    finally:
        os.close(descriptor)
