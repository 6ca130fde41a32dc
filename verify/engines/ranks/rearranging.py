"""Counterexamples to anonymity and P1 to P3, sought by rearranging a few instances at the sizes that the code names."""

from __future__ import annotations

import random
from collections.abc import Iterator

from mechproof.models import Instance
from mechproof.verify.core.properties import Property
from mechproof.verify.core.relations import Case
from mechproof.verify.core.results import Witness
from mechproof.verify.core.runs import run_rule
from mechproof.verify.engines.ranks.followed import FollowedRule
from mechproof.verify.engines.ranks.replays import samples
from mechproof.verify.engines.ranks.wording import told_briefly
from mechproof.verify.optimum.replay import violation


def rearranged_counterexample(rule: FollowedRule, prop: Property) -> Witness | None:
    """The rule must be valid."""
    draw = random.Random(0)
    for sample in samples(rule):
        instance = sample.instance(rule.sites)
        groups, extra = [draw.sample(group, len(group)) for group in instance.groups], draw.choice(instance.agents)
        for variant in (groups, [*groups, [extra]], [[*group, extra] for group in groups]):
            for case in _cases(rule, prop, Instance.of(variant, instance.candidates)):
                if witness := violation(rule.rule, prop, case):
                    return told_briefly(witness)
    return None


def _cases(rule: FollowedRule, prop: Property, instance: Instance) -> Iterator[Case]:
    first, *rest = instance.groups
    if not prop.versus.has_other:
        yield Case(Instance.of([first, first[::-1], *rest[1:]], instance.candidates))
        return
    swapped = [
        [(*first[:place], *first[place : place + 2][::-1], *first[place + 2 :]), *rest]
        for place in (0, (len(first) - 1) // 2, max(0, len(first) - 2))
    ]
    named = run_rule(rule.rule, instance).representatives or instance.groups
    for groups in (*swapped, [first], instance.groups[::-1], named):
        other = Instance.of(groups, instance.candidates)
        if prop.versus.relates(rule.setting, instance, other):
            yield Case(instance, other)
