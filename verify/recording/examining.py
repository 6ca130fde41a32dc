"""Whether anything in the user's code could fail on a value that it has just read, such as a verdict.

The value is followed through the source: into variables, containers and branches, and out of helpers to their callers.
"""

from __future__ import annotations

import ast
import inspect
import re
from collections.abc import Iterable, Iterator, Mapping
from types import FrameType, FunctionType

from mechproof.verify.core.sources import is_projects
from mechproof.verify.recording.outline import Function, Jump, Outline, outline_of

#: A library's source is not read. Its calls count by these words, as `pytest.fail` and `self.assertEqual` do.
_FAILING = re.compile(r"(?i)assert|raises|(?<![a-z])(x?fail|exit|quit|expect|verify|validate|require)(?![a-z])")
#: The methods by which a container keeps a value.
_KEEPING = {"append", "appendleft", "add", "extend", "insert", "update", "setdefault", "put", "put_nowait", "send"}
#: The methods by which a test reads back what has been printed or written.
_READING_BACK = ("readouterr", "getvalue")


def is_examined(frames: list[FrameType], *, is_last_turn: bool = True) -> bool:
    """`frames` are the calls in progress, innermost first. Where there is no source to follow, the answer is yes.

    Unless it `is_last_turn`, a variable that a loop assigns anew loses the value.
    """
    own = [frame for frame in frames if is_projects(frame.f_code.co_filename)]
    is_read_back = any(map(_examines_output, own))
    for frame in own:
        # A doctest compares all that it shows.
        if frame.f_code.co_filename.startswith("<doctest "):
            return True
        outline = outline_of(frame.f_code.co_filename)
        node = outline.running_in(frame)
        if node is None:
            return True
        flow = _Flow(outline, frame, node, is_last_turn, is_read_back)
        if flow.reaches_failure(node):
            return True
        # A lambda or a comprehension hands its value to the call that runs it.
        if not (flow.is_returned or frame.f_code.co_name.startswith("<")):
            return False
    # pytest drops what a test returns. What a fixture or a worker returns is out of sight.
    return not own or not own[-1].f_code.co_name.startswith(("test", "<module>"))


def _examines_output(frame: FrameType) -> bool:
    """Whether the frame goes on to read back some output, which may hold the value, and can fail on that."""
    if set(_READING_BACK).isdisjoint(frame.f_code.co_names):
        return False
    outline = outline_of(frame.f_code.co_filename)
    node = outline.running_in(frame)
    readings = (use for name in _READING_BACK for use in outline.mentions(name) if isinstance(use, ast.Attribute))
    return node is not None and any(
        _Flow(outline, frame, use).reaches_failure(use)
        for use in readings
        if use.lineno >= frame.f_lineno and outline.holder(use) is outline.holder(node)
    )


def is_in_loop(frame: FrameType) -> bool:
    outline = outline_of(frame.f_code.co_filename)
    node = outline.running_in(frame)
    return node is not None and any(isinstance(each, ast.For | ast.While) for each in outline.around(node))


def is_failure(node: ast.AST) -> bool:
    """Whether it asserts or raises something by itself."""
    if isinstance(node, ast.Assert):
        return not is_always_true(node)
    if isinstance(node, ast.Raise):
        return not (node.exc and ast.unparse(node.exc).partition("(")[0].endswith("SkipTest"))
    return isinstance(node, ast.Call) and _is_failing_name(node)


def may_fail(code: Iterable[ast.AST], frame: FrameType) -> bool:
    """Whether these parts of a frame's source assert or raise something, by themselves or through helpers."""
    return _may_fail(code, outline_of(frame.f_code.co_filename), {**frame.f_globals, **frame.f_locals}, set())


def is_always_true(statement: ast.Assert) -> bool:
    """As are `assert (x, "why")`, `assert x == "proved" or "survived"` and `assert x.verdict.value`."""
    match statement.test:
        case ast.Tuple() | ast.List() | ast.GeneratorExp() | ast.JoinedStr() | ast.Lambda():
            return True
        case ast.Call(ast.Name("map" | "filter" | "zip")):
            return True
        case ast.BoolOp(ast.Or(), [*_, ast.Constant(str())]):
            return True
        case ast.ListComp(_, loops) | ast.SetComp(_, loops) | ast.DictComp(_, _, loops):
            return not any(loop.ifs for loop in loops)
        case ast.Call(ast.Name("str" | "repr"), [shown]):
            return not isinstance(shown, ast.Attribute) or shown.attr in ("verdict", "passed")
        case ast.Attribute(ast.Attribute(_, "verdict")) | ast.Attribute(_, "to_json"):
            return True
    return False


