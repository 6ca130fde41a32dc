"""The structure of a user's file: what lies inside what, where a name is used, and what may be left out on purpose."""

from __future__ import annotations

import ast
import contextlib
import functools
import itertools
import linecache
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import NamedTuple

Function = ast.FunctionDef | ast.AsyncFunctionDef
Jump = ast.Return | ast.Continue | ast.Break
_BRANCHES = (ast.If, ast.IfExp, ast.BoolOp, ast.Match, ast.While, ast.ExceptHandler)


class Span(NamedTuple):
    """A stretch of source, between two pairs of a line and a column."""

    start: tuple[int, int]
    end: tuple[int, int]

    def lies_in(self, node: ast.AST) -> bool:
        return (
            isinstance(node, ast.expr | ast.stmt)
            and (node.lineno, node.col_offset) <= self.start
            and self.end <= (node.end_lineno or 0, node.end_col_offset or 0)
        )


def span_of(frame: FrameType) -> Span | None:
    """What the frame is working on, if Python has kept the columns."""
    first, last, start, end = next(itertools.islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))
    return None if first is None or last is None or start is None or end is None else Span((first, start), (last, end))


class Outline:
    def __init__(self, source: str) -> None:
        self.nodes: list[ast.AST] = []
        with contextlib.suppress(SyntaxError):
            self.nodes = list(ast.walk(ast.parse(source)))
        self.parent = {child: node for node in self.nodes for child in ast.iter_child_nodes(node)}
        self._mentions: dict[object, list[ast.AST]] = {}
        for node in self.nodes:
            match node:
                # A test names its fixtures as parameters, and `__all__` and `getattr` name things by texts.
                case ast.Name(name, ast.Load()) | ast.Attribute(_, name, ast.Load()) | ast.arg(name):
                    self._mentions.setdefault(name, []).append(node)
                case ast.Constant(str() as name):
                    self._mentions.setdefault(name, []).append(node)

    def around(self, node: ast.AST) -> Iterator[ast.AST]:
        """The nodes that it lies in, innermost first."""
        while node in self.parent:
            node = self.parent[node]
            yield node

    def mentions(self, name: str) -> list[ast.AST]:
        """A name that stands alone as a statement does nothing."""
        return [node for node in self._mentions.get(name, ()) if not isinstance(self.parent[node], ast.Expr)]

    def holder(self, node: ast.AST) -> Function | ast.Lambda | None:
        """The function that has to be called for the node to run. Defaults and decorators run without that."""
        for outer in self.around(node):
            if isinstance(outer, Function) and node in outer.body:
                return outer
            if isinstance(outer, ast.Lambda) and node is outer.body:
                return outer
            node = outer
        return None

    def function_at(self, line: int) -> Function | None:
        """The one whose code object has this first line."""
        functions = (node for node in self.nodes if isinstance(node, Function))
        return next((f for f in functions if line == min(each.lineno for each in (f, *f.decorator_list))), None)

    def running_in(self, frame: FrameType) -> ast.AST | None:
        """The innermost expression or statement that a frame of this file is working on."""
        span = span_of(frame)
        return span and next((node for node in reversed(self.nodes) if span.lies_in(node)), None)

    def block_of(self, node: ast.AST) -> list[ast.stmt]:
        """A statement and its neighbours; nothing for any other node."""
        blocks = (getattr(self.parent.get(node), name, None) for name in ("body", "orelse", "finalbody"))
        return next((block for block in blocks if isinstance(block, list) and node in block), [])

    def follows_a_jump(self, node: ast.AST) -> bool:
        """Whether a plain `return`, `continue` or `break` above it keeps it from ever running."""
        statements = (part for part in (node, *self.around(node)) if isinstance(part, ast.stmt))
        earlier = (each for part in statements for each in self.block_of(part) if each.lineno < part.lineno)
        return any(isinstance(each, Jump) for each in earlier)

    def is_optional(self, node: ast.AST, *, with_loops: bool = False) -> bool:
        """Whether its function, or else the module, can be meant to run without it."""
        holder = self.holder(node)
        for outer in self.around(node):
            if _is_branch(outer, node) or (with_loops and isinstance(outer, ast.For | ast.comprehension | _Loop)):
                return True
            body = getattr(outer, "body", None)
            if isinstance(body, list) and node in body and _may_return(body[: body.index(node)]):
                return True
            if outer is holder:
                break
            node = outer
        return False


_Loop = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


def outline_of(file: str) -> Outline:
    linecache.checkcache(file)
    return _outline("".join(linecache.getlines(file)))


_outline = functools.lru_cache(maxsize=64)(Outline)


def _may_return(statements: Iterable[ast.AST]) -> bool:
    """Under some condition. What follows a plain `return` is a slip."""
    inner = [child for each in statements if not isinstance(each, Function) for child in ast.iter_child_nodes(each)]
    return any(isinstance(child, ast.Return) for child in inner) or (bool(inner) and _may_return(inner))


def _is_branch(node: ast.AST, child: ast.AST) -> bool:
    """So is code that names the errors that it expects, and a loop that skips some of its turns."""
    match node:
        case ast.For():
            return any(isinstance(inner, ast.Continue | ast.Break) for inner in ast.walk(node))
        case ast.Try(handlers=handlers) if handlers:
            return all(handler.type and not ast.unparse(handler.type).endswith("Exception") for handler in handlers)
        case ast.With(items):
            return any(_expects_error(item.context_expr) for item in items)
        # A truth value is no message, so this comma was meant as `and`.
        case ast.Assert(_, ast.Compare() | ast.Attribute(_, "passed")):
            return False
        case ast.If(test) | ast.IfExp(test) | ast.While(test) | ast.Assert(test) | ast.BoolOp(_, [test, *_]):
            return child is not test
    return isinstance(node, _BRANCHES) or _expects_error(node)


def _expects_error(node: ast.AST) -> bool:
    name = ast.unparse(node.func).lower() if isinstance(node, ast.Call) else ""
    return "raises" in name or (name.endswith("suppress") and not ast.unparse(node).endswith("Exception)"))


def is_main_guard(node: ast.AST) -> bool:
    """Also where the test of `__name__` is one of several conditions."""
    tests = ast.walk(node.test) if isinstance(node, ast.If) else ()
    matches = (each for each in tests if isinstance(each, ast.Compare) and isinstance(each.ops[0], ast.Eq | ast.In))
    return any("__name__" in text and "'__main__'" in text for text in map(ast.unparse, matches))
