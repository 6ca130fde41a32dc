"""Noticing whether the user's code looks at a failing result. One that nobody looks at must fail the run."""

from __future__ import annotations

import ast
import functools
import inspect
import linecache
import re
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import ParamSpec, TypeVar

from mechproof.models.errors import observers
from mechproof.verify.core.results import Result
from mechproof.verify.core.sources import is_installed, is_users_frame, users_frames
from mechproof.verify.recording.examining import is_always_true, is_examined, is_in_loop, may_fail
from mechproof.verify.recording.outline import Jump, Outline, outline_of
from mechproof.verify.recording.registry import Entry, Fate, Place, made_elsewhere, note_error, report

P = ParamSpec("P")
T = TypeVar("T")
_Try = ast.Try | ast.TryStar

#: These tell nothing of the verdict. `isinstance` asks for the class.
_NO_VERDICT = {"__class__", "claim", "scope", "name", "seconds"}
#: To catch one of these is not to expect a particular error. A UsageError is a ValueError.
_WIDE = {"BaseException", "Exception", "AssertionError", "ValueError"}
#: These catch the error that ends a thread's work. Raising it again, as `future.result()` does, moves the catch.
_THREAD_RUNNERS = ("threading", "concurrent.futures.thread", "multiprocessing.pool")
#: The failing results that the next turn of a loop would overwrite, each with the call and instruction that read it.
_until_next_turn: dict[Fate, tuple[FrameType, int]] = {}


def never_swallowed(function: Callable[P, T]) -> Callable[P, T]:
    """For what makes or checks a claim. If it fails and the caller ignores every error, the claim would be lost."""

    @functools.wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except Exception as error:
            _follow(error)
            raise

    return guarded


def _follow(error: Exception) -> None:
    note_error(functools.partial(_fault_if_ignored, error))


# A scope or a rule that cannot be built loses its claim just as well.
observers.append(_follow)


def _fault_if_ignored(error: Exception) -> str:
    """Once an error has been caught, its traceback starts at the call that caught it."""
    last = error.__traceback__
    if last is not None and last.tb_frame.f_globals.get("__name__") in _THREAD_RUNNERS:
        return _fault_in_thread(error)
    if last is None or not is_users_frame(last.tb_frame):
        return ""
    place = Place(last.tb_frame.f_code.co_filename, last.tb_lineno)
    if last.tb_frame.f_code.co_flags & inspect.CO_COROUTINE and not _may_catch(place):
        return f"The claim at {place} is unchecked, since an error ended its task and nothing raised it again: {error}"
    if not _is_ignored(error, last.tb_frame, last.tb_lineno):
        return ""
    advice = f"If that is expected, write `except {type(error).__name__}`."
    return f"The claim at {place} is unchecked, since an error was caught and ignored: {error} {advice}"


def _may_catch(place: Place) -> bool:
    """An event loop catches errors in compiled code, which leaves no frame in a traceback."""
    nodes = outline_of(place.file).nodes
    blocks = (node for node in nodes if isinstance(node, _Try | ast.With | ast.AsyncWith))
    return not nodes or any(node.lineno <= place.line <= (node.end_lineno or node.lineno) for node in blocks)


def _fault_in_thread(error: Exception) -> str:
    steps = list(traceback.walk_tb(error.__traceback__))
    places = [Place(frame.f_code.co_filename, line) for frame, line in steps if is_users_frame(frame)]
    # A thread of our own hands its errors on.
    if not places and not any(frame.f_code.co_filename == __file__ for frame, _ in steps):
        return ""
    subject = f"The claim at {places[-1]}" if places else "A claim"
    return f"{subject} is unchecked, since an error ended its thread's work and nothing raised it again: {error}"


def watched(result: Result, entry: Entry | None) -> Result:
    """What `claim.check()` hands to its caller."""
    if entry is None:
        return result
    _forget_overwritten()
    entry.failure, entry.assertion = None if result.passed else result, None
    entry.is_taken_up, entry.is_read, entry.is_asserted = True, False, False
    report(entry)
    return result if result.passed else _Watched(result, entry)


def _forget_overwritten() -> None:
    """A call that is checking a claim at or above the place of its last reading has begun another turn."""
    for frame in users_frames() if _until_next_turn else ():
        for fate, (reader, instruction) in list(_until_next_turn.items()):
            if reader is frame and frame.f_lasti <= instruction:
                del _until_next_turn[fate]
                fate.is_read = False
                report(fate)


class _Watched(Result):
    """Stands for a result in every way: it compares, copies and pickles as that result does."""

    def __init__(self, result: Result, entry: Fate) -> None:
        object.__setattr__(self, "_behind", (result, entry))

    def __getattribute__(self, name: str) -> object:
        result, entry = object.__getattribute__(self, "_behind")
        if name == "__reduce_ex__" and entry.key:
            return lambda _: (_sent_back, (result, entry.key))
        if name not in _NO_VERDICT:
            _note_reading(entry)
        return getattr(result, name)


