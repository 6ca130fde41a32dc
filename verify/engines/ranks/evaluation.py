"""A followed rule on an outline, for all large t at once, and for all positions at which it takes the same course.

Here t runs through the multiples of `period`, so that the floor of `t / 3 + 1 / 2` is `t / 3`. Where roots occur, it
runs through those at which the roots' multiples are all but whole; by Kronecker's theorem there is no end of them.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from mechproof.models.objectives import Aggregate, Objective
from mechproof.models.surds import Number, Surd, sqrt
from mechproof.verify.engines.ranks.followed import FollowedRule
from mechproof.verify.engines.ranks.outlines import Crowd, Groups, Outline, Times
from mechproof.verify.engines.ranks.polytopes import CONSTANT, Vector, combined
from mechproof.verify.engines.ranks.statistics import (
    EVERYONE,
    GROUPS,
    PLACE,
    VALUE,
    Kind,
    Op,
    Row,
    Statistic,
    is_op,
    mentioning,
)
from mechproof.verify.smt.terms import Term, number, variable
from mechproof.verify.smt.walks import substitute, subterms

_MAX_RANGE = 200
#: More entries than this at one site move together.
_MOST_APART = 12


class Unclear(Exception):
    """The value is not linear in t and the positions, or depends on how Python rounds."""


@dataclass(frozen=True)
class Linear:
    #: In the positions, by their indices.
    vector: Vector
    growth: Number = Fraction(0)
    #: Off by an amount that vanishes as t grows, since a root times t is only all but whole.
    is_blurred: bool = False

    @classmethod
    def of(cls, value: Number | int | Times) -> Linear:
        offset, growth = value if isinstance(value, Times) else (value, Fraction(0))
        return cls(combined((offset, {CONSTANT: Fraction(1)})), growth)

    def __add__(self, other: Linear) -> Linear:
        vector = combined((1, self.vector), (1, other.vector))
        return Linear(vector, self.growth + other.growth, self.is_blurred or other.is_blurred)

    def __sub__(self, other: Linear) -> Linear:
        return self + other.scaled(-1)

    def scaled(self, factor: Number | int) -> Linear:
        is_blurred = self.is_blurred or bool(self.growth and isinstance(factor, Surd))
        return Linear(combined((factor, self.vector)), self.growth * factor, is_blurred)

    def __mul__(self, other: Linear) -> Linear:
        return self.scaled(other.constant) if other.is_constant else other.scaled(self.constant)

    @property
    def is_constant(self) -> bool:
        return not (self.growth or self.is_blurred or self.vector.keys() - {CONSTANT})

    @property
    def constant(self) -> Number:
        if not self.is_constant:
            raise Unclear
        return self.vector.get(CONSTANT, Fraction(0))


class Entry(NamedTuple):
    """Equal members of a domain."""

    times: Linear
    value: Term


class Evaluation:
    def __init__(self, rule: FollowedRule, outline: Outline) -> None:
        self._rule, self.outline = rule, outline
        self.period = math.lcm(*(_denominator(times.growth) for times in outline.all_times()))
        #: The outline's positions, by index.
        self.point: list[Fraction] = []
        #: Each is at most 0, or below 0 if marked, wherever the rule takes this course.
        self.constraints: dict[tuple[tuple[tuple[int, Number], ...], bool], None] = {}
        self._numbers: dict[Term, Linear] = {}
        self._truths: dict[Term, bool] = {}
        self._domains: dict[Term, list[Entry]] = {GROUPS: []}
        for index, (times, crowds) in enumerate(outline.groups):
            group = variable(f"group{index}")
            self._domains[GROUPS].append(Entry(Linear.of(times), group))
            self._domains[group] = [Entry(Linear.of(crowd.times), self._position(crowd.position)) for crowd in crowds]
        self.sites: list[Term] = []
        self._copies: list[int] = []
        for site, entries in Counter(outline.sites).items():
            copies = [entries] if entries > _MOST_APART else [rule.copies] * (entries // rule.copies)
            self.sites += [self._position(site) for _ in copies]
            self._copies += copies
        if rule.free_sites is not None:
            self._domains[rule.free_sites] = list(map(Entry, map(Linear.of, self._copies), self.sites))
        for left, right in zip(self.sites, self.sites[1:] if rule.exact_copies else ()):
            if self.holds(left >= right):
                raise Unclear  # Two sites at one point would be one with too many entries.

    def _position(self, value: Fraction) -> Term:
        unknown = variable(f"position{len(self.point)}")
        self._numbers[unknown] = Linear({len(self.point): Fraction(1)})
        self.point.append(value)
        if not self.holds(self._rule.contains(unknown)):
            raise Unclear
        return unknown

    def outline_at(self, point: Sequence[Fraction]) -> Outline:
        """The same kinds of agents and sites at other positions."""
        remaining = iter(point)
        kinds = tuple(
            Groups(times, tuple(Crowd(crowd.times, x, x) for crowd, x in zip(crowds, remaining)))
            for times, crowds in self.outline.groups
        )
        sites = [site for copies, site in zip(self._copies, remaining) for _ in range(copies)]
        return Outline(kinds, tuple(sorted(sites)) or None, None)

    def here(self, value: Linear) -> Number:
        """At the outline's own positions, without the part that grows."""
        return sum(
            (weight * (1 if key == CONSTANT else self.point[key]) for key, weight in value.vector.items()), Fraction(0)
        )

    def _order(self, value: Linear) -> tuple[Number, Number]:
        return value.growth, self.here(value)

    def _is_positive(self, value: Linear, *, or_zero: bool = False) -> bool:
        """The answer is kept as a constraint."""
        if value.growth:
            return bool(value.growth > 0)
        here = self.here(value)
        if value.is_blurred and not here:
            raise Unclear
        answer = bool(here >= 0 if or_zero else here > 0)
        if value.vector.keys() - {CONSTANT}:
            vector = value.scaled(-1).vector if answer else value.vector
            self.constraints[tuple(sorted(vector.items())), value.is_blurred or answer != or_zero] = None
        return answer

    def holds(self, formula: Term) -> bool:
        if formula not in self._truths:
            self._truths[formula] = self._holds(formula)
        return self._truths[formula]

    def _holds(self, formula: Term) -> bool:
        if formula.op == "not":
            return not self.holds(formula.args[0])
        if formula.op == "and":
            # The rounding of a float matters only if the other conditions leave it to.
            return all(map(self.holds, sorted(formula.args, key=_involves_rounding)))
        value = self.number(formula.args[0])
        return not self._is_positive(value) and (formula.op == "le" or self._is_positive(value, or_zero=True))

    def number(self, term: Term) -> Linear:
        if term not in self._numbers:
            self._numbers[term] = self._number(term)
        return self._numbers[term]

    def _number(self, term: Term) -> Linear:
        args = term.args
        match term.op, term.data:
            case "sum", (constant, weights):
                return sum((self.number(arg).scaled(weight) for weight, arg in zip(weights, args)), Linear.of(constant))
            case "ite", _:
                return self.number(args[1 if self.holds(args[0]) else 2])
            case "rank", rank:
                return self._ranked([(Linear.of(1), [self.number(arg)]) for arg in args], Linear.of(rank))[0]
            case "product", _:
                return self.number(args[0]) * self.number(args[1])
            case "quotient", _ if divisor := self.number(args[1]).constant:
                return self.number(args[0]).scaled(1 / divisor)
            case "apply", Op.SIZE:
                return sum((entry.times for entry in self._entries(args[0])), Linear.of(0))
            case "apply", Op.ROOT:
                return self.number(args[1]).scaled(sqrt(args[0].data[0]))
            case "apply", Op.FLOOR:
                return self._floor(self.number(args[0]))
            case "apply", Statistic():
                return self._statistic(term.data.given(args))
        raise Unclear

    def _floor(self, value: Linear) -> Linear:
        self.period = math.lcm(self.period, _denominator(value.growth))
        rest = Linear(value.vector, is_blurred=value.is_blurred)
        whole = Linear.of(math.floor(self.here(rest)))
        self._is_positive(rest - whole, or_zero=True)
        self._is_positive(whole + Linear.of(1) - rest)
        return Linear(whole.vector, value.growth)

    def _entries(self, domain: Term | None) -> list[Entry]:
        if domain is None:
            return [Entry(Linear.of(1), VALUE)]
        if domain is EVERYONE:
            groups = self._domains[GROUPS]
            return [
                Entry(group.times * each.times, each.value) for group in groups for each in self._domains[group.value]
            ]
        return self._domains[domain]

    def _rows(self, row: Row, is_alone: bool) -> list[tuple[Linear, list[Linear]]]:
        terms = [row.guard, *row.fields]
        if row.domain is None or not is_op(row.domain, Op.RANGE):
            entries = self._entries(row.domain)
        elif not mentioning(terms, [VALUE]):
            entries = [Entry(self.number(row.domain.args[0]), VALUE)]
        elif (length := self.number(row.domain.args[0]).constant) <= _MAX_RANGE:
            entries = [Entry(Linear.of(1), number(value)) for value in range(int(length))]
        else:
            raise Unclear
        # Equal members share one place, which is right only if their rows do not take turns with others.
        repeated = self._domains[GROUPS] if row.domain is EVERYONE and is_alone else [] if is_alone else entries
        if mentioning(terms, [PLACE]) and any(entry.times != Linear.of(1) for entry in repeated):
            raise Unclear
        rows = []
        for place, entry in enumerate(entries):
            guard, *fields = substitute(terms, {VALUE: entry.value, PLACE: number(place)})
            rows += [(entry.times, list(map(self.number, fields)))] if self.holds(guard) else []
        return rows

    def _statistic(self, statistic: Statistic) -> Linear:
        domains = [row.domain for row in statistic.bag]
        rows = [each for row in statistic.bag for each in self._rows(row, domains.count(row.domain) == 1)]
        if statistic.kind is Kind.RANKED:
            return self._ranked(rows, self.number(statistic.rank))[statistic.column]
        return sum(
            (times * fields[0] if statistic.kind is Kind.TOTAL else times for times, fields in rows), Linear.of(0)
        )

    def _ranked(self, rows: list[tuple[Linear, list[Linear]]], rank: Linear) -> list[Linear]:
        rows = sorted(rows, key=lambda row: list(map(self._order, row[1])))
        passed = Linear.of(0)
        for index, (times, fields) in enumerate(rows):
            passed += times
            if self._is_positive(passed - rank) and self._is_positive(rank, or_zero=True):
                for other, (_, others) in enumerate(rows):
                    self._keep_order(*((others, fields) if other < index else (fields, others)))
                return fields
        raise Unclear

    def _keep_order(self, first: Sequence[Linear], second: Sequence[Linear]) -> None:
        for index, (ours, theirs) in enumerate(zip(first, second), 1):
            is_decisive = index < len(first) and self._order(ours) != self._order(theirs)
            if ours is not theirs:
                self._is_positive(theirs - ours, or_zero=not is_decisive)
            if is_decisive:
                return

    def values(self, objective: Objective) -> tuple[Vector, Vector]:
        """The objective's high and low value, as t grows. For a sum, both are divided by the same power of t."""
        rule = self._rule
        if self.holds(rule.raises):
            raise Unclear
        placements = (rule.facilities, self._placement())[:: -1 if rule.setting.maximise else 1]
        high, low = (self._value(objective, placement) for placement in placements)
        return high.vector, low.vector

    def _placement(self) -> list[Term]:
        points = self.outline.placement or ()
        if not self._rule.setting.constrained:
            return list(map(self._position, points))
        if self._rule.sites:
            return list(map(number, points))
        free = [site for site, copies in zip(self.sites, self._copies) for _ in range(copies)]
        taken = []
        for point in points:
            taken.append(next(site for site in free if self.here(self.number(site)) == point))
            free.remove(taken[-1])
        return taken

    def _value(self, objective: Objective, placement: Sequence[Term]) -> Linear:
        values = []
        for times, group in self._domains[GROUPS]:
            agents = self._domains[group]
            costs = [(_leading(each.times), self.number(self._rule.cost(each.value, placement))) for each in agents]
            degree, weight = _leading(times)
            if objective.within is Aggregate.SUM:
                more, factor = _leading(sum((each.times for each in agents), Linear.of(0)))
                degree, weight = degree + more, weight * factor
            values.append(((degree, weight), self._gathered(objective.within, costs)))
        return self._gathered(objective.across, values)

    def _gathered(self, aggregate: Aggregate | None, values: list[tuple[tuple[int, Number], Linear]]) -> Linear:
        if any(value.growth or value.is_blurred for _, value in values):
            raise Unclear
        if aggregate is Aggregate.MAX:
            return self._ranked([(Linear.of(1), [value]) for _, value in values], Linear.of(len(values) - 1))[0]
        highest = max(degree for (degree, _), _ in values)
        counted = [(weight, value) for (degree, weight), value in values if degree == highest]
        total = sum(weight for weight, _ in counted)
        return sum((value.scaled(weight / total) for weight, value in counted), Linear.of(0))


def _leading(times: Linear) -> tuple[int, Number]:
    """The highest power of t, and its coefficient."""
    return (1, times.growth) if times.growth else (0, times.constant)


def _denominator(value: Number) -> int:
    return math.lcm(*(part.denominator for part in (value.parts.values() if isinstance(value, Surd) else [value])))


def _involves_rounding(formula: Term) -> bool:
    return any(is_op(term, Op.ROUNDING) for term in subterms([formula]))
