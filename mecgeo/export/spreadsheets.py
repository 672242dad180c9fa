"""CSV and Excel, in which no text of a user's can become a formula."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from mecgeo.analysis.money import bills
from mecgeo.export.layers import LAYERS, labelled, layer_names, period_tables
from mecgeo.export.results import sentence, sheets_of
from mecgeo.export.summary import summary_table
from mecgeo.export.values import finite, kind_of, plain_list, simple, xml_safe
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network
from mecgeo.scenario import Scenario

TABLE_EXTENSIONS = ("csv", "xlsx")
SHEETS = (
    *(
        "cells",
        "servers",
        "traffic",
        "periods",
        "loads",
        "routes",
        "link_loads",
        "summary",
        "table",
    ),
    *("yearly bill", "prices used", "roll-out", "sites by year", "moves by year", "cells by year"),
    *("orders", "moves by mast", "if traffic is higher", "runners-up"),
    *("price curve", "budget", "frontier", "sweep", "sizing", "server failures", "backups"),
    *("failure ranking", "room in failures", "links in failures", "link cuts", "resilience"),
    "coverage curve",
)
"""Every sheet that a workbook of ours may have."""

_LIMITS = ("capacity", "epsilon")
"""Settings, where inf is what the planner asked for: no limit."""
# Text that already starts with apostrophes gets one more, so that taking one off is exact.
_FORMULA = re.compile(r"^(?![+-](?:[0-9]+\.?[0-9]*|\.[0-9]+)\Z)(?='*[=+\-@\t\r])")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT, _EXCEL_DIGITS = 1_048_575, 16_384, 32_767, 10**15


def table_bytes(frame: pd.DataFrame, extension: str, network: Network | None = None) -> bytes:
    """Return any table as "csv" or "xlsx". Given its network, it says when demand is modelled."""
    extension = extension.lower().lstrip(".")
    if extension not in TABLE_EXTENSIONS:
        raise MecgeoError(f"A table is written as .csv or .xlsx, not as .{extension}.")
    frame = pd.DataFrame({str(name): simple(column) for name, column in frame.items()})
    frame = frame if network is None else labelled(frame, network)
    return _csv(frame) if extension == "csv" else workbook({"table": frame})


def csv(scenario: Scenario) -> bytes:
    """A row for each cell."""
    return _csv(LAYERS["cells"](scenario)[0])


def excel(scenario: Scenario) -> bytes:
    """Sheets of cells, servers, their traffic, any periods, bill and results, and a summary."""
    network = scenario.network
    names = [name for name in layer_names(network) if name in SHEETS]
    sheets = {name: LAYERS[name](scenario)[0] for name in names} | period_tables(scenario)
    if found := bills.statement_if_any(network, scenario.settings, scenario.current):
        sheets["yearly bill"] = labelled(bills.with_total(found), network)
        sheets["prices used"] = bills.price_table(network, found.prices)
    for result in (each for each in scenario.results if each is not scenario.results.bounds):
        sheets |= {name: labelled(t, result.network) for name, t in sheets_of(result).items()}
    said = pd.DataFrame({"item": "result", "value": [sentence(each) for each in scenario.results]})
    sheets["summary"] = pd.concat([summary_table(scenario), said.astype(object)])
    return workbook(sheets, found.prices.decimals if found else None)


def _csv(frame: pd.DataFrame) -> bytes:
    safe = {
        _guarded(str(name)): (
            column.map(_guarded, na_action="ignore") if kind_of(column) == "text" else column
        )
        for name, column in finite(frame, but=_LIMITS).items()
    }
    text = pd.DataFrame(safe).to_csv(index=False, lineterminator="\r\n")
    # Excel needs a byte-order mark to read UTF-8. Other programs trip over one that is not needed.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _guarded(text: str) -> str:
    return _FORMULA.sub("'", text, count=1)


def workbook(sheets: Mapping[str, pd.DataFrame], decimals: int | None = None) -> bytes:
    """Return an Excel file. Any columns of money are shown with `decimals`."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        cash = book.add_format({"num_format": f"#,##0.{'0' * decimals}"}) if decimals else None
        for title, frame in sheets.items():
            if len(frame) > _EXCEL_ROWS or frame.shape[1] > _EXCEL_COLUMNS:
                raise MecgeoError(
                    f"{len(frame):,} rows of {frame.shape[1]:,} columns do not fit in an Excel "
                    f"sheet, which takes {_EXCEL_ROWS:,} of {_EXCEL_COLUMNS:,}. "
                    "Write a .csv or .gpkg file instead."
                )
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for place, (name, column) in enumerate(finite(frame, but=_LIMITS).items()):
                values = plain_list(column)
                widest = max(len(str(each)) for each in (name, *values[:50]))
                style = cash if name in (*bills.MONEY, "discounted_cost") else None
                sheet.set_column(place, place, min(widest + (6 if style else 2), 60), style)
                _write(sheet, 0, place, str(name), bold)
                for row, value in enumerate(values, start=1):
                    _write(sheet, row, place, value)
    return buffer.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """Write by type: the general `write` would turn text into formulas and links."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, float) or (isinstance(value, int) and abs(value) < _EXCEL_DIGITS):
        sheet.write_number(row, column, value)
    elif value is not None:
        text = xml_safe(str(value))
        if len(text) > _EXCEL_TEXT:
            raise MecgeoError(
                f"Row {row + 1:,}, column {column + 1} holds {len(text):,} characters, and Excel "
                f"takes at most {_EXCEL_TEXT:,}. Write a .csv file instead."
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this into the workbook as markup. Three runs make it text.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text, style)
