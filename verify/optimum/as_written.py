"""A second look at a verdict on code with floats, numpy or sets, whose exact meaning is not all there is to it."""

from __future__ import annotations

import contextlib
import copy
import math
import sys
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from mechproof.models import Instance, Mechanism, UsageError, rounding
from mechproof.models.errors import Undecided
from mechproof.models.instances import flat
from mechproof.models.mechanisms import Step
from mechproof.models.numbers import Exact
from mechproof.verify.core import explanations
from mechproof.verify.core.outcomes import read_outcome
from mechproof.verify.core.properties import PROPERTIES
from mechproof.verify.core.questions import PropertyQuestion, Question, RuleQuestion
from mechproof.verify.core.relations import Case, Versus
from mechproof.verify.core.results import Result, Verdict, Witness
from mechproof.verify.core.runs import Invalid, Run, describe_error, run_rule
from mechproof.verify.core.sources import is_installed, is_users
from mechproof.verify.core.tasks import Plan, one
from mechproof.verify.usercode.fixing import Idioms, may_have_several_meanings, untouched
from mechproof.verify.usercode.purity import sample_instances

Item = TypeVar("Item")
Answer = TypeVar("Answer")

EXACT = "Taken in exact arithmetic: float(), math and numpy round no position"
_SAMPLES = 16
#: A larger instance is not run again for the sake of numpy's truth values alone.
_MAX_AGENTS = 200


def with_second_look(plan: Plan[Result], idioms: Idioms) -> Plan[Result]:
    """The plan, in which no refusal to round is lost, followed by the replays on the rule as it was written."""
    if idioms.lists_subclasses:
        raise Undecided(
            f"The function{idioms.lists_subclasses} calls `__subclasses__`, but a claim keeps only the classes that "
            "its code names. Put them in a list."
        )
    try:
        batch = next(plan)
        while True:
            batch = plan.send((yield replace(batch, function=partial(_without_rounding, batch.function))))
    except StopIteration as end:
        result: Result = end.value
    if result.verdict is Verdict.UNDECIDED:
        return result
    witness = result.witness
    notes = [f"{EXACT}."] if idioms.rounds else []
    if idioms.makes_a_set or idioms.rounds or idioms.sees_types or (witness and witness.is_invalid):
        notes += yield from one(_look_again, (witness, idioms))
    return replace(result, notes=(*result.notes, *notes))


def _without_rounding(task: Callable[[Question, Item], Answer], question: Question, item: Item) -> Answer:
    rounding.refusals.clear()
    answer = task(question, item)
    if rounding.refusals:
        raise Undecided(rounding.refusals[0])
    return answer


def _look_again(question: Question, found: tuple[Witness | None, Idioms]) -> list[str]:
    witness, idioms = found
    rule = getattr(question, "rule", None)
    if not isinstance(rule, Mechanism):
        return []
    instances = [each for each in (witness.instance, witness.other) if each] if witness else []
    if not instances and isinstance(given := getattr(question, "instance", None), Instance):
        instances.append(given)
    if witness and witness.is_invalid:
        _require_own_fault(rule, witness.instance, idioms)
    if (idioms.makes_a_set or idioms.rounds or idioms.sees_types) and isinstance(question, RuleQuestion):
        instances += sample_instances(rule, question.scope, _SAMPLES)
    for instance in instances:
        if idioms.makes_a_set or (idioms.rounds and len(instance.agents) <= _MAX_AGENTS):
            _require_one_meaning(partial(_outcome, rule, instance))
            _require_one_meaning(partial(_costs, rule, instance))
            if isinstance(question, PropertyQuestion) and question.prop not in PROPERTIES.values():
                _require_one_meaning(partial(_answer, question, instance))
        if idioms.sees_types and len(instance.agents) <= _MAX_AGENTS:
            _require_the_same_on_floats(rule, instance)
        if idioms.rounds and len(instance.agents) <= _MAX_AGENTS:
            _require_that_it_runs(rule, instance)
    return _effect_of_floats(question, rule, witness) if witness and idioms.rounds else []


def _require_own_fault(rule: Mechanism, instance: Instance, idioms: Idioms) -> None:
    """A rule is not to blame for a library that is missing, or that takes no exact numbers."""
    error = _error_of(rule, instance)
    if error is None:
        return
    files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
    is_in_library = any(is_users(file) and is_installed(file) for file in files)
    may_be_ours = idioms.rounds or is_in_library or isinstance(error, TypeError | AttributeError)
    if isinstance(error, ImportError):
        raise Undecided(f"The rule {describe_error(error)}. Install what it imports.")
    if may_be_ours and _error_of(_on_floats(rule), instance) is None:
        raise Undecided(
            f"On exact numbers the rule {describe_error(error)}, but on floats it runs, for "
            f"{explanations.profile(instance)}. Rewrite that line; rounded numbers decide nothing."
        )


