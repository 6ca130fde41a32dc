"""What the calls in a user's file stand for, and whether they lead to a claim."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
import math
import threading
from collections.abc import Iterable, Iterator, Mapping
from types import FunctionType, ModuleType

from mechproof.verify.core.sources import is_installed, is_users
from mechproof.verify.gate.collecting import MAKERS, is_maker, is_own_class, makes_claims
from mechproof.verify.recording.examining import is_failure
from mechproof.verify.recording.outline import Function, Outline, outline_of

#: These decorators leave it to others to call the function.
_PLAIN_DECORATORS = ("pytest.mark", "staticmethod", "classmethod", "property", "cache", "wraps")
#: These keep the function that they are given, to call it later.
_LAZY = (itertools.starmap, threading.Thread)


class Callees:
    def __init__(self, file: str, namespace: Mapping[str, object]) -> None:
        self._outline, self._namespace = outline_of(file), namespace

    def is_maker(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Name) and node.id not in self._namespace:
            return node.id in _imported_makers(self._outline)
        value = self._value(node)
        return is_maker(value.func if isinstance(value, functools.partial) else value)

    def is_spelt_like_a_maker(self, node: ast.expr) -> bool:
        """A method can be known only by its name, which a class of the user's own may have for something else."""
        if not (isinstance(node, ast.Attribute) and node.attr in MAKERS):
            return False
        if self._outline.mentions("QuantileFamily"):
            return True
        # A method that this file defines answers for its own lines.
        if any(isinstance(each, Function) and each.name == node.attr for each in self._outline.nodes):
            return False
        classes = [value for value in self._namespace.values() if type(value) is type and is_own_class(value)]
        methods = [getattr(each, node.attr) for each in classes if hasattr(each, node.attr)]
        return not methods or any(makes_claims(method, set()) for method in methods)

    def must_make(self, call: ast.Call, path: tuple[ast.AST, ...] = ()) -> bool:
        """Whether the call cannot return without having made a claim. `path` has the helpers on the way here."""
        if self.is_maker(call.func):
            return True
        found = _definition(self._value(call.func))
        if found is None or found[0] in path or found[0].name.startswith("test"):
            return False
        helper, inner = found
        nodes = list(ast.walk(helper))
        if any(isinstance(node, ast.Yield | ast.YieldFrom | ast.Try | ast.AsyncFunctionDef) for node in nodes):
            return False
        return any(
            isinstance(node, ast.Call)
            and inner._outline.holder(node) is helper
            and inner.must_make(node, (*path, helper))
            and not inner._outline.is_optional(node, with_loops=True)
            for node in nodes
        )

    def may_make(self, call: ast.Call, seen: set[ast.AST] | None = None) -> bool:
        """Whether it may make one: by itself, through helpers and fixtures, or by a function that it is handed."""
        seen = set() if seen is None else seen
        if self.is_spelt_like_a_maker(call.func):
            return True
        for node in (call.func, *call.args, *(keyword.value for keyword in call.keywords)):
            value = self._callee(node)
            if self.is_maker(node) or (callable(value) and _may_make(value, seen, is_called=node is call.func)):
                return True
        return False

    def is_dropped_unstarted(self, call: ast.Call) -> bool:
        """Whether it gives a generator, a coroutine, a map or a thread with claims to make, and nothing takes that."""
        value = self._value(call.func)
        kinds = (inspect.isgeneratorfunction, inspect.iscoroutinefunction, inspect.isasyncgenfunction)
        is_lazy = type(value) is FunctionType and any(is_kind(value) for is_kind in kinds)
        is_lazy |= any(value is each for each in _LAZY) or (value is None and ast.unparse(call.func) == "map")
        return is_lazy and isinstance(self._outline.parent[call], ast.Expr) and self.may_make(call)

    def only_ask(self, code: Iterable[ast.AST], path: tuple[ast.AST, ...] = ()) -> bool:
        """Whether these parts check each of their claims on the spot, use the result, and cannot fail on it."""
        for node in (node for part in code for node in ast.walk(part)):
            if is_failure(node):
                return False
            if isinstance(node, ast.Name | ast.Attribute) and not self._is_asked(self._outline.parent[node]):
                if self.is_maker(node) or self.is_spelt_like_a_maker(node):
                    return False
                for helper, inner in self._helpers(node):
                    if helper not in path and not inner.only_ask([helper], (*path, helper)):
                        return False
        return True

    def _helpers(self, node: ast.Name | ast.Attribute) -> Iterator[tuple[Function, Callees]]:
        """The function that it stands for, or else this file's methods of that name, if they may judge a result."""
        value = self._callee(node)
        if found := _definition(inspect.getattr_static(value, "__wrapped__", value) if is_fixture(value) else value):
            yield found
        elif isinstance(node, ast.Attribute):
            members = (each for home in self._outline.nodes if isinstance(home, ast.ClassDef) for each in home.body)
            methods = (each for each in members if isinstance(each, Function) and each.name == node.attr)
            yield from ((each, self) for each in methods if _reads_a_verdict(each))

    def _is_asked(self, claim: ast.AST) -> bool:
        """Whether `check()` is called on it, at once or through a variable, for the sake of the result."""
        parent = self._outline.parent
        match parent.get(claim):
            case ast.Attribute(_, "check") as method:
                return not isinstance(parent.get(parent[method]), ast.Expr)
            case ast.Assign([ast.Name(name)]) as assignment if isinstance(claim, ast.Call):
                return any(map(self._is_asked, self._uses(name, assignment)))
        return False

    def _uses(self, name: str, assignment: ast.Assign) -> Iterator[ast.Name]:
        """The mentions of a variable that can mean what this assignment gave it."""
        outline, holder = self._outline, self._outline.holder(assignment)
        later = (each for each in outline.block_of(assignment) if each.lineno > assignment.lineno)
        again = (each for each in later if isinstance(each, ast.Assign) and ast.unparse(each.targets[0]) == name)
        last = next((each.end_lineno or each.lineno for each in again), math.inf)
        for use in (each for each in outline.mentions(name) if isinstance(each, ast.Name)):
            if outline.holder(use) is holder:
                is_in_reach = assignment.lineno <= use.lineno <= last
            else:
                is_in_reach = holder in outline.around(use) if holder else not self._is_local(use)
            if is_in_reach:
                yield use

    def only_wraps(self, decorator: ast.expr) -> bool:
        """Whether it surely neither calls the function nor lists it somewhere to be called."""
        if any(plain in ast.unparse(decorator) for plain in _PLAIN_DECORATORS):
            return True
        has_arguments = isinstance(decorator, ast.Call)
        found = _definition(self._value(decorator.func if isinstance(decorator, ast.Call) else decorator))
        if found is None:
            return False
        inner = [node for node in found[0].body if isinstance(node, Function) and has_arguments]
        return all(_is_inert(statement) for function in (found[0], *inner) for statement in function.body)

    def _callee(self, node: ast.expr) -> object:
        """Its value, or the fixture or the method of a class of tests that it most likely calls."""
        outer = self._outline.parent[node]
        match node if isinstance(outer, ast.Call) and node is outer.func else None:
            case ast.Name(name) if is_fixture(self._namespace.get(name)):
                return self._namespace[name]
            case ast.Attribute(ast.Name("self"), name):
                homes = (each.name for each in self._outline.around(node) if isinstance(each, ast.ClassDef))
                home = self._namespace.get(next(homes, ""))
                if isinstance(home, type) and any(member.startswith("test") for member in dir(home)):
                    method = inspect.getattr_static(home, name, None)
                    return method if type(method) is FunctionType else None
        return self._value(node)

    def _value(self, node: ast.expr) -> object:
        if isinstance(node, ast.Attribute):
            owner = self._value(node.value)
            if isinstance(owner, ModuleType):
                return getattr(owner, node.attr, None) if node.attr in MAKERS else vars(owner).get(node.attr)
            if node.attr in MAKERS:
                kind = self._value(node.value.func) if isinstance(node.value, ast.Call) else type(owner)
                return getattr(kind, node.attr, None) if isinstance(kind, type) else None
        if isinstance(node, ast.Name) and node.id in self._namespace and not self._is_local(node):
            return self._namespace[node.id]
        return None

    def _is_local(self, name: ast.Name) -> bool:
        """A parameter or a variable of a function hides the module's name."""
        functions = [node for node in self._outline.around(name) if isinstance(node, Function | ast.Lambda)]
        return any(name.id in _variables(function) for function in functions)


