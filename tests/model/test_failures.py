"""The loss of a building or a link, and link limits, in the checker and in the solver's tables."""

import importlib.util
import pickle
from dataclasses import replace

import numpy as np
import pytest

from mecgeo.model import MecgeoError, Prices, Problem, bill, evaluate, violations
from mecgeo.model.failures import single_failures
from mecgeo.model.masts import merged
from mecgeo.model.transport import outages
from mecgeo.solver.core import routes
from mecgeo.solver.core.routes import route_tables
from tests.fibre import graph, on_links, random_graph, states

KINDS = ["site", "link", "server,site,link"]


def random_problem(seed):
    random = np.random.default_rng(seed)
    problem = on_links(
        random_graph(random),
        random.integers(1, 6, (2, 7)),
        survive=KINDS[seed % 3],
        max_distance=random.choice([5, 8, np.inf], 7),
        backup_distance=[None, 7][seed % 2],
        forbidden_sites=[3] * (seed % 5 == 0),
        link_limits=True,
    )
    limits = np.full(7, problem.backup_distance or problem.max_distance)
    return problem, np.minimum(limits, 1e9), random


@pytest.mark.parametrize("seed", range(45))
def test_failures_are_those_that_networkx_finds(seed, monkeypatch):
    monkeypatch.setattr(outages, "_COPIES_AT_ONCE", [7, 1000][seed % 2])
    problem, limits, random = random_problem(seed)
    cells, server = np.arange(7), random.integers(3, size=7)
    server[:3] = range(3)
    backup = (server + random.integers(1, 3, 7)) % 3
    found = {(each.kind, each.row): each for each in single_failures(problem, server, backup)}
    usual, highest = problem.distance[cells, server], np.zeros(4)
    for key, (left, cut_off) in states(problem).items():
        own, spare = left[cells, server], left[cells, backup]
        if (failure := found.pop(key, None)) is None:
            assert (own == usual).all()
            continue
        gone = failure.cells
        assert (failure.own_distance == own[gone]).all()
        in_time = usual <= limits
        assert (np.isin(cells, gone) == (own > limits))[in_time].all()
        assert (failure.distance == spare[gone]).all()
        assert (failure.moved == (spare <= limits)[gone]).all()
        assert (failure.cut_off == cut_off[gone]).all()
        moves = np.isin(cells, gone)
        serving, served = np.where(moves, backup, server), ~moves | (spare <= limits)
        for period in problem.workload:
            highest = np.maximum(highest, np.bincount(serving, period * served, 4))
        if key[1] == seed % 4:
            (alone,) = single_failures(problem, server, backup, only=key)
            assert all(map(np.array_equal, alone, failure))
    assert not found
    plan = evaluate(problem, server, backup)
    assert (plan.failure_loads == np.maximum(highest[:3], plan.period_loads.max(axis=0))).all()


@pytest.mark.parametrize("seed", range(45))
def test_the_tables_hold_each_distinct_state_that_troubles_a_pair(seed):
    problem, limits, _ = random_problem(seed)
    usable = problem.distance <= limits[:, None]
    usable[:, list(problem.forbidden_sites)] = False
    expected = set()
    for left, cut_off in states(problem).values():
        if (breaks := usable & (left > limits[:, None]) & ~cut_off[:, None]).any():
            expected.add((*breaks.ravel(), *cut_off))
    tables = route_tables(problem)
    found = np.r_[tables.breaks.toarray(), tables.cut_off.toarray()].T
    assert sorted(map(tuple, found)) == sorted(expected)
    assert tables.breaks.has_sorted_indices and tables.crossings.has_sorted_indices


@pytest.mark.parametrize("seed", range(10))
def test_the_tables_and_the_checker_agree_on_links_even_for_masts_with_pair_traffic(seed):
    random = np.random.default_rng(seed)
    links, masts = random_graph(random), np.array([0, 0, 1, 1, 1, 2, 3])
    links.cell_nodes[:] = links.cell_nodes[masts]
    periods = [each + each.T for each in random.random((1 + seed % 2, 7, 7))]
    problem = Problem.from_periods(periods, links.distances(), 1, masts=masts)
    problem = problem.derived(graph=links).replace(link_limits=True)
    tables = route_tables(merged(problem))
    traffic = np.array([np.bincount(masts, each.sum(axis=1)) for each in periods])
    assert tables.link_traffic == pytest.approx(traffic)
    for server in random.integers(4, size=(10, 4)):
        loads = tables.link_traffic @ tables.crossings[np.arange(4) * 4 + server]
        over = tables.link_rows[(loads > tables.link_capacity).any(axis=0)]
        said = " ".join(violations(problem, server[masts]))
        assert said.count(" but has ") == len(over)
        assert all(links.name(link) in said for link in over)


