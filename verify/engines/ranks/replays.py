"""Real instances from outlines, run on the rule itself."""

from __future__ import annotations

import itertools
import math
import random
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction

from mechproof.models.errors import Undecided
from mechproof.models.instances import exact_points
from mechproof.models.objectives import Objective
from mechproof.models.surds import Surd
from mechproof.verify.core import explanations
from mechproof.verify.core.properties import VALID, Property
from mechproof.verify.core.relations import Case
from mechproof.verify.core.results import Value, Witness
from mechproof.verify.core.runs import run_rule
from mechproof.verify.engines.ranks.evaluation import Evaluation, Unclear
from mechproof.verify.engines.ranks.followed import FollowedRule
from mechproof.verify.engines.ranks.outlines import Crowd, Groups, Outline, Times
from mechproof.verify.engines.ranks.polytopes import CONSTANT, Vector
from mechproof.verify.engines.ranks.realising import distance_from_whole
from mechproof.verify.engines.ranks.wording import ILLUSTRATION_SIZE, MAX_AGENTS, WAY_OUT, targets_near, told_briefly
from mechproof.verify.optimum.replay import measured, violation
from mechproof.verify.smt.rounding import roundest
from mechproof.verify.smt.solver import hint
from mechproof.verify.smt.terms import Term, number, variable

#: A value that a family attains at all, it attains early.
SMALL = 60
_ROUND_UP_TO = 24
_MOST_ROUNDED = 16
_SAMPLES = 12
#: Of the sizes that the code names, a few in this range are sampled as well.
_THRESHOLDS, _MOST_THRESHOLDS, _CROWDS = range(6, 1100), 4, 6
#: Tidying a witness replays it once for each site and position, up to so many agents in all.
_TIDYING_EFFORT = 30_000


