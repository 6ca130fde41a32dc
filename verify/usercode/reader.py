"""Taking one object apart: what it holds at this moment, and how it could be put together again."""

from __future__ import annotations

import abc
import argparse
import contextlib
import contextvars
import copy
import copyreg
import gc
import importlib.util
import inspect
import io
import sys
import types
import weakref
from collections.abc import Callable, Collection, Iterator, Mapping
from enum import Enum
from typing import Any, Generic

from mechproof.verify.core.jobs import Job
from mechproof.verify.core.sources import is_installed, is_ours, is_users, users_frames
from mechproof.verify.usercode.bytecode import IMPORTERS, Import, names_in
from mechproof.verify.usercode.parts import (
    ATOMS,
    CACHED,
    CLASS_LAYOUT,
    Kind,
    Parts,
    Untouched,
    attributes,
    builtins_of,
    can_be_closed,
    contents,
    file_of,
    package_of,
)

#: Python fills these in by itself.
_CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "_abc_impl"}
_PLAIN_HOOKS = (object, Generic)
#: The flag that every class written in Python has.
_HEAP_TYPE = 1 << 9


class Reader:
    """Takes objects apart. It enters the user's code, and installed packages only if a rule comes from them."""

    def __init__(self) -> None:
        self.packages = {"mechproof"}
        #: Namespaces as they were at an earlier moment, by the id of the real one.
        self.earlier: dict[int, dict[str, object]] = {}
        #: The attributes that any code read so far mentions, and whether it may reach others too.
        self.attributes: set[str] = set()
        self.computes_names = False
        #: The texts in that code, any of which may name a module.
        self.texts: set[str] = set()
        #: If that code looks modules up by name: the user's modules at the time, and whether each was still running.
        self.modules: dict[str, bool] | None = None
        #: The objects that count as they were at an earlier moment, by their ids.
        self.pinned: dict[int, Parts] = {}

    def afresh(self) -> Reader:
        """A reader that looks at the same things, as they are now."""
        reader = copy.copy(self)
        reader.earlier, reader.attributes, reader.texts = {}, set(self.attributes), set(self.texts)
        return reader

    def is_own(self, value: object) -> bool:
        file = file_of(value)
        if isinstance(value, type) and not value.__flags__ & _HEAP_TYPE:
            return False
        if isinstance(value, types.ModuleType) and package_of(value) == "mechproof":
            return False
        return is_users(file) and (not is_installed(file) or package_of(value) in self.packages)

    def parts(self, value: object) -> Parts:
        kind = type(value)
        if id(value) in self.pinned:
            return self.pinned[id(value)]
        if isinstance(value, list | set) and kind in (list, set):
            return Parts(Kind.COLLECTION, list(value))
        if isinstance(value, tuple | frozenset) and kind in (tuple, frozenset):
            return Parts(Kind.COLLECTION, list(value), is_mutable=False)
        if isinstance(value, dict) and kind is dict:
            return Parts(Kind.DICT, [*value, *value.values()])
        match value:
            case types.CellType():
                return Parts(Kind.CELL, contents(value))
            case types.FunctionType():
                return self._function(value)
            case types.ModuleType():
                return self._module(value)
            case type():
                return self._class(value)
            case types.MethodType():
                return _made(kind, value.__func__, value.__self__)
            case staticmethod() | classmethod():
                return _made(kind, value.__func__)
            case property():
                return _made(kind, value.fget, value.fset, value.fdel)
            case types.MappingProxyType():
                return _made(kind, dict(value))
        if isinstance(value, CACHED) and (settings := self._settings_in(value)):
            return _made(_giving, *settings)
        if isinstance(value, CACHED):
            return Parts(Kind.CACHE, named=dict(vars(value)), is_mutable=False)
        if (kind.__module__, kind.__name__) == ("numpy", "vectorize"):
            held = vars(value)
            return _made(kind, held["pyfunc"], held["otypes"], None, held["excluded"], held["cache"], held["signature"])
        return self._instance(value)

    def _settings_in(self, cache: Any) -> list[object]:
        """The object that a cached getter has handed out, if any. It may have been changed since."""
        getter = cache.__wrapped__
        if not (type(getter) is types.FunctionType and self.is_own(getter) and cache.cache_info().currsize):
            return []
        if inspect.signature(getter, follow_wrapped=False).parameters:
            return []
        held = cache()
        # The copy can open a connection of its own.
        if any(map(can_be_closed, (held.values() if type(held) is dict else attributes(held).values()))):
            return []
        is_changeable = isinstance(held, dict | list | set | types.SimpleNamespace | argparse.Namespace)
        return [held] if is_changeable or self.is_own(type(held)) else []

    def _namespace(self, namespace: dict[str, object]) -> Mapping[str, object]:
        return namespace | self.earlier[id(namespace)] if id(namespace) in self.earlier else namespace

    def _function(self, function: types.FunctionType) -> Parts:
        cells = function.__closure__ or ()
        if function is importlib.import_module:
            return Parts(Kind.KEPT, imported={"sys": self._table_of_modules()})
        if not self.is_own(function):
            home = sys.modules.get(function.__module__)
            if getattr(home, function.__qualname__, None) is function and not self.is_own(home):
                return Parts(Kind.KEPT)
            held = [next(iter(contents(cell)), None) for cell in cells]
            items = [function.__code__, function.__defaults__, None, *held]
            return Parts(Kind.WRAPPER, items, dict(vars(function)), is_mutable=False)
        names, namespace = names_in(function.__code__), self._namespace(function.__globals__)
        self.attributes.update(names.attributes)
        self.texts.update(constant for constant in names.constants if type(constant) is str)
        self.texts.update(text for text in map(namespace.get, names.read) if type(text) is str)
        self.computes_names |= names.are_computed
        read = _public(namespace) if {"globals", "eval", "exec"} & {*names.read} else names.read
        imported = {name: module for each in names.imports for name, module in self._imported(each, function).items()}
        mentioned = {*names.read, *names.attributes}
        imports_sys = any(each.name == "sys" for each in names.imports)
        has_sys = imports_sys or any(namespace.get(name) is sys for name in names.read)
        if mentioned.intersection(IMPORTERS) or (has_sys and "modules" in mentioned):
            imported["sys"] = self._table_of_modules()
        return Parts(
            Kind.FUNCTION,
            [function.__code__, function.__defaults__, function.__kwdefaults__, *cells, vars(function)],
            {name: namespace[name] for name in read if name in namespace},
            imported,
        )

    def _imported(self, statement: Import, function: types.FunctionType) -> dict[str, object]:
        # An import that fails here fails in the rule too, and is reported there.
        with contextlib.suppress(Exception, SystemExit), contextlib.redirect_stdout(sys.stderr):
            home = function.__globals__.get("__package__")
            path = importlib.util.resolve_name("." * statement.level + statement.name, home).split(".")
            spec = None if path[0] in sys.modules else importlib.util.find_spec(path[0])
            if self.is_own(
                importlib.util.module_from_spec(spec) if spec and _is_source(spec) else sys.modules[path[0]]
            ):
                load = builtins_of(function)["__import__"]
                top = load(".".join(path), function.__globals__, None, (), 0)
                return {path[0]: top, ".".join(path): load(".".join(path), None, None, statement.members or ("_",), 0)}
        return {}

    def _module(self, module: types.ModuleType) -> Parts:
        namespace = self._namespace(vars(module))
        if self.is_own(module):
            is_whole = self.computes_names or "__getattr__" in namespace
            names = _public(namespace) if is_whole else sorted(namespace.keys() & self.attributes)
            return Parts(Kind.MODULE, named={name: namespace[name] for name in names})
        if module is sys and self.modules is not None:
            return Parts(Kind.KEPT, named=self._found_by_name())
        if package_of(module) in ("sys", "mechproof"):
            return Parts(Kind.KEPT)
        names = sorted(namespace.keys() & self.attributes)
        settings = [name for name in names if type(namespace[name]) in (*ATOMS, list, dict) and name[0] != "_"]
        return Parts(Kind.KEPT, named={name: namespace[name] for name in settings})

    def _table_of_modules(self) -> types.ModuleType:
        """Note that the code may reach any module. What it can find there counts as a part of `sys`."""
        if self.modules is None:
            running = {
                frame.f_globals.get("__name__") for frame in users_frames() if frame.f_code.co_name == "<module>"
            }
            loaded = [(name, each) for name, each in list(sys.modules.items()) if type(each) is types.ModuleType]
            self.modules = {name: name in running for name, module in loaded if self.is_own(module)}
        return sys

    def _found_by_name(self) -> dict[str, object]:
        """What code can reach in the user's modules through the table of modules, which holds no copies."""
        found: dict[str, object] = {}
        mentioned = self.attributes | self.texts
        for name, is_running in (self.modules or {}).items():
            is_named = name in self.texts
            # The file that makes the claim goes on to define names, and is not imported by a computed name.
            if name in sys.modules and (is_named or not is_running):
                namespace = vars(sys.modules[name])
                is_whole = self.computes_names and is_named and not is_running
                keys = [key for key in _public(namespace) if is_whole or key in mentioned]
                found |= {f"modules[{name!r}].{key}": namespace[key] for key in keys}
        return found

    def _class(self, kind: type) -> Parts:
        if not self.is_own(kind):
            return Parts(Kind.KEPT)
        members = {
            name: member
            for name, member in vars(kind).items()
            if name not in (*_CLASS_BOOKKEEPING, *CLASS_LAYOUT)
            and type(member) is not types.MemberDescriptorType
            and not (issubclass(kind, Enum) and name[0] == name[-1] == "_" and not callable(member))
        }
        # Making a class runs its metaclass and the hooks of its bases, with effects that nobody asked for.
        has_hook = any("__init_subclass__" in vars(base) for base in kind.__mro__[1:] if base not in _PLAIN_HOOKS)
        registered = _registered_with(kind)
        if type(kind) in (type, abc.ABCMeta) and not has_hook and not registered:
            return Parts(Kind.CLASS, list(kind.__bases__), members)
        return Parts(Kind.KEPT, [*kind.__bases__, type(kind), *registered], members)

    def _instance(self, value: object) -> Parts:
        kind = type(value)
        is_own, is_mechproofs = self.is_own(kind), is_ours(file_of(kind))
        if isinstance(value, Job | Untouched | Iterator | io.IOBase | types.MemberDescriptorType) and not is_own:
            return Parts(Kind.KEPT)
        if isinstance(value, Enum):
            # A Flag remembers its complement there.
            named = {name: part for name, part in attributes(value).items() if name != "_inverted_"}
            return Parts(Kind.KEPT, [kind], named) if is_own else Parts(Kind.KEPT)
        if hasattr(kind, "__del__"):
            return Parts(Kind.KEPT, [kind], attributes(value) if is_own else {})
        if (is_own or is_mechproofs) and _is_plain(kind):
            named = attributes(value)
            is_frozen = not named or getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
            return Parts(Kind.INSTANCE, [kind], named, is_mutable=is_own or not is_frozen)
        return _reduced(value, is_own) or Parts(Kind.KEPT, _visible(value), attributes(value))


