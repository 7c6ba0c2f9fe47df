"""Loading a GeoPackage's spatial index in one go.

SQLite inserts into an R-tree one box at a time, which takes longer than all the rest of a rerun.
Its nodes are plain blobs, described at the top of SQLite's rtree.c, so they are packed here.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from models.arrays import Array

CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # west, east, south, north
CELLS_PER_NODE = 51
NODE = np.dtype([("depth", ">u2"), ("count", ">u2"), ("cells", CELL, CELLS_PER_NODE)])
COLUMNS = "id, minx, maxx, miny, maxy"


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


def pack(ids: Array, boxes: Array) -> Iterator[tuple[str, pa.Table]]:
    """The rows of an R-tree's tables "node", "rowid" and "parent", from the leaves up."""
    per_node, depth, free = CELLS_PER_NODE, 0, 2
    while True:
        order, starts = _neighbours_together(boxes, per_node), np.arange(0, len(ids), per_node)
        is_root = len(starts) == 1
        numbers = np.ones(1, int) if is_root else free + np.arange(len(starts))
        node, place = np.divmod(np.arange(len(ids)), per_node)
        nodes: Array = np.zeros(len(starts), NODE)
        nodes["depth"], nodes["count"] = depth * is_root, np.bincount(node)
        nodes["cells"]["id"][node, place] = ids[order]
        nodes["cells"]["box"][node, place] = boxes[order]
        yield (
            "node",
            pa.table(
                {
                    "nodeno": numbers,
                    "data": pa.array([n.tobytes() for n in nodes], pa.large_binary()),
                }
            ),
        )
        holder = np.empty(len(ids), int)
        holder[order] = numbers[node]
        links = {"nodeno": ids, "parentnode": holder} if depth else {"rowid": ids, "nodeno": holder}
        yield "parent" if depth else "rowid", pa.table(links)
        if is_root:
            return
        low, high = (extreme.reduceat(boxes[order], starts) for extreme in (np.minimum, np.maximum))
        ids, boxes = numbers, np.where([True, False] * 2, low, high)
        depth, free = depth + 1, free + len(starts)
