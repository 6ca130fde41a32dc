"""The record of the claims that are made while `prove` or pytest runs, and of what becomes of each.

A claim is lazy, so one that no variable holds would otherwise never be checked. Outside a recording, nothing is kept.
"""

from __future__ import annotations

import atexit
import contextlib
import dis
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from types import FrameType
from typing import TYPE_CHECKING, NamedTuple

from mechproof.verify.recording import elsewhere

if TYPE_CHECKING:
    from mechproof.verify.core.jobs import Job
    from mechproof.verify.recording.outline import Span


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line}"


@dataclass(eq=False)
class Fate:
    """Where a claim was made, in this process or another, and what has become of it."""

    #: The user's lines that led to it, innermost first.
    calls: tuple[Place, ...] = ()
    #: If it was made at import: the line at the top level of the module, and that module's name.
    top_level: Place | None = None
    module: str = ""
    #: Whether the user's code has checked it, has sent it to another process, or has been told to check it.
    is_taken_up: bool = False
    #: The result that `claim.check()` gave the user's code, if it does not pass.
    failure: object = None
    #: Whether the user's code has looked at that result, or even asserted something of it.
    is_read: bool = False
    is_asserted: bool = False
    #: The call that asserts it, where a failing assertion may go unnoticed, as in a thread.
    assertion: FrameType | None = None
    #: Its name in notices, if it was made in another process than the one that records.
    key: str = ""

    @property
    def place(self) -> Place:
        return self.calls[0] if self.calls else Place("<unknown>", 0)

    @property
    def is_bundled(self) -> bool:
        """Importing a helper from the bundled proofs does not make their claims one's own."""
        return self.module.startswith("mechproof.proofs.")

    @property
    def label(self) -> str:
        """Where it was made. A helper makes many claims on one line, so its caller is named too."""
        if self.top_level and self.top_level != self.place:
            return f"{self.place} from {self.top_level}"
        return str(self.place)

    @property
    def has_failed_assertion(self) -> bool:
        frame = self.assertion
        return frame is not None and dis.opname[frame.f_code.co_code[frame.f_lasti]] == "RAISE_VARARGS"


@dataclass(eq=False, kw_only=True)
class Entry(Fate):
    """One claim that was made in this process."""

    claim: Job
    #: What it was sent off with, if it is the copy of another claim.
    ticket: str = ""
    #: The user's generators, maps and filters that were running then.
    generators: list[Iterator[object]] = field(default_factory=list)


Record = dict["Job", Entry]

#: The open recordings. The innermost one gets the claims, whichever thread makes them.
_records: list[Record] = []
#: Threads that were started during a recording and outlived it, each with the claims that it has made since.
_late: dict[threading.Thread, list[Entry]] = {}
#: In a process that descends from a recording one: its own claims. In the recording one: those of the others.
_reported: Record = {}
_heard: dict[str, Fate] = {}
#: The claims that were pickled, by their tickets, until a copy arrives.
_under_way: dict[str, Entry] = {}
_mailbox = elsewhere.Mailbox()
#: For each error that was raised: a function that gives a fault, if the user's code has ignored it.
_errors: list[Callable[[], str]] = []
#: Every line that has led to a claim.
lines_run: set[Place] = set()
#: The calls on those lines that did so in this process.
calls_run: dict[Place, set[Span]] = {}
_is_fork = False
_trying = threading.local()


class _Made(BaseException):
    """Stops a generator that is read only to see whether it has a claim left."""


@contextlib.contextmanager
def recording() -> Iterator[Record]:
    record: Record = {}
    threads = set(threading.enumerate())
    _records.append(record)
    try:
        with _mailbox.offered():
            yield record
    finally:
        _errors.clear()
        _records[:] = [other for other in _records if other is not record]
        _late.update({thread: [] for thread in threading.enumerate() if thread not in threads | _late.keys()})


def register(claim: Job, ticket: str = "") -> None:
    if getattr(_trying, "is_on", False):
        raise _Made
    _note_arrival(ticket)
    if threading.current_thread() in _late:
        _late[threading.current_thread()].append(_entry(claim))
    elif _records:
        _records[-1][claim] = _entry(claim)
    elif elsewhere.has_listener():
        if not _reported:
            from multiprocessing.util import Finalize

            # The processes of multiprocessing end without running `atexit`.
            Finalize(None, _report_failed_assertions, exitpriority=0)
        entry = _reported[claim] = _entry(claim)
        entry.key, entry.ticket = os.urandom(8).hex(), ticket
        report(entry)


def _entry(claim: Job) -> Entry:
    from mechproof.verify.core.sources import users_frames
    from mechproof.verify.recording.iterators import generator_of, maps_read_by
    from mechproof.verify.recording.outline import span_of

    entry = Entry(claim=claim)
    for frame in users_frames():
        entry.calls += (Place(frame.f_code.co_filename, frame.f_lineno),)
        if span := span_of(frame):
            calls_run.setdefault(entry.calls[-1], set()).add(span)
        known = (each for record in _records[-1:] for old in reversed(record.values()) for each in old.generators)
        entry.generators += generator_of(frame, known) + maps_read_by(frame)
        # Code that a module runs with `exec` belongs to that module.
        if frame.f_code.co_name == "<module>" and not frame.f_code.co_filename.startswith("<"):
            name = str(frame.f_globals.get("__name__"))
            if name != "__main__":
                entry.top_level, entry.module = entry.calls[-1], name
            break
    lines_run.update(entry.calls)
    return entry