@pytest.mark.parametrize("seed", range(10))
def test_a_price_for_each_km_measures_the_quickest_routes_even_where_they_tie(seed):
    random = np.random.default_rng(seed)
    links = random_graph(random, nodes=30)
    links = replace(links, measures={"km": (km := random.random(len(links)))})
    problem, server = on_links(links, np.arange(7)).derived(distance_unit="ms"), np.arange(7) % 4
    cell, link = links.steps(np.arange(7), server)
    prices = Prices(transport=2, transport_per="km")
    assert bill(problem, prices, server).total == pytest.approx(2 * cell @ km[link])
    every = prices.priced_distance(problem)[np.arange(7), server]
    assert every == pytest.approx(np.bincount(cell, km[link], 7))
    assert Prices(transport=2).priced_distance(problem) is problem.distance


def ring():
    """A - c0 - c1 - B - A, with c2 on a spur from c1."""
    return graph([(0, 1), (1, 2), (2, 3), (3, 0), (2, 4)], [1, 1, 1, 5, 1], [1, 2, 4], [0, 3], 25)


def test_the_checker_names_the_cut_and_the_link():
    problem = on_links(ring(), [10, 20, 8], servers=2, survive="link", link_limits=True)
    assert violations(problem.replace(backup_distance=2.5), [0, 1, 1], [1, 0, 0]) == [
        "Links over their capacity: l2 (n2 – n3) needs 28 but has 25.",
        "Cells whose backup is out of reach: c2 (without link l2 (n2 – n3)).",
    ]
    assert not violations(problem.replace(link_limits=False, max_distance=3), [0, 1, 1], [1, 0, 0])


def test_a_whole_mast_moves_at_its_strictest_sectors_limit():
    links = graph(ring().ends, ring().lengths, [1, 1, 2], [0, 3])
    problem = on_links(links, [1, 2, 4], survive="link", max_distance=[3, 9, 9], masts=[0, 0, 1])
    assert evaluate(problem, [0, 0, 1], [1, 1, 0]).failure_loads.tolist() == [3, 7]


def test_a_mast_on_two_nodes_is_refused_only_where_its_route_matters():
    problem = on_links(ring(), [1, 2, 4], masts=[0, 0, 1], survive="server")
    assert merged(problem).cells == 2
    with pytest.raises(MecgeoError, match=r"no one route: c1. .* allow masts to be split"):
        merged(problem.replace(survive="link"))


def test_other_counts_and_capacities_share_the_tables_but_a_copy_does_not_carry_them():
    problem = on_links(ring(), [10, 20, 8], survive="site,link", link_limits=True)
    first = route_tables(problem)
    second = route_tables(problem.replace(servers=2, capacity=9, fixed_sites=[1]))
    assert first.breaks is second.breaks and first.crossings is second.crossings
    assert first.link_rows.tolist() == [0, 1, 2]
    assert route_tables(problem.replace(max_distance=3)).breaks.nnz > first.breaks.nnz
    assert not pickle.loads(pickle.dumps(problem.graph))._memory


def test_too_many_states_are_refused_with_what_to_leave_out(monkeypatch):
    monkeypatch.setattr(routes, "MOST_STATES", 6)
    problem = on_links(ring(), [10, 20, 8], survive="site,link")
    with pytest.raises(MecgeoError, match=r"7 failures .* the limit is 6. Leave out 'link'"):
        route_tables(problem)
    assert route_tables(problem.replace(survive="site")).breaks.shape == (6, 2)


@pytest.fixture
def metro(public_data):
    if not (path := public_data.parent / "metro.py").exists():
        pytest.skip("metro.py is not beside the public data")
    spec = importlib.util.spec_from_file_location("metro", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def test_verdicts_are_those_of_the_metro_networks_own_checker(metro):
    net, random, cells = metro.metro(30, 5, 4), np.random.default_rng(0), np.arange(30)
    links = graph(net.ends, net.latency, cells, 30 + np.arange(5), net.link_capacity)
    base = on_links(links, net.workload, servers=5, capacity=net.capacity)
    verdicts = set()
    for limit in np.linspace(0.3, 0.6, 16):
        problem = base.replace(survive="site,link", backup_distance=limit)
        breaks = route_tables(problem).breaks.toarray().reshape(30, 5, -1)
        breaks = np.concatenate([breaks, (base.distance > limit)[..., None]], axis=2)
        server = (base.distance + random.random((30, 5)) * (limit - 0.3) / 3).argmin(axis=1)
        shared = (breaks & breaks[cells, server][:, None]).sum(axis=2)
        shared += 99 * ((base.distance > limit) | (np.arange(5) == server[:, None]))
        backup = shared.argmin(axis=1)
        survives = metro.survives(net, server, backup, limit, limit)
        assert survives == (not violations(problem, server, backup))
        assert not (survives and (breaks[cells, server] & breaks[cells, backup]).any())
        fits = np.isfinite(metro.mean_latency(net, server))
        assert fits == (not violations(base.replace(link_limits=True), server))
        verdicts.add(survives)
    assert verdicts == {True, False}
