"""Names and their values, and the functions that the followed code defines itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import FunctionType

from mechproof.verify.engines.ranks.following.paths import Obstacle, Path
from mechproof.verify.symbolic.rewriting import Definition
from mechproof.verify.usercode.parts import builtins_of


class Unreadable:
    """Stands for whatever a name held at the end of the last round of a loop of unknown length."""


@dataclass(eq=False)
class Frame:
    #: The function of Python's in whose source this frame lies. It has the global and the enclosed names.
    home: FunctionType
    parent: Frame | None
    #: The only path that may bind names here.
    owner: Path
    local_names: set[str]
    values: dict[str, object] = field(default_factory=dict)

    def inner(self, owner: Path, local_names: set[str]) -> Frame:
        return Frame(self.home, self, owner, local_names)

    @property
    def builtins(self) -> Mapping[str, object]:
        known: Mapping[str, object] = builtins_of(self.home)
        return known

    def holder_of(self, name: str) -> Frame:
        return self if name in self.local_names or not self.parent else self.parent.holder_of(name)

    def look_up(self, name: str) -> object:
        if name in self.local_names:
            if name not in self.values or isinstance(self.values[name], Unreadable):
                raise Obstacle(f"`{name}`, which has no value here, or one from a loop of unknown length")
            return self.values[name]
        if self.parent:
            return self.parent.look_up(name)
        cells = dict(zip(self.home.__code__.co_freevars, self.home.__closure__ or ()))
        try:
            if name.startswith("__"):
                raise KeyError(name)  # Within a class, Python would look for another name.
            if name in cells:
                return cells[name].cell_contents
            return self.home.__globals__[name] if name in self.home.__globals__ else self.builtins[name]
        except (KeyError, ValueError):
            raise Obstacle(f"the name `{name}`") from None


@dataclass(frozen=True, eq=False)
class Closure:
    definition: Definition
    #: The frame around it, or for a function of Python's that function.
    outside: Frame | FunctionType
    defaults: Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Method:
    """A method of a sequence, with the sequence filled in."""

    model: Callable[..., object]
    sequence: object


class Returned(Exception):
    def __init__(self, value: object) -> None:
        self.value = value


class Break(Exception):
    pass


class Continue(Exception):
    pass
