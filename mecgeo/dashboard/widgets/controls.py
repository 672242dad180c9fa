"""Streamlit's widgets, tied to the state object and safe for users' text."""

import html
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mecgeo import export
from mecgeo.analysis.words import (
    column_kind,
    column_label,
    for_reading,
    has_amounts,
    has_workloads,
    names_first,
)
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network, Places
from mecgeo.readers import Upload
from mecgeo.readers.typed import Field

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit makes links, icons, emoji and arrows of these even when they are escaped.
_TRIGGERS = re.compile(r":(?=[\w/+-])|@|www(?=\.)|-(?=[->])|<(?=[-=])|[>~](?==)", re.IGNORECASE)
_WORD_JOINER = "\u2060"
_DEFAULT_ARGUMENT = {"selectbox": "index", "multiselect": "default", "segmented_control": "default"}


def plain(words: object) -> str:
    """Return Markdown that shows `words` exactly as they are."""
    joined = _TRIGGERS.sub(rf"\g<0>{_WORD_JOINER}", str(words))
    lines = _PUNCTUATION.sub(r"\\\g<0>", joined).splitlines()
    return "  \n".join(line.strip() for line in lines)


def plain_label(words: str) -> str:
    """Like `plain`, for a field's label. Screen readers speak its escapes, so it has few."""
    return re.sub(r"\\([,/%()])|(\\.)", lambda found: found[1] or found[2], plain(words))


def place_name(places: Places) -> Callable[[str], str]:
    """How a select box writes an id: with the place's name, if it has one."""
    row_of = places.index_of

    def write(given: str) -> str:
        is_own = given in row_of and places.ids[row_of[given]] == given
        return places.named(row_of[given]) if is_own else given

    return write


def control(
    kind: str, label: str, value: Any, change: Callable[[Any], object], *, key: str, **more: Any
) -> None:
    """Draw the widget `st.<kind>` showing `value`, and pass the user's changes to `change`.

    The state object stays the only store: a widget's own value is lost on a page switch.
    """
    if isinstance(names := more.get("options"), dict):  # each option with its wording
        more |= {"options": list(names), "format_func": names.get}
    state, choosing = st.session_state, kind == "selectbox" and value is not None
    # A browser holds a choice by its label, so it must also be told when only that has changed.
    wording = more.get("format_func", str)(value) if choosing else None
    if key in state and (state[key] != value or state.get(f"{key}-wording") != wording):
        state[key] = value
    state[f"{key}-wording"] = wording

    def pass_on() -> None:
        if not choosing or state[key] in more["options"]:
            change(state[key])

    more[_DEFAULT_ARGUMENT.get(kind, "value")] = more["options"].index(value) if choosing else value
    getattr(st, kind)(label, key=key, on_change=pass_on, **more)


def number(
    field: Field, value: float | None, change: Callable[[Any], object], *, key: str, **more: Any
) -> None:
    """Draw a `control` for a number, or None for an empty field.

    It is a text box, as Streamlit's own field cannot be emptied and drops a decimal comma.
    """

    def read(typed: str) -> None:
        try:
            change(field.read(typed))
        except MecgeoError as error:
            st.toast(plain(error), duration="long")

    control("text_input", plain_label(field.label), field.text(value), read, key=key, **more)


def column_choice(
    label: str,
    value: str | None,
    choices: Iterable[str],
    change: Callable[[str | None], object],
    *,
    key: str,
    **more: Any,
) -> None:
    """Draw a `control` for a file's column or sheet, which is detected until one is chosen."""
    options = {"": "Automatic"} | {each: each for each in (*choices, value) if each}
    control(
        "selectbox",
        label,
        value or "",
        lambda c: change(c or None),
        key=key,
        options=options,
        **more,
    )


def attribute(kind: str, label: str, holder: object, name: str, **more: Any) -> None:
    """Draw a `control` for an attribute of the state, or of a part of it."""
    control(kind, label, getattr(holder, name), partial(setattr, holder, name), **more)


