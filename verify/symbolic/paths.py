"""Forking. A function runs once for each feasible path, steered by a sample that lies on that path."""

from __future__ import annotations

import contextlib
import gc
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NoReturn

from mechproof.models.errors import Undecided
from mechproof.models.rounding import place as place
from mechproof.verify.core.sources import is_installed, is_users_frame
from mechproof.verify.smt.solver import solve
from mechproof.verify.smt.terms import FALSE, TRUE, Term, all_of, variable
from mechproof.verify.smt.walks import Model

MAX_PATHS = 20_000
MAX_FORKS = 100
_INT64_LIMIT = 2**63

Reorder = Callable[[list[Any]], list[Any]]

WAY_OUT = "Rewrite that line. If it is part of the rule, a finite grid (--grid 0..4) or fuzzing works too."


class Unfollowed(Undecided):
    """Symbols cannot follow this code. `sample` leads to the spot."""

    def __init__(self, reason: str, sample: Model | None = None) -> None:
        super().__init__(reason)
        self.sample = sample
        #: The sample as an instance, where the code was a whole rule.
        self.suspect: Any = None


class Ambiguous(Undecided):
    """The code has no one meaning, on symbols or on numbers."""


class Abandon(BaseException):
    """Ends a run on symbols. It is no Exception, and a rule that swallows it anyway is found out."""


class Retreat(BaseException):
    """Ends a trial of both branches, which are then forked instead."""


@dataclass(frozen=True)
class Path:
    condition: Term
    sample: Model
    value: Any = None
    error: BaseException | None = None
    orders: dict[Term, str] = field(default_factory=dict)


@dataclass
class Trail:
    """One run in progress."""

    assumptions: Sequence[Term]
    sample: Model
    #: The decisions that an earlier run made on the way here: each a fact, and whether it was a real fork.
    inherited: list[tuple[Term, bool]]
    decisions: list[tuple[Term, bool]] = field(default_factory=list)
    facts: set[Term] = field(default_factory=set)
    branches: list[tuple[list[tuple[Term, bool]], Model]] = field(default_factory=list)
    refusal: str = ""
    #: Above zero while a branch is evaluated on trial, when nothing may have an effect.
    trials: int = 0
    #: Iterators made during a trial, which it may therefore use up.
    fresh: list[object] = field(default_factory=list)
    is_ambiguous: bool = False
    uses_numpy: bool = False
    #: numpy's whole numbers overflow at this size. It is that of the smallest type that the run has named.
    whole_limit: int = _INT64_LIMIT
    #: The unknown sort keys behind each open order, with what to say if the result depends on them.
    orders: dict[Term, str] = field(default_factory=dict)
    #: Each list that was put into an open order, with the items that it came from.
    shuffles: list[tuple[list[Any], list[Any]]] = field(default_factory=list)
    #: What stands in for each of Python's own sets, so that two loops over one have the same open order.
    outer_sets: dict[Hashable, object] = field(default_factory=dict)
    #: One of Python's own sets that a stand-in has replaced, as the left side of the latest operator.
    replaced_set: Callable[[], object] | None = None
    #: If given, this settles every open order.
    reorder: Reorder | None = None

    @property
    def has_symbols(self) -> bool:
        """Open orders are settled only for a run on plain numbers."""
        return self.reorder is None

    @property
    def forks(self) -> list[Term]:
        return [fact for fact, is_fork in self.decisions if is_fork]


_trails: list[Trail] = []


def current() -> Trail:
    if not _trails:
        raise Undecided("The rule keeps state between calls: it stored a position and used it later.")
    return _trails[-1]


def is_following() -> bool:
    return bool(_trails)


def refuse(what: str, frame: FrameType | None = None) -> NoReturn:
    """Give up, naming the user's line."""
    trail = current()
    if trail.trials:
        raise Retreat
    where = _users_place(frame or sys._getframe())
    trail.refusal = trail.refusal or f"Symbols cannot follow {what}{where}. {WAY_OUT}"
    raise Abandon


def give_up(fault: str, way_out: str) -> NoReturn:
    """Refuse code whose meaning is open, which running it on numbers would not settle either."""
    trail = current()
    if trail.trials:
        raise Retreat
    if not trail.refusal:
        trail.refusal, trail.is_ambiguous = f"{fault}{_users_place(sys._getframe())}. {way_out}", True
    raise Abandon


def _users_place(frame: FrameType | None) -> str:
    frames = []
    while frame and frame.f_code is not explore.__code__:
        frames += [frame] if is_users_frame(frame) else []
        frame = frame.f_back
    frame = min(frames, key=lambda frame: is_installed(frame.f_code.co_filename), default=None)
    return place(frame.f_code.co_filename, frame.f_lineno) if frame else ""


