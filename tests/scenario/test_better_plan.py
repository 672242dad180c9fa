"""A proof on a small network finds the optimum, and each front offers it."""

import numpy as np
import pandas as pd
import pytest

import mecgeo
from tests.dashboard.conftest import Dashboard

ASKED = {"servers": 3, "capacity": 0.3, "method": "random"}


@pytest.fixture
def files(tmp_path):
    random, ids = np.random.default_rng(0), list("abcdef")
    east, north = random.random((2, 6)) / 20
    pd.DataFrame({"id": ids, "lon": 9 + east, "lat": 45 + north}).to_csv(
        cells := tmp_path / "cells.csv", index=False
    )
    flows = [(a, b, random.integers(1, 99)) for a in ids for b in ids]
    pd.DataFrame(flows, columns=["origin", "destination", "amount"]).to_csv(
        demand := tmp_path / "demand.csv", index=False
    )
    return cells, demand


@pytest.fixture
def proven(files):
    return mecgeo.Scenario.read(files[0], demand=files[1]).with_settings(**ASKED).solve().bounds()


def test_the_better_plan_is_said_saved_and_then_proven_optimal(proven, tmp_path):
    assert "The proof found a better plan, with backhaul of" in proven.results.bounds.summary
    mecgeo.write(proven, tmp_path / "saved.mecgeo")
    again = mecgeo.Scenario.read(tmp_path / "saved.mecgeo")
    used = again.use(again.results.bounds.better).bounds()
    assert used.plan.cost < proven.plan.cost and not used.broken_rules
    assert used.plan.spread <= proven.plan.spread
    assert "proven optimal" in used.results.bounds.summary
    assert used.results.bounds.better is None


def test_the_dashboard_offers_it(proven):
    dashboard = Dashboard().run()
    dashboard.state.do("Open", proven)
    dashboard.go("Plan").app.session_state["bounds"] = True
    dashboard.run().app.session_state["bounds"] = True
    assert dashboard.click("Use the better plan").plan.cost == proven.results.bounds.found.cost
