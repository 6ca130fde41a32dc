"""Noticing whether the user's code looks at a failing result. One that nobody looks at must fail the run."""

from __future__ import annotations

import ast
import contextlib
import functools
import linecache
import re
import threading
from collections.abc import Callable
from types import FrameType
from typing import ParamSpec, TypeVar

from mechproof.verify.core.results import Result
from mechproof.verify.core.sources import is_installed, users_frames
from mechproof.verify.outline import outline_of
from mechproof.verify.registry import Entry, Fate, Place, made_elsewhere, note_swallowed, report

P = ParamSpec("P")
T = TypeVar("T")

_ASSERTS, _DISCARDS = "asserts", "discards"
#: These tell nothing of the verdict. `isinstance` asks for the class.
_NO_VERDICT = {"__class__", "claim", "scope", "name", "seconds"}
#: Calls that only show or keep a value, by the last part of their name.
_SHOWING = {"print", "pprint", "debug", "info", "warning", "warn", "error", "exception", "write", "write_report"}
_HARMLESS = _SHOWING | {"append", "check", "print_exc", "write_text", "dump"}


def never_swallowed(function: Callable[P, T]) -> Callable[P, T]:
    """For what makes or checks a claim. If it fails and the caller ignores every error, the claim would be lost."""

    @functools.wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except Exception as error:
            if frame := _swallowing(list(users_frames()), error):
                note_swallowed(Place(frame.f_code.co_filename, frame.f_lineno), error)
            raise

    return guarded


def watched(result: Result, entry: Entry | None) -> Result:
    """What `claim.check()` hands to its caller."""
    if entry is None:
        return result
    entry.failure, entry.assertion = None if result.passed else result, None
    entry.is_taken_up, entry.is_read, entry.is_asserted = True, False, False
    report(entry)
    return result if result.passed else _Watched(result, entry)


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
    if not frames or _role(frames[0]) == _DISCARDS or _cannot_fail(frames):
        return
    modules = [place for place, frame in enumerate(frames) if frame.f_code.co_name == "<module>"]
    frames = frames[: modules[0] + 1] if modules else frames
    asserting = next((place for place, frame in enumerate(frames) if _role(frame) == _ASSERTS), None)
    if asserting is not None:
        if _swallowing(frames[asserting:], AssertionError()):
            return
        entry.is_asserted = True
        if entry.top_level or entry.key or threading.current_thread() is not threading.main_thread():
            entry.assertion = frames[asserting]
    entry.is_read = True
    report(entry)


def _source(frame: FrameType) -> str:
    return "".join(linecache.getlines(frame.f_code.co_filename))


def _role(frame: FrameType) -> str | None:
    return _roles(_source(frame)).get(frame.f_lineno)


def _cannot_fail(frames: list[FrameType]) -> bool:
    """Whether these are the calls of a test that examines nothing, such as one that returns `result.passed`."""
    for frame in frames:
        if frame.f_code.co_name.startswith("<"):
            continue  # A lambda or a comprehension belongs to the function around it.
        if frame.f_lineno not in _lines_that_cannot_fail(_source(frame)):
            return False
        if frame.f_code.co_name.startswith("test"):
            return True
    return False


@functools.lru_cache(maxsize=64)
def _lines_that_cannot_fail(source: str) -> set[int]:
    lines: set[int] = set()
    with contextlib.suppress(SyntaxError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.FunctionDef) and not any(map(_may_fail, ast.walk(node))):
                lines.update(range(node.lineno, (node.end_lineno or node.lineno) + 1))
    return lines


def _swallowing(frames: list[FrameType], error: Exception) -> FrameType | None:
    """The call that would catch the error and let nothing come of it. Naming another error means expecting it."""
    for frame in frames:
        # A test runner catches every error too, and reports it.
        nodes = [] if is_installed(frame.f_code.co_filename) else outline_of(frame.f_code.co_filename).nodes
        tries = [node for node in nodes if isinstance(node, ast.Try) and node.handlers]
        around = [node for node in tries if node.lineno <= frame.f_lineno < node.handlers[0].lineno]
        for handler in (handler for node in around[::-1] for handler in node.handlers):
            caught = set(re.findall(r"\w+", ast.unparse(handler.type))) if handler.type else {"Exception"}
            if caught & {kind.__name__ for kind in type(error).__mro__}:
                is_wide = bool(caught & {"Exception", "BaseException", "AssertionError"})
                return frame if is_wide and not any(map(_may_fail, ast.walk(handler))) else None
    return None


def _may_fail(node: ast.AST) -> bool:
    match node:
        case ast.Expr(ast.Call(function)):
            return _last_name(function) not in _HARMLESS
    return isinstance(node, ast.Assert | ast.Raise)


def _last_name(function: ast.expr) -> str:
    return ast.unparse(function).rpartition(".")[2]


def _only_shows(statement: ast.stmt) -> bool:
    match statement:
        case ast.Expr(ast.Call(function)):
            return _last_name(function) in _SHOWING
        case ast.If(_, body, otherwise):
            return all(map(_only_shows, [*body, *otherwise]))
    return isinstance(statement, ast.Pass)


@functools.lru_cache(maxsize=64)
def _roles(source: str) -> dict[int, str]:
    """The lines that assert something, and those that only print a value or drop it, as when `assert` is forgotten."""
    roles: dict[int, str] = {}
    with contextlib.suppress(SyntaxError):
        nodes = list(ast.walk(ast.parse(source)))
        used = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        for node in nodes:
            match node:
                # Always true: `assert (x, "why")`, `assert x == "proved" or "survived"`, `assert x.verdict.value`.
                case ast.Assert(ast.Tuple() | ast.BoolOp(ast.Or(), [*_, ast.Constant(str())])):
                    role = _DISCARDS
                case ast.Assert(ast.Attribute(ast.Attribute(_, "verdict")) | ast.Attribute(_, "to_json")):
                    role = _DISCARDS
                case ast.Assert():
                    role = _ASSERTS
                case ast.Expr(ast.Attribute() | ast.Compare() | ast.UnaryOp()):
                    role = _DISCARDS
                case ast.Expr() | ast.If() if _only_shows(node):
                    role = _DISCARDS
                # Nothing is found out by keeping a value that is never used.
                case ast.Assign([ast.Name(name)]) if name not in used:
                    role = _DISCARDS
                case _:
                    continue
            roles |= dict.fromkeys(range(node.lineno, (node.end_lineno or node.lineno) + 1), role)
    return roles
