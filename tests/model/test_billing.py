"""Prices, mixes of hardware and bills, against sums made by hand."""

import itertools
import math

import numpy as np
import pytest

from mecgeo import MecgeoError, Prices, Problem, Settings, bill
from mecgeo.model.growth import grown, yearly_factors
from mecgeo.model.hardware import mixes_up_to
from mecgeo.model.rollout import cheapest_purchases
from tests.instances import naive_total

LINE = [[0, 2, 5], [2, 0, 3], [5, 3, 0]]


def test_a_bill_for_workloads_counts_peaks_means_and_whole_handovers():
    handovers = [[0, 30, 0], [10, 0, 7], [0, 1, 0]]
    problem = Problem.from_workload([[10, 30, 5], [30, 20, 7]], LINE, 2, 100, handovers)
    prices = Prices([100, 200, 300], [(20, 15), (40, 25)], transport=2, crossing=0.5)
    found = bill(problem, prices, [1, 1, 2])
    assert found.peak.tolist() == [50, 7]
    assert found.units.tolist() == [[1, 1], [1, 0]]
    assert found.items == pytest.approx(
        {"site": 500, "hardware": 55, "transport": 2 * 20 * 2, "crossing": 0.5 * 8}
    )
    assert found.by_server.sum() == pytest.approx(found.total) == 639


def test_pair_traffic_is_priced_in_its_own_unit_and_overload_needs_no_hardware():
    problem = Problem([[10, 50, 0], [50, 0, 20], [0, 20, 20]], LINE, 2, capacity=0.4)
    found = bill(problem, Prices(0, [(20, 1)], transport=1, crossing=3), [0, 0, 2])
    assert found.peak == pytest.approx([60, 20])
    assert found.units.tolist() == [[2], [1]]
    assert found.transport == pytest.approx([70 * 2, 0])
    assert found.crossing == pytest.approx([3 * (10 + 20), 3 * 10])


def test_weights_for_spread_do_not_change_transport_and_headroom_takes_hardware():
    problem = Problem.from_workload([4, 5, 1], LINE, 1, 100, weights=[1, 1, 1], headroom=0.5)
    found = bill(problem, Prices(sizes=[(10, 7)], transport=1), [0, 0, 0])
    assert (found.transport[0], found.hardware[0]) == (15, 14)


def test_no_route_costs_infinitely_much_unless_transport_is_free():
    problem = Problem.from_workload([1, 0], [[0, 1], [math.inf, 0]], 1)
    assert bill(problem, Prices(5, transport=1), [0, 0]).total == math.inf
    assert bill(problem, Prices(5), [0, 0]).total == 5


@pytest.mark.parametrize("seed", range(6))
def test_the_mix_is_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    sizes = tuple(zip(random.uniform(3, 20, 3), random.integers(seed > 0, 9, 3) * 1.0, strict=True))
    counts = np.array(list(itertools.product(range(15), repeat=3)))
    capacity, price = (counts @ np.array(sizes)).T
    mixes, loads = mixes_up_to(sizes, 40.0), np.append(random.uniform(0, 40, 30), 0)
    found = mixes.carrying(loads)
    assert mixes.price[found].tolist() == [price[capacity >= load].min() for load in loads]
    assert mixes.units[found] @ np.array(sizes) == pytest.approx(np.c_[mixes[:2]][found])


@pytest.mark.parametrize("seed", range(6))
def test_purchases_over_the_years_are_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    sizes, discounts = np.array([(5.0, 4.0), (16.0, 7.0)]), 0.9 ** np.arange(3)
    needs = random.uniform(0, 8, 3) * [1, 2, 3]
    mixes = mixes_up_to(tuple(map(tuple, sizes)), needs.max())
    held = cheapest_purchases(mixes, needs, discounts)
    bought = np.array(list(itertools.product(range(6), range(3), repeat=3))).reshape(-1, 3, 2)
    every = bought.cumsum(axis=1) @ sizes
    assert (np.diff(held, axis=0) >= 0).all()
    assert (held @ sizes[:, 0] >= needs).all()
    least = (every[(every[..., 0] >= needs).all(axis=1), :, 1] @ discounts).min()
    assert held @ sizes[:, 1] @ discounts == pytest.approx(least)


