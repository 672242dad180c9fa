"""The pages of a network with links."""

import pytest

from mecgeo import export
from tests.linked import planned, ring_of, without
from tests.scenarios import HOSTILE


@pytest.fixture
def opened(new_dashboard):
    def open_it(scenario):
        data = export.render(scenario, "mecgeo")
        return new_dashboard().go("Data").upload("scenario", "ring.mecgeo", data)

    return open_it


def test_the_plan_reports_latency_and_a_clicked_link_can_be_cut(opened):
    dashboard = opened(ring_of(link_ids=HOSTILE[:6])).go("Plan")
    plan = dashboard.plan
    assert dashboard.set("latency-target", 0.2).metrics()["Within 0.2 ms"] == "55.0%"
    assert dashboard.plan is plan
    assert "made with “Link limits”" in dashboard.words("warning")
    assert "Its route is 30 km, 1.5 ms, over 3 links" in dashboard.pick("cell:e").words("markdown")
    assert "3 cells, with 70 Mbit/s" in dashboard.pick(f"link:{HOSTILE[0]}").words("markdown")
    assert dashboard.click("Cut this link").metrics()["Cells rerouted"] == "3"
    assert f"Cutting link {HOSTILE[0]} (Abbey – Bank)" in dashboard.words("warning")


def test_the_failure_page_starts_with_the_worst_of_any_kind(opened):
    dashboard = opened(ring_of()).go("Failure")
    assert "Losing building Bank (b) cuts off 1 cell with 50 Mbit/s" in dashboard.words("warning")
    worst = dashboard.metrics()
    assert dashboard.set("what-fails", "link:ab").metrics()["Cells rerouted"] == "3"
    assert "by +1.1 ms for Bank (b)" in dashboard.words("warning")
    assert dashboard.go("Plan").go("Failure").metrics()["Cells rerouted"] == "3"
    dashboard.state.map.failure = "link:gone"
    assert dashboard.run().metrics() == worst


def test_plans_with_no_route_or_no_link_in_use_are_drawn(opened):
    dashboard = opened(without(ring_of(), "ce")).go("Plan").pick("cell:e")
    assert "1 cell has no route to its server: Elm (e)" in dashboard.words("warning")
    assert "Cell e has no route to its server" in dashboard.words("markdown")
    assert dashboard.go("Failure").set("what-fails", "link:ab").metrics()["Cells rerouted"] == "2"
    dashboard = opened(planned(ring_of().network, range(7))).go("Plan").go("Failure")
    dashboard.state.map.failure = "link:ab"
    assert "changes nothing, as no route crosses it" in dashboard.run().words("info")


def test_without_links_no_page_speaks_of_them(town):
    for page in ("Plan", "Failure"):
        words = town.go(page).words("markdown", "caption") + " ".join(town.metrics())
        assert "link" not in words.lower() and " ms" not in words
        assert "show-links" not in town.app.session_state


def test_small_maps_draw_the_links_unless_they_are_switched_off(opened):
    def drawn():
        layers = [[layer["id"] for layer in each["layers"]] for each in dashboard.maps()]
        return ["links-0" in each for each in layers]

    scenario = ring_of()
    dashboard = opened(scenario.keep("first").with_settings(servers=3).solve()).go("Compare")
    assert drawn() == [True, True]
    dashboard.go("Plan").set("show-links", False).go("Compare")
    assert drawn() == [False, False]
