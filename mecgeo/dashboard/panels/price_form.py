"""Entering prices: a small form, a TOML file, or invented ones to try."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.money import bills
from mecgeo.analysis.money.invented import invented_prices
from mecgeo.analysis.scales import peak_total
from mecgeo.dashboard.sidebar import in_own_unit
from mecgeo.dashboard.widgets import controls
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import MecgeoError
from mecgeo.model.numbers import amount
from mecgeo.network.price_list import PriceList, Size, size_name
from mecgeo.readers import Upload
from mecgeo.readers.examples import TEMPLATES
from mecgeo.readers.prices import price_columns
from mecgeo.readers.typed import Field
from mecgeo.wording import quantity
from mecgeo.workspace.state import State

_PRICED = {"site": 0.0, "transport": 0.0, "crossing": 0.0, "site_column": ""}
_TYPED = _PRICED | {"move": 0.0, "currency": "", "note": ""}
"""The form's single fields, with what an empty one means."""
_Row = tuple[str, float | None, float | None]


def draw(state: State) -> None:
    """Draw the form beside the upload. Prices that are refused leave the last ones in place."""
    left, right = st.columns([68, 32], gap="medium")
    with left:
        _form(state)
    with right:
        about = "It can also give purchases with their life, which are then spread over the years."
        controls.uploader(
            "Or a prices file",
            lambda files: _take(state, f"Load {files[0].name}", lambda: files[0]),
            key="upload-prices",
            help=about,
        )
        path = TEMPLATES["prices"].path
        with st.container(horizontal=True):
            controls.download("Template", path.read_bytes, path.name, "text/plain")
            if state.settings.prices:
                label = "Remove the prices"
                st.button(label, on_click=_take, args=(state, label, lambda: None))
            else:
                label, invented = "Try invented prices", partial(invented_prices, state.network)
                st.button(label, on_click=_take, args=(state, label, invented))


def _take(state: State, name: str, prices: Callable[[], PriceList | Upload | None]) -> None:
    with state.refusing("prices"):
        state.do(name, state.scenario.with_files(prices=prices()))


def _form(state: State) -> None:
    now = state.settings.prices or PriceList()
    per, length = bills.price_units(state.network, now), bills.transport_unit(state.network, now)
    tag = f"{hash(now)}-{state.turn}"  # Each step gets new fields, which show its prices.

    def key(name: str) -> str:
        return f"price-{name}-{tag}"

    fields: dict[str, tuple[Field, str, float | None]] = {}

    def number(name: str, label: str, value: float | None, **more: Any) -> None:
        field = Field(label, money=not name.startswith("capacity"))
        shown = field.text(round(value, 2) if value and value >= 10 and field.money else value)
        fields[name] = field, shown, value
        st.text_input(controls.plain_label(label), shown, key=key(name), **more)

    def price(name: str, label: str, about: str) -> None:
        number(name, label, getattr(now, name) or None, help=about, placeholder="Free", width=220)

    def entered(name: str) -> Any:
        """A number that was left alone keeps all its digits."""
        typed = st.session_state.get(key(name), getattr(now, name, None))
        field, shown, value = fields.get(name, (None, "", None))
        return typed if not field else value if typed == shown else field.read(typed)

    def from_form() -> PriceList:
        parts = ("name", "capacity", "price")
        sizes: Any = [[entered(f"{part}-{row}") for part in parts] for row in range(rows)]
        unit = st.session_state.get(key("length"), length)
        stated = now if unit == length else replace(now, transport_per=unit)
        return _from_form(stated, {name: entered(name) for name in _TYPED}, sizes)

    with st.form(key("form"), border=False, enter_to_submit=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            price("site", "Price of a site", "For each site in use, for a year.")
            own = [now.site_column] * bool(now.site_column)
            if columns := list(dict.fromkeys([*own, *price_columns(state.network)])):
                st.selectbox(
                    "Plus each site's own, from",
                    ["", *columns],
                    len(own),
                    lambda column: column or "No column",
                    key=key("site_column"),
                    help="A column of the candidates, or of the cells where those are the sites.",
                    width=220,
                )
            st.text_input("Currency", now.currency, 12, key("currency"), width=110)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            about = "A year's price of a cell's mean traffic times the distance to its server."
            if state.network.links and (state.network.distance_unit, length) != ("km", "km"):
                price(
                    "transport", f"Transport, per {per['transport'].rpartition(' and ')[0]}", about
                )
                units = ["km", "ms"]
                st.selectbox("And per", units, units.index(length), key=key("length"), width=110)
            else:
                price("transport", f"Transport, per {per['transport']}", about)
            if words.cost_name(state.network):
                about = "A year's price of each one, as your files count them."
                price("crossing", f"Per {per['crossing']}", about)
            price("move", "Moving a cell", "Paid once for each cell that a roll-out moves.")
        total = quantity(
            peak_total(state.network) * state.network.demand.load_scale, state.network.demand.unit
        )
        st.caption(
            "Server sizes: a site gets the cheapest mix that carries its peak load. All traffic "
            f"adds up to {plain(total)}. Saving adds an empty row. To remove a size, "
            "clear its row."
        )
        rows = max(2, len(now.sizes) + 1)
        for row in range(rows):
            size = now.sizes[row] if row < len(now.sizes) else None
            with st.container(horizontal=True, vertical_alignment="bottom", wrap=False, width=692):
                name = size.name if size else ""
                st.text_input(f"Size {row + 1}", name, key=key(f"name-{row}"), placeholder="Name")
                title = in_own_unit(state, f"Capacity {row + 1}")
                number(f"capacity-{row}", title, size.capacity if size else None)
                number(f"price-{row}", f"Yearly price {row + 1}", size.price if size else None)
        st.text_input("Note for the bills", now.note, key=key("note"), width=692)
        save = state, "Change the prices", from_form
        st.form_submit_button("Save the prices", type="primary", on_click=_take, args=save)


def _from_form(before: PriceList, typed: dict[str, Any], rows: list[_Row]) -> PriceList:
    """A price that was worked out from a purchase keeps its working until it is changed."""
    sizes: dict[str, Size] = {}
    for number, (name, capacity, price) in enumerate(rows, start=1):
        if not name.strip() and capacity is None and price is None:
            continue
        if capacity is None or price is None:
            missing = "capacity" if capacity is None else "yearly price"
            raise MecgeoError(f"Size {number} has no {missing}. Fill it in, or empty its row.")
        amount(f"The capacity of size {number}", capacity)
        if (name := name.strip() or size_name(capacity)) in sizes:
            raise MecgeoError(f"Size {number} has the name of an earlier one. Give it its own.")
        same = (s for s in before.sizes if math.isclose(s.price, price) and s.name == name)
        sizes[name] = replace(next(same, Size(name, capacity, price)), capacity=capacity)
    values: dict[str, Any] = {name: typed[name] or blank for name, blank in _TYPED.items()}
    prices = replace(before, sizes=tuple(sizes.values()), **values)
    if not math.isclose(prices.site, before.site):
        prices = replace(prices, site_working="", site_purchase=None)
    if prices.site_column != before.site_column:
        prices = replace(prices, site_prices=())
    if not (sizes or prices.site_prices or any(values[name] for name in _PRICED)):
        raise MecgeoError("There is no price yet. Fill in at least one.")
    return prices
