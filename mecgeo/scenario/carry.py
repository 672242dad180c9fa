"""The one carry-over: what a planner has set keeps its meaning on new files, or is said not to."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from mecgeo.analysis.money.bills import transport_unit
from mecgeo.analysis.planning import score
from mecgeo.model import Ints, MecgeoError, listing
from mecgeo.model.prices import ROUTE_UNITS
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.network.problem import in_unit, most_servers
from mecgeo.network.settings import Rules, Settings, changed, declarations, quoted_label, value_of
from mecgeo.network.units import unit_factor
from mecgeo.readers.places.site_rules import SiteRules
from mecgeo.readers.prices import with_site_prices
from mecgeo.roles import mention
from mecgeo.scenario.results import NamedPlan
from mecgeo.scenario.sameness import same_problem
from mecgeo.wording import exact_percent, quantity

LACKING = "the new files have other cells, or lack a server's site."


class Carry:
    """From one network to the next. Cells and sites are matched by id, and units are converted."""

    def __init__(self, before: Network, after: Network) -> None:
        self.before, self.after = before, after
        self.same_problem = same_problem(before, after)
        self._shared = {
            "cell": before.cells.shared_with(after.cells),
            "site": before.sites.shared_with(after.sites),
        }
        self.related = bool(self._shared["cell"])
        """Whether the two have any cell in common."""
        self.factor = unit_factor(before.demand.unit, after.demand.unit)
        """What turns an amount of traffic into the new unit, or None if nothing does."""
        if after.demand.modelled and not after.demand.unit and not self._was_unscaled:
            self.factor = None

    @property
    def _was_unscaled(self) -> bool:
        return self.before.demand.modelled and not self.before.demand.unit

    def assignment(self, assignment: Ints | None) -> Ints | None:
        """Return it in the new rows, or None if the cells differ or a server has no site."""
        before, after = self.before, self.after
        if assignment is None or set(before.cells.ids) != set(after.cells.ids) or not self.related:
            return None
        site_now = np.array([after.sites.index_of.get(site, -1) for site in before.sites.ids])
        carried = site_now[assignment[before.cells.rows_of(after.cells.ids)]]
        return carried if carried.min() >= 0 else None

    def plans(self, plans: Iterable[NamedPlan], warn: Callable[[str], object]) -> list[NamedPlan]:
        """Score plans again, each under its own settings, and warn of those that are left out."""
        carried, lost = [], defaultdict(list)
        for named in plans:
            settings, plan = self.settings(named.settings, lambda _: None), named.plan
            try:
                if (assignment := self.assignment(plan.assignment)) is None:
                    raise MecgeoError(LACKING)
                if not self.same_problem:
                    again = score(self.after, settings, assignment, self.assignment(plan.backup))
                    plan = replace(again, method=plan.method, stopped=plan.stopped)
                carried.append(NamedPlan(named.name, settings, plan))
            except MecgeoError as error:
                lost[str(error)].append(repr(named.name))
        for reason, names in lost.items():
            subject = (
                f"plan {names[0]} is" if len(names) == 1 else f"plans {listing(names, 30)} are"
            )
            warn(f"The kept {subject} left out: {reason}")
        return carried

    def settings(self, settings: Settings, warn: Callable[[str], object]) -> Settings:
        """Convert or lift whatever would mean something else on the new network."""
        if self.before.links is not None and self.after.links is None:
            settings = self._without_links(settings, warn)
        if not self.same_problem:
            settings = self._rules(replace(settings, on_frontier=False), warn)
            settings = self._capacities(self._distances(settings, warn), warn)
        if settings.prices is not None and self.before is not self.after:
            settings = replace(settings, prices=self.prices(settings.prices, warn))
        return settings

    def within_room(self, settings: Settings, warn: Callable[[str], object]) -> Settings:
        """Lower the number of servers to as many as the new network can take."""
        most = most_servers(self.after, settings)
        if isinstance(settings.servers, str) or settings.servers <= most:
            return settings
        warn(f"{quoted_label('servers')} was {settings.servers:,}, but there is room for {most:,}.")
        return replace(settings, servers=most)

    def _rules(self, settings: Settings, warn: Callable[[str], object]) -> Settings:
        """A rule stays only with its places, and with the kind of traffic that it is for."""
        dropped = [name for name in ("min_load", "headroom") if getattr(settings.rules, name)]
        if dropped and self.after.demand.workload is None:
            names = " and ".join(map(quoted_label, dropped))
            warn(f"Only workloads can have {names}, so that is left out.")
            settings = changed(settings, min_load=0.0, headroom=0.0)
        for rule in (each for each in declarations(Rules) if each.is_list):
            kept, gone = [], []
            for entry in getattr(settings.rules, rule.name):
                parts = [(role, str(p)) for role, p in rule.parts(entry) if role in self._shared]
                missing = [name for role, name in parts if name not in self._shared[role]]
                kept += [] if missing else [entry]
                gone += missing
            if gone:
                warn(
                    f"{quoted_label(rule.name)} no longer has {listing(dict.fromkeys(gone))}: the "
                    "new files have no such place."
                )
                settings = changed(settings, **{rule.name: tuple(kept)})
        return settings

    @staticmethod
    def _without_links(settings: Settings, warn: Callable[[str], object]) -> Settings:
        kinds = set(settings.rules.survive.split(","))
        if "link" in kinds:
            warn(f"There are no links to cut, so {quoted_label('survive')} leaves those out.")
            settings = changed(settings, survive="server" if kinds - {"link"} else "")
        if settings.rules.link_limits:
            warn(f"There are no links, so {quoted_label('link_limits')} is turned off.")
        return changed(settings, link_limits=False)

    def own_columns(self, warn: Callable[[str], object]) -> None:
        """Say if the cells' own limits or the installed hardware did not come along."""
        old, new = self.before, self.after
        for option, was, now in (
            ("max_distance_column", old.limit_column, new.limit_column),
            ("installed_column", old.installed_column, new.installed_column),
        ):
            if was and not now and self.related:
                warn(f'"{was.column}" is no longer used. To use it, name it as {mention(option)}.')
            elif was and now and was.unit != now.unit:
                largest = quantity(now.values.max(initial=0), now.unit)
                warn(f'"{now.column}" has another unit now, and goes up to {largest}: check it.')

    def _distances(self, settings: Settings, warn: Callable[[str], object]) -> Settings:
        """8 km is not 8 ms, though a table with no unit may be in the same one."""
        old, new = self.before.distance_unit, self.after.distance_unit
        had_limit = settings.rules.max_distance is not None
        for name in ("max_distance", "backup_distance", "max_spread"):
            if isinstance(limit := value_of(settings, name), str):
                continue
            was = f"{quoted_label(name)} was {quantity(limit or 0, old)}."
            if limit and old and new and old != new:
                warn(f"{was} It is lifted, as distances are now in {new}.")
            elif limit and name == "max_spread" and not self.related:
                warn(f"{was} It is lifted, as it was for other cells.")
            else:
                if limit and old != new:
                    warn(f"{was} Distances are now in {new or 'no stated unit'}: check it.")
                continue
            settings = changed(settings, **{name: None})
        rules, had_limit = settings.rules, had_limit or self.before.limit_column is not None
        if (
            rules.coverage
            and had_limit
            and rules.max_distance is None
            and not self.after.limit_column
        ):
            warn(f"There is no distance limit now, so {quoted_label('coverage')} is lifted too.")
            return changed(settings, coverage=None)
        return settings

    def _capacities(self, settings: Settings, warn: Callable[[str], object]) -> Settings:
        """An amount stays that amount, and a share of all demand becomes that of all workload."""
        old, new, rules = self.before.demand, self.after.demand, settings.rules
        shares = old.workload is None and settings.capacity_unit == "share"
        if shares and new.workload is None:
            return settings
        limited = settings.capacity < math.inf or rules.site_capacities or rules.min_load
        given = (
            exact_percent(settings.capacity) if shares else quantity(settings.capacity, old.unit)
        )
        what = f"The capacity of {given}" if settings.capacity < math.inf else "Each load rule"
        check = f"Check {quoted_label('capacity')}."
        factor = (new.total if self.related else None) if shares else self.factor
        if factor is None:
            if limited:
                kind = "pair traffic" if new.workload is None else "workloads"
                warn(
                    f"{what} has no meaning for these {kind}{f' in {new.unit}' * bool(new.unit)}, "
                    f"so all capacities and any minimum load are lifted. {check}"
                )
            lifted = {"capacity": math.inf, "site_capacities": (), "min_load": 0.0}
            return changed(settings, capacity_unit="demand", **lifted)
        converted = replace(settings, capacity_unit="demand")
        if factor != 1:  # As shares of one old unit, the capacities convert like any others.
            converted = in_unit(
                replace(settings, capacity_unit="share"), "demand", factor, digits=13
            )
        now = quantity(converted.capacity, new.unit)
        if shares and settings.capacity < math.inf:
            warn(f"{what} of all demand is now {now}, that share of all workload.")
        elif limited and not shares and factor != 1:
            result = f"is now {now}" if settings.capacity < math.inf else "is converted"
            warn(f"The new traffic is in {new.unit}. {what} {result}.")
        elif limited and not shares and old.unit and not new.unit:
            warn(
                f"Capacities were given in {old.unit}, but the new files state no unit. The "
                f"numbers are unchanged. {check}"
            )
        return converted

    def prices(self, prices: PriceList, warn: Callable[[str], object]) -> PriceList | None:
        """Sites' own prices are read again, and amounts follow a change of unit."""
        before, after = self.before, self.after
        prices = prices.beside(after.installed)
        if prices.site_column:
            try:
                prices = with_site_prices(prices, after)
            except MecgeoError as error:
                warn(f"There is no bill until the sites have prices. {error}")
                prices = replace(prices, site_prices=())
        elif prices.site_prices:
            rows = [before.sites.index_of.get(site, -1) for site in after.sites.ids]
            if min(rows) < 0:
                warn("The prices are left out, as they have none for the new candidate sites.")
                return None
            prices = replace(prices, site_prices=tuple(prices.site_prices[row] for row in rows))
        per = transport_unit(before, prices)
        if prices.transport and after.links and per in ROUTE_UNITS and per != after.distance_unit:
            prices = replace(prices, transport_per=per)
        if prices.transport and per != transport_unit(after, prices):
            warn(
                f"The transport price was for each {per}, but distances are now "
                f"in {after.distance_unit or 'another unit'}. The number is unchanged: check it."
            )
        return self._prices_of_traffic(prices, warn)

    def _prices_of_traffic(self, prices: PriceList, warn: Callable[[str], object]) -> PriceList:
        old, new, factor = self.before.demand, self.after.demand, self.factor
        if prices.crossing and (old.workload is None) != (new.workload is None):
            what = "unit of backhaul" if new.workload is None else "handover between servers"
            warn(f"The crossing price is now for each {what}. The number is unchanged: check it.")
        per_traffic = prices.sizes or prices.transport or (prices.crossing and new.workload is None)
        if not per_traffic or (factor == 1 and bool(old.unit) == bool(new.unit)):
            return prices
        was = f"The prices were for traffic in {old.unit or 'no stated unit'}"
        if factor is None or factor == 1:
            now = new.unit or "none"
            warn(f"{was}, and it is now in {now}. The numbers are unchanged: check them.")
            return prices
        warn(f"{was}. The server sizes and the prices of traffic are converted to {new.unit}.")
        sizes = (replace(s, capacity=float(f"{s.capacity * factor:.13g}")) for s in prices.sizes)
        return replace(
            prices,
            sizes=tuple(sizes),
            transport=prices.transport / factor,
            crossing=prices.crossing / (factor if new.workload is None else 1),
        )


