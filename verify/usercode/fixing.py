"""Fixing what a question means. Claims are lazy and Python looks names up late, so each claim takes a copy."""

from __future__ import annotations

import re
import weakref
from collections.abc import Iterable
from types import FunctionType
from typing import NamedTuple, cast

from mechproof.models import Mechanism, UsageError
from mechproof.models.rounding import place
from mechproof.models.settings import Setting
from mechproof.verify.core.questions import Question
from mechproof.verify.core.tasks import Reading
from mechproof.verify.usercode.bytecode import names_in
from mechproof.verify.usercode.copying import Copier, ExactVersion
from mechproof.verify.usercode.libraries import is_stand_in, module_rounds
from mechproof.verify.usercode.outside import Moment
from mechproof.verify.usercode.parts import ATOMS, Kind, Parts, Untouched
from mechproof.verify.usercode.records import Entry, Record, outlines
from mechproof.verify.usercode.surroundings import Surroundings, open_handle, sources_to_watch

_UNTOUCHED = "_untouched"
_IS_OPEN = "_may_have_several_meanings"
_ATTRIBUTE = re.compile(r"^\w+(?=\.|$)|(?<=\.)\w+")


class Idioms(NamedTuple):
    """What in a question's code calls for a second look at its verdict."""

    #: It uses `float`, numpy or a function of `math` that would round.
    rounds: bool
    makes_a_set: bool
    #: It catches errors or asks for a type, and so may take another branch for exact numbers than for floats.
    sees_types: bool
    #: The place of a function that calls `__subclasses__`, if there is one. The copy of a class has other subclasses.
    lists_subclasses: str


class _CopiedRule(NamedTuple):
    outlines: list[tuple[object, ...]]
    #: The copy of each entry, in the same order.
    copies: list[object]


#: The engines keep what they work out by the rule's identity, so claims on an unchanged rule share one copy.
_latest: weakref.WeakKeyDictionary[Mechanism, _CopiedRule] = weakref.WeakKeyDictionary()
_copies: weakref.WeakSet[Mechanism] = weakref.WeakSet()
#: The questions that mention a name which has no value yet.
_waiting: weakref.WeakSet[Fixed] = weakref.WeakSet()


class Fixed:
    """A question as it is now, whatever happens later to the variables and objects that its code uses."""

    def __init__(self, question: Question, exact_version: ExactVersion) -> None:
        # In a loop, a helper below the claim is defined again and again. The first definition counts.
        for other in list(_waiting):
            other._take_in_definitions()
        self.moment = Moment()
        self._original, self._exact_version = question, exact_version
        self._record = Record([("the claim", question)])
        self._surroundings: list[Surroundings] = []
        self._build()

    def current(self) -> Question:
        """The copy, with the helpers that were defined since. Raises UsageError if what was not copied has changed."""
        self._take_in_definitions()
        if self._handle:
            raise UsageError(
                f"The claim that {self.question.statement} reads through `{self._handle}`, an open stream or "
                "connection, and no copy of that can be kept. Read the values into a list or a dict first."
            )
        roots = [(entry.name, entry.value) for entry in self._watched]
        reader = self._record.reader.afresh()
        reader.pinned = _lists_of_subclasses(self._record, self._original) if roots else {}
        name = _changed(self._record, Record(roots, reader), self._watched) if roots else None
        if name := name or next(filter(None, map(Surroundings.changed, self._surroundings)), None):
            raise self._refusal(name)
        return self.question

    def require_unchanged(self, readings: Iterable[Reading]) -> None:
        for reading in filter(self.moment.has_changed, readings):
            raise self._refusal(str(reading))

    def _refusal(self, name: str) -> UsageError:
        return UsageError(
            f"`{name}` has changed since the claim that {self.question.statement} was made, and no copy of it "
            "could be kept. Check the claim before the change, or pass the value in as a parameter's default."
        )

    def _take_in_definitions(self) -> None:
        if self._record.define(self._undefined):
            self._record.fill_in(self._original)
            self._build()

    def _build(self) -> None:
        record, question = self._record, self._original
        self._undefined = record.undefined(question)
        _waiting.discard(self)
        if self._undefined:
            # A helper that is yet to be defined may read files too.
            self.moment.let_pass()
            record.remember_namespaces(question)
            record.fill_in(question)
            _waiting.add(self)
        entries = record.reached(question)
        self._surroundings.append(Surroundings(entries, record.reader))
        self._watched = [entry for entry in _not_to_copy(record, entries) if entry.parts.all()]
        # A function has no identity worth keeping.
        kept = {id(entry.value) for entry in record.reached(*(entry.value for entry in self._watched))}
        kept -= {id(entry.value) for entry in entries if entry.parts.kind in (Kind.FUNCTION, Kind.CELL, Kind.MODULE)}
        done: dict[int, object] = {}
        for rule in record.entries[id(question)].inner():
            if isinstance(rule, Mechanism):
                _copy_rule(rule, record, done, kept, self._exact_version)
        self.question = cast(Question, Copier(record, done, kept, self._exact_version).whole(question))
        self.idioms = _idioms(record, entries)
        self._handle = open_handle(record, question)
        if sources := sources_to_watch(entries) | question.watched_sources:
            vars(self.question)["watched_sources"] = sources
            self.moment.let_pass()


