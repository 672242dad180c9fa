"""Prices and links together, on four masts in a row."""

from pathlib import Path

import pandas as pd
import pytest

ROW = "row.csv --workload-column 'traffic (Mbit/s)' --prices p.toml --effort 0.1"
LINKS = "Circuit,A end,B end,Route km,Bandwidth\nF1,A,B,2,150M\nF2,B,C,3,1G\nF3,C,D,2,1G\n"


@pytest.fixture
def cli(cli):
    rows = [f"{name},{4 + at / 50},45,100,all" for at, name in enumerate("ABCD")]
    Path("row.csv").write_text("\n".join(["id,lon,lat,traffic (Mbit/s),area", *rows]))
    Path("fibre.csv").write_text(LINKS)
    Path("gap.csv").write_text(LINKS.replace("F2,B,C,3,1G\n", ""))
    Path("p.toml").write_text("site = 9000.004\ntransport = 1\nsizes = [[1000, 50]]")
    cli.text(f"solve {ROW} --links fibre.csv --servers 1 --fixed-site B --keep one --out a.mecgeo")
    return cli


def test_limits_in_km_are_not_taken_as_ms_and_the_bill_says_what_transport_is_for(cli):
    cli.text("solve a.mecgeo --max-distance 5 --max-spread 3 --out km.mecgeo")
    found = cli.json("solve km.mecgeo --latency")
    assert [each.split(" was ")[1][:4] for each in found["warnings"][:2]] == ["5 km", "3 km"]
    assert found["settings"]["rules"]["max_distance"] is found["settings"]["max_spread"] is None
    anew = cli.json("solve km.mecgeo --latency --max-distance 1 --max-spread 1")
    assert not any("lifted" in each for each in anew["warnings"])
    bill = cli.json(f"solve {ROW} --links fibre.csv --latency --servers 1")["bill"]
    assert "for each ms, not each km" in bill["notes"][-1]


def test_a_price_for_each_km_stays_one_in_a_plan_by_latency(cli):
    """B serves A, C and D over 2, 3 and 5 km."""
    Path("km.toml").write_text('transport = 1\ntransport_per = "km"')
    stated = f"{ROW.replace('p.toml', 'km.toml')} --links fibre.csv --servers 1 --fixed-site B"
    for asked in ("a.mecgeo", stated):
        text = cli.text(f"solve {asked} --latency --out ms.mecgeo")
        assert "each ms" not in text and "check it" not in text
        assert cli.json("solve ms.mecgeo")["bill"]["items"]["transport"] == pytest.approx(1000)
    Path("km.toml").write_text('transport = 1\ntransport_per = "mile"')
    assert 'Write "km" or "ms"' in cli.refusal(f"solve {stated}")


def test_a_roll_out_adds_up_and_says_when_links_fill(cli):
    """A sends 100, 140 and 196 Mbit/s over F1, whose capacity is 150."""
    found = cli.json("roll-out a.mecgeo --growth 40% --years 3 --out r.xlsx")
    (warning,) = found["warnings"]
    assert "1 in year 3. In year 3: F1 (A – B) at 130.7%" in warning
    sheets = pd.read_excel("r.xlsx", None, engine="calamine")
    assert warning in sheets["summary"]["value"].tolist()
    years = sheets["roll-out"]
    assert years["yearly_cost"].tolist() == years["discounted_cost"].tolist()
    assert years["yearly_cost"].iloc[-1] == round(3 * 9050.004 + 1000 * (1 + 1.4 + 1.96), 2)


def test_a_gap_explains_a_missing_bill_and_names_its_remedy(cli):
    cli.text("solve a.mecgeo --links gap.csv --servers 2 --out gap.mecgeo")
    assert "There is no bill for one. Transport has no price" in cli.text("compare gap.mecgeo one")
    assert "--bridge-gaps" in cli.refusal("score gap.mecgeo --assignment area")


def test_capacity_that_is_not_bought_is_not_reported_as_unused(cli):
    servers, _ = cli.text("solve a.mecgeo --verbose").split("Yearly bill")
    assert "utilisation" not in servers + cli.text("compare a.mecgeo one")
    assert "idle" not in cli.text("solve a.mecgeo --capacity 9000")


@pytest.mark.parametrize("question", ["--servers cheapest", "--budget 1e6"])
def test_the_default_share_of_pair_traffic_does_not_cap_what_is_bought(cli, question):
    asked = f"solve row.csv --prices p.toml --effort 0.1 {question}"
    assert set(cli.json(asked)["capacities"]) == {None}
    assert set(cli.json(f"{asked} --capacity 0.05")["capacities"]) == {0.05}


def test_a_failure_is_not_called_safe_where_the_bill_buys_too_little(cli):
    """Two servers carry 200 Mbit/s each, and the one that is left carries 400."""
    Path("small.toml").write_text("sizes = [[250, 50]]")
    asked = "failure a.mecgeo --prices small.toml --servers 2"
    short = cli.json(asked)
    assert not short["survives"] and "would need 150 Mbit/s more at" in short["summary"]
    assert [row["more_needed"] for row in short["room"]] == [150, 150]
    assert (
        "survives the loss of any one site's servers"
        in cli.json(f"{asked} --headroom 0.5")["summary"]
    )
