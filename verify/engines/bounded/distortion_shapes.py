"""The distortion on one shape: its highest loss, and a witness for a target."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

from mechproof.models import Instance, UsageError
from mechproof.models.errors import Undecided
from mechproof.models.objectives import Objective
from mechproof.models.surds import Surd
from mechproof.verify.core.losses import maximises, negative_values
from mechproof.verify.core.questions import DistortionQuestion
from mechproof.verify.core.results import Value, Witness
from mechproof.verify.core.runs import is_in_domain
from mechproof.verify.core.scope import Shape
from mechproof.verify.encoding.comparisons import Comparison, Sides, comparisons
from mechproof.verify.encoding.domains import domain, is_correct
from mechproof.verify.encoding.packing import instance_in
from mechproof.verify.encoding.subjects import Bound, Subject
from mechproof.verify.encoding.summaries import outcome_on
from mechproof.verify.encoding.symmetry import is_impossible, sorted_twin
from mechproof.verify.engines.bounded.shapes import (
    Finding,
    confirmed,
    examine,
    if_followed,
    round_model,
)
from mechproof.verify.engines.bounded.tabulation import Table
from mechproof.verify.optimum.replay import is_prediction_correct, measured
from mechproof.verify.smt.solver import is_possible, solve
from mechproof.verify.smt.suprema import MAX_ROUNDS, highest_ratio
from mechproof.verify.smt.terms import FALSE, Term, any_of
from mechproof.verify.smt.walks import Model, is_linear

#: A witness for a value that is only approached comes this near to it, or this high if it is infinite.
NEAR = Fraction(1, 100)
HIGH = Fraction(1000)
_MAX_DIGITS = 400
_SMALL = 3
_MANY_GROUPS = 3


class Target(NamedTuple):
    """Losses above a value, or from that value on."""

    value: Value
    inclusive: bool = False

    def is_met_by(self, loss: Value) -> bool:
        return bool(loss > self.value or (self.inclusive and loss == self.value))

    def implies(self, other: Target) -> bool:
        return not self.is_met_by(other.value) or bool(other.inclusive and other.value == self.value)

    @property
    def safe(self) -> Value:
        """A loss that does not meet the target, and is not far from it."""
        if not self.inclusive:
            return self.value
        return HIGH if self.value == math.inf else self.value - NEAR**3


def least_loss(objective: Objective) -> Fraction:
    return Fraction(not objective.additive)


def _open_comparisons(
    subject: Subject, objective: Objective, shape: Shape, safe: Value, skipped: Container[Sides] = ()
) -> Iterator[Comparison]:
    """The comparisons of a shape, unless it is known that no loss there exceeds `safe`."""
    if subject.settles(Bound(objective, safe), shape):
        return
    if not subject.rule.setting.is_plain and not outcome_on(subject, subject.unknowns.instance(shape)).value:
        return
    may_be_negative = not (objective.additive or (objective.is_built_in and subject.rule.setting.is_standard))
    for comparison in comparisons(subject, objective, shape, skipped):
        if comparison.raises is not FALSE and (model := solve(comparison.raises, *comparison.conditions)):
            # The replay names the error and its line, unless only another placement than the best one raises.
            measured(subject.rule, objective, instance_in(model, comparison.instance))
            raise UsageError(f"The objective {objective.name}, or the cost, raises on some instance. Mend it.")
        # Under utilities a rival may well have a negative value, since it is then not the optimum.
        values = [comparison.low] + [comparison.high] * (not maximises(subject.rule.setting, objective))
        if may_be_negative and is_possible(any_of(value < 0 for value in values), *comparison.conditions):
            raise negative_values(objective)
        yield comparison


def may_reach(question: DistortionQuestion, item: tuple[Shape, Target]) -> bool:
    shape, target = item

    def falls_short(subject: Subject) -> bool:
        return all(is_short for _, is_short in _trials(subject, question.objective, shape, target))

    return not if_followed(question, falls_short)


def _trials(subject: Subject, objective: Objective, shape: Shape, target: Target) -> Iterator[tuple[Sides, bool]]:
    """For each outcome and rival that is not known to fall short of the target on this shape, whether it does."""
    known = _known_short(subject, objective, shape, target)
    for comparison in _open_comparisons(subject, objective, shape, target.safe, known):
        yield comparison.sides, is_impossible(_rational_goal(comparison, target), *comparison.conditions)


def _known_short(subject: Subject, objective: Objective, shape: Shape, target: Target) -> set[Sides]:
    return {sides for sides, missed in _missed.get((subject, objective, shape), {}).items() if target.implies(missed)}


@lru_cache(maxsize=1024)
def _falling_short(subject: Subject, objective: Objective, shape: Shape, target: Target) -> set[Sides] | None:
    """The outcomes and rivals for which no instance of the shape meets the target; None if none does at all."""
    trials = dict(_trials(subject, objective, shape, target))
    short = _known_short(subject, objective, shape, target) | {sides for sides in trials if trials[sides]}
    return None if all(trials.values()) else short


def reach(question: DistortionQuestion, item: tuple[Shape, Target, Shape | None]) -> Finding:
    """A witness of this shape that meets the target, if there is one. The second shape outdoes the first."""
    shape, target, leading = item
    return examine(
        question,
        shape,
        partial(_reach_by_solver, question, shape, target, leading),
        partial(_reach_by_table, question, shape, target),
    )


def _reach_by_solver(
    question: DistortionQuestion, shape: Shape, target: Target, leading: Shape | None, subject: Subject
) -> Finding:
    setting, objective, unknowns = question.rule.setting, question.objective, subject.unknowns

    def replayed(instance: Instance, model: Model | None) -> Witness | None:
        found = instance_in(model, instance) if model else None
        if found is None or not is_in_domain(setting, found):
            return None
        if question.correct_for and not is_prediction_correct(setting, objective, found):
            return None
        witness = measured(question.rule, objective, found)
        return witness if witness.ratio is not None and target.is_met_by(witness.ratio) else None

    if target.is_met_by(least_loss(question.objective)):
        instance = unknowns.instance(shape)
        facts = (*domain(unknowns, instance), is_correct(unknowns, subject.correct_for, instance))
        model = round_model(facts, instance)
        witness = replayed(instance, model)
        if witness is None and model and objective.ex_ante:
            return Finding(
                shape, open_because="Ex ante the rule can beat the optimum, and such values are not decided."
            )
        return Finding(shape, confirmed(witness) if model else None)
    # Asking about a shape that has a sorted twin would presume that twin settled, though it may be yet to come.
    leading = leading and sorted_twin(subject, leading)
    # For a small shape it does not pay to ask about the larger one that outdoes it.
    find_short = _falling_short if leading and sum(shape.sizes) > _SMALL else _known_short
    if (skipped := find_short(subject, objective, leading or shape, target)) is None:
        return Finding(shape)
    for comparison in _open_comparisons(subject, objective, shape, target.safe, skipped):
        formulas = [_rational_goal(comparison, target), *comparison.conditions]
        if model := round_model(formulas, comparison.instance, also=comparison.names):
            return Finding(shape, confirmed(replayed(comparison.instance, model)))
    return Finding(shape)


def _rational_goal(comparison: Comparison, target: Target) -> Term:
    """A formula without roots that implies the target, and is possible if the target is."""
    high, low, value = comparison.high, comparison.low, target.value
    if value == math.inf:
        return (low <= 0) & (high > 0)
    if not isinstance(value, Surd):
        return (high >= low * value) & (high > 0) if target.inclusive else high > low * value
    # The highest ratio of linear pieces is rational, so it falls outside a narrow enough enclosure.
    digits = 3
    while digits < _MAX_DIGITS:
        below, above = value.enclosure(digits)
        if not is_possible(high > low * below, *comparison.conditions):
            return FALSE
        if is_possible(high > low * above, *comparison.conditions):
            return high > low * above
        digits *= 2
    raise Undecided(f"The distortion agrees with {value} to {digits // 2} digits, and could not be told from it.")


def _measured_instances(
    question: DistortionQuestion, shape: Shape, table: Table, limit: int | None
) -> Iterator[Witness]:
    for instance in itertools.islice(table.instances(shape), limit):
        table.run(question.rule, instance)
        yield measured(question.rule, question.objective, instance, table.run)


def _reach_by_table(
    question: DistortionQuestion, shape: Shape, target: Target, table: Table, limit: int | None
) -> Finding:
    witnesses = _measured_instances(question, shape, table, limit)
    return Finding(shape, next((each for each in witnesses if target.is_met_by(each.ratio or Fraction(0))), None))


class Record(NamedTuple):
    """A loss that instances come arbitrarily near."""

    value: Fraction | float
    #: One is known to have it.
    attained: bool


#: The highest loss that this worker has seen for a claim. Starting from it only saves work.
_records: dict[DistortionQuestion, Record] = {}
#: For an outcome and a rival on a shape, a target that this worker has proved not to be met.
_missed: dict[tuple[Subject, Objective, Shape], dict[Sides, Target]] = {}


def highest_loss(question: DistortionQuestion, item: tuple[Shape]) -> Finding:
    (shape,) = item

    def by_solver(subject: Subject) -> Finding:
        best = _records.get(question, Record(least_loss(question.objective), attained=True))
        for comparison in _open_comparisons(subject, question.objective, shape, best.value):
            best, missed = _supremum(comparison, best)
            _records[question] = best
            _missed.setdefault((subject, question.objective, shape), {})[comparison.sides] = missed
        return Finding(shape, value=best.value)

    def by_table(table: Table, limit: int | None) -> Finding:
        return Finding(
            shape,
            value=max(
                (each.ratio or Fraction(0) for each in _measured_instances(question, shape, table, limit)), default=None
            ),
        )

    return examine(question, shape, by_solver, by_table)


def _supremum(comparison: Comparison, best: Record) -> tuple[Record, Target]:
    """Raise `best` from one linear piece to the next, until a plain query finds nothing that meets the target."""
    high, low, conditions = comparison.high, comparison.low, comparison.conditions
    # If the record is only approached, asking for it too saves asking every query again in the search for a witness.
    is_costly = len(comparison.instance.groups) >= _MANY_GROUPS and is_linear([high, low, *conditions])
    for _ in range(MAX_ROUNDS):
        if best.value == math.inf:
            return best, Target(best.value)
        target = Target(best.value, inclusive=is_costly and not best.attained)
        model = solve(_rational_goal(comparison, target), *conditions, repeatable=False)
        if model is None:
            return best, target
        value = highest_ratio(conditions, high, low, model)
        best = Record(value, attained=value == math.inf or model[high] == value * model[low])
    raise Undecided(
        f"The distortion is at least {float(best.value):.6g}, but the search for its exact value does not end; "
        "the rule is probably not piecewise linear. Claim a bound with --at-most instead."
    )
