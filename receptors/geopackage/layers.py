"""The rows and columns of each layer. docs/output.md describes them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from lookups.quantities import QUANTITIES
from models.arrays import Array
from receptors.assembly.sites import Column
from receptors.geopackage.classes import scale
from receptors.geopackage.writer import Shapes
from receptors.inputs.site_input import UnitValues
from receptors.loads import Outcome, exceedances, flag_column
from receptors.overlay.grid import Grid
from receptors.overlay.units import BOUNDS, CODES, IDENTITY
from receptors.study import Batch, Study

TITLES = {
    "units": "Land of one soil association, land cover and region within a block",
    "cells": "Area-weighted statistics of the receptors in each cell",
    "receptors": "One soil component of a unit, with every input and result",
    "exceedances": "Deposition above the critical loads, by scenario and receptor",
    "area_ledger": "What became of every km2 of the land-cover map",
    "assumed_values": "The assumed values, by the area that rests on them",
    "soil_components": "The soil components of the run",
    "run_info": "Settings, input checksums and versions",
    "sites": "The user's sites, with their critical loads",
    "differences": "Mean loads and exceedances of each unit in two results",
    "causes": "The lookups, settings and inputs that differ",
    "uncertainty": "Intervals and probabilities of exceedance from the Monte Carlo trials",
    "uncertainty_ranking": "The uncertain inputs, by their share of the variance",
}
ON_UNITS = (*CODES, "ecosystem", "forest_type")  # and so not repeated for each receptor


def themes(columns: list[str]) -> list[str]:
    """The columns worth a stored style."""
    return [c for c in columns if scale(c)] + [c for c in columns if c == "ecosystem"]


def shown(name: str, values: Column) -> Column:
    """Values with the type that users expect of the quantity."""
    if QUANTITIES[name].kind == "flag":
        return pd.arrays.BooleanArray(values == 1, np.isnan(values))
    if name == "ex_region":
        return pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))
    return values


def unit_frame(study: Study, units: pa.Table) -> pd.DataFrame:
    """The codes and areas of units."""
    frame = units.select([*IDENTITY, "area_km2"]).to_pandas()
    ecosystems = {code: study.ecosystem(code) for code in frame["landcover"].unique()}
    frame.insert(len(IDENTITY), "ecosystem", frame["landcover"].map(ecosystems).astype("str"))
    return frame


def unit_shapes(units: pa.Table) -> Shapes:
    return Shapes(units["wkb"].combine_chunks(), np.transpose([units[side] for side in BOUNDS]))


def input_columns(study: Study, outcome: Outcome) -> dict[str, Column]:
    """Every input that the method uses or that is stated, in the catalogue's order."""
    wanted = {name.removeprefix("monthly_") for name in study.columns} - set(ON_UNITS) | {
        "soil_type"
    }
    names = (
        n for n, entry in QUANTITIES.items() if n in wanted and entry.role in ("code", "input")
    )
    columns = {name: outcome.sites.peek(name) for name in names}
    if "precipitation" in columns and "runoff" not in outcome.sites.stated:
        columns["aet"] = columns["precipitation"] - columns["runoff"]
    return columns


def receptor_frame(batch: Batch, outcome: Outcome, values: Mapping[str, Column]) -> pd.DataFrame:
    identity = batch.receptors.identity()
    state = {"status": outcome.status, "flags": flag_column(outcome.flags, len(outcome.ok))}
    first = {"receptor_id": None, "unit_id": None, "soil_type": None}
    return pd.DataFrame(
        first | identity | state | {n: shown(n, v) for n, v in values.items()}, copy=False
    )


def exceedance_columns(
    loads: Mapping[str, Array], deposition: Mapping[str, UnitValues]
) -> dict[str, Array]:
    fall = {name: sampled.values for name, sampled in deposition.items()}
    return fall | exceedances(loads, fall["s_dep"], fall["n_dep"])


def exceedance_frame(
    scenario: str, receptor_id: Column, columns: Mapping[str, Array]
) -> pd.DataFrame:
    values = {name: shown(name, column) for name, column in columns.items()}
    return pd.DataFrame({"scenario": scenario, "receptor_id": receptor_id} | values, copy=False)


def cell_frame(grid: Grid, units: pd.DataFrame) -> tuple[Array, pd.DataFrame, Array]:
    """The cell number of each unit, and the identifiers and outlines of those cells."""
    cell, names = pd.factorize(units["cell_id"])
    i, j = np.array([grid.cell_index(name) for name in names]).reshape(-1, 2).T
    frame = pd.DataFrame({"cell_id": names} | ({"i": i, "j": j} if grid.type == "emep50" else {}))
    outlines = shapely.multipolygons(grid.boxes(i, j, grid.cell)[:, None])
    return cell, frame, grid.to_output(outlines)
