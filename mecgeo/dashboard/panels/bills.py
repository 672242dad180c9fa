"""Bills on screen: one plan's, and two side by side."""

import pandas as pd
import streamlit as st

from mecgeo.analysis.money import bills
from mecgeo.dashboard.widgets.controls import plain, text_table
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network
from mecgeo.scenario import NamedPlan
from mecgeo.workspace.state import State

_MOST_ROWS = 12


def table(rows: pd.DataFrame) -> None:
    """Draw a table of text, in which a count of servers stays on one line with their size."""
    text_table(rows.replace(" × ", "\u00a0×\u00a0", regex=True))


def lines(network: Network, found: bills.Statement) -> None:
    """Draw a row for each site, and their total."""
    rows = bills.bill_for_reading(network, found)
    if len(rows) > _MOST_ROWS:  # The total would be scrolled out of sight.
        table(rows.tail(1).drop(columns="Peak load"))
    table(rows)


def headings(first: NamedPlan, second: NamedPlan) -> list[str]:
    """Of the columns that compare two plans."""
    return [first.name, second.name, "Difference"]


def side_by_side(state: State, first: NamedPlan, second: NamedPlan) -> None:
    """Draw two plans' bills at the current prices, if there are any."""
    network, prices = state.network, state.settings.prices
    if prices is None:
        return
    found = []
    for side in (first, second):
        try:
            priced = bills.with_prices(side.settings, side.plan, prices)
            found.append(bills.statement(network, *priced))
        except MecgeoError as error:
            st.warning(plain(f"{side.name} has no bill. {error}"))
            return
    st.markdown(f"**{plain(bills.bill_title(prices))}**")
    with st.container(width=680):
        text_table(
            pd.DataFrame(bills.side_by_side(*found), columns=["Item", *headings(first, second)])
        )
    for side, each in zip((first, second), found, strict=True):
        with st.expander(plain(f"Each site of {side.name}")):
            lines(network, each)
            st.caption(plain(each.sentence))
    st.caption(plain(" ".join(dict.fromkeys([*found[0].notes, *found[1].notes]))))
