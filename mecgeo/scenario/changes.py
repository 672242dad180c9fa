"""Changing a scenario's settings and plans. Nothing changes that is not named, or said."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

from mecgeo.analysis.planning import score
from mecgeo.analysis.plans.edits import move_cells
from mecgeo.analysis.routes.latency import checked_target
from mecgeo.model import MecgeoError, Plan, listing
from mecgeo.network.network import Network
from mecgeo.network.problem import in_unit, most_servers
from mecgeo.network.settings import (
    Declaration,
    Rules,
    Settings,
    change_text,
    changed,
    declarations,
    declared_values,
    differences,
    plan_alike,
    unread,
    value_of,
)
from mecgeo.readers import with_named_sites
from mecgeo.readers.prices import with_site_prices
from mecgeo.scenario.carry import LACKING, Carry, own_rules
from mecgeo.scenario.results import NamedPlan, Sizing, plans_in
from mecgeo.scenario.sameness import same_plan
from mecgeo.scenario.work import Work

EDITED = "Edited by hand"
TARGETS = ("max_moves", "backhaul_target", "latency_target", "title")
"""What `with_settings` also takes. No plan depends on these."""
_LIST_RULES = [each for each in declarations(Rules) if each.is_list]


class Changes(Work):
    """The methods of `Scenario` that change it without solving."""

    def with_settings(self, **values: Any) -> Self:
        """Change any fields of `Settings` and of `Rules`, with cells and sites by id or by name.

        A list replaces the last one, and `site_capacities` and `pinned` may be dicts. Changing
        `capacity_unit` converts the capacities. It also takes `max_moves`, `backhaul_target`,
        `latency_target` and the report's `title`.
        If the change asks for another plan, there is none until `solve`. Giving `time_limit`, even
        as None, does that only to a plan whose search was cut short.

        Raises:
            MecgeoError: For an unknown setting, cell or site. Numbers are checked when used.
        """
        known = [*(each.name for each, _ in declared_values(self.settings)), *TARGETS]
        if unknown := values.keys() - {*known, "rules", "prices"}:
            raise MecgeoError(
                f"There is no setting {listing(sorted(unknown))}. The settings are "
                f"{', '.join(known)}, rules and prices."
            )
        targets = {name: values.pop(name) for name in TARGETS if name in values}
        if targets.get("latency_target") is not None:
            targets["latency_target"] = checked_target(targets["latency_target"])
        values = (vars(values.pop("rules")) if "rules" in values else {}) | values
        lists = [rule for rule in _LIST_RULES if rule.name in values]
        entries = {rule.name: self._entries(rule, values[rule.name]) for rule in lists}
        sites = [p for r in lists for e in entries[r.name] for k, p in r.parts(e) if k == "site"]
        scenario = self.with_sites(sites)._in_unit(values.pop("capacity_unit", None))
        values |= {rule.name: scenario._own_ids(rule, entries[rule.name]) for rule in lists}
        if "backhaul_target" in targets and (sizing := scenario.results.sizing):
            scenario = scenario.with_result(replace(sizing, target=targets["backhaul_target"]))
        return replace(scenario._changed(values), **targets)

    def move(self, cells: str | Iterable[str], to: str) -> Self:
        """Give cells, by id or name, to another of the plan's servers. No other cell moves.

        Where masts stay whole, a cell takes its mast along. A move may break any other rule, which
        `broken_rules` then says. `earlier` holds the plan before.
        """
        plan = move_cells(self.network, self.settings, self.current, self._cell_ids(cells), to)
        before = NamedPlan(self.origin, self.settings, self.current)
        return replace(self, plan=plan, origin=EDITED, earlier=before)

    def pin(self, cells: str | Iterable[str], to: str) -> Self:
        """Make it a rule that these cells go to this site, whatever their earlier pins."""
        pins = dict(self.settings.rules.pinned) | dict.fromkeys(self._cell_ids(cells), to)
        return self.with_settings(pinned=pins)

    def keep_assignment(self) -> Self:
        """After new files or settings, go on with the same plan in place of solving again.

        It is scored on the new traffic, and may then break rules. If there was no plan, or the new
        files lack its cells or sites, MecgeoError is raised.
        """
        if self.plan:
            return self
        if self.earlier is None:
            raise MecgeoError(f"There is no assignment to keep: there was no plan, or {LACKING}")
        earlier = self.earlier.plan
        plan = score(self.network, self.settings, earlier.assignment, earlier.backup)
        plan = replace(plan, method=earlier.method, stopped=earlier.stopped)
        return self._with(self.settings, plan=plan, origin="The earlier plan", earlier=None)

    def keep(self, name: str, plan: NamedPlan | None = None) -> Self:
        """Keep the plan, or another, under a name. One of that name gives way, with a notice."""
        named = NamedPlan(
            name, *((plan.settings, plan.plan) if plan else (self.settings, self.current))
        )
        kept = {each.name: each for each in self.kept}
        same = same_plan(kept.get(name, named).plan, named.plan)
        notices = [] if same else [f"This replaces what was kept as {name!r}."]
        return replace(self, kept=tuple((kept | {name: named}).values())).noting(*notices)

    def remove(self, name: str) -> Self:
        """Remove a kept plan."""
        named = self.kept_plan(name)
        return replace(self, kept=tuple(each for each in self.kept if each is not named))

    def use(self, plan: str | NamedPlan) -> Self:
        """Make a plan the current one: a kept one by its name, or one that a result offers.

        A kept plan brings all its settings, and any other only those that bear on it. The prices
        stay. A plan from a result that was made from other files raises MecgeoError.
        """
        if isinstance(plan, str):
            return self.showing(replace(self.kept_plan(plan), name="A kept plan"))
        result = next((each for each in self.results if plan.plan in plans_in(each)), None)
        if result and result.network is not self.network:
            raise MecgeoError(
                f"That plan was made from other files. Ask for the {result.title} again."
            )
        stay = {
            name: value_of(self.settings, name) for name in {*unread(plan.settings), "time_limit"}
        }
        origin = getattr(result, "origin", "") if result else plan.name
        used = self.showing(NamedPlan(origin, changed(plan.settings, **stay), plan.plan))
        asked = isinstance(result, Sizing) and "capacity" in result.ignores
        return used._with(used.settings, ["capacity"] * asked)

    def use_year(self, year: int) -> Self:
        """Make a year of the roll-out the current plan, with that year's traffic.

        Years count from 1, or are a forecast's own. The roll-out stays as it is, and another one
        starts from today's traffic again.
        """
        schedule = self.results.roll_out
        if schedule is None or schedule.stale:
            why = schedule.stale if schedule else "There is none."
            raise MecgeoError(f"That needs a roll-out. {why} Plan it first.")
        row = schedule.year_of(year)
        plan = schedule.found.years[row].plan
        settings = replace(self.money_settings, servers=len(plan.sites))
        later = replace(self, network=schedule.network_in(row), plan=None, earlier=None)
        return later.showing(NamedPlan(f"Year {year} of the roll-out", settings, plan))

    def unsolved(self) -> Self:
        """Internal: set the plan aside, with any edits, so that `solve` makes it anew."""
        earlier = NamedPlan(self.origin, self.settings, self.plan) if self.plan else self.earlier
        return replace(self, plan=None, origin="", earlier=earlier)

    def kept_plan(self, name: str) -> NamedPlan:
        """Internal: find a kept plan by its name."""
        for named in self.kept:
            if named.name == name:
                return named
        known = f" It keeps {listing((each.name for each in self.kept), most=30)}."
        raise MecgeoError(f"The scenario has no kept plan named {name!r}.{known * bool(self.kept)}")

    def with_kept_of(self, other: Work) -> Self:
        """Internal: put another scenario's kept plans first. If one does not fit, say why."""
        lost: list[str] = []
        theirs = Carry(other.network, self.network).plans(other.kept, lost.append)
        if lost:
            raise MecgeoError(" ".join(lost))
        merged = replace(self, kept=tuple(theirs))
        for named in self.kept:
            merged = merged.keep(named.name, named)
        return merged

    def with_sites(self, names: Iterable[str]) -> Self:
        """Internal: make candidates of the named cells, where those are a choice of the cells."""
        return self._with_more_sites(with_named_sites(self.network, names))

    def _with_more_sites(self, network: Network) -> Self:
        """They come last, so every plan still holds, though its proofs do not cover them."""
        if network is self.network:
            return self
        notices: list[str] = []
        carry, known = Carry(self.network, network), len(self.network.sites)
        stated = self.site_rules.of_sites(network.sites.take(range(known, len(network.sites))))

        def extended(settings: Settings) -> Settings:
            prices = settings.prices and carry.prices(settings.prices, notices.append)
            return stated.applied(replace(settings, prices=prices), network)

        def unproven(plan: Plan) -> Plan:
            return replace(
                plan, server_bound=None, price_bound=None, coverage_bound=None, distance_bound=None
            )

        def carried(named: NamedPlan) -> NamedPlan:
            return NamedPlan(named.name, extended(named.settings), unproven(named.plan))

        return replace(
            self,
            network=network,
            settings=extended(self.settings),
            plan=self.plan and unproven(self.plan),
            earlier=self.earlier and carried(self.earlier),
            kept=tuple(map(carried, self.kept)),
        ).noting(*dict.fromkeys(notices))

    def _in_unit(self, unit: str | None) -> Self:
        """Give the same capacities in another unit. A file's come from it again, unrounded."""
        network, stated = self.network, self.site_rules
        if unit is None or unit == self.settings.capacity_unit:
            return self
        if network.demand.workload is not None and unit != "demand":
            raise MecgeoError(
                "With workloads, every capacity is in their own unit. Leave out the capacity's "
                "unit, and give the capacity as an amount."
            )
        own, stated = own_rules(self.settings, network, stated, stated)
        total = network.demand.load_scale
        own = in_unit(own, unit, total, digits=13 if unit == "share" else 17)
        return self._with(stated.applied(own, network), due=self.starting.due)

    def _changed(self, values: dict[str, Any]) -> Self:
        """Set values that are all by id, and what must give way to them."""
        old, network = self.settings, self.network
        following = self._following(values)
        settings = changed(old, **following | values)
        if settings.prices and "prices" in values:
            settings = replace(settings, prices=with_site_prices(settings.prices, network))
        limits = ("max_distance", "backup_distance", "time_limit")
        settings = changed(
            settings, **{n: None for n in limits if value_of(settings, n) == math.inf}
        )
        if not plan_alike(old, settings) and "on_frontier" not in values:
            settings = replace(settings, on_frontier=False)
        if "servers" in self.starting_values and "servers" not in values:
            wanted = self.server_count
            if wanted == self.most_servers and self.starting.source == "default":
                wanted = max(wanted, int(Settings.servers))
            settings = replace(settings, servers=min(wanted, most_servers(network, settings)))
        chosen = values.keys() | following.keys()
        scenario = self._with(settings, chosen, due=self.starting.due)
        if settings.servers == "cheapest":
            settings = replace(settings, capacity=scenario.money_settings.capacity)
            scenario = scenario._with(settings)
        also = [name for name in differences(old, settings) if name not in values]
        reason = " Nobody chose that capacity, so it must not limit what is bought."
        said = also_changes(old, settings, also)
        scenario = scenario.noting(*(each + reason * ("capacity" in also) for each in said))
        if "servers" in following and self.plan:
            return replace(scenario, plan=replace(self.plan, price_bound=None))
        again = self.plan and self.plan.stopped and "time_limit" in values and not self.origin
        if plan_alike(old, settings) and not again:
            return scenario
        resized = (old.servers, old.rules) != (settings.servers, settings.rules)
        scenario = scenario._with(
            settings, due=self.starting.due or (resized and scenario._follows)
        )
        return replace(scenario, plan=None, origin="", earlier=self.unsolved().earlier)

    @property
    def _follows(self) -> bool:
        """Whether the capacity is one that is fitted to the data."""
        fits = self.starting.source == "data" and self.settings.servers != "cheapest"
        return fits and "capacity" in self.starting_values

    def _following(self, values: dict[str, Any]) -> dict[str, Any]:
        """The values that others must take, as they cannot stand beside these."""
        old, following = self.settings, dict[str, Any]()
        for each, earlier in declared_values(old):
            if each.excludes in values:
                kept = each.is_list and tuple(e for e in earlier if e not in values[each.excludes])
                following[each.name] = kept if each.is_list else each.default
        if old.servers == "cheapest" and "servers" in values:  # Its limit was a budget's.
            following["max_spread"] = None
        if old.servers == "cheapest" and values.get("prices", old.prices) is None:
            following["servers"] = self.server_count
        if "max_distance" in values:
            limit = changed(old, max_distance=values["max_distance"]).rules.max_distance
            is_lifted = limit in (None, math.inf) and self.network.limit_column is None
            if is_lifted or (limit == "least" and old.rules.coverage == "most"):
                following["coverage"] = None
        if values.get("method", "refined") != "refined":
            following["objective"] = "mean"
        return {name: value for name, value in following.items() if name not in values}

    def _entries(self, rule: Declaration, given: Any) -> list[Any]:
        """A rule's entries with ids for names. A site may still be a cell that is to become one."""
        given = given.items() if isinstance(given, Mapping) else given
        entries: list[Any] = [given] if isinstance(given, str) else list(given or ())
        if len(rule.holds) == 1:
            return [self._site_id(each) for each in entries]
        if rule.holds[0] == "site":
            return [(self._site_id(site), value) for site, value in entries]
        return [(c, self._site_id(site)) for cell, site in entries for c in self._cell_ids([cell])]

    def _own_ids(self, rule: Declaration, entries: list[Any]) -> tuple[Any, ...]:
        """A mast's site gets its own id in place of a sector's."""
        sites = self.network.sites

        def own(role: str, part: Any) -> Any:
            return sites.ids[sites.rows_of([part], "site")[0]] if role == "site" else part

        named: list[Any] = [tuple(own(*part) for part in rule.parts(entry)) for entry in entries]
        if rule.holds[1:] == ("capacity",):  # The last one for a site holds.
            return tuple(dict(named).items())
        return tuple(dict.fromkeys(each if each[1:] else each[0] for each in named))

    def _site_id(self, name: object) -> str:
        """A mast's name stands for the id of its first sector."""
        network, text = self.network, str(name)
        if text in network.sites.index_of:
            return text
        if len(rows := network.sites.find(text, partly=False)) == 1:
            return network.sites.ids[rows[0]]
        rows = network.cells.find(text, partly=False)
        return network.cells.ids[rows[0]] if len(set(network.masts[rows].tolist())) == 1 else text

    def _cell_ids(self, names: str | Iterable[object]) -> list[str]:
        """A mast's name stands for all its sectors."""
        cells, found = self.network.cells, list[str]()
        for name in [names] if isinstance(names, str) else map(str, names):
            rows = (
                cells.rows_of([name]) if name in cells.index_of else cells.find(name, partly=False)
            )
            if len(set(self.network.masts[rows].tolist())) > 1:
                raise MecgeoError(
                    f"Several masts are called {name!r}. Give ids: {listing(cells.ids_at(rows))}."
                )
            found += cells.ids_at(rows if len(rows) else cells.rows_of([name]))
        return list(dict.fromkeys(found))


def also_changes(old: Settings, new: Settings, names: Iterable[str]) -> list[str]:
    """Say which settings an action has changed besides its own, if any."""
    changes = [change_text(old, new, name) for name in names if name != "on_frontier"]
    return [f"This also changes {'; '.join(changes)}."] * bool(changes)
