"""A claim for all sizes, from the rule's own code: a proof, a replayed witness, or the reason for neither."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction
from functools import partial

from mechproof.models.errors import Undecided
from mechproof.verify.core.properties import VALID, Essence, Property
from mechproof.verify.core.questions import DistortionQuestion, PropertyQuestion
from mechproof.verify.core.results import Result, Value, Verdict, Witness
from mechproof.verify.engines.ranks import dependence, proof_texts, replays, wording
from mechproof.verify.engines.ranks.arithmetic import can_hold
from mechproof.verify.engines.ranks.counting import Counting
from mechproof.verify.engines.ranks.followed import FollowedRule, followed
from mechproof.verify.engines.ranks.outlines import Outline
from mechproof.verify.engines.ranks.ratios import Comparison
from mechproof.verify.engines.ranks.realising import Realising
from mechproof.verify.engines.ranks.rearranging import rearranged_counterexample
from mechproof.verify.engines.ranks.suprema import Bounds, bounds
from mechproof.verify.engines.ranks.violations import Builder, harm_to_agents, ways_to_be_invalid
from mechproof.verify.engines.ranks.wording import WAY_OUT
from mechproof.verify.optimum.replay import measured, no_representatives
from mechproof.verify.smt.solver import hint, solve
from mechproof.verify.smt.terms import variable

_FEW_VERTICES = 4


def decide_property(question: PropertyQuestion) -> Result:
    prop = question.prop
    essence = wording.essence_of(prop)
    rule = followed(question.rule, question.scope)
    witness = _invalid_instance(rule)
    if not witness and prop.needs_representatives and rule.representatives is None:
        raise no_representatives(question.rule, prop)
    if not witness and essence is Essence.TWO_AGENTS:
        witness = _in_any_case(rule, prop, [partial(harm_to_agents, prop)])
    elif not witness:
        witness = _forbidden_dependence(rule, prop, essence)
    if witness:
        return question.result(Verdict.REFUTED, witness=witness)
    return question.result(Verdict.PROVED, proof=proof_texts.property_proof(rule, prop), notes=proof_texts.NOTES)


def _forbidden_dependence(rule: FollowedRule, prop: Property, essence: Essence) -> Witness | None:
    """None proves that there is no counterexample."""
    # Two runs that share a group need not lie on the same side of a condition on a size.
    for case in [rule] if essence is Essence.OWN_GROUP else rule.cases:
        if culprit := dependence.forbidden_input(case, essence):
            if witness := rearranged_counterexample(rule, prop):
                return witness
            raise Undecided(f"The proof for all sizes fails, since {culprit}. {WAY_OUT}")
    return None


def _invalid_instance(rule: FollowedRule) -> Witness | None:
    if next(replays.samples(rule), None) is None:
        raise Undecided(f"No instance was found that has an entry for each facility. Give more copies. {WAY_OUT}")
    return replays.sampled_fault(rule) or _in_any_case(rule, VALID, ways_to_be_invalid(rule))


def _in_any_case(rule: FollowedRule, prop: Property, builders: Iterable[Builder]) -> Witness | None:
    """None proves that there is no counterexample."""
    reason = None
    for builder, case in itertools.product(builders, rule.cases):
        try:
            if witness := _counterexample(case, prop, builder):
                return witness
        except Undecided as error:
            reason = reason or error
    if reason:
        raise reason
    return None


def _counterexample(rule: FollowedRule, prop: Property, builder: Builder) -> Witness | None:
    for thorough in (False, True):
        counting, formula, placement = builder(Counting(rule, thorough=thorough))
        counting.conclude()
        realising = Realising(counting, formula, placement)
        model = solve(*realising.query)
        if model is None:
            return None
        for may_move in (False, True) if thorough else (False,):
            outline = realising.smallest(model, may_move=may_move)
            if witness := outline and replays.counterexample(rule, prop, outline):
                return witness
    raise Undecided(proof_texts.no_proof(rule, f"that {rule.rule.name} {prop.phrase}"))


def decide_distortion(question: DistortionQuestion) -> Result:
    objective = question.objective
    wording.require_standard(objective)
    rule = followed(question.rule, question.scope)
    if witness := _invalid_instance(rule):
        return question.result(Verdict.REFUTED, witness=witness)
    points = [variable(f"point{index}") for index in range(1 + rule.setting.facilities)]
    if can_hold(rule.cost(points[0], points[1:]) < 0, *map(rule.contains, points)):
        raise Undecided(f"The cost {rule.setting.cost_name} can be negative, so a ratio may mean nothing. {WAY_OUT}")
    return _exact(question, rule) if question.at_most is None else _at_most(question, rule, question.at_most)


def _at_most(question: DistortionQuestion, rule: FollowedRule, claimed: Value) -> Result:
    assert not isinstance(claimed, float)
    found = bounds(rule, question.objective, claimed) if claimed >= 1 else Bounds(Fraction(1), math.inf)
    if found.upper <= claimed:
        return question.result(
            Verdict.PROVED,
            proof=proof_texts.upper_bound_proof(rule, question.objective, claimed),
            notes=proof_texts.NOTES,
        )
    return _exceeded(question, rule, found, claimed)


def _exceeded(question: DistortionQuestion, rule: FollowedRule, found: Bounds, claimed: Value) -> Result:
    if found.lower <= claimed:
        raise Undecided(proof_texts.gap(rule, found))
    witness = (
        replays.beyond(rule, question.objective, found.family, claimed)
        if found.family
        else _any_instance(question, rule)
    )
    if witness is None:
        raise Undecided(
            f"The distortion is at least {wording.value(found.lower)}, but the instances that exceed {claimed} are too "
            "large to replay. Leave the bound out to see the proof."
        )
    return question.result(Verdict.REFUTED, witness=witness, value=witness.ratio)


def _exact(question: DistortionQuestion, rule: FollowedRule) -> Result:
    objective, claimed = question.objective, question.equals
    found = bounds(rule, objective)
    value, family = found.upper, found.family
    if found.lower != value:
        if claimed is not None and claimed > value:
            return question.result(Verdict.REFUTED, reason=f"The distortion is at most {value}.")
        return _exceeded(question, rule, found, value if claimed is None else claimed)
    attained, witness = _worst(question, rule, found)
    if family and claimed is not None and claimed < value and not (witness and (witness.ratio or 0) > claimed):
        witness = replays.beyond(rule, objective, family, claimed) or witness
    notes = proof_texts.NOTES + ("The worst instances are too large to replay.",) * (witness is None)
    proof = proof_texts.exact_proof(rule, objective, found)
    return question.result_for_value(value, attained=attained, witness=witness, proof=proof, notes=notes)


def _worst(question: DistortionQuestion, rule: FollowedRule, found: Bounds) -> tuple[bool | None, Witness | None]:
    """Whether the value is attained, where that can be told, and an instance that has it or comes close."""
    objective, value, family, attained = question.objective, found.upper, found.family, None
    if family is None:
        return True, _any_instance(question, rule)

    def reaching(outline: Outline) -> Witness | None:
        largest = replays.SMALL if outline.grows else wording.MAX_AGENTS
        return replays.beyond(rule, objective, outline, value, or_equal=True, largest=largest)

    if isinstance(value, Fraction | float):
        if witness := reaching(family):
            return True, witness
        attained = False
        for case in rule.cases:
            comparison = Comparison(Counting(case, thorough=case in found.thorough_cases), objective)
            realising = Realising(comparison.counting, comparison.reaches(value), comparison.placement)
            # Where averages are nested, ruling this out would take longer than the value itself.
            is_hard = len(comparison.alternatives()) > _FEW_VERTICES
            model = (hint if is_hard else solve)(*realising.query)
            attained = attained if model is None and not is_hard else None
            if model is None:
                continue
            for mixtures in [()] if isinstance(value, float) else comparison.mixtures():
                outline = realising.smallest(model, mixtures, may_move=True)
                if witness := outline and reaching(outline):
                    return True, witness
    witness = replays.close_to(rule, objective, family, value)
    return True if witness and witness.ratio == value else attained, witness


def _any_instance(question: DistortionQuestion, rule: FollowedRule) -> Witness:
    return measured(question.rule, question.objective, next(replays.samples(rule)).instance(rule.sites))
