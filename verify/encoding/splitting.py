"""A rule that is written as one function, as the two steps that it takes: one for each group, and one for the whole."""

from __future__ import annotations
import __future__

import ast
import contextlib
import linecache
import types
import warnings
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

from mechproof.models import Instance, Mechanism
from mechproof.models.errors import Undecided
from mechproof.models.instances import Points
from mechproof.models.mechanisms import Step
from mechproof.models.numbers import Exact
from mechproof.models.scalars import Scalar, has_symbols, is_symbol
from mechproof.verify.core.sources import nested_code
from mechproof.verify.encoding.packing import Nested
from mechproof.verify.encoding.passes import KNOWN, Inseparable, Parts, separated
from mechproof.verify.encoding.syntax import GROUPS
from mechproof.verify.symbolic.paths import untraced
from mechproof.verify.symbolic.rewriting import source_of
from mechproof.verify.symbolic.values import meaning
from mechproof.verify.usercode.parts import builtins_of
from mechproof.verify.usercode.purity import Snapshot

#: A ballot without its numbers: None for a number, or else the type of a sequence and the layouts of its items.
Layout = tuple[type, tuple["Layout", ...]] | None
_INPUTS = {GROUPS, "candidates", "prediction"}


@dataclass(frozen=True, eq=False)
class Split:
    """A group's ballot is the flat tuple of all the numbers that the passes over the groups give for it."""

    rule: Mechanism
    passes: tuple[Step, ...]
    rest: Step
    layout: Layout
    #: How many numbers a ballot has.
    length: int
    parts: Parts

    def ballot(self, instance: Instance) -> Points:
        """For an instance with one group."""
        results = _run_passes(self.rule, self.passes, self.parts, instance)
        if results.layout != self.layout:
            raise Inseparable
        return tuple(results.numbers)

    def outcome(self, instance: Instance, ballots: Sequence[Points]) -> object:
        state = _Unchanged(self.rule)
        groups = tuple([_Ballot(self.layout, ballot, state) for ballot in ballots])
        try:
            return self.rest(**{**self.rule.setting.inputs(instance), GROUPS: groups})
        finally:
            if state.changes:
                raise state.changes[0]


def _run_passes(rule: Mechanism, passes: Sequence[Step], parts: Parts, instance: Instance) -> _Results:
    """No pass may leave anything behind, even for a later one to clear up: other groups would come in between."""
    state, inputs = _Unchanged(rule), rule.setting.inputs(instance)
    results: list[object] = []
    viewed: list[object] = []
    for place, step in enumerate(passes):
        returned = step(**inputs)
        state.look()
        with untraced():
            if place == parts.view:
                inputs[GROUPS], viewed, returned = returned, _contents(returned), ((),)
            # The rest decides which passes run and how often, so none may rely on what another did to the view.
            if viewed and list(map(id, viewed)) != list(map(id, _contents(inputs[GROUPS]))):
                raise Inseparable
        results += returned
    if state.changes:
        raise Inseparable
    return _Results(tuple(results), instance, parts.exposed, viewed)


def _contents(value: Nested) -> list[object]:
    """Nested lists and tuples of numbers, and all that they hold, in order. None marks where each ends."""
    if type(value) in (list, tuple):
        return [value, *(each for item in value for each in _contents(item)), None]
    if not (type(value) in (Exact, int) or is_symbol(value)):
        raise Inseparable
    return [value]


class _Results:
    """Nested lists and tuples as a layout and numbers, if they can be built again from these without any difference."""

    def __init__(
        self, results: tuple[object, ...], instance: Instance, exposed: dict[int, bool], viewed: Sequence[object]
    ) -> None:
        self._is_symbolic = has_symbols(instance.groups)
        self.numbers: list[Scalar] = []
        self._lists = set(map(id, viewed))
        with untraced():
            self.layout = self._read(results)
            if any(_holds_list(results[index], is_new) for index, is_new in exposed.items()):
                raise Inseparable

    def _read(self, value: Nested) -> Layout:
        if type(value) is list:
            # The rest could change a list that is also known by another name, as one without a symbol may be.
            if id(value) in self._lists or (self._is_symbolic and not has_symbols(value)):
                raise Inseparable
            self._lists.add(id(value))
        if type(value) in (list, tuple):
            return type(value), tuple(map(self._read, value))
        # An int or a float would compute differently from the exact number that the rest gets in its place.
        if not (type(value) is Exact or (is_symbol(value) and not any(meaning(value)[1:]))):
            raise Inseparable
        self.numbers.append(value)
        return None