def uploader(label: str, take: Callable[[list[Upload]], object], *, key: str, **more: Any) -> None:
    """Draw an uploader that hands its files to `take` and is then empty again."""
    turn = st.session_state.setdefault(f"{key}-turn", 0)

    def hand_over() -> None:
        given = st.session_state[f"{key}-{turn}"]
        # A rerun that cuts in after an upload calls again, with the files that are gone by then.
        if given and st.session_state[f"{key}-turn"] == turn:
            st.session_state[f"{key}-turn"] = turn + 1
            files = given if isinstance(given, list) else [given]
            if context := get_script_run_ctx():  # or Streamlit keeps them until the tab closes
                for file in files:
                    with suppress(AttributeError, TypeError):  # It is no public method.
                        context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]
            take([Upload(file.name, file.getvalue()) for file in files])

    with st.container(key=key):
        st.file_uploader(label, key=f"{key}-{turn}", on_change=hand_over, **more)


def messages(kind: Literal["error", "warning", "info"], texts: Iterable[object]) -> None:
    """Show each text in a box."""
    for words in texts:
        getattr(st, kind)(plain(words))


def chart(figure: go.Figure, key: str, **more: Any) -> None:
    """Draw a plotly figure without its toolbar."""
    st.plotly_chart(figure, key=key, config={"displayModeBar": False}, **more)


def table_downloads(
    label: str, stem: str, table: Callable[[], pd.DataFrame], network: Network | None
) -> None:
    """Offer a table as CSV and Excel. It is built only on a click."""
    with st.container(horizontal=True):
        for extension in ("csv", "xlsx"):
            kind = export.FORMATS[extension]
            download(
                f"{label} ({kind.label})",
                lambda extension=extension: export.table_bytes(table(), extension, network),  # type: ignore[misc]
                f"{stem}.{extension}",
                kind.mime,
                icon=":material/download:",
            )


def download(label: str, build: Callable[[], bytes], name: str, mime: str, **more: Any) -> None:
    """Offer a file that is built on a click, which does not rerun the page."""
    key = f"download-{label}"
    st.download_button(label, build, name, mime, key=key, on_click="ignore", **more)


def text_table(rows: pd.DataFrame) -> None:
    """Draw columns of text that wrap on a narrow page, where a `dataframe` would scroll.

    Each value carries its heading, which shows where many columns have to stack.
    """
    names = [html.escape(str(name)) for name in rows.columns]

    def line(values: Iterable[object]) -> str:
        pairs = zip(names, (html.escape(str(value)) for value in values), strict=True)
        return "".join(f'<td data-heading="{name}">{value}</td>' for name, value in pairs)

    head = "".join(f"<th>{name}</th>" for name in names)
    body = "".join(f"<tr>{line(values)}</tr>" for values in rows.itertuples(index=False))
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    st.html(f'<div class="mecgeo-table">{table}</div>')


def dataframe(table: pd.DataFrame, network: Network, **more: Any) -> None:
    """Draw a table with headings and numbers as a planner reads them. No cell is Markdown."""
    table = names_first(for_reading(table, network))
    if not (has_workloads(network) or has_amounts(network)):
        table = table.loc[:, ~table.columns.str.endswith("_amount")]
    columns = {name: _column(table[name], network) for name in table.columns}
    shares = [name for name in table.columns if column_kind(name, network) == "share"]
    table = table.assign(**{name: 100 * table[name] for name in shares})
    st.dataframe(table, hide_index=True, column_config=columns, **more)


def _column(values: pd.Series, network: Network) -> Any:
    name = str(values.name)
    heading, kind = column_label(name, network).removesuffix(" amount"), column_kind(name, network)
    if not pd.api.types.is_float_dtype(values):
        return st.column_config.Column(heading)
    if kind == "share":
        digits = "%.1f%%" if values.abs().max() >= 0.01 else "%.2g%%"
        return st.column_config.NumberColumn(heading, format=digits)
    if kind == "amount":
        heading += f" ({network.demand.unit or 'amount'})"
    elif kind == "distance":
        heading += f" ({network.distance_unit})"
    return st.column_config.NumberColumn(heading, format="%,.0f" if values.max() > 999 else "%.3g")
