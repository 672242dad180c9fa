"""Random changes through Python, the command line and the dashboard give the same figures."""

import json
import random
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

import mecgeo
from mecgeo import MecgeoError, Scenario
from mecgeo.cli import main
from mecgeo.export.summary import summary
from tests.dashboard import sheets
from tests.dashboard.conftest import Dashboard

SHEET = sheets.sectors(12, 12_000, cell_ids=True)
COMPARED = ("sites", "loads", "capacities", "cost", "spread", "settings", "bill", "broken_rules")
COMPARED += ("failure_loads",)
PRICES = "site = 9000\ntransport = 0.5\nsizes = [[2000, 900], [6000, 2000]]\ndiscount_rate = 0.1"


class Change(NamedTuple):
    """One change, as each way in makes it."""

    command: str
    python: object
    dashboard: object


def setting(name, value, page, key, shown=None):
    flag = name.replace("_", "-")
    return Change(
        f"solve --{flag} {value}",
        lambda scenario: scenario.with_settings(**{name: value}),
        lambda board: board.go(page).set(key, value if shown is None else shown),
    )


def file(role, name, page="Data"):
    """In the dashboard, only a file of the same name replaces another."""
    return Change(
        f"solve --{role} {name}",
        lambda scenario: scenario.with_files(**{role: name}),
        lambda board: board.go(page).upload(f"upload-{role}", role, Path(name).read_bytes()),
    )


def switch(aim):
    return Change(
        f"solve --servers {aim}",
        lambda scenario: scenario.with_settings(servers=aim),
        lambda board: board.go("Plan").set(aim, True),
    )


def fix(site, scenario):
    sites = list(dict.fromkeys([*scenario.settings.rules.fixed_sites, site]))
    return Change(
        f"solve --fixed-site {site}",
        lambda each: each.with_settings(fixed_sites=sites),
        lambda board: board.go("Rules").set("fixed_sites", sites),
    )


def move(cell, server):
    def on_screen(board):
        board.state.map.cells = (cell,)
        board.go("Plan").app.main.selectbox[0].set_value(server)
        board.click("Move")

    return Change(f"move --cell {cell} --to {server}", lambda s: s.move(cell, server), on_screen)


def column(option, name):
    return Change(
        f"solve --{option.replace('_', '-')} {name}",
        lambda scenario: scenario.with_files(**{option: name}),
        lambda board: board.go("Data").press(f"offer-{option}-{name}"),
    )


def today():
    return Change(
        "score --assignment TAC",
        lambda scenario: scenario.with_today("TAC").score_today(),
        lambda board: (
            board.go("Today's plan").set("baseline-column", "TAC").click("Make it the current plan")
        ),
    )


def changes(draw, scenario):
    settings, ids = scenario.settings, scenario.network.sites.ids
    in_unit = 1000.0 if scenario.network.demand.unit == "Mbit/s" else 1.0
    crowded = scenario.servers.nlargest(1, "cells")["server_id"].item()
    cell = scenario.cells.set_index("server_id")["cell_id"][crowded].iloc[0]
    headroom = draw.choice([0.0, 0.1, 0.25])
    found = [
        setting("capacity", draw.choice([5, 7, 14]) * in_unit, "Plan", "exact-capacity"),
        setting("headroom", headroom, "Rules", "headroom", 100 * headroom),
        setting("max_distance", draw.choice([2.0, 12.0, 20.0]), "Rules", "max-distance"),
        setting("servers", draw.randint(1, 6), "Plan", "servers"),
        setting("seed", draw.randint(1, 9), "Plan", "seed"),
        file("workload", draw.choice(["mbit.csv", "gbit.csv"])),
        file("handovers", "handovers.csv"),
        fix(draw.choice(ids), scenario),
        switch("fewest"),
        today(),
    ]
    found += (
        [switch("cheapest")] * 3 if settings.prices else [file("prices", "p.toml", "Money")] * 3
    )
    found += [move(cell, draw.choice(list(scenario.servers["server_id"])))] * 2
    if settings.servers != "cheapest":
        found += [setting("method", draw.choice(["k-median", "refined"]), "Plan", "method")]
    return found


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sheet.csv").write_bytes(sheets.csv(SHEET))
    for name, unit, factor in (("mbit", "Mbit/s", 1.1), ("gbit", "Gbit/s", 0.0009)):
        traffic = {f"Traffic ({unit})": (factor * SHEET[sheets.TRAFFIC]).round(4)}
        SHEET[["Site ID", "Sector"]].assign(**traffic).to_csv(f"{name}.csv", index=False)
    Path("handovers.csv").write_bytes(sheets.handovers(Scenario.read("sheet.csv").network))
    Path("p.toml").write_text(PRICES)


@pytest.fixture
def command(capsys):
    def run(line, source="last.mecgeo"):
        name, *flags = shlex.split(line)
        with pytest.raises(SystemExit) as end:
            main([name, source, *flags, "--json"])
        printed = capsys.readouterr()
        return json.loads(printed.out) if end.value.code == 0 else None

    return run


def figures(about):
    """Rules are sets, whose order says nothing."""
    about = json.loads(json.dumps(summary(about))) if isinstance(about, Scenario) else about
    rules = about["settings"]["rules"]
    rules |= {name: sorted(value) for name, value in rules.items() if isinstance(value, list)}
    return {name: about.get(name) for name in COMPARED}


