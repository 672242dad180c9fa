"""Flags into settings, and the lists and pairs that flags hold."""

from collections.abc import Callable, Iterable
from typing import Any

from mecgeo.cli.flags import Given
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network, Places
from mecgeo.network.settings import (
    CHOSEN_COUNTS,
    Declaration,
    Rules,
    Settings,
    declarations,
    declared_values,
)

_LONGEST_RANGE = 10_000


def flag_values(network: Network, settings: Settings, given: Given) -> dict[str, Any]:
    """Return what the flags set, for `with_settings`. They add to a list, and overrule it."""
    declared = [(each, value) for each, value in declared_values(settings) if each.flag in given]
    values: dict[str, Any] = {
        each.name: _entries(each, given[each.flag], network) if each.is_list else given[each.flag]
        for each, _ in declared
    }
    if (count := given.get("servers", "fewest")) not in CHOSEN_COUNTS:
        try:
            values["servers"] = int(count)
        except ValueError:
            raise MecgeoError(
                f"--servers takes a whole number, fewest or cheapest, not {count!r}."
            ) from None
    flagged = dict(values)
    for each, earlier in (pair for pair in declared if pair[0].is_list):
        overruled = flagged.get(each.excludes, ())
        entries = [*(entry for entry in earlier if entry not in overruled), *flagged[each.name]]
        values[each.name] = tuple(dict(entries).items() if len(each.holds) > 1 else entries)
    return values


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
