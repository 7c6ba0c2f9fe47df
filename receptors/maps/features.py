"""A map's features on their way to the overlay: repaired, exploded and projected."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from lookups.problems import InputError, listing
from models.arrays import Array
from receptors.maps import polygons, projection
from receptors.maps.projection import Bounds


class Features(NamedTuple):
    """Part of a map. `order` is the position in the file, and `fid` the number QGIS shows."""

    geometry: Array
    code: Array
    fid: Array
    order: Array

    def take(self, index: Array, geometry: Array | None = None) -> "Features":
        """The features at `index`, optionally with other geometry."""
        shapes = self.geometry[index] if geometry is None else geometry
        return Features(shapes, self.code[index], self.fid[index], self.order[index])

    def split(self, parts: tuple[Array, Array]) -> "Features":
        """The features as the parts, and their origins, that an operation on them returned."""
        return self.take(parts[1], parts[0])


@dataclass
class Findings:
    """What reading a map brought to light."""

    repaired: list[int] = field(default_factory=list)
    area_change: float = 0.0  # km2, through the repairs
    skipped: list[int] = field(default_factory=list)  # features without a polygon
    extent: Bounds | None = None  # in the map's own CRS

    def add(self, other: "Findings") -> None:
        self.repaired += other.repaired
        self.area_change += other.area_change
        self.skipped += other.skipped
        self.extent = enclosing(self.extent, other.extent)


def total_bounds(bounds: Array) -> Bounds | None:
    """The box around these boxes, if there are any."""
    if not len(bounds):
        return None
    west, south, east, north = np.r_[bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)].tolist()
    return west, south, east, north


def enclosing(*boxes: Bounds | None) -> Bounds | None:
    return total_bounds(np.array([box for box in boxes if box]))


def _change_in_area(before: Array, after: Array, crs: str) -> float:
    """The area [km2] that the repairs added, at the scale of the map where each feature lies."""
    change = np.nan_to_num(shapely.area(after) - shapely.area(before))
    scale = projection.metres_per_unit(crs) ** 2 / projection.M2_PER_KM2
    if projection.in_degrees(crs):
        change *= np.cos(np.radians(np.nan_to_num(shapely.bounds(after)[:, 1::2].mean(axis=1))))
    return float(change.sum() * scale)


def _check_coordinates(fid: Array, bounds: Array, crs: str, place: str) -> None:
    limit = (
        (360.001, 90.001) * 2
        if projection.in_degrees(crs)
        else 1e8 / projection.metres_per_unit(crs)
    )
    if (wrong := (np.abs(bounds) > limit).any(axis=1)).any():
        extent = projection.describe(tuple(bounds[wrong][0]), crs)
        raise InputError(
            f"{place}, feature {fid[wrong][0]}: its coordinates ({extent}) cannot be in "
            "that CRS. State the right one beside the path, as crs = 'EPSG:...'."
        )


def _valid_polygons(features: Features, crs: str, findings: Findings | None = None) -> Features:
    in_degrees = projection.in_degrees(crs)
    drawn = projection.unwrap(features.geometry) if in_degrees else features.geometry
    valid, broken = polygons.repair(drawn)
    if findings is not None:
        findings.repaired = features.fid[broken].tolist()
        findings.area_change = _change_in_area(drawn[broken], valid[broken], crs)
    features = features.split(polygons.explode(valid))
    return features.split(polygons.fold(features.geometry)) if in_degrees else features


def normalise(
    features: Features, source: str, target: str, place: str, within: Bounds | None = None
) -> tuple[Features, Findings]:
    """Valid single polygons in the CRS `target`; with `within`, only those near that box of it."""
    findings = Findings()
    bounds = shapely.bounds(features.geometry)
    _check_coordinates(features.fid, bounds, source, place)
    drawn = (bounds[:, 2:] > bounds[:, :2]).all(axis=1)
    drawn &= shapely.get_dimensions(features.geometry) == 2
    findings.skipped = features.fid[~drawn].tolist()
    findings.extent = total_bounds(bounds[drawn])
    near = projection.window(within, target, source) if within else None
    if near and not projection.in_degrees(source):
        drawn &= polygons.reaching(bounds, near)
    features = _valid_polygons(features.take(drawn), source, findings)
    if projection.same(source, target):
        return features, findings

    features = features._replace(geometry=projection.densify(features.geometry, source))
    if near:  # far from its centre, a projection may fold the globe back over the map
        features = features.split(polygons.crop(features.geometry, near))
        features = features._replace(
            geometry=projection.densify(features.geometry, source)
        )  # the cut
    moved = projection.project(features.geometry, source, target)
    if (lost := ~np.isfinite(shapely.length(moved))).any():
        raise InputError(
            f"{place}, feature {listing(np.unique(features.fid[lost]), 5)}: it cannot be projected "
            f"to {projection.crs_of(target).name}. Check the map's CRS, or choose another crs."
        )
    return _valid_polygons(features._replace(geometry=moved), target), findings
