"""How each file was read, with a control for every choice that the readers made."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

import streamlit as st

from mecgeo import readers
from mecgeo.dashboard.widgets import runs
from mecgeo.dashboard.widgets.controls import column_choice, control, plain
from mecgeo.model import MecgeoError
from mecgeo.readers import FilePreview
from mecgeo.roles import (
    NO_COLUMN,
    OPTIONAL_ROLES,
    OPTIONS,
    OPTIONS_BY_ROLE,
    ROLES,
    ROUTING_OPTIONS,
    Option,
)
from mecgeo.workspace.state import State

_AUTOMATIC = ""
_OF_CELLS = ("id_column", "origin_column", "destination_column", "from_column", "to_column")
_SHOWN_ELSEWHERE = ("exclude_idle", "exclude_outside", *ROUTING_OPTIONS)
_PERIOD_NAMES = {
    _AUTOMATIC: "None: add up all rows",
    "hour": "Hour of the day",
    "weekend": "Weekdays and weekend",
    "given": "As given in the files",
}


def draw(state: State) -> None:
    """A section for each kind of file, and one for the gravity model where it is in use."""
    previews, drawn = _previews(state), set(_SHOWN_ELSEWHERE)
    for role in ROLES:
        if own := [preview for preview in previews if preview.role == role]:
            title = f"Columns and preview: {plain(', '.join(preview.name for preview in own))}"
            with st.expander(title, key=f"columns-{role}"):
                names = [name for name in _options_of(state, role) if name not in drawn]
                drawn.update(names)
                _controls(state, names, own[0])
                for preview in own:
                    st.caption(plain(f"{preview.name}: {preview.format}, {preview.rows:,} rows"))
                    st.dataframe(preview.head, hide_index=True, height=180)
    inputs = state.files
    if any(inputs.uploads(role) for role in ROLES):
        with st.expander("Text encoding and decimal mark"):
            _controls(state, OPTIONS_BY_ROLE["text"], None)
        is_gravity = state.network.demand.modelled and state.network.demand.workload is None
        if is_gravity and (inputs.uploads("cells") or inputs.uploads("demand")):
            with st.expander("Gravity model for the modelled demand"):
                st.caption(
                    "Busy cells, and cells near each other, exchange more traffic. "
                    "Choose the column that says how busy a cell is under Columns and preview."
                )
                _controls(state, OPTIONS_BY_ROLE["gravity"], None, across=2)


def _options_of(state: State, role: str) -> list[str]:
    """Without a file of traffic, the cells' own columns can hold their workloads."""
    names, inputs = list(OPTIONS_BY_ROLE[role]), state.files
    if role == "cells" and not (inputs.uploads("workload") or inputs.uploads("demand")):
        names += ["workload_column", "workload_unit"]
    if role == "cells" and not inputs.uploads("candidates"):
        names += ["installed_column"]
    if state.network.demand.workload is not None and state.wanted is None:
        return [name for name in names if name != "weight_column"]
    return names


def choose(state: State, **options: Any) -> None:
    """Read the same files again with other options."""
    try:
        state.want(state.files.changed(**options), f"Change “{OPTIONS[next(iter(options))].label}”")
    except MecgeoError as error:
        state.notices.append(str(error))


def refusal(state: State) -> None:
    """Say why the last change was not read. If it needs a choice, put that under the message."""
    if (error := state.error) is None:
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.error(f"{plain(error)} **The current network and plan are kept.**")
        _without_old_files(state)
        st.button("Discard the change", on_click=state.want, args=(None,))
    if isinstance(error, readers.OptionNeededError) and error.option in OPTIONS:
        single(state, error.option, "asked", error.choices)


def _without_old_files(state: State) -> None:
    """New cells often clash with the files that belong to the last ones."""
    wanted, read = state.files, state.scenario.sources
    old = [role for role in OPTIONAL_ROLES if set(wanted.uploads(role)) & set(read.uploads(role))]
    if old and wanted.cells is not read.cells:
        fresh = wanted.changed(**dict.fromkeys(old)), state.wanted_as
        st.button("Drop the earlier files", on_click=state.want, args=fresh)