def test_a_tiny_size_tops_up_large_ones_and_adds_few_mixes_to_choose_from():
    mixes, needs = mixes_up_to(((10_000, 5_000), (2, 1.2)), 21_000), np.array([900, 9_000, 21_000])
    assert len(mixes.price) > 8_000
    assert len(mixes.without_spare(9_000, np.array([0, 900]))[1]) <= 8
    assert cheapest_purchases(mixes, needs, np.ones(3)).tolist() == [[0, 450], [1, 450], [2, 500]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"site": -1}, "The site price must be a finite number of 0 or more, not -1"),
        ({"site": [1, math.nan]}, "The price of site 1 must"),
        ({"site": [1, None]}, "The price of site 1 must"),
        ({"site": None}, "The site price must"),
        ({"sizes": [(0, 5)]}, r"The capacity in sizes\[0\] must be a finite number above 0"),
        ({"sizes": [(5, -1)]}, r"The price in sizes\[0\]"),
        ({"sizes": [5, 1]}, "sizes must be pairs"),
        ({"transport": "2"}, "The transport price"),
        ({"crossing": math.inf}, "The crossing price"),
        ({"site": [1, 2]}, "one for each of the 3 candidate sites, but there are 2"),
        ({"sizes": [(4, 1)]}, "No server size can carry cell 1: it needs 5, .* has 4"),
    ],
)
def test_bad_prices_are_named(given, message):
    with pytest.raises(MecgeoError, match=message):
        bill(Problem.from_workload([4, 5, 1], LINE, 1), Prices(**given), [0, 0, 0])


def test_grown_traffic_is_billed_as_if_it_had_been_given():
    demand, factors = np.array([[10, 50, 0], [50, 0, 20], [0, 20, 20]]), np.array([4, 1, 0.25])
    later, prices = demand * np.sqrt(np.outer(factors, factors)), Prices(1, [(90, 9)], 2, 3)
    total = np.triu(later).sum()
    for today, given in (
        (
            Problem.from_periods([demand, 3 * demand], LINE, 2, 80 / 200),
            Problem.from_periods([later, 3 * later], LINE, 2, 80 / (2 * total)),
        ),
        (
            Problem.from_workload([4, 5, 8], LINE, 2, 80, demand),
            Problem.from_workload([16, 5, 2], LINE, 2, 80, later),
        ),
    ):
        found = bill(grown(today, factors), prices, [0, 0, 1])
        assert found.items == pytest.approx(bill(given, prices, [0, 0, 1]).items)
        assert found.total == pytest.approx(naive_total(given, prices, [0, 0, 1]))


def test_growth_is_a_rate_a_rate_for_each_cell_or_factors():
    assert yearly_factors(1.0, 3, 2).tolist() == [[1, 1], [2, 2], [4, 4]]
    assert yearly_factors([1.0, -0.5], 2, 2).tolist() == [[1, 1], [2, 0.5]]
    assert yearly_factors([[1, 2], [3, 4], [5, 6]], 2, 2).tolist() == [[1, 2], [3, 4]]
    assert len(yearly_factors(0.1, None, 2)) == 5
    for growth, years in ((-1, 3), (math.nan, 3), ([[1, 2]], 2), (0.1, 0), (0.1, 31), ([1] * 3, 2)):
        with pytest.raises(MecgeoError):
            yearly_factors(growth, years, 2)


def test_a_list_of_prices_is_told_from_its_numbers():
    problem = Problem.from_workload([30, 15], [[0, 2], [2, 0]], servers=1, capacity=100)
    with pytest.raises(MecgeoError, match=r"give its \.yearly"):
        bill(problem, Settings(prices=Prices(site=5)).prices, [0, 0])
