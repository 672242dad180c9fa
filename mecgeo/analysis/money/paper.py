"""A roll-out in words and in tables of text, the same on screen, in print and on the terminal."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money import bills, cash, moving
from mecgeo.analysis.money.schedule import Schedule, due
from mecgeo.model import counted, listing
from mecgeo.wording import exact_percent, percent, quantity

CASH_NOTE = (
    "Capital is what is bought in that year. Running costs are all else that is paid, moves "
    "included. The yearly cost spreads each purchase over its life, and is what the search lowers."
)
RANGE_NOTE = (
    "Only the approved orders are replayed. Each year takes the earliest approved network that "
    "carries its traffic. With lower traffic, the first year's cells may also be assigned anew."
)


def years(schedule: Schedule) -> pd.DataFrame:
    """The years and their total."""
    table, each = schedule.table, schedule.years
    rows: dict[str, Any] = {
        "Traffic": [f"{factor:.2f} ×" for factor in each["traffic_factor"]],
        "Sites in use": [f"{count:,}" for count in each["sites"]],
        "Opened": [f"{len(sites):,}" for sites in schedule.found.opened],
        **({"Servers added": each["hardware_added"]} if schedule.prices.sizes else {}),
        **({"Backhaul": each["backhaul"].map(percent)} if "backhaul" in table else {}),
    }
    return pd.DataFrame(
        {
            "Year": table["year"].astype(str),
            **{heading: [*values, ""] for heading, values in rows.items()},
            "Cells moved": ["unknown" if pd.isna(n) else f"{n:,}" for n in table["cells_moved"]],
            "Yearly cost": _money(schedule, each["yearly_cost"]),
            "Discounted": _money(schedule, each["discounted_cost"]),
        }
    )


def cash_by_year(schedule: Schedule) -> pd.DataFrame:
    """What is paid in each year, and in all."""
    each, prices = schedule.years, schedule.prices
    paid = sum(bills.shown(prices, each[name].to_numpy()) for name in ("capital", "running"))
    return pd.DataFrame(
        {
            "Year": schedule.table["year"].astype(str),
            "Capital": _money(schedule, each["capital"]),
            "Running": _money(schedule, each["running"]),
            "Cash": pd.Series(paid).map(prices.figure),
            "Present value": _money(schedule, each["discounted_cash"]),
        }
    )


def _money(schedule: Schedule, by_year: pd.Series) -> list[str]:
    """Each year's amount, and then their sum."""
    return [*map(schedule.prices.figure, bills.shown(schedule.prices, by_year.to_numpy()))]


def cash_sentence(schedule: Schedule) -> str:
    """The cash in all, and what is left of the purchases."""
    text, (capital, running) = schedule.prices.text, schedule.table[["capital", "running"]].iloc[-1]
    said = (
        f"It takes {text(capital)} of capital and {text(running)} of running costs, with a present "
        f"value of {text(schedule.present_value)}."
    )
    left = (
        f" After year {schedule.labels[-1]}, the life that is left in the purchases is worth "
        f"{text(schedule.remaining_value)}, which is not deducted."
    )
    return said + left * bool(schedule.remaining_value)


def orders(schedule: Schedule) -> pd.DataFrame:
    """The order list."""
    rows, figure = schedule.ordered, schedule.prices.figure
    return pd.DataFrame(
        _ordered(schedule, rows)
        | {
            "Capital": [figure(each.capital) for each in rows],
            "Left at the end": [figure(each.left) for each in rows],
        }
    )


def year_sites(schedule: Schedule, year: int) -> pd.DataFrame:
    """The sites of a year, counted from 0."""
    lines, prices = schedule.sites[schedule.sites["year"] == schedule.labels[year]], schedule.prices
    network, sites = schedule.network, schedule.found.years[year].plan.sites
    hardware = {"Bought so far": "hardware", "Added": "hardware_added"} if prices.sizes else {}
    room = {"Capacity": [_amount(schedule, each) for each in schedule.rooms[year + 1, sites]]}
    return pd.DataFrame(
        {
            "Site": [network.sites.named(site) for site in sites],
            "Since year": lines["opened"].astype(str).tolist(),
            **{heading: lines[name].tolist() for heading, name in hardware.items()},
            "Peak load": [_amount(schedule, each) for each in lines["peak_traffic"]],
            **(room if prices.sizes else {}),
            "Yearly cost": [prices.figure(each) for each in lines["yearly_cost"]],
        }
    )


