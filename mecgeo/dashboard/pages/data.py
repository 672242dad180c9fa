"""Choose an example, upload files or open a scenario, and see what was read."""

from dataclasses import replace
from functools import partial

import streamlit as st

from mecgeo import readers
from mecgeo.analysis import words
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import overrides, routing
from mecgeo.dashboard.widgets import controls, mapping
from mecgeo.dashboard.widgets.controls import control, messages, plain
from mecgeo.model import listing
from mecgeo.readers.examples import EXAMPLES, TEMPLATES
from mecgeo.roles import NO_COLUMN, OPTIONS, ROLES
from mecgeo.scenario import Files
from mecgeo.views import maps, text
from mecgeo.wording import by_file, quantity
from mecgeo.workspace.state import State


def draw(state: State) -> None:
    frame.heading(state, "Data")
    with st.container(key="notices"):
        overrides.refusal(state)
    left, right = st.columns([45, 55], gap="medium")
    with left:
        _examples(state)
        usual = {name for name, role in ROLES.items() if role.common}
        usual |= {"handovers"} if words.has_workloads(state.network) else set()
        folded = [role for role in ROLES if role not in usual]
        for role in (each for each in ROLES if each in usual):
            _file(state, role)
            if role == "cells":
                _traffic_column(state)
        with st.expander(f"{', '.join(folded[:-1])} and {folded[-1]}".capitalize()):
            for role in folded:
                _file(state, role)
        with st.expander("Open a saved scenario"):
            controls.uploader(
                "Scenario (.mecgeo)", lambda files: state.open(*files), key="scenario"
            )
        with st.expander("Templates and formats"):
            _templates()
    with right:
        _summary(state)
    overrides.draw(state)


def _examples(state: State) -> None:
    name = state.files.example.name if state.files.example else None

    def choose(chosen: str | None) -> None:
        if chosen:
            files = Files(f"example:{chosen}", assisted=True)
            state.want(files, f"Open the example “{EXAMPLES[chosen].title}”")

    control(
        "selectbox",
        "Example",
        name,
        choose,
        options=list(EXAMPLES),
        format_func=lambda example: EXAMPLES[example].title,
        placeholder="Choose an example in place of your files",
        key="example",
        help=plain(EXAMPLES[name].description) if name else None,
    )


def _file(state: State, role: str) -> None:
    controls.uploader(
        ROLES[role].title,
        lambda files: _put(state, role, files),
        key=f"upload-{role}",
        help=ROLES[role].help,
        accept_multiple_files=ROLES[role].several,
    )
    for index, upload in enumerate(uploads := state.files.uploads(role)):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(f":material/description: {plain(upload.name)}", width="stretch")
            if role != "cells":
                rest = [other for other in uploads if other is not upload]
                st.button(
                    "Remove",
                    f"remove-{role}" + f"-{upload.name}-{index}" * (len(uploads) > 1),
                    on_click=_want,
                    args=(state, role, rest, f"Remove {upload.name}"),
                    type="tertiary",
                    icon=":material/close:",
                )


def _traffic_column(state: State) -> None:
    """Say how a traffic column of the cells file is used, with the other way one click off."""
    inputs = state.files
    cells = next((each for each in state.files.previews if each.role == "cells"), None)
    has_traffic = any(each.role in ("demand", "workload") for each in state.files.previews)
    if cells is None or state.wanted or has_traffic:
        return
    workload, weight = (cells.chosen.get(f"{name}_column") for name in ("workload", "weight"))
    if words.has_workloads(state.network):
        about = (
            f"**{plain(workload)}** is each cell's workload. A server carries the sum of its "
            "cells, and never more than its capacity."
        )
        label, other = (
            "Use the gravity model instead",
            {"workload_column": NO_COLUMN, "weight_column": workload, "exclude_idle": False},
        )
    elif column := next(iter(state.files.workload_columns), weight):
        about = (
            "Traffic between cells is modelled by gravity"
            + f", with **{plain(weight)}** as each cell's size" * bool(weight)
            + ". A server's load is then only the traffic with both ends on it."
        )
        label = f"Use {plain(column)} as workload"
        other = {"workload_column": column, "weight_column": None}
    else:
        return
    with st.container(border=True, key="traffic-choice"):
        st.markdown(about)
        if not inputs.uploads("handovers"):
            st.button(label, "other-traffic", on_click=lambda: overrides.choose(state, **other))


