"""The syntax tree of a function, provided that it is the code that would run."""

from __future__ import annotations

import ast
import functools
import linecache
from collections.abc import Iterable, Iterator
from types import FunctionType

from mechproof.verify.engines.ranks.following.paths import Obstacle
from mechproof.verify.symbolic.rewriting import rewritten

Definition = ast.FunctionDef | ast.Lambda
_OWN_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.GeneratorExp, ast.SetComp, ast.DictComp, ast.ClassDef)


def definition_of(function: FunctionType) -> Definition:
    code = function.__code__
    arguments = list(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    found = []
    # A function can be rewritten only if its file compiles to the very same code.
    if rewritten(code, function.__globals__) is not None:
        for node in _definitions("".join(linecache.getlines(code.co_filename, function.__globals__))):
            first_line = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
            names = [each.arg for each in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)]
            if (getattr(node, "name", "<lambda>"), first_line, names) == (code.co_name, code.co_firstlineno, arguments):
                found.append(node)
    if not found and "@pytest_ar" in code.co_names:
        raise Obstacle(f"{function.__name__}, whose `assert` pytest has rewritten (move it out of the test file)")
    if len(found) != 1:
        raise Obstacle(f"{function.__name__}, whose source is missing, has changed or shares a line with its like")
    return found[0]


@functools.cache
def _definitions(text: str) -> list[Definition]:
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, Definition)]


def in_same_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    for node in nodes:
        yield node
        if not isinstance(node, _OWN_SCOPES):
            yield from in_same_scope(ast.iter_child_nodes(node))


def bound_names(nodes: Iterable[ast.AST]) -> set[str]:
    """The names that these statements or targets make local."""
    names = set()
    for node in in_same_scope(nodes):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()) | ast.FunctionDef(name) | ast.ClassDef(name):
                names.add(name)
            case ast.alias(name, other):
                names.add(other or name.partition(".")[0])
            case ast.Global() | ast.Nonlocal() | ast.Yield() | ast.YieldFrom() | ast.Try() | ast.Match():
                raise Obstacle(f"a function that uses `{type(node).__name__.lower()}`")
    return names