def columns_of(
    state: State,
    upload: readers.Upload,
    role: str,
    labels: dict[str, str],
    named: dict[str, Any],
    change: Callable[..., object],
    error: MecgeoError | None,
) -> None:
    """Draw the controls for an assignment or a forecast. The last of `labels` is for its sheet."""
    *columns, layer = labels
    found = runs.attempt(
        state,
        (role, upload, named.get(layer)),
        lambda _: readers.preview(upload, role, state.files.options, named.get(layer)),
    )
    known = found if isinstance(found, FilePreview) else None
    choices = dict.fromkeys(columns, known.columns if known else ())
    choices |= {columns[0]: known.keys, layer: known.layers} if known else {}
    if isinstance(error, readers.OptionNeededError):
        choices[error.option] = (*error.choices, *choices.get(error.option, ()))
    with st.expander(plain(f"Columns and preview: {upload.name}"), error is not None):
        with st.container(horizontal=True):
            for name in (each for each in choices if len(choices[each]) > 1):
                label = labels.get(name) or name.replace("_", " ").capitalize()
                choose = partial(lambda name, choice: change(**named | {name: choice}), name)
                column_choice(label, named.get(name), choices[name], choose, key=f"{role}-{name}")
        if known:
            st.dataframe(known.head, hide_index=True, height=180)


def single(state: State, name: str, prefix: str, offered: tuple[str, ...] = ()) -> None:
    """Draw the control for one field of `ReadOptions`."""
    own = [each for each in _previews(state) if name in _options_of(state, each.role)]
    preview = next(iter(own), None)
    with st.container(width=420):
        _control(state, name, preview, prefix, offered)


def _previews(state: State) -> tuple[FilePreview, ...]:
    """What was read; after a failure, as much of each file as can be parsed."""
    if (files := state.wanted) is None:
        return state.files.previews
    key = "previews", files
    if key not in state.outcomes:
        previews = []
        for role in ROLES:
            for upload in files.uploads(role):
                with suppress(MecgeoError):  # The page already shows why.
                    previews.append(readers.preview(upload, role, files.options))
        runs.remember(state, key, tuple(previews))
    return state.outcomes[key]


def _controls(
    state: State, names: Iterable[str], preview: FilePreview | None, across: int = 4
) -> None:
    layers = preview.layers if preview else ()
    names = [name for name in names if OPTIONS[name].kind != "layer" or len(layers) > 1]
    for start in range(0, len(names), across):
        for column, name in zip(st.columns(across), names[start:], strict=False):
            with column:
                _control(state, name, preview, "option")


def _control(
    state: State, name: str, preview: FilePreview | None, prefix: str, offered: tuple[str, ...] = ()
) -> None:
    option, value = OPTIONS[name], getattr(state.files.options, name)
    detected = preview.chosen.get(name) if preview and value is None else None
    automatic = f"Detected: {detected}" if detected else "Automatic"
    is_text = option.kind in ("text", "crs")
    common = {"key": f"{prefix}-{name}", "help": plain(option.help)}

    def change(choice: Any) -> None:
        choice = choice.strip() if is_text else choice
        choose(state, **{name: None if choice == _AUTOMATIC else choice})

    if is_text:
        control("text_input", option.label, value or "", change, placeholder=automatic, **common)
    elif option.kind == "number":
        most, step = option.slider
        limits: dict[str, Any] = {"min_value": 0.0, "max_value": most, "step": step}
        control("slider", option.label, float(value), change, **limits, **common)
    elif option.kind == "switch":
        control("toggle", option.label, value, change, **common)
    else:
        value = _AUTOMATIC if value is None else value
        names: dict[Any, str] = {_AUTOMATIC: automatic, True: "Yes", False: "No"}
        if name == "periods":
            names |= _PERIOD_NAMES
            if state.network.demand.workload is not None:
                names[_AUTOMATIC] = "Each time in the files"
        control(
            "selectbox",
            option.label,
            value,
            change,
            options=list(dict.fromkeys([_AUTOMATIC, *_choices(option, preview, offered), value])),
            format_func=lambda item: names.get(item, item),
            **common,
        )


def _choices(option: Option, preview: FilePreview | None, offered: tuple[str, ...]) -> list[Any]:
    if option.kind == "yes-no":
        return [True, False]
    if preview and option in (OPTIONS["link_from_column"], OPTIONS["link_to_column"]):
        offered = (*offered, *preview.columns, *_position_pairs(preview))
    if preview and option in (OPTIONS[name] for name in OPTIONS if name.endswith(_OF_CELLS)):
        offered = (*offered, *preview.keys)
    if option.kind == "column":
        return [*offered, *(preview.columns if preview else ()), NO_COLUMN]
    return [*offered, *(preview.layers if preview and option.kind == "layer" else option.choices)]


def _position_pairs(preview: FilePreview) -> list[str]:
    """Neighbouring columns of decimals or of metres, which together may be an end of a link."""
    head = preview.head
    fits = {name for name in head if head[name].str.fullmatch(r"-?(\d+[.,]\d+|\d{5,})").any()}
    return [" + ".join(pair) for pair in pairwise(head.columns) if fits >= set(pair)]
