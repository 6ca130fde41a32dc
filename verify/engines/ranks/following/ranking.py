"""The simplest statistics that give the row of some rank. Fewer fields make a smaller proof."""

from __future__ import annotations

from mechproof.verify.engines.ranks.statistics import PLACE, VALUE, Bag, Kind, Statistic, count_of, mentioning
from mechproof.verify.smt.terms import Term

#: One field of each row of a bag.
Column = tuple[Term, ...]


def ranked_fields(bag: Bag, wanted: int, rank: Term) -> list[Term]:
    """The last `wanted` fields of the row of this rank."""
    columns = list(zip(*(row.fields for row in bag)))
    orders, results = columns[: len(columns) - wanted], columns[len(columns) - wanted :]
    varying = [result for result in results if not _follows_from(result, [], bag)]
    # A statistic that mentions places makes the order of the agents matter, so it is kept apart from the others.
    by_value = [result for result in varying if not mentioning(result, [PLACE])]
    found = {result: result[0] for result in results}
    for together in (varying, by_value):
        found |= _fields(bag, orders, together, rank)
    return [found[result] for result in results]


def _fields(bag: Bag, orders: list[Column], results: list[Column], rank: Term) -> dict[Column, Term]:
    """The order keeps only the columns that can affect the results."""
    kept: list[Column] = []
    for column in orders:
        if all(_follows_from(result, kept, bag) for result in results):
            break
        if not _follows_from(column, kept, bag):
            kept.append(column)
    if kept and _opposite(kept[0]) in results:
        kept, rank = list(map(_opposite, kept)), count_of(bag) - 1 - rank
    kept += [result for result in dict.fromkeys(results) if result not in kept]
    rows = tuple(row._replace(fields=fields) for row, fields in zip(bag, zip(*kept)))
    return {result: Statistic(Kind.RANKED, rows, rank, kept.index(result)).as_term() for result in results}


def _opposite(column: Column) -> Column:
    return tuple(-term for term in column)


def _follows_from(column: Column, earlier: list[Column], bag: Bag) -> bool:
    """Whether rows that agree in the earlier columns agree in this one."""
    if column in earlier or _opposite(column) in earlier:
        return True
    if len(set(column)) == 1 and not mentioning(column, (VALUE, PLACE)):
        return True
    return len(bag) == 1 and ((VALUE,) in earlier or (-VALUE,) in earlier) and not mentioning(column, [PLACE])
