"""A digest of all that a result depends on, the same in every process. In doubt two digests differ."""

from __future__ import annotations

import copyreg
import functools
import hashlib
import linecache
import sys
import uuid
from collections.abc import Iterable, Mapping
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from mechproof.verify.core.sources import is_ours
from mechproof.verify.usercode.bytecode import names_in
from mechproof.verify.workers import origins

#: Raise this when a release changes what a stored result means, or mends a wrong verdict on a catalogue rule.
#: Results on a user's own code are reused only by the build that found them, and so need no such care.
REVISION = 1

_ATOMS = (int, float, complex, bool, str, bytes, type(None), type(...))
_CACHED = type(functools.cache(print))
_BOOKKEEPING = {"__builtins__", "__loader__", "__spec__", "__file__", "__cached__", "__path__", "__name__"} | {
    "__module__",
    "__dict__",
    "__weakref__",
    "__slotnames__",
    "_abc_impl",
}
#: With these, a function can reach any name of its module.
_LOOKUPS = {"globals", "eval", "exec"}


def fingerprint(*values: object) -> str:
    """Covers users' code with its source text, and the data that it refers to.

    Of mechproof it covers only the functions that the values hold, so that most upgrades leave it as it is.
    """
    try:
        return _digest([REVISION, *values], {})
    except Exception:
        return uuid.uuid4().hex


def _digest(values: list[object], seen: dict[int, tuple[int, object]]) -> str:
    digest = hashlib.sha256()
    pending = values[::-1]
    while pending:
        value = pending.pop()
        if type(value) in _ATOMS:
            label = hex(value) if type(value) is int else ascii(value)
        elif type(value) is set or type(value) is frozenset:
            label = f"set {sorted(_digest([member], dict(seen)) for member in value)}"
        elif id(value) in seen:
            label = f"again {seen[id(value)][0]}"
        else:
            # Equal tuples and code are shared or not as the compiler likes, and they cannot form a cycle alone.
            if type(value) not in (tuple, CodeType):
                seen[id(value)] = (len(seen), value)
            parts = list(_parts(value))
            label = f"{type(value).__qualname__} {len(parts)}"
            pending += parts[::-1]
        digest.update(f"{label}\n".encode())
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterable[object]:
    if type(value) in (tuple, list):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if isinstance(value, CodeType):
        signature = (value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames, value.co_freevars)
        return value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, signature
    if isinstance(value, CellType):
        return () if value == CellType() else (value.cell_contents,)
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, ModuleType):
        if origins.is_loose_module(value):
            return _source_digest(vars(value).get("__file__") or ""), _members(vars(value))
        return _by_name(value.__name__, "")
    if isinstance(value, type):
        module = sys.modules.get(value.__module__)
        if module is None or origins.is_loose_module(module) or "<locals>" in value.__qualname__:
            return value.__qualname__, value.__bases__, _members(vars(value))
        return _by_name(value.__module__, value.__qualname__)
    if isinstance(value, _CACHED | staticmethod | classmethod):
        return (value.__wrapped__,)
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, functools.cached_property):
        return (value.func,)
    if isinstance(value, BuiltinFunctionType):
        return value.__qualname__, value.__self__
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return type(value), reduced
    return *reduced[:3], *(list(items or ()) for items in reduced[3:5])


def _function_parts(function: FunctionType) -> list[object]:
    file = function.__code__.co_filename
    parts = [function.__qualname__, function.__defaults__, function.__kwdefaults__, function.__closure__]
    if is_ours(file):
        return [*parts, function.__code__]
    # The catalogue counts as a user's code.
    if not (
        origins.home_of(file) or origins.is_loose(file) or origins.is_loose_module(sys.modules.get(function.__module__))
    ):
        return [*parts, function.__code__.co_firstlineno, *_by_name(function.__module__, "")]
    names = sorted(names_in(function.__code__).read)
    scope = function.__globals__
    used = _members(scope) if _LOOKUPS.intersection(names) else {name: scope[name] for name in names if name in scope}
    return [*parts, function.__code__, _source_digest(file), vars(function), used, origins.late_imports(function)]


def _members(namespace: Mapping[str, object]) -> dict[str, object]:
    return {name: member for name, member in namespace.items() if name not in _BOOKKEEPING}


def _by_name(module: str, name: str) -> tuple[str, str, str | None]:
    return module, name, origins.library_digest(module)


def _source_digest(file: str) -> str:
    linecache.checkcache(file)
    return hashlib.sha256("".join(linecache.getlines(file)).encode()).hexdigest()
