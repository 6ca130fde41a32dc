"""A record of all that some objects can reach, as it is at one moment."""

from __future__ import annotations

import types
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from mechproof.verify.core.sources import is_ours
from mechproof.verify.usercode.bytecode import names_in
from mechproof.verify.usercode.libraries import would_round
from mechproof.verify.usercode.parts import ATOMS, CACHED, Kind, Parts, builtins_of, contents, file_of, package_of
from mechproof.verify.usercode.reader import Reader

_CONTAINER_PACKAGES = ("builtins", "collections", "functools", "types", "argparse", "weakref")
#: The objects of other libraries are recorded only where code is known to use them. Some reach a whole application.
_DATA_PACKAGES = (*_CONTAINER_PACKAGES, "array", "numpy")


@dataclass
class Entry:
    value: object
    #: The variable that leads to it, for messages.
    name: str
    parts: Parts

    def inner(self) -> list[object]:
        return [part for part in self.parts.all() if type(part) not in ATOMS]

    def builtins_read(self) -> list[str]:
        """The global names that a user's function reads and its module does not define."""
        if self.parts.kind is not Kind.FUNCTION or not isinstance(self.value, types.FunctionType):
            return []
        return [name for name in names_in(self.value.__code__).read if name not in self.parts.named]

    def has_floats(self) -> bool:
        function = self.value if self.parts.kind is Kind.FUNCTION else None
        constants = names_in(function.__code__).constants if isinstance(function, types.FunctionType) else ()
        return float in map(type, (*constants, *self.parts.all()))

    def floor_divides(self) -> bool:
        function = self.value if self.parts.kind is Kind.FUNCTION else None
        return isinstance(function, types.FunctionType) and names_in(function.__code__).floor_divides

    def labelled(self) -> Iterator[tuple[str, object]]:
        """Each part, with the variable that leads to it."""
        items, named = self.parts.items, self.parts.named
        if isinstance(self.value, types.FunctionType) and self.parts.kind is not Kind.KEPT:
            default = f"a default of {self.value.__name__}"
            yield from zip((self.name, default, default, *self.value.__code__.co_freevars, self.name), items)
            yield from named.items()
        else:
            is_field = is_ours(file_of(type(self.value)))
            owner = self.value.__name__ if isinstance(self.value, type) else self.name
            yield from ((self.name, item) for item in items)
            yield from ((name if is_field else f"{owner}.{name}", part) for name, part in named.items())
        yield from self.parts.imported.items()


