"""Networks with too few cells for the default servers, or too many for all to be candidates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mecgeo
from mecgeo.network import candidates

SOLVE = "solve many.csv --servers 4"


@pytest.fixture
def spare(cli, monkeypatch):
    """Write 60 cells, of which 12 are drawn as candidates, and return the others."""
    monkeypatch.setattr(candidates, "ALL_UP_TO", 20)
    monkeypatch.setattr(candidates, "CHOSEN", 12)
    lon, lat = np.random.default_rng(0).random((2, 60)) / 10
    ids = [f"{n:03}" for n in range(60)]
    pd.DataFrame({"id": ids, "lon": 9 + lon, "lat": 45 + lat}).to_csv("many.csv", index=False)
    network, _ = mecgeo.read_files("many.csv")
    return [each for each in ids if each not in network.sites.ids]


def test_any_cell_can_be_named_as_a_site(cli, spare):
    a, b, c, d, e = spare[:5]
    rules = f"--fixed-site {b},{a} --pin 007={c} --forbidden-site {d} --site-capacity {e}=0.2"
    result = cli.json(f"{SOLVE} {rules}")
    assert result["candidates"] == 17 and {a, b, c} <= set(result["sites"])
    same = mecgeo.Rules(
        fixed_sites=(a, b), pinned=(("007", c),), forbidden_sites=(d,), site_capacities=((e, 0.2),)
    )
    network, settings = mecgeo.read_files(
        "many.csv", settings=mecgeo.Settings(servers=4, rules=same)
    )
    plan = mecgeo.make_plan(network, settings)
    assert network.sites.ids_at(plan.sites) == result["sites"]
    assert plan.spread == pytest.approx(result["spread"])
    assert "'nowhere'" in cli.refusal(f"{SOLVE} --fixed-site nowhere")


def test_a_scenario_takes_more_sites_and_keeps_its_plans(cli, spare):
    first = cli.json(f"{SOLVE} --keep first --out a.mecgeo")
    assert spare[0] in cli.json(f"solve a.mecgeo --fixed-site {spare[0]} --out b.mecgeo")["sites"]
    again = cli.json("solve b.mecgeo --plan first")
    assert (again["sites"], again["cost"]) == (first["sites"], first["cost"])


def test_any_cell_can_be_a_server_today(cli, spare):
    rows = "".join(f"{n},{int(spare[n % 3])}\n" for n in range(60))
    Path("today.csv").write_text("cell,server\n" + rows)
    first = cli.json(f"{SOLVE} --keep first --out a.mecgeo")
    for source in ("many.csv", "a.mecgeo"):
        result = cli.json(f"score {source} --assignment today.csv --out b.mecgeo")
        assert result["sites"] == spare[:3]
        assert cli.json("improve b.mecgeo --max-moves 5")["cost"] <= result["cost"]
    assert cli.json("solve b.mecgeo --plan first")["sites"] == first["sites"]
    network, _ = mecgeo.read_files("many.csv", assignment="today.csv")
    today = mecgeo.read_assignment("today.csv", network).sites
    assert network.sites.ids_at(today) == spare[:3] * 20


def test_added_sites_keep_the_capacity_in_their_column(cli, spare):
    pd.read_csv("many.csv", dtype=str).assign(room=0.3).to_csv("many.csv", index=False)
    Path("today.csv").write_text("cell,server\n" + "".join(f"{n},{spare[0]}\n" for n in range(60)))
    for line in (f"{SOLVE} --fixed-site {spare[0]}", "score many.csv --assignment today.csv"):
        assert set(cli.json(f"{line} --capacity-column room")["capacities"]) == {0.3}
    _, settings = mecgeo.read_files("many.csv", assignment="today.csv", capacity_column="room")
    assert dict(settings.rules.site_capacities)[spare[0]] == 0.3


def test_a_weight_column_beside_demand_is_called_idle(cli):
    (warning,) = cli.json("solve TOWN --servers 3 --weight-column users")["warnings"]
    assert "--weight-column had no effect" in warning


def test_own_candidates_are_never_added_to(cli, spare):
    lines = Path("many.csv").read_text().splitlines()
    Path("own.csv").write_text("\n".join(lines[:9]))
    cli.text(f"{SOLVE} --out a.mecgeo")
    for source in ("many.csv", "a.mecgeo"):
        line = f"solve {source} --servers 4 --candidates own.csv"
        assert "'030'" in cli.refusal(f"{line} --fixed-site 030")
        assert not any("drawn" in note for note in cli.json(line)["notes"])


@pytest.mark.parametrize("count", [1, 3, 9])
def test_the_default_servers_fit_a_small_network(cli, count):
    Path("few.csv").write_text("lon,lat\n" + "".join(f"9.{n},45\n" for n in range(count)))
    assert cli.json("solve few.csv")["servers"] == count
    assert mecgeo.read_files("few.csv")[1].servers == count
    assert "10 servers" in cli.refusal("solve few.csv --servers 10")


def test_any_cell_can_be_scored_as_a_chosen_site(cli, spare):
    assert cli.json("score many.csv --sites", ",".join(spare[:2]))["sites"] == spare[:2]
