"""A roll-out as a workbook, a table, a map layer or a page of maps."""

import pandas as pd
import shapely

from mecgeo.analysis.money import bills, paper
from mecgeo.analysis.money.schedule import WAYS, Schedule
from mecgeo.analysis.tables import identified
from mecgeo.export.gis import feature_collection
from mecgeo.export.layers import labelled
from mecgeo.export.results import as_scenario, sheets_of
from mecgeo.export.spreadsheets import table_bytes, workbook
from mecgeo.export.summary import demand_sentence, network_summary, setting_rows
from mecgeo.export.values import strict

EXTENSIONS = ("xlsx", "csv", "geojson", "png", "svg", "pdf")


def render(schedule: Schedule, extension: str) -> bytes:
    """Return the file for one of `EXTENSIONS`."""
    if extension == "csv":
        sites = bills.with_currency(schedule.sites, schedule.prices)
        return table_bytes(sites, "csv", schedule.network)
    if extension in ("xlsx", "geojson"):
        return _excel(schedule) if extension == "xlsx" else _geojson(schedule)
    from mecgeo.export.year_maps import year_maps  # matplotlib is slow to import

    return year_maps(schedule, extension)


def _excel(schedule: Schedule) -> bytes:
    network, prices = schedule.network, schedule.prices
    first = as_scenario(schedule)
    summary = [
        ("name", network.name),
        ("demand", demand_sentence(network)),
        *[("warning", schedule.stale)] * bool(schedule.stale),
        ("result", schedule.summary),
        *(
            (WAYS[way], "no plan found" if total is None else round(total, prices.decimals))
            for way, total in schedule.totals.items()
        ),
        ("bound", schedule.found.bound),
        ("present_value", round(schedule.present_value, prices.decimals)),
        ("remaining_value", round(schedule.remaining_value, prices.decimals)),
        *(("forecast", each) for each in paper.range_lines(schedule)),
        ("currency", prices.currency),
        ("discount_rate", schedule.discount_rate),
        ("traffic_unit", network.demand.unit),
        ("distance_unit", network.distance_unit),
        *(("setting", f"{name}: {value}") for name, value in setting_rows(first)),
        *(("warning", each) for each in (*network.warnings, *schedule.growth.warnings)),
        *(("warning", each) for each in schedule.warnings),
        *(("note", each) for each in (*schedule.notes, *network.notes)),
    ]
    sheets = {title: labelled(table, network) for title, table in sheets_of(schedule).items()}
    sheets["prices used"] = bills.price_table(network, prices)
    sheets["summary"] = pd.DataFrame(summary, columns=["item", "value"], dtype=object)
    return workbook(sheets, prices.decimals)


def _geojson(schedule: Schedule) -> bytes:
    """Each cell with its server in every year, and then each site with the year that it opens."""
    network, last = schedule.network, schedule.found.years[-1].plan.sites
    sites = pd.DataFrame(identified(network.sites, last, "server"))
    sites["opened"] = [str(schedule.opening_years[site]) for site in last]
    for label, lines in schedule.sites.groupby("year"):
        kept = lines.set_index("server_id").filter(["hardware", "yearly_cost"])
        sites = sites.join(kept.add_suffix(f"_{label}"), on="server_id")
    layers = [
        (schedule.cells.assign(kind="cell"), network.shapes),
        (sites.assign(kind="server"), shapely.points(network.sites.lonlat[last])),
    ]
    about = strict(network_summary(network) | {"roll_out": schedule.figures()})
    return feature_collection([(labelled(t, network), shapes) for t, shapes in layers], about)
