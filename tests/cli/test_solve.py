import json
import subprocess
import sys
from pathlib import Path

import pytest

import mecgeo
from mecgeo import export


def test_it_gives_the_plan_that_python_gives(cli):
    result = cli.json("solve TOWN --servers 4 --seed 3")
    network, settings = mecgeo.read_files(
        "sites.geojson",
        demand="demand.csv",
        candidates="candidates.csv",
        settings=mecgeo.Settings(servers=4, capacity=0.15),
    )
    plan = mecgeo.solve(mecgeo.build_problem(network, settings), seed=3)
    assert (result["cost"], result["spread"]) == (plan.cost, plan.spread)
    assert (result["cells"], result["method"], result["warnings"]) == (80, "three-phase", [])
    assert "S01" in result["sites"], "the candidates file marks it as fixed"


def test_a_real_process_prints_only_json_and_reports_on_standard_error(cli):
    line = "-m mecgeo solve example:synthetic500 --epsilon inf --out plan.csv --json"
    done = subprocess.run(
        [sys.executable, *line.split()], capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout)["settings"]["epsilon"] is None
    assert "Wrote plan.csv" in done.stderr


def test_every_format_is_written(cli):
    shown = cli.text("solve sites.geojson --bounds", *(f"--out=plan.{e}" for e in export.FORMATS))
    assert "modelled" in shown and "best possible" in shown
    assert "How far from the best possible?" in Path("plan.html").read_text("utf-8")
    assert all(Path(f"plan.{extension}").stat().st_size > 1000 for extension in export.FORMATS)


def test_reading_flags_reach_the_readers(cli):
    assert cli.json("solve sites.geojson --id-column name")["sites"][0].startswith("Mast")
    assert cli.json("solve sites.geojson --gravity-inside 0.9 --capacity 1")["cost"] < 0.1
    hourly = cli.json("solve sites.geojson --demand demand-by-hour.csv --periods hour")
    assert len(hourly["period_costs"]) == len(hourly["demand"]["periods"]) > 1


def test_a_flag_without_effect_is_pointed_out(cli):
    (warning,) = cli.json("solve TOWN --gravity-decay 2 --distance-unit ms")["warnings"]
    assert warning.startswith("--gravity-decay, --distance-unit had no effect")
    assert "--crs had no" in cli.json("solve example:milan625 --crs EPSG:2154")["warnings"][0]


def test_rules_are_kept_and_saved(cli):
    result = cli.json(
        "solve TOWN --servers 5 --fixed-site S07,S08 --forbidden-site S01 --pin C01=S04 "
        "--site-capacity S07=0.01 --max-distance 9 --contiguous --out plan.mecgeo"
    )
    capacities = dict(zip(result["sites"], result["capacities"], strict=True))
    assert {"S04", "S07", "S08"} <= capacities.keys() and "S01" not in capacities
    assert (capacities["S07"], result["broken_rules"]) == (0.01, [])
    assert mecgeo.open_scenario("plan.mecgeo").settings.rules == mecgeo.Rules(
        fixed_sites=("S07", "S08"),
        forbidden_sites=("S24", "S01"),
        site_capacities=(("S01", 0.1), ("S07", 0.01)),
        pinned=(("C01", "S04"),),
        max_distance=9,
        contiguous=True,
    )
    assert not any(cli.json("solve plan.mecgeo --clear-rules")["settings"]["rules"].values())


def test_capacity_in_the_unit_of_the_demand(cli):
    share = cli.json("solve TOWN --servers 4")
    amount = 0.15 * share["demand"]["total"]
    own = cli.json(f"solve TOWN --servers 4 --capacity {amount} --capacity-unit demand")
    assert own["capacities"] == pytest.approx(share["capacities"])
    assert "--capacity-unit demand" in cli.json(f"solve TOWN --capacity {amount}")["warnings"][0]


def test_a_scenario_keeps_its_settings_and_plan_unless_a_flag_changes_them(cli):
    saved = cli.json("solve TOWN --servers 4 --method refined --seed 2 --keep a --out a.mecgeo")
    assert cli.json("solve a.mecgeo") == cli.json("solve a.mecgeo --servers 4") == saved
    changed = cli.json("solve a.mecgeo --servers 5 --out b.mecgeo")
    assert changed["settings"] == saved["settings"] | {"servers": 5}
    assert len(changed["sites"]) == 5
    assert cli.json("solve b.mecgeo --plan a") == saved


def test_new_demand_for_a_scenario_scores_its_kept_plans_again(cli):
    cli.text("solve TOWN --servers 4 --keep a --out a.mecgeo")
    cli.text("solve a.mecgeo --demand demand-by-hour.csv --periods hour --out b.mecgeo")
    before, after = (mecgeo.open_scenario(f"{name}.mecgeo").kept[0].plan for name in "ab")
    assert after.assignment.tolist() == before.assignment.tolist()
    assert after.cost != before.cost


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve missing.geojson", "missing.geojson"),
        ("solve missing.mecgeo", "missing.mecgeo"),
        ("solve .", "Cannot read"),
        ("solve example:rome", "milan625"),
        ("solve TOWN --servers 0", "servers"),
        ("solve TOWN --servers 99", "24"),
        ("solve TOWN --servers many", "--servers"),
        ("solve TOWN --capacity nan", "capacity"),
        ("solve TOWN --capacity-unit tonnes", "share or demand"),
        ("solve TOWN --epsilon -1", "epsilon"),
        ("solve TOWN --seed -1", "seed"),
        ("solve TOWN --method magic", "three-phase"),
        ("solve TOWN --objective best", "worst"),
        ("solve TOWN --gravity-decay -2", "decay"),
        ("solve TOWN --id-column nope", "Use --id-column with one of: id, name, users"),
        ("solve TOWN --fixed-site [/bold]", "[/bold]"),
        ("solve TOWN --fixed-site S02 --forbidden-site S02", "S02"),
        ("solve TOWN --pin C01", "CELL=SITE"),
        ("solve TOWN --pin C01=S01 --pin C01=S02", "two sites"),
        ("solve TOWN --site-capacity 0.1", "SITE=NUMBER"),
        ("solve TOWN --max-distance 0.001", "C0"),
        ("solve TOWN --plan a", "no kept plan"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(cli, line, words):
    assert words in cli.refusal(line)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--out plan.shp", ".geojson"),
        ("--out plan", ".geojson"),
        ("--out nowhere/plan.csv", "does not exist"),
        ("--out demand.csv/plan.csv", "does not exist"),
        ("--out folder.csv", "a folder"),
        (f"--out {'x' * 300}.csv", "too long"),
        ("--out ./demand.csv", "also an input"),
        ("--out a.csv --out a.csv", "two outputs"),
        ("--keep a --out a.csv", ".mecgeo"),
    ],
    ids=lambda value: value[:24],
)
def test_outputs_are_checked_before_anything_is_read(cli, flags, words):
    Path("folder.csv").mkdir()
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    assert words in cli.refusal(f"solve missing.geojson --demand demand.csv {flags}")
    assert {path: path.stat().st_mtime_ns for path in Path().iterdir()} == before


def test_names_stay_text_in_the_terminal(cli):
    rows = ["id,lon,lat", "[red]a[/],9.1,45.1", "b\x1b[2Jb,9.2,45.2", ":smile:,9.3,45.1"]
    Path("odd.csv").write_text("\n".join(rows))
    shown = cli.text("solve odd.csv --servers 3")
    assert all(name in shown for name in ("[red]a[/]", r"b\x1b[2Jb", ":smile:"))
