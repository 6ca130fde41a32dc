"""The settings that a claim's code reaches through the functions of installed libraries. No copy holds them."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from types import FunctionType, MethodType, ModuleType

from mechproof.verify.core.sources import is_installed, is_users
from mechproof.verify.usercode.bytecode import names_in, written_by
from mechproof.verify.usercode.parts import ATOMS, CACHED, contents, file_of, package_of

#: A large library reaches thousands of its own functions. The nearest ones are read.
MAX_FUNCTIONS = 200
_MAX_DEPTH = 4
#: A claim runs exact versions of numpy's functions. pytest puts calls to itself in each `assert`, for the message only.
_LEFT_OUT = ("numpy", "mechproof", "pytest", "_pytest")
_CALLED_UNNAMED = ("__init__", "__call__", "__getitem__", "__getattr__")

#: A name for messages, a namespace, and a key in it.
Setting = tuple[str, Mapping[str, object], str]


def settings_behind(roots: Iterable[object], attributes: Iterable[str]) -> list[Setting]:
    """What the libraries' code reads and does not write. What it writes is its own state, such as a cache."""
    search = _Search(roots, attributes)
    search.run()
    return [setting for (_, key), setting in search.settings.items() if key not in search.written]


def state_of(namespace: Mapping[str, object], key: str) -> object:
    return _state(namespace.get(key), _MAX_DEPTH)


def _state(value: object, depth: int) -> object:
    """Plain data by its contents, and anything else by its identity."""
    if type(value) in ATOMS:
        return type(value), (value if value == value else "nan")
    if depth and isinstance(value, dict):
        return [(_state(key, 0), _state(part, depth - 1)) for key, part in dict.items(value)]
    if depth and isinstance(value, list | tuple | set):
        return [_state(part, depth - 1) for part in value]
    if package_of(type(value)) == "numpy" and hasattr(value, "tobytes"):
        return value.tobytes()
    return id(value), value


def _is_a_librarys(value: object) -> bool:
    owner = value if isinstance(value, FunctionType | ModuleType | type) else type(value)
    file = file_of(owner)
    return is_installed(file) and is_users(file) and package_of(owner) not in _LEFT_OUT


class _Search:
    def __init__(self, roots: Iterable[object], attributes: Iterable[str]) -> None:
        self.settings: dict[tuple[int, str], Setting] = {}
        self.written: set[str] = set()
        self._pending, self._attributes = deque(roots), {*attributes, *_CALLED_UNNAMED}
        self._seen: dict[int, object] = {}
        #: Modules, classes and objects, of which only the attributes that some code mentions count.
        self._holders: list[tuple[object, str, Mapping[str, object]]] = []
        self._functions = 0

    def run(self) -> None:
        while self._pending:
            while self._pending:
                self._visit(self._pending.popleft())
            for holder, name, namespace in self._holders:
                for key in sorted(self._attributes.intersection(namespace)):
                    self._add(holder, name, namespace, key)

    def _add(self, holder: object, name: str, namespace: Mapping[str, object], key: str) -> None:
        if (id(holder), key) not in self.settings and (key in _CALLED_UNNAMED or not key.startswith("__")):
            self.settings[id(holder), key] = (f"{name}.{key}", namespace, key)
            self._pending.append(namespace[key])

    def _visit(self, value: object) -> None:
        if type(value) in ATOMS or id(value) in self._seen:
            return
        self._seen[id(value)] = value
        self._pending += _wrapped_by(value)
        if isinstance(value, FunctionType):
            if _is_a_librarys(value) and self._functions < MAX_FUNCTIONS:
                self._read(value)
        elif isinstance(value, ModuleType | type):
            if _is_a_librarys(value):
                self._holders.append((value, value.__name__, vars(value)))
                self._pending += value.__bases__ if isinstance(value, type) else ()
        elif _is_a_librarys(value) or package_of(type(value)) in ("types", "argparse"):
            self._holders.append((value, type(value).__name__, getattr(value, "__dict__", {})))
            self._pending.append(type(value))

    def _read(self, function: FunctionType) -> None:
        self._functions += 1
        names, namespace = names_in(function.__code__), function.__globals__
        self._attributes.update(names.attributes)
        self.written.update(names.assigned, () if function.__name__ == "__init__" else written_by(function.__code__))
        for key in filter(namespace.__contains__, names.read):
            self._add(namespace, str(namespace.get("__name__")), namespace, key)
        package = str(namespace.get("__package__"))
        for name, _, level in names.imports:
            path = ".".join(filter(None, (package.rsplit(".", level - 1)[0], name))) if level else name
            self._pending.append(sys.modules.get(path))
        self._pending += function.__defaults__ or ()
        self._pending += [held for cell in function.__closure__ or () for held in contents(cell)]


def _wrapped_by(value: object) -> Iterator[object]:
    if isinstance(value, MethodType | staticmethod | classmethod):
        yield from (value.__func__, getattr(value, "__self__", None))
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, CACHED):
        yield value.__wrapped__
