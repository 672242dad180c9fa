"""The money in a command's result, and the commands about money alone."""

import re
from typing import Any

import pandas as pd

from mecgeo.analysis.money import bills, paper
from mecgeo.analysis.money.schedule import Schedule
from mecgeo.cli import console
from mecgeo.cli.columns import show_text
from mecgeo.cli.invocation import RESULT_FORMATS, Invocation, show_answer, show_basis
from mecgeo.export.roll_out import EXTENSIONS
from mecgeo.model import MecgeoError, Plan
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.network.settings import Settings
from mecgeo.scenario import Scenario

_RATE = r"\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+))\s*(%?)\s*"


def spend(call: Invocation, scenario: Scenario, budget: float) -> tuple[Scenario, str]:
    """Make the most compact plan within a budget the plan, and say so."""
    if call.given.get("servers", "cheapest") != "cheapest" or "max_spread" in call.given:
        raise MecgeoError(
            "--budget chooses the number of servers and the distance. Leave out --servers and "
            "--max-spread."
        )
    scenario = call.ask(_by_price(scenario).within_budget, budget)
    found, prices = scenario.results.budget, scenario.settings.prices
    assert found and prices
    line = f"This is the most compact plan found within the budget of {prices.text(budget)} a year."
    return scenario.use(found.best), line


def _by_price(scenario: Scenario) -> Scenario:
    if scenario.money_settings.capacity > scenario.settings.capacity:
        console.say("No --capacity was given, so a site without its own has no limit.", "dim")
    return scenario


def show_bill(network: Network, found: bills.Statement) -> None:
    """Print a plan's bill."""
    console.show_lines([bills.bill_title(found.prices)], "bold")
    show_text(bills.bill_for_reading(network, found))


def price_notes(
    call: Invocation, network: Network, prices: PriceList, notes: list[str]
) -> list[str]:
    """Some notes on money. Only --verbose adds the prices, and how purchases became yearly."""
    if call.verbose:
        return [bills.price_summary(network, prices), *notes]
    return [note for note in notes if note not in bills.workings(prices)]


def show_bills(
    network: Network,
    first: tuple[Settings, Plan],
    second: tuple[Settings, Plan],
    headings: list[str],
) -> None:
    """Print two plans' bills side by side, or why one has none. Without prices, nothing."""
    if (prices := first[0].prices) is None:
        return
    found = []
    for name, side in zip(headings, (first, second), strict=False):
        try:
            found.append(bills.statement(network, *side))
        except MecgeoError as error:
            console.show(f"There is no bill for {name}. {error}")
    if len(found) == 2:
        console.show_table(bills.side_by_side(*found), [bills.bill_title(prices), *headings])


def bill_entry(network: Network, settings: Settings, plan: Plan) -> dict[str, Any]:
    """A plan's "bill" for the JSON result, if it has one."""
    found = bills.statement_if_any(network, settings, plan)
    return {"bill": bills.bill_figures(network, found)} if found else {}


def change_of_cost(network: Network, settings: Settings, before: Plan, after: Plan) -> str:
    """A sentence to follow another, if both plans have a bill."""
    first, second = (bills.statement_if_any(network, settings, plan) for plan in (before, after))
    if not (first and second) or first.total_text == second.total_text:
        return ""
    return f" The yearly cost goes from {first.total_text} to {second.total_text}."


def roll_out(
    call: Invocation,
    growth: str | None,
    years: int | None,
    discount_rate: str | None,
    forecast_range: str | None,
    use_year: int | None,
    **named: Any,
) -> None:
    """Plan which sites open, and what hardware is added, in each year. Ctrl-C keeps the best."""
    asked = _rate("--growth", growth) if growth and re.fullmatch(_RATE, growth) else growth
    rate = None if discount_rate is None else _rate("--discount-rate", discount_rate)
    share = None if forecast_range is None else _rate("--range", forecast_range)
    reads = [asked] if isinstance(asked, str) else []
    scenario = _by_price(call.with_today(call.start((*EXTENSIONS, "html", "mecgeo"), reads=reads)))
    scenario = call.ask(scenario.roll_out, asked, years, rate, forecast_range=share, **named)
    schedule = scenario.results.roll_out
    assert schedule is not None
    if use_year is not None and use_year not in schedule.labels:
        known = f"from {schedule.labels[0]} to {schedule.labels[-1]}"
        scenario = call.heard(scenario, f"--use-year had no effect, as the years run {known}.")
    elif use_year is not None:
        scenario = scenario.use_year(use_year)
    call.write(scenario, schedule)
    if call.as_json:
        call.print_json(scenario, {"roll_out": schedule.figures()})
    else:
        _show_roll_out(call, schedule)


def _show_roll_out(call: Invocation, schedule: Schedule) -> None:
    network, ranges = schedule.network, paper.range_lines(schedule)
    show_answer(schedule.summary, paper.cash_sentence(schedule))
    show_text(paper.years(schedule))
    console.show_lines([*paper.opening_lines(schedule), paper.moves_sentence(schedule)])
    if len(orders := paper.orders(schedule)):
        show_text(orders)
    if call.verbose:
        show_text(paper.cash_by_year(schedule))
    console.show_lines(ranges if call.verbose else ranges[:1])
    show_basis(network, *price_notes(call, network, schedule.prices, schedule.notes))


def why(call: Invocation, *, use_cheaper: bool) -> None:
    """Say what the best plan without each site costs. Ctrl-C keeps the sites that are done."""
    scenario = call.ask(call.plan_in_hand(call.start(RESULT_FORMATS)).alternatives)
    found = scenario.results.alternatives
    assert found is not None
    cheaper = found.cheaper
    call.write(scenario.use(cheaper) if cheaper and use_cheaper else scenario, found)
    if call.as_json:
        about = {"alternatives": found.table, "total": found.total, "text": found.summary}
        call.print_json(scenario, about)
    else:
        offer = " Add --use-cheaper to make it the plan." * bool(cheaper and not use_cheaper)
        show_answer(found.summary + offer)
        show_text(found.for_reading())
        show_basis(scenario.network, found.prices.note)


def with_yearly_cost(
    table: pd.DataFrame, network: Network, plans: list[tuple[Settings, Plan]]
) -> pd.DataFrame:
    """Add what the plan of each row costs, where there are prices."""
    found = [bills.statement_if_any(network, *each) for each in plans]
    costs = [each.bill.total if each else float("nan") for each in found]
    return table.assign(yearly_cost=costs) if any(found) else table


def _rate(flag: str, text: str) -> float:
    """Read 0.25 or 25%. A bare 25 could be either, and is refused."""
    found = re.fullmatch(_RATE, text)
    if not found or (abs(rate := float(found[1].replace(",", "."))) > 1 and not found[2]):
        raise MecgeoError(f"{flag} takes a rate such as 0.25 or 25%, not {text!r}.")
    return rate / 100 if found[2] else rate
