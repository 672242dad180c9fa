from pathlib import Path

import pandas as pd
import pytest

import mecgeo


@pytest.fixture
def saved(cli):
    return cli.json("solve TOWN --servers 4 --keep four --out plan.mecgeo")


def test_score_and_improve_todays_assignment(cli):
    today = cli.json("score TOWN --assignment assignment.csv --out today.mecgeo")
    better = cli.json("improve today.mecgeo --max-moves 5 --moves moves.csv --out better.mecgeo")
    moves = pd.read_csv("moves.csv", index_col="cell_id")
    assert better["cost"] < better["before"]["cost"] == today["cost"]
    assert 0 < len(moves) == better["moved"] <= 5
    given = pd.read_csv("assignment.csv", index_col="cell_id")["server_id"]
    assert moves["from_server_id"].tolist() == given[moves.index].tolist()
    assert mecgeo.open_scenario("better.mecgeo").max_moves == 5
    assert cli.json("score better.mecgeo")["cost"] == today["cost"]


@pytest.mark.parametrize("extension", ["geojson", "xlsx", "mecgeo"])
def test_an_export_scores_as_it_was_printed(cli, extension):
    solved = cli.json(f"solve TOWN --servers 4 --out plan.{extension}")
    scored = cli.json(f"score TOWN --assignment plan.{extension}")
    assert (scored["cost"], scored["spread"]) == (solved["cost"], solved["spread"])


def test_move_cells_by_hand_and_pinned(cli, saved):
    home = cli.json("inspect plan.mecgeo --cell C05")["figures"]["server_id"]
    other = next(site for site in saved["sites"] if site != home)
    moved = cli.json(f"move plan.mecgeo --cell C05 --to {other} --out moved.mecgeo")
    assert (moved["moved"], moved["before"]["cost"]) == (1, saved["cost"])
    assert cli.json("solve moved.mecgeo")["spread"] == moved["spread"] != saved["spread"]
    pinned = cli.json(f"move plan.mecgeo --cell C05 --to {other} --re-solve --out pinned.mecgeo")
    assert pinned["settings"]["rules"]["pinned"] == [["C05", other]]
    assert cli.json("inspect pinned.mecgeo --cell C05")["figures"]["server_id"] == other


def test_inspect_a_server(cli, saved):
    report = cli.json("inspect plan.mecgeo --server", saved["sites"][0])
    assert report["figures"]["load"] == saved["loads"][0]
    assert {row["server_id"] for row in report["partners"]} == set(saved["sites"][1:])
    assert "Busiest cells" in cli.text("inspect plan.mecgeo --server", saved["sites"][0])


def test_compare_named_plans(cli, saved):
    six = cli.json("solve plan.mecgeo --servers 6 --keep six --out both.mecgeo")
    result = cli.json("compare both.mecgeo four six --moves moves.xlsx")
    assert (result["first"]["cost"], result["second"]["cost"]) == (saved["cost"], six["cost"])
    assert result["moved"] == len(pd.read_excel("moves.xlsx", engine="calamine")) > 0
    assert [row["plan"] for row in cli.json("compare both.mecgeo")["kept"]] == ["four", "six"]
    assert f"{six['cost']:.1%}" in cli.text("compare both.mecgeo four")
    assert "It keeps four, six" in cli.refusal("compare both.mecgeo five")


def test_failure_names_the_worst_server_and_writes_backups(cli, saved):
    result = cli.json("failure plan.mecgeo --backups backups.csv --out lost.html --title Outages")
    assert "<title>Outages" in Path("lost.html").read_text("utf-8")
    assert result["worst"] == max(result["failures"], key=lambda row: row["cost"])["server_id"]
    backups = pd.read_csv("backups.csv")
    assert len(backups) == 80 and (backups["server_id"] != backups["backup_server_id"]).all()
    assert set(backups["backup_server_id"]) <= set(saved["sites"])


