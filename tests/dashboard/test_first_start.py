from mecgeo.dashboard.panels import figures
from mecgeo.dashboard.widgets import pacing
from mecgeo.scenario import previews


def test_k_medians_plan_is_shown_until_the_solver_is_compiled(new_dashboard, monkeypatch):
    methods = []
    monkeypatch.setattr(figures, "loads", lambda _, shown: methods.append(shown.plan.method))
    monkeypatch.setattr(previews, "paper_is_compiled", lambda: False)
    dashboard = new_dashboard().run()
    assert methods == ["k-median", "three-phase", "refined"]
    assert len(dashboard.state.steps) == 1 and dashboard.app.session_state["tab"].key is None


def test_compiling_waits_for_the_map_but_not_for_ever(milan, monkeypatch):
    events, wait = [], pacing.await_map
    monkeypatch.setattr(pacing, "_has_browser", lambda: True)  # which never draws
    monkeypatch.setattr(pacing, "_FIRST_SECONDS", 0.1)
    monkeypatch.setattr(pacing, "await_map", lambda *a, **k: events.append(wait(*a, **k) or "map"))
    monkeypatch.setattr(previews, "compile_behind", lambda: events.append("compile"))
    milan.run()
    assert events == ["map", "compile"]
    assert len(milan.maps()) == len(milan.charts()) == 1
