"""The public claims. Each pairs a question with the engine that answers it, and nothing runs until it is checked.

Engines are imported where they are picked, so that a claim loads only its own.
"""

from __future__ import annotations

import pickle
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

from mechproof.models import Mechanism, UsageError
from mechproof.models.errors import unknown_name
from mechproof.models.instances import Dataset
from mechproof.models.mechanisms import TwoStep
from mechproof.models.objectives import OBJECTIVES, Objective, as_objective
from mechproof.models.parameters import LEFT_OUT, signature_of
from mechproof.models.surds import Surd
from mechproof.verify.core.arguments import require_path
from mechproof.verify.core.jobs import Engine, Job
from mechproof.verify.core.properties import PROPERTIES, Property
from mechproof.verify.core.questions import (
    DistortionQuestion,
    FailureQuestion,
    ObjectiveLike,
    PropertyLike,
    PropertyQuestion,
    Question,
)
from mechproof.verify.core.results import Result, Verdict
from mechproof.verify.core.runs import Invalid, run_rule
from mechproof.verify.core.scope import Scope
from mechproof.verify.core.sources import is_projects
from mechproof.verify.core.tasks import Options, Plan, Reading, one
from mechproof.verify.engines.fuzz import DEFAULT_ROUNDS, DEFAULT_STORE
from mechproof.verify.optimum.as_written import with_second_look
from mechproof.verify.recording.registry import entry_of, register, send_off, take_up
from mechproof.verify.recording.watching import never_swallowed, watched
from mechproof.verify.symbolic.exact import fixed
from mechproof.verify.usercode.purity import sample_instances

#: The arguments that a claim is made from.
_SETTLED = ("rule", "prop", "objective", "scope", "at_most", "equals", "at_least", "ex_ante", "seed", "rounds")


class Claim(Job):
    """A statement with its scope."""

    def __init__(self, question: Question, engine: Engine, empty_bound: str = "") -> None:
        #: The name of a bound that was given as None, if the claim has no other.
        self._empty_bound = empty_bound
        self._fixed = fixed(question)
        super().__init__(self._fixed.question, engine)
        register(self)

    def __setattr__(self, name: str, value: object) -> None:
        if name in _SETTLED and "scope" in vars(self):
            raise UsageError(f"Setting `{name}` on a claim would change nothing. Make a new claim.")
        super().__setattr__(name, value)

    def require_bound(self) -> None:
        entry = entry_of(self)
        # An author who checks the claim herself gets the computed value, and may well want just that.
        if self._empty_bound and not (entry and entry.is_taken_up):
            raise UsageError(
                f"The claim {f'at {entry.label}' if entry else repr(self.statement)} has {self._empty_bound}=None, so "
                f"any value would pass. Give a number, or leave {self._empty_bound} out to compute the value only."
            )

    def require_current(self) -> None:
        self.question = self._fixed.current()

    def require_unchanged(self, readings: Iterable[Reading]) -> None:
        self._fixed.require_unchanged(readings)

    def plan(self) -> Plan[Result]:
        take_up(self)
        return with_second_look(super().plan(), self._fixed.idioms)

    @never_swallowed
    def check(
        self,
        *,
        timeout: float | None = None,
        jobs: int | None = None,
        cross_check: bool = False,
        export: str | Path | None = None,
        cluster: str | None = None,
    ) -> Result:
        """Decide the claim. The options are those of the command line."""
        from mechproof.verify.workers.scheduler import check_all

        take_up(self)
        (result,) = check_all([self], Options(timeout, jobs, cross_check, export, cluster))
        return watched(result, entry_of(self))

    def __getstate__(self) -> bytes:
        """Plain pickle names functions, and the question holds copies, which have no name to be found by."""
        from mechproof.verify.workers.packing import Packer

        self.require_current()
        fields = {name: value for name, value in vars(self).items() if name != "_fixed"}
        return Packer().dumps(fields | {"made": self._fixed.moment.time, "ticket": send_off(self)})

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))
        self._fixed = fixed(self.question)
        self._fixed.moment.time = vars(self).pop("made", self._fixed.moment.time)
        register(self, vars(self).pop("ticket", ""))

    def __bool__(self) -> bool:
        take_up(self)
        raise TypeError('A claim is not a truth value. Write `assert claim.check().verdict == "proved"`.')

    def __eq__(self, other: object) -> bool:
        """`distortion(rule, "max") == 2` would be False, and leave a claim that passes with any value."""
        if is_projects(sys._getframe(1).f_code.co_filename):
            if isinstance(other, str) and other.lower() in list(Verdict):
                raise TypeError(
                    "A claim is not a verdict. Write `assert claim.check().verdict == ...`, or use `fails`."
                )
            if _stands_for_a_number(other):
                raise TypeError("A claim is not a number. Give it the value by keyword, as `equals=` or `at_most=`.")
        return True if self is other else NotImplemented

    __hash__ = Job.__hash__

    def __repr__(self) -> str:
        return f"<claim: {self.statement} ({self.scope.describe()})>"