def from_today(schedule: Schedule) -> pd.DataFrame:
    """Each site's cells and hardware today, in the first year and in the last."""
    found, network = schedule.found, schedule.network
    ends = dict.fromkeys([0, len(found.years) - 1])
    plans = {"today": found.today} | {
        f"year {schedule.labels[year]}": found.years[year].plan.assignment for year in ends
    }
    sites = np.union1d(found.years[-1].plan.sites, np.array(found.existing, np.int64))
    columns = {"Site": [network.sites.named(site) for site in sites]}
    for when, plan in plans.items():
        if plan is not None:
            counts = np.bincount(plan, minlength=len(network.sites))[sites]
            columns[f"Cells, {when}"] = [f"{count:,}" for count in counts]
    for when, row in zip(plans, (-1, *ends), strict=True) if schedule.prices.sizes else ():
        held = schedule.rooms[row + 1, sites]
        columns[f"Hardware, {when}"] = [_amount(schedule, each) if each else "–" for each in held]
    return pd.DataFrame(columns)


def mast_moves(schedule: Schedule, year: int) -> pd.DataFrame:
    """The moves of a year, counted from 0, in their order."""
    table = schedule.mast_moves[schedule.mast_moves["year"] == schedule.labels[year]]
    names = {"step": "Step", "cell_ids": "Cells", "from_server_id": "From", "to_server_id": "To"}
    names |= {"at_new_site": "At the new site"} if words.has_workloads(schedule.network) else {}
    return words.names_first(table)[list(names)].rename(columns=names).astype(str)


def moves_sentence(schedule: Schedule) -> str:
    """How many cells move, and whether their order is safe."""
    moves, known = schedule.mast_moves, schedule.found.today is not None
    when = "from today on" if known else "after the first year, whose moves are unknown"
    if moves.empty:
        return f"No cell moves {when}."
    said = f"The roll-out moves {words.masts_text(len(moves), moves['cells'].sum())} {when}."
    outcomes = moves["at_new_site"].value_counts()
    if moving.OVERLOADS in outcomes or "" in outcomes:
        return said
    tight = outcomes.get(moving.IN_HEADROOM, 0)
    return (
        f"{said} With each year's hardware in place first, no move overloads the site that takes it"
        + f", though {tight:,} use some headroom for a while" * bool(tight)
        + "."
    )


def opening_lines(schedule: Schedule) -> Iterator[str]:
    """Which sites close, and which open in each year."""
    found, sites = schedule.found, schedule.network.sites
    if len(closed := np.setdiff1d(found.existing, found.years[0].plan.sites).astype(int)):
        yield f"Year {schedule.labels[0]} takes {words.all_named(sites, closed, 12)} out of use."
    for label, opened in zip(schedule.labels, found.opened, strict=True):
        if len(opened):
            yield f"Year {label} opens {words.all_named(sites, opened, 12)}."


def order_text(schedule: Schedule, rows: Iterable[cash.Order], most: int = 6) -> str:
    """Some orders in a few words, site by site."""
    sites, parts = schedule.network.sites, []
    for site, own in groupby(sorted(rows, key=lambda e: e.site), key=lambda e: e.site):
        counts: dict[str, int] = {}
        for each in own:
            counts[each.item] = counts.get(each.item, 0) + each.number
        is_new, name = counts.pop(cash.NEW_SITE, 0), sites.named(site)
        servers = " + ".join(f"{count:,} × {item}" for item, count in counts.items())
        place = f"a new site at {name}" + f" with {servers}" * bool(servers)
        parts.append(place if is_new else f"{servers} at {name}")
    return listing(parts, most)


