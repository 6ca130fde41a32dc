"""Deciding on a finite domain by running the rule on every instance. The rule is a black box here."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from mechproof.models import Instance, Mechanism
from mechproof.models.instances import Agent, Points
from mechproof.models.numbers import exact
from mechproof.models.objectives import Objective
from mechproof.verify.core.properties import Property
from mechproof.verify.core.relations import Case, Pattern, as_told
from mechproof.verify.core.runs import Run, is_in_domain, run_rule
from mechproof.verify.core.scope import Scope, Shape
from mechproof.verify.encoding.cases import shape_pairs
from mechproof.verify.optimum.as_written import require_one_outcome
from mechproof.verify.optimum.best import best_placement
from mechproof.verify.optimum.replay import is_prediction_correct

_MAX_REMEMBERED = 300_000


class Frame(NamedTuple):
    """What the two runs of a case share."""

    candidates: Points | None
    prediction: Points | None


@dataclass
class Table:
    """The instances of a scope on some points. `run` has the signature of `run_rule`, and remembers."""

    rule: Mechanism
    scope: Scope
    points: Sequence[Fraction]
    #: The objective for which the prediction is optimal, if it has to be.
    correct_for: Objective | None = None
    _runs: dict[Instance, Run] = field(default_factory=dict)
    _known_lies: dict[Agent, list[Agent]] = field(default_factory=dict)

    def run(self, rule: Mechanism, instance: Instance) -> Run:
        run = self._runs.get(instance)
        if run is None:
            if len(self._runs) > _MAX_REMEMBERED:
                self._runs.clear()
            run = self._runs[instance] = run_rule(rule, _own_copy(instance))
            if self.scope.points:
                require_one_outcome(rule, instance)
        return run

    @property
    def has_every_prediction(self) -> bool:
        """In a continuous space, only one of the optimal placements is tried as the correct prediction."""
        return self.correct_for is None or self.rule.setting.constrained or bool(self.rule.setting.space.points)

    def instances(self, shape: Shape) -> Iterator[Instance]:
        for frame in self._frames(shape):
            yield from self._profiles(shape, frame)

    def _frames(self, shape: Shape) -> Iterator[Frame]:
        for candidates in self._candidate_lists(shape):
            yield from (Frame(candidates, prediction) for prediction in self._predictions(candidates))

    def _candidate_lists(self, shape: Shape) -> Iterable[Points | None]:
        points, copies = map(exact, self.points), self.scope.copies
        if self.scope.sites or not shape.candidates:
            return [self.scope.sites and tuple(map(exact, self.scope.sites))]
        if copies:
            return (
                tuple(sorted(sites * copies)) for sites in itertools.combinations(points, shape.candidates // copies)
            )
        return itertools.combinations_with_replacement(points, shape.candidates)

    def _predictions(self, candidates: Points | None) -> Iterable[Points | None]:
        setting = self.rule.setting
        if not setting.predicted:
            return [None]
        if candidates or self.correct_for:
            return self._placements(candidates)
        return itertools.product(map(exact, self.points), repeat=setting.facilities)

    @cached_property
    def _agents(self) -> list[Agent]:
        """Every agent that the scope has."""
        setting = self.rule.setting
        traits = (map(exact, self.points), setting.preferences or [None], setting.weights or [None])
        return list(itertools.starmap(Agent, itertools.product(*traits)))

    def _profiles(self, shape: Shape, frame: Frame) -> Iterator[Instance]:
        setting, objective = self.rule.setting, self.correct_for
        spans = list(itertools.pairwise(itertools.accumulate(shape.sizes, initial=0)))
        for agents in itertools.product(self._agents, repeat=sum(shape.sizes)):
            groups, tastes, weights = (tuple([column[start:end] for start, end in spans]) for column in zip(*agents))
            traits = (tastes if setting.preferences else None, weights if setting.weights else None)
            instance = Instance(groups, frame.candidates, *traits, frame.prediction)
            if objective and frame.prediction is None:
                instance = replace(instance, prediction=instance.agents[:1] * setting.facilities)
                if not is_in_domain(setting, instance):
                    continue
                instance = replace(instance, prediction=best_placement(setting, objective, instance).facilities)
            if is_in_domain(setting, instance) and not (
                objective and not is_prediction_correct(setting, objective, instance)
            ):
                yield instance

    def cases(self, prop: Property, shape: Shape) -> Iterator[Case]:
        """Raises Invalid on meeting an instance without a run. In a continuous space, placements are left open."""
        for frame in self._frames(shape):
            if prop.versus.is_free:
                yield from (self._by_key if prop.keys else self._free_pairs)(prop, shape, frame)
                continue
            patterns = prop.versus.patterns(shape.sizes)
            for instance in self._profiles(shape, frame):
                if prop.versus.has_other:
                    yield from self._changes(prop, patterns, instance)
                elif prop.versus.has_placement:
                    yield from (
                        Case(instance, placement=placement) for placement in self._placements(instance.candidates)
                    )
                else:
                    yield Case(instance)

    def _placements(self, candidates: Points | None) -> Iterable[Points | None]:
        setting = self.rule.setting
        if candidates:
            return dict.fromkeys(itertools.permutations(candidates, setting.facilities))
        return itertools.product(setting.space.points, repeat=setting.facilities) if setting.space.points else [None]

    def _changes(self, prop: Property, patterns: list[Pattern], instance: Instance) -> Iterator[Case]:
        outcome = self.run(self.rule, instance).facilities
        for pattern in patterns:
            for other in self.fillings(pattern, instance):
                if not prop.needs_a_change or self.run(self.rule, other).facilities != outcome:
                    yield Case(instance, other)

    def fillings(self, pattern: Pattern, instance: Instance) -> Iterator[Instance]:
        """Every second instance of a pattern that keeps the sizes."""
        moved = pattern.filled(self.rule.setting, instance, instance) if pattern.moves else instance
        rows, liars = list(map(list, moved.rows)), pattern.liars_among(instance.sizes)
        for lies in itertools.product(*[self._lies(rows[group][place]) for group, place in liars]):
            for (group, place), lie in zip(liars, lies):
                rows[group][place] = lie
            if is_in_domain(self.rule.setting, other := instance.with_rows(rows)):
                yield other

    def _lies(self, truth: Agent) -> list[Agent]:
        if truth not in self._known_lies:
            told = (as_told(self.rule.setting, truth, agent) for agent in self._agents)
            self._known_lies[truth] = list(dict.fromkeys(told))
        return self._known_lies[truth]

    def _free_pairs(self, prop: Property, shape: Shape, frame: Frame) -> Iterator[Case]:
        for first, second, patterns in shape_pairs(self.scope, prop, shape):
            for one, other in itertools.product(self._profiles(first, frame), self._profiles(second, frame)):
                if any(pattern.fits(self.rule.setting, one, other) for pattern in patterns):
                    yield Case(one, other)

    def _by_key(self, prop: Property, shape: Shape, frame: Frame) -> Iterator[Case]:
        """Agreement is transitive, so each run is compared only with the first that shares a key."""
        first_with: dict[Hashable, Instance] = {}
        for earlier, _, _ in shape_pairs(self.scope, prop, shape):
            for instance in self._profiles(earlier, frame):
                for key in prop.keys(self.run(self.rule, instance)) if prop.keys else ():
                    first = first_with.setdefault(key, instance)
                    if earlier == shape:
                        yield Case(first, instance)


def _own_copy(instance: Instance) -> Instance:
    """Equal positions as separate objects, which is how a rule meets them everywhere else."""

    def copied(points: Points) -> Points:
        return tuple([exact(Fraction(point)) for point in points])

    candidates = instance.candidates and copied(instance.candidates)
    return replace(instance, groups=tuple(map(copied, instance.groups)), candidates=candidates)
