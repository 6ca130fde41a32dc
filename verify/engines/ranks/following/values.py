"""What a followed rule computes with, besides ordinary Python values: unknown numbers, truths and sequences."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple, TypeVar, cast

from mechproof.models.numbers import Exact, exact, rational
from mechproof.models.surds import Surd
from mechproof.verify.engines.ranks.arithmetic import times
from mechproof.verify.engines.ranks.following.near_ties import snapped
from mechproof.verify.engines.ranks.following.paths import Obstacle, Path, Paths
from mechproof.verify.engines.ranks.statistics import GROUPS, ONE, ZERO, Op
from mechproof.verify.smt.terms import FALSE, TRUE, Term, applied, equal, ite, number
from mechproof.verify.smt.walks import substitute

T = TypeVar("T")


class Type(IntEnum):
    """Arithmetic on two types gives the later one."""

    INT = 0
    FRACTION = 1
    FLOAT = 2
    EXACT = 3
    SURD = 4


@dataclass(frozen=True)
class Num:
    #: The value in exact arithmetic.
    term: Term
    type: Type
    #: How often Python has rounded this float. Once does no harm: equal fractions round alike, whole ones not at all.
    roundings: int = 0
    #: Names the operations that gave a rounded float.
    history: Term = ZERO
    #: After a choice between an exact number and one of a plainer type: the type of that one.
    may_be: Type | None = None

    @property
    def plainest(self) -> Type:
        return self.type if self.may_be is None else self.may_be

    @property
    def error(self) -> Term:
        return applied(Op.UNKNOWN, self.term, self.history) if self.roundings else ZERO


@dataclass(frozen=True)
class Truth:
    formula: Term


@dataclass(frozen=True)
class Index:
    """An index into the agents, groups or free candidates, kept as the member and the place that it points at."""

    domain: Term
    member: Term
    place: Term
    #: Then the member and the place are negated as well, as in the key `(distance, -index)`.
    is_negated: bool = False


class Item(NamedTuple):
    guard: Term
    #: Items come in the lexicographic order of these.
    order: tuple[Term, ...]
    value: object


class Part(NamedTuple):
    """The items that each member of a domain gives, in terms of its `value` and `place`. Or, once, fixed items."""

    items: tuple[Item, ...]
    domain: Term | None = None
    value: Term = ZERO
    place: Term = ZERO


@dataclass(frozen=True)
class Stream:
    """A tuple of unknown length."""

    parts: tuple[Part, ...]
    #: For a slice, the ranks from which and up to which it runs.
    window: tuple[Term, Term] | None = None
    #: For each of these positions, one member that stands there is left out. There is then one part, of one item.
    removed: tuple[Term, ...] = ()


class Range(Stream):
    """A range of unknown length. One can go through it, but it has none of a tuple's operators."""


Content = tuple[object, ...] | Stream


@dataclass(eq=False)
class List:
    content: Content | None
    #: The only path that may change it.
    owner: Path | None


@dataclass(frozen=True, eq=False)
class Array:
    """One of numpy's, with one dimension."""

    content: Content


@dataclass(eq=False)
class Generator:
    """Any iterator. It is worked out when it is used, and can be used once."""

    produce: Callable[[], Content] | None
    owner: Path


@dataclass(frozen=True)
class Record:
    """An `Instance` or an `Outcome`."""

    kind: type
    fields: Mapping[str, object]


class Unlike(Obstacle):
    """Values that cannot be joined into one."""


_TYPES: dict[type, Type] = {
    bool: Type.INT,
    int: Type.INT,
    Fraction: Type.FRACTION,
    float: Type.FLOAT,
    Exact: Type.EXACT,
}


def is_number(value: object) -> bool:
    return isinstance(value, Num | Truth | Surd) or (type(value) in _TYPES and not is_infinite(value))


def is_truth(value: object) -> bool:
    return isinstance(value, Truth | bool)


def is_infinite(value: object) -> bool:
    return type(value) is float and not math.isfinite(value)


def is_known(value: object) -> bool:
    """Whether this is an ordinary Python value."""
    if type(value) is tuple:
        return all(map(is_known, value))
    return not type(value).__module__.startswith(__package__)


def as_num(value: object) -> Num:
    if isinstance(value, Num):
        return value
    if isinstance(value, Truth):
        return Num(ite(value.formula, ONE, ZERO), Type.INT)
    if isinstance(value, Surd):
        return Num(times(ONE, value), Type.SURD)
    if not is_number(value):
        raise Obstacle(f"{described(value)} where a number is due")
    meant = rational(value)
    return Num(number(meant), _TYPES[type(value)], int(isinstance(value, float) and Fraction(value) != meant))


def described(value: object) -> str:
    kinds = {Num: "a number", Truth: "a truth value", Stream: "a tuple", List: "a list", Generator: "an iterator"}
    kinds |= {Range: "a range", Index: "an index", Array: "an array"}
    return kinds.get(type(value)) or (repr(value) if is_infinite(value) else f"a value of type {type(value).__name__}")


def made(term: Term, kind: Type) -> object:
    """A number without rounding; an ordinary one if it is a constant."""
    if term.constant is None or kind in (Type.FLOAT, Type.SURD):
        return Num(term, kind)
    return (
        int(term.constant)
        if kind is Type.INT
        else Fraction(term.constant)
        if kind is Type.FRACTION
        else exact(term.constant)
    )


def truth(formula: Term) -> Truth | bool:
    return formula is TRUE if formula in (TRUE, FALSE) else Truth(formula)