def _put(state: State, role: str, uploads: list[readers.Upload]) -> None:
    """In a box that takes several, a file joins the others, or replaces one of the same name."""
    if uploads[0].name.lower().endswith(".mecgeo"):
        state.open(uploads[0])
        return
    asks = state.error is None or isinstance(state.error, readers.OptionNeededError)
    earlier = (state.files if asks else state.scenario.sources).uploads(role)
    new, names = {each.name for each in uploads}, listing(each.name for each in uploads)
    others = [each for each in earlier if ROLES[role].several and each.name not in new]
    if others:
        kept = listing(each.name for each in others)
        state.notices.append(f"{names} joins {kept}. If it should replace that, remove {kept}.")
    _want(state, role, [*others, *uploads], f"Load {names}")


def _want(state: State, role: str, uploads: list[readers.Upload], step: str) -> None:
    before, given = (
        state.files,
        tuple(uploads) if ROLES[role].several else next(iter(uploads), None),
    )
    files = before.changed(**{role: given})
    if any(new is old for new in uploads for old in before.uploads(role)):
        files = replace(files, options=before.options)  # which were chosen for those that stay
    gone = [u.name for r in ROLES if r != role and not files.uploads(r) for u in before.uploads(r)]
    if gone:
        state.notices.append(f"{uploads[-1].name} takes the place of {listing(gone)}.")
    state.want(files, step)


def _templates() -> None:
    st.caption(
        "GeoJSON, GeoPackage, zipped Shapefile, KML, Parquet, CSV and Excel all work, plain or "
        "compressed. These small files are generated, and describe made-up places."
    )
    with st.container(horizontal=True):
        for template in TEMPLATES.values():
            path, about = template.path, template.description
            controls.download(template.title, path.read_bytes, path.name, "text/plain", help=about)


def _summary(state: State) -> None:
    network = state.network
    with st.container(horizontal=True, vertical_alignment="center"):
        st.metric("Cells", f"{len(network.cells):,}")
        st.metric("Candidate sites", f"{len(network.sites):,}")
        if network.demand.periods:
            st.metric("Periods", f"{len(network.demand.periods):,}")
        if st.button("See the plan", type="primary", icon=":material/map:"):
            frame.go("Plan")
    with st.container():
        messages("warning", network.warnings)
        _leave_out(state)
        routing.draw(state)
        _own_columns(state)
    options = mapping.options(state, size=(520, 320), rules=state.settings.rules)
    if network.links is not None and state.map.links:
        mapping.picture(maps.pieces_map(network, options), "preview", 350)
    else:
        mapping.picture(maps.network_map(network, options), "preview", 350)
        mapping.heat_key(state)
    if network.links is not None:
        label = f"Show the links in place of the {text.demand_name(network)}"
        controls.attribute("toggle", label, state.map, "links", key="show-links")
    notes = dict.fromkeys([network.demand.description, _total(state), *network.notes])
    st.caption("\n".join(f"- {plain(note)}" for note in by_file(notes) if note))


def _own_columns(state: State) -> None:
    """Offer the columns that look like limits or installed hardware, which are never assumed."""
    uses = {
        "max_distance_column": "each cell's own limit",
        "installed_column": "installed hardware",
    }
    for name, columns in ({} if state.wanted else readers.likely_columns(state.network)).items():
        for column in columns[:2] if getattr(state.files.options, name) is None else ():
            st.button(
                f"Use **{plain(column)}** as {uses[name]}",
                f"offer-{name}-{column}",
                on_click=partial(overrides.choose, state, **{name: column}),
                help=OPTIONS[name].help,
            )


def _total(state: State) -> str:
    network = state.network
    if not (words.has_workloads(network) or words.has_amounts(network)):
        return ""
    total = quantity(network.demand.total, network.demand.unit)
    mean = " in the mean period" * bool(network.demand.periods)
    return f"All {text.demand_name(network)} adds up to {total}{mean}."


def _leave_out(state: State) -> None:
    """Switches for cells that may not belong in the plan, where there are any."""
    network, inputs = state.network, state.files
    idle = int((network.demand.by_cell == 0).sum()) if words.has_workloads(network) else 0
    for name, applies in (("exclude_idle", idle), ("exclude_outside", inputs.uploads("boundary"))):
        if (on := getattr(inputs.options, name)) or applies:
            change = lambda on, name=name: overrides.choose(state, **{name: on})  # noqa: E731
            option = OPTIONS[name]
            control("toggle", option.label, on, change, key=f"option-{name}", help=option.help)
