"""Whether any agent of a given instance can gain by lying, while all the others tell the truth."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

from mechproof.models import Mechanism
from mechproof.models.errors import Undecided, count
from mechproof.models.instances import Dataset
from mechproof.models.numbers import exact
from mechproof.models.objectives import Objective
from mechproof.verify.core import explanations
from mechproof.verify.core.numerals import brief, in_full, places
from mechproof.verify.core.properties import PROPERTIES
from mechproof.verify.core.relations import Case
from mechproof.verify.core.results import Result, Verdict, Witness
from mechproof.verify.core.runs import Invalid, is_in_domain, run_rule, users_code
from mechproof.verify.core.scope import Scope
from mechproof.verify.core.tasks import Batch, Plan
from mechproof.verify.engines.instance.deviations import LIE, Deviations, Liar
from mechproof.verify.engines.instance.given import InstanceQuestion, scene, where
from mechproof.verify.optimum.replay import violation
from mechproof.verify.smt.solver import is_possible
from mechproof.verify.smt.terms import TRUE, equal
from mechproof.verify.symbolic.paths import WAY_OUT
from mechproof.verify.usercode.purity import Snapshot, require_deterministic


class Finding(NamedTuple):
    witness: Witness | None = None
    #: Why some of her lies remain unchecked, and how many were tried in their stead.
    doubt: str = ""
    tried: int = 0
    #: Whether the rule's setting leaves her any lie.
    can_lie: bool = True


class NoGain(InstanceQuestion):
    def __init__(self, rule: Mechanism, dataset: Dataset, correct_for: Objective | None = None) -> None:
        super().__init__(rule, dataset, correct_for)
        self.statement = f"no agent of this instance gains by lying to {rule.name}"
        self.presumes_validity = True
        self.denial = f"an agent of this instance gains by lying to {rule.name}"

    def plan(self) -> Plan[Result]:
        yield from self.settle_prediction()
        sizes = self.instance.sizes
        agents = ((group, place) for group, size in enumerate(sizes) for place in range(size))

        def covered(findings: list[Finding]) -> str:
            cleared = sum(not finding.doubt for finding in findings)
            return f"{cleared:,} of {count(sum(sizes), 'agent')} cannot gain" if cleared else ""

        findings = yield Batch(_examine, agents, lambda finding: finding.witness is not None, covered)
        if findings[-1].witness:
            return self.result(Verdict.REFUTED, witness=findings[-1].witness)
        if doubtful := [finding for finding in findings if finding.doubt]:
            tried = count(sum(finding.tried for finding in doubtful), "lie")
            reason = (
                f"No gain was found among the {tried} tried, but others remain for {count(len(doubtful), 'agent')}."
            )
            return self.result(Verdict.UNDECIDED, reason=f"{reason} {doubtful[0].doubt}")
        if self.rule.setting.assumes and not any(finding.can_lie for finding in findings):
            reason = "The rule's assumption leaves no agent any lie here, so there is nothing to check."
            return self.result(Verdict.UNDECIDED, reason=reason)
        within = " within the rule's assumption" if self.rule.setting.assumes else ""
        return self.result(
            Verdict.PROVED, notes=(f"Every possible misreport of every single agent{within} was checked.",)
        )


@lru_cache(maxsize=1)
def _prepared(question: NoGain) -> tuple[Snapshot, Deviations]:
    snapshot = require_deterministic(question.rule, Scope().with_defaults(question.rule))
    return snapshot, Deviations(question.rule, run_rule(question.rule, question.admitted))


def _examine(question: NoGain, agent: tuple[int, int]) -> Finding:
    try:
        snapshot, deviations = _prepared(question)
    except Invalid as fault:
        return Finding(question.invalid(fault))
    finding = _search(question, deviations, *agent)
    snapshot.require_unchanged()
    return finding


def _search(question: NoGain, deviations: Deviations, group: int, place: int) -> Finding:
    setting, instance = deviations.setting, deviations.instance
    truth = instance.row(group)[place]
    finite = setting.space.points if "position" in setting.private else (truth.position,)
    doubt, tried, can_lie = "", 0, False
    for preference in setting.preferences if "preference" in setting.private else (truth.preference,):
        liar = Liar(group, place, truth, preference)
        suspects = finite
        if suspects is None:
            try:
                domain = deviations.domain(liar)
                untrue = ~equal(LIE, truth.position) if preference == truth.preference else TRUE
                if setting.assumes and not is_possible(domain, untrue):
                    continue
                can_lie = True
                if (suspect := deviations.solved(liar, domain)) is None:
                    continue
                suspects, failure = (suspect,), "The solver's lie does not replay on numbers."
            except Undecided as error:
                sample = getattr(error, "sample", None)
                hinted = [exact(sample[LIE])] if sample else []
                suspects, failure = (*hinted, *deviations.likely(liar)), str(error)
            doubt = doubt or failure.replace(WAY_OUT, "Rewrite that line to have every lie checked.")
        for spot in suspects:
            if liar.report(spot) != truth and is_in_domain(setting, liar.telling(instance, spot)):
                tried, can_lie = tried + 1, True
                if witness := _replayed(question, deviations, liar, spot):
                    return Finding(witness)
    return Finding(None, doubt, tried, can_lie)


def _replayed(question: NoGain, deviations: Deviations, liar: Liar, spot: Fraction) -> Witness | None:
    """Run the user's whole rule on the lie. The verdict is that of the property `sp`."""
    truthful = deviations.truthful
    told = liar.telling(truthful.instance, spot)
    group = f" of group {question.names[liar.group] if question.names else liar.group + 1}" * (len(told.groups) > 1)
    real, reported = (
        in_full(agent.position)
        + (f" with preference {explanations.shown(agent.preference)}" if told.preferences else "")
        for agent in (liar.truth, liar.report(spot))
    )
    deed = f"Agent {liar.place + 1}{group} is at {real} and reports {reported}"
    try:
        after = run_rule(question.rule, told)
    except Invalid as fault:
        witness = question.invalid(fault)
        return replace(witness, story=(f"{deed}, and then the rule is not valid.", *witness.story))
    if not users_code("The cost", partial(deviations.gains, liar, after)):
        return None
    found = violation(question.rule, PROPERTIES["sp"], Case(truthful.instance, told))
    if found is None:
        raise Undecided("The rule gave two answers to the same reports, so it is random or keeps state.")
    change, sign = ("utility rises", -1) if truthful.setting.maximise else ("cost falls", 1)
    change = f"expected {change}" if truthful.has_drawn or after.has_drawn else change
    before, then = (brief(sign * exact(run.cost(liar.truth))) for run in (truthful, after))
    lying = where(after.lottery) if after.has_drawn else places(after.facilities)
    story = (
        f"Truthful, the rule builds {where(truthful.lottery)}. With the misreport: {lying}.",
        f"{deed}: her {change} from {before} to {then}.",
    )
    return replace(found, story=(*scene(truthful.instance), *story))