def own_rules(
    settings: Settings, network: Network, old: SiteRules, new: SiteRules, *, converts: bool = False
) -> tuple[Settings, SiteRules]:
    """Part the planner's rules from a file's, which stated `old` and now states `new`.

    Returns the settings without the file's rules, and those of `new` that are to be applied again.
    A rule that the planner has lifted or changed stays so, unless the file now says something
    else. If the traffic's unit `converts`, so do the capacities that the file still states.
    """
    rules, old = settings.rules, old.of_sites(network.sites)
    theirs = dict(old.applied(replace(settings, rules=Rules()), network).rules.site_capacities)
    was, now = dict(old.capacities), dict(new.of_sites(network.sites).capacities)
    unchanged = {site for site in was if now.get(site) == was[site]}
    capacities = {
        site: value
        for site, value in rules.site_capacities
        if site not in was
        or (site in unchanged and (converts or not math.isclose(value, theirs[site])))
    }
    lifted = unchanged - dict(rules.site_capacities).keys()
    own = changed(
        settings,
        fixed_sites=tuple(site for site in rules.fixed_sites if site not in old.fixed),
        forbidden_sites=tuple(site for site in rules.forbidden_sites if site not in old.forbidden),
        site_capacities=tuple(capacities.items()),
    )
    own_id = dict(network.sites.aliases)
    freed = set(old.fixed) - set(rules.fixed_sites), set(old.forbidden) - set(rules.forbidden_sites)
    return own, replace(
        new,
        fixed=tuple(site for site in new.fixed if own_id.get(site, site) not in freed[0]),
        forbidden=tuple(site for site in new.forbidden if own_id.get(site, site) not in freed[1]),
        capacities=tuple(e for e in new.capacities if own_id.get(e[0], e[0]) not in lifted),
    )
