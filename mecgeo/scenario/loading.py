"""Reading files into a scenario: the one loader."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mecgeo.analysis.starting import starting_servers
from mecgeo.model import MecgeoError, Plan, Progress, listing
from mecgeo.model.score import score
from mecgeo.network.candidates import has_default_sites
from mecgeo.network.network import Network
from mecgeo.network.problem import above_installed, build_problem, in_unit
from mecgeo.network.settings import Settings, changed, named_sites, plan_alike
from mecgeo.network.units import unit_factor
from mecgeo.readers import (
    ASSIGNMENT_OPTIONS,
    Reading,
    Source,
    Upload,
    read_assignment,
    read_options,
    with_named_sites,
    with_servers_of,
)
from mecgeo.readers.examples import Example
from mecgeo.readers.formats.sources import plain_name
from mecgeo.readers.places.assignment import column_of_cells
from mecgeo.readers.places.chosen_sites import read_site_list, with_chosen
from mecgeo.readers.places.site_rules import SiteRules
from mecgeo.readers.prices import read_prices, with_site_prices
from mecgeo.roles import NO_COLUMN
from mecgeo.scenario.carry import LACKING, Carry, own_rules
from mecgeo.scenario.changes import Changes
from mecgeo.scenario.file import is_scenario, read_scenario
from mecgeo.scenario.files import Files
from mecgeo.scenario.results import Results
from mecgeo.scenario.work import SIZE, Starting, TodaysSource


class Loading(Changes):
    """The methods of `Scenario` that read files."""

    @classmethod
    def read(
        cls,
        cells: Source | Network,
        *,
        settings: Settings | None = None,
        progress: Progress | None = None,
        **files: Any,
    ) -> Self:
        """Read a planner's files, an example or a saved scenario, as the command line does.

        Each file is a path, in any format of docs/inputs.md, or a DataFrame or GeoDataFrame.
        `network.notes` and `network.warnings` say how they were read.

        Args:
            cells: A file of points or polygons, "example:NAME", "milan-grid:BLOCK", or the path of
                a saved scenario, of which any other file replaces its part.
            settings: What to start from, in place of the defaults or an example's own.
            progress: Called with what is being done, and the share done from 0 to 1.
            **files: The keywords of `read_files`, and `prices` for a TOML file of prices.
                `assignment` is today's, from a file or a column of the cells.

        Raises:
            MecgeoError: A file cannot be read, or a keyword is unknown. Where an option would
                settle it, the error's `option` names it and its `choices` list likely values.
        """
        files = {name: value for name, value in files.items() if value is not None}
        if isinstance(cells, str | os.PathLike) and is_scenario(cells):
            if settings is not None:
                raise MecgeoError("A saved scenario has its settings. Use with_settings on it.")
            return read_scenario(cls, cells).with_files(progress=progress, **files)
        later = _take_later(files)
        scenario = cls.first(Files(cells).changed(**files), settings, progress)
        return scenario.with_files(**later)

    @classmethod
    def first(
        cls, files: Files, settings: Settings | None = None, progress: Progress | None = None
    ) -> Self:
        """Internal: start on some files, with no earlier work."""
        files, reading = files.read(None, progress)
        start, starting = (settings, Starting()) if settings else _usual(files)
        network = with_named_sites(reading.network, named_sites(start))
        scenario = cls(
            network, start, starting=starting, site_rules=reading.site_rules, files=files
        )
        if network.demand.workload is not None:  # A starting share says nothing of workloads.
            lifted = "capacity" in scenario.starting_values and start.capacity_unit == "share"
            start = changed(
                start, capacity_unit="demand", **{"capacity": math.inf} if lifted else {}
            )
        if start.prices:
            start = replace(start, prices=with_site_prices(start.prices, network))
        start = reading.site_rules.applied(start, network)
        if "capacity" in scenario.starting_values:
            start = replace(start, capacity=above_installed(network, start, start.capacity))
        scenario = scenario._with(start)
        return replace(scenario.with_settings(), notices=())  # which fits starting servers in

    def with_files(self, *, progress: Progress | None = None, **files: Any) -> Self:
        """Add or replace files, or change how they are read. It takes the keywords of `read`.

        None takes a file out. Cells keep their ids, and capacities and prices follow a change of
        unit. Kept plans and today's assignment are matched by id. `notices` says what was converted
        or left out. If the plan no longer holds, `solve` makes another, and `keep_assignment`
        scores the same one.
        """
        later, scenario = _take_later(files), self
        if files:
            if "prices" in later:  # so that nothing is said of carrying the last ones over
                scenario = replace(self, settings=replace(self.settings, prices=None))
            scenario = scenario.reread(self.sources.changed(**files), progress)
        if "prices" in later:
            prices = later.pop("prices")
            is_file = isinstance(prices, Upload | str | os.PathLike)
            prices = read_prices(prices, scenario.network) if is_file else prices
            scenario = scenario.with_settings(prices=prices)
        return scenario.with_today(later.pop("assignment", None), **later) if later else scenario

    def with_today(self, source: Source | Plan | None, **how: Any) -> Self:
        """Take today's assignment from a file, a saved scenario, a column of the cells or a plan.

        None takes it out. `how` has the keywords of `read_assignment` that name its columns and
        its layer, and `encoding` and `decimal`.
        """
        if isinstance(source, Plan) or (source is None and not how.get("server_column")):
            origin = TodaysSource("an earlier plan" if source else "")
            sites, backups = (source.assignment, source.backup) if source else (None, None)
            return replace(self, baseline=sites, baseline_backup=backups, baseline_source=origin)
        if isinstance(source, str | os.PathLike) and is_scenario(source):
            rows = read_scenario(type(self), source).cells
            rows = rows.filter(["cell_id", "server_id", "backup_id"])
            source = Upload(os.fspath(source), rows.to_csv(index=False).encode())
        asked = {name: how.pop(name, None) for name in ASSIGNMENT_OPTIONS}
        text = {name: getattr(self.sources.options, name) for name in ("encoding", "decimal")}
        asked["options"] = read_options(text | how)
        scenario = self._with_more_sites(with_servers_of(source, self.network, **asked))
        forbidden = scenario.settings.rules.forbidden_sites
        found = read_assignment(source, scenario.network, **asked, forbidden=forbidden)
        if is_column := column_of_cells(source, self.network):
            name = str(source or asked["server_column"])
        elif isinstance(source, pd.DataFrame):
            name = "a table"
        else:
            name = plain_name(source.name if isinstance(source, Upload) else str(source))
        origin = TodaysSource(name, is_column, found.notes, found.warnings)
        scenario = replace(scenario, baseline=found.sites, baseline_backup=found.backups)
        return replace(scenario, baseline_source=origin).noting(*found.warnings)

    def with_chosen_sites(self, sites: Source | Sequence[str], **how: Any) -> Self:
        """Take a list of sites as today's network, with each cell on the nearest that it may use.

        `sites` is a list of ids, or a table with a column of them. `how` is as for `with_today`.
        """
        column, layer = how.pop("server_column", None), how.pop("assignment_layer", None)
        name, notes, warnings = "a list of sites", list[str](), list[str]()
        if isinstance(sites, str | os.PathLike | Upload | pd.DataFrame):
            text = {key: getattr(self.sources.options, key) for key in ("encoding", "decimal")}
            options = read_options(text | how)
            sites, notes, warnings = read_site_list(sites, self.network, options, column, layer)
        network, rows = with_chosen(self.network, list(sites))
        self = self._with_more_sites(network)
        problem = build_problem(network, replace(self.settings, servers=1, on_frontier=False))
        plan = score(problem, rows)
        if idle := sorted(set(rows) - set(plan.sites.tolist())):
            unused = listing(map(network.sites.named, idle))
            warnings.append(f"No cell goes to {unused}, so the figures leave that out.")
        origin = TodaysSource(name, False, tuple(notes), tuple(warnings))
        self = replace(self, baseline=plan.assignment, baseline_backup=None, baseline_source=origin)
        return self.noting(*warnings)

    def reread(self, files: Files, progress: Progress | None = None) -> Self:
        """Internal: read these files in place of the scenario's, and carry the work over."""
        last = self.sources
        same_ids = files.options.id_column == last.options.id_column
        known = self.network.cells if same_ids else None
        files, reading = files.read(known, progress)
        if again := self._columns_again(files, reading.network):
            files, reading = files.changed(**again).read(known, progress)
        if files.assisted and files.example and files.example is not last.example:
            return self._on_example(files, reading)
        network = with_named_sites(reading.network, self._sites_in_use(files))
        network = self._with_same_hardware(files, network)
        carry, notices = Carry(self.network, network), list[str]()
        asked = files.options.max_distance_column, files.options.installed_column
        carry.own_columns(notices.append if NO_COLUMN not in asked else lambda _: None)
        has_places = any(each.role in ("cells", "candidates") for each in files.previews)
        stated = reading.site_rules if has_places or files.example else self.site_rules
        if carry.same_problem and stated == self.site_rules and files.has_places_of(last):
            scenario = self._with(
                carry.settings(self.settings, notices.append), due=self.starting.due
            )
        else:
            scenario = self._settings_on(carry, files, stated, notices)
        return self._work_on(carry, replace(scenario, files=files, site_rules=stated), notices)

    def _columns_again(self, files: Files, new: Network) -> dict[str, str]:
        """Limits and installed hardware are never detected, so new files keep their columns."""
        old, sites = self.network, new.cells if has_default_sites(new) else new.sites
        asked = (files.options, *[self.sources.options] * files.has_places_of(self.sources))
        return {
            option: was.column
            for option, was, now, places in (
                ("max_distance_column", old.limit_column, new.limit_column, new.cells),
                ("installed_column", old.installed_column, new.installed_column, sites),
            )
            if was and not now and was.column in places.columns
            if all(getattr(each, option) is None for each in asked)  # Else it was taken out.
        }

    def _with_same_hardware(self, files: Files, network: Network) -> Network:
        """A file that is only read again means the same amounts, in any new unit of traffic."""
        was, now = self.network.installed_column, network.installed_column
        old, new = (each.others.get("candidates") for each in (self.sources, files))
        is_same = old is new and (new is not None or self.sources.cells is files.cells)
        if not (is_same and was and now and (was.column, was.ids) == (now.column, now.ids)):
            return network
        kept = was.in_unit(now.unit, unit_factor(was.unit, now.unit))
        is_new = kept is not None and not np.array_equal(kept.values, now.values)
        return replace(network, installed_column=kept) if is_new else network

    def _sites_in_use(self, files: Files) -> list[str]:
        """These stay among drawn candidates. The dashboard's own plan is simply made again."""
        plans = [each.plan for each in self.kept]
        plans += [self.last.current] if self.last and not files.assisted else []
        rows = [
            *(plan.sites for plan in plans),
            *([] if self.baseline is None else [self.baseline]),
        ]
        used = {site for each in rows for site in self.network.sites.ids_at(each)}
        return [*named_sites(self.settings), *used]

    def _on_example(self, files: Files, reading: Reading) -> Self:
        """An example brings its own settings. The method and the prices stay."""
        carry, notices = Carry(self.network, reading.network), list[str]()
        settings, starting = _usual(files)
        prices = self.settings.prices and carry.prices(self.settings.prices, notices.append)
        settings = replace(settings, method=self.settings.method, prices=prices)
        scenario = replace(
            self, settings=settings, starting=starting, files=files, site_rules=SiteRules()
        )
        return self._work_on(carry, scenario, notices)

    def _settings_on(
        self, carry: Carry, files: Files, stated: SiteRules, notices: list[str]
    ) -> Self:
        """The scenario with its settings carried over, and its starting values chosen again."""
        network, starting, source = carry.after, self.starting_values, self.starting.source
        if files.assisted and not isinstance(files.cells, Network):
            source = "data" if files.has_own_traffic else files.starting_source
        converts = carry.factor not in (None, 1) and not stated.in_shares
        own, again = own_rules(
            self.settings, self.network, self.site_rules, stated, converts=converts
        )
        stated = again if files.has_places_of(self.sources) else stated
        as_share = network.demand.workload is not None and own.capacity_unit == "share"
        if "capacity" in starting and (source == "data" or as_share):
            own = replace(own, capacity=math.inf)
        settings = carry.settings(own, notices.append)
        if settings.capacity == math.inf > own.capacity:
            starting = (*starting, "capacity")
        if files.assisted and "capacity" in starting and network.demand.workload is None:
            amounts = own.capacity_unit == "demand" and self.network.demand.workload is None
            unit = "demand" if amounts else "share"
            settings = in_unit(settings, unit, network.demand.total, digits=13)
        settings = stated.applied(settings, network)
        if source == "data" and "servers" in starting:
            settings = replace(settings, servers=starting_servers(network, settings))
        elif source != self.starting.source and source != "data":
            usual = in_unit(_usual(files)[0], settings.capacity_unit, network.demand.load_scale)
            settings = changed(settings, **{name: getattr(usual, name) for name in starting})
        if "capacity" in starting:
            capacity = above_installed(network, settings, settings.capacity)
            settings = replace(settings, capacity=capacity)
        settings = carry.within_room(settings, notices.append)
        values: Any = {name: getattr(settings, name) if name in starting else None for name in SIZE}
        due = source == "data" and settings.servers != "cheapest"
        return replace(self, settings=settings, starting=Starting(**values, source=source, due=due))

    def _work_on(self, carry: Carry, scenario: Self, notices: list[str]) -> Self:
        """Give a scenario that has its new settings the new network, and the plans that fit it."""
        holds = carry.same_problem and plan_alike(self.settings, scenario.settings)
        plan = self.plan if holds else None
        earlier = (self if holds else self.unsolved()).earlier
        earlier = next(iter(carry.plans([earlier] if earlier else [], lambda _: None)), None)
        kept = tuple(carry.plans(self.kept, notices.append))
        results = self.results if carry.related else Results()
        if lost := [each.title for each in self.results if not carry.related]:
            notices.append(
                f"These are other cells, so the earlier results are left out: {', '.join(lost)}."
            )
        baseline = carry.assignment(self.baseline)
        scenario = replace(
            scenario,
            network=carry.after,
            plan=plan,
            origin=self.origin if plan else "",
            earlier=earlier,
            kept=kept,
            results=results,
            baseline=baseline,
            baseline_backup=carry.assignment(self.baseline_backup),
        ).noting(*notices)
        if self.baseline is None or (baseline is not None and not self._regrouped(carry.after)):
            return scenario
        reason = LACKING
        if self.baseline_source.is_column:
            try:
                return scenario.with_today(None, server_column=self.baseline_source.name)
            except MecgeoError as error:
                reason = str(error)
        return scenario.with_today(None).noting(f"Today's assignment is left out: {reason}")

    def _regrouped(self, network: Network) -> bool:
        """Whether the column that gave today's assignment now says something else."""
        name, before, after = self.baseline_source.name, self.network.cells, network.cells
        if not self.baseline_source.is_column or before.columns.equals(after.columns):
            return False
        if name not in before.columns or name not in after.columns:
            return True
        old = before.columns[name].iloc[before.rows_of(after.ids)]
        return old.astype(str).tolist() != after.columns[name].astype(str).tolist()


def _take_later(files: dict[str, Any]) -> dict[str, Any]:
    """Take out the keywords for what is read once there is a network."""
    names = [name for name in ("prices", "assignment", *ASSIGNMENT_OPTIONS) if name in files]
    return {name: files.pop(name) for name in names}


def _usual(files: Files) -> tuple[Settings, Starting]:
    """An example's own servers and capacity, or else the defaults."""
    example = files.example or Example("", "", "")
    settings = example.opening if files.assisted else example.settings
    settings = replace(settings, method="refined" if files.assisted else Settings.method)
    return settings, Starting(int(settings.servers), settings.capacity, files.starting_source)
