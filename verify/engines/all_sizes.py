"""Claims for all sizes. What cannot be proved from the rule's code may still be refuted on a small bounded scope."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from mechproof.models.errors import Undecided, UsageError
from mechproof.verify.core.jobs import run_here
from mechproof.verify.core.properties import Essence
from mechproof.verify.core.questions import DistortionQuestion, PropertyQuestion, RuleQuestion
from mechproof.verify.core.results import Result, Verdict, Witness
from mechproof.verify.core.tasks import Plan, one
from mechproof.verify.engines.ranks.quantiles import distortion_plan, property_plan
from mechproof.verify.usercode.purity import require_deterministic

Asked = TypeVar("Asked", bound=RuleQuestion)

#: The groups and agents of the small scope, for rules with groups and without.
_SMALL = {True: (2, 2), False: (1, 4)}
#: A witness with so few agents is left as it is.
_FEWEST = 2


def plan_property(question: PropertyQuestion) -> Plan[Result]:
    result = (yield from property_plan.plan_property(question)) if property_plan.applies(question) else None
    return (yield from one(_property)) if result is None else result


def plan_distortion(question: DistortionQuestion) -> Plan[Result]:
    if distortion_plan.applies(question):
        return (yield from distortion_plan.plan_distortion(question))
    return (yield from one(_distortion))


def _property(question: PropertyQuestion, _: None) -> Result:
    from mechproof.verify.engines.bounded.property_plan import plan_property
    from mechproof.verify.engines.ranks.attempts import decide_property
    from mechproof.verify.engines.ranks.pairs import all_may_lie

    # A proof that speaks of every agent names many of them, and is slow to fail.
    prop = question.prop
    is_slow = prop.essence is Essence.TWO_AGENTS and (all_may_lie(prop) or not prop.versus.is_lie)
    return _decided(question, decide_property, _on_small_scope(question), plan_property, is_slow=is_slow)


def _distortion(question: DistortionQuestion, _: None) -> Result:
    from mechproof.verify.engines.bounded import distortion_plan, property_plan
    from mechproof.verify.engines.ranks.attempts import decide_distortion

    small = _on_small_scope(question)
    small.at_most, small.equals = question.equals if question.at_most is None else question.at_most, None
    if small.at_most is None or small.at_most == math.inf or not question.objective.is_built_in:
        validity = PropertyQuestion(question.rule, question.tested, replace(small.scope, prediction=None))
        return _decided(question, decide_distortion, validity, property_plan.plan_property)
    return _decided(question, decide_distortion, small, distortion_plan.plan_distortion)


def _on_small_scope(question: Asked) -> Asked:
    groups, agents = _SMALL[question.rule.grouped]
    small = copy.copy(question)
    small.scope = replace(question.scope, all_sizes=False, groups=groups, agents=agents).with_defaults(question.rule)
    return small


Small = TypeVar("Small", bound=RuleQuestion)


def _decided(
    question: Asked,
    decide: Callable[[Asked], Result],
    small: Small,
    bounded: Callable[[Small], Plan[Result]],
    *,
    is_slow: bool = False,
) -> Result:
    from mechproof.verify.engines.ranks.followed import is_followed_exactly

    @functools.cache
    def small_witness() -> Witness | None:
        try:
            return run_here(bounded(small), small).witness
        except (Undecided, UsageError):  # An assumption may leave the small scope empty.
            return None

    snapshot = require_deterministic(question.rule, small.scope, *question.own_functions)
    # Where some of the code stands for any number at all, a proof is unlikely, and slow to fail.
    if (not is_slow and is_followed_exactly(question.rule, question.scope)) or not small_witness():
        try:
            result = decide(question)
        except Undecided as reason:
            result = question.result(Verdict.UNDECIDED, reason=str(reason))
        snapshot.require_unchanged()
        agents = len(result.witness.instance.agents) if result.witness else math.inf
        is_final = result.witness is None or result.witness.ratio is not None or agents <= _FEWEST
        if result.verdict is not Verdict.UNDECIDED and is_final:
            return result
        if not (witness := small_witness()) or agents < len(witness.instance.agents):
            return result
    witness = small_witness()
    return question.result(Verdict.REFUTED, witness=witness, value=witness and witness.ratio)
