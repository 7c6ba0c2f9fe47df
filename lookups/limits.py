"""Sizes far above real use, refused before they can fill the memory or the disk."""

import zipfile
from pathlib import Path

from lookups.problems import InputError

TABLE_BYTES = 500_000_000
TABLE_ROWS = 2_000_000
TABLE_COLUMNS = 1_000
TABLE_CELLS = 60_000_000
ZIP_BYTES = 50_000_000_000
ZIP_RATIO = 200  # maps pack about 3:1, and the emptiest attribute tables 100:1
ZIP_ALWAYS_FINE = 100_000_000


def check_zip(path: Path, most_bytes: int) -> list[str]:
    """The names in a zip file, if its unpacked size is within the limits."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile as error:
        raise InputError(f"{path.name}: the file is damaged ({error}). Save it again.") from error
    size = sum(member.file_size for member in members)
    limit = min(most_bytes, max(ZIP_ALWAYS_FINE, ZIP_RATIO * path.stat().st_size))
    if size > limit:
        raise InputError(
            f"{path.name}: it unpacks to {size / 1e6:,.0f} MB, above the limit of "
            f"{limit / 1e6:,.0f} MB for this file. Check that it is the right file, "
            "and unpack or split it."
        )
    return [member.filename for member in members]


def check_shape(place: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    if rows > TABLE_ROWS or columns > TABLE_COLUMNS or rows * columns > TABLE_CELLS:
        raise InputError(
            f"{place}: the table is above the limit of {TABLE_ROWS:,} rows, {TABLE_COLUMNS:,} "
            f"columns or {TABLE_CELLS:,} cells. Split it, or remove what is not needed."
        )
