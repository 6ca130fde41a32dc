"""All that a rule can reach besides its arguments, as values that can be compared before and after a call."""

from __future__ import annotations

import contextlib
import contextvars
import functools
import gc
import sys
import types
import warnings
import weakref
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mechproof.models import Mechanism
from mechproof.models.errors import Undecided
from mechproof.models.mechanisms import Step
from mechproof.verify.core.sources import is_installed, is_projects, is_users
from mechproof.verify.usercode.bytecode import names_in
from mechproof.verify.usercode.copying import importer_of
from mechproof.verify.usercode.libraries import is_stand_in, load_early
from mechproof.verify.usercode.parts import ATOMS, CACHED, attributes, contents, file_of, package_of

_RANDOM_MODULES = ("random", "_random", "secrets", "uuid", "numpy.random", "time", "datetime", "_datetime")
_OUTSIDE_WORLD = ("urandom", "getrandom", "getpid", "input")
_CONTAINERS = (list, tuple, set, frozenset, deque)
#: The objects of these parts of Python hold the user's data in their attributes.
_HOLDING_PACKAGES = ("argparse", "optparse", "collections", "queue", "_thread")
_ASK_FOR_RNG = "For a lottery, give the rule a parameter `rng` and draw from that, as in rng.choice(agents)."
WAY_OUT = "Only a rule that always gives the same answer to the same input can be checked."

#: Values, each with the variable that leads to it.
State = list[tuple[str, object]]


class _Inner(NamedTuple):
    """Marks what a library keeps for itself in one of its objects."""

    held: object


class _Remembered(NamedTuple):
    """Marks a result in one of the user's caches."""

    held: object


class Walk:
    """The values that the roots reach now. Raises Undecided at a source of chance, and at an iterator."""

    def __init__(self, roots: Iterable[object], own_packages: set[str], mentioned: Iterable[str] = ()) -> None:
        #: The user's state, and the inner state of libraries. What both can reach is in both.
        self.users: State = []
        self.libraries: State = []
        #: The results in the user's caches that could be changed in place. They are not entered.
        self.remembered: list[tuple[str, object]] = []
        #: The attributes that the user's code names.
        self.mentioned = set(mentioned)
        self._own_packages = own_packages
        self._seen: dict[tuple[int, bool], object] = {}
        self._pending = [("the rule", root, False) for root in roots]
        self._holders: list[tuple[object, dict[str, object]]] = []
        while self._pending:
            while self._pending:
                self._visit(*self._pending.pop())
            # The user's code can set an attribute on an object of any class, such as a logger or another rule.
            for holder, held in self._holders:
                keys = sorted(key for key in self.mentioned.intersection(held) if not _is_cached(holder, key))
                self._pending += [(key, held.pop(key), False) for key in keys]

    def _visit(self, name: str, value: object, is_inner: bool) -> None:
        if isinstance(value, _Remembered):
            self.remembered.append((name, value.held))
            return
        if isinstance(value, _Inner):
            value, is_inner = value.held, True
        elif isinstance(value, types.FunctionType):
            if _is_searched(value, self._own_packages):
                is_inner = False
                self.mentioned.update(key for key in names_in(value.__code__).attributes if not _is_pythons(key))
            else:
                is_inner = is_inner or _is_a_librarys(value)
        state = self.libraries if is_inner else self.users
        if isinstance(value, int | float | str | bytes | types.NoneType) or hasattr(type(value), "denominator"):
            state.append((name, repr(value) if isinstance(value, float) else value))
        elif (id(value), is_inner) not in self._seen:
            self._seen[id(value), is_inner] = value
            _refuse_impure(name, value)
            parts = list(_reachable(name, value, self._own_packages))
            state.append((name, (type(value), sum(not isinstance(part, _Remembered) for _, part in parts))))
            self._pending += [(*part, is_inner) for part in parts]
            held = None if is_inner or isinstance(value, types.ModuleType) else getattr(value, "__dict__", None)
            if isinstance(held, dict | types.MappingProxyType):
                self._holders.append((value, dict(held)))


