"""One HTML file: the recommendation, all results, and the plan. It asks for nothing outside."""

import json
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import shapely
from plotly.offline import get_plotlyjs

from mecgeo.analysis import words
from mecgeo.analysis.money import bills
from mecgeo.analysis.routes.link_loads import link_loads, readable, what_links_carry
from mecgeo.analysis.tables import distances, server_table
from mecgeo.export import board
from mecgeo.export.flat import flatten
from mecgeo.export.results import sections
from mecgeo.export.summary import caption, figure_rows, setting_rows, summary, title
from mecgeo.scenario import Scenario
from mecgeo.views import charts, heat, links, regions, text
from mecgeo.views.areas import server_tip
from mecgeo.views.palette import ALARM, HEAT, Colours

_MOST_LINKS = 500
_RESOLUTION = 2**22
"""Map coordinates are whole numbers up to this: under a metre apart across a continent."""


def report(scenario: Scenario, colours: Colours, gap: str = "") -> bytes:
    """Return the page. Users' text reaches it only through escaping or `textContent`."""
    network, proof = scenario.network, scenario.results.bounds
    files = resources.files("mecgeo.export") / "report_files"
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    servers, years = _servers(scenario, colours), board.over_the_years(scenario)
    figures, drawn = _charts(scenario, colours), _map(scenario, servers)
    keys = [regions.split_key(network, drawn["striped"])] if drawn["striped"] else []
    keys += [key for key, *_ in drawn["ruled"]]
    page = environment.from_string((files / "page.html").read_text("utf-8")).render(
        about=summary(scenario),
        title=scenario.title or (board.title(scenario) if years else title(scenario)),
        recommendation=board.recommendation(scenario),
        years=years,
        caption=caption(scenario),
        figures=figure_rows(scenario),
        gap=gap or (proof.summary if proof and not proof.stale else ""),
        results=sections(scenario),
        bill=_bill(scenario),
        links=_links(scenario),
        settings=setting_rows(scenario),
        servers=servers,
        charts=list(figures),
        keys=keys + [regions.PATCH_KEY] * bool(drawn["patches"]) + drawn["linkKeys"],
        demand_name=text.demand_name(network),
        cost_name=words.cost_name(network),
        data=_for_script({"map": drawn, "charts": list(figures.values())}),
        style=(files / "page.css").read_text("utf-8"),
        script=(files / "page.js").read_text("utf-8"),
        plotly=get_plotlyjs(),
    )
    return page.encode(errors="replace")


def _servers(scenario: Scenario, colours: Colours) -> list[dict[str, Any]]:
    network, plan = scenario.network, scenario.current
    table, labels = server_table(network, plan), text.labels(network.sites, plan.sites)
    columns = {
        "Cells": [f"{count:,}" for count in table["cells"]],
        "Pieces": [f"{count:,}" for count in table["pieces"]],
        words.column_label("load", network): [words.load_text(v, network) for v in plan.loads],
    }
    if network.demand.periods:
        columns["Peak load"] = [words.load_text(v, network) for v in plan.period_loads.max(axis=0)]
    if plan.failure_loads is not None:
        columns["Load in a failure"] = [words.load_text(v, network) for v in plan.failure_loads]
    columns["Capacity"] = [words.load_text(v, network) for v in plan.capacities]
    columns[words.as_latency("Longest distance", network)] = [
        text.distance(v, network) for v in table["max_distance"]
    ]
    return [
        {
            "name": network.sites.named(site),
            "label": labels[server],
            "site": site,
            "colour": colours[site],
            "tip": server_tip(network, plan, server),
            "figures": {heading: values[server] for heading, values in columns.items()},
        }
        for server, site in enumerate(plan.sites.tolist())
    ]


def _bill(scenario: Scenario) -> dict[str, Any] | None:
    network = scenario.network
    if (found := bills.statement_if_any(network, scenario.settings, scenario.current)) is None:
        return None
    table = bills.bill_for_reading(network, found)
    return {
        "title": bills.bill_title(found.prices),
        "headings": list(table.columns),
        "rows": table.to_numpy().tolist(),
        "notes": [bills.price_summary(network, found.prices), *found.notes],
    }


