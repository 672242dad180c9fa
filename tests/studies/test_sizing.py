import math

import pandas as pd
import pytest

from mecgeo.analysis.planning import make_plan
from mecgeo.model import MecgeoError
from mecgeo.network.settings import Rules, Settings
from mecgeo.studies.sizing import fewest_servers, server_counts, size


def curve(costs):
    return pd.DataFrame({"capacity": 0.1, "servers": list(costs), "cost": list(costs.values())})


def test_the_fewest_servers_on_a_curve_that_rises_again():
    (answer,) = fewest_servers(curve({1: math.nan, 2: 0.5, 3: 0.4, 4: 0.45, 5: 0.3, 6: 0.6}), 0.4)
    assert answer[:3] == (0.1, 3, 0.4)
    assert "with 4, backhaul is above it again" in answer.text


@pytest.mark.parametrize(
    ("costs", "servers", "words"),
    [
        ({1: 0.9, 2: 0.6, 3: 0.7}, None, "lowest is 60.0%, with 2 servers"),
        ({1: math.nan}, None, "keeps the rules"),
        ({1: 0.9, 10: 0.2}, 10, "Not every smaller number was tried"),
    ],
)
def test_an_answer_says_what_it_does_not_know(costs, servers, words):
    (answer,) = fewest_servers(curve(costs), 0.4)
    assert answer.servers == servers
    assert words in answer.text


def test_a_target_in_percent_is_refused():
    with pytest.raises(MecgeoError, match="share from 0 to 1"):
        fewest_servers(curve({1: 0.5}), 40)


def test_sizing_milan(milan):
    table = size(milan, Settings(), capacities=[0.05, 0.2])
    small, large = fewest_servers(table, 0.54)
    assert len(table) == 40
    assert 3 <= large.servers < 10 <= small.servers
    assert make_plan(milan, Settings(large.servers, 0.2)).cost == large.cost
    assert "More is not always better" in large.text


def test_counts_stay_within_the_rules(street):
    settings = Settings(rules=Rules(("A",), ("F",), pinned=(("c", "C"),)))
    assert server_counts(street, settings) == [2, 3, 4, 5]


def test_no_count_below_the_fixed_sites_is_suggested(street):
    table = size(street, Settings(capacity=1, rules=Rules(("A", "C", "F"))))
    (answer,) = fewest_servers(table, 0.9)
    assert answer.servers == 3
    assert "smaller number" not in answer.text


def test_it_says_when_the_capacity_changes_nothing(street):
    rules = Rules(forbidden_sites=("F",), site_capacities=tuple((s, 0.3) for s in "ABCDE"))
    table = size(street, Settings(rules=rules), servers=[2], capacities=[0.1, 0.2])
    assert all("changes nothing" in answer.text for answer in fewest_servers(table, 0.9))


def test_workloads_get_the_fewest_servers_for_each_capacity(busy_street):
    table = size(busy_street, Settings(), capacities=[25, 40, 100])
    none, some, one = fewest_servers(table)
    assert (none.servers, some.servers, one.servers) == (None, 3, 1)
    assert "30 Mbit/s" in none.text
    assert "proven least" in some.text
    assert table["peak_utilisation"].tolist()[1:] == [1, 1]
