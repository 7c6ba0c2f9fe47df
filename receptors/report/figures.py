"""The report's maps and charts, as pictures to embed in the page."""

import base64
import io
import warnings
from typing import Any, NamedTuple

import geopandas as gpd
import matplotlib
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import StrMethodFormatter
from PIL import Image

from lookups.quantities import QUANTITIES
from models.smb import MAIN_LOADS
from receptors.geopackage.classes import ECOSYSTEMS, NO_RESULT, OTHER_ECOSYSTEM, scale
from receptors.maps import projection
from receptors.report.data import Distributions

STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "svg.hashsalt": "report",
    "text.parse_math": False,  # a $ in a user's name is a dollar
}
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vP"
MAP_INCHES, MAP_DPI = 4.0, 190


class Picture(NamedTuple):
    title: str
    source: str  # a data: address
    legend: tuple[tuple[str, str], ...] = ()  # colour, label


def _address(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


class Map:
    """Polygons made ready once, to be coloured by any of their columns."""

    def __init__(self, frame: gpd.GeoDataFrame) -> None:
        self.frame, self.bounds = frame, frame.total_bounds
        polygons, feature = shapely.get_parts(
            shapely.orient_polygons(frame.geometry.to_numpy()), return_index=True
        )
        rings, polygon = shapely.get_rings(polygons, return_index=True)
        self.xy, ring = shapely.get_coordinates(rings, return_index=True)
        self.feature = feature[polygon[ring]]
        self.moves = np.where(np.r_[True, np.diff(ring) > 0], Path.MOVETO, Path.LINETO)

    def _scale_bar(self, axes: Axes) -> None:
        west, south, east, north = self.bounds
        longest = (east - west) / 4
        length = max(
            n * 10 ** np.floor(np.log10(longest))
            for n in (1, 2, 5)
            if n <= longest / 10 ** np.floor(np.log10(longest))
        )
        y = south - 0.04 * max(north - south, east - west)
        axes.plot(
            [west, west + length], [y, y], color="#444444", linewidth=1.5, solid_capstyle="butt"
        )
        axes.text(
            west + 1.08 * length,
            y,
            f"{length / 1000:,g} km",
            va="center",
            fontsize=8,
            color="#444444",
        )

    def draw(self, column: str) -> Picture:
        classes, values = scale(column), self.frame[column].to_numpy(float)
        assert classes is not None
        colours = (*classes.colours, NO_RESULT)
        number = np.where(
            np.isnan(values),
            len(classes.colours),
            np.digitize(values.round(6), classes.breaks, not classes.up),
        )
        figure = Figure(figsize=(MAP_INCHES, MAP_INCHES))
        axes = figure.add_axes((0, 0, 1, 1))
        for k in np.unique(number):
            chosen = number[self.feature] == k
            axes.add_artist(
                PathPatch(
                    Path(self.xy[chosen], self.moves[chosen]), color=colours[k], linewidth=0.1
                )
            )
        axes.update_datalim(self.bounds.reshape(2, 2))
        if projection.in_degrees(self.frame.crs.to_wkt()):
            axes.set_aspect(1 / np.cos(np.radians(self.bounds[1::2].mean())))
        else:
            axes.set_aspect("equal")
            self._scale_bar(axes)
        axes.margins(0.02)
        axes.set_axis_off()
        raw, small = io.BytesIO(), io.BytesIO()
        figure.savefig(raw, format="png", dpi=MAP_DPI, bbox_inches="tight", pad_inches=0.03)
        Image.open(raw).convert("RGB").quantize(64, Image.Quantize.MEDIANCUT).save(
            small, "PNG", optimize=True
        )
        legend = tuple(zip(colours, (*classes.labels, "no result"), strict=True))
        return Picture(
            classes.title,
            _address("png", small.getvalue()),
            legend if np.isnan(values).any() else legend[:-1],
        )


def _chart(title: str, figure: Figure) -> Picture:
    drawn = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        figure.savefig(
            drawn, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return Picture(title, _address("svg+xml", drawn.getvalue()))


def _axes(x: str, y: str, width: float = 4.6) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, 3.3), layout="constrained")
    axes = figure.add_subplot(xlabel=x, ylabel=y)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return figure, axes


@matplotlib.rc_context(STYLE)
def cumulative(found: Distributions, load: str) -> Picture:
    figure, axes = _axes(QUANTITIES[load].title, "Share of the area with a lower load, %")
    whole = found.of(load, calcareous=0) if load == "cl_max_s" else found.of(load)
    whole = whole if len(whole) else found.of(load)
    limit = 1.15 * max(whole.index[np.searchsorted(whole.cumsum(), 0.96 * whole.sum())], 10)
    x = np.linspace(0, limit, 500)
    for k, name in enumerate(found.ecosystems.index):
        areas = found.of(load, ecosystem=name)
        y = 100 * np.r_[0, areas.cumsum()][np.searchsorted(areas.index, x, "right")] / areas.sum()
        axes.plot(
            x,
            y,
            DASHES[k % len(DASHES)],
            color=ECOSYSTEMS.get(name, OTHER_ECOSYSTEM),
            linewidth=1.8,
        )
    axes.set(xlim=(0, limit), ylim=(0, 101))
    figure.legend(axes.lines, found.ecosystems.index, loc="outside upper center", ncols=3)
    return _chart(f"Cumulative distribution of {QUANTITIES[load].label}", figure)


@matplotlib.rc_context(STYLE)
def function(found: Distributions, scenarios: pd.DataFrame) -> Picture:
    """The critical-load functions of non-calcareous soils, with each scenario's deposition."""
    figure, axes = _axes("N deposition, eq/ha/yr", "S deposition, eq/ha/yr", width=7)
    where = {"calcareous": 0} if len(found.of("cl_max_s", calcareous=0)) else {}
    loads = np.array([found.percentiles(name, **where) for name in MAIN_LOADS]).T
    for (max_s, min_n, max_n, nut_n), name, colour in zip(
        loads, ("5th percentile", "median"), ("#b2182b", "#2166ac"), strict=True
    ):
        corners = [0, min_n, max_n], [max_s, max_s, 0]
        axes.fill_between(*corners, color=colour, alpha=0.1, linewidth=0)
        axes.plot(*corners, color=colour, label=f"Acidity, {name}")
        axes.axvline(nut_n, color=colour, linestyle=":", label=f"CLnut(N), {name}")
    for k, (name, row) in enumerate(scenarios.iterrows()):
        style: Any = {"color": "#222222", "markersize": 7, "clip_on": False}
        axes.plot(
            row["n_dep"],
            row["s_dep"],
            MARKERS[k % len(MARKERS)],
            label=f"Deposition: {name}"[:45],
            **style,
        )
    axes.set(xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside right upper")
    return _chart("The critical-load function, with deposition", figure)