def _holds_list(value: Nested, is_new: bool = False) -> bool:
    return (type(value) is list and not is_new) or (type(value) in (list, tuple) and any(map(_holds_list, value)))


class _Unchanged:
    """The passes were followed in the state that the rule starts from, so nothing may have changed that."""

    def __init__(self, rule: Mechanism) -> None:
        with untraced():
            self.snapshot = Snapshot(rule)
        self.changes: list[Undecided] = []

    def look(self) -> None:
        with untraced():
            try:
                self.snapshot.require_unchanged()
            except Undecided as change:
                # The function goes on, since it may yet put everything back.
                self.changes.append(change)


class _Ballot:
    """What the rest gets in place of a group."""

    def __init__(self, layout: Layout, numbers: Points, state: _Unchanged) -> None:
        self._layout, self._numbers, self._state = layout, numbers, state

    def __getitem__(self, index: int) -> object:
        self._state.look()
        with untraced():
            return _built(self._layout, iter(self._numbers))[index]


def _built(layout: Layout, numbers: Iterator[Scalar]) -> Nested:
    return next(numbers) if layout is None else layout[0]([_built(item, numbers) for item in layout[1]])


@cache
def split(rule: Mechanism, *samples: Instance) -> Split | None:
    """None unless the source shows that the rule looks at one group at a time. Each sample has one group."""
    if type(rule) is not Mechanism or "apply" in vars(rule) or not {GROUPS} <= set(rule.steps[0].inputs) <= _INPUTS:
        return None
    if type(function := rule.steps[0].function) is not types.FunctionType:
        return None
    known = {**builtins_of(function), **function.__globals__, **dict.fromkeys(function.__code__.co_freevars)}
    if any(known.get(name, meant) is not meant for name, meant in KNOWN.items()):
        return None
    if (source := source_of(function)) is None:
        return None
    for chained in (False, True):
        with contextlib.suppress(Exception, SystemExit):
            return _tried_on(samples, rule, function, separated(source, chained=chained))
    return None


def _tried_on(samples: Sequence[Instance], rule: Mechanism, function: types.FunctionType, parts: Parts) -> Split:
    inputs = rule.steps[0].inputs
    passes = tuple(Step(_compiled(part, function), inputs) for part in parts.passes)
    first, *others = (_run_passes(rule, passes, parts, sample) for sample in samples)
    if not first.numbers or any(other.layout != first.layout for other in others):
        raise Inseparable
    # The inputs that the rest does not mention are left out, so that it is followed once for all of them.
    mentioned = {node.id for node in ast.walk(parts.rest) if isinstance(node, ast.Name)}
    unused = dict.fromkeys(name for name in inputs if name not in mentioned)
    rest = Step(partial(_compiled(parts.rest, function), **unused), tuple(x for x in inputs if x not in unused))
    return Split(rule, passes, rest, first.layout, len(first.numbers), parts)


def _compiled(part: ast.FunctionDef, whole: types.FunctionType) -> types.FunctionType:
    """A function with the globals, closure and defaults of the whole, and with source that can be followed."""
    cells = dict(zip(whole.__code__.co_freevars, whole.__closure__ or ()))
    outer = ast.parse(f"def outer({', '.join(cells)}): pass").body[0]
    assert isinstance(outer, ast.FunctionDef)
    outer.body = [part]
    is_lazy = whole.__code__.co_flags & __future__.annotations.compiler_flag
    text = "from __future__ import annotations\n" * bool(is_lazy) + ast.unparse(outer) + "\n"
    filename = f"{whole.__code__.co_filename} (part {zlib.crc32(text.encode())} of {whole.__name__})"
    linecache.cache[filename] = (len(text), None, text.splitlines(keepends=True), filename)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        module = compile(text, filename, "exec", dont_inherit=True)
    code = next(code for code in nested_code(module) if code.co_name == part.name)
    closure = tuple(cells[name] for name in code.co_freevars)
    function = types.FunctionType(code, whole.__globals__, whole.__name__, whole.__defaults__, closure)
    function.__kwdefaults__ = whole.__kwdefaults__
    return function
