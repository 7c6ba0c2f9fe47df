"""The lookup tables of a run: the defaults, with the user's tables on top."""

import csv
from collections.abc import Iterator
from pathlib import Path

from lookups import cells
from lookups.lookup import Lookup, Row, headers
from lookups.problems import InputError, Problems, listing, nearest, suggest
from lookups.quantities import quantity
from lookups.reader import TABLE_SUFFIXES, read_sheets, read_table, to_table
from lookups.schema import REFERENCES, SCHEMAS
from lookups.table import Table

DATA = Path(__file__).with_name("data")
PREFIX = "lookup_"  # of the tables in a GeoPackage
GUIDE = "readme"  # the sheet or file that explains an export
Lookups = dict[str, Lookup]


def _default(name: str) -> Lookup:
    schema, lookup = SCHEMAS[name], Lookup(name)
    if not (path := DATA / f"{name}.csv").exists():  # a table that only users fill
        return lookup
    parsers = {"number": float, "flag": cells.flag}
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            key = tuple(row.pop(column) for column in schema.keys)
            source, basis = row.pop("source"), row.pop("basis")
            values = {c: parsers.get(quantity(c).kind, str)(v) for c, v in row.items() if v}
            lookup.rows[key] = Row(values, source, basis)
    return lookup


def defaults(legend: str) -> Lookups:
    """The default tables, with only the legend table named `legend` among the legends."""
    wanted = (name for name in SCHEMAS if name == legend or not name.startswith("legend"))
    return {name: _default(name) for name in wanted}


def _table_name(title: str, place: str, problems: Problems) -> str | None:
    """The lookup that a file or sheet holds, going by its name."""
    name = (cells.name(title) or "").removeprefix(PREFIX)
    if name in SCHEMAS:
        return name
    if match := nearest(name, SCHEMAS, cutoff=0.8):
        problems.error(
            f"{place}: there is no lookup table of this name. Did you mean '{match}'? "
            "Rename it, or move it elsewhere."
        )
    elif name != GUIDE:
        problems.warn(
            f"{place} is not named for a lookup table, so it is not used. "
            f"Move it elsewhere, or give it one of these names: {', '.join(SCHEMAS)}."
        )
    return None


def user_files(path: Path) -> list[Path]:
    """The files that hold the user's lookups, without the lock files of spreadsheets."""
    if not path.is_dir():
        return [path]
    files = (file for file in sorted(path.iterdir()) if not file.name.startswith(("~$", ".")))
    return [file for file in files if file.suffix.lower() in (*TABLE_SUFFIXES, ".ods")]


def _user_tables(path: Path, problems: Problems) -> Iterator[tuple[str, Table]]:
    for file in user_files(path):
        with problems.collecting():
            if file.suffix.lower() == ".ods":
                raise InputError(f"{file.name}: this format is not read. Save it as .xlsx.")
            single = cells.name(file.stem) in SCHEMAS
            sheets = read_sheets(file, PREFIX)
            if sheets is None or (single and not set(sheets) & set(SCHEMAS)):
                if file == path and not single:
                    raise InputError(
                        f"{file.name} is no workbook, result or lookup table. Set lookups to one "
                        "of those, or to a folder of tables."
                    )
                if name := _table_name(file.stem, file.name, problems):
                    yield name, read_table(file, headers(SCHEMAS[name]), problems)
                continue
            if not sheets:
                raise InputError(f"{file.name} has no {PREFIX}* tables. Name a result of a run.")
            for title, rows in sheets.items():
                place = f"{file.name}, {'table' if title.startswith(PREFIX) else 'sheet'} {title}"
                if any(rows) and (name := _table_name(title, place, problems)):
                    with problems.collecting():
                        yield name, to_table(place, rows, headers(SCHEMAS[name]))


def merge_user_tables(lookups: Lookups, path: Path, problems: Problems) -> None:
    """Merge every table of a folder, workbook or result GeoPackage over `lookups`."""
    seen: dict[str, str] = {}
    for name, table in _user_tables(path, problems):
        if seen.setdefault(name, table.place) != table.place:
            problems.error(f"{seen[name]} and {table.place} both hold {name}. Keep one of them.")
        elif name not in lookups:
            problems.note(f"{table.place} is not used, as the project has another legend.")
        else:
            own = {key: row for key, row in lookups[name].rows.items() if row.place}
            with problems.collecting():
                changed = lookups[name].merge(table, problems)
                if changed:
                    keys = listing((" ".join(key) for key in changed), 5)
                    problems.note(f"{table.place}: your own values are used for {keys}.")
                if hidden := [own[key].place for key in changed if key in own]:
                    problems.note(f"{table.place} overrides {listing(hidden, 3)}.")


def choices(lookups: Lookups, column: str) -> list[str]:
    """The values that a column listed in REFERENCES may take."""
    table, others = REFERENCES[column]
    return [*dict.fromkeys(key[0] for key in lookups[table].rows), *others]


def check_references(lookups: Lookups, problems: Problems) -> None:
    """Every name in a user's row must have its own row in the table that it refers to."""
    for lookup in lookups.values():
        for column in [name for name in lookup.schema.values if name in REFERENCES]:
            allowed = choices(lookups, column)
            for row in lookup.rows.values():
                text = row.values.get(column, "") if row.place else ""
                for value in text.split("+") if text and column == "species" else [text]:
                    if value and value not in allowed:
                        problems.error(
                            f"{row.place}, column {column}: '{value}' is not known."
                            f"{suggest(value, allowed)} Use one of {listing(allowed)}, "
                            f"or add it to the {REFERENCES[column][0]} table."
                        )
