"""One whole group out of many, as in `max(groups, key=len)`.

A proof can rank numbers only. So a statistic of the chosen group becomes one more field of the rows that are ranked.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from mechproof.verify.engines.ranks.following.paths import Obstacle
from mechproof.verify.engines.ranks.statistics import PLACE, VALUE, Statistic, mentioning, statistics_in
from mechproof.verify.smt.terms import Term, applied
from mechproof.verify.smt.walks import substitute, subterms


@dataclass(frozen=True)
class _Chosen:
    line: str


def chosen_group(ranked: Term, line: str) -> Term:
    """The domain of a group, from a statistic whose last field is that domain."""
    return applied(_Chosen(line), ranked)


def without_chosen_groups(root: Term) -> Term:
    while uses := [(term, arg) for term in subterms([root]) for arg in term.args if isinstance(arg.data, _Chosen)]:
        term, group = uses[-1]  # The outermost takes those inside it along.
        (ranked,) = group.args
        if mentioning([term], (VALUE, PLACE)):
            break
        statistic, (field,) = ranked.data.given(ranked.args), substitute([term], {group: VALUE})
        assert isinstance(statistic, Statistic)
        bag = tuple(row._replace(fields=(*row.fields[:-1], field)) for row in statistic.bag)
        (root,) = substitute([root], {term: replace(statistic, bag=bag).as_term()})
    for term in subterms([root, *(each for statistic in statistics_in([root]) for each in statistic.terms())]):
        if isinstance(term.data, _Chosen):
            obstacle = Obstacle("the choice of a whole group, inside a loop of unknown length")
            obstacle.where = term.data.line
            raise obstacle
    return root
