"""Two columns that a planner must name: each cell's own limit, and each site's hardware."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, counted
from mecgeo.network.candidates import has_default_sites
from mecgeo.network.network import Amounts, Network, Places
from mecgeo.network.units import DELAY, LENGTH, Unit, find_unit, parse_unit, unit_factor
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.id_columns import table_of
from mecgeo.readers.places.named_sites import with_named_sites
from mecgeo.readers.places.site_rules import holds_amounts, in_traffic_unit, unit_of_value
from mecgeo.readers.values import names, quantities
from mecgeo.readers.values.numbers import matches, text_of
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention
from mecgeo.wording import quantity

_NO_LIMIT = r"(?i)-|–|—|n/?a|none|null|unlimited|no limit|inf(?:inite|inity)?|∞"
_NO_HARDWARE = r"(?i)-|–|—|n/?a|none|null"
_LIMIT = {"max", "maximum", "limit", "budget", "sla", "target", "required", "requirement"}
_REACH = {"distance", "dist", "reach", *names.USUAL["link_latency"]}
_HARDWARE, _TODAY = {"installed", "hardware", "owned"}, {"existing", "today", "current"}


class Rows(NamedTuple):
    """A table, and the place that each of its rows describes, or -1."""

    table: Table
    places: Places
    place_of_row: Ints

    @classmethod
    def of(cls, places: Places, name: str) -> "Rows":
        """The columns that places have kept from an earlier reading."""
        return cls(table_of(places, name), places, np.arange(len(places)))

    def amounts(self, column: str, unit: str, values: Floats, known: Places) -> Amounts:
        """Keep the values that are given, for the places that are `known`."""
        rows = np.flatnonzero((self.place_of_row >= 0) & ~np.isnan(values))
        rows = rows[[each in known.index_of for each in self._ids(rows)]]
        numbers = self.table.frame.index[rows].to_numpy(dtype=np.int64)
        return Amounts(self.table.name, column, unit, self._ids(rows), numbers, values[rows])

    def _ids(self, rows: Ints) -> tuple[str, ...]:
        return tuple(self.places.ids_at(self.place_of_row[rows]))


def with_own_columns(network: Network, cells: Rows, sites: Rows, options: ReadOptions) -> Network:
    """Read the columns that are named. What an earlier reading gave follows a change of unit."""
    limits, installed = network.limit_column, network.installed_column
    if options.max_distance_column is not None:
        column = cells.table.given("max_distance_column", options.max_distance_column)
        limits = _limits(network, cells, column) if column else None
    elif limits and limits.unit != (unit := network.distance_unit):
        limits = limits.in_unit(unit, _distance_factor(limits.unit, unit))
    if options.installed_column is not None:
        column = sites.table.given("installed_column", options.installed_column)
        installed = _installed(network, sites, column) if column else None
    elif installed and installed.unit != (unit := network.demand.unit):
        installed = installed.in_unit(unit, unit_factor(installed.unit, unit))
    if limits is network.limit_column and installed is network.installed_column:
        return network
    network = with_named_sites(network, installed.ids if installed else ())
    return replace(network, limit_column=limits, installed_column=installed)


def likely_columns(network: Network) -> dict[str, list[str]]:
    """Return the columns that could be named, by each option that is not in use."""
    found = {}
    if network.limit_column is None:
        found["max_distance_column"] = [
            column
            for column, words in _numeric(network.cells).items()
            if words & _LIMIT and (words & _REACH or _stated_unit(column) or words <= _LIMIT)
        ]
    if network.installed_column is None:
        places = network.cells if has_default_sites(network) else network.sites
        found["installed_column"] = [
            column
            for column, words in _numeric(places).items()
            if (words & _HARDWARE or (words & _TODAY and words & {*names.CAPACITY, "servers"}))
            and not words & {"year", "date", "price", "cost"}
            and holds_amounts(table_of(places, ""), column)
        ]
    return found


def _numeric(places: Places) -> dict[str, set[str]]:
    """The words in the name of each column whose values start with a number."""
    frame = table_of(places, "").frame
    starts = {name: matches(text_of(frame[name].dropna().head(200)), r"[\d.,].*") for name in frame}
    return {name: set(names.parts(name)) for name, each in starts.items() if each.any()}


def _stated_unit(column: str) -> Unit | None:
    return find_unit(column, DELAY) or find_unit(column, LENGTH)


def _distance_unit(text: str) -> Unit | None:
    return parse_unit(text, LENGTH) or parse_unit(text, DELAY)


def _distance_factor(old: str, new: str) -> float | None:
    """A unit that is not known counts as the other one."""
    first, second = _distance_unit(old), _distance_unit(new)
    if not first or not second:
        return 1.0
    return first.size / second.size if first.kind == second.kind else None


def _limits(network: Network, cells: Rows, column: str) -> Amounts:
    table, own = quantities.with_unit_column(cells.table, column), network.distance_unit
    if table.frame[column].dtype.kind == "f":
        table = replace(table, frame=table.frame.replace({column: np.inf}, np.nan))
    stated = next(
        filter(None, map(partial(quantities.stated_unit, table, column), (DELAY, LENGTH))), None
    )
    values, unit = quantities.read_quantities(table, column, stated, _distance_unit, _NO_LIMIT)
    if (factor := _distance_factor(unit.name, own) if unit else 1.0) is None:
        assert unit is not None
        remedy = f"Give links and turn on {mention('latency')}, or give a table of latencies"
        raise table.ask(
            f"the limits in {quoted(column)} are in {unit.name}, but distances are in {own}. "
            f"{remedy if unit.kind == DELAY else f'Give the limits in {own}'}, or name another "
            "column or none.",
            "max_distance_column",
            table.columns,
        )
    is_latency = {*names.parts(column)} & {*names.USUAL["link_latency"]}
    if not unit and is_latency and parse_unit(own, LENGTH):
        table.warn(f"{quoted(column)} is named like a latency, but was read in {own}.")
    elif unit and not _distance_unit(own):
        table.warn(
            f"the limits in {quoted(column)} are in {unit.name} and distances are in "
            f"{own or 'no stated unit'}, so their numbers are compared as they stand."
        )
    if network.links is not None and own == "ms" and quantities.is_round_trip(table, column):
        table.note(f"the limits in {quoted(column)} are halved, as they are for a round trip.")
        values = values / 2
    found = cells.amounts(column, own, values * factor, network.cells)
    if not found.ids:
        table.warn(f"{quoted(column)} is empty, so no cell has a limit of its own.")
        return found
    span = dict.fromkeys(quantity(each, own) for each in (found.values.min(), found.values.max()))
    table.note(
        f"{quoted(column)} gives {counted(len(set(found.ids)), 'cell')} a limit of "
        f"{' to '.join(span)}" + (f", converted from {unit.name}." if unit and factor != 1 else ".")
    )
    return found


def _installed(network: Network, sites: Rows, column: str) -> Amounts:
    table, demand = quantities.with_unit_column(sites.table, column), network.demand
    stated = quantities.stated_unit(table, column)
    values, unit = quantities.read_quantities(table, column, stated, unit_of_value, _NO_HARDWARE)
    how = "in the traffic's own unit"
    if unit:
        values, how = in_traffic_unit(table, column, values, unit, demand, "installed_column")
    values = np.where(values > 0, values, np.nan)
    given = sites.places.ids_at(sites.place_of_row[(values > 0) & (sites.place_of_row >= 0)])
    known = with_named_sites(network, given).sites
    if lost := [each for each in given if each not in known.index_of]:
        table.warn(f"the hardware at {examples(lost)} is left out, as no candidate site is there.")
    found = sites.amounts(column, demand.unit, values, known)
    rows, times = np.unique(known.rows_of(found.ids), return_counts=True)
    if shared := known.ids_at(rows[times > 1]):
        table.warn(
            "rows at one position are one site, which takes the most of their installed hardware "
            f"and not the sum ({examples(shared)})."
        )
    table.note(f"{quoted(column)} gives {counted(len(rows), 'site')} installed hardware, {how}.")
    return found
