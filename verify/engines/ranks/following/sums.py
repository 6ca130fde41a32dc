"""Sums and means. Those of truth values and constants are made of counts; any other stands for an unknown number."""

from __future__ import annotations

import operator
import statistics

from mechproof.verify.engines.ranks.following import numbers, operators, sequences, traversals
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths
from mechproof.verify.engines.ranks.following.sequences import bag_of, items_of
from mechproof.verify.engines.ranks.following.values import (
    Content,
    List,
    Num,
    Type,
    as_num,
    is_infinite,
    is_known,
    is_truth,
    made,
)
from mechproof.verify.engines.ranks.statistics import (
    EVERYONE,
    GROUPS,
    PLACE,
    VALUE,
    ZERO,
    Kind,
    Row,
    Statistic,
    count_of,
    mentioning,
    size_of,
)
from mechproof.verify.smt.terms import TRUE, Term, ite, linear, parts


def total(paths: Paths, items: object, /, start: object = 0) -> object:
    summands = sequences.content(paths, items)
    if operators.is_sequence(start):
        return _end_to_end(paths, start, summands)
    if isinstance(summands, tuple):
        return _total_of_few(paths, start, summands)
    if is_truth(start):
        paths.require_pythons_truths()
    listed = items_of(sequences.whole(summands))
    kinds = {kind for item in listed for kind in (as_num(item.value).type, as_num(item.value).plainest)}
    kind = max(kinds)
    if kind > Type.FLOAT and Type.FLOAT in kinds:
        raise Obstacle("a sum of floats and exact numbers")
    first = as_num(start)
    if first.type is Type.FLOAT and kind < Type.FLOAT and (first.roundings or kind is Type.FRACTION):
        kind = Type.FLOAT  # Each step is rounded.
    bag = bag_of(summands.parts, [[as_num(item.value).term] for item in listed])
    summed = Num(linear((1, _total_of(paths, row)) for row in bag), kind)
    if kind not in (Type.INT, Type.FLOAT):
        # The sum of nothing is the int 0.
        is_filled = paths.simplified(sequences.length(summands) > 0) is TRUE
        plainest = min(kinds) if is_filled else Type.INT
        summed = Num(summed.term, kind, may_be=plainest if plainest < kind else None)
    if kind is Type.FLOAT:
        # How the sum is rounded depends on all the summands, and on their order.
        causes = [[as_num(item.value).term, as_num(item.value).history, *item.order] for item in listed]
        summed = Num(summed.term, kind, 2, Statistic(Kind.TOTAL, bag_of(summands.parts, causes)).as_term())
    result = operators.calculated(paths, operator.add, start, summed)
    return result if first.term is ZERO else numbers.rounded_its_own_way(paths, result)


def _total_of_few(paths: Paths, start: object, summands: tuple[object, ...]) -> object:
    """From Python 3.12 on, `sum` rounds floats less than `+` does."""
    summed = start
    for summand in summands:
        summed = operators.calculated(paths, operator.add, summed, summand)
    if type(summed) is float and operators.is_plain((start, *summands)):
        return operators.natively(sum, summands, start)
    return numbers.rounded_its_own_way(paths, summed)


def _end_to_end(paths: Paths, start: object, pieces: Content) -> object:
    """The sum of tuples, or of lists."""
    listed = [item.value for item in items_of(sequences.as_stream(pieces).parts)]
    is_list = operators.is_list(start)
    if not all(operators.is_sequence(each) and operators.is_list(each) == is_list for each in listed):
        raise Obstacle("a sum of sequences of different kinds")
    if isinstance(start, List):
        start.owner = None  # The sum of nothing is this very list.
    summed = sequences.concatenated(paths, [sequences.content(paths, start), traversals.flattened(paths, pieces)])
    return List(summed, None) if is_list else summed


def _total_of(paths: Paths, row: Row) -> Term:
    """A sum of constants, and of choices between constants, is made of counts."""
    if row.domain is None:
        return ite(row.guard, row.fields[0], ZERO)
    constant, atoms = parts(row.fields[0])
    summed = count_of([row]) * constant
    for weight, atom in atoms:
        if atom.op == "ite" and mentioning([atom.args[0]], (VALUE, PLACE)) and _is_table(atom):
            condition, *options = atom.args
            for when, option in zip((condition, ~condition), options):
                summed += _total_of(paths, Row(row.domain, row.guard & when, (option * weight,)))
        elif row.domain is GROUPS and row.guard is TRUE and atom is size_of(VALUE):
            summed += size_of(EVERYONE) * weight
        else:
            paths.approximate("a sum over a sequence of unknown length")
            summed += Statistic(Kind.TOTAL, (row._replace(fields=(atom,)),)).as_term() * weight
    return summed


def mean(paths: Paths, data: object) -> object:
    items = sequences.content(paths, data)
    values = [item.value for item in items_of(sequences.as_stream(items).parts)]
    if any(not is_infinite(value) and as_num(value).type is Type.SURD for value in values):
        raise Obstacle("`statistics.mean` of a root")
    whole = [value for value in values if not is_infinite(value) and as_num(value).type is Type.INT]
    if paths.has_used_numpy and (len(whole) == len(values) or not all(map(is_known, whole))):
        raise Obstacle("`statistics.mean` of whole numbers in a rule that uses numpy, where it may round down or raise")
    if items and operators.is_plain(items):
        return operators.natively(statistics.mean, items)
    size = made(sequences.length(items), Type.INT)
    quotient = operators.calculated(paths, operator.truediv, total(paths, items), size)
    return numbers.rounded_its_own_way(paths, quotient)


def _is_table(term: Term) -> bool:
    return term.constant is not None or (term.op == "ite" and all(map(_is_table, term.args[1:])))
