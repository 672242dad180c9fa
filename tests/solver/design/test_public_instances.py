"""The smallest of the benchmarks' instances, judged by their own checkers."""

import pytest

import mecgeo
from benchmarks import metro, survivable
from benchmarks.cases import NoDataError, generator


def first_case(name):
    try:
        instances, table = generator(name)
    except NoDataError as error:
        pytest.skip(str(error))
    return instances, next(table.itertuples())


def test_a_region_gets_its_fewest_sites_and_its_cheapest_bill(public_data):
    instances, case = first_case("survivable")
    region = instances.region(case.cells, case.candidates, case.seed)
    problem, prices = survivable.posed(instances, region)
    plan, found = mecgeo.solve(problem, fewest=True), mecgeo.cheapest(problem, prices)
    assert instances.needs(region, plan.assignment, plan.backup) is not None
    assert len(plan.sites) == plan.server_bound == case.fewest
    total = instances.bill(region, found.plan.assignment, found.plan.backup)
    assert found.total == pytest.approx(total)
    assert 0.99 * case.cheapest < found.bound <= total < 1.005 * case.cheapest


def test_a_metro_network_fits_its_links_and_survives(public_data):
    instances, case = first_case("metro")
    net = instances.metro(case.masts, case.exchanges, case.seed)
    _, server, _ = metro.solved(instances, net, f"--servers {case.servers} --link-limits")
    assert instances.mean_latency(net, server) < 1.005 * case.mean_ms
    limits = case.max_distance, case.backup_distance
    flags = "--servers fewest --survive site,link --max-distance {} --backup-distance {}"
    _, server, backup = metro.solved(instances, net, flags.format(*limits))
    assert instances.survives(net, server, backup, *limits)
    assert len(set(server)) == case.fewest