def samples(rule: FollowedRule) -> Iterator[Outline]:
    """A few instances of the scope, the first with one agent."""
    draw, space = random.Random(0), rule.setting.space
    low, high = space.ends or (Fraction(0), Fraction(4))
    spots = list(filter(space.contains, space.points or [low + (high - low) * Fraction(step, 8) for step in range(9)]))

    far = [x + step for x in rule.landmarks if not low < x < high for step in (-1, 0, 1) if space.contains(x + step)]

    def crowds(counts: list[int], among: list[Fraction] = spots) -> tuple[Crowd, ...]:
        return tuple(Crowd(Times(count), x, x) for count, x in zip(counts, draw.choices(among, k=len(counts))))

    def split(total: int) -> list[int]:
        cuts = sorted(draw.sample(range(1, total), _CROWDS - 1))
        return [end - start for start, end in itertools.pairwise([0, *cuts, total])]

    def profiles() -> Iterator[tuple[Groups, ...]]:
        for among, sample in itertools.product([spots, spots[::4] + far] if far else [spots], range(_SAMPLES)):
            sizes = (draw.randint(1, 1 + sample // 2) for _ in range(1 + sample % 4))
            yield tuple(Groups(Times(1), crowds([1] * size, among)) for size in sizes)
        # Code that runs only from some size on is met by no small sample.
        for threshold in [size for size in rule.thresholds if size in _THRESHOLDS][:_MOST_THRESHOLDS]:
            for size in (threshold, threshold, threshold + 1):
                yield (Groups(Times(1), crowds(split(size))),)
                if rule.reads_groups:
                    yield tuple(Groups(Times(count), crowds([1])) for count in split(size))

    for sample, kinds in enumerate(profiles()):
        wanted = -(-rule.setting.facilities // rule.copies) + sample % 3
        sites = draw.sample(spots, min(wanted, len(spots))) if rule.exact_copies else draw.choices(spots, k=wanted)
        if len(sites) == wanted:
            yield Outline(kinds, None if rule.free_sites is None else tuple(sorted(sites * rule.copies)), None)


def sampled_fault(rule: FollowedRule) -> Witness | None:
    """Runs the rule on the samples, and makes sure that its terms agree. Gives one where it is not valid."""
    for outline in samples(rule):
        instance = outline.instance(rule.sites)
        if witness := violation(rule.rule, VALID, Case(instance)):
            return witness
        run = run_rule(rule.rule, instance)
        if run.has_drawn or not _agrees(rule, outline, run.facilities):
            raise Undecided(
                f"Following {rule.rule.name} with unknown sizes gives another outcome than running it. "
                f"{explanations.scene(instance)} {WAY_OUT}"
            )
    return None


def _agrees(rule: FollowedRule, outline: Outline, facilities: tuple[Fraction, ...]) -> bool:
    try:
        evaluation = Evaluation(rule, outline)
        if evaluation.holds(rule.raises):
            return False
        return facilities == tuple(evaluation.here(evaluation.number(point)) for point in rule.facilities)
    except Unclear:
        return True


def counterexample(rule: FollowedRule, prop: Property, outline: Outline) -> Witness | None:
    def replayed(outline: Outline) -> Witness | None:
        other = outline.instance(rule.sites, as_reported=True) if prop.versus.has_other else None
        placement = outline.placement and exact_points(outline.placement)
        return violation(rule.rule, prop, Case(outline.instance(rule.sites), other, placement))

    if outline.size > MAX_AGENTS or replayed(outline) is None:
        return None
    witness = replayed(_tidied(rule, outline, lambda simpler: replayed(simpler) is not None))
    return witness and told_briefly(witness)


def _tidied(rule: FollowedRule, outline: Outline, is_as_good: Callable[[Outline], bool]) -> Outline:
    """Without the sites that play no part, and with rounder numbers."""
    effort = _TIDYING_EFFORT // (outline.size + len(outline.sites or ()))
    tries = iter(range(effort))

    def first_good(options: Iterator[Outline]) -> Outline:
        fitting = (each for each in options if all(map(rule.setting.space.contains, each.points)))
        return next((each for each, _ in zip(fitting, tries) if is_as_good(each)), outline)

    for site in (outline.sites or ())[:: -rule.copies][:effort]:
        rest = Counter(outline.sites) - Counter({site: rule.copies})
        if rest.total() >= rule.setting.facilities and Counter(outline.placement) <= rest:
            outline = first_good(iter([outline._replace(sites=tuple(sorted(rest.elements())))]))
    points = outline.points
    scale = math.lcm(*(point.denominator for point in points))
    ways = [
        {point: Fraction(rank) for rank, point in enumerate(points)},
        {point: (point - points[0]) * scale for point in points},
    ]
    if not rule.sites:
        outline = first_good(outline.moved(way.__getitem__) for way in ways if max(way.values()) <= _ROUND_UP_TO)
    return outline


def beyond(
    rule: FollowedRule,
    objective: Objective,
    family: Outline,
    target: Value,
    *,
    or_equal: bool = False,
    largest: int = MAX_AGENTS,
) -> Witness | None:
    """A member of the family whose ratio exceeds `target`, unless it would have more than `largest` agents."""

    def replayed(outline: Outline) -> Witness | None:
        witness = measured(rule.rule, objective, outline.instance(rule.sites))
        ratio = witness.ratio
        return witness if ratio is not None and (ratio > target or (or_equal and ratio == target)) else None

    for member in _members(rule, objective, family):
        if member.size > largest:
            return None
        if (placed := _placed(rule, objective, member, target, or_equal)) and replayed(placed):
            witness = replayed(_tidied(rule, placed, lambda simpler: replayed(simpler) is not None))
            return witness and told_briefly(witness)
    return None


def close_to(rule: FollowedRule, objective: Objective, family: Outline, value: Value) -> Witness | None:
    """A readable instance that comes near a value which it need not reach."""
    found = (beyond(rule, objective, family, target, largest=ILLUSTRATION_SIZE) for target in targets_near(value))
    return next(filter(None, found), None) or beyond(rule, objective, family, targets_near(value)[-1])


def _members(rule: FollowedRule, objective: Objective, family: Outline) -> Iterator[Outline]:
    """In growing sizes, without end if the family has none."""
    if not family.grows:
        yield family
        return
    evaluation = Evaluation(rule, family)
    evaluation.values(objective)
    roots = {root for times in family.all_times() if isinstance(times.growth, Surd) for root in times.growth.parts} - {
        1
    }
    least, closest = 0, 1.0
    for multiple in itertools.count():
        distance = distance_from_whole(roots, multiple) if roots and multiple else 1
        if multiple >= least or distance < closest:
            least, closest = multiple + 1 + multiple // 3, min(closest, distance)
            if (member := family.at(multiple * evaluation.period)).groups:
                yield member


def _placed(rule: FollowedRule, objective: Objective, member: Outline, target: Value, or_equal: bool) -> Outline | None:
    """The same kinds of agents, at round positions where the ratio is high enough."""
    try:
        evaluation = Evaluation(rule, member)
        vectors = evaluation.values(objective)
    except Unclear:
        return None
    unknowns = [variable(f"position{index}") for index in range(len(evaluation.point))]

    def as_term(vector: Vector) -> Term:
        return sum(
            ((number(1) if key == CONSTANT else unknowns[key]) * weight for key, weight in vector.items()), number(0)
        )

    high, low = map(as_term, vectors)
    formulas = [
        as_term(dict(row)) < 0 if is_strict else as_term(dict(row)) <= 0 for row, is_strict in evaluation.constraints
    ]
    if isinstance(target, float):
        formulas += [high > 0, low <= 0]
    else:
        rational = target.enclosure(30)[1] if isinstance(target, Surd) else target
        formulas += [high > 0, high >= low * rational if or_equal else high > low * rational]
    model = hint(*formulas)
    if model is None:
        return None
    if len(unknowns) <= _MOST_ROUNDED:
        model = roundest(model, formulas, unknowns)
    return evaluation.outline_at([Fraction(model[unknown]) for unknown in unknowns])
