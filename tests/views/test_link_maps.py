"""Which links the maps draw, and what they say of the rest."""

import numpy as np

from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.network.transport.links import Links
from mecgeo.views import links, maps, pieces
from mecgeo.views.link_layers import LinkView
from mecgeo.views.palette import server_colours
from tests.linked import ring_of, without

RING = ring_of()


def drawn(scenario, **view):
    network, plan = scenario.network, scenario.plan
    options = maps.MapOptions(links=LinkView(link_loads(network, plan), **view))
    deck = maps.plan_map(network, plan, server_colours(network, plan), options)
    rows = [row for layer in deck.layers if "links-" in layer.id for row in layer.data]
    return {maps.clicked(row)[1]: row for row in rows}, deck


def test_width_follows_traffic_and_no_kind_is_told_by_colour_alone():
    rows, deck = drawn(RING)
    assert sorted(rows, key=lambda name: -rows[name]["w"])[:4] == ["ab", "bc", "ce", "da"]
    assert [name for name, row in rows.items() if "d" in row] == ["spur to g"]
    (signs,) = [layer.data for layer in deck.layers if layer.id == "over-capacity"]
    assert signs == [{"p": [9.05, 45.0], "label": " ! "}]
    assert "Over capacity" in rows["ab"]["t"]


def test_too_many_links_leave_the_heaviest_and_the_chosen_route(monkeypatch):
    monkeypatch.setattr(links, "MOST_LINKS", 2)
    rows, deck = drawn(RING, marked=np.array([4, 1, 0]))
    assert set(rows) == {"ab", "bc", "ce"}
    assert "Not drawn: 2 links not in use, and 3 links with 20 Mbit/s or less" in deck.keys
    assert set(drawn(RING, whole=False, marked=np.array([3]))[0]) == {"da"}


def test_a_link_across_the_180th_meridian_takes_the_short_way():
    rows, _ = drawn(ring_of(east=179.95))
    assert max(np.ptp(row["p"], axis=0)[0] for row in rows.values()) < 0.11


def test_pieces_have_their_own_colours_and_dots():
    deck = maps.pieces_map(without(RING, "ce").network, maps.MapOptions())
    data = {layer.id: layer.data for layer in deck.layers}
    assert {row["t"] for row in data["pieces"]} == {
        "Piece 1, with 4 cells",
        "Piece 2, with 3 cells",
    }
    assert len({tuple(row["c"]) for row in data["pieces"]}) == 2
    assert [row["t"] for row in data["piece-dots"]] == ["Piece 2, with 3 cells"]


def test_a_dense_network_is_simplified_without_showing_gaps(monkeypatch):
    monkeypatch.setattr(pieces, "MOST_LINES", 100)
    lonlat = np.c_[np.linspace(9, 9.3, 1_000), np.full(1_000, 45.05)]
    chain = Links.of(lonlat, np.c_[np.arange(999), np.arange(1, 1_000)])
    deck = maps.pieces_map(RING.network.with_links(chain), maps.MapOptions())
    (lines,) = [[row["p"] for row in layer.data] for layer in deck.layers if layer.id == "pieces"]
    assert len(lines) <= 100
    assert sum(abs(end[0] - start[0]) for start, end in lines) > 0.29
    assert "too many to draw" in deck.keys[-1]
