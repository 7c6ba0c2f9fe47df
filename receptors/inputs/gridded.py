"""Sampling a grid by window, and filling gaps such as coasts from the nearest valid cell."""

from abc import ABC, abstractmethod

import numpy as np

from models.arrays import Array
from receptors.inputs.field import Samples
from receptors.maps import projection
from receptors.maps.projection import M_PER_KM
from receptors.overlay.units import Points

WINDOW = 512  # cells each way
FILL_CELLS = 2  # how far a gap is filled, unless fill_km says otherwise
MOST_FILL_CELLS = 1000
EARTH_RADIUS_KM = 6371.0


def in_space(x: Array, y: Array, crs: str) -> Array:
    """Points as rows of coordinates in km, between which distances are nearly true."""
    if not projection.in_degrees(crs):
        return np.c_[x, y] * projection.metres_per_unit(crs) / M_PER_KM
    lon, lat = np.radians(x), np.radians(y)
    return (
        EARTH_RADIUS_KM * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )


class Gridded(ABC):
    """A field on rows and columns. Outside the grid it has no value, and none is filled in."""

    place: str
    units: str | None
    layers: int
    crs: str
    shape: tuple[int, int]
    fill_km: float | None

    @abstractmethod
    def locate(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The row and column of each point. Those outside the grid may have any invalid index."""

    @abstractmethod
    def centres(self, row: Array, column: Array) -> tuple[Array, Array]:
        """The coordinates of cells."""

    @abstractmethod
    def read(self, rows: slice, columns: slice) -> Array:
        """A window as rows x columns x layers, with NaN for no data."""

    def _spacing(self, row: Array, column: Array) -> Array:
        """The height and width [km] of these cells."""
        here = in_space(*self.centres(row, column), self.crs)
        other_row, other_column = (
            np.clip(np.where(k > 0, k - 1, 1), 0, size - 1)
            for k, size in zip((row, column), self.shape, strict=True)
        )
        beside = self.centres(other_row, column), self.centres(row, other_column)
        return np.array([np.linalg.norm(in_space(*xy, self.crs) - here, axis=1) for xy in beside])

    def _window(self, row: Array, column: Array, margin: int) -> tuple[Array, int, int]:
        top, left = max(row.min() - margin, 0), max(column.min() - margin, 0)
        bottom, right = np.minimum((row.max() + margin + 1, column.max() + margin + 1), self.shape)
        return self.read(slice(top, bottom), slice(left, right)), top, left

    def _nearest(self, x: Array, y: Array, row: Array, column: Array) -> Array:
        """The values of the nearest valid cell whose centre is within reach of each point."""
        from scipy.spatial import KDTree

        spacing = self._spacing(row, column)
        reach = FILL_CELLS * spacing.max(axis=0) if self.fill_km is None else self.fill_km
        cells = np.max(reach / np.maximum(spacing.min(axis=0), 1e-9))
        window, top, left = self._window(row, column, int(min(cells + 2, MOST_FILL_CELLS)))
        rows, columns = np.nonzero(~np.isnan(window).any(axis=2))
        if not len(rows):
            return np.full((len(x), self.layers), np.nan)
        tree = KDTree(in_space(*self.centres(rows + top, columns + left), self.crs))
        distance, nearest = tree.query(in_space(x, y, self.crs))
        return np.where(
            (distance <= reach)[:, None], window[rows[nearest], columns[nearest]], np.nan
        )

    def at(self, points: Points) -> Samples:
        x, y = projection.move_points(points.x, points.y, points.crs, self.crs)
        known = np.isfinite(x) & np.isfinite(y)
        row, column = self.locate(np.where(known, x, 0), np.where(known, y, 0))
        inside = (
            known & (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        )
        values, filled = np.full((len(x), self.layers), np.nan), np.zeros(len(x), bool)
        window_of = np.where(inside, row // WINDOW * self.shape[1] + column // WINDOW, -1)
        for number in np.unique(window_of[inside]):
            here = np.flatnonzero(window_of == number)
            window, top, left = self._window(row[here], column[here], 0)
            values[here] = window[row[here] - top, column[here] - left]
            if len(gap := here[np.isnan(values[here]).any(axis=1)]):
                values[gap] = self._nearest(x[gap], y[gap], row[gap], column[gap])
                filled[gap] = ~np.isnan(values[gap, 0])
        return Samples(values, filled)


def floats(window: np.ma.MaskedArray) -> Array:
    """Masked values as doubles with NaN. A stored single 0.1 stays 0.1, not 0.10000000149."""
    values = np.ma.filled(np.ma.masked_invalid(window).astype(float), np.nan)
    if window.dtype != np.float32:
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 10.0 ** (6 - np.floor(np.log10(np.abs(values))))
        return np.where(values == 0, 0, np.round(values * scale) / scale)
