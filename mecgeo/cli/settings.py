"""Flags into Settings, and the lists and pairs that flags hold."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from mecgeo.cli.flags import Given
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network, Places
from mecgeo.network.problem import for_workloads, in_unit
from mecgeo.network.settings import (
    CHOSEN_COUNTS,
    Declaration,
    Rules,
    Settings,
    changed,
    declarations,
    declared_values,
)

_LONGEST_RANGE = 10_000


def base_settings(network: Network, settings: Settings, given: Given) -> Settings:
    """Apply the flags that the files' rules build on: --clear-rules and --capacity-unit."""
    if given.get("clear_rules"):
        settings = replace(settings, rules=Rules())
    if network.demand.workload is not None:
        if given.get("capacity_unit", "demand") != "demand":
            raise MecgeoError(
                "With workloads, every capacity is in their own unit. Leave out --capacity-unit, "
                "and give --capacity as an amount."
            )
        return for_workloads(network, settings)
    unit = given.get("capacity_unit", settings.capacity_unit)
    return in_unit(settings, unit, network.demand.total)


def with_flags(network: Network, settings: Settings, given: Given) -> Settings:
    """Change what the flags name. They add to a list, and overrule it for the same place."""
    declared = list(declared_values(settings))
    flagged: dict[str, Any] = {
        each.name: _entries(each, given[each.flag], network) if each.is_list else given[each.flag]
        for each, _ in declared
        if each.flag in given
    }
    if (count := given.get("servers", "fewest")) not in CHOSEN_COUNTS:
        try:
            flagged["servers"] = int(count)
        except ValueError:
            raise MecgeoError(
                f"--servers takes a whole number, fewest or cheapest, not {count!r}."
            ) from None
    values = dict(flagged)
    if settings.servers == "cheapest" and "servers" in flagged:  # Its limit was a budget's.
        values.setdefault("max_spread", None)
    for each, earlier in declared:
        if each.is_list:
            overruled = flagged.get(each.excludes, ())
            entries = [*(e for e in earlier if e not in overruled), *flagged.get(each.name, ())]
            merged = dict(entries).items() if len(each.holds) > 1 else dict.fromkeys(entries)
            values[each.name] = tuple(merged)
        elif each.excludes in flagged:
            values.setdefault(each.name, each.default)
    for rule in declarations(settings.rules):
        if rule.default is None and values.get(rule.name) == math.inf:
            values[rule.name] = None
    return changed(settings, **values)


def flagged_sites(given: Given) -> list[str]:
    """Return whatever may be a site's id in the flags for rules. An id may hold , or =."""
    found = []
    for rule in declarations(Rules):
        for value in given.get(rule.flag, ()) if "site" in rule.holds else ():
            if len(rule.holds) == 1:
                found += [value, *map(str.strip, value.split(","))]
            else:
                found += [parts[rule.holds.index("site")] for parts in _splits(value)]
    return found


def ids(values: Iterable[str], places: Places, what: str) -> list[str]:
    """Split at commas, unless the whole value is an id. A mast gets its own id for a sector's."""
    found = [
        each
        for value in values
        for each in ([value] if value in places.index_of else map(str.strip, value.split(",")))
    ]
    return list(dict.fromkeys(places.ids_at(places.rows_of(found, what))))


def listed(flag: str, value: str | None, kind: Callable[[str], Any]) -> tuple[Any, ...]:
    """Read a list with commas, in which whole numbers can also be ranges.

    >>> listed("servers", "2, 4..6", int)
    (2, 4, 5, 6)
    """
    items: list[Any] = []
    for item in () if value is None else map(str.strip, value.split(",")):
        try:
            if flag == "servers" and item in CHOSEN_COUNTS:
                items.append(item)
            elif kind is int and ".." in item:
                first, last = map(int, item.split(".."))
                if not 0 <= last - first < _LONGEST_RANGE:
                    raise ValueError(item)
                items += range(first, last + 1)
            else:
                items.append(kind(item))
        except ValueError:
            example = (
                "whole numbers, such as 8,10 or 4..12 (or fewest)" if kind is int else "numbers"
            )
            raise MecgeoError(
                f"--{flag} takes a list of {example}, with commas between, but has {item!r}."
            ) from None
    return tuple(dict.fromkeys(items))


def _entries(rule: Declaration, values: list[str], network: Network) -> list[Any]:
    """Read a rule's flags: ids, pairs of an id and a number, or pairs of cells and a site."""
    what, flag = rule.holds[0], "--" + rule.flag.replace("_", "-")
    places = network.sites if what == "site" else network.cells
    if len(rule.holds) == 1:
        return ids(values, places, what)
    pairs: dict[str, Any] = {}
    for value in values:
        splits = _splits(value)
        if rule.holds[1] != "site":
            try:
                name, number = splits[-1][0], float(splits[-1][1])
            except (IndexError, ValueError):
                raise MecgeoError(f"{flag} takes {what.upper()}=NUMBER, not {value!r}.") from None
            pairs[places.ids_at(places.rows_of([name], what))[0]] = number
            continue
        if not splits:
            raise MecgeoError(f"{flag} takes {rule.metavar}, not {value!r}.")
        names, site = next((s for s in splits if s[1] in network.sites.index_of), splits[-1])
        (site,) = network.sites.ids_at(network.sites.rows_of([site], "site"))
        for name in ids([names], places, what):
            if pairs.setdefault(name, site) != site:
                raise MecgeoError(
                    f"{flag} gives {what} {name} two sites, {pairs[name]} and {site}."
                )
    return list(pairs.items())


def _splits(pair: str) -> list[tuple[str, str]]:
    """Either id may itself hold an equals sign."""
    return [(pair[:at], pair[at + 1 :]) for at, sign in enumerate(pair) if sign == "="]
