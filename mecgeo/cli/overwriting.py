"""What an output file already holds that writing it anew must not lose."""

import re
import sqlite3
import zipfile
from contextlib import closing
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd

from mecgeo.cli import console
from mecgeo.export.layers import LAYERS
from mecgeo.export.spreadsheets import SHEETS
from mecgeo.model import MecgeoError, listing
from mecgeo.readers.study import read_study
from mecgeo.scenario import Scenario, open_scenario
from mecgeo.scenario.file import keeps_plans
from mecgeo.studies.results_file import REMEDY, TEXT_COLUMNS, is_study

_ELSEWHERE = "Choose another name, or delete that file first."
_MOST_BYTES = 2**20


def refuse_to_lose(path: str, *, resumes: bool = False) -> None:
    """Refuse a file with sheets or layers of the planner's own, or a study that is not resumed."""
    file = Path(path).expanduser()
    if not file.is_file():
        return
    kind = file.suffix.lower()
    parts = _sheets(file) if kind == ".xlsx" else _layers(file) if kind == ".gpkg" else []
    # Our routes never come alone, and a planner may well have some of their own.
    ours = {*SHEETS, *LAYERS} - (set() if "link_loads" in parts else {"routes"})
    if own := [part for part in parts if re.sub(r"_columns_\d+$", "", part) not in ours]:
        raise MecgeoError(
            f"Cannot write {path}: that would lose its {'sheets' if kind == '.xlsx' else 'layers'} "
            f"{listing(map(repr, own))}, which are not from mecgeo. {_ELSEWHERE}"
        )
    if not resumes and (kind == ".csv" or parts == ["table"]) and is_study(_header(file)):
        raise MecgeoError(f"Cannot write {path}: that would lose the study in it. {_ELSEWHERE}")


def earlier_runs(path: str) -> pd.DataFrame | None:
    """The runs of a study's workbook, if there is one. Any other workbook is refused."""
    file = Path(path).expanduser()
    if not file.exists() or not file.stat().st_size:
        return None
    try:
        runs = read_study(file)
        if is_study(runs.columns) and len(_sheets(file)) == 1:
            numbers = runs.columns.difference([*TEXT_COLUMNS, "servers", "seed"])
            return runs.assign(**{n: runs[n].replace("", np.nan).astype(float) for n in numbers})
    except ValueError:
        pass
    raise MecgeoError(f"{path} exists, and is not a study's table. {REMEDY}")


def with_kept_in(path: str, scenario: Scenario) -> Scenario:
    """Add the plans that a scenario file keeps. It is refused if one does not fit."""
    if not keeps_plans(path):
        return scenario
    try:
        merged = scenario.with_kept_of(open_scenario(path))
    except MecgeoError as error:
        raise MecgeoError(f"Cannot write {path}, which keeps plans. {error} {_ELSEWHERE}") from None
    if added := {each.name for each in merged.kept} - {each.name for each in scenario.kept}:
        console.say(f"{path} goes on keeping {listing(map(repr, sorted(added)))}.", "dim")
    return merged


def _header(file: Path) -> list[str]:
    try:
        if file.suffix.lower() == ".xlsx":
            return list(read_study(file).columns)
        with file.open(encoding="utf-8-sig", errors="replace") as text:
            return text.readline(_MOST_BYTES).strip().split(",")
    except (MecgeoError, OSError):
        return []


def _sheets(file: Path) -> list[str]:
    try:
        with zipfile.ZipFile(file) as book, book.open("xl/workbook.xml") as index:
            text = index.read(_MOST_BYTES).decode(errors="replace")
    except (KeyError, OSError, zipfile.BadZipFile):
        return []
    return [unescape(name) for name in re.findall(r'<(?:\w+:)?sheet\s[^>]*?\bname="([^"]*)"', text)]


def _layers(file: Path) -> list[str]:
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as database:
            return [
                str(name) for (name,) in database.execute("SELECT table_name FROM gpkg_contents")
            ]
    except sqlite3.Error:
        return []
