"""Questions about a function's syntax tree: which names it reads and binds, and where."""

from __future__ import annotations

import ast
import symtable
from collections.abc import Iterator, Sequence
from typing import TypeGuard

GROUPS = "groups"
#: The prefix of the names that we make up.
OWN = "mechproof_"
NO_ARGUMENTS = ast.arguments([], [], None, [], [], None, [])


def nodes_in(roots: Sequence[ast.AST]) -> list[ast.AST]:
    return [node for root in roots for node in ast.walk(root)]


def loaded(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def is_name(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Name) and node.id == name


def is_call(node: ast.AST, name: str) -> TypeGuard[ast.Call]:
    return isinstance(node, ast.Call) and is_name(node.func, name)


def stored(node: ast.AST) -> set[str]:
    return {name.id for name in ast.walk(node) if isinstance(name, ast.Name) and type(name.ctx) is ast.Store}


def as_function(arguments: ast.arguments, body: list[ast.stmt]) -> ast.FunctionDef:
    template = ast.parse(f"def {OWN}part(): pass").body[0]
    assert isinstance(template, ast.FunctionDef)
    template.args, template.body = arguments, body
    return ast.fix_missing_locations(template)


def symbols_of(function: ast.FunctionDef) -> symtable.Function:
    table = symtable.symtable(ast.unparse(function), "<rule>", "exec").get_children()[-1]
    assert isinstance(table, symtable.Function)
    return table


def outer_names(function: ast.FunctionDef) -> set[str]:
    """The names that the function, or one inside it, takes from outside."""

    def tables(table: symtable.SymbolTable) -> Iterator[symtable.SymbolTable]:
        yield table
        for child in table.get_children():
            yield from tables(child)

    symbols = [symbol for table in tables(symbols_of(function)) for symbol in table.get_symbols()]
    return {symbol.get_name() for symbol in symbols if symbol.is_global()}


def bound_by(statement: ast.stmt) -> set[str]:
    return set(symbols_of(as_function(NO_ARGUMENTS, [statement])).get_locals())


def bindings(name: str, roots: Sequence[ast.AST]) -> list[ast.AST]:
    """The assignments, parameters and definitions of this name, in any scope."""
    return [
        node
        for node in nodes_in(roots)
        if (isinstance(node, ast.Name) and node.id == name and type(node.ctx) is ast.Store)
        or (isinstance(node, ast.arg) and node.arg == name)
        or (isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.name == name)
    ]


def is_bound_once(name: str, roots: Sequence[ast.AST]) -> bool:
    return len(bindings(name, roots)) == 1


def is_only_counted(roots: Sequence[ast.AST]) -> bool:
    """Whether `groups` occurs in `len(groups)` only."""
    nodes = nodes_in(roots)
    counted = [node.args[0] for node in nodes if is_call(node, "len") and len(node.args) == 1]
    return all(node in counted for node in nodes if is_name(node, GROUPS))
