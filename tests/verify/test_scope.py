from itertools import product

import pytest
from example_rules import median, plain_quantile

from mechproof.models import UsageError, mechanism
from mechproof.verify import Scope


def test_every_shape_comes_once_smallest_first():
    scope = Scope(groups=3, agents=4)
    everything = [sizes for count in (1, 2, 3) for sizes in product(range(1, 5), repeat=count)]
    everything.sort(key=lambda sizes: (len(sizes), sum(sizes)))
    assert list(scope.all_group_sizes()) == everything
    assert list(scope.all_group_sizes(ascending=True)) == [
        sizes for sizes in everything if list(sizes) == sorted(sizes)
    ]


def test_defaults_come_from_the_rule():
    assert Scope(candidates=4).for_rule(median).describe() == "at most 3 agents, real line"
    assert (
        Scope(grid="0..4").for_rule(plain_quantile).describe()
        == "at most 2 groups of at most 3, at most 4 candidates, grid 0..4, max cost"
    )


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"groups": 0}, "empty"),
        ({"sizes": "2,0"}, "empty"),
        ({"sizes": []}, "empty"),
        ({"sizes": "1.5"}, "whole number"),
        ({"sizes": "2..4"}, "set agents to 2..4"),
        ({"grid": "4..0"}, "empty"),
        ({"interval": "1,0"}, "empty"),
        ({"groups": 100_000}, "limit"),
        ({"grid": "0..10**9"}, "limit"),
        ({"groups": 1000, "agents": 1000}, "limit"),
        ({"sizes": "2", "agents": 2}, "not both"),
        ({"all_sizes": True, "grid": "0,1"}, "not both"),
        ({"sites": "0"}, "at least 2"),
        ({"sites": "0,sqrt(2)"}, "rational"),
    ],
)
def test_bad_scopes(fields, message):
    with pytest.raises(UsageError, match=message):
        Scope(**fields).for_rule(plain_quantile)


def test_arrays_serve_as_lists():
    numpy = pytest.importorskip("numpy")
    given = Scope(sizes=numpy.array([2, 3]), sites=numpy.array([0, 0, 1]), grid=numpy.linspace(0, 1, 3))
    assert given == Scope(sizes="2,3", sites="0,0,1", grid="0,1/2,1")


def test_a_range_with_a_dash_is_not_read_as_a_difference():
    with pytest.raises(UsageError, match=r"A range is 1\.\.4"):
        Scope(grid="0,1-4")


def test_default_candidates_are_not_replaced_in_silence():
    rule = mechanism(lambda agents, candidates=(0, 1, 2, 3, 4): candidates[0])
    with pytest.raises(UsageError, match="default for `candidates`"):
        Scope().for_rule(rule)
    assert Scope(candidates=2).for_rule(rule).candidates == 2
