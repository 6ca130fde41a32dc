"""Every verdict assumes that a rule is a function of its inputs. This looks for rules that are not."""

from __future__ import annotations

import random
from collections.abc import Iterator

from mechproof.models import Instance, Mechanism
from mechproof.models.errors import Undecided
from mechproof.models.rounding import refusals
from mechproof.verify.core import explanations
from mechproof.verify.core.runs import Invalid, is_in_domain, run_rule
from mechproof.verify.core.scope import Scope
from mechproof.verify.usercode.parts import package_of
from mechproof.verify.usercode.reach import WAY_OUT, State, Walk, keeps_state

_SAMPLES = 8


class Snapshot:
    """All that some functions can reach besides their arguments: globals, closures, defaults and attributes."""

    def __init__(self, *roots: object) -> None:
        self._roots = roots
        #: Installed libraries are not searched, unless the functions themselves come from one.
        self._own_packages = {package_of(step.function) for root in roots for step in getattr(root, "steps", ())}
        #: A cache may grow, but each result must stay as it was first seen. By id, with the result to keep that in use.
        self._results: dict[int, tuple[object, State]] = {}
        self._before = self._take()

    def require_unchanged(self) -> None:
        now = self._take()
        _require_equal(now.users, self._before.users)
        _require_equal(now.libraries, self._before.libraries)

    def let_libraries_settle(self) -> None:
        """Accept what the first calls have changed inside installed libraries, and nothing else."""
        now = self._take()
        _require_equal(now.users, self._before.users)
        self._before = now

    def _take(self) -> Walk:
        walk = Walk(self._roots, self._own_packages)
        for name, result in walk.remembered:
            now = Walk([result], self._own_packages, walk.mentioned).users
            if now != self._results.setdefault(id(result), (result, now))[1]:
                raise keeps_state(name)
        return walk


def _require_equal(now: State, before: State) -> None:
    if now != before:
        names = [new[0] for new, old in zip(now, before) if new != old] or [max(now, before, key=len)[-1][0]]
        raise keeps_state(names[0])


def sample_instances(rule: Mechanism, scope: Scope, number: int) -> Iterator[Instance]:
    """A few repeatable instances from the small end of the scope."""
    draw = random.Random(0)
    setting = rule.setting
    low, high = scope.interval or setting.space.ends or (0, 8)
    spots = scope.points or [low + (high - low) * step / 8 for step in range(8)]
    for _ in range(number):
        groups = draw.randint(scope.least_groups, max(scope.least_groups, min(scope.groups or 2, 3)))
        most = max(scope.least_agents, min(scope.agents or 3, 4))
        sizes = scope.sizes or [draw.randint(scope.least_agents, most) for _ in range(groups)]
        entries = min(scope.candidates or 99, setting.facilities + 2)
        sites = scope.sites or draw.choices(spots, k=entries) * (scope.copies or 1)
        predictable = sites if setting.constrained else list(spots) * setting.facilities
        instance = Instance.of(
            [draw.choices(spots, k=size) for size in sizes],
            sites if setting.constrained else None,
            [draw.choices(setting.preferences, k=size) for size in sizes] if setting.preferences else None,
            weights=[draw.choices(setting.weights, k=size) for size in sizes] if setting.weights else None,
            prediction=draw.sample(predictable, setting.facilities) if setting.predicted else None,
        )
        if is_in_domain(setting, instance):
            yield instance


def require_deterministic(rule: Mechanism, scope: Scope, *others: object) -> Snapshot:
    """Raise Undecided if the rule, or one of the `others`, is seen to be random or to keep state."""
    snapshot = Snapshot(rule, *others)

    def outcome(instance: Instance) -> object:
        known = len(refusals)
        try:
            run = run_rule(rule, instance)
        except Invalid:
            return None
        except Undecided:
            # The claim may not be about this sample at all. If it is, its engine will meet it.
            del refusals[known:]
            return None
        return run.facilities, run.representatives

    first = {instance: outcome(instance) for instance in sample_instances(rule, scope, _SAMPLES)}
    snapshot.let_libraries_settle()
    for instance in reversed(first):
        if outcome(instance) != first[instance]:
            raise Undecided(
                "The rule is not deterministic: it is random or keeps state. "
                f"It gave two answers for {explanations.profile(instance)}. {WAY_OUT}"
            )
    snapshot.require_unchanged()
    return snapshot