def _is_cached(holder: object, key: str) -> bool:
    return isinstance(getattr(type(holder), key, None), functools.cached_property)


def _is_pythons(key: str) -> bool:
    """Python fills in some names of these forms when they are first needed, also those of an enumeration."""
    return key[:1] == key[-1:] == "_"


def _results_in(cache: Any) -> list[object]:
    """Those of `functools.cache` or `lru_cache` that are more than numbers. Only the garbage collector lists them."""
    found = [part for part in gc.get_referents(cache) if part is not vars(cache) and not callable(part)]
    _, _, limit, size = cache.cache_info()
    if limit is None:
        found = [result for table in found if type(table) is dict for result in table.values()]
    else:
        # Here the keys and the results are listed one by one, and then the table that leads to them.
        tables = [part for part in found if type(part) is dict]
        found = [part for part in found if size and part is not tables[-1]]
    return [part for part in found if not ATOMS.issuperset(map(type, part if type(part) is tuple else [part]))]


def _is_searched(function: types.FunctionType, own_packages: set[str]) -> bool:
    file = file_of(function)
    return is_projects(file) or (is_users(file) and package_of(function) in own_packages)


def _is_a_librarys(value: object) -> bool:
    """Whether a function, or the wrapper of one, has its home in an installed library."""
    return is_installed(file_of(sys.modules.get(str(getattr(value, "__module__", "")))))


def keeps_state(name: str) -> Undecided:
    return Undecided(
        f"The rule keeps state between calls, in `{name}`, so it may not be deterministic. {WAY_OUT} "
        "Use local variables, or functools.cache for a memo."
    )


def _is_random(module: object) -> bool:
    return any(module == name or str(module).startswith(f"{name}.") for name in _RANDOM_MODULES)


def _draws_on(name: str) -> Undecided:
    return Undecided(
        f"The rule is not deterministic: `{name}` is random, or reads the clock or the system. {WAY_OUT} {_ASK_FOR_RNG}"
    )


def _refuse_impure(name: str, value: object) -> None:
    if isinstance(value, types.ModuleType):
        return
    called = getattr(value, "__name__", "") if isinstance(value, types.BuiltinFunctionType) else ""
    homes = (getattr(value, "__module__", None), type(getattr(value, "__self__", None)).__module__)
    if (any(map(_is_random, homes)) and called != "sleep") or called in _OUTSIDE_WORLD:
        raise _draws_on(name)
    if isinstance(value, Iterator) and not hasattr(value, "write"):
        raise keeps_state(name)