def test_size_finds_the_fewest_servers(cli):
    result = cli.json("size TOWN --servers 1..6 --target 0.65 --out runs.csv --out small.mecgeo")
    runs = pd.read_csv("runs.csv")
    fewest = runs["servers"][runs["cost"] <= 0.65].min()
    assert result["answers"][0]["servers"] == fewest > 1
    scenario = mecgeo.open_scenario("small.mecgeo")
    assert (len(scenario.plan.sites), scenario.backhaul_target) == (fewest, 0.65)


def test_frontier_plans_can_be_picked_up(cli):
    plans = cli.json("frontier TOWN --servers 4 --out all.mecgeo")["plans"]
    costs = [row["cost"] for row in plans]
    assert costs == sorted(costs, reverse=True) and len(costs) > 2
    assert [cli.json("solve all.mecgeo")["cost"]] == [row["cost"] for row in plans if row["knee"]]
    assert cli.json("solve all.mecgeo --plan", plans[-1]["plan"])["cost"] == costs[-1]


def test_study_writes_a_row_for_each_run_and_resumes(cli):
    line = "study TOWN --servers 3,4 --capacity 0.1,0.2 --epsilon 0.1,inf --seeds 2"
    cli.text(f"{line} --out runs.csv")
    first, runs = Path("runs.csv").read_bytes(), pd.read_csv("runs.csv")
    assert len(runs.drop_duplicates(["servers", "capacity", "epsilon", "seed"])) == len(runs) == 16
    alone = cli.json("solve TOWN --servers 4 --capacity 0.2 --epsilon inf --seed 1")
    assert runs["cost"].iloc[-1] == pytest.approx(alone["cost"], abs=1e-12)
    assert len(cli.json(f"{line} --out runs.csv")["runs"]) == 16
    assert Path("runs.csv").read_bytes() == first
    assert "--restart" in cli.refusal(f"{line} --out runs.csv --kappa 0.5")
    cli.text(f"{line} --out runs.xlsx")
    assert pd.read_excel("runs.xlsx", engine="calamine")["cost"].tolist() == pytest.approx(
        runs["cost"].tolist()
    )
    assert not list(Path().glob("*partial*"))


def test_reduce_milan_gives_a_table_that_solves(cli):
    rows = [(1, 2, 0.5), (2, 1, 0.25), (1, 10000, 2.0), (5000, 1, 1.0)]
    lines = [f"1383552000000\t{a}\t{b}\t{strength}" for a, b, strength in rows]
    Path("MItoMI-2013-11-04.txt").write_text("\n".join([*lines * 50, "broken"]) + "\n")
    result = cli.json("reduce-milan MItoMI-2013-11-04.txt --out milan.csv")
    assert (result["kept"], result["corrupt"]) == (200, 1)
    solved = cli.json("solve --demand milan.csv", result["cells_source"])
    assert (solved["demand"]["source"], solved["demand"]["total"]) == ("given", 187.5)


def test_the_scheduler_flag_gives_the_same_results(cli):
    distributed = pytest.importorskip("distributed")
    for day in (4, 5):
        Path(f"MItoMI-{day}.txt").write_text(f"1383552000000\t1\t{day}00\t0.25\n" * 20)
    lines = ("reduce-milan MItoMI-4.txt MItoMI-5.txt", "study TOWN --servers 3,4")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        for line in lines:
            cli.text(f"{line} --out here.csv")
            cli.text(f"{line} --out there.csv --scheduler {cluster.scheduler_address}")
            here, there = (
                pd.read_csv(name).drop(columns="seconds", errors="ignore")
                for name in ("here.csv", "there.csv")
            )
            assert len(here) == 2 and here.equals(there)
            for name in ("here.csv", "there.csv"):
                Path(name).unlink()


