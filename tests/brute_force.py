"""A second opinion on grids, written from the definitions. Of mechproof it uses only the rule's own functions."""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import NamedTuple

from brute_draws import results

from mechproof.models.numbers import exact

COSTS = {"max": max, "min": min, "sum": sum}


def mean(values):
    return Fraction(sum(values)) / len(values)


OBJECTIVES = {
    "aoa": lambda rows: mean([mean(row) for row in rows]),
    "mom": lambda rows: max(map(max, rows)),
    "moa": lambda rows: max(map(mean, rows)),
    "aom": lambda rows: mean([max(row) for row in rows]),
    "sum": lambda rows: sum(map(sum, rows)),
    "max": lambda rows: max(map(max, rows)),
}


def fits(chosen, pool):
    return all(list(chosen).count(site) <= list(pool).count(site) for site in chosen)


def positions(value):
    items = value if isinstance(value, tuple | list) else [value]
    return tuple(
        Fraction(item).limit_denominator(10**6) if isinstance(item, float) else Fraction(item) for item in items
    )


def distribution(pairs):
    chances = Counter()
    for outcome, chance in pairs:
        chances[outcome] += chance
    return frozenset(chances.items())


class Key(NamedTuple):
    #: For each group, each agent's (position, weight).
    profile: tuple
    sites: tuple | None
    prediction: tuple | None


class Seen(NamedTuple):
    #: The distribution of the facilities, and that of each group's representatives.
    built: frozenset
    named: tuple | None
    #: (chance, facilities) for each result of the draws.
    by_draws: dict


