"""A function as terms: all its paths joined into one value, and checked against runs on real numbers."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from mechproof.models.numbers import exact
from mechproof.verify.core.runs import describe_error
from mechproof.verify.smt.solver import is_possible
from mechproof.verify.smt.terms import TRUE, Term, any_of, equal, number
from mechproof.verify.smt.walks import Model, substitute, variables
from mechproof.verify.symbolic.calls import stand_in
from mechproof.verify.symbolic.merging import can_merge, merge
from mechproof.verify.symbolic.paths import WAY_OUT, Ambiguous, Unfollowed, decide, explore, refuse, untraced
from mechproof.verify.symbolic.values import Value, chain, formula, is_number, is_truth, meaning, position

_EXTRA_SAMPLES = 4


class Pick(NamedTuple):
    """An input that is one of a few Python values: `options[selector]`."""

    selector: Term
    options: tuple[Value, ...]

    def __hash__(self) -> int:
        return hash(self.selector)  # An option may be a set.


class Followed(NamedTuple):
    #: Nested tuples of terms: numbers, or formulas for truth values. None if every path raises.
    value: Value
    #: When the function raises.
    raises: Term


def mapped(function: Callable[[Value], Value], nested: object) -> Value:
    """Apply `function` to the leaves of nested tuples. None stays None."""
    if type(nested) is tuple:
        return tuple(mapped(function, item) for item in nested)
    return None if nested is None else function(nested)


def leaves(nested: Value) -> list[Term]:
    if type(nested) is tuple:
        return [leaf for item in nested for leaf in leaves(item)]
    return [] if nested is None else [nested.selector if type(nested) is Pick else nested]


def concrete(nested: object, model: Model) -> Value:
    """Inputs as the numbers that they are in a model."""
    return mapped(lambda x: x.options[int(model[x.selector])] if type(x) is Pick else exact(model[x]), nested)


def _symbolic(leaf: Term | Pick) -> Value:
    if isinstance(leaf, Term):
        return position(leaf)
    options = [(equal(leaf.selector, place), option) for place, option in enumerate(leaf.options)]
    return merge(options) if can_merge(leaf.options) else next(option for when, option in options if decide(when))


def _as_term(value: object) -> Term:
    if not is_number(value):
        refuse(f"a result of type {type(value).__name__}")
    return formula(value) if is_truth(value) else meaning(value).term


def follow(
    function: Callable[..., Value],
    inputs: tuple[object, ...],
    assumptions: Sequence[Term],
    spots: Sequence[Fraction] = (),
) -> Followed:
    """`function(*inputs)` for all values that meet the assumptions.

    One sample of each path is replayed on numbers. Since a merged path hides many cases, so are a few drawn from
    `spots`.
    """

    def on_symbols() -> Value:
        returned = stand_in(function)(*mapped(_symbolic, inputs))
        with untraced():
            return mapped(_as_term, returned)

    paths = []
    for path in explore(on_symbols, assumptions):
        if not path.orders:
            _replay(function, inputs, path.sample, path.value, path.error)
        paths.append(path)
    returning = [path for path in paths if path.error is None]
    if len({mapped(lambda term: term.is_formula, path.value) for path in returning}) > 1:
        raise Unfollowed(f"The form of what is returned depends on the positions. {WAY_OUT}")
    value = _joined([path.condition for path in returning], [path.value for path in returning]) if returning else None
    raises = any_of(path.condition for path in paths if path.error is not None) if returning else TRUE
    orders = {key: where for path in paths for key, where in path.orders.items()}
    if orders:
        value, raises = _in_one_order(Followed(value, raises), orders, assumptions)
    for sample in [*(path.sample for path in paths if path.orders), *_samples(inputs, assumptions, spots)]:
        _replay(function, inputs, sample, value, Exception() if sample[raises] else None)
    return Followed(value, raises)


def _in_one_order(followed: Followed, orders: dict[Term, str], assumptions: Sequence[Term]) -> Followed:
    """The result without the unknown sort keys. Raises Ambiguous unless it is the same for all their values."""
    terms = [followed.raises, *leaves(followed.value)]
    # One line of the user's at a time, so that the reason names the line that is to blame.
    for reason in dict.fromkeys(orders.values()):
        fixed = substitute(terms, {key: number(0) for key in orders if orders[key] == reason})
        differ = [(old & ~new) | (new & ~old) if old.is_formula else ~equal(old, new) for old, new in zip(terms, fixed)]
        if is_possible(*assumptions, differ[0] | (~fixed[0] & any_of(differ[1:]))):
            raise Ambiguous(reason)
        terms = list(fixed)
    values = iter(terms[1:])
    return Followed(mapped(lambda _: next(values), followed.value), terms[0])


def _joined(conditions: list[Term], values: Sequence[Value]) -> Value:
    if values[0] is None or len(values) == 1:
        return values[0]
    if type(values[0]) is tuple:
        return tuple(_joined(conditions, column) for column in zip(*values))
    if values[0].is_formula:
        return any_of(when & value for when, value in zip(conditions, values))
    cases: dict[Term, list[Term]] = {}
    for when, value in zip(conditions, values):
        cases.setdefault(value, []).append(when)
    return chain([(any_of(whens), value) for value, whens in cases.items()])


def _samples(inputs: tuple[object, ...], assumptions: Sequence[Term], spots: Sequence[Fraction]) -> Iterator[Model]:
    if not spots:
        return
    draw = random.Random(0)
    unknowns = sorted(variables(*leaves(inputs)), key=lambda term: (term.data[0], term.data[1] or 0))
    picks: dict[Term, int] = {}
    mapped(lambda leaf: type(leaf) is Pick and picks.setdefault(leaf.selector, len(leaf.options)), inputs)
    for _ in range(_EXTRA_SAMPLES):
        assignment: dict[Term, Value] = {}
        for name in dict.fromkeys(term.data[0] for term in unknowns):
            run = [term for term in unknowns if term.data[0] == name]
            pool: Sequence[Value] = range(picks[run[0]]) if run[0] in picks else spots
            assignment |= zip(run, sorted(draw.choices(pool, k=len(run))))
        sample = Model(assignment)
        if all(sample[assumption] for assumption in assumptions):
            yield sample


def _replay(
    function: Callable[..., Value],
    inputs: tuple[object, ...],
    sample: Model,
    value: object,
    error: BaseException | None,
) -> None:
    try:
        actual = mapped(exact, function(*concrete(inputs, sample)))
    except (Exception, SystemExit) as raised:
        if error is not None:
            return
        raise Unfollowed(
            f"On numbers, but not on symbols, the code {describe_error(raised)}. {WAY_OUT}", sample
        ) from None
    if error is not None:
        raise Unfollowed(f"On symbols, but not on numbers, the code {describe_error(error)}. {WAY_OUT}", sample)
    if actual != mapped(sample.__getitem__, value):
        raise Unfollowed(
            "The code gives one answer on symbols and another on numbers, so it depends on more than their values. "
            "Decide it on a finite grid (--grid 0..4), or fuzz it.",
            sample,
        )
