"""Length, order, indexing and slicing, for tuples and for streams of unknown length."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from mechproof.verify.engines.ranks.following.chosen_groups import chosen_group
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths, Raised
from mechproof.verify.engines.ranks.following.ranking import ranked_fields
from mechproof.verify.engines.ranks.following.values import (
    Array,
    Content,
    Generator,
    Item,
    List,
    Num,
    Part,
    Stream,
    Type,
    Unlike,
    as_num,
    described,
    held,
    is_infinite,
    is_truth,
    joined,
    like,
    numbers_in,
    renamed,
)
from mechproof.verify.engines.ranks.statistics import (
    GROUPS,
    PLACE,
    VALUE,
    ZERO,
    Bag,
    Op,
    Row,
    count_of,
    how_many,
    is_op,
    mentioning,
    precedes,
)
from mechproof.verify.smt.terms import FALSE, TRUE, Term, applied, equal, ite, maximum, minimum, number
from mechproof.verify.smt.walks import substitute

#: A slice that is certainly no longer than this becomes a tuple.
MAX_SLICE = 16
MAX_ITEMS = 2000


def members(paths: Paths, domain: Term, value_of: Callable[[Term], object]) -> Stream:
    """The domain as the rule gets it."""
    value, place = paths.fresh(), paths.fresh()
    part = Part((), domain, value, place)
    return Stream((part._replace(items=(Item(TRUE, given_order(part), value_of(value)),)),))


def given_order(part: Part) -> tuple[Term, ...]:
    """Candidates and ranges come in the order of their values."""
    if part.domain is not None and is_op(part.domain, Op.RANGE):
        return (part.value,)
    return (part.value, part.place) if holds_sites(part) else (part.place,)


def holds_sites(part: Part) -> bool:
    return part.domain is not None and is_op(part.domain, Op.SITES)


def positions(paths: Paths, domain: Term) -> Stream:
    return members(paths, domain, lambda value: Num(value, Type.EXACT))


def counting_up(paths: Paths, length: Term, value_of: Callable[[Term], object]) -> Stream:
    return members(paths, applied(Op.RANGE, ite(paths.simplified(length >= 0), length, ZERO)), value_of)


def content(paths: Paths, value: object) -> Content:
    """What iterating gives. An iterator is used up."""
    if isinstance(value, Generator):
        if value.produce is None or value.owner is not paths.current:
            raise Obstacle("an iterator that may be used more than once")
        produce, value.produce = value.produce, None
        return produce()
    if isinstance(value, List):
        paths.note_read(value)
        return held(value)
    if isinstance(value, Array):
        return value.content
    if isinstance(value, Stream):
        return Stream(value.parts, value.window, value.removed)
    if not isinstance(value, tuple | list | range) or type(value) not in (tuple, list, range):
        raise Obstacle(f"a loop over {described(value)}")
    if len(value[: MAX_ITEMS + 1]) > MAX_ITEMS:
        raise Obstacle(f"a sequence of more than {MAX_ITEMS} items")
    return tuple(value)


def require_iterable(value: object) -> None:
    """Python asks this when an iterator is made, even if it is never used."""
    if not isinstance(value, Generator | List | Stream | Array) and type(value) not in (tuple, list, range):
        raise Obstacle(f"a loop over {described(value)}")


def as_stream(items: Content) -> Stream:
    if isinstance(items, Stream):
        return items
    return Stream((Part(tuple(Item(TRUE, (number(index),), value) for index, value in enumerate(items))),))


def whole(items: Content) -> tuple[Part, ...]:
    stream = as_stream(items)
    if stream.window:
        raise Obstacle("anything but the length and the ranked entries of a slice of unknown length")
    if stream.removed:
        raise Obstacle("this use of a list of unknown length from which an item was removed")
    return stream.parts


def only_item(stream: Stream) -> tuple[Part, Item] | None:
    """If each member of one domain gives at most one item."""
    match stream.parts:
        case (Part((item,), domain) as part,) if domain is not None:
            return part, item
    return None


def items_of(parts: Iterable[Part]) -> list[Item]:
    return [item for part in parts for item in part.items]


def with_items(parts: Iterable[Part], change: Callable[[Item], Item]) -> tuple[Part, ...]:
    return tuple(part._replace(items=tuple(map(change, part.items))) for part in parts)


def assembled(paths: Paths, parts: Iterable[Part]) -> Content:
    """A tuple if the length is known. Orders are padded to one length."""
    kept = [part._replace(items=tuple(item for item in part.items if item.guard is not FALSE)) for part in parts]
    items = items_of(kept)
    width = max((len(item.order) for item in items), default=0)
    padded = with_items(kept, lambda item: item._replace(order=item.order + (ZERO,) * (width - len(item.order))))
    stream = Stream(tuple(part for part in padded if part.items))
    if any(part.domain is not None for part in stream.parts) or any(item.guard is not TRUE for item in items):
        return stream
    return tuple(entry(paths, stream, number(rank)) for rank in range(len(items)))


def bag_of(parts: Iterable[Part], fields: Iterable[Sequence[Term]] | None = None) -> Bag:
    """The rows of the items, each with the next of `fields`."""
    rows, remaining = [], None if fields is None else iter(fields)
    for part in parts:
        names = {} if part.domain is None else {part.value: VALUE, part.place: PLACE}
        for item in part.items:
            guard, *terms = substitute([item.guard, *(next(remaining) if remaining else ())], names)
            rows.append(Row(part.domain, guard, tuple(terms)))
    return tuple(rows)


def length(items: Content) -> Term:
    stream = as_stream(items)
    if stream.window:
        return stream.window[1] - stream.window[0]
    return count_of(bag_of(stream.parts)) - how_many(item.guard for item in _removed_items(stream))


def _removed_items(stream: Stream) -> list[Item]:
    part = stream.parts[0] if stream.removed else Part(())
    return [renamed(part.items[0], {part.value: position}) for position in stream.removed]


def elements(paths: Paths, value: object, expected: int | None = None) -> tuple[object, ...]:
    """The items one by one, on a path where their number is known."""
    items = content(paths, value)
    if isinstance(items, tuple):
        paths.fail_if(TRUE if expected not in (None, len(items)) else FALSE)
        return items
    total = length(items)
    if expected is not None:
        paths.fail_if(~equal(total, expected))
    elif paths.simplified(total > MAX_SLICE) is not FALSE:
        raise Obstacle("going through a sequence of unknown length item by item")
    else:
        expected = next((size for size in range(MAX_SLICE) if paths.decide(total <= size)), MAX_SLICE)
    return tuple(entry(paths, items, number(rank)) for rank in range(expected))


def entry(paths: Paths, items: Content, rank: Term) -> object:
    """The item of this rank, which the caller has made sure of."""
    if isinstance(items, tuple) and rank.constant is not None:
        return items[int(rank.constant)]
    stream = as_stream(items)
    rank += stream.window[0] if stream.window else 0
    if stream.removed:
        return _entry_of_rest(paths, stream, rank)
    listed = items_of(stream.parts)
    if any(is_infinite(item.value) for item in listed) and (found := _entry_by_pieces(paths, stream, rank)):
        return found[0]
    if all(part.domain is None for part in stream.parts):
        ranks = [how_many(other.guard & precedes(other.order, item.order) for other in listed) for item in listed]
        options = [(item.guard & (own <= rank) & (own >= rank), item.value) for item, own in zip(listed, ranks)]
        return joined(paths, [option for option in options if option[0] is not FALSE] or options)
    values = [item.value for item in listed]
    try:
        columns = numbers_in(values)
    except Unlike:
        only = only_item(stream)
        if only is None or only[0].domain is not GROUPS:
            raise
        return _of_chosen_group(paths, *only, rank)
    bag = bag_of(stream.parts, [(*item.order, *row) for item, *row in zip(listed, *columns)])
    return like(paths, values, iter(ranked_fields(bag, len(columns), rank)), None)


def _of_chosen_group(paths: Paths, part: Part, item: Item, rank: Term) -> object:
    group, place = ranked_fields(bag_of([part], [(*item.order, part.value, part.place)]), 2, rank)
    return renamed(item.value, {part.value: chosen_group(group, paths.line), part.place: place})


def _entry_of_rest(paths: Paths, stream: Stream, rank: Term) -> object:
    """Each removed item that comes no later than the wanted one moves that up by one rank."""
    (part,), (item,) = stream.parts, stream.parts[0].items
    decisive = next((index + 1 for index, term in enumerate(item.order) if term in (part.value, -part.value)), 0)
    order = item.order[:decisive]
    told = [item.guard, *order, *(column[0] for column in numbers_in([item.value]))]
    if not decisive or mentioning(told, [part.place]):
        raise Obstacle("an entry of a list from which an item was removed, unless that list is sorted")
    members = Stream((part._replace(items=(item._replace(value=Num(part.value, Type.EXACT)),)),))

    def order_at(position: Term) -> list[Term]:
        return substitute(order, {part.value: position})

    ahead = [as_num(entry(paths, members, rank + step)).term for step in range(len(stream.removed) + 1)]
    for position, gone in zip(stream.removed, _removed_items(stream)):
        ahead = [
            ite(~gone.guard | precedes(order_at(one), order_at(position)), one, following)
            for one, following in itertools.pairwise(ahead)
        ]
    return renamed(item.value, {part.value: ahead[0]})


def _entry_by_pieces(paths: Paths, stream: Stream, rank: Term) -> tuple[object] | None:
    """No term holds an infinity. So in sequences that were put end to end, each gets a path of its own."""
    listed = items_of(stream.parts)
    if all(is_infinite(item.value) and item.value == listed[0].value for item in listed):
        return (listed[0].value,)
    firsts = {item.order[0] if item.order else ZERO for item in listed}
    if len(firsts) == 1 or any(first.constant is None for first in firsts):
        return None
    for first in sorted(firsts, key=lambda first: first.constant or 0):
        parts = [part._replace(items=tuple(i for i in part.items if i.order[0] is first)) for part in stream.parts]
        piece = Stream(with_items((part for part in parts if part.items), lambda i: i._replace(order=i.order[1:])))
        if paths.decide(rank < length(piece)):
            return (entry(paths, piece, rank),)
        rank -= length(piece)
    raise Raised


def as_index(paths: Paths, value: object) -> Term:
    if is_truth(value):
        paths.require_pythons_truths()
    num = as_num(value)
    if num.type is not Type.INT:
        raise Obstacle("an index that may be no int")
    return num.term


def indexed(paths: Paths, items: Content, index: Term) -> object:
    total = length(items)
    paths.fail_if((index >= total) | (index < -total) if total is not ZERO else TRUE)
    return entry(paths, items, ite(paths.simplified(index < 0), index + total, index))


def reverse(items: Content) -> Content:
    if isinstance(items, tuple):
        return items[::-1]
    total = length(replace(items, window=None))
    window = items.window and (total - items.window[1], total - items.window[0])
    parts = with_items(items.parts, lambda item: item._replace(order=tuple(-term for term in item.order)))
    return Stream(parts, window, items.removed)


def sliced(paths: Paths, items: Content, start: object, stop: object, step: object) -> Content:
    ends = [end for end in (start, stop, step) if end is None or type(end) is int]
    if isinstance(items, tuple) and len(ends) == 3 and step != 0:
        return items[slice(*ends)]
    if step is not None and type(step) is not int:
        raise Obstacle("a slice whose step is not a known int")
    if step == -1 and start is None and stop is None:
        return reverse(items)
    if step not in (None, 1):
        raise Obstacle("a slice of unknown length with a step")
    total = length(items)

    def clipped(end: Term, low: Term) -> Term:
        end = ite(paths.simplified(end < 0), end + total, end)
        end = end if paths.simplified(end >= low) is TRUE else maximum([end, low])
        return end if paths.simplified(end <= total) is TRUE else minimum([end, total])

    first = ZERO if start is None else clipped(as_index(paths, start), ZERO)
    last = total if stop is None else clipped(as_index(paths, stop), first)
    if first is ZERO and last is total:
        return items
    stream = as_stream(items)
    offset = stream.window[0] if stream.window else ZERO
    window = Stream(stream.parts, (offset + first, offset + last), stream.removed)
    return elements(paths, window) if paths.simplified(last - first > MAX_SLICE) is FALSE else window


def concatenated(paths: Paths, pieces: Sequence[Content]) -> Content:
    finite = [piece for piece in pieces if isinstance(piece, tuple)]
    if len(finite) == len(pieces):
        return tuple(value for piece in finite for value in piece)
    parts: list[Part] = []
    for index, piece in enumerate(pieces):
        parts += with_items(whole(piece), lambda item: item._replace(order=(number(index), *item.order)))  # noqa: B023
    return assembled(paths, parts)
