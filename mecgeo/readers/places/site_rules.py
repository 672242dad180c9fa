"""Rules from columns of the candidates file: fixed and forbidden sites, and capacities."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from mecgeo.model import MecgeoError, counted
from mecgeo.model.types import Flags, Floats
from mecgeo.network.network import Demand, Network, Places
from mecgeo.network.problem import unit_total
from mecgeo.network.settings import Settings, changed, declared_values
from mecgeo.network.units import Unit, find_unit, parse_line_rate, unit_factor
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.kinds import EXPORT
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.place_file import ParsedPlaces
from mecgeo.readers.values import names, quantities
from mecgeo.readers.values.ids import id_text
from mecgeo.readers.values.numbers import is_numeric, matches, text_of
from mecgeo.readers.values.table import Table

_YES = "1|true|t|yes|y|x|✓|on|oui|vrai|ja|j|wahr|si|sì|sí|vero|verdadero"
_NO = "0|false|f|no|n|-|off|non|faux|nein|falsch|falso|none|null|na|n/a|nan"
_FIXED = "fixed|existing|installed|required|built"
_FORBIDDEN = "forbidden|excluded|banned|blocked|prohibited"
_FREE = "free|candidate|optional|allowed|available|open|possible|new|planned"


@dataclass(frozen=True)
class SiteRules:
    """What a file says about its sites, by id."""

    fixed: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    capacities: tuple[tuple[str, float], ...] = ()
    in_shares: bool = True

    def applied(self, settings: Settings, network: Network) -> Settings:
        """Add the rules for a network's sites to settings, which win where both speak of a site."""
        settings = with_own_site_ids(network, settings)
        rules, total, sites = settings.rules, network.demand.total, network.sites
        unit = settings.capacity_unit if network.demand.workload is None else "demand"
        scale = unit_total(unit, total) / (1 if self.in_shares else total)
        own = self.of_sites(sites)
        capacities = {site: value * scale for site, value in own.capacities}
        fixed = [site for site in own.fixed if site not in rules.forbidden_sites]
        forbidden = [site for site in own.forbidden if site not in rules.fixed_sites]
        rules = replace(
            rules,
            fixed_sites=tuple(dict.fromkeys([*rules.fixed_sites, *fixed])),
            forbidden_sites=tuple(dict.fromkeys([*rules.forbidden_sites, *forbidden])),
            site_capacities=tuple((capacities | dict(rules.site_capacities)).items()),
        )
        return replace(settings, rules=rules)

    def of_sites(self, sites: Places) -> "SiteRules":
        """Keep the rules on these sites, under their own ids. A mast takes its least capacity."""
        known = sites.index_of
        fixed, forbidden = (
            tuple(dict.fromkeys(sites.ids[known[name]] for name in each if name in known))
            for each in (self.fixed, self.forbidden)
        )
        if both := sorted(set(fixed) & set(forbidden)):
            raise MecgeoError(
                f"The rows at the position of {examples(both)} are one site, but are marked as "
                "both fixed and forbidden. Keep one mark."
            )
        capacities: dict[str, float] = {}
        for name, value in self.capacities:
            if name in known:
                site = sites.ids[known[name]]
                capacities[site] = min(value, capacities.get(site, value))
        return SiteRules(fixed, forbidden, tuple(capacities.items()), self.in_shares)

    def most_at(self, network: Network) -> Floats:
        """Return the capacity that is stated for each site, in the demand's own unit."""
        most, own = (
            np.full(len(network.sites), np.inf),
            dict(self.of_sites(network.sites).capacities),
        )
        most[network.sites.rows_of(own)] = list(own.values())
        return most * (network.demand.total if self.in_shares else 1)

    def warn_of_shared(self, table: Table, sites: Places) -> None:
        """Say where several rows of one site each had a capacity."""
        named = [sites.ids[sites.index_of[n]] for n, _ in self.capacities if n in sites.index_of]
        if shared := [name for name, rows in Counter(named).items() if rows > 1]:
            table.warn(
                f"rows at one position are one site, which takes the least of their capacities and "
                f"not the sum ({examples(shared)})."
            )


def with_own_site_ids(network: Network, settings: Settings) -> Settings:
    """Where a rule names a site by another of its mast's sectors, put the site's own id."""
    own = dict(network.sites.aliases)
    if not own:
        return settings
    values = {}
    for rule, entries in declared_values(settings):
        if rule.is_list and "site" in rule.holds:
            renamed = [
                tuple(own.get(str(p), p) if role == "site" else p for role, p in rule.parts(entry))
                for entry in entries
            ]
            values[rule.name] = tuple(dict.fromkeys(e if e[1:] else e[0] for e in renamed))
    return changed(settings, **values)


