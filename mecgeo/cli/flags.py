"""Flags that several commands share. Nothing here imports a slow library, so --help is quick."""

from typing import Annotated, Any

import typer

from mecgeo.network.settings import Declaration, Rules, Settings, declarations
from mecgeo.roles import OPTIONAL_ROLES, OPTIONS, ROLES, ROUTING_OPTIONS, Option

Given = dict[str, Any]
"""The flags of one group that the user gave, by their names with underscores."""
_TYPES = {"yes-no": bool, "switch": bool, "number": float}
_METAVARS = {"layer": "NAME", "choice": "NAME", "yes-no": "", "switch": "", "number": "X"}


def switch(name: str, words: str) -> Any:
    """A flag that takes no value."""
    return typer.Option(name, help=words, metavar="")


def _flag(kind: Any, panel: str, metavar: str, words: str, *names: str) -> Any:
    """The annotation of a flag that is None unless it is given."""
    option = typer.Option(
        *names, help=words, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    return Annotated[kind | None, option]


def _option_flag(name: str, option: Option) -> Any:
    panel = "Modelled demand" if option.role == "gravity" else f"Reading {option.role}"
    panel = "Routes along the links" if name in ROUTING_OPTIONS else panel
    kind, choices = option.kind, ", ".join(map(repr, option.choices))
    words = f"{option.help} One of {choices}." if choices else option.help
    plain = name.removeprefix(ROLES[option.role].prefix) if option.role in ROLES else name
    if plain != name and plain in ("degrees", "hemispheres"):  # their choices stand once
        words = f"As --{plain}."
    names = [f"--{name.replace('_', '-')}"] if kind == "switch" else []  # so that it has no --no-
    metavar = option.unit.upper() or _METAVARS.get(kind, kind.upper())
    return _flag(_TYPES.get(kind, str), panel, metavar, words, *names)


def _declared(holder: type, panel: str) -> dict[str, Any]:
    def kind(each: Declaration) -> Any:
        if each.is_list:
            return list[str]
        return next((k for k in (bool, int, float) if each.kind in (k, k | None)), str)

    return {e.flag: _flag(kind(e), panel, e.metavar, e.help) for e in declarations(holder)}


PricesFile = _flag(str, "Files", "FILE", "Yearly prices, in TOML. Any plan then has a bill.")
FILES = {
    name: _flag(list[str], "Files", "FILE", f"{role.help} Repeatable.")
    if role.several
    else _flag(str, "Files", "FILE", role.help)
    for name, role in OPTIONAL_ROLES.items()
} | {
    "prices": PricesFile,
    "plan": _flag(str, "Files", "NAME", "Start from this kept plan of a scenario."),
}
READING = {name: _option_flag(name, option) for name, option in OPTIONS.items()}
SETTINGS = _declared(Settings, "Settings")
RULES = _declared(Rules, "Rules") | {
    "clear_rules": _flag(bool, "Rules", "", "Drop a scenario's saved rules.", "--clear-rules")
}

Cells = Annotated[
    str,
    typer.Argument(
        metavar="CELLS",
        help="A file of sites or polygons, a saved .mecgeo scenario, or example:milan625.",
        show_default=False,
    ),
]
_PLAN_FORMATS = ".geojson .gpkg .kml .csv .xlsx .png .svg .pdf .html .mecgeo"
PlanFiles = Annotated[
    list[str] | None,
    typer.Option("--out", metavar="FILE", help=f"Write the plan; repeatable. {_PLAN_FORMATS}"),
]
Keep = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Keep the plan under this name in the .mecgeo file."),
]
Json = Annotated[bool, switch("--json", "Print the result as one JSON object.")]
Verbose = Annotated[
    bool,
    typer.Option("--verbose", "-v", help="Also print every table, period and link.", metavar=""),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="tcp://HOST:PORT", help="Run on a Dask cluster, not on this machine."),
]