def range_table(schedule: Schedule) -> pd.DataFrame:
    """When each order is needed with lower and with higher traffic."""
    rows, share = [e for e in schedule.ordered if not e.replacement], schedule.forecast_range
    columns = _ordered(schedule, rows)
    for name, future in schedule.futures.items():
        columns[f"With {exact_percent(share)} {name} traffic"] = [
            _shift(schedule, each, due(future, each)) for each in rows
        ]
    return pd.DataFrame(columns)


def range_lines(schedule: Schedule) -> list[str]:
    """What higher and lower traffic mean, and which first orders hold either way."""
    rows, labels = [each for each in schedule.ordered if not each.replacement], schedule.labels
    lower, share = schedule.futures["lower"], exact_percent(schedule.forecast_range)
    never = [each for each in rows if due(lower, each) is None]
    later = [each for each in rows if (due(lower, each) or 0) > each.year]
    spared = (
        f" and {len(never):,} not needed by year {labels[-1]}, which spares "
        f"{schedule.prices.text(sum(each.capital for each in never))} of capital"
    )
    lines = [*_higher(schedule, rows, f"With traffic {share} higher")]
    lines.append(
        f"With traffic {share} lower, {len(later):,} of {counted(len(rows), 'order')} can wait"
        + spared.replace(" not", " is not" if len(never) == 1 else " are not", 1) * bool(never)
        + "."
    )
    if first := [each for each in rows if each.year == 0]:
        same = [e for e in first if all(due(f, e) == 0 for f in schedule.futures.values())]
        others = order_text(schedule, [each for each in first if each not in same])
        lines.append(
            f"Whether traffic is lower or higher, year {labels[0]} needs "
            f"{order_text(schedule, same) or 'none of its orders'}."
            + f" With lower traffic, this can wait: {others}."
            * bool(others)
        )
    return lines


def _higher(schedule: Schedule, rows: list[cash.Order], lead: str) -> Iterator[str]:
    future, labels, sites = schedule.futures["higher"], schedule.labels, schedule.network.sites
    if future.shortages:
        year = future.shortages[0].year
        where = listing(
            f"{sites.named(each.site)} needs {_amount(schedule, each.need)} and has "
            f"{_amount(schedule, each.room)}"
            for each in future.shortages
            if each.year == year
        )
        counting = ", counting the headroom" * bool(schedule.settings.rules.headroom)
        lacking = _amount(schedule, future.lacking[year])
        yield f"{lead}, the hardware first runs out in year {labels[year]}{counting}: {where}." + (
            f" Moving cells cannot mend that, as all sites together lack {lacking}."
            * bool(future.lacking[year])
        )
    else:
        yield f"{lead}, the approved hardware lasts in every year."
    for year in range(len(labels)):
        if early := [each for each in rows if due(future, each) == year < each.year]:
            capital = schedule.prices.text(sum(each.capital for each in early))
            yield (
                f"Bring forward to year {labels[year]}: {order_text(schedule, early)}"
                + f", for {capital}" * any(each.capital for each in early)
                + "."
            )
    if (end := future.carried) < len(labels):
        more = (
            f" By year {labels[-1]} it takes at least {_amount(schedule, future.lacking[-1])} more."
        )
        yield (
            f"From year {labels[end]} on, none of the approved networks then carries the traffic, "
            "so plan again before that." + more * bool(future.lacking[-1])
        )


def _ordered(schedule: Schedule, rows: list[cash.Order]) -> dict[str, list[str]]:
    return {
        "Year": [str(schedule.labels[each.year]) for each in rows],
        "Site": [schedule.network.sites.named(each.site) for each in rows],
        "Order": [
            (each.item if each.item == cash.NEW_SITE else f"{each.number:,} × {each.item}")
            + ", again" * each.replacement
            for each in rows
        ],
    }


def _shift(schedule: Schedule, order: cash.Order, year: int | None) -> str:
    if year is None or year == order.year:
        return "not needed" if year is None else "as planned"
    return f"{'forward to' if year < order.year else 'waits until'} year {schedule.labels[year]}"


def _amount(schedule: Schedule, value: float) -> str:
    return quantity(value, schedule.network.demand.unit)
