import numpy as np
import pytest
from scipy.spatial.distance import cdist

import mecgeo
from mecgeo import Prices, Problem, threads
from mecgeo.model import ImpossibleRulesError, NoPlanFoundError, violations
from mecgeo.solver import protect
from tests import fibre

PRICES = Prices(site=30, sizes=[(20, 25), (60, 55)], transport=0.4)


def town(cells=60, candidates=10, servers=4, handovers=False, **rules):
    random = np.random.default_rng(cells)
    points = random.normal(0, 2, (cells, 2))
    apart, workload = cdist(points, points), random.lognormal(0.5, 0.4, (3, cells))
    capacity = workload.sum(axis=1).max() / (servers - 1) * 1.15
    near = (apart < 1.5) * (1 - np.eye(cells)) if handovers else None
    return Problem.from_workload(
        workload, apart[:, :candidates], servers, capacity, near, survive="server", **rules
    )


def highest_loads(problem, plan):
    """By candidate, over normal operation and the loss of each server."""
    serving = [
        np.where(plan.assignment == lost, plan.backup, plan.assignment)
        for lost in [-1, *plan.sites]
    ]
    loads = [np.bincount(s, w, problem.candidates) for s in serving for w in problem.workload]
    return np.max(loads, axis=0)


@pytest.mark.parametrize("method", ["k-median", "three-phase", "refined"])
def test_whole_masts_share_a_backup_and_capacity_holds_in_each_failure(method):
    problem = town(handovers=True, masts=np.arange(60) // 2)
    plan = mecgeo.solve(problem, method, effort=0.1)
    assert len(plan.sites) == 4
    assert (plan.backup[::2] == plan.backup[1::2]).all()
    assert (plan.backup != plan.assignment).all()
    assert highest_loads(problem, plan)[plan.sites] == pytest.approx(plan.failure_loads)
    assert (highest_loads(problem, plan) <= problem.capacity).all()
    assert plan.spread <= plan.spread_limit


def test_with_room_to_spare_the_backup_is_the_next_nearest_server():
    problem = town().replace(capacity=1e4)
    plan = mecgeo.solve(problem)
    ranked = plan.sites[np.argsort(problem.distance[:, plan.sites], axis=1)]
    assert (np.c_[plan.assignment, plan.backup] == ranked[:, :2]).all()


def test_a_design_does_not_depend_on_the_number_of_threads(monkeypatch):
    found = []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        plan = mecgeo.solve(town(handovers=True), "refined", effort=0.15)
        found.append((plan.assignment.tolist(), plan.backup.tolist()))
    assert found[0] == found[1]


def test_pair_traffic_needs_only_a_second_site_in_reach():
    demand, distance = np.ones((4, 4)), [[0, 1, 9], [1, 0, 9], [2, 1, 3], [3, 2, 0]]
    problem = Problem(demand, distance, 2, 0.01, max_distance=3)
    assert mecgeo.solve(problem).sites.tolist() == [1, 2]
    plan = mecgeo.solve(problem.replace(survive="server"), "refined", effort=0.2)
    assert plan.sites.tolist() == [0, 1]
    assert (plan.backup == 1 - plan.assignment).all()


def test_every_plan_of_the_frontier_survives():
    problem = town(handovers=True)
    plans = mecgeo.frontier(problem, effort=0.05)
    assert len(plans) > 2
    assert not any(violations(problem, plan) for plan in plans)
    assert (np.diff([plan.cost for plan in plans]) < 0).all()


def test_more_money_buys_more_compact_designs_that_survive():
    problem = town(cells=30, candidates=8)
    bills = mecgeo.price_curve(problem, PRICES, effort=0.1)
    assert len(bills) > 1
    for each in bills:
        bought = each.units @ [20, 60]
        assert (highest_loads(problem, each.plan)[each.plan.sites] <= bought).all()


def test_many_servers_are_planned_region_by_region():
    problem = town(cells=400, candidates=60, servers=20, headroom=0.05)
    plan = mecgeo.solve(problem)
    assert len(plan.sites) == 20
    assert (highest_loads(problem, plan) <= problem.capacity).all()


def chain(capacity):
    """Twelve masts in a row, each a candidate, and each with a load of 1."""
    places = range(12)
    links = fibre.graph([(each, each + 1) for each in places[:-1]], 1, places, places, capacity)
    return fibre.on_links(links, np.ones(12), link_limits=True)


def test_sites_open_until_the_links_fit_although_no_estimate_asks_for_them(monkeypatch):
    monkeypatch.setattr("mecgeo.solver.programs.designs._MOST_TRIPLES", 0)
    monkeypatch.setattr("mecgeo.solver.programs.designs._MOST_SPLIT", 0)
    plan = mecgeo.solve(chain(1), fewest=True)
    assert plan.sites.tolist() == [1, 4, 7, 10]  # A site serves one neighbour on each side.
    assert len(mecgeo.cheapest(chain(1), Prices(site=100), effort=0.3).plan.sites) == 4


def test_a_failed_search_says_what_its_best_design_lacks(monkeypatch):
    monkeypatch.setattr("mecgeo.solver.programs.designs._MOST_TRIPLES", 0)
    monkeypatch.setattr("mecgeo.solver.programs.designs._MOST_SPLIT", 0)
    problem = chain([1, 9] * 5 + [1]).replace(servers=3, forbidden_sites=[1, 2, 3])
    with pytest.raises(
        NoPlanFoundError, match=r"best design found has 3 servers.* needs 2 but has 1"
    ):
        mecgeo.solve(problem)


def test_protect_leaves_a_split_mast_as_it_is():
    problem, today = town(masts=np.arange(60) // 2), np.arange(60) % 4
    plan = protect(problem, today)
    assert plan.assignment.tolist() == today.tolist()
    assert (highest_loads(problem, plan) <= problem.capacity).all()


def test_progress_can_stop_the_search():
    def stop(doing, share):
        if doing.startswith("Choosing") and share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mecgeo.solve(town(), "refined", effort=1e3, progress=stop)


def test_an_infinite_backup_distance_lifts_the_limit_in_a_failure():
    problem = Problem.from_workload(
        [1, 1], [[0, 5], [5, 0]], 2, 9, max_distance=1, survive="server"
    )
    with pytest.raises(ImpossibleRulesError, match="at least 5"):
        mecgeo.solve(problem)
    assert mecgeo.solve(problem.replace(backup_distance=np.inf)).backup.tolist() == [1, 0]
