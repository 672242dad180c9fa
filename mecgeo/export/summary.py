"""A plan's figures, settings and warnings: as data for programs, and as words for people."""

import dataclasses
import math
from typing import Any

import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money import bills
from mecgeo.analysis.planning import broken_rules
from mecgeo.analysis.plans.findings import findings
from mecgeo.analysis.plans.headlines import headlines
from mecgeo.analysis.routes.latency import latency, latency_figures, latency_rows
from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.analysis.tables import pair_total, plan_figures
from mecgeo.export.values import strict
from mecgeo.model import Plan, counted, listing
from mecgeo.model.score import unweighted_distance
from mecgeo.network.candidates import is_drawn
from mecgeo.network.network import Network
from mecgeo.network.problem import base_problem
from mecgeo.network.settings import Settings, declared_values, unread
from mecgeo.roles import OPTIONS
from mecgeo.scenario import Scenario
from mecgeo.wording import exact_number, exact_percent, percent

Rows = list[tuple[str, str]]


def network_summary(network: Network) -> dict[str, Any]:
    """What was read, as strict JSON."""
    demand = network.demand
    return {
        "name": network.name,
        "cells": len(network.cells),
        "candidates": len(network.sites),
        "distance_unit": network.distance_unit,
        "demand": {
            "kind": "workloads" if words.has_workloads(network) else "pairs",
            "source": demand.source,
            "description": demand.description,
            "total": demand.total,
            "unit": demand.unit,
            "periods": [period.label for period in demand.periods],
            **({"handovers": pair_total(network)} if words.has_handovers(network) else {}),
        },
        "notes": list(network.notes),
        "warnings": list(network.warnings),
    }


def summary(scenario: Scenario) -> dict[str, Any]:
    """The network and the plan as strict JSON: an infinite number is None."""
    network, settings, plan = scenario.network, scenario.settings, scenario.current
    about = {
        **network_summary(network),
        **plan_figures(network, plan),
        "load_std": plan.load_std,
        "unweighted_distance": unweighted_distance(base_problem(network), plan.assignment),
        "sites": network.sites.ids_at(plan.sites),
        "site_names": [network.sites.names[site] for site in plan.sites],
        "loads": plan.loads,
        "peak_loads": plan.period_loads.max(axis=0),
        "period_loads": plan.period_loads if network.demand.periods else [],
        "capacities": plan.capacities,
        "period_costs": plan.period_costs if network.demand.periods else [],
        "stopped": plan.stopped,
        "spread_limit": plan.spread_limit,
        "phases": [dataclasses.asdict(phase) for phase in plan.phases],
        "settings": dataclasses.asdict(settings),
        "broken_rules": broken_rules(network, settings, plan),
        "findings": [finding.text for finding in findings(network, settings, plan)],
    }
    if settings.rules.survive:
        about |= {"failure_loads": plan.failure_loads} | resilience_entry(scenario)
    if found := bills.statement_if_any(network, settings, plan):
        about["bill"] = bills.bill_figures(network, found)
    return dict(strict(about | _route_figures(scenario)))


def resilience_entry(scenario: Scenario) -> dict[str, Any]:
    """The verdict on a rule on failures and, once that is worked out, what the rule adds."""
    said, added = scenario.verdict, scenario.results.resilience
    adds = added.figures() if added and not added.stale else None
    return (
        {"resilience": {"survives": said.survives, "text": said.text, "adds": adds}} if said else {}
    )


def _route_figures(scenario: Scenario) -> dict[str, Any]:
    network, plan = scenario.network, scenario.current
    if network.transport is None:
        return {}
    loads = link_loads(network, plan)
    over = loads.in_use[: loads.over.sum()]
    return {
        "latency": latency_figures(latency(network, plan, scenario.reported_latency)),
        "links_over_capacity": [network.transport.ids[link] for link in over],
    }


