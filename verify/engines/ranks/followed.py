"""A rule as terms that hold at every size."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from mechproof.models import Instance, Mechanism, Outcome
from mechproof.models.errors import Undecided
from mechproof.models.instances import Points
from mechproof.models.numbers import exact
from mechproof.models.settings import Setting
from mechproof.verify.core.scope import Scope
from mechproof.verify.engines.ranks.arithmetic import cases_of, settled, sizes_in
from mechproof.verify.engines.ranks.following import operators, sequences, traversals
from mechproof.verify.engines.ranks.following.calls import Follower
from mechproof.verify.engines.ranks.following.chosen_groups import without_chosen_groups
from mechproof.verify.engines.ranks.following.numbers import made_exact
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths, Raised
from mechproof.verify.engines.ranks.following.values import Record, as_num, is_infinite, joined, renamed
from mechproof.verify.engines.ranks.originals import is_original
from mechproof.verify.engines.ranks.statistics import (
    EVERYONE,
    GROUPS,
    PLACE,
    VALUE,
    Kind,
    Op,
    Statistic,
    is_op,
    size_of,
    statistics_in,
)
from mechproof.verify.engines.ranks.wording import WAY_OUT
from mechproof.verify.smt.solver import is_possible
from mechproof.verify.smt.terms import FALSE, TRUE, Term, applied, number, parts, variable
from mechproof.verify.smt.walks import substitute, subterms
from mechproof.verify.symbolic.following import follow

_MAX_CONDITIONS = 4


@dataclass(frozen=True, eq=False)
class FollowedRule:
    rule: Mechanism
    #: The domain of the candidates, if they are free.
    free_sites: Term | None
    #: The candidates, if they are given.
    sites: Points | None
    #: The number of entries at each free site, if the scope fixes it. Otherwise sites may coincide.
    exact_copies: int | None
    facilities: tuple[Term, ...]
    #: What the group VALUE at PLACE names.
    representatives: tuple[Term, ...] | None
    raises: Term
    #: The operations that stand for any number at all, each with its line.
    approximated: tuple[str, ...]
    #: Otherwise it sees all agents as one list.
    reads_groups: bool
    #: The terms speak only of sizes that meet this.
    condition: Term = TRUE
    #: The numbers that the code compares a size or a count with, or divides one by.
    thresholds: tuple[int, ...] = ()
    #: The numbers that it compares a position with.
    landmarks: tuple[Fraction, ...] = ()

    @property
    def setting(self) -> Setting:
        return self.rule.setting

    @property
    def copies(self) -> int:
        """The entries that each free site has at least."""
        return self.exact_copies or 1

    @property
    def has_final_step(self) -> bool:
        """Whether the facilities come from a function that gets the representatives and the candidates alone."""
        return is_original(getattr(self.rule.apply, "__func__", None), "TwoStep.apply")

    @cached_property
    def cases(self) -> list[FollowedRule]:
        """The rule on each side of its conditions on the numbers of agents, groups and sites, which no lie changes.

        Statistics that belong to different sides then need not be compared with each other.
        """
        roots = [self.raises, *self.facilities, *(self.representatives or ())]
        fixed = {size_of(GROUPS), size_of(EVERYONE), size_of(self.free_sites)}
        inner = {term for term in subterms(roots) if isinstance(term.data, Statistic)}
        atoms = [term for term in subterms(roots, inner) if term.op in ("le", "eq")]
        atoms = [atom for atom in atoms if (sizes := sizes_in(atom)) and set(sizes) <= fixed][:_MAX_CONDITIONS]
        cases = []
        for case in cases_of(atoms):
            raises, *points = substitute(
                roots, {atom: FALSE if settled(case & atom) is FALSE else TRUE for atom in atoms}
            )
            facilities, named = tuple(points[: len(self.facilities)]), tuple(points[len(self.facilities) :])
            cases.append(
                replace(self, facilities=facilities, representatives=named or None, raises=raises, condition=case)
            )
        return cases

    @cached_property
    def reads_places(self) -> bool:
        """Whether the order of the agents or of the groups may matter."""
        roots = [*self.facilities, *(self.representatives or ()), self.raises]
        return PLACE in subterms([*roots, *(term for each in statistics_in(roots) for term in each.terms())])

    def cost(self, position: Term, facilities: Sequence[Term]) -> Term:
        """An agent's cost, or her utility."""
        return self._cost(position, *facilities)

    def contains(self, point: Term) -> Term:
        return self._contains(point)

    @cached_property
    def _contains(self) -> Callable[..., Term]:
        return on_points(self.setting.space.contains, 1, lambda point: TRUE, "The space")

    @cached_property
    def _cost(self) -> Callable[..., Term]:
        def cost(position: object, *facilities: object) -> object:
            return self.setting.cost_of(position, facilities)

        return on_points(cost, 1 + self.setting.facilities, self.contains, f"The cost {self.setting.cost_name}")


def on_points(
    function: Callable[..., object], arity: int, contains: Callable[[Term], Term], name: str
) -> Callable[..., Term]:
    """A function of a few points, as a function of terms."""
    points = tuple(variable(f"point{index}") for index in range(arity))
    inside = [contains(point) for point in points]
    value, raises = follow(function, points, inside)
    if value is None or is_possible(raises, *inside):
        raise Undecided(f"{name} raises an error for some positions. {WAY_OUT}")
    if any(term.op in ("product", "quotient") for term in subterms([value])):
        raise Undecided(
            f"{name} is not piecewise linear, which puts it beyond the reach of proofs for all sizes. {WAY_OUT}"
        )
    return lambda *terms: substitute([value], dict(zip(points, terms)))[0]


