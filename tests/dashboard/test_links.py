"""Uploading links, and choosing how routes follow them."""

import numpy as np
import pytest

from tests.dashboard.test_money_page import fill
from tests.readers.samples import CELLS

BROKEN = b"from,to,km\n1,2,20\n2,3,15\n4,5,12\n"


@pytest.mark.slow
def test_links_are_uploaded_bridged_timed_and_removed(new_dashboard):
    page = new_dashboard().go("Data").set("method", "three-phase")
    page.upload("upload-cells", "cells.csv", CELLS.encode())
    assert all("latency" not in each.label for each in page.app.toggle)
    page.upload("upload-links", "links.csv", BROKEN)
    assert "2 separate pieces with no route" in page.words("warning")
    assert page.state.network.distance[0].tolist() == [0, 20, 35, np.inf, np.inf]

    page.set("option-bridge_gaps", True).set("option-latency", True).set("option-hop_delay", 1.0)
    assert "joined as asked by 1 bridge" in page.words("warning")
    assert page.state.network.distance[0, 2] == pytest.approx(2 + 35 * 0.0049)
    assert np.isfinite(page.go("Plan").plan.spread)

    page.go("Data").upload("upload-distances", "distances.csv", b"cell,site,km\n1,1,0\n")
    assert "Give only one of the two" in page.words("error")
    page.click("Discard the change").upload("upload-links", "newer.csv", BROKEN)
    assert page.state.network.distance_unit == "ms"
    page.upload("upload-links", "bare.csv", b"9.1,45.41,9.25,45.42\n9.25,45.42,9.15,45.5\n")
    page.set("asked-link_from_column", "column 1 + column 2")
    page.set("asked-link_to_column", "column 3 + column 4")
    assert page.state.error is None and len(page.state.network.links) == 2
    page.press("remove-links")
    assert (page.state.network.links, page.state.network.distance_unit) == (None, "km")


@pytest.mark.slow
def test_an_examples_way_of_routing_does_not_follow_other_cells(new_dashboard):
    page = new_dashboard().go("Data").set("example", "fibre").set("option-latency", True)
    assert page.state.network.distance_unit == "ms"
    page.upload("upload-cells", "cells.csv", CELLS.encode())
    assert page.state.error is None and len(page.state.network.cells) == 5


def test_near_misses_are_marked_and_a_switch_brings_planned_links_back(new_dashboard):
    links = (
        'status,wkt\nlive,"LINESTRING (9.1 45.41, 9.25 45.42)"\n'
        'live,"LINESTRING (9.25 45.4203, 9.15 45.5)"\n'
        'planned,"LINESTRING (9.15 45.5, 9.1 45.41)"\n'
    )
    page = new_dashboard().go("Data").upload("upload-cells", "cells.csv", CELLS.encode())
    page.upload("upload-links", "links.csv", links.encode())
    assert "A tolerance of 34 m reaches across it" in page.words("warning")
    layers = {each["id"]: each for each in page.maps()[0]["layers"]}
    assert [row["label"] for row in layers["gap-sizes"]["data"]] == [" 33 m "]
    assert page.set("option-all_links", True).state.network.transport.piece_count == 1


def test_a_hop_delay_takes_a_decimal_comma_and_can_be_emptied(new_dashboard):
    page = new_dashboard().go("Data").set("example", "fibre").set("option-hop_delay", "0,05")
    assert page.state.network.transport.routing.hop_delay == 0.05
    assert page.set("option-hop_delay", "").state.network.transport.routing.hop_delay == 0
    assert page.set("option-detour", "0,5").state.network.transport.routing.detour == 1.3
    assert "Type a number of 1 or more" in page.app.toast[0].value


def test_ducts_are_offered_and_a_typed_price_can_be_for_each_km_of_a_plan_by_latency(new_dashboard):
    links = b"from,to,km,way\n1,2,20,a\n2,3,15,a\n3,4,25,\n4,5,12,\n"
    page = new_dashboard().go("Data").upload("upload-cells", "cells.csv", CELLS.encode())
    page.upload("upload-links", "links.csv", links).set("option-link_risk_column", "way")
    assert page.set("option-latency", True).state.network.links.risks == (("a",), ("a",), (), ())
    fill(page.go("Money"), transport=2, length="km")
    assert page.state.settings.prices.transport_per == "km"
    assert fill(page, transport=3).state.settings.prices.transport_per == "km"
    assert fill(page, length="ms").state.settings.prices.transport_per == "ms"