def open_order(length: int, what: str, way_out: str) -> list[Term]:
    """Unknown sort keys, for items whose order Python or numpy does not promise."""
    trail = current()
    keys = [variable(f"order{len(trail.orders) + place}") for place in range(length)]
    where = _users_place(sys._getframe())
    reason = f"The result depends on the order of {what}{where}. Nothing promises that order; {way_out}."
    trail.orders |= dict.fromkeys(keys, reason)
    return keys


def note_numpy() -> None:
    if _trails:
        _trails[-1].uses_numpy = True


def uses_numpy() -> bool:
    return bool(_trails) and _trails[-1].uses_numpy


def limit_whole_numbers(limit: int) -> None:
    if _trails:
        _trails[-1].whole_limit = limit


def whole_limit() -> int:
    return _trails[-1].whole_limit if _trails else _INT64_LIMIT


def require_no_numpy(what: str, advice: str) -> None:
    """A single value that came from numpy would give another result here, and we cannot tell whether this one did."""
    if uses_numpy():
        give_up(f"{what} means one thing to numpy and another to Python", advice)


def require_python_truths(operator: str) -> None:
    require_no_numpy(f"`{operator}` on single truth values", "Use `not`, `and`, `or`, `==` or int().")


@contextlib.contextmanager
def untraced() -> Iterator[None]:
    """Our own heavy work runs much faster without the guard watching each call."""
    tracer = sys.gettrace()
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(tracer)


def decide(condition: Term) -> bool:
    """Take the sample's side of a condition, and note the other side if it is possible."""
    trail = current()
    if condition is TRUE or condition in trail.facts:
        return True
    if condition is FALSE or ~condition in trail.facts:
        return False
    if trail.trials:
        raise Retreat
    with untraced():
        holds = bool(trail.sample[condition])
        fact = condition if holds else ~condition
        if len(trail.decisions) < len(trail.inherited):
            expected, is_fork = trail.inherited[len(trail.decisions)]
            if expected is not fact:
                refuse("code that takes another course when it is run again")
        else:
            is_fork = _note_other_side(trail, fact)
    trail.decisions.append((fact, is_fork))
    trail.facts.add(fact)
    return holds


def _note_other_side(trail: Trail, fact: Term) -> bool:
    forks = trail.forks
    if len(forks) >= MAX_FORKS:
        refuse(f"more than {MAX_FORKS} branches in a row, as in a loop whose length depends on a position")
    try:
        other = solve(*trail.assumptions, *forks, ~fact)
    except Undecided as error:
        trail.refusal = trail.refusal or str(error)
        raise Abandon from None
    if other is not None:
        trail.branches.append(([*trail.decisions, (~fact, True)], other))
    return other is not None


@contextlib.contextmanager
def _watched(trail: Trail) -> Iterator[None]:
    from mechproof.verify.symbolic.guard import watch

    tracer, collects = sys.gettrace(), gc.isenabled()
    # A collection would run other libraries' callbacks, which the guard would take for the rule's.
    gc.disable()
    _trails.append(trail)
    sys.settrace(watch)
    try:
        yield
    finally:
        if sys.gettrace() is not watch:
            trail.refusal = trail.refusal or f"Symbols cannot follow code that runs this deep or traces. {WAY_OUT}"
        sys.settrace(tracer)
        _trails.pop()
        if collects:
            gc.enable()


def explore(
    function: Callable[[], Any], assumptions: Sequence[Term] = (), reorder: Reorder | None = None
) -> Iterator[Path]:
    """Every path of `function` under the assumptions. Together their conditions cover all cases."""
    start: Model | None = Model({})
    if not all(Model({})[assumption] for assumption in assumptions):
        start = solve(*assumptions)
    pending: list[tuple[list[tuple[Term, bool]], Model]] = [] if start is None else [([], start)]
    for _ in range(MAX_PATHS):
        if not pending:
            return
        inherited, sample = pending.pop()
        trail = Trail(assumptions, sample, inherited, reorder=reorder)
        value = error = None
        try:
            with _watched(trail):
                value = function()
        except (Exception, SystemExit, Abandon) as raised:
            error = raised
        if trail.is_ambiguous:
            raise Ambiguous(trail.refusal)
        if isinstance(error, Undecided | MemoryError) or trail.refusal:
            raise Unfollowed(trail.refusal or str(error) or "Memory ran out.", sample)
        if len(trail.decisions) < len(inherited):
            raise Unfollowed("The rule takes another course when it is run again; it may keep state.", sample)
        pending += trail.branches
        yield Path(all_of(trail.forks), sample, value, error, trail.orders)
    raise Unfollowed(
        f"The rule has more than {MAX_PATHS:,} paths here. Use min, max, sorted and conditional expressions "
        "in place of `if` statements, build it with two_step, or take a smaller scope."
    )
