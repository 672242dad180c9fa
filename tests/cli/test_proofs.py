import json
import subprocess
import sys
from pathlib import Path

from mecgeo.solver import Bounds
from mecgeo.threads import time_is_up


def test_json_bounds_all_plans_and_the_rivals_of_this_one(cli):
    plan = cli.json("solve TOWN --servers 4 --capacity 0.25 --bounds")
    bounds, rivals = plan["bounds"], plan["bounds"]["for_this_plan"]
    assert plan["cost_floor"] <= bounds["cost"] < rivals["cost"] <= plan["cost"]
    assert 0 < bounds["spread"] <= plan["spread"] <= rivals["max_spread"] == plan["spread_limit"]
    assert "at this distance" in bounds["text"] and not bounds["stopped"]


def test_ctrl_c_prints_and_writes_the_bound_so_far(cli, ctrl_c, monkeypatch):
    def interrupted(network, settings, plan, progress, on_bound, on_better):
        on_bound(Bounds(plan.cost - 0.0255, 0.0))
        ctrl_c()
        assert time_is_up()

    monkeypatch.setattr("mecgeo.scenario.scenario.prove_plan", interrupted)
    result = cli("solve TOWN --servers 4 --capacity 0.25 --bounds --json --out report.html")
    assert result.status == 130 and "Stopped" in result.err
    assert "at most 2.6 points" in json.loads(result.out)["bounds"]["text"]
    assert "at most 2.6 points" in Path("report.html").read_text("utf-8")


def test_ctrl_c_does_not_wait_for_a_program_that_never_ends():
    script = """
import threading, highspy, mecgeo.cli, mecgeo.cli.plans
from mecgeo.solver.programs import highs
from mecgeo.solver.programs.program import Program
from mecgeo.threads import time_is_up

def solve(*arguments, **options):
    calls = []
    def press(done):
        calls.append(done)
        if len(calls) > 1:
            print("The bounds so far.")
            raise KeyboardInterrupt
    highs.minimise(Program(), {}, highs.Limits(), press)

highs._load = lambda *arguments: None
highspy.Highs.run = lambda self: threading.Event().wait()
mecgeo.cli.plans.solve = solve
mecgeo.cli.main()
"""
    command = [sys.executable, "-c", script, "solve", "milan"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (ended.returncode, ended.stdout) == (130, "The bounds so far.\n"), ended.stderr


def test_a_better_plan_that_turns_up_is_offered_and_can_be_taken(cli):
    ids = "abcde"
    cells = "".join(f"{cell},9.0{3 * n % 7},45.0{n}\n" for n, cell in enumerate(ids))
    flows = "".join(f"{a},{b},{1 + ord(a) * ord(b) % 11}\n" for a in ids for b in ids)
    Path("few.csv").write_text(f"id,lon,lat\n{cells}")
    Path("flows.csv").write_text(f"origin,destination,amount\n{flows}")
    line = "solve few.csv --demand flows.csv --servers 3 --capacity 0.4 --method random"
    assert "Add --use-better" in " ".join(cli.text(f"{line} --bounds").split())
    offered, taken = cli.json(f"{line} --bounds"), cli.json(f"{line} --use-better")
    assert taken["cost"] == offered["bounds"]["better"]["cost"] < offered["cost"]
    assert "proven optimal" in taken["bounds"]["text"]