def read_rules(
    parsed: ParsedPlaces, options: ReadOptions, demand: Demand, *, detect: bool
) -> SiteRules:
    """Read the columns that the user names and, with `detect`, those with the usual names."""
    table = parsed.table
    free = table.columns if detect and table.schema != EXPORT else []
    taken = names.named(free, (names.simple(options.installed_column or ""),))
    taken += [each for each in names.named(free, ("installed",)) if holds_amounts(table, each)]
    free = [each for each in free if each not in taken]
    status = [
        each
        for each in names.named(free, names.STATUS)
        if matches(text_of(table.frame[each]), f"(?i){_FIXED}|{_FORBIDDEN}").any()
    ]
    marks = {
        "fixed": (options.fixed_column, names.FIXED, _FIXED, _FORBIDDEN),
        "forbidden": (options.forbidden_column, names.FORBIDDEN, _FORBIDDEN, _FIXED),
    }
    sites: dict[str, tuple[str, ...]] = {}
    for rule, (wanted, usual, own, other) in marks.items():
        column = table.choose(f"{rule}_column", wanted, names.named(free, usual) or status, rule)
        rows = (
            parsed.place_of_row[_marked(table, column, own, other)] if column else np.empty(0, int)
        )
        sites[rule] = tuple(parsed.places.ids[row] for row in np.unique(rows[rows >= 0]))
        if sites[rule]:
            table.note(f"{quoted(column)} marks {counted(len(sites[rule]), 'site')} as {rule}.")
    if both := sorted(set(sites["fixed"]) & set(sites["forbidden"])):
        raise MecgeoError(
            f"{table.name} marks {examples(both)} as both fixed and forbidden. Keep one mark."
        )
    plausible = [c for c in names.resembling(free, names.CAPACITY) if _has_numbers(table, c)]
    column = table.choose("capacity_column", options.capacity_column, plausible, "capacity")
    rules = SiteRules(sites["fixed"], sites["forbidden"])
    return rules if column is None else _with_capacities(rules, parsed, column, demand)


def _marked(table: Table, column: str, own: str, other: str) -> Flags:
    text = id_text(table.frame[column]).str.lower().fillna("no")
    marked = matches(text, f"{_YES}|{own}")
    if (bad := ~marked & ~matches(text, f"{_NO}|{other}|{_FREE}")).any():
        raise MecgeoError(
            f"{table.bad_value(column, bad)}, which is neither yes nor no. "
            "Write yes, no, 1, 0, fixed or forbidden, or leave it empty."
        )
    return marked


def holds_amounts(table: Table, column: str) -> bool:
    """Whether a column has numbers other than the 0 and 1 that stand for no and yes."""
    text = text_of(table.frame[column].dropna())
    return _has_numbers(table, column) and not matches(text.dropna(), r"[01](\.0)?").all()


def _has_numbers(table: Table, column: str) -> bool:
    text = text_of(table.frame[column].dropna().head(2_000)).str.rstrip("% \u00a0")
    numbers, units, _ = quantities.split_units(text)
    return is_numeric(numbers) and all(map(unit_of_value, units.dropna().unique()))


def unit_of_value(text: str) -> Unit | None:
    return parse_line_rate(text) or quantities.counted_unit(text)


def _with_capacities(
    rules: SiteRules, parsed: ParsedPlaces, column: str, demand: Demand
) -> SiteRules:
    """Percentages, and values up to 1 with no unit, are shares of all demand; others amounts."""
    table = quantities.with_unit_column(parsed.table, column)
    text = text_of(table.frame[column])
    percentages = matches(text, ".*%") | ("%" in column)
    if percentages.any():
        table = replace(table, frame=table.frame.assign(**{column: text.str.rstrip("% \u00a0")}))
    stated = quantities.stated_unit(table, column)
    values, unit = quantities.read_quantities(table, column, stated, unit_of_value)
    values = (values / np.where(percentages, 100, 1))[parsed.first_rows]
    given = np.flatnonzero(~np.isnan(values))
    in_shares = bool(percentages.any() or (not unit and (values[given] <= 1).all()))
    how = "as a share of all demand" if in_shares else "in the demand's own unit"
    if unit and not in_shares:
        values, how = in_traffic_unit(table, column, values, unit, demand, "capacity_column")
    table.note(f"{quoted(column)} gives {counted(len(given), 'site')} a capacity, {how}.")
    capacities = tuple((parsed.places.ids[row], float(values[row])) for row in given)
    return replace(rules, capacities=capacities, in_shares=in_shares)


def in_traffic_unit(
    table: Table, column: str, values: Floats, unit: Unit, demand: Demand, option: str
) -> tuple[Floats, str]:
    """Return capacities in the traffic's unit, and how that came about."""
    quantities.warn_if_unclear(table, column, unit)
    traffic = quantities.heading_unit(demand.unit)
    is_counted = traffic and traffic.kind == unit.kind and not find_unit(unit.name)
    factor = 1.0 if is_counted else unit_factor(unit.name, demand.unit)
    if demand.unit and factor:
        return values * factor, f"in {unit.name}" + f", converted to {demand.unit}" * (factor != 1)
    text = (
        f"the capacities in {quoted(column)} are in {unit.name} and the traffic is in "
        f"{demand.unit or 'no stated unit'}"
    )
    if traffic and not demand.modelled:
        raise table.ask(
            f"{text}, which do not convert. Give both in one unit, or name another column or none.",
            option,
            table.columns,
        )
    table.warn(f"{text}, so their numbers are compared as they stand.")
    return values, f"in {unit.name}"