class _Flow:
    """Where the value of `start`, which a frame is working out, can go."""

    def __init__(
        self, outline: Outline, frame: FrameType, start: ast.AST, is_last_turn: bool = True, is_read_back: bool = False
    ) -> None:
        self._outline, self._frame, self._start, self._is_last_turn = outline, frame, start, is_last_turn
        #: Whether output is examined later. Any call or branch may then put the value into it.
        self._is_read_back = is_read_back
        self._seen: set[ast.AST] = set()
        #: Whether it can reach the frame's caller. Known once `reaches_failure` has said no.
        self.is_returned = False

    def reaches_failure(self, value: ast.AST) -> bool:
        if value in self._seen:
            return False
        self._seen.add(value)
        way = [value, *self._outline.around(value)]
        end = next((place for place, node in enumerate(way) if isinstance(node, ast.stmt)), 0)
        # The message of an `assert` decides nothing.
        if isinstance(statement := way[end], ast.Assert) and statement.msg not in way:
            return not is_always_true(statement)
        return any(self._is_expected_to_raise(node) for node in way) or any(
            self._fails_at(node, value) for node in way[: end + 1]
        )

    def _is_expected_to_raise(self, node: ast.AST) -> bool:
        return isinstance(node, ast.With) and may_fail(node.items, self._frame)

    def _fails_at(self, node: ast.AST, value: ast.AST) -> bool:
        """`node` is the value, or a part of its statement that holds it."""
        match node:
            case ast.Raise():
                return is_failure(node)
            case ast.Call() if self._is_read_back:
                return True
            # The value comes out of the helper that is running, whose own lines have been followed already.
            case ast.Call() if node is self._start:
                return _is_failing_name(node) or self._fails_by_effect(node)
            case ast.Call(function, arguments, keywords):
                others = [each for each in (*arguments, *(k.value for k in keywords)) if value not in ast.walk(each)]
                is_handed_on = _last_name(function) != "print" and any(map(self._fails_by_name, others))
                return is_handed_on or self._is_failing_call(node) or self._fails_by_effect(node)
            case ast.If() | ast.While() | ast.For() | ast.Match() | ast.With() | ast.IfExp() | ast.BoolOp():
                return self._is_read_back or self._fails_in_branches(node)
        return self._fails_by_effect(node)

    def _is_failing_call(self, call: ast.Call) -> bool:
        """The calls among its arguments are not handed the value."""
        return may_fail([ast.Call(call.func, [ast.Constant(None) for _ in call.args], [])], self._frame)

    def _fails_in_branches(self, node: ast.AST) -> bool:
        """All that happens in a branch depends on its condition. After a jump, so does the rest of the function."""
        parts = list(ast.walk(node))
        if any(isinstance(part, Jump) for part in parts):
            rest = ast.walk(self._outline.holder(node) or self._outline.nodes[0])
            parts += [part for part in rest if isinstance(part, ast.stmt | ast.Call) and self._is_after(part, node)]
        return may_fail(parts, self._frame) or any(map(self._fails_by_effect, parts))

    def _fails_by_effect(self, node: ast.AST) -> bool:
        """For a node that keeps the value or returns it."""
        match node:
            case ast.Return() | ast.Yield() | ast.YieldFrom():
                # The callers of any other function than the running one are unknown.
                self.is_returned = True
                return self._outline.holder(node) is not self._outline.holder(self._start)
            case ast.Assign(targets):
                return any(map(self._fails_in_target, targets))
            case ast.AugAssign(target) | ast.AnnAssign(target) | ast.NamedExpr(target) | ast.For(target):
                return self._fails_in_target(target)
            case ast.Call(ast.Attribute(owner, method)) if method in _KEEPING:
                return self._fails_in_container(owner)
            case ast.Call(ast.Attribute(owner)):
                return self._start not in ast.walk(owner) and self._fails_by_name(owner)
        return False

    def _fails_in_target(self, target: ast.expr) -> bool:
        match target:
            case ast.Tuple(parts) | ast.List(parts):
                return any(map(self._fails_in_target, parts))
            case ast.Starred(inner):
                return self._fails_in_target(inner)
            case ast.Attribute(owner) | ast.Subscript(owner):
                return self._fails_in_container(owner)
        return self._fails_by_name(target)

    def _fails_in_container(self, owner: ast.expr) -> bool:
        """Whoever handed in a container, as a caller or a fixture does, may well look into it."""
        holder = self._outline.holder(owner)
        given = {node.arg for node in ast.walk(holder.args) if isinstance(node, ast.arg)} if holder else set()
        names = [node for node in ast.walk(owner) if isinstance(node, ast.Name)]
        return any(name.id in given or self._fails_by_name(name) for name in names)

    def _fails_by_name(self, name: ast.expr) -> bool:
        """Whether a later use of a variable leads to a failure."""
        if not isinstance(name, ast.Name):
            return False
        holder, code = self._outline.holder(name), self._frame.f_code
        is_local = holder is self._outline.holder(self._start) and name.id in (*code.co_varnames, *code.co_cellvars)
        for use in self._outline.mentions(name.id):
            if not isinstance(use, ast.Name) or (is_local and holder not in list(self._outline.around(use))):
                continue
            is_elsewhere = self._outline.holder(use) is not holder
            is_live = is_elsewhere or (self._is_after(use, name) and not self._is_overwritten(name, use))
            if is_live and self.reaches_failure(use):
                return True
        return False

    def _is_overwritten(self, name: ast.Name, use: ast.Name) -> bool:
        """Whether a variable that has just been assigned surely gets another value before this use."""
        assignment = self._outline.parent.get(name)
        if not isinstance(assignment, ast.Assign) or not isinstance(name.ctx, ast.Store):
            return False
        block, loop = self._outline.block_of(assignment), self._outline.parent[assignment]
        for later in block[block.index(assignment) + 1 :]:
            if any(part is use or isinstance(part, Jump | ast.Raise) for part in ast.walk(later)):
                return False
            if isinstance(later, ast.Assign) and ast.unparse(later.targets[0]) == name.id:
                return True
        if self._is_last_turn or not isinstance(loop, ast.For | ast.While):
            return False
        repeated = [*loop.body, loop.test] if isinstance(loop, ast.While) else loop.body
        inside = {part for each in repeated for part in ast.walk(each)}
        carried = (each for each in self._outline.mentions(name.id) if isinstance(each, ast.Name) and each in inside)
        is_carried_over = any(each.lineno <= (assignment.end_lineno or 0) for each in carried)
        return self._start in inside and use not in inside and not is_carried_over

    def _is_after(self, node: ast.stmt | ast.expr, other: ast.AST) -> bool:
        loops = {each for each in self._outline.around(other) if isinstance(each, ast.For | ast.While)}
        return node.lineno >= getattr(other, "lineno", 0) or not loops.isdisjoint(self._outline.around(node))


