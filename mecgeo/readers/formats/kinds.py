"""Well-known kinds of file: OpenCelliD's, Telecom Italia's and mecgeo's own exports."""

from dataclasses import replace

import pandas as pd
import shapely

from mecgeo.model import counted
from mecgeo.readers.formats.ofds import as_spans
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import NUMBER, matches, text_of
from mecgeo.readers.values.table import Table

OPENCELLID, CALLS, ACTIVITY, EXPORT = "OpenCelliD", "MI-to-MI", "Milan activity", "mecgeo export"
ACTIVITIES = ("smsin", "smsout", "callin", "callout", "internet")
CELL_KEY = ("radio", "mcc", "net", "area", "cell")
_EPOCH_MS, _SQUARE = r"1\d{12}", r"\d{1,5}"
_CHALLENGE_MS = r"138[3-8]\d{4}00000"  # ten-minute slots in the winter of 2013
_BEGINNINGS = {CALLS: (_EPOCH_MS, _SQUARE, _SQUARE), ACTIVITY: (_SQUARE, _EPOCH_MS, r"\d{1,6}")}
HEADERS = {
    OPENCELLID: (
        *CELL_KEY,
        *("unit", "lon", "lat", "range", "samples", "changeable", "created", "updated"),
        "averageSignal",
    ),
    CALLS: ("time", "origin", "destination", "strength"),
    ACTIVITY: ("square_id", "time", "country", *ACTIVITIES),
}


def recognise(table: Table, role: str) -> Table:
    """Name the columns of a well-known file with no header, and keep an export's relevant rows."""
    if role in ("links", "nodes"):
        return as_spans(table) if role == "links" else table
    if table.headerless and (schema := headerless_schema(table.frame)):
        table.note(f"there is no header, and the columns are those of {schema} files.")
        table = _without_corrupt_rows(table, schema)
        table.frame = table.frame.iloc[:, : len(HEADERS[schema])]
        table.frame.columns = HEADERS[schema][: table.frame.shape[1]]
        table.schema, table.headerless = schema, False
    elif is_export(table) and role != "demand":
        return _rows_of_kind(table, role)
    elif set(CELL_KEY) <= set(map(names.simple, table.columns)):
        table.schema = OPENCELLID
    elif len(table) == 1 and table.geometry is not None and role in ("cells", "candidates"):
        return _points_apart(table, table.geometry[0])
    return table


def is_export(table: Table) -> bool:
    """Whether a table has the columns of a plan that mecgeo wrote."""
    return {"kind", "server_id"} <= set(table.columns)


def headerless_schema(frame: pd.DataFrame) -> str:
    """Tell a well-known file by its first rows, of which a few may be corrupt."""

    def begins(*patterns: str) -> bool:
        return all(
            matches(frame.iloc[:200, at], pattern).mean() > 0.5
            for at, pattern in enumerate(patterns)
        )

    width = frame.shape[1]
    if 8 <= width <= 14 and begins("(?i)GSM|UMTS|LTE|NR|CDMA|NBIOT", *[r"\d+"] * 4):
        return OPENCELLID
    usual = frame.head(200).notna().sum(axis=1).median()
    if usual == 4 and begins(*_BEGINNINGS[CALLS]):
        return CALLS
    if width >= 5 and usual <= 8 and begins(*_BEGINNINGS[ACTIVITY]):
        return ACTIVITY
    return ""


def _without_corrupt_rows(table: Table, schema: str) -> Table:
    """Telecom Italia's files are known to hold a few broken lines."""
    if schema not in _BEGINNINGS:
        return table
    frame, width = table.frame, len(HEADERS[schema])
    sound = frame.iloc[:, width:].isna().all(axis=1).to_numpy()
    for at, (_, column) in enumerate(frame.iloc[:, :width].items()):
        fits = matches(column, _BEGINNINGS[schema][at] if at < 3 else NUMBER)
        sound = sound & (fits | (column.isna().to_numpy() & (at >= 3 and schema == ACTIVITY)))
    if sound.mean() < 0.5:
        return table
    if not sound.all():
        table.warn(f"left out {counted((~sound).sum(), 'corrupt line')} ({table.rows(~sound)}).")
    return table.take(sound)


def _points_apart(table: Table, geometry: object) -> Table:
    """A file that is one multi-point lists its places as the parts of it."""
    parts = shapely.get_parts(geometry)
    if len(parts) < 2 or shapely.get_dimensions(geometry) != 0:
        return table
    table.note("each point of its one multi-point is a place.")
    return replace(table, frame=pd.DataFrame(index=range(1, len(parts) + 1)), geometry=parts)


def _rows_of_kind(table: Table, role: str) -> Table:
    kinds = text_of(table.frame["kind"]).str.lower()
    for kind in ("server", "cell") if role == "candidates" else ("cell", "server"):
        wanted = matches(kinds, kind)
        if wanted.any():
            table.schema = EXPORT
            if wanted.all():
                return table
            table.note(f"an exported plan, of which {counted(wanted.sum(), kind)} were read.")
            part = table.take(wanted)
            others = table.frame[~wanted].notna().any() & part.frame.isna().all()
            part.frame = part.frame.loc[:, ~others]
            return part
    return table


def is_raw_milan(table: Table) -> bool:
    """Whether a table holds Telecom Italia's records, perhaps saved again under a header."""
    return table.schema in (CALLS, ACTIVITY) or any(
        matches(text_of(table.frame[column].head(200)), _CHALLENGE_MS).all()
        for column in names.resembling(table.columns, names.TIME)
    )
