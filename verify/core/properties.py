"""Properties. Each is one plain predicate over one or two runs, for the solver, the fuzzer and the replay."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple, overload

from mechproof.models import UsageError
from mechproof.models.errors import unknown_name
from mechproof.models.instances import Agent, flat, same_multiset
from mechproof.models.lotteries import Lottery
from mechproof.models.parameters import name_of, signature_of, truth_of
from mechproof.models.scalars import Scalar
from mechproof.verify.core import explanations
from mechproof.verify.core.fixed_draws import same_draws
from mechproof.verify.core.relations import Versus
from mechproof.verify.core.runs import Run


class Essence(Enum):
    """What a property of a sure rule comes down to, whatever the sizes."""

    VALIDITY = auto()
    #: If it fails, there is an agent such that the predicate fails on her and any other, with the outcomes kept.
    TWO_AGENTS = auto()
    #: The outcome ignores the order of a group's agents.
    NO_ORDER = auto()
    #: Representatives ignore that order too, and their group's index.
    LIKE_GROUPS = auto()
    #: Representatives ignore the other groups.
    OWN_GROUP = auto()
    #: The outcome ignores all but the multiset of the representatives.
    REPRESENTATIVES = auto()


class Wording(NamedTuple):
    """Each completes "the rule ...": where the property holds, and where it fails."""

    phrase: str
    denial: str


def _is(adjective: str) -> Wording:
    return Wording(f"is {adjective}", f"is not {adjective}")


def _satisfies(noun: str) -> Wording:
    return Wording(f"satisfies {noun}", f"does not satisfy {noun}")


@dataclass(frozen=True)
class Property:
    name: str
    wording: Wording
    predicate: Callable[..., Any]
    versus: Versus = Versus.NOTHING
    #: The sentences that explain a violation, from the same runs.
    story: Callable[..., list[str]] = explanations.plain
    needs_representatives: bool = False
    #: For a property that says "runs with a key in common agree": the keys of a run on numbers.
    keys: Callable[[Run], list[Hashable]] | None = None
    #: It can only fail between two runs whose outcomes differ, so other pairs need not be tried.
    needs_a_change: bool = False
    #: It can only fail where some agents lie, and each of them strictly gains.
    needs_gaining_liars: bool = False
    #: It reads which draws led to each branch, and not only the distribution.
    reads_draws: bool = False
    #: It treats all groups alike, all agents of a group, and runs of different sizes. A user's need not.
    is_built_in: bool = False
    #: Without one, it cannot be proved for all sizes.
    essence: Essence | None = None

    @property
    def phrase(self) -> str:
        return self.wording.phrase

    def holds_on(self, *runs: Run) -> bool:
        return truth_of(self.predicate(*runs), f"The property {self.name}")


# The predicates join conditions with &, | and lists, so that a proof need not fork on each.


def _valid(run: Run) -> bool:
    """There is nothing left to ask: an instance where the rule is not valid has no run."""
    return run is not None


def _liars(run: Run, other: Run) -> list[tuple[Agent, bool]]:
    """Each agent who may have lied, with whether she did."""
    lied = [truth != report for truth, report in zip(run.reports, other.reports)]
    return [(agent, did) for agent, did in zip(flat(run.instance.rows), lied) if type(did) is not bool or did]


def gain(agent: Agent, run: Run, other: Run) -> Scalar:
    """How much better off an agent of `run` is under the outcome of `other`."""
    return run.cost(agent) - run.cost(agent, other.lottery)


def _gains(run: Run, other: Run) -> list[Scalar]:
    return [before - after for before, after in zip(run.costs(), run.costs(other.lottery))]


def _strategyproof(run: Run, other: Run) -> bool:
    return not any([lied & (gain(agent, run, other) > 0) for agent, lied in _liars(run, other)])


def _universally_strategyproof(run: Run, other: Run) -> bool:
    liars = _liars(run, other)
    return not any(
        [
            (ours.chance > 0)
            & (theirs.chance > 0)
            & lied
            & (run.cost(agent, theirs.outcome[0]) < run.cost(agent, ours.outcome[0]))
            for ours, theirs in same_draws(run, other)
            for agent, lied in liars
        ]
    )


def _group_strategyproof(run: Run, other: Run) -> bool:
    liars = _liars(run, other)
    return not any([lied for _, lied in liars]) or any([lied & (gain(agent, run, other) <= 0) for agent, lied in liars])


def _strongly_group_strategyproof(run: Run, other: Run) -> bool:
    # The member who gains need not be one of those who lie.
    gains = _gains(run, other)
    a_liar_loses = any([(truth != told) & (won < 0) for truth, told, won in zip(run.reports, other.reports, gains)])
    return a_liar_loses | all([won <= 0 for won in gains])


def _p1(run: Run) -> bool:
    # Positions can be sorted, but preferences need have no order: sets have only a partial one.
    can_sort = run.instance.preferences is None
    groups = [sorted(reports) if can_sort else reports for reports in run.instance.reports]
    pairs = itertools.combinations(zip(groups, run.representatives or ()), 2)
    return all(
        [(ours == theirs) | (a != b if can_sort else not same_multiset(a, b)) for (a, ours), (b, theirs) in pairs]
    )


def _p2(run: Run, other: Run) -> bool:
    rows = zip(run.instance.reports, other.instance.reports, run.representatives or (), other.representatives or ())
    return all([(ours != theirs) | (named == renamed) for ours, theirs, named, renamed in rows])


def _p2_keys(run: Run) -> list[Hashable]:
    return list(enumerate(run.instance.rows))


def _p3_keys(run: Run) -> list[Hashable]:
    return [frozenset(Counter(run.representatives).items())]


def _p3(run: Run, other: Run) -> bool:
    ours, theirs = run.representatives or (), other.representatives or ()
    if any([type(named) is Lottery for named in ours + theirs]):
        counts = [[sum([one == named for one in side]) for side in (ours, theirs)] for named in ours]
        differ = any([here != there for here, there in counts])
    else:
        differ = sorted(ours) != sorted(theirs)
    return differ | _same_outcome(run, other)


def _same_outcome(run: Run, other: Run) -> bool:
    are_same: bool = run.facilities == other.facilities
    return are_same


def _pareto(run: Run, other: Run) -> bool:
    gains = _gains(run, other)
    return any([won < 0 for won in gains]) | all([won <= 0 for won in gains])


def _unanimous(run: Run, other: Run) -> bool:
    first, *others = flat(run.instance.rows)
    differ = [(agent.position != first.position) | (agent.preference != first.preference) for agent in others]
    return any(differ) | (gain(first, run, other) <= 0)


_built_in = partial(Property, is_built_in=True)
_about_agents = partial(_built_in, essence=Essence.TWO_AGENTS)
_about_lies = partial(_about_agents, story=explanations.lie, needs_a_change=True, needs_gaining_liars=True)
_distributed = partial(_built_in, needs_representatives=True)

VALID = _built_in("valid", _is("valid"), _valid, essence=Essence.VALIDITY)
PROPERTIES = {
    entry.name: entry
    for entry in (
        VALID,
        _about_lies("sp", _is("strategyproof"), _strategyproof, Versus.MISREPORT),
        _about_lies("gsp", _is("group-strategyproof"), _group_strategyproof, Versus.COALITION),
        _about_lies(
            "strong-gsp",
            _is("strongly group-strategyproof"),
            _strongly_group_strategyproof,
            Versus.COALITION,
            story=explanations.shared_lie,
            needs_gaining_liars=False,
        ),
        _about_lies(
            "universal-sp",
            _is("universally strategyproof"),
            _universally_strategyproof,
            Versus.MISREPORT,
            story=explanations.lie_after_draw,
            needs_a_change=False,
            reads_draws=True,
        ),
        _distributed(
            "p1", _satisfies("P1"), _p1, Versus.NOTHING, explanations.twin_groups, essence=Essence.LIKE_GROUPS
        ),
        _distributed(
            "p2",
            _satisfies("P2"),
            _p2,
            Versus.SHARED_GROUP,
            explanations.shared_group,
            keys=_p2_keys,
            essence=Essence.OWN_GROUP,
        ),
        _distributed(
            "p3",
            _satisfies("P3"),
            _p3,
            Versus.AS_MANY_GROUPS,
            explanations.same_representatives,
            keys=_p3_keys,
            essence=Essence.REPRESENTATIVES,
            needs_a_change=True,
        ),
        _built_in(
            "anonymous", _is("anonymous"), _same_outcome, Versus.SWAP, needs_a_change=True, essence=Essence.NO_ORDER
        ),
        _about_agents("unanimous", _is("unanimous"), _unanimous, Versus.PLACEMENT, explanations.improvement),
        _about_agents("pareto", _is("Pareto efficient"), _pareto, Versus.PLACEMENT, explanations.improvement),
    )
}
DEFAULT_PROPERTIES = ("valid", "sp", "p1", "p2", "p3")


@overload
def requirement(function: Callable[..., Any], /, *, versus: str = ...) -> Property: ...
@overload
def requirement(*, versus: str = ...) -> Callable[[Callable[..., Any]], Property]: ...
def requirement(function: Callable[..., Any] | None = None, /, *, versus: str = "") -> Any:
    """Make a property of a predicate `f(run)` or `f(run, other)`.

    `versus` says what `other` is: "misreport", "coalition", "swap", "placement", "shared-group", "as-many-groups",
    or by default "any" instance of the scope with the same candidates.
    """
    if function is None:
        return lambda function: requirement(function, versus=versus)
    name = name_of(function)
    parameters = signature_of(function).parameters.values()
    runs = sum(each.default is each.empty or (each.name == "other" and each.default is None) for each in parameters)
    versus = versus or (Versus.NOTHING if runs == 1 else Versus.ANY)
    if versus not in list(Versus):
        raise unknown_name("kind of second run", versus, Versus)
    if runs != (1 if versus == Versus.NOTHING else 2):
        raise UsageError(f"The property {name} must take (run), or (run, other) to compare two.")
    return Property(name, _satisfies(name), function, Versus(versus))


def as_property(given: str | Property | Callable[..., Any]) -> Property:
    if isinstance(given, Property):
        return given
    if callable(given):
        return requirement(given)
    name = str(given).strip().lower().replace("_", "-")
    if name not in PROPERTIES:
        raise unknown_name("property", given, PROPERTIES)
    return PROPERTIES[name]