class BruteForce:
    """Every instance with at most `groups` groups of at most `agents` on the grid."""

    def __init__(self, rule, grid, groups, agents, candidates=None, sites=None):
        self.rule, self.setting, self.grid = rule, rule.setting, [Fraction(point) for point in grid]
        self.facilities, self.aggregate = self.setting.facilities, COSTS[self.setting.cost_name]
        lists = [tuple(map(Fraction, sites))] if sites else [None]
        if candidates:
            counts = range(self.facilities, candidates + 1)
            lists = [entry for count in counts for entry in combinations_with_replacement(self.grid, count)]
        kinds = list(product(self.grid, self.setting.weights or [1]))
        rows = [row for size in range(1, agents + 1) for row in product(kinds, repeat=size)]
        profiles = [profile for count in range(1, groups + 1) for profile in product(rows, repeat=count)]
        keys = (Key(p, entry, guess) for p in profiles for entry in lists for guess in self._predictions(entry))
        self.runs = {key: self._run(key) for key in keys if self._meets(self.setting.assumes, key)}

    def _predictions(self, sites):
        if not self.setting.predicted:
            return [None]
        return set(permutations(sites, self.facilities)) if sites else product(self.grid, repeat=self.facilities)

    def _inputs(self, key, rows=None):
        spots, weights = (tuple(tuple(exact(agent[i]) for agent in row) for row in rows or key.profile) for i in (0, 1))
        return {
            "agents": sum(spots, ()),
            "groups": spots,
            "weights": weights if self.rule.grouped and not rows else sum(weights, ()),
            "candidates": key.sites and tuple(map(exact, key.sites)),
            "prediction": key.prediction and (key.prediction if self.facilities > 1 else exact(key.prediction[0])),
        }

    def _meets(self, condition, key, **more):
        return condition is None or results(condition.function, self._inputs(key) | more)[0][2]

    def _results(self, key):
        """(draws, chance, facilities, representatives), with the draws of all groups multiplied out."""
        first, *final = (step.function for step in self.rule.steps)
        if not final:
            for draws, chance, returned in results(first, self._inputs(key)):
                yield (
                    draws,
                    chance,
                    getattr(returned, "facilities", returned),
                    getattr(returned, "representatives", None),
                )
            return
        for picks in product(*(results(first, self._inputs(key, [row])) for row in key.profile)):
            scripts, chances, named = zip(*picks)
            given = tuple(tuple(map(exact, x)) if isinstance(x, tuple | list) else exact(x) for x in named)
            for draws, chance, built in results(final[0], self._inputs(key) | {"representatives": given}):
                yield (scripts, draws), chance * math.prod(chances), built, named

    def _run(self, key):
        try:
            rows = [(d, c, positions(b), n and tuple(map(positions, n))) for d, c, b, n in self._results(key)]
        except (ArithmeticError, LookupError, ValueError):
            return None
        for _, _, built, named in rows:
            if key.sites and not all(fits(chosen, key.sites) for chosen in (built, *(named or ()))):
                return None
            if named and not fits(built if key.sites else set(built), sum(named, ())):
                return None
            if not self._meets(self.setting.feasible, key, facilities=built):
                return None
        groups = range(len(key.profile))
        return Seen(
            distribution((built, chance) for _, chance, built, _ in rows),
            rows[0][3] and tuple(distribution((named[d], chance) for _, chance, _, named in rows) for d in groups),
            {draws: (chance, built) for draws, chance, built, _ in rows},
        )

    def cost(self, spot, built):
        return self.aggregate(abs(spot - site) for site in built)

    def expected(self, spot, lottery):
        return sum(chance * self.cost(spot, built) for built, chance in lottery)

    def holds(self, name):
        """None if the question is not a proper one."""
        return all(self.runs.values()) and (name == "valid" or getattr(self, "_" + name.replace("-", "_"))())

    def _lies(self, largest):
        """For each coalition and joint report: its members' positions, and the two runs."""
        for key, run in self.runs.items():
            seats = [(d, i) for d, row in enumerate(key.profile) for i in range(len(row))]
            for coalition in (c for size in range(1, largest + 1) for c in combinations(seats, size)):
                for reports in product(self.grid, repeat=len(coalition)):
                    told = dict(zip(coalition, reports))
                    lie = tuple(
                        tuple((told.get((d, i), x), weight) for i, (x, weight) in enumerate(row))
                        for d, row in enumerate(key.profile)
                    )
                    if other := self.runs.get(key._replace(profile=lie)):
                        yield [key.profile[d][i][0] for d, i in coalition], run, other

    def _gains(self, largest):
        for spots, run, other in self._lies(largest):
            if other.built != run.built:
                yield [self.expected(x, run.built) - self.expected(x, other.built) for x in spots]

    def _sp(self):
        return all(gain <= 0 for (gain,) in self._gains(1))

    def _universal_sp(self):
        pairs = [(x, run.by_draws, other.by_draws) for (x,), run, other in self._lies(1)]
        if any(
            {d: c for d, (c, _) in ours.items()} != {d: c for d, (c, _) in theirs.items()} for _, ours, theirs in pairs
        ):
            return None
        return all(self.cost(x, ours[d][1]) <= self.cost(x, theirs[d][1]) for x, ours, theirs in pairs for d in ours)

    def _gsp(self):
        return all(min(gains) <= 0 for gains in self._gains(9))

    def _strong_gsp(self):
        return all(min(gains) < 0 or max(gains) == 0 for gains in self._gains(9))

    def _determines(self, pairs):
        seen = {}
        return all(seen.setdefault(key, value) == value for key, value in pairs)

    def _p1(self):
        return all(
            self._determines((tuple(sorted(row)), choice) for row, choice in zip(key.profile, run.named))
            for key, run in self.runs.items()
        )

    def _p2(self):
        return self._determines(
            ((key[1:], d, row), run.named[d]) for key, run in self.runs.items() for d, row in enumerate(key.profile)
        )

    def _p3(self):
        return self._determines(
            ((key[1:], frozenset(Counter(run.named).items())), run.built) for key, run in self.runs.items()
        )

    def _anonymous(self):
        return all(
            self.runs.get(key._replace(profile=(*key.profile[:d], swapped, *key.profile[d + 1 :])), run).built
            == run.built
            for key, run in self.runs.items()
            for d, row in enumerate(key.profile)
            for swapped in ((*row[:i], row[i + 1], row[i], *row[i + 2 :]) for i in range(len(row) - 1))
        )

    def _placements(self, key):
        if key.sites:
            options = set(permutations(key.sites, self.facilities))
        else:
            # Enough for an optimum of the small instances here: every breakpoint is a multiple of a twelfth.
            steps = range(int(self.grid[0] * 12), int(self.grid[-1] * 12) + 1)
            options = combinations_with_replacement([Fraction(step, 12) for step in steps], self.facilities)
        return [built for built in options if self._meets(self.setting.feasible, key, facilities=built)]

    def _centre(self, key, lottery):
        """A lottery's mean may be the only placement that beats it, and need not be a multiple of a twelfth."""
        centre = tuple(sum(chance * built[index] for built, chance in lottery) for index in range(self.facilities))
        return [centre] if not key.sites and self._meets(self.setting.feasible, key, facilities=centre) else []

    def _undominated(self, applies):
        for key, run in self.runs.items():
            agents = [x for row in key.profile for x, _ in row]
            costs = [self.expected(x, run.built) for x in agents]
            for rival in [*self._placements(key), *self._centre(key, run.built)] if applies(agents) else ():
                gains = [cost - self.cost(x, rival) for x, cost in zip(agents, costs)]
                if min(gains) >= 0 and max(gains) > 0:
                    return False
        return True

    def _pareto(self):
        return self._undominated(lambda agents: True)

    def _unanimous(self):
        return self._undominated(lambda agents: len(set(agents)) == 1)

    def distortion(self, objective, *, ex_ante=False, correct_prediction=False):
        def value(key, lottery):
            return OBJECTIVES[objective]([[w * self.expected(x, lottery) for x, w in row] for row in key.profile])

        worst = 1
        for key, run in self.runs.items():
            values = {rival: value(key, [(rival, 1)]) for rival in self._placements(key)}
            best = min(values.values())
            if correct_prediction and values.get(key.prediction) != best:
                continue
            after_draw = sum(chance * value(key, [(built, 1)]) for built, chance in run.built)
            achieved = value(key, run.built) if ex_ante else after_draw
            worst = max(worst, achieved / best if best else math.inf if achieved else 1)
        return worst