def is_fixture(value: object) -> bool:
    """Before version 8.4, pytest marked the function and had no class for this."""
    is_marked = type(value) is FunctionType and hasattr(value, "_pytestfixturefunction")
    return is_marked or type(value).__name__ == "FixtureFunctionDefinition"


def _definition(value: object) -> tuple[Function, Callees] | None:
    """The source of a function of the user's own. Installed libraries are too large to follow."""
    if type(value) is not FunctionType:
        return None
    file = value.__code__.co_filename
    if not is_users(file) or is_installed(file):
        return None
    function = outline_of(file).function_at(value.__code__.co_firstlineno)
    return (function, Callees(file, value.__globals__)) if function else None


def _may_make(value: object, seen: set[ast.AST], *, is_called: bool) -> bool:
    found = _definition(inspect.getattr_static(value, "__wrapped__", value))
    if found is None:
        return is_called and makes_claims(value, set())
    helper, inner = found
    if helper in seen:
        return False
    seen.add(helper)
    return any(isinstance(node, ast.Call) and inner.may_make(node, seen) for node in ast.walk(helper))


@functools.lru_cache(maxsize=64)
def _imported_makers(outline: Outline) -> set[str]:
    """An import inside a function or a branch leaves nothing in the namespace."""
    imports = (node for node in outline.nodes if isinstance(node, ast.ImportFrom) and "mechproof" in str(node.module))
    return {name.asname or name.name for node in imports for name in node.names if name.name in MAKERS}


def _reads_a_verdict(function: Function) -> bool:
    return any(isinstance(node, ast.Attribute) and node.attr in ("passed", "verdict") for node in ast.walk(function))


def _is_inert(statement: ast.stmt) -> bool:
    match statement:
        case ast.Return(ast.Name() | ast.Lambda()) | ast.Expr(ast.Constant()):
            return True
    return isinstance(statement, Function)


@functools.lru_cache(maxsize=256)
def _variables(function: Function | ast.Lambda) -> set[str]:
    nodes = list(ast.walk(function))
    assigned = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return assigned | {node.arg for node in nodes if isinstance(node, ast.arg)}
