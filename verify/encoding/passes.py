"""Cutting a function of `groups` into its passes over the groups, and the rest. This reads the source alone.

A pass is a comprehension, a `map` or a loop over `groups` that looks at one group at a time. If `groups` is otherwise
only given to `len`, then nothing but the results of the passes can tell the rest what a group holds, or how many.
"""

from __future__ import annotations

import ast
import copy
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from mechproof.verify.encoding.rephrasing import VIEW, with_view, without_indices, without_maps, without_numbering
from mechproof.verify.encoding.syntax import (
    GROUPS,
    NO_ARGUMENTS,
    OWN,
    as_function,
    bindings,
    bound_by,
    is_bound_once,
    is_call,
    is_name,
    is_only_counted,
    loaded,
    nodes_in,
    outer_names,
    stored,
    symbols_of,
)

#: The names whose meaning the analysis relies on.
KNOWN = {"len": len, "enumerate": enumerate, "map": map, "range": range, "Fraction": Fraction}
#: With these, a name could be read or bound where the analysis does not see it.
_OPAQUE_NODES = (ast.Global, ast.Nonlocal, ast.NamedExpr, ast.Try, ast.TryStar, ast.With, ast.ClassDef, ast.Delete)
_OPAQUE_NAMES = {"locals", "vars", "eval", "exec", "f_locals", "f_back"}
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.SetComp, ast.DictComp)


class Inseparable(Exception):
    """The function uses `groups` in some other way."""


class Parts(NamedTuple):
    """Functions with the parameters of the whole."""

    #: Each is called with one group as all of `groups`, and returns a tuple of results.
    passes: list[ast.FunctionDef]
    #: Called with one entry for each group, whose item `i` is the i-th of the results of all the passes.
    rest: ast.FunctionDef
    #: The results in which the loop could still change a list after it has handed them on. For each, whether it is
    #: itself a new list, which has no other name.
    exposed: dict[int, bool]
    #: The pass, if any, whose one result takes the place of the group in all later passes, and is not for the rest.
    view: int | None


def separated(function: ast.FunctionDef | ast.Lambda, *, chained: bool) -> Parts:
    """Raises Inseparable. The caller has made sure that no KNOWN name is redefined outside the function.

    If `chained`, a pass over the results of another, as in `for row in map(sorted, groups)`, is a pass too.
    """
    arguments = copy.deepcopy(function.args)
    arguments.defaults, arguments.kw_defaults = [], [None] * len(arguments.kwonlyargs)
    written: list[ast.stmt] = function.body if isinstance(function.body, list) else [ast.Return(function.body)]
    body = copy.deepcopy(written)
    _require_transparent(as_function(arguments, body))
    body = without_numbering(body)
    body = without_indices(without_maps(with_view(body)) if chained else body)
    whole = as_function(arguments, body)
    own = {symbol.get_name(): symbol for symbol in symbols_of(whole).get_symbols() if symbol.is_local()}
    if own.keys() & KNOWN or any(each.is_parameter() and each.is_assigned() for each in own.values()):
        raise Inseparable
    parameters = {name for name, symbol in own.items() if symbol.is_parameter()}
    cutter, passes = _Cutter(), []
    helpers: dict[str, ast.stmt] = {}
    bound_by_loops: set[str] = set()
    kept: list[ast.stmt] = []
    view = None
    for statement in body:
        kept.append(cutter.visit(statement))
        while cutter.found:
            loop, results, is_statement = cutter.found.pop(0)
            passes.append(_pass(arguments, loop, results, helpers, own.keys() - parameters))
            if is_statement:
                bound_by_loops |= bound_by(loop)
        if isinstance(statement, ast.Assign) and is_name(statement.targets[0], VIEW):
            view = len(passes) - 1
        elif name := _helper_in(statement, body, parameters):
            helpers[name] = statement
    rest = as_function(arguments, kept)
    if not passes or bound_by_loops & (set(symbols_of(rest).get_identifiers()) | outer_names(rest)):
        raise Inseparable
    return Parts(passes, rest, cutter.exposed, view)


def _pass(
    arguments: ast.arguments, loop: ast.For, results: list[str], helpers: dict[str, ast.stmt], hidden: set[str]
) -> ast.FunctionDef:
    """The loop as a function. Of the whole function's `hidden` variables it may use only helpers and constants."""
    body: list[ast.stmt] = [loop, ast.Return(ast.Tuple([loaded(result) for result in results], ast.Load()))]
    helpers = dict(helpers)
    while needed := outer_names(as_function(arguments, body)) & hidden:
        if not needed <= helpers.keys():
            raise Inseparable
        added = [helpers.pop(name) for name in sorted(needed)]
        # The variable of a comprehension is not visible to a helper, but that of the loop would be.
        if outer_names(as_function(arguments, added)) & bound_by(loop):
            raise Inseparable
        body = [*added, *body]
    function = as_function(arguments, body)
    own = [symbol for symbol in symbols_of(function).get_symbols() if symbol.is_parameter() and symbol.is_assigned()]
    mentions = [node for node in ast.walk(function) if is_name(node, GROUPS)]
    if own or len(mentions) != 1:
        raise Inseparable
    return function


