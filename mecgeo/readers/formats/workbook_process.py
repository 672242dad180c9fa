"""A script: a workbook on standard input, and its sheets as JSON on standard output.

A sheet is its rows of text and the corners of its merged cells.
It imports nothing of the package, so that it starts at once.
"""

import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def as_text(value: object) -> str:
    """Spell a value as a CSV file would. A sheet holds every number as a float."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**63:
            return str(int(value))
        text = repr(value)
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    return str(value)


def main(most_bytes: int) -> int:
    """Convert the workbook within a bound on memory, where the system offers one."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (4 * most_bytes + 2**28,) * 2)
    sheets = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        found = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        for each in [s for s in found if s.visible == SheetVisibleEnum.Visible] or found:
            sheet = book.get_sheet_by_name(each.name)
            rows = sheet.to_python(skip_empty_area=False)
            if any(value != "" for row in rows for value in row):
                text = [[as_text(value) for value in row] for row in rows]
                sheets[each.name] = (text, sheet.merged_cell_ranges or [])
        sys.stdout.write(json.dumps(sheets))
    except Exception as error:
        sys.stdout.write(str(error))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
