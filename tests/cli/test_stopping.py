import itertools
import json
from pathlib import Path

from mecgeo import threads
from mecgeo.analysis.result import STOPPED
from mecgeo.cli import console

REFINED = "solve TOWN --servers 4 --method refined --effort 0.1"


def press_at(monkeypatch, words, *presses):
    left = list(presses)

    def line(self, step, done):
        while words in step and left:
            left.pop()()

    monkeypatch.setattr(console._Lines, "__call__", line)


def test_ctrl_c_prints_and_writes_the_best_plan_so_far(cli, ctrl_c, monkeypatch):
    press_at(monkeypatch, "Refining", ctrl_c)
    result = cli(f"{REFINED} --out plan.mecgeo")
    assert result.status == 130 and STOPPED in result.out and "Stopped. This is" in result.err
    assert cli.json("solve plan.mecgeo")["stopped"]
    assert STOPPED in cli("failure plan.mecgeo").err
    assert not cli.json("solve plan.mecgeo --time-limit inf")["stopped"]


def test_a_second_ctrl_c_gives_up_and_so_does_the_first_without_a_best(cli, ctrl_c, monkeypatch):
    press_at(monkeypatch, "Refining", ctrl_c, ctrl_c)
    assert cli(f"{REFINED} --out plan.mecgeo")[:2] == (130, "")
    assert not Path("plan.mecgeo").exists()
    monkeypatch.setattr("mecgeo.scenario.scenario.failures", lambda *_, **__: ctrl_c())
    assert cli("failure TOWN --servers 4")[:2] == (130, "")


def test_ctrl_c_before_any_plan_says_so_and_blames_no_rule(cli, ctrl_c, monkeypatch):
    press_at(monkeypatch, "runs done", ctrl_c)
    result = cli("study TOWN --servers 3,4 --out a.csv")
    assert result.status == 130 and "Stopped before any plan was found" in result.err


def test_the_time_limit_ends_well_and_says_so(cli, monkeypatch):
    assert not cli.json(f"{REFINED} --time-limit 1e6")["stopped"]
    assert "--time-limit" in cli.refusal(f"{REFINED} --time-limit 0")
    clock = itertools.count()
    monkeypatch.setattr(threads, "monotonic", lambda: next(clock))
    result = cli(f"{REFINED} --time-limit 3 --bounds --json")
    printed = json.loads(result.out)
    assert result.status == 0 and "The time limit was reached" in result.err
    assert printed["stopped"] and printed["bounds"]["stopped"] and STOPPED in printed["findings"]
    assert "Time ran out" in cli.refusal("study TOWN --servers 3,4 --time-limit 0.5 --out a.csv")
