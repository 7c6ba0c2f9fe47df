"""Writing tables as CSV and as workbooks, so that text stays text."""

import csv
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lookups.binary_files import Number
from lookups.cells import guard
from lookups.problems import InputError

EXCEL_ROWS = 1_048_576
BOLD: dict[str, Any] = {"name": "Calibri", "size": 11, "bold": True}
LINE_POINTS = 15
BOLD_WIDTH = 1.15  # of a bold letter, in column widths


def write_csv(frame: pd.DataFrame, path: Path, delimiter: str = ",", decimal: str = ".") -> None:
    """UTF-8 with a byte-order mark, which is what makes Excel show accents properly."""

    def plain(column: pd.Series) -> pd.Series:
        if pd.api.types.is_bool_dtype(column):
            return column.map({True: "true", False: "false"})
        if pd.api.types.is_numeric_dtype(column):
            return column
        return column.astype("category").map(guard, na_action="ignore")

    safe = pd.DataFrame({i: plain(frame.iloc[:, i]) for i in range(frame.shape[1])})
    safe.to_csv(
        path,
        header=[guard(str(name)) for name in frame.columns],
        index=False,
        sep=delimiter,
        decimal=decimal,
        encoding="utf-8-sig",
        float_format="%.15g",
        quoting=csv.QUOTE_MINIMAL,
    )


def cell(sheet: Any, value: Any) -> Any:
    """A cell for a write-only sheet. Text is never taken for a formula."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, Number) and not value.endswith("%"):
        value = float(value)
    if not isinstance(value, str):
        return WriteOnlyCell(sheet, None if pd.isna(value) else value)
    made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value) or None)
    if value:
        made.data_type = "s"
        made.quotePrefix = guard(value) != value  # so it stays text when it is edited
    return made


def start_sheet(book: Any, title: str, headers: Iterable[str], widths: Iterable[float]) -> Any:
    """A new sheet of a write-only workbook, with a header row that stays in view."""
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 0, "landscape"
    row, lines = [], 1
    for number, (text, width) in enumerate(zip(headers, widths, strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
        wrapped = (textwrap.wrap(line, int(width / BOLD_WIDTH)) for line in text.splitlines())
        lines = max(lines, sum(map(len, wrapped)))
        row.append(cell(sheet, text))
    sheet.row_dimensions[1].height = LINE_POINTS * lines + 3  # LibreOffice would not fit it
    for header in row:
        header.font = Font(**BOLD)
        header.fill = PatternFill("solid", fgColor="DDE6ED")
        header.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.append(row)
    return sheet


def write_xlsx(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A plain workbook with one frame a sheet."""
    from openpyxl import Workbook

    if any(len(frame) >= EXCEL_ROWS for frame in sheets.values()):
        raise InputError(f"Excel holds only {EXCEL_ROWS - 1:,} rows. Write a CSV file instead.")
    book = Workbook(write_only=True)
    for title, frame in sheets.items():
        headers = [str(name) for name in frame.columns]
        sheet = start_sheet(book, title, headers, (max(12, len(name) + 3) for name in headers))
        for row in frame.astype(object).itertuples(index=False):
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)