def followed(rule: Mechanism, scope: Scope) -> FollowedRule:
    """Raises Undecided, with the obstacle's line, if the rule is out of reach."""
    setting = rule.setting
    extras = {
        "lotteries": any("rng" in step.inputs for step in rule.steps),
        "preferences": setting.preferences,
        "weights": setting.weights,
        "a prediction": setting.predicted,
        "`assumes`": setting.assumes,
        "`feasible`": setting.feasible,
    }
    for extra, is_used in extras.items():
        if is_used:
            raise Undecided(f"Proofs for all sizes do not reach rules with {extra}. {WAY_OUT}")
    paths = Paths(counts_indices=False)
    try:
        return _followed(rule, scope.sites, scope.copies, paths)
    except Undecided:
        if not paths.has_pointed:
            raise
    # The code may compute with its indices. As numbers they can be followed, but the proof knows less of them.
    return _followed(rule, scope.sites, scope.copies, Paths(counts_indices=True))


def is_followed_exactly(rule: Mechanism, scope: Scope) -> bool:
    try:
        return not followed(rule, scope).approximated
    except Undecided:
        return False


def _followed(rule: Mechanism, sites: Points | None, copies: int | None, paths: Paths) -> FollowedRule:
    follower, setting = Follower(paths), rule.setting
    fewest_entries = number(max(setting.facilities, copies or 1))
    free_sites = applied(Op.SITES, fewest_entries) if setting.constrained and not sites else None
    given = sites and tuple(map(exact, sites))

    def outcome() -> tuple[object, object]:
        inputs = {
            "agents": sequences.positions(paths, EVERYONE),
            "groups": sequences.members(paths, GROUPS, lambda group: sequences.positions(paths, group)),
            "candidates": given if free_sites is None else sequences.positions(paths, free_sites),
        }
        return _read(paths, follower.call(rule.apply, Record(Instance, inputs)), setting.facilities)

    try:
        results, raises = paths.branches(outcome)
        if not results:
            raise Undecided(f"{rule.name} returns no placement at any size.")
        both = joined(paths, results)
        assert isinstance(both, tuple)
        facilities, named = (None if row is None else tuple(_term_of(point) for point in row) for row in both)
        raises = without_chosen_groups(raises)
    except Obstacle as obstacle:
        raise Undecided(f"Proofs for all sizes cannot follow {obstacle}{obstacle.where}. {WAY_OUT}") from None
    assert facilities is not None
    compared = _compared([*paths.conditions, raises, *facilities, *(named or ())])
    reads_groups = named is not None or GROUPS in subterms([*facilities, raises])
    return FollowedRule(
        rule,
        free_sites,
        given,
        copies,
        facilities,
        named,
        raises,
        tuple(paths.approximated),
        reads_groups,
        thresholds=_thresholds(compared),
        landmarks=_landmarks(compared),
    )


def _term_of(point: object) -> Term:
    return without_chosen_groups(as_num(point).term)


class _Compared(NamedTuple):
    """One summand of a comparison, with the value at which it would tie if the others were 0."""

    atom: Term
    weight: Fraction
    bound: Fraction


def _compared(roots: list[Term]) -> list[_Compared]:
    inner = [term for statistic in statistics_in(roots) for term in statistic.terms()]
    sides = [parts(term.args[0]) for term in subterms([*roots, *inner]) if term.op in ("le", "eq")]
    return [_Compared(atom, Fraction(w), Fraction(-constant, w)) for constant, atoms in sides for w, atom in atoms]


def _thresholds(compared: list[_Compared]) -> tuple[int, ...]:
    whole = [each for each in compared if _is_whole(each.atom)]
    divisors = [each.weight for each in whole if is_op(each.atom, Op.FLOOR)]  # As in `size % 100`.
    return tuple(sorted({abs(int(size)) for size in [*(each.bound for each in whole), *divisors]}))


def _landmarks(compared: list[_Compared]) -> tuple[Fraction, ...]:
    return tuple(sorted({each.bound for each in compared if each.bound and not _is_whole(each.atom)}))


def _is_whole(atom: Term) -> bool:
    return bool(sizes_in(atom)) or (isinstance(atom.data, Statistic) and atom.data.kind is Kind.COUNT)


def _read(paths: Paths, returned: object, facilities: int) -> tuple[object, object]:
    """The facilities, and the representatives of the group VALUE."""
    named = None
    if isinstance(returned, Record) and returned.kind is Outcome:
        named = returned.fields["representatives"]
        returned = returned.fields["facilities"]
    placement = _points(paths, returned)
    if len(placement) != facilities:
        raise Raised
    if named is None:
        return placement, None
    rows = traversals.mapped(paths, sequences.content(paths, named), lambda row: _points(paths, row))
    part = traversals.listed_once(rows)
    if part is None or part.domain is not GROUPS or not part.items[0].value:
        raise Obstacle("representatives other than one tuple of a fixed length for each group, in the groups' order")
    return placement, renamed(part.items[0].value, {part.value: VALUE, part.place: PLACE})


def _points(paths: Paths, value: object) -> tuple[object, ...]:
    if value is None or is_infinite(value):
        raise Raised
    points = operators.as_positions(paths, value)
    return tuple(made_exact(as_num(point)) for point in points) if isinstance(points, tuple) else (points,)
