"""The one reader of tables: lookups, soil components, growth and sites, in any format."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lookups import binary_files, cells, limits
from lookups.binary_files import NO_VALUE, Number
from lookups.problems import InputError, Problems, listing, suggest
from lookups.quantities import Quantity, quantity
from lookups.text_files import HEADER_WITHIN, Rows, read_text, split_rows
from lookups.units import Conversion, conversion

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".dbf")
Names = Mapping[str, str]  # each header that is understood, and the name it stands for


@lru_cache(4096)
def split_header(text: str) -> tuple[str, str | None]:
    """The name and unit in a header such as "Runoff (mm/yr)". Further lines are a description."""
    first, _, rest = cells.clean(text).lstrip("#").strip().partition("\n")
    if re.match(r"\s*[(\[]", rest):
        first += rest.partition("\n")[0]
    match = re.fullmatch(r"(.+?)[\s_]*[(\[](.*)[)\]]\s*[*:]?", first.strip())
    head, unit = match.groups() if match else (first.rstrip("*: "), None)
    return cells.name(head) or "", unit


def known(*columns: str) -> dict[str, str]:
    """Headers that stand for themselves."""
    return {column: column for column in columns}


@dataclass
class Table:
    """The text of a table's cells, with their row numbers as a spreadsheet shows them."""

    place: str
    headers: list[str]
    columns: list[list[str]]
    rows: list[int]
    positions: dict[str, int]
    delimiter: str = ""
    faults: list[tuple[int, str]] = field(default_factory=list)  # index of the row, message
    noun: str = "row"

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def header(self, name: str) -> str:
        return cells.clean(self.headers[self.positions[name]]).partition("\n")[0]

    def fault(self, index: int, name: str, message: str) -> None:
        self.faults.append((index, f"{self.at(index)}, column {self.header(name)}: {message}"))

    def at(self, index: int) -> str:
        return f"{self.place}, {self.noun} {self.rows[index]}"

    def understand(self, names: Names) -> None:
        """Recognise further headers."""
        self.positions |= _positions(self.place, self.headers, names)

    def report(self, problems: Problems, most: int = 50) -> None:
        """Record the faults found so far as errors."""
        for _, message in sorted(set(self.faults))[:most]:
            problems.error(message)
        if len(self.faults) > most:
            problems.error(f"{self.place}: {len(self.faults) - most:,} more cells are at fault.")

    def require(self, *names: str, remedy: str = "Add or rename the column.") -> None:
        headers = [split_header(header)[0] for header in self.headers]
        if missing := [name for name in names if name not in self]:
            raise InputError(
                *(
                    f"{self.place}: there is no column '{name}'; its columns are "
                    f"{listing(headers)}.{suggest(name, set(headers) - set(self.positions))} "
                    f"{remedy}"
                    for name in missing
                )
            )

    @property
    def unread(self) -> list[str]:
        """The names of the columns that were not understood."""
        used = set(self.positions.values())
        names = (split_header(text)[0] for i, text in enumerate(self.headers) if i not in used)
        return [name for name in names if name]

    @cached_property
    def decimal_mark(self) -> str:
        """Judged from all columns with numbers, so that they vouch for each other."""
        columns = (dict.fromkeys(self.columns[i]) for i in self.positions.values())
        typed = (cell for column in columns for cell in column if not isinstance(cell, Number))
        return cells.decimal_mark(typed, self.delimiter)

    def _parsed(self, name: str, parse: Callable[[str], object], blank: object) -> NDArray:
        """`parse` applied once to each distinct cell. A ValueError is a fault of its rows."""
        column = np.array(self.columns[self.positions[name]], object)
        which, distinct = pd.factorize(column)
        values, causes = np.full(len(distinct), blank, object), {}
        for k, text in enumerate(distinct):
            try:
                if text == NO_VALUE:
                    raise ValueError("this formula has no saved value. Open and save the workbook.")
                values[k] = parse(text)
            except ValueError as error:
                causes[k] = str(error)
        for index in np.flatnonzero(np.isin(which, list(causes))) if causes else ():
            self.fault(index, name, causes[which[index]])
        return values[which]

    def texts(self, name: str, kind: str = "code") -> NDArray:
        """A column of codes, names or free text; None where blank."""
        parsers = {"code": cells.code, "name": cells.name}
        return self._parsed(name, parsers.get(kind, lambda text: cells.clean(text) or None), None)

    def _numbers(self, name: str, entry: Quantity) -> NDArray:
        unit = split_header(self.headers[self.positions[name]])[1]
        try:
            change = conversion(entry, unit) if unit else Conversion()
        except ValueError as error:
            raise InputError(f"{self.place}, column {self.header(name)}: {error}") from None

        def parse(text: str) -> float:
            mark, bare = "." if isinstance(text, Number) else self.decimal_mark, cells.clean(text)
            if bare.endswith("%") and entry.unit in ("%", "fraction"):
                value = cells.number(bare[:-1], mark)
                return value if entry.unit == "%" else float(f"{value / 100:.15g}")
            return cells.number(bare, mark) * change.factor + change.offset

        return self._parsed(name, parse, math.nan).astype(float)

    def values(self, name: str) -> NDArray:
        """A column read as the catalogue describes it: floats with NaN, or text with None."""
        entry = quantity(name)
        if not entry.numeric:
            return self.texts(name, entry.kind)
        if entry.kind == "flag":
            return self._parsed(name, cells.flag, math.nan).astype(float)
        values = self._numbers(name, entry)
        wrong = entry.outside(values)
        for index in np.flatnonzero(wrong):
            self.fault(index, name, entry.out_of_range(values[index]))
        return np.where(wrong, np.nan, values)

    def warn_of_slip(self, name: str, values: NDArray, problems: Problems) -> None:
        """Warn if a column that states no unit seems to be in the wrong one."""
        entry, unit = quantity(name), split_header(self.headers[self.positions[name]])[1]
        if entry.numeric and not unit and (slip := entry.slip(values)):
            problems.warn(f"{self.place}, column {self.header(name)}: {slip}")


