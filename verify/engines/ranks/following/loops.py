"""The effect of a loop. Over a sequence of unknown length, its body runs on a member about whom nothing is known."""

from __future__ import annotations

import ast
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from mechproof.verify.engines.ranks.following import numbers, operators, sequences, sums, traversals
from mechproof.verify.engines.ranks.following.best_so_far import State, final_state
from mechproof.verify.engines.ranks.following.expressions import Expressions
from mechproof.verify.engines.ranks.following.frames import Break, Continue, Frame, Returned, Unreadable
from mechproof.verify.engines.ranks.following.paths import Obstacle
from mechproof.verify.engines.ranks.following.sources import bound_names, in_same_scope
from mechproof.verify.engines.ranks.following.values import Content, List, Num, Stream, Type, as_num, held, is_number
from mechproof.verify.engines.ranks.statistics import ZERO

MAX_ROUNDS = 1000


class Loops(Expressions):
    @abstractmethod
    def run(self, block: Sequence[ast.stmt], frame: Frame) -> None: ...

    def repeat(self, test: ast.expr, body: list[ast.stmt], frame: Frame) -> None:
        with suppress(Break):
            for _ in range(MAX_ROUNDS):
                if not self.paths.decide(self.condition(test, frame)):
                    return
                with suppress(Continue):
                    self.run(body, frame)
            raise Obstacle(f"a loop of more than {MAX_ROUNDS} rounds")

    def loop(self, loop: ast.For, frame: Frame) -> None:
        source = self.value(loop.iter, frame)
        # Python takes the items one by one, so it would see what the loop changes in the meantime.
        with self.paths.watching() as read:
            items = sequences.content(self.paths, source)
        for each in read:
            if isinstance(each, List):
                each.owner = None
            elif each in {(frame, name) for name in bound_names([loop.target, *loop.body])}:
                raise Obstacle("a loop that changes what its iterator reads")
        try:
            if isinstance(items, Stream) and any(part.domain is not None for part in items.parts):
                _LongLoop(self, loop, items, frame).run()
            else:
                for value in sequences.elements(self.paths, items):
                    self.bind(loop.target, value, frame)
                    with suppress(Continue):
                        self.run(loop.body, frame)
        except Break:
            return
        self.run(loop.orelse, frame)


@dataclass
class _Round:
    """How one round of a loop ended, and the names that it left behind."""

    values: State
    exit: Break | Returned | None


