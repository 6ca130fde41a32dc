"""Which limits are worth combining. Any choice is sound: more of them prove more, and take longer."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence

from mechproof.verify.engines.ranks.arithmetic import settled
from mechproof.verify.engines.ranks.members import Limit, Side
from mechproof.verify.engines.ranks.statistics import Bag, Row
from mechproof.verify.smt.terms import TRUE, Term
from mechproof.verify.smt.walks import subterms


def combinations(
    limits: Sequence[Limit], shared_rows: Callable[[Bag], list[Row]], thorough: bool
) -> Iterator[tuple[Limit, ...]]:
    """Limits that may leave over a row of the first one's bag."""
    counts = [limit for limit in limits if limit.row is None]
    yield from ((limit,) for limit in counts if limit.side is Side.HIGH or not limit.stands_alone)
    for one, other in itertools.combinations(limits, 2):
        are_opposite, are_ranked = one.side is not other.side, one.row is not None and other.row is not None
        if are_ranked and one.row is other.row:
            yield one, other
        elif not (one.stands_alone or other.stands_alone) and (are_opposite or not are_ranked or thorough):
            yield one, other
            if [row[:2] for row in shared_rows(one.whole)] != [row[:2] for row in shared_rows(other.whole)]:
                yield other, one
        if thorough and are_ranked and are_opposite and one.whole == other.whole:
            yield from ((one, other, count) for count in counts if count.side is Side.LOW)


def just_cover(limits: Sequence[Limit], spare: Term) -> bool:
    """Whether the limits leave next to no row over, as those of neighbouring ranks do, or of a count and its rank."""
    if len(limits) != 2 or limits[0].row is limits[1].row:
        return False
    if limits[0].row is not None and limits[1].row is not None:
        return settled(spare >= 0) is TRUE
    count, rank = limits if limits[0].row is None else limits[::-1]
    counted = count.bound if count.side is Side.LOW else count.total - count.bound
    return counted in subterms([rank.bound])