class _Cutter(ast.NodeTransformer):
    """Replaces each pass by a look-up of its results, in the function's own scope only."""

    def __init__(self) -> None:
        #: Each pass as a loop, the names that it gives its results, and whether it was written as a loop.
        self.found: list[tuple[ast.For, list[str], bool]] = []
        self.exposed: dict[int, bool] = {}
        self._results = 0

    def _result(self, value: ast.expr, names: list[str]) -> tuple[ast.stmt, ast.expr]:
        """The statement that keeps a result in the pass, and the expression that gets it back in the rest."""
        names.append(f"{OWN}{self._results}")
        self._results += 1
        look_up = ast.Subscript(loaded(f"{OWN}ballot"), ast.Constant(self._results - 1), ast.Load())
        return ast.Assign([ast.Name(names[-1], ast.Store())], value), look_up

    def _expression(self, target: ast.expr, value: ast.expr) -> tuple[ast.expr, ast.comprehension]:
        names: list[str] = []
        keep, look_up = self._result(value, names)
        self.found.append((ast.For(target, loaded(GROUPS), [keep], []), names, False))
        return look_up, ast.comprehension(ast.Name(f"{OWN}ballot", ast.Store()), loaded(GROUPS), [], 0)

    def visit(self, node: ast.AST) -> Any:
        match node:
            case ast.Name(id=name) if name == GROUPS:
                raise Inseparable
            case ast.Call(func=ast.Name(id="len"), args=[given], keywords=[]) if is_name(given, GROUPS):
                return node
            case ast.Call(func=ast.Name(id="map"), args=[ast.Name() | ast.Lambda() as step, given], keywords=[]) if (
                is_name(given, GROUPS) and not (isinstance(step, ast.Lambda) and _has_defaults(step.args))
            ):
                call = ast.Call(step, [loaded(f"{OWN}group")], [])
                look_up, clause = self._expression(ast.Name(f"{OWN}group", ast.Store()), call)
                return ast.GeneratorExp(look_up, [clause])
            case ast.ListComp() | ast.GeneratorExp():
                return self._comprehension(node)
            case ast.For(iter=given, orelse=[]) if is_name(given, GROUPS):
                return self._loop(node)
            case _ if isinstance(node, _SCOPES):
                _require_only_counted([node])
                return node
        return self.generic_visit(node)

    def _comprehension(self, node: ast.ListComp | ast.GeneratorExp) -> ast.AST:
        first, *inner = node.generators
        if not is_name(first.iter, GROUPS) or first.ifs:
            _require_only_counted([node.elt, first.target, *first.ifs, *inner])
            first.iter = self.visit(first.iter)
            return node
        _require_bound_first(node.generators)
        look_up, clause = self._expression(first.target, ast.ListComp(node.elt, inner) if inner else node.elt)
        if not inner:
            return type(node)(look_up, [clause])
        each = ast.comprehension(ast.Name(f"{OWN}item", ast.Store()), look_up, [], 0)
        return type(node)(loaded(f"{OWN}item"), [clause, each])

    def _loop(self, node: ast.For) -> ast.AST:
        """`rows.append(value)`, `rows.extend(value)` and `total += value` stay in the rest, and all else goes."""
        if any(_leaves_loop(statement) for statement in node.body):
            raise Inseparable
        _require_nothing_carried(node)
        assigned = stored(node)
        names: list[str] = []
        inside: list[ast.stmt] = []
        outside: list[ast.stmt] = []
        for statement in node.body:
            match statement:
                case ast.Expr(ast.Call(ast.Attribute(ast.Name(id=name), "append" | "extend"), [value], []) as call) if (
                    name not in assigned and not isinstance(value, ast.Starred)
                ):
                    keep, call.args[0] = self._result(value, names)
                case ast.AugAssign(ast.Name(id=name)) if sum(is_name(each, name) for each in ast.walk(node)) == 1:
                    value = statement.value
                    keep, statement.value = self._result(value, names)
                case _:
                    inside.append(statement)
                    continue
            if statement is not node.body[-1]:
                self.exposed[self._results - 1] = isinstance(value, ast.List | ast.ListComp)
            inside.append(keep)
            outside.append(statement)
        # Whatever follows the last result would miss what the rest has done with it.
        if node.body[-1] not in outside:
            raise Inseparable
        self.found.append((ast.For(node.target, loaded(GROUPS), inside, []), names, True))
        return ast.For(ast.Name(f"{OWN}ballot", ast.Store()), loaded(GROUPS), outside, [])