def held(value: List) -> Content:
    if value.content is None:
        raise Obstacle("a list that is read while it is being sorted or added to")
    return value.content


def renamed(value: T, names: Mapping[Term, Term]) -> T:
    """A value of a stream's item, for another member. Lists in it can no longer be changed."""
    return cast(T, _renamed(value, names))


def _renamed(value: object, names: Mapping[Term, Term]) -> object:
    match value:
        case Num():
            term, history = substitute([value.term, value.history], names)
            return replace(value, term=term, history=history)
        case Truth(formula):
            return Truth(*substitute([formula], names))
        case Index(domain, member, place, is_negated):
            return Index(*renamed((domain, member, place), names), is_negated)
        case Term():
            return substitute([value], names)[0]
        case Item():
            return Item(*renamed((value.guard, value.order, value.value), names))
        case Part():
            return Part(*renamed((value.items, value.domain, value.value, value.place), names))
        case Stream():
            return type(value)(*renamed((value.parts, value.window, value.removed), names))
        case Array(content):
            return Array(renamed(content, names))
        case List():
            value.owner = None
            return List(renamed(held(value), names), None)
    if type(value) is tuple:
        return tuple(renamed(each, names) for each in value)
    if not is_known(value):
        raise Obstacle("a sequence of unknown length that holds functions or iterators")
    return value


def _columns(values: Sequence[object]) -> list[tuple[object, ...]] | None:
    """The entries of equally long tuples, or lists, side by side. None for anything else."""
    kinds = set(map(type, values))
    rows = [held(value) if isinstance(value, List) else value for value in values]
    finite = [row for row in rows if type(row) is tuple]
    if len(kinds) == 1 and len(finite) == len(rows) and len(set(map(len, finite))) == 1:
        return list(zip(*finite))
    return None


def numbers_in(values: Sequence[object]) -> list[list[Term]]:
    """For each number inside values of one shape, its term in each of them."""
    if all(map(is_number, values)):
        return [[as_num(value).term for value in values]]
    # A group is no number, so it cannot be chosen like one.
    indices = [value for value in values if isinstance(value, Index) and value.domain is not GROUPS]
    if len(indices) == len(values) and len({(index.domain, index.is_negated) for index in indices}) == 1:
        return [[index.member for index in indices], [index.place for index in indices]]
    if (columns := _columns(values)) is not None:
        return [terms for column in columns for terms in numbers_in(column)]
    if all(value is values[0] and is_known(value) for value in values):
        return []
    raise Unlike("a choice among values that are not numbers, or tuples of numbers of one length")


def require_meant_exactly(*numbers: Num) -> None:
    """Beside an exact number, a float stands for the simplest fraction near it. Two roundings can change which."""
    if any(each.roundings > 1 for each in numbers):
        raise Unlike("a float that was rounded more than once, as or beside an exact number")


def _one_of(paths: Paths, numbers: Sequence[Num], term: Term, chosen_by: Sequence[Term] | None) -> object:
    kind, roundings = max(each.type for each in numbers), max(each.roundings for each in numbers)
    if kind is Type.FLOAT and any(each.plainest is Type.FRACTION for each in numbers):
        roundings = 2
    if kind is Type.FLOAT and roundings:
        if chosen_by is None and (roundings > 1 or any(snapped(each.term) is not each.term for each in numbers)):
            raise Unlike("a choice among any number of floats that were rounded more than once")
        causes = [cause for each in numbers for cause in (each.term, each.history)] if roundings > 1 else []
        return Num(term, kind, roundings, applied(Op.UNKNOWN, paths.fresh(), *causes, *(chosen_by or ())))
    require_meant_exactly(*numbers)
    plainer = [each.plainest for each in numbers if each.plainest < kind]
    if plainer and kind is not Type.FLOAT:
        return Num(term, kind, may_be=Type.FLOAT if Type.FLOAT in plainer else min(plainer))
    return made(term, kind)


def like(paths: Paths, values: Sequence[object], terms: Iterator[Term], chosen_by: Sequence[Term] | None) -> object:
    """A value of the same shape with these numbers, in the order of `numbers_in`.

    `chosen_by` has all that the choice depends on besides the values, or is None for a choice from a stream.
    """
    if all(map(is_truth, values)):
        return truth(~equal(next(terms), 0))
    if any(map(is_truth, values)):
        # To numpy, the one is a mask and the other an index.
        raise Unlike("a choice between a truth value and a number")
    if all(map(is_number, values)):
        return _one_of(paths, list(map(as_num, values)), next(terms), chosen_by)
    if isinstance(values[0], Index):
        return replace(values[0], member=next(terms), place=next(terms))
    columns = _columns(values)
    if columns is None:
        return values[0]
    entries = tuple(like(paths, column, terms, chosen_by) for column in columns)
    for value in values:
        if isinstance(value, List):
            value.owner = None  # The result may be this very list, and would not follow a change to it.
    return List(entries, None) if isinstance(values[0], List) else entries


def joined(paths: Paths, options: Sequence[tuple[Term, object]]) -> object:
    """The value whose condition holds. If none does, it is the last."""
    values = [value for _, value in options]
    if len(values) == 1:
        return values[0]
    terms = []
    for column in numbers_in(values):
        term = column[-1]
        for (condition, _), option in reversed(list(zip(options, column[:-1]))):
            term = ite(condition, option, term)
        terms.append(term)
    return like(paths, values, iter(terms), [ite(condition, ONE, ZERO) for condition, _ in options])
