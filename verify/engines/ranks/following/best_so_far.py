"""Loops that keep the best item so far, such as the nearest candidate.

The key by which the loop compares is guessed from its conditions. The solver then shows that every round takes the new
item exactly if it beats the one kept. By induction, the loop ends with the first or the last item of least key.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from mechproof.verify.engines.ranks.arithmetic import can_hold
from mechproof.verify.engines.ranks.following import sequences, traversals
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths
from mechproof.verify.engines.ranks.following.values import (
    Item,
    List,
    Part,
    Stream,
    Unlike,
    as_num,
    held,
    is_number,
    is_truth,
    joined,
    numbers_in,
    renamed,
)
from mechproof.verify.engines.ranks.statistics import ONE, ZERO, mentioning, precedes
from mechproof.verify.smt.terms import FALSE, TRUE, Term, all_of, any_of, equal, linear, parts
from mechproof.verify.smt.walks import substitute, subterms

#: The names that one round hands to the next.
State = dict[str, object]
#: The state after a round on each path, with the path's condition.
_Paths = list[tuple[Term, State]]

_MAX_CHOICES, _MAX_KEYS = 3, 4
_UNCLEAR = "a loop that hands on anything but the best item so far"


class _Choice(NamedTuple):
    """Some names that together describe one kept item."""

    names: tuple[str, ...]
    #: When the round's item is taken if none has been, and what the names then stand for.
    is_taken: Term
    values: tuple[object, ...]
    #: From the round's item to the one that is kept.
    earlier: dict[Term, Term]


class _Order(NamedTuple):
    key: tuple[Term, ...]
    last_wins: bool


def final_state(paths: Paths, items: Stream, start: State, next_state: Callable[[object, State], State]) -> State:
    def after(value: object, state: State) -> _Paths:
        results, raises = paths.branches(lambda: next_state(value, state))
        if can_hold(raises):
            raise Obstacle(_UNCLEAR)
        return results

    # In a loop over `items[1:]`, the first item may be put back if its round would change nothing.
    unsliced = replace(items, window=None)
    lacks_first = items.window == (ONE, sequences.length(unsliced))
    if lacks_first and not can_hold(~_gives(after(sequences.entry(paths, unsliced, ZERO), start), start)):
        items = unsliced
    if items.window or not sequences.only_item(items):
        raise Obstacle(_UNCLEAR)
    part = traversals.for_new_member(paths, items.parts[0])
    rounds = _Rounds(paths, part, start, lambda state: after(part.items[0].value, state))
    for choices in rounds.partitions():
        if (orders := rounds.orders(choices)) is not None:
            state = dict(start)
            for choice, order in zip(choices, orders):
                state |= _best(paths, replace(items, parts=(part,)), choice, order)
            return state
    raise Obstacle(_UNCLEAR)


def _best(paths: Paths, items: Stream, choice: _Choice, order: _Order) -> State:
    (part,) = (sequences.as_stream(sequences.reverse(items)) if order.last_wins else items).parts
    (item,) = part.items
    ranked = Item(item.guard & choice.is_taken, order.key + item.order, choice.values)
    taken = replace(items, parts=(part._replace(items=(ranked,)),))
    if not paths.decide(sequences.length(taken) > 0):
        return {}
    return dict(zip(choice.names, sequences.elements(paths, sequences.entry(paths, taken, ZERO))))


class _Rounds:
    """One round on the member of `part`, from each kind of state."""

    def __init__(self, paths: Paths, part: Part, start: State, after: Callable[[State], _Paths]) -> None:
        self._paths, self._member, self._start, self._after = paths, (part.value, part.place), start, after
        self._first = after(start)

    def partitions(self) -> Iterator[list[_Choice]]:
        """Guesses at which names belong together: those that change on the same paths, and then none."""
        changed = [name for name, old in self._start.items() if any(new[name] is not old for _, new in self._first)]
        alone = [self._choice((name,)) for name in changed]
        kept = self._start | {choice.names[0]: renamed(choice.values[0], alone[0].earlier) for choice in alone}
        later = self._after(kept)
        together: dict[tuple[bool, ...], tuple[str, ...]] = {}
        for name in changed:
            pattern = tuple(new[name] is kept[name] for _, new in later)
            together[pattern] = (*together.get(pattern, ()), name)
        if len(together) < len(alone):
            yield list(map(self._choice, together.values()))
        yield alone

    def _choice(self, names: tuple[str, ...]) -> _Choice:
        taking = [(when, new) for when, new in self._first if any(new[n] is not self._start[n] for n in names)]
        values = tuple(joined(self._paths, [(when, new[name]) for when, new in taking]) for name in names)
        earlier = {term: self._paths.fresh() for term in self._member}
        return _Choice(names, any_of(when for when, _ in taking), values, earlier)

    def orders(self, choices: list[_Choice]) -> list[_Order] | None:
        """For each choice, an order that it is proved to follow whichever of the choices hold an item by now."""
        if len(choices) > _MAX_CHOICES:
            return None
        cases = []
        for has_items in itertools.product((False, True), repeat=len(choices)):
            holding = list(itertools.compress(choices, has_items))
            state = self._start | {n: v for c in holding for n, v in zip(c.names, renamed(c.values, c.earlier))}
            # An item that is kept is one that would have been taken at the start; `is_followed` upholds that.
            cases.append(
                (has_items, all_of(renamed(c.is_taken, c.earlier) for c in holding), state, self._after(state))
            )
        unchanged = {n: v for n, v in self._start.items() if not any(n in choice.names for choice in choices)}
        if any(can_hold(known, ~_gives(results, unchanged)) for _, known, _, results in cases):
            return None

        def is_followed(index: int, order: _Order) -> bool:
            choice = choices[index]
            beats = precedes(order.key, renamed(order.key, choice.earlier), or_equal=order.last_wins)
            for has_items, known, state, results in reversed(cases):
                takes = choice.is_taken & (beats if has_items[index] else TRUE)
                new, old = dict(zip(choice.names, choice.values)), {name: state[name] for name in choice.names}
                if can_hold(known, (takes & ~_gives(results, new)) | (~takes & ~_gives(results, old))):
                    return False
            return True

        found = []
        for index, choice in enumerate(choices):
            order = next((each for each in self._guesses(choice, cases[-1][-1]) if is_followed(index, each)), None)
            if order is None:
                return None
            found.append(order)
        return found

    def _guesses(self, choice: _Choice, results: _Paths) -> Iterator[_Order]:
        """Keys of up to two numbers: the new item's sides of comparisons with the kept one, and what is kept."""
        gaps = [term.args[0] for term in subterms(when for when, _ in results) if term.op in ("le", "eq")]
        new, old = mentioning(gaps, self._member), mentioning(gaps, choice.earlier.values())
        gaps = [gap for gap in gaps if gap in old]
        sides = [linear((weight, atom) for weight, atom in parts(gap)[1] if atom in new - old) for gap in gaps]
        # Terms spell |u| < |v| out by the signs of u - v and u + v.
        sums = substitute(gaps, {earlier: term for term, earlier in choice.earlier.items()})
        numbers: list[Term] = []
        for term in [*map(abs, sums), *sides, *(column[0] for column in numbers_in([choice.values]))]:
            if term.constant is None and term not in numbers and -term not in numbers:
                numbers.append(term)
        for length in range(3):
            for chosen in itertools.permutations(numbers[:_MAX_KEYS], length):
                for key in itertools.product(*((term, -term) for term in chosen)):
                    yield from (_Order(key, last_wins) for last_wins in (False, True))


def _gives(results: _Paths, wanted: State) -> Term:
    """When the round ends with these values."""
    return all_of(~when | _are_same(new[name], value) for when, new in results for name, value in wanted.items())


def _are_same(one: object, other: object) -> Term:
    if one is other:
        return TRUE
    try:
        columns = numbers_in([one, other])
    except Unlike:
        return FALSE
    return all_of(equal(*column) for column in columns) if _types(one) == _types(other) else FALSE


def _types(value: object) -> object:
    """Equal numbers of different types can act differently later."""
    inner = held(value) if isinstance(value, List) else value
    if type(inner) is tuple:
        return list(map(_types, inner))
    num = as_num(value) if is_number(value) else None
    return num and (is_truth(value), num.type, num.plainest, num.roundings)
