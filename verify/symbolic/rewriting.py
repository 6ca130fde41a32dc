"""Finding a function's source, making sure that it is the code that runs, and compiling its rewritten form."""

import __future__

import ast
import functools
import linecache
import warnings
from types import CodeType, FunctionType
from typing import Any

from mechproof.verify.core.sources import is_ours, is_users, nested_code
from mechproof.verify.symbolic import hooks
from mechproof.verify.symbolic.paths import untraced
from mechproof.verify.symbolic.syntax import HOOKS, Rewriter

Definition = ast.FunctionDef | ast.Lambda

_rewritten: dict[int, CodeType] = {}
_by_original: dict[int, tuple[CodeType, CodeType | None]] = {}


def is_rewritten(code: CodeType) -> bool:
    return id(code) in _rewritten


def rewritten(code: CodeType, scope: dict[str, Any]) -> CodeType | None:
    """None if there is no source that provably compiles to `code`."""
    if id(code) not in _by_original:
        with untraced(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            lines = linecache.getlines(code.co_filename, scope)
            flags = code.co_flags & __future__.annotations.compiler_flag
            texts = [_excerpt(code, lines, scope)] * is_ours(code.co_filename) + ["".join(lines)]
            results = (_source(text, code.co_filename, flags).rewrite(code) for text in texts)
            _by_original[id(code)] = (code, next(filter(None, results), None))
    return _by_original[id(code)][1]


def source_of(function: FunctionType) -> Definition | None:
    """Its syntax tree, if that provably compiles to the code that runs. The tree is shared, and must not be changed."""
    code = function.__code__
    if rewritten(code, function.__globals__) is None:
        return None
    arguments = list(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    found = [
        node
        for node in _definitions("".join(linecache.getlines(code.co_filename, function.__globals__)))
        if (getattr(node, "name", "<lambda>"), _first_line(node)) == (code.co_name, code.co_firstlineno)
        and [each.arg for each in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)] == arguments
    ]
    return found[0] if len(found) == 1 else None


@functools.cache
def _definitions(text: str) -> list[Definition]:
    with warnings.catch_warnings(action="ignore"):
        return [node for node in ast.walk(ast.parse(text)) if isinstance(node, Definition)]


def _first_line(node: ast.stmt | ast.expr) -> int:
    return min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])


def _excerpt(code: CodeType, lines: list[str], scope: dict[str, Any]) -> str:
    """Only this function of a file, at its own lines. Reading whole files took a third of a small claim's time."""
    first = code.co_firstlineno
    last = max(end or first for inner in nested_code(code) for _, end, _, _ in inner.co_positions())
    # A call on an imported name is compiled differently.
    names = {name for inner in nested_code(code) for name in inner.co_names if name in scope}
    imported = [name for name in sorted(names) if getattr(scope[name], "__module__", None) != scope["__name__"]]
    owner = code.co_qualname.rpartition(".")[0]
    before = [f"import {', '.join(imported)}" * bool(imported), *[""] * (first - 3), f"class {owner}:" * bool(owner)]
    return "\n".join([*before, "".join(lines[first - 1 : last])])


def _identity(code: CodeType) -> tuple[object, ...]:
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return code.co_name, code.co_firstlineno, arguments, frozenset(code.co_freevars)


class _Source:
    """One file. Its top-level statements are rewritten as they are needed."""

    def __init__(self, text: str, filename: str, flags: int) -> None:
        self._text, self._filename, self._flags = text, filename, flags
        self._done: dict[ast.stmt, tuple[list[CodeType], list[CodeType]]] = {}
        try:
            self._statements = ast.parse(text).body
        except (SyntaxError, ValueError, RecursionError):
            self._statements = []

    @functools.cached_property
    def _originals(self) -> list[CodeType]:
        try:
            return list(nested_code(self._compile(ast.parse(self._text).body)))
        except (SyntaxError, ValueError, RecursionError):
            return []

    def _compile(self, statements: list[ast.stmt]) -> CodeType:
        code: CodeType = compile(ast.Module(statements, []), self._filename, "exec", self._flags, dont_inherit=True)
        return code

    def rewrite(self, code: CodeType) -> CodeType | None:
        line = code.co_firstlineno
        around = [each for each in self._statements if _first_line(each) <= line <= (each.end_lineno or 0)]
        if len(around) != 1:
            return None
        if around[0] not in self._done:
            try:
                # A notebook compiles each statement by itself, which can give other code than the whole file does.
                alone = list(nested_code(self._compile(around)))
                tree = Rewriter(is_users=is_users(self._filename)).visit(around[0])
                changed = _linked(self._compile([ast.fix_missing_locations(tree)]))
                self._done[around[0]] = (alone, list(nested_code(changed)))
            except (SyntaxError, TypeError, ValueError, RecursionError):
                self._done[around[0]] = ([], [])
        alone, results = self._done[around[0]]
        twins = [[other for other in side if _identity(other) == _identity(code)] for side in (alone, results)]
        is_current = code in alone or code in self._originals
        return twins[1][0] if is_current and len(twins[0]) == len(twins[1]) == 1 else None


_source = functools.cache(_Source)


def _linked(code: CodeType) -> CodeType:
    def link(constant: object) -> object:
        if isinstance(constant, CodeType):
            return _linked(constant)
        return hooks if type(constant) is str and constant == HOOKS else constant

    result = code.replace(co_consts=tuple(map(link, code.co_consts)))
    _rewritten[id(result)] = result
    return result