def _links(scenario: Scenario) -> dict[str, Any] | None:
    network = scenario.network
    if network.links is None:
        return None
    loads = link_loads(network, scenario.current)
    table = words.as_text(readable(loads.table(loads.in_use[:_MOST_LINKS]), network), network)
    rest = f" Shown are the first {_MOST_LINKS}; the data formats hold them all."
    return {
        "count": f"{len(loads.in_use):,}",
        "headings": list(table.columns),
        "rows": table.to_numpy().tolist(),
        "note": what_links_carry(network) + rest * (len(loads.in_use) > _MOST_LINKS),
    }


def _charts(scenario: Scenario, colours: Colours) -> dict[str, Any]:
    network, plan, settings = scenario.network, scenario.current, scenario.settings
    figures = {"Load against capacity": charts.load_bars(network, plan, colours, settings=settings)}
    if len(plan.phases) > 1:
        figures["What each phase gained"] = charts.phase_gains(network, plan)
    if network.demand.periods:
        total = "Total load by period" if plan.workloads else "Backhaul by period"
        figures["Load by period"] = charts.period_loads(network, plan, colours, settings=settings)
        figures[total] = charts.period_backhaul(network, plan, settings=settings)
    return {
        heading: json.loads(figure.update_layout(template="plotly_white").to_json())
        for heading, figure in figures.items()
    }


def _map(scenario: Scenario, servers: list[dict[str, Any]]) -> dict[str, Any]:
    network, plan, flat = scenario.network, scenario.current, flatten(scenario, links=True)
    step = (flat.extent[1] - flat.extent[0]).max() / _RESOLUTION

    def in_steps(xy: Any) -> Any:
        """From the top left, as a canvas counts."""
        top_left = flat.extent[0, 0], flat.extent[1, 1]
        return np.rint((xy - top_left) * (1, -1) / step).astype(np.int64)

    reach = distances(network, plan.assignment).tolist()
    backups = zip([] if plan.backup is None else plan.backup, plan.assignment, strict=False)
    return {
        "step": step,
        "unit": flat.unit,
        "trueToScale": flat.true_to_scale,
        "graticule": [[name, in_steps(line).tolist()] for name, line in flat.graticule],
        "patches": flat.patches.tolist(),
        "patchOpacity": regions.PATCH_OPACITY,
        "stripes": _rings(flat.stripes, in_steps),
        "striped": flat.striped.tolist(),
        "splitMasts": in_steps(flat.split_masts).tolist(),
        "splitSign": regions.SPLIT_SIGN,
        "size": in_steps(np.array([flat.extent[1, 0], flat.extent[0, 1]])).tolist(),
        "links": [[*s[:-1], [in_steps(line).tolist() for line in s.lines]] for s in flat.strokes],
        "linkSigns": in_steps(flat.link_signs).tolist(),
        "linkKeys": [key.words for key in flat.link_keys],
        "overSign": links.OVER_SIGN,
        "alarm": ALARM,
        "servers": servers,
        "sites": in_steps(flat.sites).tolist(),
        "ruled": [[r.key, r.sign, r.colour, in_steps(xy).tolist()] for r, xy in flat.ruled],
        "regions": _rings(flat.regions, in_steps),
        "cells": _rings(flat.cells, in_steps),
        "names": [network.cells.named(cell) for cell in range(len(network.cells))],
        "server": np.searchsorted(plan.sites, plan.assignment).tolist(),
        "backup": [network.sites.named(b) if b != own else "none" for b, own in backups],
        "distance": [text.distance(each, network) for each in reach],
        "traffic": [text.cell_traffic(v, network) for v in heat.cell_demand(network).tolist()],
        "heat": ["#" + bytes(colour).hex() for colour in heat.cell_colours(network)],
        "heatColours": HEAT,
    }


def _rings(shapes: Any, in_steps: Any) -> list[list[list[int]]]:
    """Each shape's rings, as a first point and then steps, which take fewer digits."""
    parts, shape_of = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    xy, ring_of = shapely.get_coordinates(rings, return_index=True)
    points = in_steps(xy)
    starts = np.flatnonzero(np.diff(ring_of, prepend=-1))
    steps = np.diff(points, axis=0, prepend=0)
    steps[starts] = points[starts]
    numbers, ends = steps.ravel().tolist(), [*starts, len(points)][1:]
    result: list[list[list[int]]] = [[] for _ in shapes]
    for shape, start, end in zip(shape_of[part_of], starts, ends, strict=True):
        result[shape].append(numbers[2 * start : 2 * end - 2])
    return result


def _for_script(data: Any) -> str:
    """JSON in which nothing can end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
