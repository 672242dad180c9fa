"""A scenario's answers say that they were cut short, also in its files, and can be had in full."""

import pytest

import mecgeo
from mecgeo import threads
from mecgeo.analysis.result import STOPPED
from mecgeo.export import render
from mecgeo.scenario import sweeps
from tests.scenario.test_roll_out import read


@pytest.fixture
def late(monkeypatch):
    """A progress callback that uses up the time once it hears some words."""
    now = [0.0]
    monkeypatch.setattr(threads, "monotonic", lambda: now[0])

    def at(words):
        def progress(doing, share):
            now[0] += 100 * (words in doing)

        return progress

    return at


@pytest.fixture
def limited(town):
    return town.with_settings(method="refined", effort=0.05, seed=77, time_limit=60)


def test_a_stopped_plan_says_so_after_reopening_until_it_is_solved_in_full(limited, late):
    cut = limited.solve(progress=late("Moving cells"))
    opened = mecgeo.open_scenario(render(cut, "mecgeo"))
    assert opened.plan.stopped and opened.solve() is opened
    assert STOPPED in render(opened, "html").decode()
    assert not opened.failures().results.failures.stopped
    whole = opened.with_settings(time_limit=None).solve()
    assert not whole.plan.stopped and STOPPED not in render(whole, "html").decode()
    assert whole.with_settings(time_limit=5).plan is whole.plan


@pytest.mark.parametrize(
    ("kind", "ask", "words"),
    [
        ("price_curve", lambda s, **how: s.price_curve(**how), "more money"),
        ("budget", lambda s, **how: s.within_budget(1e4, **how), "Spending"),
        ("roll_out", lambda s, **how: s.roll_out(0.3, 2, **how), "each year alone"),
        ("alternatives", lambda s, **how: s.solve().alternatives(**how), "without"),
    ],
)
def test_a_stopped_result_says_so_after_reopening(late, kind, ask, words):
    scenario = read().with_settings(servers=2, capacity=200, time_limit=60)
    opened = mecgeo.open_scenario(render(ask(scenario, progress=late(words)), "mecgeo"))
    result = getattr(opened.with_settings(time_limit=None).results, kind)
    assert result.stopped and not result.stale and result.summary.startswith(STOPPED)
    assert STOPPED in render(opened.solve(), "html").decode()
    assert not getattr(ask(opened).results, kind).stopped


def test_a_study_keeps_only_finished_runs_and_resumes_without_the_limit(
    limited, monkeypatch, tmp_path
):
    from mecgeo.studies import study

    now, solve_with = [0.0], study.solve_with

    def slow(problem, run, **how):
        now[0] += 100 * (run.servers == 4)
        return solve_with(problem, run, **how)

    monkeypatch.setattr(threads, "monotonic", lambda: now[0])
    monkeypatch.setattr(threads, "cores", lambda: 1)
    monkeypatch.setattr(study, "solve_with", slow)
    sizing = limited.size(servers=[2, 3, 4, 5], target=0.9).results.sizing
    assert sizing.stopped and [run.plan.stopped for run in sizing.runs] == [False, False, True]
    axes, out = {"servers": (2, 3, 4, 5)}, tmp_path / "runs.csv"
    table = sweeps.study(limited.with_settings(seed=78), axes, 1, out=out)
    assert table.attrs["stopped"] and set(table["servers"]) <= {2, 3}
    table = sweeps.study(limited.with_settings(seed=78, time_limit=None), axes, 1, out=out)
    assert not table.attrs["stopped"] and table["servers"].tolist() == [2, 3, 4, 5]
