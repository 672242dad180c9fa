"""Plans that survive a failure, on the command line."""

from pathlib import Path

import pandas as pd
import pytest

from tests import board
from tests.backed_up import FAILURE_LOADS, FILES, FLAGS, unsolved


@pytest.fixture
def cli(cli):
    for name, data in FILES.items():
        Path(name).write_bytes(data)
    return cli


def test_score_tests_the_backups_in_the_file_or_finds_some(cli):
    given = cli.json(f"score {FLAGS} --assignment plan.csv")
    assert (given["failure_loads"], given["resilience"]["survives"]) == (FAILURE_LOADS, True)
    pd.read_csv("plan.csv").drop(columns="backup_id").to_csv("servers.csv", index=False)
    found = cli.json(f"score {FLAGS} --assignment servers.csv")
    assert found["resilience"]["survives"]
    assert found["bill"]["total"] <= given["bill"]["total"]


def test_the_text_has_the_verdict_the_worst_failures_and_what_is_installed(cli):
    text = " ".join(cli.text(f"score {FLAGS} --assignment plan.csv").split())
    assert "3 sites for 6 cells" in text
    assert "A 30 Mbit/s 60 Mbit/s 50 Mbit/s 1 × Size 60 54.5%" in text
    assert "This plan survives the loss of any one site" in text
    assert "Backups add 30.00 a year" in text


@pytest.mark.parametrize("aim", ["fewest", "cheapest"])
def test_what_resilience_adds_is_the_difference_of_two_plans(cli, aim):
    flags = f"{FLAGS} --servers {aim} --effort 0.05"
    safe, plain = cli.json(f"solve {flags}"), cli.json(f"solve {flags} --survive none")
    adds = safe["resilience"]["adds"]
    assert (safe["servers"], plain["servers"], adds["sites"]) == (3, 2, 1)
    assert adds["yearly_cost"] == safe["bill"]["total"] - plain["bill"]["total"]
    in_python = unsolved().with_settings(servers=aim).solve().resilience()
    assert in_python.results.resilience.figures() == adds


def test_a_study_resumes_only_with_the_same_limits_and_hardware(cli):
    study = f"study {FLAGS.replace('--prices prices.toml', '')} --servers 2,3 --out runs.csv"
    runs = cli.json(study)["runs"]
    assert [bool(run["error"]) for run in runs] == [True, False]
    assert cli.json(study)["runs"] == runs
    for option in ("max-distance", "installed"):
        assert "--restart" in cli.refusal(study, f"--{option}-column", "(none)")


def test_a_backup_distance_alone_is_said_to_do_nothing(cli):
    found = cli.json("solve TOWN --servers 4 --backup-distance 3")
    assert "--backup-distance had no effect, as it needs --survive." in found["warnings"]


@pytest.mark.slow
def test_the_boards_case_survives_at_the_best_known_price(cli, public_data, tmp_path, monkeypatch):
    monkeypatch.chdir(public_data / "board")
    found = cli.json(
        "solve sectors.csv --workload counters.csv --candidates exchanges.csv --links links.csv "
        "--latency --headroom 0.2 --max-distance-column max_latency_ms --installed-column "
        "hardware_today --prices prices.toml --servers cheapest --survive server "
        "--backup-distance 0.6 --out",
        tmp_path / "design.csv",
    )
    total = board.checked_bill(public_data / "board", tmp_path / "design.csv")
    assert found["bill"]["total"] == pytest.approx(total, abs=0.01)
    assert total <= 1.005 * board.REFERENCE
    assert found["resilience"]["survives"]
