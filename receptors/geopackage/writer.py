"""Writing a GeoPackage batch by batch.

GDAL lays out the file and its map layers. The rows then go in through ADBC, which is faster and
lets Python prepare the next batch meanwhile.
"""

import sqlite3
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from adbc_driver_sqlite import dbapi

from lookups.binary_files import sql_name
from models.arrays import Array
from receptors.geopackage import rtree, styles
from receptors.maps.projection import crs_of

GEOMETRY = "geom"
OPTIONS = {"VERSION": "1.2", "ADD_GPKG_OGR_CONTENTS": "NO"}  # older QGIS warns of later versions
SPEED = ("journal_mode = OFF", "synchronous = OFF")  # a draft that fails is thrown away whole
PAGE_BYTES = 16_384
BLOB_HEADER = np.dtype([("magic", "S4"), ("srs", "<i4"), ("envelope", "<f8", 4)])


class Shapes(NamedTuple):
    """Geometries as WKB, with their bounds. A point without coordinates is null."""

    wkb: pa.Array
    bounds: Array
    kind: str = "MultiPolygon"

    @classmethod
    def of(cls, geometry: Array, kind: str = "MultiPolygon") -> Self:
        return cls(
            pa.array(shapely.to_wkb(geometry), pa.large_binary()), shapely.bounds(geometry), kind
        )


@dataclass
class _Layer:
    columns: list[str]
    kind: str | None = None
    srs: int = 0
    boxes: list[Array] = field(default_factory=list)
    triggers: list[str] = field(default_factory=list)


def _sql_type(kind: pa.DataType) -> str:
    if pa.types.is_boolean(kind):
        return "BOOLEAN"
    return (
        "REAL" if pa.types.is_floating(kind) else "INTEGER" if pa.types.is_integer(kind) else "TEXT"
    )


def _arrow(frame: pd.DataFrame) -> pa.Table:
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
    text = (c.cast(pa.large_string()) if _sql_type(c.type) == "TEXT" else c for c in table.columns)
    return pa.table(list(text), table.column_names)


def _blobs(shapes: Shapes, srs: int) -> pa.Array:
    """GeoPackage geometries: "GP", version 0, little-endian with an envelope, and then the WKB."""
    headers = np.empty(len(shapes.bounds), BLOB_HEADER)
    headers["magic"], headers["srs"] = b"GP\x00\x03", srs
    headers["envelope"] = shapes.bounds[:, [0, 2, 1, 3]]
    fixed = pa.Array.from_buffers(
        pa.binary(BLOB_HEADER.itemsize), len(headers), [None, pa.py_buffer(headers.tobytes())]
    )
    return pc.binary_join_element_wise(
        fixed.cast(pa.large_binary()), shapes.wkb, pa.scalar(b"", pa.large_binary())
    )


