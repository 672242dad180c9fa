import numpy as np
import pytest

from mecgeo.analysis.planning import make_plan, score
from mecgeo.analysis.plans.optimality import gap_text, prove_plan, question
from mecgeo.network.settings import Rules, Settings
from mecgeo.readers.examples import load_example
from mecgeo.solver import Bounds

PAIRS = [0, 0, 2, 2, 5, 5]


def said(network, settings, assignment, proven=None):
    plan = score(network, settings, assignment)
    return gap_text(network, settings, plan, proven or prove_plan(network, settings, plan))


def test_gaps_are_rounded_up_and_bounds_down(street):
    text = said(street, Settings(capacity=0.4), PAIRS, Bounds(0.37399, 0.0))
    assert text.startswith("Backhaul is at most 2.7 points above the best possible at this")
    assert "goes below 37.3%. This covers plans with 3 servers under these rules on the" in text


def test_the_best_plan_of_a_small_network_is_proven_optimal(street):
    settings = Settings(servers=3, capacity=0.4, method="refined")
    plan = make_plan(street, settings)
    assert question(street, settings, plan).max_spread == plan.spread_limit
    assert "proven optimal" in gap_text(street, settings, plan, prove_plan(street, settings, plan))
    assert "proven optimal" not in said(street, settings, [0, 2, 5, 0, 2, 5])


def test_on_the_floor_distance_is_judged(street):
    text = said(street, Settings(capacity=0.01), [2, 2, 0, 0, 5, 5])
    assert text.startswith("Backhaul is on its floor. Mean distance is at most")


def test_a_plan_that_breaks_a_rule_is_not_called_good(street):
    text = said(street, Settings(capacity=0.4, rules=Rules(("B",))), PAIRS)
    assert "breaks a rule" in text and "at most" not in text and "optimal" not in text


def test_workloads_speak_of_handovers():
    network = load_example("operator")
    settings = Settings(capacity=np.inf, capacity_unit="demand")
    assignment = network.distance[:, [0, 50, 100]].argmin(axis=1) * 50
    text = said(network, settings, assignment, Bounds(0.001, 1.23999))
    assert text.startswith("Crossing handovers are at most")
    assert "No plan at all has a mean distance under 1.23 km. This covers" in text


@pytest.mark.parametrize(("share", "words"), [(1 / 1.0031, "at most 0.4% above"), (1, "optimal")])
def test_distance_is_judged_as_a_share(street, share, words):
    settings = Settings(capacity=0.01)
    plan = score(street, settings, PAIRS)
    assert words in gap_text(street, settings, plan, Bounds(plan.cost, plan.spread * share))


@pytest.mark.parametrize("rules", [Rules(), Rules(("B",))])
def test_a_bound_of_nothing_is_not_quoted(street, rules):
    text = said(street, Settings(capacity=0.4, rules=rules), PAIRS, Bounds(0.0004, 0.0))
    assert "0" not in text and ("Nothing is proven" in text or "breaks a rule" in text)