def _stands_for_a_number(value: object) -> bool:
    if type(value) is str:
        return bool(re.match(r"[-+(. ]*(\d|sqrt\(|inf$)", value))
    return isinstance(value, Number | Surd) or type(value).__name__ in ("ApproxScalar", "ApproxDecimal")


def _given(bound: object) -> object:
    return None if bound is LEFT_OUT else bound


def _empty_bound(**bounds: object) -> str:
    named = [name for name, bound in bounds.items() if bound is not LEFT_OUT]
    return named[0] if named and all(bounds[name] is None for name in named) else ""


@never_swallowed
def holds(rule: Mechanism, prop: PropertyLike, scope: Scope | None = None) -> Claim:
    """The claim that `rule` has the property on every instance of the scope."""
    return Claim(PropertyQuestion(rule, prop, scope), _plan_property)


@never_swallowed
def fails(rule: Mechanism, prop: PropertyLike, scope: Scope | None = None) -> Claim:
    """The claim that some instance of the scope breaks the property. Its proof is a witness."""
    return Claim(FailureQuestion(rule, prop, scope), _plan_failure)


@never_swallowed
def distortion(
    rule: Mechanism,
    objective: ObjectiveLike,
    scope: Scope | None = None,
    *,
    at_most: object = LEFT_OUT,
    equals: object = LEFT_OUT,
    ex_ante: bool = False,
) -> Claim:
    """The claim that the distortion is `at_most` a bound or `equals` a value. With neither, it is computed.

    A lottery is judged by the expected objective, or `ex_ante` by the objective of the expected costs.
    """
    goal = as_objective(objective, ex_ante=ex_ante)
    question = DistortionQuestion(rule, goal, scope, _given(at_most), _given(equals))
    return Claim(question, _plan_distortion, _empty_bound(at_most=at_most, equals=equals))


def _plan_property(question: PropertyQuestion) -> Plan[Result]:
    if question.scope.all_sizes:
        from mechproof.verify.engines.all_sizes import plan_property
    else:
        from mechproof.verify.engines.bounded.property_plan import plan_property
    return plan_property(question)


def _plan_distortion(question: DistortionQuestion) -> Plan[Result]:
    if question.scope.all_sizes:
        from mechproof.verify.engines.all_sizes import plan_distortion
    else:
        from mechproof.verify.engines.bounded.distortion_plan import plan_distortion
    return plan_distortion(question)


def _plan_failure(question: FailureQuestion) -> Plan[Result]:
    found = yield from _plan_property(question)
    if found.verdict is Verdict.PROVED:
        return replace(found, verdict=Verdict.REFUTED, reason="It was claimed to fail, but holds on the whole scope.")
    if found.verdict is not Verdict.REFUTED:
        return replace(found, verdict=Verdict.UNDECIDED)
    # A crash must not pass for the failure that was claimed.
    if found.witness and found.witness.is_invalid and question.prop != PROPERTIES["valid"]:
        return found
    return replace(found, verdict=Verdict.PROVED)


def if_applicable(claim: Claim) -> Claim:
    """A claim of a default property. Its result does not apply if the rule lacks the representatives that it needs."""
    return Claim(claim.question, partial(_plan_if_applicable, claim.engine))


def _plan_if_applicable(engine: Engine, question: PropertyQuestion) -> Plan[Result]:
    rule = question.rule
    is_in_doubt = question.prop.needs_representatives and not isinstance(rule, TwoStep)
    if is_in_doubt and not (rule.grouped and (yield from one(_names_representatives))):
        return question.result(Verdict.UNDECIDED, reason="The rule names no representatives.", applies=False)
    return (yield from engine(question))


def _names_representatives(question: PropertyQuestion, _: None) -> bool:
    """In doubt it does: asking for them where there are none is an error, and never a pass."""
    named = []
    for instance in sample_instances(question.rule, question.scope, 32):
        try:
            named.append(run_rule(question.rule, instance).names_representatives)
        except Invalid as fault:
            named.append(fault.run is not None and fault.run.names_representatives)
    return any(named) or not named


