"""The report's opening and its chapters on the years, as text for the page."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money import bills, paper
from mecgeo.analysis.money.schedule import Schedule
from mecgeo.analysis.planning import broken_rules
from mecgeo.analysis.plans.resilience import verdict
from mecgeo.analysis.result import STOPPED
from mecgeo.analysis.routes.link_loads import USE_LINK_LIMITS
from mecgeo.analysis.tables import distances
from mecgeo.export.summary import demand_sentence, setting_rows
from mecgeo.model import Plan, counted
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings, changed, declared_values
from mecgeo.scenario import Scenario
from mecgeo.scenario.sameness import same_inputs
from mecgeo.wording import exact_percent

Tile = tuple[str, str, str]
_FOR_THE_ANNEX = {
    each.label
    for each, _ in declared_values(Settings())
    if each.name in ("servers", "capacity", "seed", "effort", "site_capacities", "fixed_sites")
}
_NO_RULE = "Surviving a failure was not required, so nothing is held in reserve for one."


def title(scenario: Scenario) -> str:
    """What a report with a roll-out is called, unless it is given a title."""
    return f"Edge roll-out for {scenario.at_todays_traffic.network.name}"


def recommendation(scenario: Scenario) -> dict[str, Any] | None:
    """What to approve: a roll-out that holds, or else a plan that has a bill."""
    if (schedule := scenario.results.roll_out) and not schedule.stale:
        return _of_roll_out(schedule)
    network, plan = scenario.network, scenario.current
    if (found := bills.statement_if_any(network, scenario.settings, plan)) is None:
        return None
    lead = f"Serve {counted(len(network.cells), 'cell')} from "
    lead += f"{words.all_named(network.sites, plan.sites, 8)}."
    lead += f" Order {found.order}." * bool(found.order)
    today, said = "", scenario.verdict
    if (before := scenario.baseline) is not None:
        moved = words.cells_text(network, np.flatnonzero(before != plan.assignment))
        today = f"{len(np.unique(before)):,} today, with {moved} to move"
    return {
        "lead": lead,
        "tiles": [
            ("Sites", f"{len(plan.sites):,}", today),
            ("Yearly cost", found.total_text, ""),
            _latency(network, [plan], ""),
            _resilience(scenario.settings.rules.survive, bool(said and said.survives)),
        ],
        "cautions": [f"This plan breaks a rule. {each}" for each in scenario.broken_rules],
        "notes": [each for each in (found.proof, said and said.text) if each],
    }


def over_the_years(scenario: Scenario) -> dict[str, Any] | None:
    """The chapters on a roll-out that holds."""
    if (schedule := scenario.results.roll_out) is None or schedule.stale:
        return None
    from mecgeo.export import year_maps  # matplotlib is slow to import

    network, prices, years = schedule.network, schedule.prices, paper.years(schedule)
    pictures = (base64.b64encode(each).decode() for each in year_maps.each_year(schedule))
    rules = setting_rows(Scenario(network, schedule.settings))
    return {
        "in_currency": f", in {prices.currency}" * bool(prices.currency),
        "brief": _grid(_in_brief(schedule)),
        "maps": [
            (label, f"data:image/png;base64,{each}")
            for label, each in zip(schedule.labels, pictures, strict=True)
        ],
        "key": year_maps.key(schedule),
        "changes": " ".join([*paper.opening_lines(schedule), paper.moves_sentence(schedule)]),
        "faults": _faults_of_today(schedule),
        "plan": _which_plan(scenario, schedule),
        "from_today": _grid(paper.from_today(schedule)),
        "orders": _grid(paper.orders(schedule)),
        "cash": _grid(paper.cash_by_year(schedule).join(years[["Yearly cost", "Discounted"]])),
        "cash_sentence": paper.cash_sentence(schedule),
        "cash_note": paper.CASH_NOTE,
        "summary": schedule.summary,
        "failures": _failures(schedule),
        "range": paper.range_lines(schedule),
        "range_table": _grid(paper.range_table(schedule)),
        "range_note": paper.RANGE_NOTE,
        "assumptions": [
            demand_sentence(network),
            *schedule.notes,
            bills.price_summary(network, prices),
            *(f"{name}: {value}." for name, value in rules if name not in _FOR_THE_ANNEX),
        ],
    }


def _faults_of_today(schedule: Schedule) -> list[str]:
    """Why something must be done: the rules that today's network breaks in the first year."""
    if (today := schedule.found.today) is None:
        return []
    ids, has_hardware = schedule.network.sites.ids, schedule.network.installed.any()
    settings = changed(schedule.settings, survive="", backup_distance=None)
    if has_hardware and words.has_workloads(schedule.network):
        rooms = tuple((ids[site], float(schedule.rooms[0, site])) for site in np.unique(today))
        settings = changed(settings, site_capacities=rooms)
    return broken_rules(schedule.network_in(0), settings, today)


def _which_plan(scenario: Scenario, schedule: Schedule) -> str:
    year = year_shown(scenario)
    other = "the current plan, which is not part of the roll-out"
    return other if year is None else f"year {schedule.labels[year]} of the roll-out"


