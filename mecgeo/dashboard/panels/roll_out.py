"""The roll-out on screen: what is asked, the totals, the years and a map of each."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.analysis.money import paper
from mecgeo.analysis.money.schedule import NO_SPREAD_LIMIT, USUAL_RANGE, WAYS, Schedule
from mecgeo.analysis.result import STOPPED
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import bills, overrides
from mecgeo.dashboard.widgets import controls, mapping, runs
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.export.board import about_roll_out
from mecgeo.model import MecgeoError, Progress, counted
from mecgeo.model.growth import MOST_YEARS
from mecgeo.network.demand.growth import peak_traffic
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.readers import Upload
from mecgeo.readers.typed import Field
from mecgeo.scenario import Scenario
from mecgeo.scenario.files import Forecast
from mecgeo.scenario.scenario import asked_growth
from mecgeo.views import maps
from mecgeo.views.palette import colours_by_year
from mecgeo.workspace.state import State

_PLAN = "Plan the roll-out"
_COLUMNS = {"forecast_id_column": "Cell or mast", "forecast_layer": "Sheet"}
_DOWNLOADS = {
    "html": "Report (HTML)",
    "xlsx": "Roll-out (Excel)",
    "pdf": "Maps (PDF)",
    "geojson": "Layers (GeoJSON)",
}
_ABOUT = {
    "total": "The sum of the years' bills and moves, discounted to the first year.",
    "all_now": "Every site and server that is ever needed stands from the first year.",
    "each_year": "Each year adds what is cheapest for that year, with no look ahead.",
}


def draw(state: State, prices: PriceList) -> None:
    """Ask how traffic grows, and plan the years on a click."""
    scenario, asked = state.scenario, state.questions
    st.caption(
        "Which sites open, and what hardware is added, as traffic grows. Every year keeps the "
        "rules, and what is built stays. It starts from the fixed sites, the installed hardware "
        "and today's assignment."
    )
    if scenario.is_ahead:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("The other pages now show a later year's traffic.", width="content")
            back = "Back to today's traffic"
            st.button(back, on_click=state.attempt, args=(back, lambda s: s.at_todays_traffic))
    if state.settings.max_spread is not None:
        st.caption(NO_SPREAD_LIMIT)
    rate = prices.discount_rate if asked.discount_rate is None else asked.discount_rate
    _question(state, rate)
    growth = asked.forecast or asked.growth
    if asked.forecast and not _is_read(state, asked.forecast):
        return

    question, last = (growth, asked.years, rate, asked.yearly_moves), scenario.results.roll_out
    if not (last and not last.stale and not last.stopped and _is_for(*question, last)):
        _plan(state, *question)
    if schedule := state.scenario.results.roll_out:
        if schedule.stale:
            st.warning(plain(f"{schedule.stale} {schedule.summary}"))
        elif not _is_for(*question, schedule):
            st.info("Shown below is your last roll-out, which answers another question.")
        _answer(state, schedule)


def _plan(
    state: State, growth: float | Forecast, years: int | None, rate: float, moves: int | None
) -> None:
    """The first roll-out found is a step, and each better one takes its place."""
    scenario, turn = state.scenario, state.turn
    share = scenario.results.roll_out and scenario.results.roll_out.forecast_range

    def keep(found: Scenario) -> bool:
        state.do(_PLAN, found) if state.turn == turn else state.amend(found)
        return True

    def work(tell: Progress) -> bool:
        more: Any = {"max_moves": moves, "forecast_range": share, "on_found": keep}
        found = scenario.roll_out(growth, years, rate, **more, progress=tell)
        return keep(replace(found, notices=()))

    today = None if scenario.baseline is None else hash(scenario.baseline.tobytes())
    key = "roll_out", scenario.money_settings, today, growth, years, rate, moves
    if runs.get(state, key, work, _PLAN):
        state.outcomes.pop(key, None)


def _is_for(
    growth: float | Forecast, years: int | None, rate: float, moves: int | None, found: Schedule
) -> bool:
    if (asked_growth(found.growth), found.discount_rate, found.max_moves) != (growth, rate, moves):
        return False
    return len(found.labels) == (years or len(found.growth.factors(None, len(found.network.cells))))


def _is_read(state: State, forecast: Forecast) -> bool:
    """Say what is wrong with a forecast, if anything, above the controls for its columns."""
    error = None
    if ("forecast", forecast) not in state.outcomes:
        try:
            runs.remember(state, ("forecast", forecast), state.scenario.growth(forecast))
        except MecgeoError as refusal:
            st.error(plain(error := refusal))

    def change(**named: Any) -> None:
        again = Forecast(forecast.file, *(named[name] for name in _COLUMNS))
        state.ask(f"Read {forecast.file.name} another way", forecast=again)

    named = dict(zip(_COLUMNS, (forecast.id_column, forecast.layer), strict=True))
    overrides.columns_of(state, forecast.file, "forecast", _COLUMNS, named, change, error)
    return error is None


def _question(state: State, rate: float) -> None:
    asked = state.questions

    def field(name: str, kind: Field, value: float | None, empty: Any, **more: Any) -> None:
        def change(typed: float | None) -> None:
            state.ask(f"Change “{kind.label}”", **{name: empty if typed is None else typed})

        controls.number(kind, value, change, key=name, width=140, **more)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        if asked.forecast is None:
            field("growth", Field("Growth a year (%)", -99, percent=True), asked.growth, 0.0)
        usual = "5" if asked.forecast is None else "All"
        field(
            "years", Field("Years", 1, MOST_YEARS, whole=True), asked.years, None, placeholder=usual
        )
        about = "Money in a later year counts for this much less, each year."
        discount = Field("Discount rate (%)", most=99.9, percent=True)
        field("discount_rate", discount, rate, None, help=about)
        moves, about = Field("Moves a year", whole=True), "The most cells that change their site."
        field("yearly_moves", moves, asked.yearly_moves, None, placeholder="No limit", help=about)
        with st.popover("Forecast", icon=":material/upload_file:"):
            _forecast(state)
        if asked.forecast is not None:
            label = f"Remove {asked.forecast.file.name}"
            st.button(plain(label), on_click=lambda: state.ask(label, forecast=None))
    with st.container(horizontal=True, vertical_alignment="center"):
        name, known = state.scenario.baseline_source.name, state.scenario.baseline is not None
        said = f"The first year's moves count from {name or 'the assignment of today'}."
        unknown = "Without today's assignment, the first year's moves are unknown."
        st.caption(plain(said if known else unknown), width="content")
        frame.link("Today's plan", "Change it" if known else "Give it")


def _forecast(state: State) -> None:
    def take(uploads: list[Upload]) -> None:
        state.ask(f"Load {uploads[0].name}", forecast=Forecast(uploads[0]), years=None)

    st.caption(
        "A row for each cell, with its traffic in a column for each year, or with its yearly rate "
        "in a column “growth”."
    )
    controls.uploader("A forecast, in place of one rate", take, key="upload-forecast")
    blank = partial(_template, state.scenario.at_todays_traffic.network, state.questions.growth)
    controls.download("A forecast to fill in", blank, "forecast.csv", "text/csv")


def _template(network: Network, rate: float) -> bytes:
    today = peak_traffic(network)
    years = {f"year {year + 1}": today * (1 + rate) ** year for year in range(5)}
    return export.table_bytes(pd.DataFrame({"cell_id": network.cells.ids, **years}), "csv")


def _answer(state: State, schedule: Schedule) -> None:
    text = schedule.prices.text
    with st.container(horizontal=True, gap="medium"):
        for way, total in schedule.totals.items():
            more = 0 if total is None else schedule.saving(total)
            st.metric(
                WAYS[way],
                "No plan found" if total is None else plain(text(total)),
                plain(f"+{text(more)}") if more else None,
                delta_color="off",
                delta_arrow="off",
                help=_ABOUT[way],
                width="content",
            )
    if said := f"{STOPPED * schedule.stopped} {schedule.proof}".strip():
        st.markdown(plain(said))
    bills.table(paper.years(schedule))
    controls.messages("warning", [*schedule.growth.warnings, *schedule.warnings])
    _downloads(state, schedule)
    years, cash, futures = st.tabs(["Year by year", "Orders and cash", "If the forecast is off"])
    with years:
        _year(state, schedule)
    with cash:
        st.markdown(plain(paper.cash_sentence(schedule)))
        bills.table(paper.cash_by_year(schedule))
        if schedule.ordered:
            bills.table(paper.orders(schedule))
        st.caption(paper.CASH_NOTE)
    with futures:
        _range(state, schedule)
    st.caption(plain(" ".join(schedule.notes)))


def _downloads(state: State, schedule: Schedule) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.control(
            "text_input",
            "Title of the report",
            state.scenario.title,
            lambda title: state.change("Change the report's title", title=title),
            key="report-title",
            width=260,
        )
        for extension, label in _DOWNLOADS.items():
            whole = extension == "html" and not schedule.stale
            controls.download(
                label,
                partial(
                    export.render, about_roll_out(state.scenario) if whole else schedule, extension
                ),
                f"roll-out.{extension}",
                export.FORMATS[extension].mime,
                icon=":material/download:",
            )


def _range(state: State, schedule: Schedule) -> None:
    def change(share: float | None) -> None:
        other = schedule.with_range(USUAL_RANGE if share is None else share)
        state.do("Change the forecast's range", state.scenario.with_result(other))

    field = Field("Traffic lower and higher by (%)", 0.1, 99.9, percent=True)
    controls.number(field, schedule.forecast_range, change, key="forecast-range", width=240)
    st.markdown("\n".join(f"- {plain(line)}" for line in paper.range_lines(schedule)))
    if schedule.ordered:
        bills.table(paper.range_table(schedule))
    st.caption(paper.RANGE_NOTE)


def _year(state: State, schedule: Schedule) -> None:
    labels, found = schedule.labels, schedule.found
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = st.pills("Year", labels, default=labels[0], required=True, key=f"year-{labels}")
        use = f"Use year {label} of the roll-out", lambda scenario: scenario.use_year(label)
        about = "The other pages then show this year's plan and traffic. The roll-out is kept."
        if not schedule.stale and st.button(
            "Make it the current plan", on_click=state.attempt, args=use, help=about
        ):
            frame.go("Plan")
    year = labels.index(label)
    plan, opened, moved = found.years[year].plan, found.opened[year], found.moved[year]
    left, right = st.columns([44, 56], gap="medium")
    with left:
        colours = colours_by_year(schedule.network, [each.plan for each in found.years])[year]
        options = mapping.options(
            state,
            size=(440, 380),
            candidates=False,
            rules=schedule.settings.rules,
            changed=moved if len(moved) else None,
            links=mapping.link_view(state, schedule.network_in(year), plan),
        )
        deck = maps.plan_map(schedule.network_in(year), plan, colours, options)
        mapping.picture(deck, "roll-out-map", 420)
    with right:
        names = words.all_named(schedule.network.sites, opened, 8)
        said = f"Year {label} opens {names or 'no site'}. "
        if len(moved):
            said += f"Full colour on the map marks the {counted(len(moved), 'cell')} that moved."
        st.markdown(plain(said))
        bills.table(paper.year_sites(schedule, year))
    if len(moved):
        with st.expander("The moves, mast by mast"):
            st.caption(plain(paper.moves_sentence(schedule)))
            st.dataframe(paper.mast_moves(schedule, year), hide_index=True)