def summary_table(scenario: Scenario) -> pd.DataFrame:
    """Items and their values, for a sheet or a layer. Figures are not rounded."""
    network, settings, plan = scenario.network, scenario.settings, scenario.current
    figures = plan_figures(network, plan)
    if plan.workloads:
        readable = words.for_reading(pd.DataFrame([figures]), network)
        figures = {name: figures[name] for name in figures if name in readable or name == "spread"}
        figures["workload_unit"] = network.demand.unit
    if found := bills.statement_if_any(network, settings, plan):
        figures |= {"yearly_cost": found.totals["yearly_cost"], "currency": found.prices.currency}
        figures |= {} if plan.price_bound is None else {"yearly_cost_bound": plan.price_bound}
    if said := scenario.verdict:
        figures |= {"survives": said.survives}
    if routed := _route_figures(scenario):
        routed["latency"]["no_route"] = len(routed["latency"]["no_route"])
        figures |= {f"latency_{name}": value for name, value in routed["latency"].items()}
        figures["links_over_capacity"] = len(routed["links_over_capacity"])
    rows = [
        ("name", network.name),
        ("demand", demand_sentence(network)),
        ("cells", len(network.cells)),
        *figures.items(),
        ("distance_unit", network.distance_unit),
        *(("setting", f"{name}: {value}") for name, value in setting_rows(scenario)),
        *(("finding", finding.text) for finding in findings(network, settings, plan)),
        *(("warning", warning) for warning in network.warnings),
        *(("note", note) for note in (*network.notes, *(found.notes if found else ()))),
    ]
    rows = [(item, "inf" if value == math.inf else value) for item, value in rows]
    return pd.DataFrame(rows, columns=["item", "value"], dtype=object)


def title(scenario: Scenario, shows: str = "Edge servers and their cells") -> str:
    """What a map shows, and then which plan and which network that is."""
    return f"{shows} ({'; '.join(filter(None, [scenario.origin, scenario.network.name]))})"


def in_brief(scenario: Scenario) -> str:
    """What a plan builds, as in "3 sites for 450 cells, with 5 × L40"."""
    network, settings, plan = scenario.network, scenario.settings, scenario.current
    count = counted(len(plan.sites), words.server_word(settings))
    found = bills.statement_if_any(network, settings, plan)
    order = f", with {found.order}{' to buy' * bool(network.installed.any())}" if found else ""
    return f"{count} for {counted(len(network.cells), 'cell')}" + order * bool(
        found and found.order
    )


def caption(scenario: Scenario) -> tuple[str, str]:
    """A line of the main figures, and a sentence on the demand."""
    network, plan = scenario.network, scenario.current
    shown = {each.key: f"{each.label.lower()} {each.text}" for each in headlines(network, plan)}
    if plan.workloads:
        figures = [shown[key] for key in shown if key not in ("servers", "max_distance")]
    else:
        demand = "modelled demand" if network.demand.modelled else "demand"
        figures = [f"{shown['cost']} of {demand}", shown["mean_distance"]]
    if said := scenario.verdict:
        figures.append(f"{'survives' if said.survives else 'does not survive'} {said.failures}")
    method = words.method_name(plan.method, scenario.settings)
    return " · ".join([in_brief(scenario), *figures, method]), demand_sentence(network)


def demand_sentence(network: Network) -> str:
    """Where the demand comes from, starting with whether it is modelled."""
    sentence = network.demand.description
    if network.demand.modelled and "modelled" not in sentence[:30].lower():
        return f"Demand is modelled, not measured. {sentence}"
    return sentence


def figure_rows(scenario: Scenario) -> Rows:
    """The plan's headlines and then its other figures, rounded for reading."""
    network, plan = scenario.network, scenario.current
    rows = _plan_rows(network, scenario.settings, plan)
    if network.links is None:
        return rows
    # Where both have the worst latency, the second also names its cell.
    return list(
        dict(rows + latency_rows(latency(network, plan, scenario.reported_latency))).items()
    )