def _sent_back(result: Result, key: str) -> Result:
    """A failing result from another process has still to be looked at."""
    fate = made_elsewhere().get(key)
    return _Watched(result, fate) if fate else result


def _note_reading(entry: Fate) -> None:
    frames = list(users_frames())
    if not frames:
        return
    modules = [place for place, frame in enumerate(frames) if frame.f_code.co_name == "<module>"]
    frames = frames[: modules[0] + 1] if modules else frames
    asserting = next((place for place, frame in enumerate(frames) if _is_asserting(frame)), None)
    is_settled = entry.is_read and entry not in _until_next_turn
    if (is_settled and asserting is None) or not is_examined(frames):
        return
    if asserting is not None:
        if any(_is_ignored(AssertionError(), frame, frame.f_lineno) for frame in frames[asserting:]):
            return
        entry.is_asserted = True
        if entry.top_level or entry.key or threading.current_thread() is not threading.main_thread():
            entry.assertion = frames[asserting]
    if is_settled or is_examined(frames, is_last_turn=False):
        _until_next_turn.pop(entry, None)
    elif looping := next(filter(is_in_loop, frames), None):
        _until_next_turn[entry] = looping, looping.f_lasti
    entry.is_read = True
    report(entry)


def _is_asserting(frame: FrameType) -> bool:
    return frame.f_lineno in _asserting_lines("".join(linecache.getlines(frame.f_code.co_filename)))


@functools.lru_cache(maxsize=64)
def _asserting_lines(source: str) -> set[int]:
    """Those of an `assert`, and of the condition in `if ...: raise`."""
    outline = Outline(source)
    tests: list[ast.stmt | ast.expr] = []
    for node in outline.nodes:
        match node:
            case ast.Assert() if not is_always_true(node):
                tests.append(node)
            case ast.If(test, [*_, ast.Raise()]) | ast.If(test, _, [*_, ast.Raise()]):
                tests += [] if any(isinstance(each, ast.Try | ast.With) for each in outline.around(node)) else [test]
    return {line for node in tests for line in range(node.lineno, (node.end_lineno or node.lineno) + 1)}


def _is_ignored(error: Exception, frame: FrameType, line: int) -> bool:
    """Whether the frame catches the error at this line, and neither expects it by name nor fails in its turn."""
    names = {kind.__name__ for kind in type(error).__mro__}
    wide = _WIDE - {"ValueError"} if type(error) is ValueError else _WIDE
    for kinds, statements in _handlers(Place(frame.f_code.co_filename, line)):
        written = re.findall(r"\w+", " ".join(map(ast.unparse, kinds)))
        if caught := names & {name for word in written for name in _kinds_named(word, frame)}:
            return caught <= wide and not may_fail(statements, frame)
    return False


def _kinds_named(word: str, frame: FrameType) -> list[str]:
    """A variable may stand for a kind of error, or for several."""
    value = frame.f_globals.get(word)
    kinds = value if isinstance(value, tuple) else (value,)
    return [word, *(kind.__name__ for kind in kinds if isinstance(kind, type))]


def _handlers(call: Place) -> Iterator[tuple[list[ast.expr], list[ast.stmt]]]:
    """What each `except` or `suppress` around a line catches and then does, innermost first."""
    # A test runner catches every error too, and reports it.
    for node in [] if is_installed(call.file) else outline_of(call.file).nodes[::-1]:
        if _is_left_by_finally(node, call.line):
            yield [ast.Name("Exception")], []
        elif isinstance(node, _Try) and node.handlers and node.lineno <= call.line < node.handlers[0].lineno:
            # A test that fails outright unless there is an error expects one.
            demand = [each for each in (node.body[-1], *node.orelse) if each.lineno > call.line and _fails(each)]
            yield from (([each.type or ast.Name("Exception")], each.body + demand) for each in node.handlers)
        elif isinstance(node, ast.With) and node.lineno <= call.line <= (node.end_lineno or node.lineno):
            for manager in (item.context_expr for item in node.items):
                if isinstance(manager, ast.Call) and ast.unparse(manager.func).endswith("suppress"):
                    yield manager.args, []


def _is_left_by_finally(node: ast.AST, line: int) -> bool:
    """A jump out of `finally` drops the error."""
    ending = node.finalbody if isinstance(node, ast.Try) and not node.handlers and node.lineno <= line else []
    return any(isinstance(each, Jump) for each in ending) and line < ending[0].lineno


def _fails(statement: ast.stmt) -> bool:
    match statement:
        case ast.Raise() | ast.Assert(ast.Constant(False)) | ast.Expr(ast.Call(ast.Attribute(_, "fail"))):
            return True
    return False
