"""Stage 6: area-weighted summaries of receptors, by unit and by cell."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Array
from models.smb import LOADS
from models.statistics import group_mean, group_min, group_percentiles
from receptors.project.schema import slug

MEDIAN_INPUTS = ("runoff", "temperature", "weathering", "bc_dep", "growth", "n_uptake")
KINDS = ("acid", "nut")
SHARES = (0.05, 0.5)
PERCENT = 100.0
NO_REGION = "(no region)"  # in tables by region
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
        low, middle = group_percentiles(values[name], area, cell, cells, SHARES)
        found |= {f"{name}_p5": low, f"{name}_p50": middle}
    for name in (name for name in MEDIAN_INPUTS if name in values):
        found[f"{name}_p50"] = group_percentiles(values[name], area, cell, cells, (0.5,))[0]
    return found


def risk_measures(exceedances: Mapping[str, Array]) -> Columns:
    """The values whose area-weighted means are the AAE, and the percentage of the area at risk."""
    found: Columns = {}
    for kind in KINDS:
        excess = exceedances[f"ex_{kind}"]
        found |= {f"aae_{kind}": excess, f"risk_{kind}": PERCENT * np.sign(excess)}
    return found


def at_risk(
    scenarios: Mapping[str, Mapping[str, Array]], area: Array, group: Array, groups: int
) -> Columns:
    """For each scenario, the average accumulated exceedance and the share of the area at risk."""
    return {
        f"{name}_{slug(scenario)}": group_mean(values, area, group, groups)
        for scenario, exceedances in scenarios.items()
        for name, values in risk_measures(exceedances).items()
    }
