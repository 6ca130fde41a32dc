"""Sizes, floors and roots, turned into linear arithmetic over integers and reals."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache

from mechproof.models.surds import Number, Surd
from mechproof.verify.engines.ranks.statistics import ONE, ZERO, Op, is_op
from mechproof.verify.smt.solver import is_possible
from mechproof.verify.smt.terms import (
    FALSE,
    TRUE,
    Term,
    all_of,
    any_of,
    applied,
    equal,
    integer,
    linear,
    maximum,
    minimum,
    number,
    parts,
    variable,
)
from mechproof.verify.smt.walks import substitute, subterms, with_args

_ROOT_DIGITS = 12


def times(term: Term, factor: Number | int) -> Term:
    """A product that stays linear: a root times an unknown is one more unknown."""
    if not isinstance(factor, Surd):
        return term * factor
    constant, atoms = parts(term)
    summands = [(constant, ONE), *atoms]
    return linear(
        (weight * share, atom if radicand == 1 else applied(Op.ROOT, number(radicand), atom))
        for radicand, share in factor.parts.items()
        for weight, atom in summands
    )


def is_irrational(term: Term) -> Term:
    """A condition that is enough for it, where the unknowns are rational: some root's coefficient is not 0."""
    coefficients: dict[Term, Term] = {}
    for weight, atom in parts(term)[1]:
        radicand, factor = atom.args if is_op(atom, Op.ROOT) else (ONE, atom)
        if not is_op(atom, Op.FLOOR) and any(is_op(each, Op.ROOT) for each in subterms([factor])):
            return FALSE
        coefficients[radicand] = coefficients.get(radicand, ZERO) + factor * weight
    return any_of(~equal(value, 0) for radicand, value in coefficients.items() if radicand is not ONE)


def floor_of(term: Term) -> Term:
    return applied(Op.FLOOR, term) if term.constant is None else number(term.constant // 1)


def remainder(term: Term, divisor: int) -> Term:
    """Of a whole number."""
    return term - floor_of(term / divisor) * divisor if divisor > 1 else ZERO


def enclosure(radicand: int) -> tuple[Fraction, Fraction]:
    return Surd({radicand: Fraction(1)}).enclosure(_ROOT_DIGITS)


def rewritten(root: Term, done: dict[Term, Term], rewrite: Callable[[Term], Term]) -> Term:
    """Pass each subterm through `rewrite`, arguments first. `done` remembers the results."""
    for term in subterms([root], done):
        if term not in done:
            done[term] = rewrite(with_args(term, [done[arg] for arg in term.args]))
    return done[root]


class Linearised:
    """Gives a variable to each term that is not linear. `facts` says what is known of those variables."""

    def __init__(self) -> None:
        self.facts: list[Term] = []
        self._done: dict[Term, Term] = {}
        self._variables: dict[Term, Term] = {}
        #: The real variables that stand for a root times something.
        self.roots: set[Term] = set()
        #: What is 0 where the rounding of a float decides.
        self.ties: list[Term] = []

    def __call__(self, term: Term) -> Term:
        return rewritten(term, self._done, self._replacement)

    def query(self, *formulas: Term) -> list[Term]:
        return [*map(self, formulas), *self.facts]

    def _replacement(self, term: Term) -> Term:
        if term.op not in ("apply", "product", "quotient"):
            return term
        if is_op(term, Op.ROUNDING):
            self.ties.append(term.args[0])
            return term.args[1]
        if term not in self._variables:
            is_whole = term.data in (Op.SIZE, Op.FLOOR, Op.INDEX)
            name = f"{term.data or term.op}{len(self._variables)}"
            unknown = self._variables[term] = integer(name) if is_whole else variable(name)
            self.facts.append(_known_of(unknown, term))
            if term.data is Op.ROOT:
                self.roots.add(unknown)
        return self._variables[term]


def _known_of(unknown: Term, term: Term) -> Term:
    match term.data, term.args:
        case Op.SIZE, (_, least):
            return unknown >= least
        case Op.INDEX, _:
            return unknown >= 0
        case Op.FLOOR, (exact,):
            return (unknown <= exact) & (exact < unknown + 1)
        case Op.ROOT, (radicand, factor):
            ends = [factor * end for end in enclosure(radicand.data[0])]
            return (minimum(ends) <= unknown) & (unknown <= maximum(ends))
    return TRUE


def can_hold(*formulas: Term) -> bool:
    return is_possible(*Linearised().query(*formulas))


def sizes_in(term: Term) -> list[Term] | None:
    """The sizes that the term depends on; None if it depends on anything else."""
    sizes = {each for each in subterms([term]) if is_op(each, Op.SIZE)}
    walked = subterms([term], sizes)
    if any(each.op in ("var", "flag") or (each.op == "apply" and not isinstance(each.data, Op)) for each in walked):
        return None
    return [each for each in walked if each in sizes]


def standard_names(sizes: Iterable[Term]) -> dict[Term, Term]:
    """The same questions come up for every group. Under these names, their answers can be remembered."""
    return {size: applied(Op.SIZE, variable(f"n{index}"), size.args[1]) for index, size in enumerate(sizes)}


@lru_cache(maxsize=1 << 14)
def settled(formula: Term) -> Term:
    """The formula without the conditions that are true, or false, at all sizes."""
    sizes = sizes_in(formula)
    if sizes is None:
        if formula.op in ("and", "not"):
            return with_args(formula, list(map(settled, formula.args)))
        return formula
    (renamed,) = substitute([formula], standard_names(sizes))
    return FALSE if not _can_hold_once(renamed) else TRUE if not _can_hold_once(~renamed) else formula


@lru_cache(maxsize=1 << 12)
def _can_hold_once(formula: Term) -> bool:
    return formula is TRUE or (formula is not FALSE and can_hold(formula))


def within(rank: Term, length: Term) -> Term:
    return settled(all_of([rank >= 0, rank < length]))


def cases_of(conditions: Iterable[Term]) -> list[Term]:
    """The ways in which the conditions can hold or fail together."""
    cases = [TRUE]
    for condition in conditions:
        cases = [
            case & side
            for case, side in itertools.product(cases, (condition, ~condition))
            if settled(case & side) is not FALSE
        ]
    return cases
