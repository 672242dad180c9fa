"""Work that was saved in version 1, which held one network and a list of earlier plans."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from mecgeo.readers.places.site_rules import SiteRules
from mecgeo.scenario import Files, NamedPlan, Scenario
from mecgeo.scenario.files import Forecast
from mecgeo.scenario.work import SIZE, Starting, TodaysSource
from mecgeo.views.palette import by_id
from mecgeo.workspace.screen import Questions
from mecgeo.workspace.state import State, Step

KINDS: dict[str, Any] = dict.fromkeys(
    ("State", "Shown", "Files", "Inputs", "Imported", "MoneyState"), SimpleNamespace
)
"""Its dataclasses that are gone, or are now others of the same name."""


def migrated(old: Any) -> State:
    """The same work as steps: that on the network before, each earlier plan, and the current."""
    asked = vars(old.money) | {"forecast": old.money.forecast and Forecast(old.money.forecast)}
    if old.imported and old.imported.notes:
        asked |= {"assignment": old.imported.upload, "columns": old.imported.answers}
    scenario, questions = _scenario(old), Questions(**asked)
    steps = [Step("", _with_files(old.previous))] if old.previous else []
    for shown in old.history:
        steps.append(Step("An earlier change", _showing(scenario, shown), questions))
    if old.shown:
        showing = _showing(scenario, old.shown)
        earlier = NamedPlan(showing.origin, showing.settings, showing.current)
        unsolved = replace(scenario, earlier=earlier, colours=showing.colours)
        scenario = showing if old.shown.settings == old.settings else unsolved
    steps.append(Step("An earlier change", scenario, questions))
    wanted = old.files.wanted and _files(old.files.wanted)
    screen = {"study": old.study, "map": old.map}
    return State(tuple(steps), len(steps) - 1, wanted, "Read the files", **screen)


def _scenario(old: Any) -> Scenario:
    settings, rules = old.settings, old.files.rules
    found = {"previews": old.files.previews, "workload_columns": old.files.workload_columns}
    files = replace(_files(old.files.read), **found)
    values: Any = {n: getattr(settings, n) for n in SIZE if n not in old.typed}
    values["source"] = "data" if files.has_own_traffic else files.starting_source
    today = TodaysSource(old.baseline_column or "", is_column=bool(old.baseline_column))
    if old.imported and old.imported.notes:
        today = TodaysSource(
            old.imported.upload.name, False, old.imported.notes, old.imported.warnings
        )
    shares = old.network.demand.workload is None and settings.capacity_unit == "share"
    stated = SiteRules(rules.fixed_sites, rules.forbidden_sites, rules.site_capacities, shares)
    same = ("kept", "baseline", "max_moves", "backhaul_target", "latency_target")
    return Scenario(
        old.network,
        settings,
        **{name: getattr(old, name) for name in same},
        baseline_source=today,
        starting=Starting(**values, due=not old.shown and files.has_own_traffic),
        site_rules=stated,
        files=files,
    )


def _files(inputs: Any) -> Files:
    return Files(inputs.cells, inputs.files, inputs.options, assisted=True)


def _with_files(scenario: Scenario) -> Scenario:
    return replace(scenario, files=Files(scenario.network, assisted=True))


def _showing(scenario: Scenario, shown: Any) -> Scenario:
    showing = scenario.showing(NamedPlan(shown.origin, shown.settings, shown.plan))
    return replace(showing, colours=by_id(scenario.network, shown.colours))
