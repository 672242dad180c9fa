import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from mecgeo.model import MecgeoError
from mecgeo.network.network import Period
from mecgeo.network.problem import build_problem
from mecgeo.network.settings import Rules, Settings

ROW = [(9 + step / 100, 45) for step in range(4)]


@pytest.fixture
def network(network_of):
    return network_of(ROW, weights=[50, 50, 50, 50])


def test_rules_go_from_ids_to_indices(network):
    rules = Rules(("c1",), ("c3",), (("c2", 100),), (("c0", "c2"),), 5.0, contiguous=True)
    problem = build_problem(network, Settings(2, 20, "demand", rules=rules))
    assert (problem.fixed_sites, problem.forbidden_sites, problem.pinned) == ((1,), (3,), {0: 2})
    assert problem.capacity == pytest.approx([0.1, 0.1, 0.5, 0.1])
    assert (problem.max_distance, problem.contiguous.nnz) == (5, 6)
    assert problem.cell_names == problem.site_names == network.cells.ids


def test_problems_share_matrices_but_not_rules(network):
    ruled = build_problem(network, Settings(2, rules=Rules(("c1",), contiguous=True)))
    plain = build_problem(network, Settings(3))
    assert plain.demand is ruled.demand
    assert plain.distance is ruled.distance
    assert (plain.fixed_sites, plain.contiguous) == ((), None)


def test_the_shared_problem_does_not_keep_a_network_alive(network_of):
    network = network_of(ROW)
    demand = weakref.ref(build_problem(network, Settings(2)).demand)
    del network
    gc.collect()
    assert demand() is None


def test_a_distance_table_replaces_straight_lines(network):
    assert network.distance[0, 1] == pytest.approx(0.7885, abs=1e-4)
    table = np.arange(16.0).reshape(4, 4)
    problem = build_problem(replace(network, distance_table=table), Settings(2))
    np.testing.assert_array_equal(problem.distance, table)


def test_periods_keep_their_weights(network):
    matrix = network.demand.matrix
    periods = (Period("day", 2.5 * matrix, 1), Period("night", 0.5 * matrix, 3))
    timed = replace(network, demand=replace(network.demand, periods=periods))
    problem = build_problem(timed, Settings(2))
    assert problem.period_weights.tolist() == [0.25, 0.75]
    np.testing.assert_allclose(problem.periods[0].toarray(), 2.5 * problem.demand.toarray())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": Rules(fixed_sites=("x",))}, "no candidate site with the id 'x'"),
        ({"rules": Rules(pinned=(("y", "c0"),))}, "no cell with the id 'y'"),
        ({"rules": Rules(pinned=(("c1", "c0"), ("c1", "c2")))}, "more than one site: c1"),
        ({"rules": Rules(site_capacities=(("c1", -1),))}, "capacity of site c1"),
        ({"capacity": 0}, "capacity must be"),
        ({"capacity_unit": "Gbps"}, "capacity_unit"),
        ({"servers": 5}, "4 servers or fewer"),
    ],
)
def test_bad_settings_are_named(network, changes, message):
    with pytest.raises(MecgeoError, match=message):
        build_problem(network, replace(Settings(2), **changes))
