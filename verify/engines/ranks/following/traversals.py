"""Running code for every item of a sequence. For a stream it runs once, on a member about whom nothing is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import cast

from mechproof.verify.engines.ranks.arithmetic import can_hold
from mechproof.verify.engines.ranks.following.numbers import at_most
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths
from mechproof.verify.engines.ranks.following.sequences import (
    as_stream,
    assembled,
    bag_of,
    concatenated,
    content,
    given_order,
    items_of,
    only_item,
    whole,
    with_items,
)
from mechproof.verify.engines.ranks.following.values import (
    Content,
    Index,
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
    is_number,
    joined,
    like,
    numbers_in,
    renamed,
)
from mechproof.verify.engines.ranks.statistics import EVERYONE, GROUPS, Op, is_op, mentioning, occurs
from mechproof.verify.smt.terms import FALSE, TRUE, Term, any_of, number, ranked


def for_new_member(paths: Paths, part: Part) -> Part:
    """The same part under new names, so that a loop inside a loop over the same stream tells its members apart."""
    if part.domain is None:
        return part
    return renamed(part, {part.value: paths.fresh(), part.place: paths.fresh()})


def each_giving(paths: Paths, items: Content, body: Callable[[object], Content]) -> Content:
    """All that `body` gives for the items, in order."""
    if isinstance(items, Stream) and items.removed:
        return _still_without(items, each_giving(paths, replace(items, removed=()), body))
    results: list[Part] = []
    failing: list[Part] = []
    for part in whole(items):
        part = for_new_member(paths, part)
        given: list[Item] = []
        for item in part.items:
            branches = paths.branches(lambda: body(item.value))  # noqa: B023
            failing.append(part._replace(items=(item._replace(guard=item.guard & branches.raises),)))
            own = [(when, output) for when, output in branches.results if not _has_domain(output)]
            if len(own) < len(branches.results):
                own.append((FALSE, ()))
            given += [_under(item, output) for output in _outputs(paths, own)]
            for when, output in branches.results:
                if _has_domain(output):
                    results += _nested(part, item._replace(guard=item.guard & when), output)
        if part.domain is not None:
            given = [renamed(output, {}) for output in given]
        results.append(part._replace(items=tuple(given)))
    paths.fail_if(occurs(bag_of(failing)))
    return assembled(paths, results)


def _still_without(rest: Stream, given: Content) -> Stream:
    """`given` has what all members give, the removed ones too."""
    if not isinstance(given, Stream) or not only_item(given):
        raise Obstacle("this use of a list of unknown length from which an item was removed")
    return replace(given, removed=rest.removed)


def _has_domain(output: Content) -> bool:
    return any(part.domain is not None for part in whole(output))


def _under(item: Item, output: Item) -> Item:
    return Item(item.guard & output.guard, item.order + output.order, output.value)


def _outputs(paths: Paths, branches: list[tuple[Term, Content]]) -> list[Item]:
    """What the paths give, with the n-th outputs of all joined into one item where that can be done."""
    finite = [(when, output) for when, output in branches if isinstance(output, tuple)]
    outputs = [
        item._replace(guard=when & item.guard)
        for when, output in branches
        if isinstance(output, Stream)
        for item in items_of(output.parts)
    ]
    for index in range(max((len(output) for _, output in finite), default=0)):
        options = [(when, output[index]) for when, output in finite if index < len(output)]
        try:
            # On a path that raises, it does not matter what is given.
            guard = TRUE if len(options) == len(branches) else any_of(when for when, _ in options)
            outputs.append(Item(guard, (number(index),), joined(paths, options)))
        except Unlike:
            outputs += [Item(when, (number(index),), value) for when, value in options]
    return outputs


def _nested(outer: Part, item: Item, output: Content) -> list[Part]:
    """The parts of a loop inside a loop. The members of all groups are all agents."""
    if outer.domain is None:
        return list(with_items(whole(output), lambda inner: _under(item, inner)))
    match whole(output), outer.items:
        case [inner], [_] if outer.domain is GROUPS and inner.domain is outer.value:
            # Appending puts a constant in front of the order.
            starts = {tuple(takewhile(lambda term: term.constant is not None, each.order)) for each in inner.items}
            if len(starts) == 1:
                (inner,) = with_items([inner], lambda each: each._replace(order=each.order[len(*starts) :]))
            terms = [term for each in inner.items for term in (each.guard, *each.order[1:])]
            terms += [column[0] for each in inner.items for column in numbers_in([each.value])]
            is_in_order = _goes_by(item, outer.place) and all(each.order[0] is inner.place for each in inner.items)
            # An agent's index in her group is not her index among all agents.
            if item.guard is TRUE and is_in_order and not mentioning(terms, (outer.value, outer.place, inner.place)):
                # What comes before the group's place says where these items stand among those of other parts.
                before = tuple(takewhile(lambda term: term is not outer.place, item.order))
                everyone = inner._replace(domain=EVERYONE)
                return list(with_items([everyone], lambda each: each._replace(order=before + each.order)))
    raise Obstacle("a loop inside a loop over sequences of unknown length, other than over the agents of all groups")


def mapped(paths: Paths, items: Content, function: Callable[[object], object]) -> Content:
    return each_giving(paths, items, lambda value: (function(value),))


def flattened(paths: Paths, pieces: Content) -> Content:
    return each_giving(paths, pieces, lambda piece: content(paths, piece))


def sort_key(value: object) -> tuple[Num, ...]:
    """The numbers by which Python would order this value."""
    if isinstance(value, List):
        value.owner = None  # An iterator that sorts by it would see a later change.
    inner = held(value) if isinstance(value, List) else value
    if type(inner) is tuple:
        return tuple(num for each in inner for num in sort_key(each))
    if isinstance(value, Index) and is_op(value.domain, Op.SITES):
        return Num(value.member, Type.EXACT), Num(value.place, Type.EXACT)
    # The places in one group say nothing about the indices in another.
    if isinstance(value, Index) and value.domain is EVERYONE:
        return (Num(value.place, Type.EXACT),)
    if not is_number(value) or as_num(value).roundings > 1:
        raise Obstacle("an order by anything but exact numbers and tuples of them")
    return (as_num(value),)


def in_order(paths: Paths, items: Content, key: Callable[[object], object] | None, descending: bool) -> Content:
    """A stable sort."""
    if key is None and isinstance(items, tuple) and all(map(is_number, items)):
        terms = [as_num(value).term for value in items]
        ascending = tuple(like(paths, items, iter([ranked(rank, terms)]), ()) for rank in range(len(items)))
        return ascending[::-1] if descending else ascending
    if key is None and isinstance(items, Stream) and items.window and not descending and is_ascending(items):
        return items
    if key is None and any(is_infinite(item.value) for item in items_of(as_stream(items).parts)):
        return _with_infinities(paths, items, descending)
    pairs = as_stream(mapped(paths, items, lambda value: (key(value) if key else value, value)))
    keyed = [cast(tuple[object, object], item.value) for item in items_of(pairs.parts)]
    if keyed:
        numbers_in([own for own, _ in keyed])  # Keys of different shapes are refused.
    columns = list(zip(*(sort_key(own) for own, _ in keyed)))
    for column in columns:
        is_rounded = any(num.roundings or num.may_be is Type.FLOAT for num in column)
        if is_rounded and any(num.plainest is Type.FRACTION for num in column):
            raise Obstacle("an order by both Fractions and rounded floats")

    # Squares are in the order of their roots, which are linear.
    are_squares = [all(_is_square(num) for num in column) for column in columns]

    def sorted_item(item: Item) -> Item:
        own, value = cast(tuple[object, object], item.value)
        terms = [abs(num.term.args[0]) if is_square else num.term for num, is_square in zip(sort_key(own), are_squares)]
        return Item(item.guard, (*(-term if descending else term for term in terms), *item.order), value)

    ordered = assembled(paths, with_items(pairs.parts, sorted_item))
    return _still_without(pairs, ordered) if pairs.removed else ordered


def _is_square(num: Num) -> bool:
    return num.term.op == "product" and num.term.args[0] is num.term.args[1]


def is_ascending(items: Content) -> bool:
    """Whether these are surely numbers in ascending order."""
    listed = items_of(as_stream(items).parts)
    if not all(is_number(item.value) for item in listed):
        return False
    if isinstance(items, tuple):
        return not can_hold(any_of(~at_most(left, right) for left, right in pairwise(items)))
    return all(item.order[0] is as_num(item.value).term for item in listed)


def _with_infinities(paths: Paths, items: Content, descending: bool) -> Content:
    def end_of(value: object) -> int:
        if not (is_infinite(value) or is_number(value)):
            raise Obstacle(f"an order between an infinity and {described(value)}")
        return 0 if not is_infinite(value) else 1 if at_most(value, 0) is FALSE else -1

    low, finite, high = (
        each_giving(paths, items, lambda value: (value,) * (end_of(value) == end))  # noqa: B023
        for end in (-1, 0, 1)
    )
    pieces = [low, in_order(paths, finite, None, descending), high]
    return concatenated(paths, pieces[::-1] if descending else pieces)


def those_where(paths: Paths, items: Content, condition: Callable[[object], Term]) -> tuple[Part, ...]:
    return whole(each_giving(paths, items, lambda value: (value,) if paths.decide(condition(value)) else ()))


def zipped(paths: Paths, pieces: list[Content]) -> Content:
    """Streams can be zipped if each has one item for the same members of one domain, in the same order."""
    finite = [piece for piece in pieces if isinstance(piece, tuple)]
    if len(finite) == len(pieces):
        return tuple(zip(*finite))
    first = for_new_member(paths, whole(pieces[0])[0])
    items = []
    for piece in pieces:
        only = only_item(Stream(whole(piece)))
        if only is None or only[0].domain is not first.domain:
            raise Obstacle("`zip` on sequences of unknown length that come from different lists")
        part, item = only
        items.append(renamed(item, {part.value: first.value, part.place: first.place}))
    if len({(item.guard, _deciding(item)) for item in items}) > 1:
        raise Obstacle("`zip` on sequences of unknown length that were sorted or filtered in different ways")
    return Stream((first._replace(items=(items[0]._replace(value=tuple(item.value for item in items)),)),))


def _deciding(item: Item) -> tuple[Term, ...]:
    """The terms that order the members, if each gives this one item."""
    return tuple(dict.fromkeys(term for term in item.order if term.constant is None))


def _goes_by(item: Item, key: Term) -> bool:
    return _deciding(item)[:1] == (key,)


def listed_once(items: Content) -> Part | None:
    """The only part, if it has one item for each agent, group or candidate, in the order in which those were given."""
    match as_stream(items):
        case Stream((Part((item,)) as part,), None, ()) if item.guard is TRUE and part.domain is not None:
            if part.place in given_order(part) and _deciding(item)[: len(given_order(part))] == given_order(part):
                return part
    return None


def indices_of(part: Part) -> Stream:
    """The indices of a domain's members, given a part that has one item for each."""
    assert part.domain is not None
    index = Index(part.domain, part.value, part.place)
    return Stream((part._replace(items=(Item(TRUE, given_order(part), index),)),))
