import math
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mecgeo import read_files
from mecgeo.analysis.planning import make_plan
from mecgeo.model import MecgeoError
from mecgeo.network.settings import Rules, Settings
from mecgeo.readers import read_study
from mecgeo.studies import study
from mecgeo.studies.combinations import Combinations
from mecgeo.studies.study import run_study, sweep
from mecgeo.studies.workers import Workers

COMBINATIONS = Combinations(servers=(2, 3), capacity=(0.1, 0.3), epsilon=(0.1, math.inf))


@pytest.fixture
def cores(monkeypatch):
    def pretend(count):
        for module in ("mecgeo.threads", "mecgeo.studies.workers"):
            monkeypatch.setattr(f"{module}.cores", lambda: count)

    return pretend


@pytest.fixture
def solved(monkeypatch):
    """The settings of each run that is really solved."""
    calls, real = [], study.solve_with

    def counting(problem, settings, **options):
        calls.append(settings)
        return real(problem, settings, **options)

    monkeypatch.setattr(study, "solve_with", counting)
    return calls


def test_a_sweep_gives_the_plans_that_single_runs_give(milan):
    settings = Settings(rules=Rules(site_capacities=((milan.sites.ids[20], 0.2),)))
    runs = sweep(
        milan, settings, Combinations(capacity=(0.04, 0.08), method=("random", "three-phase"))
    )
    assert [run.settings.capacity for run in runs] == [0.04, 0.04, 0.08, 0.08]
    for run in runs:
        assert run.settings.rules == settings.rules
        np.testing.assert_array_equal(
            run.plan.assignment, make_plan(milan, run.settings).assignment
        )


def test_threads_do_not_change_results_and_progress_stays_on_the_callers(milan, cores):
    combinations, heard = Combinations(servers=(5, 8), seed=(0, 1)), []
    cores(1)
    one = run_study(milan, Settings(), combinations)
    cores(4)
    four = run_study(
        milan,
        Settings(),
        combinations,
        progress=lambda _, share: heard.append((threading.current_thread(), share)),
    )
    pd.testing.assert_frame_equal(one.drop(columns="seconds"), four.drop(columns="seconds"))
    assert {thread for thread, _ in heard} == {threading.current_thread()}
    assert heard[-1][1] == 1
    assert set(one["demand"]) == {"modelled"}


def test_a_run_without_a_plan_gets_a_row_with_the_reason(street, tmp_path, solved):
    settings, combinations = (
        Settings(rules=Rules(fixed_sites=("A", "B"))),
        Combinations(servers=(1, 2)),
    )
    first, again = (
        run_study(street, settings, combinations, out=tmp_path / "out.csv") for _ in range(2)
    )
    assert first["cost"].isna().tolist() == [True, False]
    assert first["error"].str.startswith("No plan").tolist() == [True, False]
    pd.testing.assert_frame_equal(first, again)
    assert len(solved) == 2


@pytest.mark.parametrize(
    ("combinations", "message"),
    [
        (Combinations(servers=(2, 7)), "6 servers or fewer"),
        (Combinations(servers=(2, 0)), "servers must be"),
        (Combinations(epsilon=(0.1, -1)), "epsilon must be"),
        (Combinations(capacity=(0.1, math.nan)), "capacity must be"),
        (Combinations(method=("random", "best")), "no method 'best'"),
        (Combinations(seed=range(10**9)), "at most 100,000"),
    ],
)
def test_bad_combinations_are_refused_before_any_run(street, solved, combinations, message):
    with pytest.raises(MecgeoError, match=message):
        run_study(street, Settings(2), combinations)
    assert not solved


def test_a_file_cut_off_in_a_row_resumes_with_only_the_rest(street, tmp_path, solved):
    out = tmp_path / "out.csv"
    whole = run_study(street, Settings(), COMBINATIONS, out=out)
    lines = out.read_text().splitlines(keepends=True)
    out.write_text("".join([lines[0], lines[5], lines[2], lines[3][:-4]]))
    solved.clear()
    resumed = run_study(street, Settings(), COMBINATIONS, out=out)
    assert len(solved) == 6
    pd.testing.assert_frame_equal(whole.drop(columns="seconds"), resumed.drop(columns="seconds"))
    assert pd.read_csv(out)["cost"].tolist() == pytest.approx(whole["cost"].tolist())
    assert list(tmp_path.iterdir()) == [out]


