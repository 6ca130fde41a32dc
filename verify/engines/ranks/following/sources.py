"""The syntax tree of a function, provided that it is the code that would run."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from types import FunctionType

from mechproof.verify.engines.ranks.following.paths import Obstacle
from mechproof.verify.symbolic.rewriting import Definition, source_of

_OWN_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.GeneratorExp, ast.SetComp, ast.DictComp, ast.ClassDef)


def definition_of(function: FunctionType) -> Definition:
    if definition := source_of(function):
        return definition
    if "@pytest_ar" in function.__code__.co_names:
        raise Obstacle(f"{function.__name__}, whose `assert` pytest has rewritten (move it out of the test file)")
    raise Obstacle(f"{function.__name__}, whose source is missing, has changed or shares a line with its like")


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
