"""Loading a GeoPackage's spatial index in one go.

SQLite inserts into an R-tree one box at a time, which takes longer than all the rest of a rerun.
Its nodes are plain blobs, described at the top of SQLite's rtree.c, so they are packed here.
"""

import sqlite3

import numpy as np

from lookups.binary_files import sql_name
from models.arrays import Array

CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # west, east, south, north
HEADER = 4  # bytes: the depth of the tree, in the root only, and the number of cells


def outward(bounds: Array) -> Array:
    """Bounds (west, south, east, north) as the boxes of the index, which never round inward."""
    boxes = bounds[:, [0, 2, 1, 3]].astype(np.float32)
    return np.nextafter(boxes, np.array([-np.inf, np.inf] * 2, np.float32))


def _neighbours_together(boxes: Array, per_node: int) -> Array:
    """Sort-tile-recursive order: strips from west to east, each from south to north."""
    strip = per_node * int(np.ceil(np.sqrt(len(boxes) / per_node)))
    column = np.empty(len(boxes), np.int32)
    column[np.argsort(boxes[:, 0])] = np.arange(len(boxes)) // strip
    return np.lexsort((boxes[:, 2], column))


def fill(database: sqlite3.Connection, index: str, ids: Array, boxes: Array) -> None:
    """Load the empty R-tree `index` with `boxes`, under the feature numbers `ids`."""
    nodes, leaves, parents = (sql_name(f"{index}_{part}") for part in ("node", "rowid", "parent"))
    (size,) = database.execute(f"SELECT length(data) FROM {nodes} WHERE nodeno = 1").fetchone()
    per_node, depth, free = (size - HEADER) // CELL.itemsize, 0, 2
    while len(ids):
        order = _neighbours_together(boxes, per_node)
        cells = np.empty(len(ids), CELL)
        cells["id"], cells["box"] = ids[order], boxes[order]
        starts = np.arange(0, len(cells), per_node)
        numbers = free + np.arange(len(starts)) if len(starts) > 1 else np.ones(1, int)
        for number, start in zip(numbers.tolist(), starts, strict=True):
            part = cells[start : start + per_node]
            blob = (
                np.array([depth if number == 1 else 0, len(part)], ">u2").tobytes() + part.tobytes()
            )
            database.execute(
                f"REPLACE INTO {nodes} VALUES (?, ?)", (number, blob.ljust(size, b"\0"))
            )
        holder = np.empty(len(ids), int)
        holder[order] = numbers[np.arange(len(ids)) // per_node]
        pairs = zip(map(int, ids), map(int, holder), strict=True)
        database.executemany(f"INSERT INTO {parents if depth else leaves} VALUES (?, ?)", pairs)
        if len(starts) == 1:
            return
        low, high = (
            np.minimum.reduceat(boxes[order], starts),
            np.maximum.reduceat(boxes[order], starts),
        )
        ids, boxes = numbers, np.where([True, False] * 2, low, high)
        depth, free = depth + 1, free + len(starts)
