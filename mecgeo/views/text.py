"""Figures and names as every view writes them."""

import html
import math
import unicodedata
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from mecgeo.analysis import words
from mecgeo.network.network import Network, Places
from mecgeo.network.settings import Settings
from mecgeo.wording import number, percent, quantity


def points(change: float) -> str:
    """Write the difference of two shares, with its sign."""
    value = round(100 * change, 6) + 0.0
    if value == 0:
        return "0 points"
    return f"{value:+.2g} points" if abs(value) < 1 else f"{value:+.1f} points"


def distance(value: float, network: Network) -> str:
    """Write a distance in the network's unit. A change that is only rounding error is 0."""
    return words.distance_text(round(value, 12), network)


def mean_distance(value: float, network: Network) -> str:
    """A mean distance or latency, with its name."""
    return f"Mean {network.distance_name} {distance(value, network)}"


def figure(kind: str, value: float, network: Network) -> str:
    """Write a figure of a comparison: a "share", a "distance", an "amount" or a "number"."""
    return words.figure_text(kind, round(value, 12), network)


def signed(written: str) -> str:
    """Give a written difference its plus sign, unless it is none.

    >>> signed("0.5 km"), signed("0 km"), signed("-2")
    ('+0.5 km', '0 km', '-2')
    """
    is_gain = not written.startswith(("-", "–")) and written.split()[0] != "0"
    return "+" * is_gain + written


def differences(network: Network, settings: Settings, figures: pd.DataFrame) -> list[list[str]]:
    """Write the figures of a comparison: each one's name, its two values and their difference."""
    rows, count = [], f"{words.server_word(settings).title()}s"
    for name, kind, *values in figures.itertuples(index=False):
        first, second, change = (figure(kind, value, network) for value in values)
        label = count if name == "Servers" else words.as_latency(name, network)
        rows.append(
            [label, first, second, points(values[-1]) if kind == "share" else signed(change)]
        )
    return rows


def amount(share: float, network: Network) -> str:
    """Write a share of all demand in the demand's own unit."""
    return quantity(share * network.demand.total, network.demand.unit)


def cell_traffic(value: float, network: Network) -> str:
    """Write what `heat.cell_demand` gives for a cell."""
    if words.has_workloads(network):
        return f"{demand_name(network).capitalize()} {words.load_text(value, network)}"
    return f"Takes part in {percent(value)} of {demand_name(network)}"


def cost_name(network: Network) -> str:
    """What to call a plan's cost at the start of a label."""
    return "Crossing handovers" if words.has_workloads(network) else "Backhaul"


def ratio(value: float) -> str:
    """Write the max/min load ratio, which is infinite when a server has no load."""
    return number(value) + "×" * math.isfinite(value)


def demand_name(network: Network) -> str:
    """What to call the network's demand."""
    kind = "workload" if words.has_workloads(network) else "demand"
    return "modelled " * network.demand.modelled + kind


def labels(places: Places, rows: Iterable[int], most: int = 16) -> list[str]:
    """A short label for each place: its name, or else its id. No two are the same."""
    rows = list(rows)
    ids = [places.ids[row] for row in rows]
    names = [places.names[row] for row in rows] if places.names else ids
    found = [short(name or own, most) for name, own in zip(names, ids, strict=True)]
    for fallback in ([short(own, most) for own in ids], ids):
        uses = Counter(found)
        found = [a if uses[a] == 1 else b for a, b in zip(found, fallback, strict=True)]
    return found


def short(name: str, most: int = 14) -> str:
    """Shorten an id for a label. Long ids tend to differ at their ends, so the middle goes."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"


def width(label: str) -> int:
    """How many Latin letters a label is wide. A Chinese character takes two."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in label)


def for_plotly(value: object) -> str:
    """Keep text from being read as plotly's markup, templates or mathematics."""
    return html.escape(str(value), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")
