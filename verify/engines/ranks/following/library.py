"""The functions of Python and its standard library that can be followed, each as a function of the same arguments."""

from __future__ import annotations

import bisect
import heapq
import itertools
import math
import operator
import statistics
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from mechproof.models.numbers import exact
from mechproof.verify.engines.ranks.arithmetic import floor_of
from mechproof.verify.engines.ranks.following import arrays, lists, numbers, operators, sequences, sums, traversals
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths
from mechproof.verify.engines.ranks.following.sequences import bag_of, items_of
from mechproof.verify.engines.ranks.following.values import (
    Array,
    Content,
    Generator,
    Index,
    List,
    Num,
    Range,
    Stream,
    Type,
    as_num,
    described,
    held,
    is_truth,
    joined,
    made,
    truth,
)
from mechproof.verify.engines.ranks.statistics import (
    ONE,
    ZERO,
    Op,
    Row,
    count_of,
    is_op,
    occurs,
)
from mechproof.verify.smt.terms import TRUE, Term, applied, equal

_ABSENT = object()
Model = Callable[..., object]


class Library:
    def __init__(self, paths: Paths, call: Callable[..., object]) -> None:
        """`call(function, *args)` follows a function of the user's."""
        self.paths, self._call = paths, call
        self._content = partial(sequences.content, paths)
        flattened = partial(traversals.flattened, paths)
        self.functions: dict[object, Model] = {
            len: self.len,
            abs: self.abs,
            sorted: self.sorted,
            min: partial(self.extreme, False),
            max: partial(self.extreme, True),
            sum: partial(sums.total, paths),
            any: lambda items, /: truth(self._occurs(items, True)),
            all: lambda items, /: truth(~self._occurs(items, False)),
            bool: lambda value, /: truth(operators.condition_of(paths, value)),
            list: lambda items=(), /: List(self._content(items), paths.current),
            tuple: lambda items=(), /: self._content(items),
            iter: lambda items, /: self._later(lambda items: items, items),
            next: self.next,
            reversed: self.reversed,
            range: self.range,
            zip: lambda *pieces: self._later(lambda *pieces: traversals.zipped(paths, list(pieces)), *pieces),
            enumerate: self.enumerate,
            map: lambda function, items, /: self._later(lambda items: self._mapped(function, items), items),
            filter: self.filter,
            print: _print,
            int: lambda value, /: value if isinstance(value, Index) else numbers.truncated(paths, value),
            round: numbers.rounded,
            float: self.float,
            divmod: lambda a, b, /: tuple(operators.calculated(paths, op, a, b) for op in _DIVISIONS),
            Fraction: self.fraction,
            exact: lambda value: numbers.made_exact(as_num(value)),
            math.fabs: lambda value, /: self.float(numbers.absolute(value)),
            math.floor: numbers.floored,
            math.ceil: numbers.ceiled,
            math.trunc: partial(numbers.truncated, paths),
            statistics.median_low: partial(self.middle, -1),
            statistics.median_high: partial(self.middle, 0),
            statistics.median: self.median,
            statistics.mean: partial(sums.mean, paths),
            itertools.chain: lambda *pieces: self._later(lambda *all: sequences.concatenated(paths, all), *pieces),
            itertools.chain.from_iterable: lambda pieces, /: self._later(flattened, pieces),
            itertools.pairwise: lambda items, /: self._later(self._neighbours, items),
            itertools.combinations: self.combinations,
            heapq.nsmallest: partial(self.first_few, False),
            heapq.nlargest: partial(self.first_few, True),
            bisect.bisect_left: partial(self.insertion_point, False),
            bisect.bisect_right: partial(self.insertion_point, True),
        }
        self.methods: dict[str, Model] = {"count": self.count, "index": self.index}
        self.list_methods: dict[str, Model] = {
            "append": lambda target, value, /: lists.extend(paths, target, (value,)),
            "extend": partial(lists.extend, paths),
            "insert": partial(lists.insert, paths),
            "remove": partial(lists.remove, paths),
            "pop": partial(lists.pop, paths),
            "copy": self.functions[list],
            "sort": lambda target, /, *, key=None, reverse=False: lists.change(
                paths, target, lambda old: held(self.sorted(old, key=key, reverse=reverse))
            ),
            "reverse": lambda target, /: lists.change(paths, target, sequences.reverse),
        }
        #: What takes any number of arguments, as in `zip(*pairs)`. The models get those as one sequence.
        self.spread_functions: dict[object, Model] = {
            min: partial(self._extreme_of_several, False),
            max: partial(self._extreme_of_several, True),
            zip: lambda rows: self._later(self._transposed, self._iterables(rows)),
            itertools.chain: lambda pieces: self._later(flattened, pieces),
        }

    def _later(self, produce: Callable[..., Content], *sources: object) -> Generator:
        for source in sources:
            sequences.require_iterable(source)
        return Generator(lambda: produce(*map(self._content, sources)), self.paths.current)

    def _neighbours(self, items: Content) -> Content:
        return tuple(itertools.pairwise(sequences.elements(self.paths, items)))

    def combinations(self, iterable: object, r: object) -> Generator:
        """Unlike the other iterators, this one reads its items at once."""
        if type(r) is not int or r < 0:
            raise Obstacle("combinations of an unknown number of items")
        return self._later(
            lambda pool: tuple(itertools.combinations(sequences.elements(self.paths, pool), r)),
            sequences.elements(self.paths, iterable),
        )

    def _mapped(self, function: object, items: Content) -> Content:
        return traversals.mapped(self.paths, items, partial(self._call, function))

    def _iterables(self, rows: Stream) -> Stream:
        for item in items_of(rows.parts):
            if not operators.is_sequence(item.value):
                raise Obstacle(f"a loop over {described(item.value)}")
        return rows

    def _transposed(self, rows: Stream) -> Content:
        if self.paths.decide(sequences.length(rows) <= 0):
            return ()
        contents = [self._content(item.value) for item in items_of(rows.parts)]
        widths = {len(each) if isinstance(each, tuple) else None for each in contents}
        if len(widths) > 1 or (width := widths.pop()) is None:
            raise Obstacle("`zip` on any number of sequences, unless they have one fixed length")
        getters = [partial(operators.subscripted, self.paths, index=index) for index in range(width)]
        return tuple(traversals.mapped(self.paths, rows, getter) for getter in getters)

    def abs(self, value: object, /) -> object:
        if isinstance(value, Array):
            return arrays.cell_by_cell(self.paths, self.abs, value)
        if is_truth(value):
            self.paths.require_pythons_truths()
        return numbers.absolute(value)

    def len(self, items: object, /) -> object:
        if isinstance(items, Generator):
            raise Obstacle("the length of an iterator")
        return made(sequences.length(self._content(items)), Type.INT)

    def sorted(self, items: object, /, *, key: object = None, reverse: object = False) -> List:
        flag = int(reverse) if isinstance(reverse, bool) else reverse
        descending = self.paths.decide(~equal(sequences.as_index(self.paths, flag), 0))
        by = None if key is None else partial(self._call, key)
        return List(traversals.in_order(self.paths, self._content(items), by, descending), self.paths.current)

    def extreme(self, highest: bool, /, *given: object, key: object = None, default: object = _ABSENT) -> object:
        if default is not _ABSENT and len(given) != 1:
            raise Obstacle("`default` beside several arguments")
        items = self._content(given[0]) if len(given) == 1 else given
        if default is not _ABSENT and self.paths.decide(sequences.length(items) <= 0):
            return default
        # Without a key, equal items are alike, so it does not matter that this is the last of them.
        ordered = held(self.sorted(items, key=key, reverse=highest and key is not None))
        return sequences.indexed(self.paths, ordered, ZERO - int(highest and key is None))

    def _extreme_of_several(self, highest: bool, given: Stream, /, *, key: object = None) -> object:
        if any(operators.is_sequence(item.value) for item in items_of(given.parts)):
            raise Obstacle("`min` or `max` of any number of sequences")
        self.paths.fail_if(sequences.length(given) <= 1)  # Python would look inside a single argument.
        return self.extreme(highest, given, key=key)

    def first_few(self, highest: bool, /, n: object, iterable: object, key: object = None) -> List:
        if self.paths.decide(sequences.as_index(self.paths, n) <= 0):
            raise Obstacle("the first few items, where that may be none")
        ordered = held(self.sorted(iterable, key=key, reverse=highest))
        return List(sequences.sliced(self.paths, ordered, None, n, None), self.paths.current)

    def insertion_point(self, after_equals: bool, items: object, wanted: object, /) -> object:
        if not operators.is_sequence(items) or not traversals.is_ascending(self._content(items)):
            raise Obstacle("`bisect` on anything but sorted numbers")

        def comes_before(each: object) -> Term:
            return numbers.at_most(each, wanted) if after_equals else ~numbers.at_most(wanted, each)

        return self._count_where(items, comes_before)

    def next(self, items: object, default: object = _ABSENT, /) -> object:
        if not isinstance(items, Generator):
            raise Obstacle("`next` on anything but an iterator")
        found = self._content(items)
        if default is not _ABSENT and self.paths.decide(sequences.length(found) <= 0):
            return default
        return sequences.indexed(self.paths, found, ZERO)

    def reversed(self, items: object, /) -> Generator:
        if isinstance(items, Generator):
            raise Obstacle("the reverse of an iterator")
        if isinstance(items, List):
            items.owner = None  # Python has read its length by now, and will read its items later.
        return self._later(sequences.reverse, items)

    def _indices(self, items: Content) -> Stream | None:
        part = traversals.listed_once(items)
        if part is None or part.domain is None or not self.paths.points_into(part.domain):
            return None
        return traversals.indices_of(part)

    def range(self, *ends: object) -> Range:
        if len(ends) not in (1, 2):
            raise Obstacle("a range of unknown length with a step")
        first, last = (sequences.as_index(self.paths, end) for end in (0, *ends)[-2:])
        if first in (ZERO, ONE) and is_op(last, Op.SIZE) and self.paths.points_into(last.args[0]):
            indices = traversals.indices_of(sequences.positions(self.paths, last.args[0]).parts[0])
            return Range(indices.parts, None if first is ZERO else (first, last))
        return Range(sequences.counting_up(self.paths, last - first, lambda value: Num(first + value, Type.INT)).parts)

    def enumerate(self, iterable: object, start: object = 0) -> Generator:
        first = sequences.as_index(self.paths, start)

        def numbered(items: Content) -> Content:
            if first is ZERO and (indices := self._indices(items)):
                return traversals.zipped(self.paths, [indices, items])
            part = traversals.listed_once(items)
            if part is None or sequences.holds_sites(part):
                listed = sequences.elements(self.paths, items)
                return tuple((made(first + index, Type.INT), value) for index, value in enumerate(listed))
            self.paths.approximate("the index of an item")
            index = Num(first + applied(Op.INDEX, part.place), Type.INT)
            return Stream(sequences.with_items([part], lambda item: item._replace(value=(index, item.value))))

        return self._later(numbered, iterable)

    def filter(self, function: object, items: object, /) -> Generator:
        def is_kept(value: object) -> Term:
            return operators.condition_of(self.paths, value if function is None else self._call(function, value))

        return self._later(
            lambda items: sequences.assembled(self.paths, traversals.those_where(self.paths, items, is_kept)), items
        )

    def _occurs(self, items: object, wanted: bool) -> Term:
        def is_wanted(value: object) -> Term:
            condition = operators.condition_of(self.paths, value)
            return condition if wanted else ~condition

        return occurs(bag_of(traversals.those_where(self.paths, self._content(items), is_wanted)))

    def count(self, items: object, wanted: object, /) -> object:
        return self._count_where(items, partial(operators.are_equal, self.paths, wanted))

    def _count_where(self, items: object, condition: Callable[[object], Term]) -> object:
        return made(count_of(bag_of(traversals.those_where(self.paths, self._content(items), condition))), Type.INT)

    def index(self, items: object, wanted: object, /) -> object:
        listed = self._content(items)
        if indices := self._indices(listed):
            (part,) = sequences.whole(listed)
            (item,), (index,) = part.items, items_of(indices.parts)
            matches = index._replace(guard=operators.are_equal(self.paths, item.value, wanted))
            return sequences.indexed(self.paths, Stream((part._replace(items=(matches,)),)), ZERO)
        found = [operators.are_equal(self.paths, each, wanted) for each in sequences.elements(self.paths, items)]
        self.paths.fail_if(~occurs(Row(None, is_match) for is_match in found))
        return joined(self.paths, [(is_match, index) for index, is_match in enumerate(found)])

    def middle(self, offset: int, data: object) -> object:
        ordered = held(self.sorted(data))
        total = sequences.length(ordered)
        self.paths.fail_if(total <= 0)
        index = operators.calculated(self.paths, operator.floordiv, made(total + offset, Type.INT), 2)
        return sequences.entry(self.paths, ordered, as_num(index).term)

    def median(self, data: object) -> object:
        items = self._content(data)
        total = sequences.length(items)
        if self.paths.simplified(total > floor_of(total / 2) * 2) is TRUE:
            return self.middle(0, items)
        both = operators.calculated(self.paths, operator.add, self.middle(-1, items), self.middle(0, items))
        if as_num(both).type is Type.INT:
            raise Obstacle("the median of whole numbers, which may be an int or a float")
        return operators.calculated(self.paths, operator.truediv, both, 2)

    def float(self, value: object, /) -> object:
        num = as_num(value)
        if num.type is Type.SURD:
            raise Obstacle("a float made of a root")
        if num.may_be is not None:
            return Num(num.term, num.type, may_be=Type.FLOAT)
        if num.type is Type.FRACTION:
            return numbers.as_float(num.term, 1, num.term)
        return Num(num.term, Type.FLOAT) if num.type is Type.INT else num

    def fraction(self, numerator: object, denominator: object = 1) -> object:
        top, bottom = as_num(numerator), as_num(denominator)
        if {top.type, top.plainest, bottom.type, bottom.plainest} & {Type.FLOAT, Type.SURD}:
            raise Obstacle("a Fraction made of a float or a root")
        quotient = operators.calculated(self.paths, operator.truediv, Num(top.term, Type.FRACTION), bottom)
        return made(as_num(quotient).term, Type.FRACTION)


_DIVISIONS = (operator.floordiv, operator.mod)


def _print(*shown: object, sep: object = None, end: object = None, file: object = None, flush: object = False) -> None:
    is_standard = any(file is stream for stream in (None, sys.stdout, sys.stderr))
    if not (is_standard and isinstance(sep, str | None) and isinstance(end, str | None)):
        raise Obstacle("`print` with these options")
