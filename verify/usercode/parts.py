"""What one object consists of, and where it comes from."""

from __future__ import annotations

import contextlib
import functools
import sys
import types
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import Any

from mechproof.models import Mechanism
from mechproof.models.numbers import Exact
from mechproof.models.surds import Surd
from mechproof.verify.core.sources import is_installed

#: Values that hold nothing that could change.
ATOMS = frozenset(
    {types.NoneType, bool, int, float, complex, str, bytes, range, Fraction, Exact, Decimal, Surd, types.CodeType}
)
CACHED = type(functools.cache(print))
#: These describe a class, and a copy shares them.
CLASS_LAYOUT = ("__module__", "__slots__", "__orig_bases__", "__parameters__", "__annotations__", "__type_params__")


class Kind(Enum):
    #: No copy can be made, so it can only be watched for changes.
    KEPT = auto()
    #: Made by calling the first item with the others.
    MADE = auto()
    COLLECTION = auto()
    DICT = auto()
    CELL = auto()
    FUNCTION = auto()
    #: A function of a library or of ours. Only what it closes over can be a user's.
    WRAPPER = auto()
    CACHE = auto()
    MODULE = auto()
    CLASS = auto()
    INSTANCE = auto()
    #: Described by its own `__reduce__`, as for `copy.deepcopy`.
    REDUCED = auto()


@dataclass
class Parts:
    kind: Kind
    items: list[object] = field(default_factory=list)
    #: Attributes, or the globals that a function reads.
    named: dict[str, object] = field(default_factory=dict)
    #: The user's modules that the import statements in a function bring in.
    imported: dict[str, object] = field(default_factory=dict)
    is_mutable: bool = True

    def all(self) -> list[object]:
        return [*self.items, *self.named.values(), *self.imported.values()]


@dataclass(frozen=True)
class Untouched:
    """A copy of a rule that still rounds as its author's code does. Later copies leave it alone."""

    rule: Mechanism


def file_of(value: object) -> str:
    """Where a function, a class or a module is defined; empty for a prompt or a notebook."""
    if isinstance(value, types.FunctionType):
        file, home = value.__code__.co_filename, str(value.__globals__.get("__file__"))
        # Code that a library generates, as networkx does at a function's first call, has no file of its own.
        return home if file.startswith("<") and is_installed(home) else file
    module = sys.modules.get(value.__module__) if isinstance(value, type) else value
    members = vars(module) if isinstance(module, types.ModuleType) else {}
    if members.get("__name__") in sys.builtin_module_names:
        return "<frozen built-in>"
    return str(members.get("__file__") or next(iter(members.get("__path__") or ()), ""))


def package_of(value: object) -> str:
    name = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", "")
    return str(name).partition(".")[0]


def builtins_of(function: types.FunctionType) -> dict[str, Any]:
    known: dict[str, Any] = getattr(function, "__builtins__")  # noqa: B009 - not every mypy knows it
    return known


def can_be_closed(value: object) -> bool:
    return hasattr(type(value), "close")


def contents(cell: types.CellType) -> list[object]:
    try:
        return [cell.cell_contents]
    except ValueError:
        return []


def slots(kind: type) -> dict[str, types.MemberDescriptorType]:
    members = (pair for base in kind.__mro__[::-1] if "__slots__" in vars(base) for pair in vars(base).items())
    return {name: member for name, member in members if type(member) is types.MemberDescriptorType}


def attributes(value: object) -> dict[str, object]:
    named: dict[str, object] = {}
    with contextlib.suppress(AttributeError):
        named |= value.__dict__
    for name, slot in slots(type(value)).items():
        with contextlib.suppress(AttributeError):
            named[name] = slot.__get__(value)
    return named
