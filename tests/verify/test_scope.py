from itertools import product

import pytest
from example_rules import median, plain_quantile

from mechproof.models import UsageError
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