def year_shown(scenario: Scenario) -> int | None:
    """Which year of its roll-out a scenario's plan is, counted from 0."""
    if (schedule := scenario.results.roll_out) and (plan := scenario.plan):
        for year, each in enumerate(schedule.found.years):
            same = same_inputs(schedule.network_in(year), scenario.network)
            if same and np.array_equal(each.plan.assignment, plan.assignment):
                return year
    return None


def about_roll_out(scenario: Scenario) -> Scenario:
    """Set aside a plan that is no year of the roll-out, unless something was worked out for it."""
    asked = any(hasattr(each, "plan") and not each.stale for each in scenario.results)
    return scenario if asked or year_shown(scenario) is not None else scenario.unsolved()


def _of_roll_out(schedule: Schedule) -> dict[str, Any]:
    found, labels, text = schedule.found, schedule.labels, schedule.prices.text
    plans, capital = [each.plan for each in found.years], schedule.capital
    first = paper.order_text(schedule, [each for each in schedule.ordered if each.year == 0], 30)
    price = f", for {text(capital[0])}" * bool(capital[0])
    lead = f"Approve for year {labels[0]}: {first}{price}."
    lead = lead if first else f"Nothing need be ordered in year {labels[0]}."
    if capital[1:].any():
        lead += f" Expect {text(capital[1:].sum())} more of capital by year {labels[-1]}."
    before = f"{len(found.existing):,} today, " * bool(found.existing)
    horizon, rate = counted(len(labels), "year"), schedule.discount_rate
    discounted = f"discounted at {exact_percent(rate)}" if rate else "not discounted"
    higher, survive = schedule.futures["higher"].shortages, schedule.settings.rules.survive
    spread = f"With purchases spread over their lives, the roll-out costs {text(schedule.total)}."
    unpriced = "Larger links are not in these costs."
    cautions = [each.replace(USE_LINK_LIMITS, unpriced) for each in schedule.warnings]
    risk = [
        f"If traffic is {exact_percent(schedule.forecast_range)} above the forecast, this hardware "
        f"runs out in year {labels[each.year]}."
        for each in higher[:1]
    ]
    return {
        "lead": lead,
        "tiles": [
            (
                f"Sites by year {labels[-1]}",
                f"{len(plans[-1].sites):,}",
                f"{before}{len(plans[0].sites):,} in year {labels[0]}",
            ),
            (
                f"Capital over {horizon}",
                text(capital.sum()),
                f"{text(capital[0])} in year {labels[0]}",
            ),
            (
                "Present value of all cash",
                text(schedule.present_value),
                f"with running costs, {discounted}",
            ),
            _latency(schedule.network, plans, " in any year"),
            _resilience(survive, survives=True),
        ],
        "cautions": [*[STOPPED] * schedule.stopped, *cautions, *risk],
        "notes": [" ".join([spread, schedule.proof, schedule.prices.note]).strip()],
    }


def _in_brief(schedule: Schedule) -> pd.DataFrame:
    years, cash, rows = paper.years(schedule), paper.cash_by_year(schedule), schedule.ordered
    orders = [
        paper.order_text(schedule, [each for each in rows if each.year == year], 4) or "nothing"
        for year in range(len(schedule.labels))
    ]
    unit = f" ({schedule.prices.currency})" * bool(schedule.prices.currency)
    return pd.DataFrame(
        {
            "Year": years["Year"],
            "Order": [*(each[0].upper() + each[1:] for each in orders), ""],
            "Traffic": years["Traffic"],
            "Cells moved": years["Cells moved"],
            f"Capital{unit}": cash["Capital"],
            f"Running{unit}": cash["Running"],
        }
    )


def _latency(network: Network, plans: list[Plan], when: str) -> Tile:
    worst = max(float(distances(network, plan.assignment).max()) for plan in plans)
    mean = words.distance_text(max(plan.mean_distance for plan in plans), network)
    label = words.as_latency("Longest distance", network) + when
    return (
        label,
        words.distance_text(worst, network),
        f"the mean is {'at most ' * bool(when)}{mean}",
    )


def _resilience(survive: str, survives: bool) -> Tile:
    if not survive:
        return "Resilience", "Not planned for", "no backups, and no reserve"
    names = {"server": "site's servers", "site": "building", "link": "link"}
    lost = " or ".join(names[each.strip()] for each in survive.split(","))
    verdict = "Survives" if survives else "Does not survive"
    return "Resilience", verdict, f"the loss of any one {lost}"


def _failures(schedule: Schedule) -> str:
    """Every year has passed the checker. The last one says what that covers."""
    last = len(schedule.labels) - 1
    said = verdict(schedule.network_in(last), schedule.settings, schedule.found.years[last].plan)
    if said is None:
        return _NO_RULE
    return said.text.replace("This plan", "With its own traffic and hardware, every year's plan", 1)


def _grid(table: pd.DataFrame) -> dict[str, Any]:
    return {"headings": list(table.columns), "rows": table.to_numpy().tolist()}
