"""Every setting and rule, and any that is added, reaches all that must follow from it."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np
import pytest

from mecgeo import export
from mecgeo.cli import flags
from mecgeo.cli.settings import flag_values, flagged_sites
from mecgeo.export.summary import setting_rows
from mecgeo.model import Problem
from mecgeo.network.network import Period
from mecgeo.network.problem import build_problem, in_unit, most_servers
from mecgeo.network.settings import (
    Rules,
    Settings,
    changed,
    declarations,
    declare,
    declared_values,
    named_sites,
)
from mecgeo.network.transport.links import Links
from mecgeo.scenario import Scenario
from mecgeo.studies.combinations import AXES
from mecgeo.studies.fingerprint import Fingerprint

START = Settings(servers=3, method="refined", rules=Rules(max_distance=20.0))
OTHER = {
    "servers": (4, 4),
    "capacity": (0.25, 0.25),
    "capacity_unit": ("demand", "demand"),
    "kappa": (0.01, 0.01),
    "epsilon": (0.5, 0.5),
    "max_spread": (9.0, 9.0),
    "method": ("random", "random"),
    "seed": (7, 7),
    "effort": (2.0, 2.0),
    "objective": ("worst", "worst"),
    "on_frontier": (True, True),
    "time_limit": (60.0, 60.0),
    "fixed_sites": (("c7", "c8"), ["c7, c8"]),
    "forbidden_sites": (("c7",), ["c7"]),
    "site_capacities": ((("c7", 0.25),), ["c7=0.25"]),
    "pinned": ((("c1", "c7"), ("c2", "c7")), ["c1,c2=c7"]),
    "max_distance": (8.0, "8"),
    "contiguous": (True, True),
    "min_load": (0.125, 0.125),
    "headroom": (0.2, 0.2),
    "split_masts": (True, True),
    "survive": ("server", "server"),
    "backup_distance": (9.0, 9.0),
    "link_limits": (True, True),
    "coverage": (0.95, "95%"),
}
"""For each field, another value and the flag that gives it. A new field needs a line here."""
NAMES = [each.name for holder in (Settings, Rules) for each in fields(holder)]
NAMES = [name for name in NAMES if name not in ("rules", "prices")]
every_field = pytest.mark.parametrize("name", NAMES)


@dataclass(frozen=True)
class LaterRules(Rules):
    least_load: float = declare(
        0.0, "Least load", "", holds=("capacity",), wording="{value} {unit}"
    )
    reserves: tuple = declare((), "Reserves", "", flag="reserve", holds=("site", "capacity"))


@pytest.fixture
def town(town, request):
    """With workloads and masts, or with links, for the rules that need them."""
    name = getattr(request.node, "callspec", None) and request.node.callspec.params.get("name")
    if name == "link_limits":
        links = Links.of(town.network.cells.lonlat, list(pairwise(range(12))), capacity=[9e9] * 11)
        return replace(town, network=town.network.with_links(links))
    if name not in ("min_load", "headroom", "split_masts"):
        return town
    network = town.network
    cells = replace(network.cells, lonlat=network.cells.lonlat[[0, *range(11)]])
    demand = replace(network.demand, workload=np.full((1, 12), 1 / 12))
    network = replace(network, cells=cells, demand=demand)
    return replace(town, network=network, plan=replace(town.plan, workloads=True))


def declaration(name):
    return next(each for each, _ in declared_values(START) if each.name == name)


def other(name):
    return changed(START, **{name: OTHER[name][0]})


def with_flags(network, settings, given):
    values = flag_values(network, settings, given)
    return Scenario(network, settings).with_settings(**values).settings


def digest(network, settings):
    return Fingerprint(network, settings, build_problem(network, settings)).text


@every_field
def test_a_flag_changes_its_field_and_no_other(town, name):
    flag = declaration(name).flag
    assert flag in flags.SETTINGS | flags.RULES
    values = flag_values(town.network, START, {flag: OTHER[name][1]})
    assert changed(START, **values) == other(name) != START


@every_field
def test_the_summary_shows_a_change(town, name):
    demand = replace(town.network.demand, periods=(Period("day", town.network.demand.matrix),))
    daily = replace(town, network=replace(town.network, demand=demand), settings=START)
    assert setting_rows(replace(daily, settings=other(name))) != setting_rows(daily)


@every_field
def test_a_change_is_in_a_studys_row_or_in_its_fingerprint(town, name):
    same = digest(town.network, other(name)) == digest(town.network, START)
    assert same == (name in (*AXES, "time_limit"))


@every_field
def test_a_change_is_saved_and_changes_the_cache_key(town, name):
    saved = export.render(replace(town, settings=other(name)), "mecgeo")
    assert export.open_scenario(saved).settings == other(name)
    assert len({START, other(name)}) == 2


@every_field
def test_a_change_reaches_the_solver(town, name, monkeypatch):
    from mecgeo.analysis import planning

    def handed_over(problem, *arguments, **keywords):
        rules = [getattr(problem, each.name, None) for each in fields(Rules)]
        rules.append(problem.masts)
        return repr((problem.servers, problem.capacity, rules, arguments, keywords))

    monkeypatch.setattr(planning, "solve", handed_over)
    monkeypatch.setattr(planning, "frontier", lambda *_, **__: [town.plan])
    start = replace(START, max_spread=1e9) if name == "on_frontier" else START
    asked = changed(start, **{name: OTHER[name][0]})
    assert planning.make_plan(town.network, asked) != planning.make_plan(town.network, start)


@every_field
def test_sites_that_a_rule_names_are_found(name):
    names_one = "c7" in repr(OTHER[name][0])
    assert ("c7" in named_sites(other(name))) == names_one
    assert ("c7" in flagged_sites({declaration(name).flag: OTHER[name][1]})) == names_one


@every_field
def test_another_unit_gives_the_same_problem(town, name):
    network, settings = town.network, other(name)
    unit = "share" if settings.capacity_unit == "demand" else "demand"
    converted = in_unit(settings, unit, network.demand.total)
    first, second = (build_problem(network, each) for each in (settings, converted))
    assert second.capacity == pytest.approx(first.capacity)
    assert second.max_distance == first.max_distance
    assert in_unit(converted, settings.capacity_unit, network.demand.total, digits=13) == settings


def test_a_later_rule_needs_only_its_declaration(town, monkeypatch):
    network, start = town.network, replace(START, rules=LaterRules())
    ruled = changed(
        start, **flag_values(network, start, {"least_load": 0.25, "reserve": ["c7=0.5"]})
    )
    assert setting_rows(replace(town, settings=ruled))[-2:] == [
        ("Least load", "0.25 of all demand"),
        ("Reserves", "c7: 0.5"),
    ]
    assert named_sites(ruled) == ["c7"]
    amounts = in_unit(ruled, "demand", 200).rules
    assert (amounts.least_load, amounts.reserves) == (50, (("c7", 100),))
    problem = build_problem(network, START)
    first, unused, used = (
        Fingerprint(network, each, problem).text for each in (START, start, ruled)
    )
    assert first == unused != used
    monkeypatch.setattr(Problem, "replace", lambda _, **arguments: arguments)
    arguments = build_problem(network, in_unit(ruled, "demand", network.demand.total))
    assert arguments["least_load"] == pytest.approx(0.25)


def test_a_field_without_a_declaration_is_an_error():
    @dataclass(frozen=True)
    class Careless(Rules):
        headroom: float = 1.0

    with pytest.raises(KeyError):
        declarations(Careless)


def test_flags_overrule_earlier_rules_for_the_same_place(street):
    earlier = Rules(("A", "B"), ("C",), (("A", 0.1), ("B", 0.2)), (("a", "A"),), 3.0)
    given = {"fixed_site": ["C"], "forbidden_site": ["A"], "site_capacity": ["A=0.3"]}
    given |= {"pin": ["a=B"], "max_distance": float("inf"), "epsilon": 0.2}
    rules = Rules(("B", "C"), ("A",), (("A", 0.3), ("B", 0.2)), (("a", "B"),))
    flagged = with_flags(street, Settings(max_spread=2.0, rules=earlier), given)
    assert flagged == Settings(epsilon=0.2, rules=rules)


@pytest.mark.parametrize(("forbidden", "most"), [("", 6), ("AAB", 4), ("AZ", 5), ("ABCDEF", 1)])
def test_there_is_room_for_a_server_on_each_allowed_site(street, forbidden, most):
    assert most_servers(street, changed(Settings(), forbidden_sites=tuple(forbidden))) == most
