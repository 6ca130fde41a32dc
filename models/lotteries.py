"""Lotteries: finitely many outcomes with exact chances. A sure outcome is the lottery with one branch."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn, cast

from mechproof.models.errors import Undecided, UsageError
from mechproof.models.numbers import exact, simplest_between
from mechproof.models.scalars import Scalar, has_symbols, is_symbol
from mechproof.models.surds import Surd

MAX_BRANCHES = 20_000
CERTAIN: Scalar = exact(1)
NEVER: Scalar = exact(0)
#: The source of a rule's own draws, or of its final step's. The groups are the sources 1, 2, and so on.
OWN = 0
#: How far, relatively, arithmetic on floats may have moved a chance.
_ROUNDING = Fraction(1, 10**12)


class BadLottery(ValueError):
    """The chances are no distribution, so the rule is not valid. The message completes "The rule has ..."."""


class Draw(NamedTuple):
    """One way in which all the draws of one source can fall."""

    source: int
    path: tuple[int, ...]
    chance: Scalar


class Branch(NamedTuple):
    outcome: Any
    chance: Scalar = CERTAIN
    #: The draws that lead here. Several of one source are alternatives; a source that is missing does not matter.
    draws: tuple[Draw, ...] = ()


class Lottery:
    """Outcomes with their chances, as pairs or as a dict: `Lottery([(low, 1 / 4), (high, 3 / 4)])`."""

    __slots__ = ("branches",)
    #: Outcomes may repeat here, and during a proof a chance may be zero. `items` has neither.
    branches: tuple[Branch, ...]

    def __init__(self, chances: Mapping[Any, object] | Iterable[tuple[object, object]]) -> None:
        try:
            pairs = [(outcome, chance) for outcome, chance in _pairs(chances)]
        except (TypeError, ValueError):
            raise BadLottery("a lottery that is not made of pairs (outcome, chance)") from None
        require_few(len(pairs))
        shares = distribution([chance for _, chance in pairs])
        self.branches = tuple(
            branch
            for index, ((outcome, _), share) in enumerate(zip(pairs, shares))
            if share != 0
            for branch in after(Draw(OWN, (index,), share), outcome)
        )

    @classmethod
    def of(cls, outcome: object) -> Lottery:
        """A lottery as it is, and anything else as the lottery with one branch."""
        if type(outcome) is Lottery:
            return outcome
        is_derived = issubclass(type(outcome), Lottery)
        return Lottery.from_branches(cast(Lottery, outcome).branches if is_derived else [Branch(outcome)])

    @classmethod
    def from_branches(cls, branches: Iterable[Branch]) -> Lottery:
        lottery = object.__new__(cls)
        lottery.branches = tuple(branches)
        return lottery

    @property
    def sure(self) -> Any:
        """The outcome if there is one branch, and otherwise this lottery."""
        return self.branches[0].outcome if len(self.branches) == 1 else self

    def mapped(self, function: Callable[[Any], object]) -> Lottery:
        return Lottery.from_branches(
            [Branch(function(outcome), chance, draws) for outcome, chance, draws in self.branches]
        )

    def expected(self, value: Callable[[Any], Scalar]) -> Scalar:
        if len(self.branches) == 1:
            return value(self.branches[0].outcome)
        return functools.reduce(operator.add, [chance * value(outcome) for outcome, chance, _ in self.branches])

    def merged(self) -> Lottery:
        """The same lottery with one branch for each outcome that can occur."""
        if len(self.branches) == 1:
            return self
        is_symbolic = has_symbols([branch.outcome for branch in self.branches])
        alike: dict[object, list[Branch]] = {}
        for branch in self.branches:
            if branch.chance != 0:
                key = branch.outcome
                if is_symbolic:
                    key = next(
                        (key for key, (first, *_) in alike.items() if first.outcome == branch.outcome), len(alike)
                    )
                alike.setdefault(key, []).append(branch)
        return Lottery.from_branches(map(_joined, alike.values()))

    def compacted(self) -> Lottery:
        """Merged where that costs nothing: on symbols, telling equal outcomes apart would fork."""
        is_plain = len(self.branches) > 1 and not has_symbols([branch[:2] for branch in self.branches])
        return self.merged() if is_plain else self

    def items(self) -> list[tuple[Any, Scalar]]:
        """Each possible outcome once, in ascending order, with its chance."""
        return sorted([(outcome, chance) for outcome, chance, _ in self.merged().branches])

    def __eq__(self, other: object) -> Any:
        """Whether the two are the same distribution."""
        ours, theirs = self.branches, Lottery.of(other).branches
        if not has_symbols([branch[:2] for branch in ours + theirs]):
            return _chances(self) == _chances(Lottery.of(other))
        # Written with & and not with `all`, so that a proof need not fork here.
        agree = (_chance_of(branch.outcome, ours) == _chance_of(branch.outcome, theirs) for branch in ours)
        return functools.reduce(operator.and_, agree)

    def __ne__(self, other: object) -> Any:
        return (self == other) == 0

    def __hash__(self) -> int:
        return hash(frozenset(_chances(self).items()))

    def __getitem__(self, index: object) -> NoReturn:
        raise UsageError(
            "The outcome is a lottery, and no single placement. Go through its branches: "
            "for facilities, chance in run.lottery.items()."
        )

    def __repr__(self) -> str:
        return f"Lottery({[branch[:2] for branch in self.branches]})"


def after(draw: Draw, outcome: object) -> list[Branch]:
    """The branches of what follows a draw, which may be a further lottery."""
    branches = []
    for inner in Lottery.of(outcome).branches:
        own = [further for further in inner.draws if further.source == OWN] or [Draw(OWN, (), CERTAIN)]
        joined = [Draw(OWN, draw.path + further.path, draw.chance * further.chance) for further in own]
        others = [further for further in inner.draws if further.source != OWN]
        branches.append(Branch(inner.outcome, draw.chance * inner.chance, (*joined, *others)))
    return branches


def require_few(branches: int) -> None:
    if branches > MAX_BRANCHES:
        raise Undecided(
            f"The rule's lottery has more than {MAX_BRANCHES:,} branches here, which is the limit. "
            "Draw less often, return a Lottery of the distinct outcomes, or take fewer agents."
        )


def distribution(chances: Sequence[object]) -> list[Scalar]:
    """The chances as exact numbers. They must not be negative, and must add up to 1."""
    if not chances:
        raise BadLottery("a lottery without a branch")
    shares = list(map(exact_chance, chances))
    for share in shares:
        if share < 0:
            raise BadLottery("a negative chance" + ("" if is_symbol(share) else f", {share}"))
    total = sum(shares[1:], shares[0])
    if total == 1:
        return shares
    if any(isinstance(chance, float) for chance in chances if not is_symbol(chance)) and abs(total - 1) < _ROUNDING:
        # As floats, 1 / 3 and 1 - 1 / 3 miss 1. Rounding must not make a rule invalid.
        shares = [_tidied(given) if type(given) is float else share for given, share in zip(chances, shares)]
        if sum(shares[1:], shares[0]) != 1:
            raise Undecided("The rule's chances add up to 1 only as floats. Write them as fractions.")
        return shares
    raise BadLottery(f"chances that add up to {'something else than 1' if is_symbol(total) else f'{total}, not 1'}")


def exact_chance(chance: Any) -> Scalar:
    if is_symbol(chance):
        symbol: Scalar = chance + exact(0)
        return symbol
    if isinstance(chance, Surd):
        raise Undecided(f"The rule has the chance {chance}, and chances must be rational. Use a fraction near it.")
    try:
        return exact(chance)
    except TypeError:
        shown = repr(chance) if isinstance(chance, str | float) else f"a {type(chance).__name__}"
        raise BadLottery(f"{shown} where a chance is due") from None


def _tidied(chance: float) -> Scalar:
    value = Fraction(chance)
    return exact(simplest_between(value * (1 - _ROUNDING), value * (1 + _ROUNDING)) if value else 0)


def _pairs(chances: Any) -> Iterable[Any]:
    pairs: Iterable[Any] = chances.items() if hasattr(type(chances), "items") else chances
    return pairs


def _joined(alike: Sequence[Branch]) -> Branch:
    chance = sum([branch.chance for branch in alike[1:]], alike[0].chance)
    return Branch(alike[0].outcome, chance, tuple([draw for branch in alike for draw in branch.draws]))


def _chances(lottery: Lottery) -> dict[object, Scalar]:
    return {outcome: chance for outcome, chance, _ in lottery.merged().branches}


def _chance_of(outcome: object, branches: Sequence[Branch]) -> Scalar:
    return sum([branch.chance * _is_same(outcome, branch.outcome) for branch in branches], start=NEVER)


def _is_same(a: Any, b: Any) -> Any:
    if type(a) is tuple and type(b) is tuple:
        return len(a) == len(b) and functools.reduce(operator.and_, map(_is_same, a, b), True)
    return a == b
