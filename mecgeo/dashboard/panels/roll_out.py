"""The roll-out on screen: what is asked, the totals, the years and a map of each."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.analysis.money.schedule import NO_SPREAD_LIMIT, WAYS, Schedule
from mecgeo.dashboard.panels import bills, overrides
from mecgeo.dashboard.widgets import controls, mapping, runs
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import MecgeoError, counted
from mecgeo.model.growth import MOST_YEARS
from mecgeo.network.demand.growth import peak_traffic
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.readers import Upload
from mecgeo.readers.typed import Field
from mecgeo.scenario.files import Forecast
from mecgeo.scenario.scenario import asked_growth
from mecgeo.views import maps
from mecgeo.views.palette import colours_by_year
from mecgeo.workspace.state import State

_PLAN = "Plan the roll-out"
_COLUMNS = {"forecast_id_column": "Cell or mast", "forecast_layer": "Sheet"}
_DOWNLOADS = {"xlsx": "Roll-out (Excel)", "pdf": "Maps (PDF)", "geojson": "Layers (GeoJSON)"}
_ABOUT = {
    "total": "The sum of the years' bills, discounted to the first year.",
    "all_now": "Every site and server that is ever needed stands from the first year.",
    "each_year": "Each year adds what is cheapest for that year, with no look ahead.",
}


def draw(state: State, prices: PriceList) -> None:
    """Ask how traffic grows, and plan the years on a click."""
    scenario, asked = state.scenario, state.questions
    st.caption(
        "Which sites open, and what hardware is added, as traffic grows. Every year keeps the "
        "rules, and what is built stays. Sites that you have today are the fixed ones, under Rules."
    )
    if state.settings.max_spread is not None:
        st.caption(NO_SPREAD_LIMIT)
    rate = prices.discount_rate if asked.discount_rate is None else asked.discount_rate
    _question(state, rate)
    growth = asked.forecast or asked.growth
    if asked.forecast and not _is_read(state, asked.forecast):
        return

    question = growth, asked.years, rate
    fits = partial(_is_for, *question)
    found = runs.answer(
        state, scenario, Schedule, scenario.roll_out, *question, fits=fits, ask=_PLAN
    )
    if not found and (last := scenario.results.roll_out) and not last.stale:
        st.info("Shown below is your last roll-out, which answers another question.")
    if schedule := state.scenario.results.roll_out:
        _answer(state, schedule)


def _is_for(growth: float | Forecast, years: int | None, rate: float, found: Schedule) -> bool:
    if (asked_growth(found.growth), found.discount_rate) != (growth, rate):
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

        controls.number(kind, value, change, key=name, width=160, **more)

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
        with st.popover("Forecast", icon=":material/upload_file:"):
            _forecast(state)
        if asked.forecast is not None:
            label = f"Remove {asked.forecast.file.name}"
            st.button(plain(label), on_click=lambda: state.ask(label, forecast=None))


def _forecast(state: State) -> None:
    def take(uploads: list[Upload]) -> None:
        state.ask(f"Load {uploads[0].name}", forecast=Forecast(uploads[0]), years=None)

    st.caption(
        "A row for each cell, with its traffic in a column for each year, or with its yearly rate "
        "in a column “growth”."
    )
    controls.uploader("A forecast, in place of one rate", take, key="upload-forecast")
    blank = partial(_template, state.network, state.questions.growth)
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
    bills.table(schedule.for_reading())
    controls.messages("warning", [*schedule.growth.warnings, *schedule.warnings])
    with st.container(horizontal=True):
        for extension, label in _DOWNLOADS.items():
            controls.download(
                label,
                partial(export.render, schedule, extension),
                f"roll-out.{extension}",
                export.FORMATS[extension].mime,
                icon=":material/download:",
            )
    _year(state, schedule)
    st.caption(plain(" ".join(schedule.notes)))


def _year(state: State, schedule: Schedule) -> None:
    labels, found = schedule.labels, schedule.found
    label = st.pills("Year", labels, default=labels[0], required=True, key=f"year-{labels}")
    year = labels.index(label)
    plan, opened, moved = found.years[year].plan, found.opened[year], found.moved[year]
    left, right = st.columns([48, 52], gap="medium")
    with left:
        colours = colours_by_year(schedule.network, [each.plan for each in found.years])[year]
        options = mapping.options(
            state,
            size=(470, 380),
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
            said += f"The map has the {counted(len(moved), 'cell')} that moved in full colour."
        st.markdown(plain(said))
        bills.table(schedule.year_for_reading(year))
