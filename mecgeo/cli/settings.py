"""Flags into Settings, and the lists and pairs that flags hold."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from mecgeo.cli.flags import RULES, SETTINGS, Given
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network, Places
from mecgeo.network.settings import Rules, Settings

_LONGEST_RANGE = 10_000


def base_settings(network: Network, settings: Settings, given: Given) -> Settings:
    """Apply the flags that the files' rules build on: --clear-rules and --capacity-unit."""
    if given.get("clear_rules"):
        settings = replace(settings, rules=Rules())
    unit = given.get("capacity_unit", settings.capacity_unit)
    if unit == settings.capacity_unit:
        return settings
    if unit not in ("share", "demand"):
        raise MecgeoError(f"--capacity-unit must be share or demand, not {unit!r}.")
    factor = network.demand.total if unit == "demand" else 1 / network.demand.total
    each_site = tuple((site, each * factor) for site, each in settings.rules.site_capacities)
    return replace(
        settings,
        capacity_unit=unit,
        capacity=settings.capacity * factor,
        rules=replace(settings.rules, site_capacities=each_site),
    )


def with_flags(network: Network, settings: Settings, given: Given) -> Settings:
    """Change what the flags name, and nothing else."""
    changes = {name: given[name] for name in SETTINGS if name in given}
    if "epsilon" in changes:
        changes.setdefault("max_spread", None)
    return replace(settings, **changes, rules=_rules(network, settings.rules, given))


def named_sites(given: Given) -> list[str]:
    """Return whatever may be a site's id in the flags for rules. An id may hold , or =."""
    lists = [*given.get("fixed_site", ()), *given.get("forbidden_site", ())]
    return [
        *lists,
        *(each.strip() for value in lists for each in value.split(",")),
        *(value.rpartition("=")[0] for value in given.get("site_capacity", ())),
        *(site for value in given.get("pin", ()) for _, site in _splits(value)),
    ]


def ids(values: Iterable[str], places: Places, what: str) -> list[str]:
    """Split at commas, unless the whole value is an id; refuse ids that are not there."""
    found = [
        each
        for value in values
        for each in ([value] if value in places.index_of else map(str.strip, value.split(",")))
    ]
    places.rows_of(found, what)
    return list(dict.fromkeys(found))


def listed(flag: str, value: str | None, kind: Callable[[str], Any]) -> tuple[Any, ...]:
    """Read a list with commas, in which whole numbers can also be ranges.

    >>> listed("servers", "2, 4..6", int)
    (2, 4, 5, 6)
    """
    items: list[Any] = []
    for item in () if value is None else map(str.strip, value.split(",")):
        try:
            if kind is int and ".." in item:
                first, last = map(int, item.split(".."))
                if not 0 <= last - first < _LONGEST_RANGE:
                    raise ValueError(item)
                items += range(first, last + 1)
            else:
                items.append(kind(item))
        except ValueError:
            example = "whole numbers, such as 8,10 or 4..12" if kind is int else "numbers"
            raise MecgeoError(
                f"--{flag} takes a list of {example}, with commas between, but has {item!r}."
            ) from None
    return tuple(dict.fromkeys(items))


def _rules(network: Network, rules: Rules, given: Given) -> Rules:
    """Add to the rules. A flag overrules what a file or a scenario says of the same site."""
    if not given.keys() & RULES.keys():
        return rules
    fixed = ids(given.get("fixed_site", ()), network.sites, "site")
    forbidden = ids(given.get("forbidden_site", ()), network.sites, "site")
    capacities = [_capacity(each, network) for each in given.get("site_capacity", ())]
    pins = dict(_pins(given.get("pin", ()), network))
    limit = given.get("max_distance", rules.max_distance)
    return Rules(
        fixed_sites=_merged(rules.fixed_sites, fixed, without=forbidden),
        forbidden_sites=_merged(rules.forbidden_sites, forbidden, without=fixed),
        site_capacities=tuple(dict([*rules.site_capacities, *capacities]).items()),
        pinned=tuple((dict(rules.pinned) | pins).items()),
        max_distance=None if limit == math.inf else limit,
        contiguous=given.get("contiguous", rules.contiguous),
    )


def _merged(earlier: tuple[str, ...], added: list[str], without: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*(each for each in earlier if each not in without), *added]))


def _capacity(value: str, network: Network) -> tuple[str, float]:
    site, separator, amount = value.rpartition("=")
    try:
        capacity = float(amount if separator else "")
    except ValueError:
        raise MecgeoError(f"--site-capacity takes SITE=NUMBER, not {value!r}.") from None
    network.sites.rows_of([site], "site")
    return site, capacity


def _splits(pin: str) -> list[tuple[str, str]]:
    """Either id may itself hold an equals sign."""
    return [(pin[:at], pin[at + 1 :]) for at, sign in enumerate(pin) if sign == "="]


def _pins(values: Iterable[str], network: Network) -> Iterable[tuple[str, str]]:
    pins: dict[str, str] = {}
    for value in values:
        if not (splits := _splits(value)):
            raise MecgeoError(f"--pin takes CELL=SITE, not {value!r}.")
        cells, site = next((s for s in splits if s[1] in network.sites.index_of), splits[-1])
        network.sites.rows_of([site], "site")
        for cell in ids([cells], network.cells, "cell"):
            if pins.setdefault(cell, site) != site:
                raise MecgeoError(f"--pin gives cell {cell} two sites, {pins[cell]} and {site}.")
    return pins.items()
