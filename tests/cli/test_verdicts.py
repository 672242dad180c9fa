from pathlib import Path

import pytest

from mecgeo.network import candidates

TODAY = "improve cells.csv --workload-column traffic --candidates sites.csv --assignment today.csv"


@pytest.fixture
def far(cli):
    """Three cells in the east are served from the west."""
    cells = [f"E{n},East {n},9.21,45.0{n},10" for n in range(4)] + ["W,West,9.01,45.02,10"]
    Path("cells.csv").write_text("\n".join(["id,name,lon,lat,traffic", *cells]))
    Path("sites.csv").write_text("id,name,lon,lat\nS0,Mill,9.011,45.012\nS1,Dock,9.211,45.012")
    Path("today.csv").write_text("cell,server\nE0,S0\nE1,S0\nE2,S0\nE3,S1\nW,S0")
    return cli


def test_too_few_moves_give_a_partial_repair(far):
    found = far.json(f"{TODAY} --max-distance 5 --max-moves 2")
    assert found["moved"] == 2 and len(found["broken_rules"]) == 1
    assert "it takes at least 3. Allow 3 moves" in found["warnings"][-1]
    text = " ".join(far.text(f"{TODAY} --max-distance 5 --max-moves 2").split())
    assert "only a partial repair" in text and "rule. Cells further than 5 km" in text
    assert far.json(f"{TODAY} --max-distance 5 --max-moves 3")["broken_rules"] == []


def test_rules_are_broken_and_impossible_by_name(far):
    found = far.json(f"{TODAY} --max-distance 5 --capacity 35 --max-moves 0")
    assert "East 0 (E0), East 1 (E1)" in found["broken_rules"][0]
    assert "Mill (S0)" in found["broken_rules"][1]
    asked = "solve cells.csv --workload-column traffic --candidates sites.csv --servers 2"
    assert "West (W)" in " ".join(far.refusal(f"{asked} --max-distance 0.5").split())


@pytest.mark.parametrize(
    "asked",
    [
        "--servers 3 --bounds",
        "--servers fewest --max-distance 30",
        "--servers cheapest --prices p.toml",
        "--servers 3 --max-distance 0.01",
        "--servers 3 --max-spread 0.0001",
        "--budget 1 --prices p.toml",
    ],
)
def test_a_proof_on_drawn_candidates_says_so(far, monkeypatch, asked):
    monkeypatch.setattr(candidates, "ALL_UP_TO", 4)
    monkeypatch.setattr(candidates, "CHOSEN", 3)
    Path("p.toml").write_text("site = 100")
    _, out, err = far(f"solve cells.csv --workload-column traffic --effort 0.1 {asked}")
    assert "on the 3 candidate sites that were drawn from the cells" in " ".join(
        (out + err).split()
    )
