"""The tables of failures as people read them: only the columns that say something of this plan."""

import numpy as np
import pandas as pd

from mecgeo.analysis.failure.failures import Failures
from mecgeo.analysis.failure.outage import Outage
from mecgeo.analysis.routes.paths import with_ends


def ranking(found: Failures) -> pd.DataFrame:
    """A row for each failure, the worst first."""
    table = found.ranking
    names = ["traffic_at_risk"] * bool(table["late_cells"].any() and table["lost_cells"].any())
    names += ["lost_traffic", "late_traffic", "lacks", "affected_traffic", "moved_cells"]
    return _telling(table, ["failure"], [*names, "rerouted_cells", "links_overloaded"])


def room(found: Failures) -> pd.DataFrame:
    """A row for each site in use."""
    table = found.current.sites
    unwanted = [name for name in ("more_needed", "worst_utilisation") if not table[name].any()]
    unwanted += ["room"] * bool(np.isinf(table["room"]).all())
    same = np.isinf(table["capacity"]).all() or table["capacity"].equals(table["room"])
    return table.drop(columns=unwanted + ["capacity"] * bool(same))


def about_room(found: Failures) -> str:
    """Say what that table holds."""
    prices = found.settings.prices
    what = "the hardware that is installed or on the bill" if prices and prices.sizes else ""
    return (
        f"Room is {what or 'the capacity'}. A load in a failure is the highest of any period, "
        "if the site took every cell that falls to it."
    )


def links(found: Failures) -> pd.DataFrame:
    """A row for each link that a failure overloads."""
    table = found.overloaded_links
    return with_ends(table, [*table.columns.drop(["link_kind", "from_id", "to_id"])], found.network)


def servers(found: Failures) -> pd.DataFrame:
    """A row for the loss of each server."""
    always = ["server_id", "server_name", "cells", "cost", "cost_change", "mean_distance"]
    always += ["max_distance", *["peak_utilisation"] * found.plan.workloads]
    return _telling(found.table, always, ["unplaced_cells", "unplaced_load", "broken_rules"])


def cells(outage: Outage) -> pd.DataFrame:
    """A row for each cell that one failure touches, those in trouble first."""
    table = outage.table.sort_values("lacks", key=lambda lacks: lacks == "", kind="stable")
    always = ["cell_id", "cell_name", "outcome", "server_id"]
    names = ["new_server_id"] * bool(outage.figures["moved_cells"] or outage.figures["late_cells"])
    names += ["lacks", "peak_traffic", "distance", "new_distance", "distance_limit"]
    return _telling(table, always, names + ["added_ms"] * (outage.network.distance_unit != "ms"))


def _telling(table: pd.DataFrame, always: list[str], others: list[str]) -> pd.DataFrame:
    filled = [name for name in others if name in table and table[name].dropna().astype(bool).any()]
    return table.filter(always + filled)
