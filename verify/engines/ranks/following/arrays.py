"""numpy's arrays of one dimension, and its operators on them. None may change in place, so views do no harm."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial

from mechproof.verify.engines.ranks.following import numbers, operators, sequences, traversals
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths
from mechproof.verify.engines.ranks.following.values import (
    Array,
    Content,
    Index,
    Type,
    as_num,
    described,
    is_known,
    is_number,
    is_truth,
)


def is_row(value: object) -> bool:
    return isinstance(value, Array) or operators.is_sequence(value)


def as_array(paths: Paths, value: object, *, of_floats: bool = False) -> Array:
    """What numpy makes of the value."""
    array = with_cells_of(paths, value, of_floats=of_floats)
    if not isinstance(value, Array) and is_whole(array) and paths.decide(sequences.length(array.content) <= 0):
        raise Obstacle("an array of whole numbers or truth values from a list that may be empty, which gives floats")
    return array


def with_cells_of(paths: Paths, value: object, *, of_floats: bool = False) -> Array:
    """They are all positions, all whole numbers or all truth values. The array is of that kind even if it is empty."""
    if not is_row(value):
        raise Obstacle(f"an array made of {described(value)}")
    content = sequences.content(paths, value)
    cells = _cells(content)
    if not all(map(is_number, cells)):
        raise Obstacle("an array of anything but finite numbers, or of several dimensions")
    kinds = {bool if is_truth(cell) else as_num(cell).type for cell in cells}
    are_positions = kinds == {Type.EXACT} and all(as_num(cell).may_be is None for cell in cells)
    if are_positions or (not of_floats and kinds in ({bool}, {Type.INT})):
        return Array(content)
    # numpy would round a float that comes from sizes, where positions and constants are read exactly.
    is_exact = all(is_known(cell) or as_num(cell).type is Type.EXACT for cell in cells)
    if bool in kinds or Type.EXACT not in kinds or not is_exact:
        raise Obstacle("an array of floats that are not positions")
    return Array(traversals.mapped(paths, content, lambda cell: numbers.made_exact(as_num(cell))))


def _cells(content: Content) -> list[object]:
    """One for each kind of item."""
    return [item.value for item in sequences.items_of(sequences.as_stream(content).parts)]


def is_mask(array: Array) -> bool:
    return any(map(is_truth, _cells(array.content)))


def is_whole(array: Array) -> bool:
    return all(as_num(cell).type is Type.INT for cell in _cells(array.content))


def end_to_end(paths: Paths, rows: Content) -> Array:
    if not all(map(is_row, _cells(rows))):
        raise Obstacle("joining anything but rows")
    paths.fail_if(sequences.length(rows) <= 0)
    array = with_cells_of(paths, traversals.flattened(paths, rows))
    if is_whole(array):
        traversals.mapped(paths, rows, partial(as_array, paths))  # One empty list would make floats of them all.
    return array


def cell_by_cell(paths: Paths, function: Callable[..., object], *operands: object) -> object:
    """A single number goes with every cell."""
    rows = [as_array(paths, operand).content for operand in operands if is_row(operand)]
    if not all(is_row(operand) or is_number(operand) for operand in operands):
        raise Obstacle("numpy's arithmetic on anything but finite numbers and rows of them")
    if not rows:
        return function(*operands)
    if len({len(row) if isinstance(row, tuple) else None for row in rows}) > 1:
        raise Obstacle("arrays whose lengths may differ")

    def result(cells: object) -> object:
        remaining = iter(sequences.elements(paths, cells))
        return function(*(next(remaining) if is_row(operand) else operand for operand in operands))

    if len(rows) == 1:
        return with_cells_of(paths, traversals.mapped(paths, rows[0], lambda cell: result((cell,))))
    return with_cells_of(paths, traversals.mapped(paths, traversals.zipped(paths, rows), result))


def calculated(paths: Paths, operation: numbers.Operation, left: object, right: object) -> object:
    """On any values, with or without arrays."""
    if Array not in (type(left), type(right)):
        return operators.calculated(paths, operation, left, right)
    if operation in (operator.floordiv, operator.mod):
        raise Obstacle("`//` or `%` on an array")
    return cell_by_cell(paths, partial(operators.calculated, paths, operation), left, right)


def subscripted(paths: Paths, array: Array, index: object) -> object:
    if isinstance(index, slice):
        return Array(sequences.sliced(paths, array.content, index.start, index.stop, index.step))
    if isinstance(index, Index) or (is_number(index) and not is_truth(index)):
        return operators.subscripted(paths, array.content, index)
    if not isinstance(index, Array) and not operators.is_list(index):
        raise Obstacle(f"{described(index)} as the index of an array")
    chosen = with_cells_of(paths, index)
    if not is_mask(chosen):
        return Array(traversals.mapped(paths, chosen.content, lambda each: subscripted(paths, array, each)))
    if isinstance(array.content, tuple) and sequences.length(array.content) is not sequences.length(chosen.content):
        raise Obstacle("a mask whose length may differ from the array's")

    def if_kept(pair: object) -> Content:
        cell, is_kept = sequences.elements(paths, pair)
        return (cell,) if paths.decide(operators.condition_of(paths, is_kept)) else ()

    return Array(traversals.each_giving(paths, traversals.zipped(paths, [array.content, chosen.content]), if_kept))
