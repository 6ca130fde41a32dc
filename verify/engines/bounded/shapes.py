"""What all claims do on each shape: check validity first, and fall back on tabulating what cannot be followed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, TypeVar

from mechproof.models import Instance
from mechproof.models.errors import Undecided, count
from mechproof.verify.core.properties import VALID
from mechproof.verify.core.questions import RuleQuestion
from mechproof.verify.core.relations import Case
from mechproof.verify.core.results import Result, Verdict, Witness
from mechproof.verify.core.runs import Invalid
from mechproof.verify.core.scope import Shape
from mechproof.verify.core.tasks import Batch
from mechproof.verify.encoding.domains import domain, has_instance, is_correct
from mechproof.verify.encoding.packing import instance_in
from mechproof.verify.encoding.shifts import ANY_RANK, with_any_rank
from mechproof.verify.encoding.subjects import Subject
from mechproof.verify.encoding.summaries import infeasibilities, outcome_on, run_on
from mechproof.verify.encoding.unknowns import Unknowns
from mechproof.verify.engines.bounded.reductions import switched_on
from mechproof.verify.engines.bounded.tabulation import Table
from mechproof.verify.optimum.replay import invalid_witness, violation
from mechproof.verify.smt.polynomials import can_split
from mechproof.verify.smt.rounding import roundest
from mechproof.verify.smt.solver import is_possible, solve
from mechproof.verify.smt.terms import Term
from mechproof.verify.smt.walks import Model, is_linear
from mechproof.verify.symbolic.paths import Unfollowed
from mechproof.verify.usercode.purity import Snapshot, require_deterministic

T = TypeVar("T")

#: How many cases of a continuous scope are tried by hand, for a rule that cannot be followed.
SPOT_CHECKS = 3000
#: After a shape stays open, so many more are searched for a counterexample.
_SHAPES_AFTER_OPEN = 20
_ONE_PREDICTION = "Only one of the optimal placements was tried as the correct prediction. Give the rule candidates."


class Finding(NamedTuple):
    """What one shape came to. With neither a witness nor a reason, the claim holds there."""

    shape: Shape
    witness: Witness | None = None
    open_because: str = ""
    #: For a distortion: a value that the scope reaches or nears, and that this shape does not exceed.
    value: Fraction | float | None = None


@cache
def _snapshot(question: RuleQuestion) -> Snapshot:
    return require_deterministic(question.rule, question.scope, *question.own_functions)


def guarded(question: RuleQuestion, work: Callable[[Subject], T]) -> T:
    """Do the work on a rule that shows no state before it, nor after."""
    snapshot = _snapshot(question)
    unknowns = Unknowns(question.rule.setting, question.scope)
    try:
        return work(Subject(question.rule, unknowns, switched_on(), question.tested.reads_draws, question.correct_for))
    finally:
        snapshot.require_unchanged()


def if_followed(question: RuleQuestion, shortcut: Callable[[Subject], bool]) -> bool:
    """A shortcut that meets code that cannot be followed just does not apply."""
    try:
        return guarded(question, shortcut)
    except Unfollowed:
        return False


def examine(
    question: RuleQuestion,
    shape: Shape,
    by_solver: Callable[[Subject], Finding],
    by_table: Callable[[Table, int | None], Finding],
) -> Finding:
    """`by_table` gets a limit on its cases where the table is only a sample of the scope."""

    def work(subject: Subject) -> Finding:
        points, reason, suspect = question.scope.points, "", None
        # The points of a finite space are labels, with no arithmetic to follow.
        if not question.rule.setting.space.points:
            try:
                if not has_instance(subject.unknowns, shape):
                    return Finding(shape)
                if not (points and _has_non_linear_chances(subject, shape)):
                    invalid = _invalid_instance(subject, shape)
                    return Finding(shape, invalid) if invalid else by_solver(subject)
            except Unfollowed as error:
                reason, suspect = str(error), error.suspect
        table = Table(question.rule, question.scope, points or subject.unknowns.spots, subject.correct_for)
        try:
            if points and table.has_every_prediction:
                return by_table(table, None)
            witness = suspect and not subject.correct_for and violation(question.rule, VALID, Case(suspect))
            witness = witness or by_table(table, SPOT_CHECKS).witness
        except Invalid as fault:
            witness = invalid_witness(question.rule, fault)
        return Finding(shape, witness, "" if witness else reason or _ONE_PREDICTION)

    return guarded(question, work)


def _has_non_linear_chances(subject: Subject, shape: Shape) -> bool:
    """On a grid it is then quicker to run the rule on every instance."""
    results = outcome_on(subject, subject.unknowns.instance(shape)).value or ()
    return any(chance.constant is None and can_split([chance * built[0]]) for (built, _), chance, _ in results)


@cache
def _invalid_instance(subject: Subject, shape: Shape) -> Witness | None:
    if subject.settles(VALID, shape):
        return None
    instance = subject.unknowns.instance(shape)

    def faults() -> Iterator[Term]:
        yield outcome_on(subject, instance).raises
        if (run := run_on(subject, instance)).results:
            yield from infeasibilities(subject, run)

    for fault in faults():
        formulas = [fault, *domain(subject.unknowns, instance)]
        if subject.uses(ANY_RANK) and any(not is_possible(weaker, *formulas[1:]) for weaker in with_any_rank(fault)):
            continue
        # Working out which predictions are correct is slow, and most rules are valid for all.
        if subject.correct_for and is_possible(*formulas):
            formulas.append(is_correct(subject.unknowns, subject.correct_for, instance))
        if model := round_model(formulas, instance):
            return confirmed(violation(subject.rule, VALID, Case(instance_in(model, instance))))
    return None


def round_model(formulas: Sequence[Term], *shown: Instance | None, also: Sequence[Term] = ()) -> Model | None:
    """A model with round numbers, or None if there is provably no model."""
    # Mostly there is none, and that is quicker to learn without asking for one.
    if is_linear(formulas) and not is_possible(*formulas):
        return None
    model = solve(*formulas)
    points = [
        x
        for instance in shown
        if instance
        for x in (*(instance.candidates or ()), *instance.agents, *(instance.prediction or ()))
    ]
    return model and roundest(model, formulas, [*points, *also])


def confirmed(witness: Witness | None) -> Witness:
    if witness is None:
        raise Unfollowed(
            "The solver's counterexample does not replay, so the code depends on more than its inputs' values."
        )
    return witness


def each_shape(question: RuleQuestion, function: Callable[[Any, Any], Finding], *extra: Any, ascending: bool) -> Batch:
    """`function(question, (shape, *extra))` for each shape, smallest first, up to the first witness."""
    since_open = 0

    def is_last(finding: Finding) -> bool:
        nonlocal since_open
        since_open += bool(since_open or finding.open_because)
        return finding.witness is not None or since_open > _SHAPES_AFTER_OPEN

    shapes = question.scope.shapes(question.rule.setting.facilities, ascending=ascending)
    return Batch(function, ((shape, *extra) for shape in shapes), is_last, _covered)


def _covered(findings: list[Finding]) -> str:
    settled = next((place for place, finding in enumerate(findings) if finding.open_because), len(findings))
    return f"the smallest {count(settled, 'shape')}, up to {findings[settled - 1].shape}" if settled else ""


def failure(question: RuleQuestion, findings: list[Finding]) -> Result | None:
    """The result, unless the claim held on every shape."""
    if findings and findings[-1].witness:
        return question.result(Verdict.REFUTED, witness=findings[-1].witness, value=findings[-1].witness.ratio)
    for finding in findings:
        if finding.open_because:
            raise Undecided(finding.open_because)
    return None