def test_other_values_add_their_runs_and_lose_none(street, tmp_path, solved):
    out = tmp_path / "out.csv"
    run_study(street, Settings(), Combinations(servers=(2, 3)), out=out)
    run_study(street, Settings(), Combinations(servers=(3, 4, 4)), out=out)
    assert sorted(run.servers for run in solved) == [2, 3, 4]
    assert pd.read_csv(out)["servers"].tolist() == [3, 4, 2]


@pytest.mark.slow
def test_a_killed_study_repeats_no_finished_run(milan, milan_plan, tmp_path, solved):
    out = tmp_path / "out.csv"
    code = (
        "import sys; from mecgeo.studies.study import *; from mecgeo.readers.examples import *\n"
        "import mecgeo.threads; mecgeo.threads.cores = lambda: 1\n"
        "run_study(load_example('milan625'), Settings(), Combinations(seed=range(30)),"
        " out=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", code, out]) as process:
        while process.poll() is None and not (out.exists() and out.read_text().count("\n") > 3):
            time.sleep(0.01)
        process.kill()
    finished = set(pd.read_csv(out)["seed"])
    assert 3 <= len(finished) < 30
    run_study(milan, Settings(), Combinations(seed=range(30)), out=out)
    assert sorted(run.seed for run in solved) == sorted(set(range(30)) - finished)
    assert pd.read_csv(out)["seed"].tolist() == list(range(30))


@pytest.mark.parametrize("change", ["demand", "distance", "kappa", "rules", "capacities", "unit"])
def test_changed_inputs_are_refused_and_the_file_is_kept(street, tmp_path, change):
    out, matrix = tmp_path / "out.csv", street.demand.matrix.power(2)
    run_study(street, Settings(), COMBINATIONS, out=out)
    before = out.read_bytes()
    inputs = {
        "demand": (replace(street, demand=replace(street.demand, matrix=matrix)), Settings()),
        "distance": (replace(street, distance_table=street.distance**2), Settings()),
        "kappa": (street, Settings(kappa=0.1)),
        "rules": (street, Settings(rules=Rules(contiguous=True))),
        "capacities": (street, Settings(rules=Rules(site_capacities=(("A", 1),)))),
        "unit": (street, Settings(capacity_unit="demand")),
    }[change]
    with pytest.raises(MecgeoError, match="inputs have changed"):
        run_study(*inputs, COMBINATIONS, out=out)
    assert out.read_bytes() == before
    table = run_study(*inputs, COMBINATIONS, out=out, restart=True)
    assert pd.read_csv(out)["inputs"].tolist() == table["inputs"].tolist()


@pytest.mark.parametrize(
    ("name", "message"),
    [("notes.csv", "not a study's table"), ("no/out.csv", "does not exist"), (".", "a folder")],
)
def test_a_place_that_cannot_take_the_table_is_refused(street, tmp_path, solved, name, message):
    (tmp_path / "notes.csv").write_bytes(b"mine\xff\n")
    with pytest.raises(MecgeoError, match=message):
        run_study(street, Settings(), COMBINATIONS, out=tmp_path / name)
    assert (tmp_path / "notes.csv").read_bytes() == b"mine\xff\n"
    assert not solved


def test_raising_from_progress_stops_running_and_waiting_tasks(cores):
    cores(2)
    started = []

    def endless(_shared, item, check):
        started.append(item)
        while True:
            check("", 0)
            time.sleep(0.001)

    def stop():
        raise KeyboardInterrupt

    with Workers() as workers, pytest.raises(KeyboardInterrupt):
        list(workers.completed(endless, list(range(50)), waiting=stop))
    assert sorted(started) == [0, 1]


