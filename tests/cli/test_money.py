import json
from pathlib import Path

import pandas as pd
import pytest

import mecgeo
from tests.dashboard import sheets

SHEET = f"sheet.csv --workload-column '{sheets.TRAFFIC}' --capacity 12000 --effort 0.1"
PRICES = "--prices prices.toml"


@pytest.fixture
def cli(cli):
    Path("sheet.csv").write_bytes(sheets.csv(sheets.sectors(12, 20_000, cell_ids=True)))
    Path("dear.toml").write_text("site = 1e6")
    Path("town.toml").write_text("site = 100\ntransport = 0.1\ncrossing = 0.3\nsizes = [[200, 30]]")
    return cli


@pytest.mark.slow
def test_the_cheapest_plan_has_a_bound_and_beats_every_count(cli):
    found = cli.json(f"solve {SHEET} {PRICES} --servers cheapest --out a.mecgeo --keep best")
    bill = found["bill"]
    assert 0.8 * bill["total"] < bill["bound"] <= bill["total"] * (1 + 1e-9)
    assert [site["server_id"] for site in bill["sites"]] == found["sites"]
    assert sum(site["yearly_cost"] for site in bill["sites"]) == pytest.approx(bill["total"])
    for servers in (2, 3, 4, 5):
        assert cli.json(f"solve a.mecgeo --servers {servers}")["bill"]["total"] >= bill["total"]
    assert cli.json("solve a.mecgeo")["bill"] == bill
    assert "proven" in cli.text("solve a.mecgeo")
    assert cli.json("solve a.mecgeo --prices dear.toml")["servers"] == 2
    repriced = cli.json("compare a.mecgeo best --prices dear.toml")
    assert repriced["moved"] == 0 and repriced["first"]["bill"]["bound"] is None
    assert repriced["second"]["bill"]["total"] == 1e6 * found["servers"]
    assert "cannot run for the cheapest" in cli.refusal("study a.mecgeo --out s.csv")
    assert len(cli.json("size a.mecgeo")["answers"]) == 1
    assert cli.json("failure a.mecgeo")["servers"] == found["servers"]


def test_prices_add_a_bill_and_change_nothing_else(cli):
    plain = cli.json("score TOWN --assignment assignment.csv --out today.mecgeo")
    priced = cli.json("solve today.mecgeo --prices town.toml --out b.xlsx --out b.html")
    assert priced.keys() - plain.keys() == {"bill"}
    assert priced["sites"] == plain["sites"] and priced["cost"] == plain["cost"]
    items, demand = priced["bill"]["items"], pd.read_csv("demand.csv")["amount"].sum()
    assert items["site"] == 1000
    assert items["crossing"] == pytest.approx(0.3 * demand * plain["cost"])

    lines = (
        pd.read_excel("b.xlsx", "yearly bill", engine="calamine")
        .set_index("server_id")
        .filter(like="_cost")
    )
    assert lines.drop("Total").sum().tolist() == pytest.approx(lines.loc["Total"], abs=1e-9)
    total = f"{priced['bill']['total']:,.2f}"
    assert f"<td>{total}</td></tr>" in Path("b.html").read_text("utf-8")
    better = cli.text("improve today.mecgeo --prices town.toml --max-moves 3 --out b.xlsx")
    assert f"The yearly cost goes from {total} to" in better


def test_a_study_resumes_whatever_the_prices(cli):
    cli.text("solve TOWN --servers 3 --out plain.mecgeo")
    cli.text("solve plain.mecgeo --prices town.toml --out priced.mecgeo")
    first = cli.json("study plain.mecgeo --out s.csv")["runs"]
    assert cli.json("study priced.mecgeo --out s.csv")["runs"] == first


@pytest.mark.slow
def test_more_money_buys_a_more_compact_plan(cli):
    plans = cli.json(f"frontier {SHEET} {PRICES} --servers cheapest --out c.mecgeo")["plans"]
    costs, distances = ([plan[key] for plan in plans] for key in ("yearly_cost", "mean_distance"))
    assert len(plans) > 2 and costs == sorted(costs) and distances == sorted(distances)[::-1]
    assert cli.json("solve c.mecgeo --plan cheapest-2")["bill"]["total"] == pytest.approx(costs[1])
    bought = cli.json(f"solve c.mecgeo --budget {1.5 * costs[0]}")
    assert bought["bill"]["total"] <= 1.5 * costs[0] and bought["mean_distance"] < distances[0]
    assert "budget" in cli.refusal("solve c.mecgeo --budget 10")


@pytest.mark.slow
def test_a_roll_out_from_a_rate_or_the_same_forecast(cli):
    asked = f"roll-out {SHEET} {PRICES} --years 3"
    outputs = "--out r.xlsx --out r.csv --out r.geojson --out r.svg"
    found = cli.json(f"{asked} --growth 50% {outputs}")["roll_out"]
    totals = [year["total"] for year in found["years"]]
    assert found["total"] == pytest.approx(sum(t / 1.08**y for y, t in enumerate(totals)))
    assert found["total"] <= min(found["all_now"], found["each_year"]) * (1 + 1e-9)
    assert sum(site["peak_traffic"] for site in found["years"][2]["sites"]) == pytest.approx(
        45e3, 1e-3
    )
    years = pd.read_excel("r.xlsx", "roll-out", engine="calamine")["discounted_cost"]
    assert years[:3].sum() == pytest.approx(years[3], abs=1e-6) and years[3] == round(
        found["total"], 2
    )
    assert pd.read_csv("r.csv")["yearly_cost"].sum() == pytest.approx(sum(totals), abs=0.02)
    opened = [
        f["properties"].get("opened") for f in json.loads(Path("r.geojson").read_text())["features"]
    ]
    assert [opened.count(str(y["year"])) for y in found["years"]] == [
        len(y["opened"]) for y in found["years"]
    ]
    assert "Year 3" in Path("r.svg").read_text("utf-8")

    cells = pd.read_csv("sheet.csv").set_index("Cell ID")[sheets.TRAFFIC]
    pd.DataFrame({2030 + year: cells * 1.5**year for year in range(4)}).to_excel("forecast.xlsx")
    text = cli.text(f"{asked} --growth forecast.xlsx --out r.xlsx")
    assert "Year 2030 opens" in text and f"{found['total']:,.0f} EUR" in text
    assert "also an input" in cli.refusal(f"{asked} --growth forecast.xlsx --out forecast.xlsx")