class GeoPackage:
    """A new file. A layer exists once rows, or for a plain table its columns, were appended.

    `titles` describes layers by name, and `themes` lists the columns to store a style for, the
    default first. Both may be filled until the block ends.
    """

    def __init__(self, path: Path, crs: str) -> None:
        self.path, self.crs = path, crs
        self.titles: dict[str, str] = {}
        self.themes: dict[str, list[str]] = {}
        self.ecosystems: list[str] = []
        self._layers: dict[str, _Layer] = {}
        self._connection: Any = None
        self._thread = ThreadPoolExecutor(1)
        self._queue: list[Future[None]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._add_styles()
                self._wait()
                self._disconnect()
                self._finish()
        except (dbapi.Error, sqlite3.Error) as failure:
            raise OSError(str(failure)) from failure
        finally:
            self._thread.shutdown(cancel_futures=True)
            self._disconnect()

    def append(self, name: str, frame: pd.DataFrame, shapes: Shapes | None = None) -> None:
        """Add rows to a layer. They are written in the background, a few batches behind."""
        if shapes is None or len(frame):
            self._wait(leaving=4)
            self._queue.append(self._thread.submit(self._write, name, _arrow(frame), shapes))

    def _wait(self, leaving: int = 0) -> None:
        while len(self._queue) > leaving:
            self._queue.pop(0).result()

    def _disconnect(self) -> None:
        if connection := self._connection:
            self._connection = None
            connection.close()

    def _write(self, name: str, table: pa.Table, shapes: Shapes | None) -> None:
        from pyogrio.errors import DataLayerError, DataSourceError

        try:
            if name not in self._layers:
                self._create(name, table.schema, shapes)
            if shapes:
                self._layers[name].boxes.append(rtree.outward(shapes.bounds))
                table = table.add_column(0, GEOMETRY, _blobs(shapes, self._layers[name].srs))
            with self._cursor() as cursor:
                cursor.execute("BEGIN")
                cursor.adbc_ingest(name, table, mode="append")
                cursor.execute("COMMIT")
        except (dbapi.Error, sqlite3.Error, DataLayerError, DataSourceError) as failure:
            raise OSError(str(failure).splitlines()[0]) from failure

    def _cursor(self) -> Any:
        if self._connection is None:
            self._connection = dbapi.connect(str(self.path), autocommit=True)
            with self._connection.cursor() as cursor:
                for pragma in SPEED:
                    cursor.execute(f"PRAGMA {pragma}").fetchall()
        return self._connection.cursor()

    def _create(self, name: str, schema: pa.Schema, shapes: Shapes | None) -> None:
        layer = self._layers[name] = _Layer(schema.names, shapes.kind if shapes else None)
        if shapes or not self.path.exists():
            self._create_with_gdal(name, schema, layer)
            return
        columns = "".join(
            f", {sql_name(column.name)} {_sql_type(column.type)}" for column in schema
        )
        with self._cursor() as cursor:
            cursor.execute(
                f"CREATE TABLE {sql_name(name)} (fid INTEGER PRIMARY KEY NOT NULL{columns})"
            )
            register = "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)"
            cursor.execute(register, (name, name))

    def _create_with_gdal(self, name: str, schema: pa.Schema, layer: _Layer) -> None:
        from pyogrio import write_arrow

        self._disconnect()  # two copies of SQLite must not have one file open at once
        new, spatial = not self.path.exists(), {}
        if layer.kind:
            schema = schema.append(pa.field(GEOMETRY, pa.binary()))
            spatial = {
                "geometry_name": GEOMETRY,
                "geometry_type": layer.kind,
                "crs": crs_of(self.crs).to_wkt(),
            }
        with warnings.catch_warnings(action="ignore"):
            write_arrow(
                schema.empty_table(),
                self.path,
                name,
                "GPKG",
                dataset_options=OPTIONS if new else None,
                **spatial,
            )
        with closing(sqlite3.connect(self.path, isolation_level=None)) as database:
            database.executescript("".join(f"PRAGMA {pragma};" for pragma in SPEED))
            if new:
                database.executescript(f"PRAGMA page_size = {PAGE_BYTES}; VACUUM")
            (layer.srs,) = database.execute(
                "SELECT srs_id FROM gpkg_contents WHERE table_name = ?", [name]
            ).fetchone()
            # These keep the index in step with edits, through functions that only GDAL has.
            triggers = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
            for trigger, sql in database.execute(triggers, [name]).fetchall():
                database.execute(f"DROP TRIGGER {sql_name(trigger)}")
                layer.triggers.append(sql)

    def _add_styles(self) -> None:
        self._wait()
        rows = [
            row
            for name, layer in self._layers.items()
            for row in styles.style_rows(
                name, layer.columns, layer.kind, self.themes.get(name, []), self.ecosystems
            )
        ]
        self.append(styles.TABLE, pd.DataFrame(rows))

    def _finish(self) -> None:
        with closing(sqlite3.connect(self.path)) as database:
            database.executescript("".join(f"PRAGMA {pragma};" for pragma in SPEED))
            for name, layer in self._layers.items():
                describe = "UPDATE gpkg_contents SET description = ? WHERE table_name = ?"
                database.execute(describe, (self.titles.get(name, ""), name))
                if not layer.kind:
                    continue
                boxes = np.concatenate(layer.boxes)
                located = np.flatnonzero(~np.isnan(boxes[:, 0]))
                rtree.fill(database, f"rtree_{name}_{GEOMETRY}", located + 1, boxes[located])
                extent = (
                    *np.fmin.reduce(boxes[:, ::2]).tolist(),
                    *np.fmax.reduce(boxes[:, 1::2]).tolist(),
                )
                update = "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?"
                database.execute(update, (*extent, name))
                for sql in layer.triggers:
                    database.execute(sql)
            database.commit()
