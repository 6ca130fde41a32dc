"""The value of an expression."""

from __future__ import annotations

import ast
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from mechproof.verify.core.sources import is_users
from mechproof.verify.engines.ranks.following import arrays, lists, numbers, operators, sequences, traversals
from mechproof.verify.engines.ranks.following.frames import Closure, Frame, Method
from mechproof.verify.engines.ranks.following.library import Library
from mechproof.verify.engines.ranks.following.numpy_library import Numpy
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths, Raised
from mechproof.verify.engines.ranks.following.sources import bound_names
from mechproof.verify.engines.ranks.following.values import (
    Array,
    Content,
    Generator,
    List,
    Record,
    Stream,
    Truth,
    Type,
    described,
    is_known,
    is_number,
    is_truth,
    joined,
    made,
    truth,
)
from mechproof.verify.smt.terms import FALSE, TRUE, Term
from mechproof.verify.symbolic.paths import place
from mechproof.verify.symbolic.rewriting import Definition

OPERATIONS: dict[type, numbers.Operation] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.MatMult: operator.matmul,
}
Thunk = Callable[[], object]


class Expressions(ABC):
    def __init__(self, paths: Paths) -> None:
        self.paths = paths
        self.library = Library(self.paths, self.call)
        self.numpy = Numpy(self.library, self.call)

    @abstractmethod
    def call(self, function: object, /, *args: object, **named: object) -> object: ...

    @contextmanager
    def at(self, node: ast.stmt | ast.expr, frame: Frame) -> Iterator[None]:
        """Notes the user's line, for whatever cannot be followed there."""
        outer, file = self.paths.line, frame.home.__code__.co_filename
        if is_users(file) or not outer:
            self.paths.line = place(file, node.lineno)
        try:
            yield
        except Obstacle as obstacle:
            obstacle.where = obstacle.where or self.paths.line
            raise
        finally:
            self.paths.line = outer

    def value(self, node: ast.expr, frame: Frame) -> object:
        paths = self.paths
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                paths.note_read((frame.holder_of(name), name))
                return frame.look_up(name)
            case ast.Tuple(entries):
                return self._spread(entries, frame)
            case ast.List(entries):
                return List(self._spread(entries, frame), paths.current)
            case ast.BinOp(left, op, right):
                operands = self.value(left, frame), self.value(right, frame)
                return arrays.calculated(paths, OPERATIONS[type(op)], *operands)
            case ast.UnaryOp(ast.Not(), operand):
                return truth(~self.condition(operand, frame))
            case ast.UnaryOp(ast.USub(), operand):
                return self._negated(self.value(operand, frame))
            case ast.UnaryOp(ast.Invert(), operand):
                return self._inverted(self.value(operand, frame))
            case ast.BoolOp(op, operands):
                return self._short_circuit(isinstance(op, ast.And), operands, frame)
            case ast.Compare(left, ops, rights):
                return self._chain(self.value(left, frame), list(zip(ops, rights)), frame)
            case ast.IfExp(test, then, otherwise):
                thunks = (lambda: self.value(then, frame)), (lambda: self.value(otherwise, frame))
                return self._either(self.condition(test, frame), *thunks)
            case ast.Subscript(container, index):
                items, key = self.value(container, frame), self.value(index, frame)
                if isinstance(items, Array):
                    return arrays.subscripted(paths, items, key)
                return operators.subscripted(paths, items, key)
            case ast.Slice(start, stop, step):
                return slice(*(end and self.value(end, frame) for end in (start, stop, step)))
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner, frame), name)
            case ast.Lambda():
                return self.closure(node, frame)
            case ast.ListComp(element, loops):
                return List(self._comprehension(element, loops, frame)(), paths.current)
            case ast.GeneratorExp(element, loops):
                return Generator(self._comprehension(element, loops, frame), paths.current)
            case ast.NamedExpr(target, given) if target.id in frame.local_names:
                self.bind(target, result := self.value(given, frame), frame)
                return result
            case ast.Call(function, args, keywords) if all(keyword.arg for keyword in keywords):
                return self._call_of(self.value(function, frame), args, keywords, frame)
        raise Obstacle(f"the expression `{ast.unparse(node)}`")

    def _negated(self, value: object) -> object:
        if isinstance(value, Array):
            return arrays.cell_by_cell(self.paths, self._negated, value)
        if is_truth(value):
            self.paths.require_pythons_truths()
        return operators.natively(operator.neg, value) if is_known(value) else numbers.negated(value)

    def _inverted(self, value: object) -> object:
        if isinstance(value, Array) and arrays.is_mask(value):
            return arrays.cell_by_cell(self.paths, lambda cell: truth(~operators.condition_of(self.paths, cell)), value)
        return made(-1 - sequences.as_index(self.paths, value), Type.INT)

    def condition(self, node: ast.expr, frame: Frame) -> Term:
        return operators.condition_of(self.paths, self.value(node, frame))

    def bind(self, target: ast.expr, value: object, frame: Frame) -> None:
        match target:
            case ast.Name(name) if frame.owner is self.paths.current:
                frame.values[name] = value
            case ast.Tuple(targets) | ast.List(targets) if not any(isinstance(t, ast.Starred) for t in targets):
                for inner, each in zip(targets, sequences.elements(self.paths, value, len(targets))):
                    self.bind(inner, each, frame)
            case ast.Tuple(targets) | ast.List(targets):
                self._bind_with_rest(targets, sequences.content(self.paths, value), frame)
            case ast.Subscript(container, index):
                lists.assign(self.paths, self.value(container, frame), self.value(index, frame), value)
            case _:
                raise Obstacle(f"an assignment to `{ast.unparse(target)}`")

    def _bind_with_rest(self, targets: list[ast.expr], items: Content, frame: Frame) -> None:
        """As in `first, *middle, last = items`."""
        star, rest = next((index, t.value) for index, t in enumerate(targets) if isinstance(t, ast.Starred))
        after = len(targets) - 1 - star
        self.paths.fail_if(sequences.length(items) < star + after)
        values = [operators.subscripted(self.paths, items, index) for index in (*range(star), *range(-after, 0))]
        values.insert(star, List(sequences.sliced(self.paths, items, star, -after or None, None), self.paths.current))
        for target, value in zip([*targets[:star], rest, *targets[star + 1 :]], values):
            self.bind(target, value, frame)

    def closure(self, definition: Definition, frame: Frame) -> Closure:
        args = definition.args
        given = [
            *zip(reversed(args.posonlyargs + args.args), reversed(args.defaults)),
            *zip(args.kwonlyargs, args.kw_defaults),
        ]
        return Closure(definition, frame, {arg.arg: self.value(node, frame) for arg, node in given if node})

    def _call_of(self, callee: object, args: list[ast.expr], keywords: list[ast.keyword], frame: Frame) -> object:
        def named_values() -> dict[str, object]:
            return {str(keyword.arg): self.value(keyword.value, frame) for keyword in keywords}

        match args:
            case _ if callee is print:
                self._printed(args, frame)
                return self.call(print, **named_values())
            case [ast.Starred(node)]:
                # Python unpacks a lone `*items` last, so it sees what the keywords have done to those.
                source, named = self.value(node, frame), named_values()
                given = sequences.content(self.paths, source)
            case _:
                given, named = self._spread(args, frame), named_values()
        models = [model for known, model in self.library.spread_functions.items() if known is callee]
        if models and isinstance(given, Stream) and not given.window:
            callee, given = Method(models[0], given), ()
        return self.call(callee, *sequences.elements(self.paths, given), **named)

    def _printed(self, args: list[ast.expr], frame: Frame) -> None:
        """The text does not matter, but working it out may raise."""
        for arg in args:
            for part in arg.values if isinstance(arg, ast.JoinedStr) else [arg]:
                match part:
                    case ast.FormattedValue(node, _, None):
                        self.value(node, frame)
                    case ast.FormattedValue(node, -1, ast.JoinedStr([ast.Constant(spec)])):
                        numbers.require_format(self.value(node, frame), str(spec))
                    case _:
                        self.value(part, frame)

    def _spread(self, entries: Sequence[ast.expr], frame: Frame) -> Content:
        pieces = [
            sequences.content(self.paths, self.value(entry.value, frame))
            if isinstance(entry, ast.Starred)
            else (self.value(entry, frame),)
            for entry in entries
        ]
        return sequences.concatenated(self.paths, pieces)

    def _attribute(self, owner: object, name: str) -> object:
        methods = self.library.methods | (self.library.list_methods if operators.is_list(owner) else {})
        if operators.is_sequence(owner) and name in methods:
            return Method(methods[name], owner)
        if isinstance(owner, Array):
            return self.numpy.attribute(owner, name)
        if isinstance(owner, Record) and name in owner.fields:
            return owner.fields[name]
        if not is_known(owner) or name.startswith("__"):
            raise Obstacle(f"`.{name}` of {described(owner)}")
        return operators.natively(getattr, owner, name)

    def _either(self, condition: Term, then: Thunk, otherwise: Thunk) -> object:
        """One value for both cases where they are numbers and have no effects. Otherwise, two paths."""

        def chosen() -> object:
            return then() if self.paths.decide(condition) else otherwise()

        if self.paths.simplified(condition) not in (TRUE, FALSE):
            with suppress(Obstacle):
                results, raises = self.paths.branches(chosen)
                if not results:
                    raise Raised
                if all(_is_numeric(value) for _, value in results):
                    value = joined(self.paths, results)
                    self.paths.fail_if(raises)
                    return value
        return chosen()

    def _short_circuit(self, needs_all: bool, operands: Sequence[ast.expr], frame: Frame) -> object:
        first = self.value(operands[0], frame)
        if len(operands) == 1:
            return first
        condition = operators.condition_of(self.paths, first)
        stop = not needs_all if isinstance(first, Truth) else first
        goes_on = condition if needs_all else ~condition
        return self._either(goes_on, lambda: self._short_circuit(needs_all, operands[1:], frame), lambda: stop)

    def _chain(self, left: object, rest: list[tuple[ast.cmpop, ast.expr]], frame: Frame) -> object:
        op, node = rest[0]
        right = self.value(node, frame)
        if Array in (type(left), type(right)) and not isinstance(op, ast.In | ast.NotIn | ast.Is | ast.IsNot):
            if len(rest) > 1:
                raise Obstacle("a chain of comparisons with an array")
            return arrays.cell_by_cell(self.paths, lambda *cells: truth(self._relation(op, *cells)), left, right)
        holds = self._relation(op, left, right)
        if len(rest) == 1:
            return truth(holds)
        return self._either(holds, lambda: self._chain(right, rest[1:], frame), lambda: False)

    def _relation(self, op: ast.cmpop, left: object, right: object) -> Term:
        match op:
            case ast.LtE() | ast.Gt():
                holds = operators.at_most(self.paths, left, right)
            case ast.GtE() | ast.Lt():
                holds = operators.at_most(self.paths, right, left)
            case ast.Eq() | ast.NotEq():
                holds = operators.are_equal(self.paths, left, right)
            case ast.In() | ast.NotIn():
                holds = operators.contains(self.paths, right, left)
            case _:
                holds = operators.are_identical(left, right)
        return ~holds if isinstance(op, ast.Gt | ast.Lt | ast.NotEq | ast.NotIn | ast.IsNot) else holds

    def _comprehension(self, element: ast.expr, loops: list[ast.comprehension], frame: Frame) -> Callable[[], Content]:
        """As in Python, only the outermost sequence is looked up at once."""
        names = bound_names(loop.target for loop in loops)
        for name in names & _names_read([element, *loops]):
            if sum(name in bound_names([loop.target]) for loop in loops) > 1:
                raise Obstacle(f"a comprehension in which two loops bind `{name}`")

        def over(source: object, depth: int, known: dict[str, object]) -> Content:
            def body(value: object) -> Content:
                inner = frame.inner(self.paths.current, names)
                inner.values.update(known)
                self.bind(loops[depth].target, value, inner)
                try:
                    if not all(self.paths.decide(self.condition(test, inner)) for test in loops[depth].ifs):
                        return ()
                    if depth + 1 < len(loops):
                        return over(self.value(loops[depth + 1].iter, inner), depth + 1, inner.values)
                    return (self.value(element, inner),)
                finally:
                    inner.values.clear()  # A function made here would later see the last item's values.

            return traversals.each_giving(self.paths, sequences.content(self.paths, source), body)

        outermost = self.value(loops[0].iter, frame)
        sequences.require_iterable(outermost)
        return lambda: over(outermost, 0, {})


def _names_read(nodes: Sequence[ast.AST]) -> set[str]:
    inside = (each for node in nodes for each in ast.walk(node))
    return {each.id for each in inside if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Load)}


def _is_numeric(value: object) -> bool:
    return all(map(_is_numeric, value)) if type(value) is tuple else is_number(value)
