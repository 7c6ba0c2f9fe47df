"""The files behind a map: finding them, and telling whether they have changed."""

import glob
import hashlib
import os
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import NamedTuple

from lookups import limits
from lookups.problems import InputError, listing, suggest

RASTER_SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".bil", ".jp2", ".grd", ".sdat", ".rst", ".adf")
NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".gml", ".fgb", ".tab", ".mif", ".gdb")
SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".csv": (".csvt", ".prj"),
    ".gml": (".xsd",),
    ".gpkg": (".gpkg-wal",),
    ".sqlite": (".sqlite-wal",),
}
RASTER_SIDECARS = (".prj", ".hdr", ".tfw", ".tifw", ".wld", ".blw", ".j2w", ".sgrd", ".rdc", ".ige")


def require(path: Path, key: str) -> None:
    """Refuse a path that leads nowhere."""
    if not path.exists():
        nearby = [other.name for other in path.parent.glob("*")]
        raise InputError(
            f"{path}: there is no such file.{suggest(path.name, nearby)} Correct {key}; "
            "paths are relative to the project file."
        )


def address(path: Path, layer: str | None = None) -> str:
    """What GDAL opens: the file, or the one map inside a zip, in whichever of its folders."""
    if path.suffix.lower() != ".zip":
        return str(path)
    members = limits.check_zip(path, limits.ZIP_BYTES)
    inside = (
        name[: name.lower().find(".gdb/") + 4] if ".gdb/" in name.lower() else name
        for name in members
    )
    maps = [
        name
        for name in dict.fromkeys(inside)
        if name.lower().endswith(VECTOR_SUFFIXES + RASTER_SUFFIXES) and "__MACOSX" not in name
    ]
    maps = [name for name in maps if Path(name).stem == layer] or maps
    if len(maps) != 1:
        raise InputError(
            f"{path.name} holds {len(maps)} maps ({listing(maps) or 'none'}). "
            "Name one with layer, or unpack the zip."
        )
    return f"/vsizip/{path.as_posix()}/{maps[0]}"


def is_raster(path: Path, layer: str | None, field: str | None) -> bool:
    """Whether a map is a raster. A format that can hold either is one if no field is named."""
    name = address(path, layer).lower()
    if name.endswith(RASTER_SUFFIXES) or field:
        return name.endswith(RASTER_SUFFIXES)
    import rasterio

    try:
        rasterio.open(name if name.startswith("/vsizip/") else path).close()
    except rasterio.errors.RasterioIOError:
        return False
    return True


def parts(path: Path) -> list[Path]:
    """The files whose content makes up a map or table."""
    if path.is_dir():
        return sorted(f for f in path.rglob("*") if f.is_file() and f.suffix != ".lock")
    suffix = path.suffix.lower()
    endings = SIDECARS.get(suffix, ())
    if suffix in RASTER_SUFFIXES:
        endings = (*RASTER_SIDECARS, f"{suffix}.aux.xml", f"{suffix}.msk")
    siblings = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
    beside = (f for f in siblings if f.name[len(path.stem) :].lower() in endings)
    return [path, *(file for file in beside if file.stat().st_size)]


def checksum(path: Path) -> str:
    """The SHA-256 of a file; for a map of several files, of their checksums.

    A map that only points to others, whose content is not seen here, never matches itself.
    """
    if path.suffix.lower() in (".vrt", ".adf"):
        return f"unknown-{os.urandom(8).hex()}"
    digests = []
    for part in parts(path):
        with part.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return (
        digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
    )


def state(path: Path) -> list[tuple[int, int]]:
    """The sizes and times of a map's files, to notice a change while it is read."""
    return [(part.stat().st_size, part.stat().st_mtime_ns) for part in parts(path)]


class Fingerprint(NamedTuple):
    state: list[tuple[int, int]]
    checksum: str


_read_ahead: dict[Path, tuple[Thread, list[Fingerprint]]] = {}


def read_ahead(path: Path) -> None:
    """Start on the fingerprint of a map, on another core, while this one is busy importing."""
    found: list[Fingerprint] = []

    def read() -> None:
        with suppress(OSError):  # `fingerprint` will meet it again, and report it
            found.append(Fingerprint(state(path), checksum(path)))

    _read_ahead[path] = Thread(target=read, daemon=True), found
    _read_ahead[path][0].start()


def fingerprint(path: Path) -> Fingerprint:
    """A map's state, and then its checksum."""
    if ahead := _read_ahead.pop(path, None):
        ahead[0].join()
        if ahead[1] and ahead[1][0].state == state(path):
            return ahead[1][0]
    return Fingerprint(state(path), checksum(path))