def research_rows(network: Network, plan: Plan) -> Rows:
    """The two figures that papers on the placement of edge servers compare."""
    mean = unweighted_distance(base_problem(network), plan.assignment)
    return [
        ("Standard deviation of loads", words.load_text(plan.load_std, network)),
        (words.as_latency("Unweighted mean distance", network), words.distance_text(mean, network)),
    ]


def _plan_rows(network: Network, settings: Settings, plan: Plan) -> Rows:
    rows = {each.key: (each.label, each.text) for each in headlines(network, plan, settings)}
    if "cost" in rows:
        rows["cost"] = f"{rows['cost'][0]} (cost)", f"{percent(plan.cost)} ({plan.cost:.6f})"
    if plan.workloads:
        if (bound := plan.server_bound) is not None:
            proof = "proven least" if bound >= len(plan.sites) else f"at least {bound:,} are needed"
            proof += " on the drawn candidates" * is_drawn(network)
            rows["servers"] = rows["servers"][0], f"{len(plan.sites):,} ({proof})"
        if network.demand.periods:
            totals = plan.period_loads.sum(axis=1)
            when = network.demand.periods[totals.argmax()].label
            load = words.load_text(totals.max(), network)
            rows["period"] = "Busiest period", f"{when}, with {load} in all"
        return list(rows.values())
    parts = [
        ("Traffic between servers", percent(plan.cross_server)),
        ("Overload", percent(plan.overload)),
        ("Cost floor", percent(plan.cost_floor)),
    ]
    if network.demand.periods:
        worst = words.worst_period(network, plan)
        share = f"{percent(worst.backhaul)} of the demand in {worst.label}"
        parts.append(("Backhaul in the worst period", share))
    if 1 < plan.peak_utilisation < math.inf:
        label, text = rows["peak_utilisation"]
        rows["peak_utilisation"] = label, f"{text}; the excess goes to the data centre"
    spread = "Spread", words.distance_text(plan.spread, network)
    return [rows.pop("cost"), *parts, *rows.values(), spread]


def setting_rows(scenario: Scenario) -> Rows:
    """The settings and rules that bear on the plan, in words."""
    network, settings = scenario.network, scenario.settings
    periods, values = len(network.demand.periods), list(declared_values(settings))
    shares = settings.capacity_unit == "share" and not words.has_workloads(network)
    unit = "of all demand" if shares else network.demand.unit
    shown = {"always": True, "refined": settings.method == "refined", "periods": periods > 0}
    unused = {each.excludes for each, value in values if value is not None and not each.is_list}
    if settings.servers == "cheapest":
        shown["refined"], unused = True, unused | unread(settings)
    rows = []
    for each, value in values:
        wanted = value != each.default if each.shown == "changed" else shown.get(each.shown)
        if wanted and each.name not in unused:
            joint = ": " if "capacity" in each.holds else " to "
            entries = [
                joint.join(_written(part, role, network) for role, part in each.parts(entry))
                if each.holds
                else _written(entry, "", network)
                for entry in (value if each.is_list else [value])
            ]
            text = each.wording.format(
                value=listing(entries, 30),
                raw=value,
                percent=exact_percent(value) if isinstance(value, float | int) else value,
                unit="" if value == math.inf else unit,
                periods=periods,
            )
            rows.append((each.label, text.strip()))
    for name in ("max_distance_column", "installed_column"):
        column = network.installed_column if name == "installed_column" else network.limit_column
        rows += [(OPTIONS[name].label, f'from "{column.column}"')] if column else []
    return rows


def _written(value: Any, role: str, network: Network) -> str:
    places = {"cell": network.cells, "site": network.sites}.get(role)
    if places is not None and value in places.index_of:
        return places.named(places.index_of[value])
    if places is not None or isinstance(value, str):
        return str(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if role == "distance" and math.isfinite(value):
        return words.distance_text(value, network)
    return "no limit" if math.isinf(value) else exact_number(value)
