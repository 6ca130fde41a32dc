"""Noticing whether the user's code looks at a failing result. One that nobody looks at must fail the run."""

from __future__ import annotations

import ast
import contextlib
import functools
import linecache
import re
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import ParamSpec, TypeVar

from mechproof.models.errors import observers
from mechproof.verify.core.results import Result
from mechproof.verify.core.sources import is_installed, is_users_frame, users_frames
from mechproof.verify.outline import outline_of
from mechproof.verify.registry import Entry, Fate, Place, made_elsewhere, note_error, report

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
    if last is None or not is_users_frame(last.tb_frame):
        return ""
    place = Place(last.tb_frame.f_code.co_filename, last.tb_lineno)
    if not _is_ignored(error, [place]):
        return ""
    advice = f"If that is expected, write `except {type(error).__name__}`."
    return f"The claim at {place} is unchecked, since an error was caught and ignored: {error} {advice}"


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
        if _is_ignored(AssertionError(), [Place(f.f_code.co_filename, f.f_lineno) for f in frames[asserting:]]):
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


def _is_ignored(error: Exception, calls: list[Place]) -> bool:
    """Whether one of the calls catches the error and lets nothing come of it. Naming its kind means expecting it."""
    for call in calls:
        for kinds, statements in _handlers(call):
            caught = set(re.findall(r"\w+", " ".join(map(ast.unparse, kinds))))
            if caught & {kind.__name__ for kind in type(error).__mro__}:
                is_wide = bool(caught & {"Exception", "BaseException", "AssertionError"})
                return is_wide and not any(_may_fail(node) for each in statements for node in ast.walk(each))
    return False


def _handlers(call: Place) -> Iterator[tuple[list[ast.expr], list[ast.stmt]]]:
    """What each `except` or `suppress` around a line catches and then does, innermost first."""
    # A test runner catches every error too, and reports it.
    for node in [] if is_installed(call.file) else outline_of(call.file).nodes[::-1]:
        if isinstance(node, ast.Try) and node.handlers and node.lineno <= call.line < node.handlers[0].lineno:
            yield from (([handler.type or ast.Name("Exception")], handler.body) for handler in node.handlers)
        elif isinstance(node, ast.With) and node.lineno <= call.line <= (node.end_lineno or node.lineno):
            for manager in (item.context_expr for item in node.items):
                if isinstance(manager, ast.Call) and _last_name(manager.func) == "suppress":
                    yield manager.args, []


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