class Record:
    """The parts of every object that the roots reach, by the object's id."""

    def __init__(self, roots: Iterable[tuple[str, object]], reader: Reader | None = None) -> None:
        self.entries: dict[int, Entry] = {}
        self.reader = reader or Reader()
        self._add(roots)

    def _add(self, roots: Iterable[tuple[str, object]], *, is_guess: bool = False) -> None:
        pending = list(roots)
        while pending:
            self._walk(pending, is_guess)
            # Only now is it known which attributes of modules the code mentions.
            for entry in list(self.entries.values()):
                if isinstance(entry.value, types.ModuleType):
                    if is_guess and entry.parts.kind is Kind.MODULE:
                        pending += self._remember(vars(entry.value))
                    known, entry.parts = entry.parts.named, self.reader.parts(entry.value)
                    pending += entry.labelled() if entry.parts.named.keys() != known.keys() else ()

    def _walk(self, pending: list[tuple[str, object]], is_guess: bool) -> None:
        while pending:
            name, value = pending.pop()
            if type(value) in ATOMS or id(value) in self.entries or (is_guess and self._is_foreign(value)):
                continue
            entry = self.entries[id(value)] = Entry(value, name, self.reader.parts(value))
            if entry.parts.kind is Kind.INSTANCE and is_ours(file_of(type(value))):
                functions = [part for part in entry.inner() if isinstance(part, types.FunctionType)]
                self.reader.packages.update(map(package_of, functions))
            if entry.inner():
                pending += reversed(list(entry.labelled()))

    def _is_foreign(self, value: object) -> bool:
        kind = type(value)
        is_data = isinstance(value, type) or package_of(kind) in (*_DATA_PACKAGES, "mechproof")
        return not (is_data or self.reader.is_own(kind))

    def _remember(self, namespace: dict[str, object]) -> list[tuple[str, object]]:
        if id(namespace) in self.reader.earlier:
            return []
        earlier = self.reader.earlier[id(namespace)] = dict(namespace)
        return [(name, value) for name, value in earlier.items() if not name.startswith(("__", "@"))]

    def reached(self, *roots: object) -> list[Entry]:
        """The entries that the roots lead to, in an order that depends only on how they are linked."""
        found: dict[int, Entry] = {}
        pending = [root for root in roots if type(root) not in ATOMS]
        while pending:
            key = id(pending.pop())
            if key not in found:
                found[key] = self.entries[key]
                pending += found[key].inner()
        return list(found.values())

    @property
    def attributes(self) -> set[str] | None:
        """Those that the code mentions; None if it may reach any."""
        return None if self.reader.computes_names else self.reader.attributes

    def would_round(self, entry: Entry) -> bool:
        return would_round(entry.value, self.attributes)

    def to_replace(self, entries: list[Entry]) -> set[int]:
        """The ids of what gets an exact version. `Fraction` needs one only where its result can meet a float."""
        found = {id(entry.value) for entry in entries if self.would_round(entry)}
        has_floats = not self.reader.attributes.isdisjoint(("exp", "log")) or any(map(Entry.has_floats, entries))
        if has_floats and any(entry.value is Fraction for entry in entries):
            found.add(id(Fraction))
        return found

    def is_a_librarys_object(self, entry: Entry) -> bool:
        kind = type(entry.value)
        is_container = package_of(kind) in (*_CONTAINER_PACKAGES, "mechproof") or self.reader.is_own(kind)
        return entry.parts.kind is Kind.REDUCED and not is_container

    def settings(self) -> Iterator[object]:
        """The results of cached getters, and the attributes that the code names in its own objects and in libraries."""
        for entry in self.entries.values():
            value, parts = entry.value, entry.parts
            is_library = isinstance(value, types.ModuleType) and parts.kind is Kind.KEPT
            if isinstance(value, CACHED) and parts.kind is Kind.MADE:
                yield parts.items[1:]
            elif is_library or (parts.kind in (Kind.INSTANCE, Kind.REDUCED) and self.reader.is_own(type(value))):
                yield from (pair for pair in parts.named.items() if pair[0] in self.reader.attributes)

    def undefined(self, root: object) -> list[tuple[Entry, str]]:
        """The functions and closure cells that mention a name which has no value yet, each with that name."""
        missing = []
        for entry in self.reached(root):
            value, parts = entry.value, entry.parts
            if parts.kind is Kind.CELL and not parts.items:
                missing.append((entry, entry.name))
            elif parts.kind is Kind.FUNCTION and isinstance(value, types.FunctionType):
                missing += [(entry, name) for name in entry.builtins_read() if name not in builtins_of(value)]
        return missing

    def remember_namespaces(self, root: object) -> None:
        """Record the whole modules, since a helper that is yet to be defined may read anything in them."""
        functions = [entry.value for entry in self.reached(root) if entry.parts.kind is Kind.FUNCTION]
        namespaces = [function.__globals__ for function in functions if isinstance(function, types.FunctionType)]
        self._add([pair for namespace in namespaces for pair in self._remember(namespace)], is_guess=True)

    def define(self, missing: list[tuple[Entry, str]]) -> bool:
        """Take in those of the names that have a value by now, and say whether there were any."""
        found = False
        for entry, name in missing:
            if isinstance(entry.value, types.CellType) and contents(entry.value):
                entry.parts.items = contents(entry.value)
            elif isinstance(entry.value, types.FunctionType) and name in entry.value.__globals__:
                entry.parts.named[name] = entry.value.__globals__[name]
            else:
                continue
            found = True
        return found

    def fill_in(self, root: object) -> None:
        """Record whatever the root leads to that has no entry yet."""
        seen: set[int] = set()
        pending = [("", root)]
        while pending:
            name, value = pending.pop()
            if type(value) not in ATOMS and id(value) not in seen:
                seen.add(id(value))
                if id(value) not in self.entries:
                    self._add([(name, value)])
                    seen, pending = set(), [("", root)]
                else:
                    pending += self.entries[id(value)].labelled()


def outlines(entries: list[Entry]) -> list[tuple[object, ...]]:
    """One for each entry. Two lists of outlines are equal only if the objects hold the same, and are linked alike."""
    places = {id(entry.value): place for place, entry in enumerate(entries)}
    return [
        (
            entry.parts.kind,
            id(entry.value) if entry.parts.kind in (Kind.KEPT, Kind.WRAPPER) else None,
            getattr(entry.value, "__name__", None) if entry.parts.kind in (Kind.CLASS, Kind.FUNCTION) else None,
            (*entry.parts.named, *entry.parts.imported),
            [type(part) for part in entry.parts.all()],
            [part if type(part) in ATOMS else places[id(part)] for part in entry.parts.all()],
        )
        for entry in entries
    ]
