"""Symmetries of the rule at hand, and of its setting's conditions. Each is proved before it is used."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

from mechproof.models import Instance
from mechproof.verify.core.scope import Shape
from mechproof.verify.encoding.domains import admitted, allowed, domain, has_instance
from mechproof.verify.encoding.packing import ONE, Nested, PackedLottery, replaced
from mechproof.verify.encoding.subjects import Bound, Goal, Reduction, Subject
from mechproof.verify.encoding.summaries import has_steps, local_step, outcome_on, require_same_ballots
from mechproof.verify.optimum.solving import any_placement
from mechproof.verify.smt.solver import is_possible
from mechproof.verify.smt.terms import FALSE, Term, any_of, equal, ite, number
from mechproof.verify.symbolic.following import leaves, mapped
from mechproof.verify.symbolic.paths import Unfollowed


@lru_cache(maxsize=50_000)
def is_impossible(*formulas: Term) -> bool:
    """Many shapes come down to the same question."""
    return not is_possible(*formulas)


def differ(a: Nested, b: Nested) -> Term:
    return any_of(~equal(x, y) for x, y in zip(leaves(a), leaves(b), strict=True))


def always_equal(a: Nested, b: Nested, assumptions: Sequence[Term]) -> bool:
    difference = differ(a, b)
    return difference is FALSE or is_impossible(difference, *assumptions)


def is_symmetric(
    value: Nested,
    unknowns: Nested,
    assumptions: Sequence[Term],
    are_same: Callable[[Nested, Nested, Sequence[Term]], bool] = always_equal,
) -> bool:
    """One swap and one rotation generate every order."""
    orders = {unknowns[1::-1] + unknowns[2:], unknowns[1:] + unknowns[:1]} - {unknowns}
    ordered = sorted(orders, key=lambda order: unknowns.index(order[-1]))
    return all(are_same(value, replaced(value, unknowns, order), assumptions) for order in ordered)


def _chances(results: PackedLottery) -> dict[Nested, Term]:
    """The distribution, in a form that ignores the order of the branches, and of those in a group's own lottery."""

    def in_order(lottery: PackedLottery) -> PackedLottery:
        return tuple(sorted(lottery, key=lambda branch: [term.key for term in leaves(branch)]))

    chances: dict[Nested, Term] = {}
    for (facilities, named), chance, draws in results:
        key = (facilities, named and tuple(map(in_order, named)), draws)
        chances[key] = chances[key] + chance if key in chances else chance
    return chances


def same_distribution(a: PackedLottery, b: PackedLottery, assumptions: Sequence[Term]) -> bool:
    """A sufficient test: the branches that are not the very same terms agree one by one."""
    ours, theirs = _chances(a), _chances(b)
    left, right = (
        tuple(item for item in one.items() if other.get(item[0]) is not item[1])
        for one, other in ((ours, theirs), (theirs, ours))
    )
    are_comparable = mapped(type, left) == mapped(type, right) and all(c.constant is not None for _, c in left + right)
    return are_comparable and always_equal(left, right, assumptions)


def _conditions(subject: Subject, instance: Instance) -> tuple[Term, ...]:
    """Whether the instance is admitted and a placement allowed, as numbers. A symmetry must keep these too."""
    setting, unknowns = subject.rule.setting, subject.unknowns
    if not (setting.assumes or setting.feasible):
        return ()
    is_admitted = admitted(unknowns, instance)
    is_allowed = is_admitted & allowed(unknowns, instance, any_placement(setting, None)[0])
    return tuple(ite(condition, ONE, number(0)) for condition in (is_admitted, is_allowed))


def _may_look(subject: Subject, reduction: Reduction) -> bool:
    """Which predictions are correct depends on the objective, and a user's need have no symmetry."""
    return subject.uses(reduction) and (subject.correct_for is None or subject.correct_for.is_built_in)


@cache
def is_anonymous(subject: Subject, shape: Shape) -> bool:
    """Whether each group's agents may be taken in ascending order. The rule must not raise on this shape."""
    setting, unknowns = subject.rule.setting, subject.unknowns
    if setting.preferences or setting.weights or not _may_look(subject, ORDERED_AGENTS):
        return False
    if has_steps(subject) and setting.is_plain:
        with contextlib.suppress(Unfollowed):
            if all(_ballot_is_anonymous(subject, size, shape.candidates) for size in set(shape.sizes)):
                require_same_ballots(subject, shape)
                return True
    instance = unknowns.instance(shape)
    results, conditions = outcome_on(subject, instance).value, _conditions(subject, instance)
    return all(
        is_symmetric(conditions, group, unknowns.ranges(instance))
        and is_symmetric(results, group, domain(unknowns, instance), same_distribution)
        for group in instance.groups
    )


@cache
def _ballot_is_anonymous(subject: Subject, size: int, sites: int) -> bool:
    unknowns = subject.unknowns
    agents = unknowns.group("a", size)
    step = local_step(subject, (agents, None, None), sites)
    is_sure = step.raises is FALSE and len(step.value) == 1
    return is_sure and is_symmetric(step.value[0][0], agents, unknowns.ranges(agents, unknowns.candidates(sites)))


def ignores_reordering(subject: Subject, shape: Shape, order: Sequence[int]) -> bool:
    """Whether listing the groups in this order gives the very same terms. No solver is asked."""
    instance = subject.unknowns.instance(shape)
    other = instance.with_rows([instance.row(group) for group in order])
    if not has_instance(subject.unknowns, Shape.of(other)) or _conditions(subject, instance) != _conditions(
        subject, other
    ):
        return False
    before, after = outcome_on(subject, instance), outcome_on(subject, other)
    if before.value is None or after.value is None or before.raises is not after.raises:
        return False
    expected = tuple(
        ((facilities, named and tuple(named[group] for group in order)), chance, draws)
        for (facilities, named), chance, draws in before.value
    )
    return bool(after.value == expected) or _chances(after.value) == _chances(expected)


def has_twin_before(subject: Subject, shape: Shape, group: int) -> bool:
    """Whether this group and the one before it can trade places."""
    if not group or shape.sizes[group] != shape.sizes[group - 1] or not _may_look(subject, TWIN_GROUPS):
        return False
    order = list(range(len(shape.sizes)))
    order[group - 1 : group + 1] = group, group - 1
    return ignores_reordering(subject, shape, order)


def _repeats_earlier_shape(subject: Subject, goal: Goal, shape: Shape) -> bool:
    is_blind = goal.objective.is_built_in if isinstance(goal, Bound) else goal.is_built_in and not goal.versus.is_free
    return is_blind and sorted_twin(subject, shape) != shape


@cache
def sorted_twin(subject: Subject, shape: Shape) -> Shape:
    """The same groups in ascending order of size, which the scope lists first, if they stand for this shape."""
    order = sorted(range(len(shape.sizes)), key=shape.sizes.__getitem__)
    if subject.unknowns.scope.sizes or order == sorted(order) or not _may_look(subject, ORDERED_SIZES):
        return shape
    return shape._replace(sizes=tuple(sorted(shape.sizes))) if ignores_reordering(subject, shape, order) else shape


ORDERED_AGENTS = Reduction(
    "ordered agents",
    "One swap and one rotation of a group change neither the distribution of the outcome nor the setting's conditions.",
)
TWIN_GROUPS = Reduction("twin groups", "Two neighbouring groups of one size trade places, and the terms stay the same.")
ORDERED_SIZES = Reduction(
    "ordered sizes",
    "The groups are put in ascending order of size, and the terms stay the same.",
    settles_shape=_repeats_earlier_shape,
)
