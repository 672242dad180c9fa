"""A scenario's results as tables: alone, as further sheets, or as sections of the report."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.failure.failures import Failures
from mecgeo.analysis.failure.tables import ranking
from mecgeo.analysis.money import bills, paper
from mecgeo.analysis.money.schedule import Schedule
from mecgeo.analysis.result import Result
from mecgeo.export.values import simple
from mecgeo.scenario import Results, Scenario
from mecgeo.scenario.results import Alternatives, Proof

_MOST_ROWS = 200
_FOR_PROGRAMS = (
    *("method", "seed", "seconds", "cross_server", "overload", "cost_floor", "worst_cost"),
    *("spread", "load_ratio", "cost_change", "mean_distance_change"),
)


def sheets_of(result: Result) -> dict[str, pd.DataFrame]:
    """A result's tables, by the names of their sheets."""
    if isinstance(result, Schedule):
        return {
            "roll-out": bills.with_currency(result.table, result.prices),
            "sites by year": bills.with_currency(result.sites, result.prices),
            "orders": bills.with_currency(result.orders, result.prices),
            "moves by year": result.moves,
            "moves by mast": result.mast_moves,
            "if traffic is higher": result.shortages,
            "cells by year": result.cells,
        }
    tables = {result.title: result.table}
    tables = result.sheets if isinstance(result, Failures) else tables
    return {
        title: pd.DataFrame({name: simple(c) for name, c in readable(table, result).items()})
        for title, table in tables.items()
    }


def readable(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Leave out the columns that mean nothing with workloads."""
    network = result.network
    return words.for_reading(table, network) if words.has_workloads(network) else table


def sentence(result: Result) -> str:
    """What a result is and says, and first whether it is out of date."""
    return f"{result.title.capitalize()}. {result.stale} {result.summary}".replace("  ", " ", 1)


def sections(scenario: Scenario) -> list[dict[str, Any]]:
    """Each result for the report, but for those that it shows in a place of their own."""
    found = []
    for result in scenario.results:
        if isinstance(result, Proof | Schedule) and not result.stale:
            continue
        table = _as_text(result)
        rest = f"Shown are the first {_MOST_ROWS} rows; the Excel file holds them all."
        found.append(
            {
                "kind": result.kind,
                "title": result.title.capitalize(),
                "stale": result.stale,
                "summary": [result.verdict, result.worst_text, *result.findings]
                if isinstance(result, Failures)
                else [result.summary],
                "headings": list(table.columns),
                "rows": table.to_numpy().tolist(),
                "notes": [rest] * (len(_listed(result)) > _MOST_ROWS),
            }
        )
    return found


def as_scenario(result: Result) -> Scenario:
    """A scenario of one result, with the plan that it is about, offers or starts with."""
    settings, plan = result.settings, getattr(result, "plan", None)
    if best := getattr(result, "best", None):
        settings, plan = best.settings, best.plan
    results = Results().holding(result)
    if isinstance(result, Schedule):
        today = Scenario(result.network, settings, baseline=result.found.today, results=results)
        return replace(today.use_year(result.labels[0]), results=results)
    return Scenario(result.network, settings, plan, results=results)


def _listed(result: Result) -> pd.DataFrame:
    return ranking(result) if isinstance(result, Failures) else result.table


def _as_text(result: Result) -> pd.DataFrame:
    if isinstance(result, Schedule):
        return paper.years(result)
    if isinstance(result, Alternatives):
        return result.for_reading()
    table = _listed(result).head(_MOST_ROWS).drop(columns=[*_FOR_PROGRAMS], errors="ignore")
    return words.as_text(table, result.network, result.settings.prices)