def cut_short(entries: Iterable[Entry]) -> Iterator[str]:
    """A fault for each generator that was left with claims still to make. A search that met a failure may stop."""
    made: dict[Iterator[object], list[Entry]] = {}
    for entry in entries:
        for generator in entry.generators:
            made.setdefault(generator, []).append(entry)
    for generator, its_own in made.items():
        if all(entry.failure is None for entry in its_own) and _has_claim_left(generator):
            yield (
                f"The {type(generator).__name__} that makes the claim at {its_own[0].label} was not read to its end, "
                "as by `any`, `next` or `zip`, so its later claims were never made. Make it a list."
            )


def _has_claim_left(generator: Iterator[object]) -> bool:
    _trying.is_on = True
    try:
        with contextlib.suppress(Exception):
            next(generator)
    except _Made:
        return True
    finally:
        _trying.is_on = False
    return False


def entry_of(claim: Job) -> Entry | None:
    return next((record[claim] for record in (*_records, _reported) if claim in record), None)


def take_up(claim: Job) -> None:
    """In another process, an error in the check may go unnoticed, so there only a result or being sent counts."""
    if (entry := entry_of(claim)) and not entry.key:
        entry.is_taken_up = True


def send_off(claim: Job) -> str:
    """The ticket for a claim that is pickled. Its copy answers for it, but a pickle that nobody loads does not."""
    entry, ticket = entry_of(claim), os.urandom(8).hex()
    if entry and entry.key:
        entry.is_taken_up = True
        report(entry)
    elif entry:
        _under_way[ticket] = entry
    return ticket


def _note_arrival(ticket: str) -> None:
    if entry := _under_way.pop(ticket, None):
        entry.is_taken_up = True


def report(fate: Fate) -> None:
    """Tell the recording process how things stand, if this is another one."""
    if isinstance(fate, Entry) and fate.key and elsewhere.has_listener():
        from multiprocessing import parent_process

        # What a program of its own does with a result is its own affair.
        has_failed = fate.failure is not None and (_is_fork or parent_process() is not None)
        is_sound = not fate.has_failed_assertion
        elsewhere.send(
            {
                "key": fate.key,
                "ticket": fate.ticket,
                "calls": list(fate.calls),
                "top_level": fate.top_level,
                "module": fate.module,
                "is_taken_up": fate.is_taken_up,
                "failure": repr(fate.failure) if has_failed else "",
                "is_read": fate.is_read and is_sound,
                "is_asserted": fate.is_asserted and is_sound,
                "is_fresh": not _is_fork,
            }
        )


def _report_failed_assertions() -> None:
    for entry in _reported.values():
        if entry.has_failed_assertion:
            report(entry)


def made_elsewhere() -> dict[str, Fate]:
    """The claims of other processes, by their keys. Whoever answers for one removes it."""
    for notice in _mailbox.new_notices():
        _note_arrival(notice["ticket"])
        calls = tuple(Place(*call) for call in notice["calls"])
        top_level = notice["top_level"] and Place(*notice["top_level"])
        if not (notice["is_fresh"] and top_level in lines_run):
            fate = _heard.setdefault(notice["key"], Fate(calls, top_level, notice["module"], key=notice["key"]))
            fate.is_taken_up, fate.failure = notice["is_taken_up"], notice["failure"] or None
            fate.is_read, fate.is_asserted = notice["is_read"], notice["is_asserted"]
            lines_run.update(calls)
    return _heard


def note_error(fault: Callable[[], str]) -> None:
    if _records:
        _errors.append(fault)


def lost_claims(*, is_reading_enough: bool = False) -> list[str]:
    """Why the claims that have no entry here fail, once: those of other processes, and those that ended in errors.

    A test need only read a failing result.
    """
    fates = [fate for fate in made_elsewhere().values() if not fate.is_bundled]
    faults = [text for text in dict.fromkeys(fault() for fault in list(_errors)) if text]
    _heard.clear()
    _errors.clear()
    for fate in fates:
        made = f"The claim at {fate.label} was made in another process"
        is_examined = fate.is_asserted or (fate.is_read and is_reading_enough)
        if not fate.is_taken_up:
            faults.append(f"{made}, and never checked. Check it there, or send it back.")
        elif fate.failure is not None and (fate.has_failed_assertion or not is_examined):
            faults.append(f"{made} and does not pass: {fate.failure}. If that is meant, assert it or write `fails`.")
    return faults


def _start_afresh() -> None:
    """A fork cannot add to its parent's record."""
    global _is_fork, _mailbox
    _is_fork, _mailbox = True, elsewhere.Mailbox()
    for kept in (_records, _late, _reported, _heard, _under_way, _errors):
        kept.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)


@atexit.register
def _at_exit() -> None:
    """Python waits for its threads before it runs this, but perhaps not yet for its processes."""
    if "multiprocessing" in sys.modules and sys.modules["multiprocessing"].active_children():
        from multiprocessing.util import Finalize

        # Those with a negative priority run once the children have been joined.
        Finalize(None, _refuse_late_claims, exitpriority=-1)
    else:
        _refuse_late_claims()


def _refuse_late_claims() -> None:
    late = [entry for entries in _late.values() for entry in entries]
    faults = [f"a thread made the claim at {e.label} after the checking had ended. Join the thread." for e in late]
    faults += lost_claims()
    _mailbox.remove()
    if faults:
        sys.stdout.flush()
        os.write(2, f"Error: {faults[0]}\n".encode(errors="replace"))
        os._exit(2)