def _require_that_it_runs(rule: Mechanism, instance: Instance) -> None:
    """The exact versions accept a few things that numpy rejects, such as one of its truth values as an index."""
    error = _error_of(_on_floats(rule), instance)
    # Rounding can cause other errors, and some code is written for fractions alone.
    is_rejected = isinstance(error, TypeError | AttributeError | OverflowError)
    if error and is_rejected and _error_of(untouched(rule), instance) and not _error_of(rule, instance):
        raise Undecided(f"Run as written, the rule {describe_error(error)}, for {explanations.profile(instance)}.")


def _error_of(rule: Mechanism, instance: Instance) -> BaseException | None:
    try:
        rule.apply(instance)
    except (Exception, SystemExit) as error:
        return error
    return None


def _followed_run(rule: Mechanism, instance: Instance) -> Run:
    from mechproof.verify.symbolic.calls import stand_in

    return Run(rule.setting, instance, read_outcome(stand_in(rule.apply)(instance), rule.setting, len(instance.groups)))


def _outcome(rule: Mechanism, instance: Instance) -> object:
    run = _followed_run(rule, instance)
    return run.facilities, run.representatives


def _costs(rule: Mechanism, instance: Instance) -> object:
    from mechproof.verify.symbolic.calls import stand_in

    return stand_in(_followed_run(rule, instance).costs)()


def _answer(question: PropertyQuestion, instance: Instance) -> object:
    """What a user's property says of one run. If it compares two, it gets the same run twice."""
    from mechproof.verify.symbolic.calls import stand_in

    run = _followed_run(question.rule, instance)
    runs = [run] if question.prop.versus is Versus.NOTHING else [run, run]
    return bool(stand_in(question.prop.predicate)(*runs))


def require_one_outcome(rule: Mechanism, instance: Instance) -> None:
    """For a proof that runs the rule on every instance, where a few samples are not enough."""
    if may_have_several_meanings(rule):
        _require_one_meaning(partial(_outcome, rule, instance))


def _require_one_meaning(outcome: Callable[[], object]) -> None:
    """Follow the code on plain numbers, with its sets and ties in a few orders."""
    from mechproof.verify.symbolic.paths import Ambiguous, Unfollowed, explore

    with contextlib.suppress(Unfollowed):
        (first,) = explore(outcome, reorder=list)
        for reorder in (lambda items: items[::-1], lambda items: items[1:] + items[:1]) if first.orders else ():
            (other,) = explore(outcome, reorder=reorder)
            if other.value != first.value:
                raise Ambiguous(next(iter(first.orders.values())))


def _require_the_same_on_floats(rule: Mechanism, instance: Instance) -> None:
    """A fallback that only exact numbers set off is not the rule that its author runs."""
    try:
        exact, rounded = run_rule(rule, instance), run_rule(_on_floats(rule), instance)
    except (Invalid, Undecided):
        return
    if len(exact.lottery.branches) == 1 and not _are_close(rounded, exact):
        raise Undecided(
            f"The rule catches errors or tests types, and for {explanations.profile(instance)} it gives one answer on "
            "exact numbers and another on floats. Take out the `try` or the test to see which line needs floats."
        )


def _are_close(run: Run, other: Run) -> bool:
    ours, theirs = (flat(point for point, _ in each.lottery.items()) for each in (run, other))
    return len(ours) == len(theirs) and all(map(partial(math.isclose, abs_tol=1e-12), ours, theirs))


def _floats(value: object) -> Any:
    """Positions, in tuples of any depth, as floats."""
    if type(value) is tuple:
        return tuple(map(_floats, value))
    return float(value) if type(value) is Exact and abs(value) < sys.float_info.max else value


def _on_floats(rule: Mechanism) -> Mechanism:
    """The untouched rule, with each step given floats."""

    def step_on_floats(step: Step) -> Step:
        def function(**inputs: object) -> object:
            with warnings.catch_warnings(action="ignore"):
                return step.function(**{name: x if name == "preferences" else _floats(x) for name, x in inputs.items()})

        return replace(step, function=function)

    rounding_rule = copy.copy(untouched(rule))
    rounding_rule.steps = tuple(map(step_on_floats, rounding_rule.steps))
    return rounding_rule


def _effect_of_floats(question: Question, rule: Mechanism, witness: Witness) -> list[str]:
    """A note, unless the untouched function shows the same effect."""
    from mechproof.verify.optimum.replay import violation

    hidden = "Run as written on floats, the function hides this effect"
    try:
        run = run_rule(_on_floats(rule), witness.instance)
        if witness.is_invalid:
            return [f"{hidden}: it is valid here."]
        if isinstance(question, PropertyQuestion):
            case = Case(witness.instance, witness.other, witness.better)
            return [] if violation(_on_floats(rule), question.prop, case) else [f"{hidden} by rounding."]
        is_same = _are_close(run, run_rule(rule, run.instance))
    except Invalid as fault:
        return [] if witness.is_invalid else [f"Run as written on floats, the function fails here. {fault}"]
    except (Undecided, UsageError):
        return []
    return [] if is_same else [f"Run as written on floats, the function puts the {explanations.built(run.facilities)}."]
