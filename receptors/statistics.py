"""Stage 6: area-weighted summaries of receptors, by unit and by cell."""

import re
from collections.abc import Mapping

import numpy as np

from lookups.quantities import QUANTITIES
from models.arrays import Array
from models.statistics import group_mean, group_min, group_percentiles
from receptors.loads import LOADS
from receptors.project.schema import slug

MEDIAN_INPUTS = ("runoff", "temperature", "weathering", "bc_dep", "growth", "n_uptake")
KINDS = {"acid": "ex_acid", "nut": "ex_nut"}
PERCENT = 100.0
Columns = dict[str, Array]


def modelled_area(loads: Mapping[str, Array], area: Array) -> Array:
    """Each receptor's area, or zero if it has no results."""
    return np.where(np.isnan(loads["cl_max_s"]), 0, area)


def by_unit(loads: Mapping[str, Array], area: Array, unit: Array, units: int) -> Columns:
    """Mean loads, and those of the most sensitive receptor."""
    means = {name: group_mean(loads[name], area, unit, units) for name in LOADS}
    lowest = {f"{name}_min": group_min(loads[name], unit, units) for name in LOADS}
    return {"modelled_km2": np.bincount(unit, modelled_area(loads, area), units), **means, **lowest}


def by_cell(values: Mapping[str, Array], area: Array, cell: Array, cells: int) -> Columns:
    """The modelled area, the 5th percentile and median of each load, and median inputs."""
    area = modelled_area(values, area)
    found = {"area_km2": np.bincount(cell, area, cells)}
    for name in LOADS:
        low, middle = group_percentiles(values[name], area, cell, cells, (0.05, 0.5))
        found |= {f"{name}_p5": low, f"{name}_p50": middle}
    for name in (name for name in MEDIAN_INPUTS if name in values):
        found[f"{name}_p50"] = group_percentiles(values[name], area, cell, cells, (0.5,))[0]
    return found


def exceeded(exceedance: Array) -> Array:
    """100 where a load is exceeded, 0 where it is not, and NaN where that is unknown."""
    return PERCENT * np.sign(exceedance)


def at_risk(
    scenarios: Mapping[str, Mapping[str, Array]], area: Array, group: Array, groups: int
) -> Columns:
    """For each scenario, the average accumulated exceedance and the share of the area at risk."""
    found = {}
    for scenario, exceedances in scenarios.items():
        for kind, column in KINDS.items():
            for prefix, values in (
                ("aae", exceedances[column]),
                ("risk", exceeded(exceedances[column])),
            ):
                found[f"{prefix}_{kind}_{slug(scenario)}"] = group_mean(values, area, group, groups)
    return found


SUFFIXES = {
    "min": "most sensitive soil",
    "p5": "5th percentile",
    "p50": "median",
    "sd": "standard deviation",
    "low": "lower bound",
    "mid": "central estimate",
    "high": "upper bound",
    "old": "old",
    "new": "new",
    "change": "change",
}


def parse_column(column: str) -> tuple[str, str]:
    """The quantity in an output column, and a title with its unit; ("", column) if it has none."""
    name, details = column, []
    if match := re.fullmatch(r"((?:aae|risk|p)_(?:acid|nut))_(.+)", column):
        name, details = match[1], [f"scenario {match[2]}"]
    while name not in QUANTITIES:
        name, _, suffix = name.rpartition("_")
        if suffix not in SUFFIXES:
            return "", column
        details.insert(0, SUFFIXES[suffix])
    entry = QUANTITIES[name]
    return name, ", ".join(filter(None, [entry.label, *details, entry.unit]))