def _may_fail(code: Iterable[ast.AST], outline: Outline, names: Mapping[str, object], seen: set[ast.AST]) -> bool:
    for node in (node for part in code for node in ast.walk(part)):
        if is_failure(node):
            return True
        if isinstance(node, ast.Call) and node not in seen:
            seen.add(node)
            helpers = _helpers(node.func, outline, names)
            if any(_may_fail(f.body, home, known, seen) for f, home, known in helpers):
                return True
    return False


def _helpers(
    callee: ast.expr, outline: Outline, names: Mapping[str, object]
) -> Iterator[tuple[Function, Outline, Mapping[str, object]]]:
    """The project's functions that may be meant, each with its file and its names."""
    value = _value(callee, names)
    for wrapped in ("func", "__func__", "__wrapped__"):
        if type(value).__module__ in ("builtins", "functools"):
            value = getattr(value, wrapped, value)
    if type(value) is FunctionType and is_projects(value.__code__.co_filename):
        home = outline_of(value.__code__.co_filename)
        if function := home.function_at(value.__code__.co_firstlineno):
            yield function, home, value.__globals__
    elif value is None:
        name = _last_name(callee)
        yield from (
            (each, outline, names) for each in outline.nodes if isinstance(each, Function) and each.name == name
        )


def _value(node: ast.expr, names: Mapping[str, object]) -> object:
    if isinstance(node, ast.Attribute):
        return inspect.getattr_static(_value(node.value, names), node.attr, None)
    return names.get(node.id) if isinstance(node, ast.Name) else None


def _is_failing_name(call: ast.Call) -> bool:
    """Unlike `check.equal(a, b)` or `regression.check(data)`, a claim's own `check` is handed nothing to compare."""
    is_check = bool(call.args) and "check" in ast.unparse(call.func).split(".")
    name = _last_name(call.func)
    # `AssertionError(...)` does nothing without a `raise`.
    return is_check or (bool(_FAILING.search(name)) and not name.endswith("Error"))


def _last_name(function: ast.expr) -> str:
    return function.attr if isinstance(function, ast.Attribute) else getattr(function, "id", "")