def test_templates_replace_nothing(cli):
    Path("demand.csv").write_text("mine")
    assert "demand.csv" in cli.refusal("templates")
    assert Path("demand.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("score TOWN", "--assignment"),
        ("improve TOWN --assignment assignment.csv --moves assignment.csv", "also an input"),
        ("inspect TOWN", "either"),
        ("inspect TOWN --cell nope", "nope"),
        ("move TOWN --cell C01 --to nope", "nope"),
        ("compare sites.geojson", "not a scenario"),
        ("failure TOWN --backups b.png", ".xlsx"),
        ("size TOWN --servers 9..2", "9..2"),
        ("size TOWN --servers 2,3 --max-distance 0.001", "No run gave a plan"),
        ("study TOWN --capacity 0.1;0.2 --out r.csv", "0.1;0.2"),
        ("study TOWN --method magic --out r.csv", "magic"),
        ("reduce-milan demand.csv --days someday --out r.csv", "someday"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(cli, line, words):
    assert words in cli.refusal(line)


def test_a_sheet_of_todays_assignment_can_be_named(cli):
    today = pd.read_csv("assignment.csv")
    with pd.ExcelWriter("today.xlsx") as book:
        today.assign(**{today.columns[1]: "S01"}).to_excel(book, sheet_name="May", index=False)
        today.to_excel(book, sheet_name="June", index=False)
    line = "score TOWN --assignment today.xlsx"
    assert "--assignment-layer with one of: May, June" in cli.refusal(line)
    assert cli.json(line, "--assignment-layer", "June")["servers"] == today.iloc[:, 1].nunique() > 1


@pytest.mark.parametrize(
    "question", ["failure", "inspect --server S01", "move --cell C01 --to S01"]
)
@pytest.mark.parametrize(
    "change", ["--demand demand-by-hour.csv --periods hour", "--max-distance 4.5"]
)
def test_a_what_if_says_when_it_solves_again_and_can_keep_the_plan(cli, saved, question, change):
    command, _, flags = question.partition(" ")
    cli.text("move plan.mecgeo --cell C05,C06,C07 --to S01 --out edited.mecgeo")
    line = f"{command} edited.mecgeo {flags}"
    same, kept = cli.json(line), cli.json(f"{line} {change} --keep-assignment")
    assert "solved again" not in " ".join(same["warnings"] + kept["warnings"])
    assert "Add --keep-assignment" in cli(f"{line} {change}").err

    def cells(result):
        rows = result.get("failures", [result.get("figures", {})])
        return [row.get("cells") for row in rows], result.get("sites"), result.get("moved")

    assert cells(kept) == cells(same)
    assert any("further than" in each for each in kept["warnings"]) == ("distance" in change)


def test_only_a_saved_plan_can_be_kept(cli, saved):
    assert ".mecgeo" in cli.refusal("failure TOWN --keep-assignment")
    assert "leave out --servers" in cli.refusal("failure plan.mecgeo --servers 3 --keep-assignment")


def test_results_are_saved_and_a_stale_one_is_pointed_out(cli, saved):
    Path("p.toml").write_text("site = 100\ntransport = 0.1")
    cli.text("failure plan.mecgeo --prices p.toml --out failed.mecgeo")
    asked = "--growth 30% --years 2 --effort 0.05"
    total = cli.json(f"roll-out failed.mecgeo {asked} --out years.mecgeo")["roll_out"]["total"]
    results = mecgeo.open_scenario("years.mecgeo").results
    assert results.roll_out.total == total and len(results.failures.table) == 4
    assert cli.json("roll-out years.mecgeo --out years.html")["roll_out"]["total"] == total
    assert f"{total:,.2f}" in Path("years.html").read_text("utf-8")
    said = cli("solve years.mecgeo --max-distance 9 --out later.mecgeo").err
    assert "Roll-out. Out of date: “Maximum distance”" in said
    again = cli.json("roll-out later.mecgeo")["roll_out"]
    assert len(again["years"]) == 2 and "grows by 30%" in again["notes"][0]
    assert "--growth" in cli.refusal("roll-out failed.mecgeo")
