"""Noticing whether the user's code looks at a failing result. One that nobody looks at must fail the run."""

from __future__ import annotations

import ast
import contextlib
import functools
import linecache
import threading
from types import FrameType

from mechproof.verify.core.results import Result
from mechproof.verify.core.sources import users_frames
from mechproof.verify.registry import Entry, Fate, made_elsewhere, report

_ASSERTS, _DISCARDS = "asserts", "discards"
#: These tell nothing of the verdict. `isinstance` asks for the class.
_NO_VERDICT = {"__class__", "claim", "scope", "name", "seconds"}
#: Calls that only show or keep a value, by the last part of their name.
_HARMLESS = {"print", "pprint", "debug", "info", "warning", "error", "append", "check"}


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
        # A test runner catches every error too, and reports it.
        callers = [frame for frame in frames[asserting:] if "-packages" not in frame.f_code.co_filename]
        if any(frame.f_lineno in _lines_that_swallow(_source(frame)) for frame in callers):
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


@functools.lru_cache(maxsize=64)
def _lines_that_swallow(source: str) -> set[int]:
    """Those on which a failing assertion is caught, and nothing comes of it."""
    lines: set[int] = set()
    with contextlib.suppress(SyntaxError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Try) and any(map(_swallows, node.handlers)):
                lines.update(range(node.lineno, node.handlers[0].lineno))
    return lines


def _swallows(handler: ast.ExceptHandler) -> bool:
    caught = ast.unparse(handler.type) if handler.type else "Exception"
    is_wide = "AssertionError" in caught or caught in ("Exception", "BaseException")
    return is_wide and not any(map(_may_fail, ast.walk(handler)))


def _may_fail(node: ast.AST) -> bool:
    match node:
        case ast.Expr(ast.Call(function)):
            return ast.unparse(function).rpartition(".")[2] not in _HARMLESS
    return isinstance(node, ast.Assert | ast.Raise)


@functools.lru_cache(maxsize=64)
def _roles(source: str) -> dict[int, str]:
    """The lines that assert something, and those that only print a value or drop it, as when `assert` is forgotten."""
    roles: dict[int, str] = {}
    with contextlib.suppress(SyntaxError):
        for node in ast.walk(ast.parse(source)):
            match node:
                # These always hold: `assert (x, "why")` and `assert x == "proved" or "survived"`.
                case ast.Assert(ast.Tuple() | ast.BoolOp(ast.Or(), [*_, ast.Constant(str())])):
                    role = _DISCARDS
                case ast.Assert():
                    role = _ASSERTS
                case ast.Expr(ast.Attribute() | ast.Compare() | ast.UnaryOp() | ast.Call(ast.Name("print"))):
                    role = _DISCARDS
                case _:
                    continue
            roles |= dict.fromkeys(range(node.lineno, (node.end_lineno or node.lineno) + 1), role)
    return roles