def _is_users_type(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return kind.__module__ not in sys.builtin_module_names and is_users(getattr(module, "__file__", None) or "")


def _reachable(name: str, value: Any, own_packages: set[str]) -> Iterator[tuple[str, object]]:
    if isinstance(value, types.FunctionType):
        if _is_searched(value, own_packages):
            yield from _used_by(value)
            yield from ((f"{value.__name__}.{key}", item) for key, item in vars(value).items())
        yield from ((f"a default of {value.__name__}", item) for item in (value.__defaults__, value.__kwdefaults__))
        cells = zip(value.__code__.co_freevars, value.__closure__ or ())
        yield from ((variable, held) for variable, cell in cells for held in contents(cell))
    elif isinstance(value, types.MethodType | types.BuiltinMethodType):
        yield from ((name, value.__self__), (name, getattr(value, "__func__", None)))
    elif isinstance(value, functools.partial):
        yield from ((name, part) for part in (value.func, value.args, value.keywords))
    elif isinstance(value, Mechanism):
        yield from ((name, part) for part in (*value.steps, value.setting.cost, value.setting.space))
    elif isinstance(value, Step):
        yield name, value.function
    elif isinstance(value, weakref.WeakKeyDictionary):
        return  # The cache of functools.singledispatch.
    elif isinstance(value, Mapping):
        yield from ((name, part) for pair in list(value.items()) for part in pair)
    elif isinstance(value, _CONTAINERS):
        yield from ((name, item) for item in value)
    elif isinstance(value, type):
        if _is_users_type(value):
            is_own = not _is_a_librarys(value) or package_of(value) in own_packages
            for key, item in vars(value).items():
                if callable(item) or key[:1] != "_" or (is_own and not _is_pythons(key)):
                    yield key, item
            yield from ((name, base) for base in value.__bases__)
    elif hasattr(type(value), "tobytes") or isinstance(value, bytearray):
        yield name, bytes(value) if isinstance(value, bytearray) else value.tobytes()
    elif hasattr(type(value), "tolist"):
        yield name, value.tolist()
    elif (
        _is_users_type(type(value))
        or package_of(type(value)) in _HOLDING_PACKAGES
        or isinstance(value, types.SimpleNamespace)
    ):
        yield name, type(value)
        yield from _attributes_of(name, value, own_packages)
    elif isinstance(value, contextvars.ContextVar):
        yield name, value.get(None)
    elif isinstance(value, CACHED):
        yield name, value.__wrapped__
        if not _is_a_librarys(value) or package_of(value) in own_packages:
            yield from ((f"a result of {name}", _Remembered(result)) for result in _results_in(value))
    elif not isinstance(value, types.ModuleType):
        # An object that makes up its attributes would lead on for ever.
        links = ("__wrapped__",) if hasattr(type(value), "__getattr__") else ("__wrapped__", "fget", "func")
        yield from ((name, getattr(value, link, None)) for link in links)


def _attributes_of(name: str, value: object, own_packages: set[str]) -> Iterator[tuple[str, object]]:
    """A library's object, such as a graph, holds the user's data, unless it only wraps a library's function."""
    kind = type(value)
    held = attributes(value)
    cached = {key: held.pop(key) for key in list(held) if _is_cached(value, key)}
    if _is_a_librarys(kind) and package_of(kind) not in own_packages:
        is_function = "__wrapped__" in held and _is_a_librarys(held["__wrapped__"])
        inner = [key for key in held if is_function or (key.startswith("_") and "cache" in key)]
        yield name, _Inner({key: held.pop(key) for key in inner})
    else:
        yield from ((key, _Remembered(result)) for key, result in cached.items())
    yield from held.items()


def _members(module: types.ModuleType, names: Sequence[str]) -> dict[str, object]:
    """Those of the names that it has. A member that a library loads at its first use is loaded now."""
    found = {name: vars(module)[name] for name in names if name in vars(module)}
    if "__getattr__" in vars(module) and is_installed(file_of(module)):
        for name in sorted(set(names).intersection(dir(module)) - found.keys()):
            with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
                found[name] = getattr(module, name)
    return {name: found[name] for name in names if name in found}


def _used_by(function: types.FunctionType) -> Iterator[tuple[str, object]]:
    names = names_in(function.__code__)
    for name in names.assigned:
        raise keeps_state(name)
    scope = {**vars(sys.modules["builtins"]), **function.__globals__}
    found = [(name, scope[name]) for name in names.read if name in scope]
    cells = [held for cell in function.__closure__ or () for held in contents(cell)]
    libraries = [cell for cell in cells if isinstance(cell, types.ModuleType) or is_stand_in(cell)]
    found += [(getattr(library, "__name__", "an array"), library) for library in libraries]
    importer = importer_of(function)
    copies = importer.modules if importer else {}
    for name, members, level in names.imports:
        if _is_random(name) and name != "time":
            raise _draws_on(name)
        # Otherwise the first call, which loads the module, would seem to change what the rule reaches.
        if not level and name not in copies:
            load_early(name, members)
        found.append((name, copies.get(name, sys.modules.get(name))))
    modules = set()
    for name, used in found:
        value = getattr(used, "__wrapped__", used) if is_stand_in(used) else used
        if not isinstance(value, types.ModuleType):
            yield name, value
        elif value not in modules:
            modules.add(value)
            for attribute in names.attributes:
                if _is_random(f"{value.__name__}.{attribute}") and not _is_random(value.__name__):
                    raise _draws_on(f"{name}.{attribute}")
            # The streams and the module table change by themselves.
            if value is not sys:
                found += [(f"{name}.{key}", member) for key, member in _members(value, names.attributes).items()]
