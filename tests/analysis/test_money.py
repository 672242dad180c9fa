from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from mecgeo import Prices, Rules, Settings
from mecgeo.analysis.money import bills
from mecgeo.analysis.planning import score
from mecgeo.analysis.plans.findings import findings

HALVES = np.array([1, 1, 1, 4, 4, 4])


def billed(network, prices, assignment=HALVES, bound=None, **more):
    settings = Settings(2, np.inf, "demand", prices=prices, **more)
    plan = replace(score(network, settings, assignment), price_bound=bound)
    return bills.statement(network, settings, plan)


def test_a_bill_of_workloads_by_hand(busy_street):
    """Peaks are 60 and 40. Mean workloads away from a site are 15, 25, 7.5 and 10."""
    found = billed(busy_street, Prices(100, [(25, 10), (60, 22)], 2, 0.5, "€"))
    assert bills.bill_for_reading(busy_street, found).to_numpy().tolist() == [
        ["Bank (B)", "60 Mbit/s", "1 × Size 60", "100.00", "22.00", "80.00", "10.00", "212.00"],
        ["Elm (E)", "40 Mbit/s", "2 × Size 25", "100.00", "20.00", "35.00", "10.00", "165.00"],
        ["Total", "", "1 × Size 60 + 2 × Size 25", "200.00", "42.00", "115.00", "20.00", "377.00"],
    ]
    assert found.sentence == "This plan costs 377.00 € a year."


@pytest.mark.parametrize(
    ("unit", "transport", "crossing"),
    [
        ("Mbps", "Mbps", "Mbps of backhaul"),
        ("", "unit of traffic", "unit of backhaul"),
        ("calls per hour", "unit of traffic (calls per hour)", "unit of backhaul (calls per hour)"),
        ("bits", "unit of traffic (bits)", "unit of backhaul (bits)"),
    ],
)
def test_prices_read_well_in_any_unit(street, unit, transport, crossing):
    network = replace(street, demand=replace(street.demand, unit=unit), distance_unit="km")
    prices = Settings(prices=Prices(0, [(4e12, 30)], 1e-9, 2)).prices
    assert prices.sizes[0].name == "Size 4,000,000,000,000"
    assert bills.price_summary(network, prices).split("; ") == [
        f"Yearly prices: a server of {f'4,000,000,000,000 {unit}'.strip()} at 30.00",
        f"0.000000001 for each {transport} and km",
        f"2 for each {crossing}.",
    ]


def test_sizes_in_another_unit_are_pointed_out(busy_street):
    for capacity, is_said in ((100, False), (100_000, True)):
        notes = billed(busy_street, Prices(sizes=[(capacity, 1)])).notes
        assert any("the traffic's unit" in note for note in notes) == is_said


def test_headroom_is_bought_too(busy_street):
    found = billed(busy_street, Prices(sizes=[(10, 1), (40, 4)]), rules=Rules(headroom=0.2))
    assert found.lines["hardware_capacity"].tolist() == [80, 50]
    assert "cost nothing here: sites, transport, crossing handovers." in found.notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_the_lines_add_up_as_they_are_shown(street, busy_street, seed):
    random = np.random.default_rng(seed)
    site, size, transport, crossing = random.random(4) * 10.0 ** random.integers(0, 7)
    network, prices = (
        (street, busy_street)[seed % 2],
        Prices(site, [(70, size)], transport, crossing),
    )
    found = billed(network, prices, random.integers(0, 6, 6))
    shown = bills.bill_for_reading(network, found).loc[:, "Site price":].to_numpy()
    figures = np.vectorize(lambda text: Decimal(text.replace(",", "")))(shown)
    assert (figures[:, :-1].sum(axis=1) == figures[:, -1]).all()
    assert (figures[:-1].sum(axis=0) == figures[-1]).all()
    assert shown[-1, -1] == found.prices.figure(found.bill.total)
    assert found.lines["transport_cost"].tolist() == pytest.approx(found.bill.transport, abs=0.01)


@pytest.mark.parametrize(
    ("bound", "said"),
    [(200, "proven least"), (197.129, "under 197.12, so at most 1.44% could still be saved")],
)
def test_the_words_for_a_bound_claim_no_more_than_it(street, bound, said):
    assert said in billed(street, Prices(100), bound=bound).proof


def test_a_proof_does_not_outlive_its_prices(street):
    settings = Settings("cheapest", prices=Prices(100))
    plan = replace(score(street, settings, HALVES), price_bound=200.0)
    assert bills.with_prices(settings, plan, settings.prices) == (settings, plan)
    settings, plan = bills.with_prices(settings, plan, replace(settings.prices, site=50.0))
    assert (settings.servers, plan.price_bound) == (2, None)


def test_a_plan_that_has_no_bill_says_why(busy_street):
    cut = replace(busy_street, distance_table=np.where(np.eye(6, k=1), np.inf, 1.0))
    for network, prices, said in (
        (busy_street, Prices(sizes=[(20, 1)]), "No server size can carry cell Abbey (a)"),
        (cut, Prices(transport=1), "Abbey (a)"),
    ):
        settings = Settings(2, np.inf, "demand", prices=prices)
        plan = score(network, settings, HALVES)
        assert bills.statement_if_any(network, settings, plan) is None
        (finding,) = (each for each in findings(network, settings, plan) if each.kind == "bill")
        assert finding.level == "warning" and said in finding.text