def untouched(rule: Mechanism) -> Mechanism:
    """For a claim's copy of a rule, the rule as its author wrote it."""
    return cast(Untouched, vars(rule).get(_UNTOUCHED, Untouched(rule))).rule


def may_have_several_meanings(rule: Mechanism) -> bool:
    """For a claim's copy of a rule, whether a plain run could hide an open order or a difference from numpy."""
    return bool(vars(rule).get(_IS_OPEN))


def _idioms(record: Record, entries: list[Entry]) -> Idioms:
    functions = [entry.value for entry in entries if entry.parts.kind is Kind.FUNCTION]
    names = [names_in(function.__code__) for function in functions if isinstance(function, FunctionType)]
    rounds = any(
        record.would_round(entry) or is_stand_in(entry.value) or "float" in entry.builtins_read() for entry in entries
    ) or any(module_rounds(statement.name, record.attributes) for each in names for statement in each.imports)
    sees_types = any(each.handles_errors or "type" in each.read for each in names)
    held = [part for entry in entries if entry.parts.kind is Kind.FUNCTION for part in entry.parts.all()]
    makes_a_set = any(each.makes_a_set for each in names) or any(type(part) in (set, frozenset) for part in held)
    codes = [function.__code__ for function in functions if isinstance(function, FunctionType)]
    listing = (code for code in codes if "__subclasses__" in names_in(code).attributes)
    return Idioms(rounds, makes_a_set, sees_types, next((place(c.co_filename, c.co_firstlineno) for c in listing), ""))


def _not_to_copy(record: Record, entries: list[Entry]) -> list[Entry]:
    """Besides what cannot be copied, the classes of preferences: a witness must hold objects of the user's own."""
    settings = [entry for entry in entries if isinstance(entry.value, Setting)]
    preferences = record.reached(*(entry.parts.named["preferences"] for entry in settings))
    classes = [entry for entry in preferences if entry.parts.kind is Kind.CLASS]
    return classes + [entry for entry in entries if entry.parts.kind is Kind.KEPT]


def _lists_of_subclasses(record: Record, question: Question) -> dict[int, Parts]:
    """The containers that `__init_subclass__` names and no other code can reach. A later class may join them."""
    entries = record.reached(question)
    hooked: set[str] = set()
    used: set[str] = set()
    for entry in entries:
        texts = list(entry.parts.all())
        if entry.parts.kind is Kind.FUNCTION and isinstance(entry.value, FunctionType):
            names = names_in(entry.value.__code__)
            if entry.value.__name__ == "__init_subclass__":
                hooked.update(names.read, names.attributes)
            else:
                used.update(names.read, names.attributes)
                texts += names.constants
        # A text may name an attribute too, as in `attrgetter` or `format`. A class pattern keeps its names in a tuple.
        texts += [item for each in texts if type(each) is tuple for item in each]
        used.update(word for text in texts if type(text) is str for word in _ATTRIBUTE.findall(text))
    if record.reader.computes_names or not hooked - used:
        return {}
    listing: set[int] = set()
    held: set[int] = set()
    for entry in entries:
        held.update(map(id, entry.parts.items))
        for name, part in entry.parts.named.items():
            is_list = name in hooked - used and type(part) in (list, dict, set)
            (listing if is_list and isinstance(entry.value, type | FunctionType) else held).add(id(part))
    return {key: record.entries[key].parts for key in listing - held}


def _copy_rule(rule: Mechanism, record: Record, done: dict[int, object], kept: set[int], exact: ExactVersion) -> None:
    entries = record.reached(rule)
    if rule in _copies:
        done.update({id(entry.value): entry.value for entry in entries})
        return
    shape = [
        (id(entry.value) if id(entry.value) in kept else 0, *each) for entry, each in zip(entries, outlines(entries))
    ]
    latest = _latest.get(rule)
    if latest is None or latest.outlines != shape:
        copy = cast(Mechanism, Copier(record, done, kept, exact).whole(rule))
        _copies.add(copy)
        idioms = _idioms(record, entries)
        if idioms.rounds or idioms.makes_a_set:
            vars(copy)[_IS_OPEN] = True
        if idioms.rounds and _UNTOUCHED not in vars(copy):
            vars(copy)[_UNTOUCHED] = Untouched(cast(Mechanism, Copier(record, {}, kept).whole(rule)))
        latest = _latest[rule] = _CopiedRule(shape, [done.get(id(entry.value)) for entry in entries])
    # A module's copy has only the attributes that this rule mentions.
    pairs = [(entry, copy) for entry, copy in zip(entries, latest.copies) if entry.parts.kind is not Kind.MODULE]
    done.update({id(entry.value): copy for entry, copy in pairs if copy is not None})


def _changed(before: Record, now: Record, watched: list[Entry]) -> str | None:
    """The first variable that differs."""
    old, new = (record.reached(*(entry.value for entry in watched)) for record in (before, now))
    for was, is_now, outline, other in zip(old, new, outlines(old), outlines(new)):
        pairs = list(zip(was.labelled(), is_now.labelled()))
        for (name, part), (_, new_part) in pairs:
            if type(part) is not type(new_part) or (type(part) in ATOMS and part is not new_part and part != new_part):
                return name
        if outline[:-1] != other[:-1]:
            return was.name
    return None if outlines(old) == outlines(new) else old[0].name