@pytest.mark.slow
def test_pair_traffic_has_a_cheapest_plan_and_a_roll_out(cli):
    asked = "TOWN --prices town.toml --effort 0.1"
    bill = cli.json(f"solve {asked} --servers cheapest")["bill"]
    assert bill["bound"] <= bill["total"] < cli.json(f"solve {asked}")["bill"]["total"]
    found = cli.json(f"roll-out {asked} --growth 0.3 --years 2 --out r.xlsx")["roll_out"]
    assert found["total"] == pytest.approx(sum(year["total"] for year in found["years"]))
    assert "S01" not in found["years"][0]["opened"]  # It is fixed, and so is there already.
    assert "today's sites: Exchange 1 (S01)." in " ".join(found["notes"])


def test_a_roll_out_says_what_it_leaves_to_the_data_centre(cli):
    """One dear site keeps a tenth of today's traffic, which is a twentieth of next year's."""
    Path("dear.toml").write_text('site = 1e6\ncurrency = "NOK"')
    asked = "sites.geojson --demand demand.csv --capacity 0.1 --prices dear.toml --effort 0.1"
    found = cli.json(f"roll-out {asked} --growth 100% --years 2 --out r.xlsx")
    assert "data centre: 90.0% in year 1, 95.0% in year 2." in found["warnings"][-1]
    assert "starts from no sites" in " ".join(found["roll_out"]["notes"])
    years = pd.read_excel("r.xlsx", "roll-out", engine="calamine")
    assert years["backhaul"][:2].tolist() == pytest.approx([0.9, 0.95])
    assert set(years["currency"]) == {"NOK"}


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("solve TOWN --servers cheapest", "--prices FILE"),
        ("solve TOWN --budget 5", "--prices FILE"),
        ("solve TOWN --prices town.toml --budget 5 --servers 3", "Leave out --servers"),
        ("solve TOWN --prices gone.toml", "Cannot read gone.toml"),
        ("solve TOWN --prices demand.csv", "demand.csv is not valid TOML"),
        (f"solve {SHEET} --prices town.toml", "No server size can carry cell"),
        ("roll-out TOWN --growth 0.2", "--prices FILE"),
        ("roll-out TOWN --prices town.toml --growth 25", "0.25 or 25%, not '25'"),
        (
            "roll-out TOWN --prices town.toml --growth 0.2 --discount-rate 8",
            "--discount-rate takes",
        ),
    ],
)
def test_a_question_of_money_that_cannot_be_answered(cli, line, said):
    assert said in cli.refusal(line)


@pytest.mark.slow
def test_python_gives_the_same_plan(cli):
    network, _ = mecgeo.read_files("sheet.csv", workload_column=sheets.TRAFFIC)
    prices = mecgeo.read_prices("prices.toml", network)
    settings = mecgeo.Settings("cheapest", 12_000, "demand", effort=0.1, prices=prices)
    quote = mecgeo.cheapest(mecgeo.build_problem(network, settings), prices.yearly, effort=0.1)
    assert mecgeo.make_plan(network, settings).price_bound == quote.bound
    assert cli.json(f"solve {SHEET} {PRICES} --servers cheapest")["bill"]["total"] == quote.total


def test_a_roll_out_from_today_keeps_its_cap_and_ctrl_c_keeps_the_best(cli, ctrl_c, monkeypatch):
    cli.json(f"solve {SHEET} {PRICES} --servers 3 --out today.csv")
    line = f"roll-out {SHEET} {PRICES} --growth 5% --years 2 --assignment"
    today = pd.read_csv("today.csv")
    today.assign(server_id="nowhere", server_name="")[["cell_id", "server_id"]].to_csv("bad.csv")
    assert "nowhere" in cli.refusal(f"{line} bad.csv")
    found = cli.json(f"{line} today.csv --max-moves 3 --use-year 2 --out a.mecgeo")["roll_out"]
    assert found["first_moves_known"] and max(len(year["moved"]) for year in found["years"]) <= 3
    again = cli.json("roll-out a.mecgeo --range 10%")["roll_out"]
    assert (again["total"], again["forecast_range"]) == (found["total"], 0.1)
    assert len(cli.json("why a.mecgeo")["alternatives"]) == len(found["years"][1]["sites"])

    def stop(*_):
        ctrl_c()

    monkeypatch.setattr("mecgeo.solver.rollout.searches.forwards", stop)
    stopped = cli(f"{line} today.csv --title Edge --out a.html")
    assert stopped.status == 130 and "The search was stopped" in stopped.out
    assert "<h1>Edge</h1>" in Path("a.html").read_text()
