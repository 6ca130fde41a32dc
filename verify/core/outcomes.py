"""Reading what a rule returns, on numbers and on symbols alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mechproof.models import Outcome
from mechproof.models.draws import Uniform
from mechproof.models.errors import Undecided, count
from mechproof.models.instances import Points
from mechproof.models.lotteries import Branch, Draw, Lottery, after
from mechproof.models.numbers import exact
from mechproof.models.scalars import Scalar, is_symbol
from mechproof.models.settings import Setting
from mechproof.models.surds import Surd

#: What each group names, or None if the rule names nothing. A group's lottery is independent of all else in a branch.
Named = tuple[Lottery, ...] | None


class Malformed(Exception):
    """What the rule returned is no placement. The message completes "The rule returns ..."."""


def read_outcome(returned: object, setting: Setting, groups: int) -> Lottery:
    """The lottery over pairs (facilities, named), with exact positions. A sure rule has one branch."""
    known: dict[int, tuple[object, Lottery]] = {}

    def choice(entry: object) -> Lottery:
        # Many branches share one group's lottery, which is then read and checked once.
        if id(entry) not in known:
            known[id(entry)] = (entry, Lottery.of(entry).mapped(read_positions))
        return known[id(entry)][1]

    branches = []
    for outcome, chance, draws in Lottery.of(returned).branches:
        is_outcome = issubclass(type(outcome), Outcome)
        built, entries = (outcome.facilities, outcome.representatives) if is_outcome else (outcome, None)
        named = None if entries is None else tuple([choice(entry) for entry in _in_order(entries)])
        if named is not None:
            full = sum([all([len(branch.outcome) for branch in entry.branches]) for entry in named])
            if not len(named) == full == groups:
                raise Malformed(f"representatives for {full} of {count(groups, 'group')}")
        for inner in _continued(Branch(built, chance, draws)):
            branches.append(inner._replace(outcome=(_facilities(inner.outcome, setting), named)))
    if len({named is None for (_, named), _, _ in branches}) > 1:
        raise Malformed("representatives in some branches of its lottery only")
    return Lottery.from_branches(branches)


def _continued(branch: Branch) -> list[Branch]:
    """The facilities of an Outcome may be a lottery of their own."""
    if not issubclass(type(branch.outcome), Lottery):
        return [branch]
    own, *others = branch.draws or [Draw(0, (), branch.chance)]
    return [
        Branch(outcome, chance * branch.chance / own.chance, (*draws, *others))
        for outcome, chance, draws in after(own, branch.outcome)
    ]


def _facilities(value: object, setting: Setting) -> Points:
    facilities = read_positions(value)
    if len(facilities) != setting.facilities:
        built = count(setting.facilities, "facility", "facilities")
        raise Malformed(
            f"{count(len(facilities), 'position')} for {built}; declare @mechanism(facilities=...) to match"
        )
    return facilities


def read_positions(value: Any) -> Points:
    is_many = hasattr(type(value), "__iter__") and getattr(value, "ndim", None) != 0
    return tuple(map(_position, _in_order(value) if is_many and type(value) not in (str, bytes) else [value]))


def _in_order(values: Any) -> Any:
    if issubclass(type(values), Mapping):
        raise Malformed("a dict; return the positions as a tuple, or their chances as Lottery({position: chance})")
    if issubclass(type(values), set | frozenset) and len(values) > 1:
        raise Undecided("The rule returns a set, and facilities have an order. Return a tuple, or sorted(...).")
    return values


def _position(value: Any) -> Scalar:
    if is_symbol(value):
        symbol: Scalar = value + exact(0)
        return symbol
    if type(value) is Uniform:
        value.refuse()
    if isinstance(value, Surd):
        raise Undecided(f"The rule builds at {value}, and positions must be rational. Use a fraction near it.")
    try:
        return exact(value.item() if getattr(value, "ndim", None) == 0 else value)
    except TypeError:
        shown = "None" if value is None else repr(value) if isinstance(value, float | str) else type(value).__name__
        advice = {
            Outcome: "; the final step of two_step returns only the facilities",
            Lottery: "; one Lottery holds whole placements, as in Lottery([((0, 1), 1 / 2), ((1, 2), 1 / 2)])",
            tuple: "; if these are pairs of an outcome and its chance, put Lottery(...) around them",
        }
        raise Malformed(f"{shown} where a position is due{advice.get(type(value), '')}") from None