class _LongLoop:
    """A loop of unknown length. Its rounds may add to sums and lists that they do not read, keep the best item so far,
    or leave the loop. They hand nothing else on.
    """

    def __init__(self, follower: Loops, loop: ast.For, items: Stream, frame: Frame) -> None:
        self._follower, self._paths = follower, follower.paths
        self._loop, self._items, self._frame = loop, items, frame
        targets, self._assigned = bound_names([loop.target]), bound_names([loop.target, *loop.body])
        gatherers = (_gatherers(loop.body) & frame.values.keys()) - targets
        self._gathered = {name: frame.values.pop(name) for name in sorted(gatherers)}
        #: What the other names that the loop binds stood for before it. A round cannot read them unless it is told.
        self._before = {name: frame.values.pop(name) for name in sorted(self._assigned & frame.values.keys())}
        self._carried = {name: value for name, value in self._before.items() if name not in targets}
        self._unreadable: State = {name: Unreadable() for name in self._carried}
        self._lists = {
            name: operators.changeable(self._paths, old) for name, old in self._gathered.items() if not is_number(old)
        }
        if len(set(self._lists.values())) < len(self._lists):
            raise Obstacle("a loop that adds to one list under two names")

    def run(self) -> None:
        contents = {name: held(each) for name, each in self._lists.items()}
        for each in self._lists.values():
            each.content = None
        state = None
        if self._carried:
            with suppress(Obstacle):
                state = final_state(self._paths, self._items, self._carried, self._next_state)
        if state is None:
            state = self._unless_left()
        added = {name: self._giving(partial(self._added_to, name)) for name in self._gathered}
        for name in sorted(added.keys() - self._lists.keys()):
            self._require_no_float_first(name, added[name])
        self._frame.values |= state | self._gathered
        for name, more in added.items():
            if name in self._lists:
                self._lists[name].content = sequences.concatenated(self._paths, [contents[name], more])
            else:
                total = sums.total(self._paths, more, self._gathered[name])
                self._frame.values[name] = numbers.rounded_its_own_way(self._paths, total)

    def _require_no_float_first(self, name: str, added: Content) -> None:
        """A round is read as adding to 0. But a float is rounded there, and is not where the sum is exact by now."""
        if any(as_num(item.value).type >= Type.EXACT for item in sequences.items_of(sequences.whole(added))):
            state = self._unreadable | {name: Num(ZERO, Type.EXACT, may_be=Type.INT)}
            traversals.mapped(self._paths, self._items, lambda item: self._round(item, state).exit is None)

    def _round(self, value: object, state: State) -> _Round:
        empty = {name: List((), self._paths.current) if name in self._lists else 0 for name in self._gathered}
        own = replace(self._frame, owner=self._paths.current, values=self._frame.values | empty | state)
        self._follower.bind(self._loop.target, value, own)
        try:
            with suppress(Continue):
                self._follower.run(self._loop.body, own)
            return _Round(dict(own.values), None)
        except (Break, Returned) as exit:
            return _Round(dict(own.values), exit)
        finally:
            own.values.clear()  # A function made here would not see what the names stand for later.

    def _giving(self, given: Callable[[_Round], Content]) -> Content:
        return traversals.each_giving(self._paths, self._items, lambda item: given(self._round(item, self._unreadable)))

    def _kept(self, done: _Round, state: State) -> State:
        """The part of the state that the round has left alone."""
        return {name: value for name, value in state.items() if done.values.get(name) is self._unreadable[name]}

    def _next_state(self, value: object, state: State) -> State:
        done = self._round(value, state)
        if done.exit or not done.values.keys() >= state.keys():
            raise Obstacle("a loop that keeps the best item so far, and may be left early")
        return {name: done.values[name] for name in state}

    def _added_to(self, name: str, done: _Round) -> Content:
        if done.exit:
            return ()
        return sequences.content(self._paths, done.values[name]) if name in self._lists else (done.values[name],)

    def _unless_left(self) -> State:
        """The names that no full round binds. Raises if some round returns or breaks; the first such round counts."""
        untouched, ways_out = dict(self._carried), set()

        def returned(done: _Round) -> Content:
            nonlocal untouched
            if done.exit is None:
                untouched = self._kept(done, untouched)
                return ()
            ways_out.add(type(done.exit))
            return (done.exit.value if isinstance(done.exit, Returned) else None,)

        exits = self._giving(returned)
        if Break in ways_out and (Returned in ways_out or self._gathered):
            raise Obstacle("`break` in a loop of unknown length that also returns, or adds to something")
        if not self._paths.decide(sequences.length(exits) > 0):
            return untouched
        if Returned in ways_out:
            raise Returned(sequences.entry(self._paths, exits, ZERO))

        def at_break(name: str, done: _Round) -> Content:
            known = done.values | self._kept(done, untouched)
            if done.exit and (name not in known or isinstance(known[name], Unreadable)):
                raise Obstacle(f"`{name}`, which has its value from an earlier round")
            return (known[name],) if done.exit else ()

        for name in sorted(self._assigned):
            with suppress(Obstacle):  # The name is left without a value.
                self._frame.values[name] = sequences.entry(self._paths, self._giving(partial(at_break, name)), ZERO)
        raise Break


def _gatherers(body: list[ast.stmt]) -> set[str]:
    """The names that occur only as in `total += x` and `found.append(x)`."""
    gathering: Counter[str] = Counter()
    rebound: set[str] = set()
    for node in in_same_scope(body):
        match node:
            case ast.AugAssign(ast.Name(name), ast.Add() | ast.Sub()):
                gathering[name] += 1
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append" | "extend"))):
                gathering[name] += 1
            case ast.FunctionDef() | ast.alias():
                rebound |= bound_names([node])
    mentions = Counter(node.id for statement in body for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {name for name, times in gathering.items() if mentions[name] == times} - rebound