def reloaded(board):
    """What a reload of the page makes of its saved work."""
    again = Dashboard()
    again.app.query_params["work"] = board.app.session_state["tab"].key
    return again.run()


@pytest.mark.parametrize("seed", range(6))
def test_every_way_in_gives_the_same_figures(command, seed):
    """Odd seeds go on from the dashboard's starting values, and even ones choose their own."""
    draw, board = random.Random(seed), Dashboard().go("Data").set("method", "three-phase")
    board.upload("upload-cells", "sheet.csv", Path("sheet.csv").read_bytes())
    board.state.change(effort=0.05)
    if seed % 2:
        mecgeo.write(board.go("Plan").state.scenario, "last.mecgeo")
        scenario = Scenario.read("last.mecgeo")
    else:
        board.set("servers", 3).set("exact-capacity", 6000.0)
        flags = f"--workload-column '{sheets.TRAFFIC}' --servers 3 --capacity 6000 --effort 0.05"
        command(f"solve {flags} --out last.mecgeo", "sheet.csv")
        scenario = Scenario.read("sheet.csv", workload_column=sheets.TRAFFIC)
        scenario = scenario.with_settings(servers=3, capacity=6000.0, effort=0.05).solve()
    done = []
    for _ in range(12):
        change = draw.choice(changes(draw, scenario))
        done.append(change.command)
        printed, steps = command(f"{change.command} --out next.mecgeo"), board.state.at
        change.dashboard(board)
        try:
            scenario = change.python(scenario).solve()
        except MecgeoError:
            assert printed is None, done
            if board.go("Plan").state.at > steps:
                assert board.state.scenario.plan is None, done
                board.click("Undo")
            continue
        Path("next.mecgeo").replace("last.mecgeo")
        board = reloaded(board) if draw.random() < 0.3 else board
        expected = figures(scenario)
        assert figures(printed) == expected, done
        assert figures(board.go("Plan").state.scenario) == expected, done
        assert figures(mecgeo.open_scenario("last.mecgeo")) == expected, done

    priced = file("prices", "p.toml", "Money")
    total = priced.python(scenario).roll_out(0.02).results.roll_out.total
    printed = command("roll-out --prices p.toml --growth 2% --out years.mecgeo")
    priced.dashboard(board)
    board.app.session_state["money-tab"] = "Roll-out"
    board.run().app.session_state["money-tab"] = "Roll-out"
    board.set("growth", 2.0).app.session_state["money-tab"] = "Roll-out"
    on_screen = reloaded(board.click("Plan the roll-out")).state.scenario.results.roll_out
    saved = mecgeo.open_scenario("years.mecgeo").results.roll_out
    assert total == printed["roll_out"]["total"] == on_screen.total == saved.total, done


def test_every_way_in_gives_the_same_backups_and_the_same_price_of_them(command):
    limits, owned = [9 if row < 6 else None for row in SHEET.index], 4000 * (SHEET.index == 0)
    Path("sheet.csv").write_bytes(sheets.csv(SHEET.assign(max_km=limits, installed=owned)))
    board = Dashboard().go("Data").set("method", "three-phase")
    board.upload("upload-cells", "sheet.csv", Path("sheet.csv").read_bytes())
    board.state.change(effort=0.05, servers=4, capacity=9000.0)
    flags = f"--workload-column '{sheets.TRAFFIC}' --servers 4 --capacity 9000 --effort 0.05"
    command(f"solve {flags} --out last.mecgeo", "sheet.csv")
    scenario = Scenario.read("sheet.csv", workload_column=sheets.TRAFFIC)
    scenario = scenario.with_settings(servers=4, capacity=9000.0, effort=0.05)

    def to_its_backup():
        cells = scenario.cells
        crowded = cells[cells["server_id"] == cells["server_id"].mode()[0]]
        return move(crowded["cell_id"].iloc[0], crowded["backup_id"].iloc[0])

    for step in (
        file("prices", "p.toml", "Money"),
        setting("survive", "server", "Rules", "survive", True),
        column("max_distance_column", "max_km"),
        column("installed_column", "installed"),
        setting("backup_distance", 25.0, "Rules", "backup-distance"),
        to_its_backup,
        switch("fewest"),
        file("workload", "gbit.csv"),
        switch("cheapest"),
        today(),
    ):
        change = step if isinstance(step, Change) else step()
        printed = command(f"{change.command} --out next.mecgeo")
        Path("next.mecgeo").replace("last.mecgeo")
        change.dashboard(board)
        board = reloaded(board.go("Plan")).go("Plan")
        scenario = change.python(scenario).solve()
        if scenario.verdict and scenario.verdict.survives:
            scenario = scenario.resilience()
        assert figures(printed) == figures(scenario), change.command
        for other in (scenario, board.state.scenario, mecgeo.open_scenario("last.mecgeo")):
            assert figures(other) == figures(scenario), change.command
            assert summary(other).get("resilience") == printed.get("resilience"), change.command
            assert other.cells.equals(scenario.cells), change.command
    assert scenario.results.resilience.added_cost > 0