def test_map_keeps_the_order_of_its_items(cores):
    cores(3)
    with Workers() as workers:
        waits = [0.05, 0.0, 0.02]
        assert list(workers.map(lambda wait: time.sleep(wait) or wait, waits)) == waits


@pytest.mark.parametrize("name", ["plain", "ruled"])
def test_a_table_that_the_first_release_began_is_resumed(street, tmp_path, solved, name):
    rules = Rules(("A",), ("B",), (("D", 30.0),), (("f", "F"),), 4.0, True)
    ruled = Settings(10, 20.0, "demand", kappa=0.01, max_spread=9.0, effort=2.0, rules=rules)
    begun, out = Path(__file__).with_name(f"version-1-{name}.csv").read_text(), tmp_path / "out.csv"
    out.write_text(begun)
    run_study(
        street, ruled if name == "ruled" else Settings(), Combinations(servers=(2, 3, 4)), out=out
    )
    assert [run.servers for run in solved] == [4]
    assert out.read_text().startswith(begun)


def test_a_table_that_was_begun_under_a_rule_on_failures_is_resumed(street, tmp_path, solved):
    rules = Rules(max_distance=4.0, survive="server", backup_distance=5.0)
    begun, out = Path(__file__).with_name("version-3.csv").read_text(), tmp_path / "out.csv"
    out.write_text(begun)
    run_study(street, Settings(rules=rules), Combinations(servers=(2, 3, 4)), out=out)
    assert [run.servers for run in solved] == [4]
    assert out.read_text().startswith(begun)


def test_a_table_begun_when_each_sector_was_a_site_goes_on_with_those_sites(tmp_path, solved):
    # Demand and distances are given, so that no processor's rounding is in the saved fingerprint.
    mast = {f"M{m}-{s}": m for s in (1, 2) for m in range(5)}
    ids = list(mast)
    cells = pd.DataFrame({"id": ids, "lon": [9 + m / 10 for m in mast.values()], "lat": 45})
    pairs = pd.DataFrame({"from": ids[:-1], "to": ids[1:], "demand": [1, 2, 3, 4, 5, 6, 7, 2, 2]})
    apart = [(cell, site, 8 * abs(mast[cell] - mast[site])) for cell in ids for site in ids]
    distances = pd.DataFrame(apart, columns=["cell", "site", "distance"])
    network, _ = read_files(cells, demand=pairs, distances=distances)
    settings, more = Settings(capacity=0.3, method="k-median"), Combinations(servers=(2, 3, 4))
    begun, out = Path(__file__).with_name("version-1-sectors.csv").read_text(), tmp_path / "out.csv"
    out.write_text(begun)
    with pytest.raises(MecgeoError, match=r"--restart.*each sector was a candidate site"):
        run_study(network, replace(settings, kappa=0.5), more, out=out)
    assert out.read_text() == begun

    warnings = []
    run_study(network, settings, more, out=out, warn=warnings.append)
    assert [run.servers for run in solved] == [4] and "those sites" in warnings[0]
    assert out.read_text().startswith(begun) and read_study(out)["inputs"].nunique() == 1


def test_a_table_resumes_where_only_the_last_bits_differ(street, tmp_path, solved):
    table = np.sqrt(np.arange(1.0, 37.0)).reshape(6, 6)
    out, settings = tmp_path / "out.csv", Settings(capacity=0.3, method="k-median")

    def go_on(distances, servers):
        network = replace(street, distance_table=distances)
        run_study(network, settings, Combinations(servers=servers), out=out)

    go_on(table, (2,))
    go_on(np.nextafter(table, np.inf), (2, 3))
    go_on(np.nextafter(table, 0), (2, 3, 4))
    assert [run.servers for run in solved] == [2, 3, 4]
    assert read_study(out)["inputs"].nunique() == 1

    one_longer, no_route = table.copy(), table.copy()
    one_longer[2, 3] += 1e-6
    no_route[2, 3] = np.inf
    for other in (one_longer, no_route, table[[1, 0, 2, 3, 4, 5]], table.T, table * 1_000):
        with pytest.raises(MecgeoError, match="the inputs have changed"):
            go_on(other, (2, 3, 4))
