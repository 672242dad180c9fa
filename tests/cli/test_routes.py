"""Latency, link loads and cuts on the command line."""

from pathlib import Path

import pandas as pd
import pytest

import mecgeo
from tests.linked import planned, ring_of


@pytest.fixture
def ring(cli):
    mecgeo.write(ring_of(), "ring.mecgeo")
    return cli


def test_a_plan_reports_latency_and_loads_and_keeps_its_target(ring):
    text = " ".join(ring.text("solve ring.mecgeo --latency-target 0.5 --out kept.mecgeo").split())
    assert "Traffic within 0.5 ms 85.0%" in text
    assert "Worst latency 1.5 ms, at cell Elm (e)" in text
    assert "ab (Abbey – Bank) at 116.7%. A plan made with “Link limits” (--link-limits)" in text
    result = ring.json("solve kept.mecgeo")
    assert result["latency"] == {
        **{"target_ms": 0.5, "share_within": 0.85, "percentile_95_ms": 1.5, "worst_ms": 1.5},
        **{"worst_cell_id": "e", "worst_cell_name": "Elm", "no_route": []},
    }
    assert result["links_over_capacity"] == ["ab"]
    assert [row["peak_traffic"] for row in result["link_loads"]] == [70, 50, 20, 10, 5]
    assert "above 0" in ring.refusal("solve ring.mecgeo --latency-target 0")


def test_failure_ranks_the_cuts_too(ring):
    result = ring.json("failure ring.mecgeo --link-cuts cuts.csv")
    assert (len(result["failures"]), result["worst_link"], result["links_untried"]) == (2, "ce", 0)
    assert pd.read_csv("cuts.csv")["link_id"].tolist() == ["ce", "ab", "bc", "da"]
    assert "Cutting link ce (Cross – Elm) moves 1 cell" in result["link_summary"]
    assert [row["link_id"] for row in result["overloaded_links"]] == ["cd"]
    assert "Links over capacity in a failure" in ring.text("failure ring.mecgeo")


def test_one_cut_lists_its_cells(ring):
    result = ring.json("failure ring.mecgeo --cut a,b --out cells.csv")
    assert [row["link_id"] for row in result["overloaded_links"]] == ["cd"]
    assert pd.read_csv("cells.csv")["added_km"].tolist() == [30, 10, 10]
    assert "reroutes 3 cells" in ring.text("failure ring.mecgeo --cut ab")
    assert "no link 'a,f'" in ring.refusal("failure ring.mecgeo --cut a,f")
    assert "one link" in ring.refusal("failure ring.mecgeo --cut ab --backups b.csv")


def test_links_can_be_cut_in_a_plan_with_one_server(ring):
    mecgeo.write(planned(ring_of().network, [0] * 7), "one.mecgeo")
    result = ring.json("failure one.mecgeo")
    assert "cuts off 3 cells" in result["link_summary"]
    assert (result["survives"], result["failures"][0]["unplaced_cells"]) == (False, 7)


def test_a_cell_is_shown_with_its_route(ring):
    route = ring.json("inspect ring.mecgeo --cell Elm")["route"]
    assert [row["link_id"] for row in route] == ["ce", "bc", "ab"]
    assert "Latency (ms) 1.5" in " ".join(ring.text("inspect ring.mecgeo --cell e").split())
    assert ring.json("inspect ring.mecgeo --cell a")["route"] == []


def test_without_links_nothing_is_added_and_their_flags_say_so(cli):
    result = cli.json("solve TOWN --servers 2 --latency-target 2")
    assert not result.keys() & {"latency", "link_loads", "links_over_capacity"}
    assert "--latency-target had no effect" in result["warnings"][-1]
    for flag in ("--cut 1", "--link-cuts cuts.csv"):
        assert "--links FILE" in cli.refusal(f"failure TOWN {flag}")


@pytest.mark.parametrize(
    "command",
    [
        "solve --servers 1",
        "solve --servers 2 --forbidden-site c,d",
        "solve --servers 2 --pin a=d",
        "frontier --servers 1",
        "size --capacity 9 --forbidden-site c,d",
        "study --servers 1 --out study.csv",
        "roll-out --prices prices.toml --growth 0.1 --forbidden-site c,d",
    ],
)
def test_where_gaps_leave_no_plan_the_error_says_how_to_bridge_them(cli, command):
    Path("row.csv").write_text("id,lon,lat,load\na,9,45,1\nb,9.1,45,1\nc,9.2,45,1\nd,9.3,45,1\n")
    Path("gap.csv").write_text("from,to\na,b\nc,d\n")
    error = cli.refusal(f"{command} row.csv --workload-column load --links gap.csv")
    assert error.rpartition("Error:")[2].count("--bridge-gaps") == 1


def test_only_the_links_in_trouble_are_listed_unless_all_are_asked_for(ring):
    brief, verbose = (ring.text(f"solve ring.mecgeo {flag}") for flag in ("", "--verbose"))
    assert brief.index("Warning: 1 link is over") < brief.index("Links over their capacity")
    assert len(brief.split("Links over their capacity\n\n")[1].split("\n\n")[0].splitlines()) == 3
    assert "5 links in use" in verbose and "links in use" not in brief