def _require_nothing_carried(loop: ast.For) -> None:
    """A variable that is left from the group before is unbound in a pass on one group, so reading it raises.

    That rules the pass out, unless a closure reads it, since the closure's caller could catch the error.
    """
    own, bound = bound_by(loop), stored(loop.target)
    for statement in loop.body:
        for node in ast.walk(statement):
            if isinstance(node, ast.FunctionDef | ast.Lambda | ast.GeneratorExp):
                alone = node if isinstance(node, ast.FunctionDef) else ast.Expr(node)
                if outer_names(as_function(NO_ARGUMENTS, [alone])) & (own - bound):
                    raise Inseparable
        if isinstance(statement, ast.Assign):
            bound |= bound_by(statement)
        elif isinstance(statement, ast.FunctionDef):
            bound.add(statement.name)


def _require_bound_first(clauses: Sequence[ast.comprehension]) -> None:
    """No clause may read a variable that only a later one binds, and that is therefore left from the group before."""
    unbound = {name for clause in clauses for name in stored(clause.target)} - stored(clauses[0].target)
    for clause in clauses[1:]:
        later = unbound - stored(clause.target)
        for part, names in [(clause.iter, unbound), *((condition, later) for condition in clause.ifs)]:
            if outer_names(as_function(NO_ARGUMENTS, [ast.Expr(part)])) & names:
                raise Inseparable
        unbound = later


def _leaves_loop(node: ast.AST, *, is_inner: bool = False) -> bool:
    if isinstance(node, ast.Return) or (isinstance(node, ast.Break | ast.Continue) and not is_inner):
        return True
    is_inner = is_inner or (isinstance(node, ast.For | ast.While) and not node.orelse)
    children = [] if isinstance(node, ast.FunctionDef) else ast.iter_child_nodes(node)
    return any(_leaves_loop(child, is_inner=is_inner) for child in children)


def _require_only_counted(roots: Sequence[ast.AST]) -> None:
    if not is_only_counted(roots):
        raise Inseparable


def _require_transparent(function: ast.FunctionDef) -> None:
    for node in ast.walk(ast.Module(function.body, [])):
        name = getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "arg", None) or ""
        is_rebound = isinstance(node, ast.arg) or type(getattr(node, "ctx", None)) is ast.Store
        is_rebound_by_def = isinstance(node, ast.FunctionDef) and node.name in KNOWN
        if (
            isinstance(node, (*_OPAQUE_NODES, ast.Yield, ast.YieldFrom, ast.Match, ast.Import, ast.ImportFrom))
            or name in _OPAQUE_NAMES
            or name.startswith(("__", OWN))
            or (is_rebound and name in KNOWN)
            or is_rebound_by_def
        ):
            raise Inseparable


def _helper_in(statement: ast.stmt, body: Sequence[ast.stmt], parameters: set[str]) -> str | None:
    """The name that the statement binds, if a pass may as well run the statement itself."""
    match statement:
        case ast.FunctionDef(name, takes, _, []) | ast.Assign([ast.Name(id=name)], ast.Lambda(takes)):
            return name if _is_plain_helper(name, takes, body) else None
        case ast.Assign([ast.Name(id=name)], value):
            return name if _is_constant(value, parameters) and is_bound_once(name, body) else None
    return None


def _is_plain_helper(name: str, takes: ast.arguments, body: Sequence[ast.stmt]) -> bool:
    """Whether it is defined once and then only called, so that nothing can be stored on it."""
    nodes, definitions = nodes_in(body), bindings(name, body)
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    called += [node.args[0] for node in nodes if is_call(node, "map") and node.args]
    is_only_called = all(node in called or node in definitions for node in nodes if is_name(node, name))
    return len(definitions) == 1 and is_only_called and not _has_defaults(takes)


def _has_defaults(takes: ast.arguments) -> bool:
    """A default is made once, and can carry something from one group to the next."""
    return bool(takes.defaults) or any(takes.kw_defaults)


def _is_constant(value: ast.expr, parameters: set[str]) -> bool:
    """Whether this is a number that is the same wherever it is worked out."""
    match value:
        case ast.Call(ast.Name("len"), [ast.Name("candidates")], []):
            return "candidates" in parameters
        case ast.UnaryOp(_, operand):
            return _is_constant(operand, parameters)
        case ast.BinOp(left, _, right) | ast.Call(ast.Name("Fraction"), [left, right], []):
            return _is_constant(left, parameters) and _is_constant(right, parameters)
    return isinstance(value, ast.Constant)