def _registered_with(kind: type) -> list[object]:
    """The classes that count as its subclasses by `register`, which a copy would forget. No public call lists them."""
    references = vars(abc)["_get_dump"](kind)[0] if "_abc_impl" in vars(kind) else ()
    return sorted((reference() for reference in references), key=id)


def _is_source(spec: importlib.machinery.ModuleSpec) -> bool:
    return spec.origin is None or spec.origin.endswith(".py")


def _public(namespace: Mapping[str, object]) -> list[str]:
    return [name for name in namespace if not name.startswith(("__", "@")) or name == "__getattr__"]


def _made(maker: Callable[..., object], *arguments: object) -> Parts:
    return Parts(Kind.MADE, [maker, *arguments], is_mutable=False)


def _giving(held: object) -> Callable[[], object]:
    return lambda: held


def _is_plain(kind: type) -> bool:
    """Whether its instances consist of their attributes alone."""
    try:
        object.__new__(kind)
    except TypeError:
        return False
    return True


def _reduced(value: object, is_own: bool) -> Parts | None:
    if isinstance(value, weakref.WeakKeyDictionary | weakref.WeakValueDictionary):
        return Parts(Kind.REDUCED, [type(value), (), None, [], list(value.items())])
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        return None
    if isinstance(reduced, str):
        return Parts(Kind.KEPT, _functions_in(value))
    maker, arguments = reduced[:2]
    state, items, pairs = (*reduced[2:], None, None, None)[:3]
    # A library's object with nothing in it is a sentinel, which is compared by identity.
    if not is_own and len(arguments) == 1 and arguments[0] is type(value) and state is items is pairs is None:
        return None
    # Some bases, such as Counter, leave out the attributes of a subclass.
    named = {name: part for name, part in attributes(value).items() if not can_be_closed(part)} if is_own else {}
    return Parts(Kind.REDUCED, [maker, arguments, state, list(items or ()), list(pairs or ())], named)


def _visible(value: object) -> list[object]:
    """What can be seen of an object that does not describe itself."""
    if isinstance(value, weakref.ref):
        return [value()]
    if isinstance(value, contextvars.ContextVar):
        with contextlib.suppress(LookupError):
            return [value.get()]
    return list(value) if isinstance(value, Collection) else _functions_in(value)


def _functions_in(value: object) -> list[object]:
    """Those that a compiled wrapper holds, such as the result of `functools.cmp_to_key`."""
    return [part for part in gc.get_referents(value) if isinstance(part, types.FunctionType)]