@never_swallowed
def fuzz(
    rule: Mechanism,
    target: PropertyLike | ObjectiveLike,
    scope: Scope | None = None,
    *,
    at_most: object = LEFT_OUT,
    ex_ante: bool = False,
    seed: int = 0,
    rounds: int = DEFAULT_ROUNDS,
    store: str | Path | None = DEFAULT_STORE,
) -> Claim:
    """The claim that a search of the scope finds nothing against a property, or no ratio above `at_most`.

    `target` is a property or an objective. For an objective without `at_most`, the highest ratio found is reported.
    The same `seed` repeats a run, and more `rounds` search longer. A failure is kept in the folder `store`, and is
    tried first next time.
    """
    from mechproof.verify.engines.fuzz.plans import fuzz_property, fuzz_ratio
    from mechproof.verify.engines.fuzz.questions import Effort, FuzzedDistortion, FuzzedProperty

    require_path("store", store)
    effort = Effort(seed, rounds, store)
    goal: Any = target
    if _is_objective(target):
        question = FuzzedDistortion(rule, as_objective(goal, ex_ante=ex_ante), scope, _given(at_most), effort)
        return Claim(question, fuzz_ratio, _empty_bound(at_most=at_most))
    if _given(at_most) is not None or ex_ante:
        raise UsageError(
            f"{'ex_ante is for' if ex_ante else 'at_most bounds'} an objective, and this is a property. "
            "Leave it out, or name one such as aoa."
        )
    return Claim(FuzzedProperty(rule, goal, scope, effort), fuzz_property)


def _is_objective(target: PropertyLike | ObjectiveLike) -> bool:
    if isinstance(target, Objective | Property):
        return isinstance(target, Objective)
    if callable(target):
        return bool({"costs", "group_costs"} & set(signature_of(target).parameters))
    name = str(target).strip().lower().replace("_", "-")
    if name not in PROPERTIES and name not in OBJECTIVES:
        raise unknown_name("property or objective", target, [*PROPERTIES, *OBJECTIVES])
    return name in OBJECTIVES


@never_swallowed
def lower_bound(
    objective: str,
    scope: Scope | None = None,
    *,
    at_least: object = LEFT_OUT,
    facilities: int = 2,
    cost: str = LEFT_OUT,
    anonymous: bool = False,
    instances: Iterable[Iterable[object]] | None = None,
    theta: Callable[[Any], Any] | None = None,
    certificate: str | Path | None = None,
    **domain: Any,
) -> Claim:
    """The claim that every strategyproof distributed mechanism has a distortion of `at_least` this much.

    Without `at_least`, the best bound of the domain is computed. The domain is a Scope with sites, or its fields as
    keywords. Then the `grid` may hold points like "1/2-eps", and `groups` with `sizes` means any groups of those sizes.
    `instances` lists the domain instead, as lists of groups. With `theta`, a function of epsilon, the claim is also
    that the proof gives `at_least - epsilon` whenever eps is at most that. A proof is written to `certificate`.
    With `all_sizes`, the proof may use any sizes, and the bound holds up to every epsilon. The `cost` is "max"
    unless it is named.
    """
    from mechproof.verify.engines.lower.questions import LowerBoundQuestion, lower_bound_question

    if cost is LEFT_OUT:
        cost = "max"
        if isinstance(scope, Scope) and scope.is_filled and scope.wishes not in ("", "max cost"):
            raise UsageError(
                f"The scope comes from a rule with {scope.wishes}, which a lower bound does not take over. "
                'Name the cost that is meant, as in cost="min" or cost="max".'
            )
    question = lower_bound_question(
        objective, scope, _given(at_least), facilities, cost, anonymous, instances, theta, certificate, domain
    )
    return Claim(question, LowerBoundQuestion.plan, _empty_bound(at_least=at_least))


@never_swallowed
def recheck(
    path: str | Path,
    objective: str | None = None,
    *,
    at_least: object = None,
    facilities: int = 2,
    cost: str = "max",
    anonymous: bool = False,
) -> Claim:
    """The claim that a certificate is valid. With `objective` and `at_least`, also that it proves that much."""
    from mechproof.verify.engines.lower.questions import CertificateQuestion, certificate_question

    return Claim(certificate_question(path, objective, at_least, facilities, cost, anonymous), CertificateQuestion.plan)


def application(
    rule: Mechanism,
    dataset: Dataset,
    objectives: Sequence[Objective] = (),
    *,
    ex_ante: bool = False,
    correct_for: Objective | None = None,
) -> Claim:
    """The claim that the rule is valid on one instance. Its result has the outcome and each objective's figures."""
    from mechproof.verify.engines.instance.outcomes import Application

    return Claim(Application(rule, dataset, objectives, ex_ante=ex_ante, correct_for=correct_for), Application.plan)


def no_gain(rule: Mechanism, dataset: Dataset, correct_for: Objective | None = None) -> Claim:
    """The claim that no agent of one instance gains by lying."""
    from mechproof.verify.engines.instance.lies import NoGain

    return Claim(NoGain(rule, dataset, correct_for), NoGain.plan)