def _score(row: list[str], names: Names) -> int:
    return len({names.get(split_header(cell[:200])[0]) for cell in row} - {None})


def _best_header(rows: Rows, names: Names) -> tuple[int, int]:
    """The score and index of the row that looks most like the header; the first on a tie."""
    scores = [(_score(row, names), any(row)) for row in rows[:HEADER_WITHIN]] or [(0, False)]
    return max(scores)[0], scores.index(max(scores))


def to_table(place: str, rows: Rows, names: Names, delimiter: str = "") -> Table:
    """Find the header among `rows`, and drop titles, blank rows, comments and repeated headers."""
    if not any(map(any, rows)):
        raise InputError(f"{place}: the table is empty. Give it a row of column names.")
    start = _best_header(rows, names)[1]
    headers = rows[start]
    width = max(i + 1 for i, cell in enumerate(headers) if cell)
    kept, numbers, faults = [], [], []
    for number, row in enumerate(rows[start + 1 :], start + 2):
        comment = row and row[0].startswith("# ") and not "".join(row[1:]).strip()
        if comment or row == headers or not "".join(row).strip():
            continue
        if delimiter and "".join(row[width:]).strip():
            cause = f"it has more cells than the header's {width}. Look for a stray '{delimiter}'"
            faults.append((len(kept), f"{place}, row {number}: {cause}, such as a decimal comma."))
        kept.append(row)
        numbers.append(number)
    width = width if delimiter else max(map(len, [headers, *kept]))
    limits.check_shape(place, len(kept), width)
    headers = (headers + [""] * width)[:width]
    columns = [[row[i] if i < len(row) else "" for row in kept] for i in range(width)]
    return Table(
        place, headers, columns, numbers, _positions(place, headers, names), delimiter, faults
    )


def _positions(place: str, headers: list[str], names: Names) -> dict[str, int]:
    """Where each understood column is. Of two headers for one name, the first in `names` wins."""
    found = [split_header(header)[0] for header in headers]
    positions: dict[str, int] = {}
    for header, name in names.items():
        if found.count(header) > 1:
            raise InputError(f"{place}: two columns are called '{header}'. Remove or rename one.")
        if header in found:
            positions.setdefault(name, found.index(header))
    return positions


def _start(path: Path) -> bytes:
    """The first bytes of a file, which say what it is more reliably than its name."""
    if not path.is_file():
        nearby = [other.name for other in path.parent.glob("*")]
        raise InputError(
            f"{path}: there is no such file.{suggest(path.name, nearby)} Check the path."
        )
    with path.open("rb") as file:
        start = file.read(8)
    if path.stat().st_size > limits.TABLE_BYTES and not start.startswith(b"SQLite"):
        limit = f"{limits.TABLE_BYTES / 1e6:.0f} MB"
        raise InputError(f"{path.name}: the table is above the limit of {limit}. Split it.")
    return start


def read_sheets(path: Path, prefix: str = "") -> dict[str, Rows] | None:
    """The sheets of a workbook or the tables of a GeoPackage; None for a file of one table."""
    start = _start(path)
    if start.startswith(b"PK\x03\x04"):
        return binary_files.read_xlsx(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return binary_files.read_xls(path)
    if prefix and start.startswith(b"SQLite"):
        return binary_files.read_geopackage(path, prefix)
    return None


def _choose_sheet(
    path: Path, sheets: dict[str, Rows], names: Names, wanted: Collection[str]
) -> str:
    scores = {title: _best_header(rows, names)[0] for title, rows in sheets.items()}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    named = [title for title in best if cells.name(title) in wanted]
    if len(best) > 1 and scores[best[0]] and len(named) != 1:
        raise InputError(
            f"{path.name}: the sheets {listing(best)} could each be the table. "
            f"Name the right one '{next(iter(wanted))}', or save it as a file of its own."
        )
    return (named or best)[0]


def read_table(path: Path, names: Names, problems: Problems, sheet: str = "") -> Table:
    """Read a table. In a workbook it is the sheet that fits `names` best, or else `sheet`."""
    if sheets := read_sheets(path):
        title = _choose_sheet(path, sheets, names, [sheet or path.stem.lower()])
        place = f"{path.name}, sheet {title}" if len(sheets) > 1 else path.name
        return to_table(place, sheets[title], names)
    if path.suffix.lower() == ".dbf":
        return to_table(path.name, binary_files.read_dbf(path), names)
    text = read_text(path, problems)
    rows, delimiter = split_rows(text, path.name, lambda row: _score(row, names))
    return to_table(path.name, rows, names, delimiter)
