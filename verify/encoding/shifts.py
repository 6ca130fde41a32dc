"""How order statistics shift when a few of their arguments change, whatever the other arguments are.

If the r-th smallest of some numbers rises from v to w, then fewer of them are at most v than before, and fewer are
below w. So some number has left each of these two sets. The same holds downwards. It also holds for order
statistics of order statistics in which a single number changes, since these only clamp that number to an interval.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from mechproof.verify.encoding.packing import Nested, replaced
from mechproof.verify.encoding.subjects import Reduction
from mechproof.verify.smt.terms import Term, all_of, any_of, ascending, equal, variable
from mechproof.verify.smt.walks import mentioning, subterms, with_args
from mechproof.verify.symbolic.following import leaves, mapped

ANY_RANK = Reduction("any rank", "The rule is valid whichever of its arguments each order statistic turns out to be.")
_FEW = 8


class Shift(NamedTuple):
    """A value before a lie. Afterwards it is the same terms with the `new` variables in place of the `old` ones."""

    before: Nested
    old: tuple[Term, ...]
    new: tuple[Term, ...]
    #: What is known of the variables.
    facts: tuple[Term, ...] = ()

    def after(self, value: Nested) -> Nested:
        return _replaced(value, self.old, self.new)


_replaced = lru_cache(maxsize=1024)(replaced)


def with_any_rank(formula: Term) -> Iterator[Term]:
    """Weaker formulas, in which each order statistic of many numbers is anywhere between them, or any one of them."""
    ranks = tuple(term for term in subterms([formula]) if term.op == "rank" and len(term.args) > _FEW)
    chosen = {rank: variable(f"any{index}") for index, rank in enumerate(ranks)}

    def given_that(facts: Iterable[Term]) -> Term:
        weaker: Term = replaced(all_of([formula, *facts]), ranks, tuple(chosen.values()))
        return weaker

    lists = Counter(rank.args for rank in ranks)
    if any(uses > 1 for uses in lists.values()):
        # The statistics of one list share its ends, so this formula does not grow with the square of its length.
        ends = {args: ascending(f"ends{index}", 2) for index, args in enumerate(lists)}
        reached = (any_of(equal(end, arg) for arg in args) for args in lists for end in ends[args])
        inside = ((ends[rank.args][0] <= one) & (one <= ends[rank.args][1]) for rank, one in chosen.items())
        yield given_that([*reached, *inside])
    if ranks:
        yield given_that(any_of(equal(one, arg) for arg in rank.args) for rank, one in chosen.items())


def without_others(shift: Shift, others: Collection[Term], name: str) -> Shift:
    """A shift that has all the cases of this one, and more, with variables that start with `name`.

    Each order statistic that mixes changing arguments with the `others` becomes two variables, for before and after.
    Their names do not depend on how many others there are, so that many sizes come down to one query.
    """
    roots = leaves(shift.before)
    ordered = subterms(roots)
    changing = mentioning(ordered, shift.old)
    movers_of = _movers(ordered, changing, mentioning(ordered, others))
    needed = set(roots)
    for term in reversed(ordered):
        needed.update(movers_of.get(term, term.args) if term in needed else ())
    done: dict[Term, Term] = {}
    uses: Counter[int] = Counter()
    for term in ordered:
        if term in done or term not in needed:
            continue
        if term not in movers_of:
            done[term] = with_args(term, [done[arg] for arg in term.args])
            continue
        ranks = sorted([each for each in needed if each in movers_of and each.args == term.args], key=_place)
        movers = sorted([done[mover] for mover in movers_of[term]], key=lambda mover: mover.key)
        key = hash(tuple(mover.key for mover in movers)) % 10_000
        uses[key] += 1
        before, after = (ascending(f"{name}{key}_{uses[key]}_{side}", len(ranks)) for side in ("old", "new"))
        facts = [*_facts(before, after, [(mover, shift.after(mover)) for mover in movers])]
        for low, high in itertools.pairwise(range(len(ranks))):
            # Each argument that changes moves a statistic by one place at most.
            if _place(ranks[high]) - _place(ranks[low]) >= sum(arg in changing for arg in term.args):
                facts.append((after[low] <= before[high]) & (before[low] <= after[high]))
        shift = Shift(shift.before, shift.old + before, shift.new + after, (*shift.facts, *facts))
        done.update(zip(ranks, before))
    return shift._replace(before=mapped(done.__getitem__, shift.before))


def _place(rank: Term) -> int:
    place: int = rank.data
    return place


def _movers(ordered: Sequence[Term], changing: set[Term], foreign: set[Term]) -> dict[Term, set[Term]]:
    """For each order statistic that is to be replaced, the changing numbers that it is made of."""
    movers_of: dict[Term, set[Term]] = {}
    only: dict[Term, Term] = {}
    for term in ordered:
        if term.op != "rank" or term not in changing:
            continue
        own = {arg for arg in term.args if arg in changing}
        sources = {only.get(arg, arg) for arg in own}
        is_mixed = any(arg in foreign and arg not in changing for arg in term.args)
        if len(sources) == 1:
            (only[term],) = sources
            if is_mixed or not own.isdisjoint(movers_of):
                movers_of[term] = sources
        elif is_mixed:
            movers_of[term] = own
    return movers_of


def _facts(before: Sequence[Term], after: Sequence[Term], moves: Sequence[tuple[Term, Term]]) -> Iterator[Term]:
    for v, w in zip(before, after):
        yield (w <= v) | any_of((a <= v) & (b > v) for a, b in moves)
        yield (w <= v) | any_of((a < w) & (b >= w) for a, b in moves)
        yield (w >= v) | any_of((a >= v) & (b < v) for a, b in moves)
        yield (w >= v) | any_of((a > w) & (b <= w) for a, b in moves)
