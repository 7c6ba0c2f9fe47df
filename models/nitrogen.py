"""The nitrogen loads, eqs. 5.3, 5.5 and 5.23 to 5.26."""

import numpy as np

from models.arrays import Array
from models.balance import M3_PER_HA_AND_MM
from models.inputs import Inputs
from models.methods import Method
from models.uptake import GRAMS_PER_EQ


def _as_flux(inputs: Inputs, setting: str, name: str) -> Array:
    """The sites at which a sink is a fixed flux, by the setting or because one is given."""
    return inputs.given(name) if setting == "auto" else np.full(inputs.size, setting == "fixed")


def _only(inputs: Inputs, name: str, rows: Array) -> Array:
    """An input at `rows`, and zero elsewhere."""
    if not rows.any():
        return np.zeros(1)
    values = inputs.read(name, rows)
    return values if rows.all() else np.where(rows, values, 0)


def sinks(inputs: Inputs, method: Method, n_u: Array) -> tuple[Array, Array]:
    """CLmin(N), and the share 1 - fde of any further nitrogen that is leached."""
    fixed = _as_flux(inputs, method.denitrification, "n_denitrification")
    cl_min_n = inputs.read("n_immobilisation") + n_u + _only(inputs, "n_denitrification", fixed)
    return cl_min_n, 1 - _only(inputs, "fde", ~fixed)


def acceptable_leaching(inputs: Inputs, method: Method, rows: Array) -> Array:
    """Acceptable leaching of nitrogen at `rows`: a given flux, or Q [N]acc (eq. 5.6)."""
    fixed = _as_flux(inputs, method.leaching, "n_leaching")
    water = M3_PER_HA_AND_MM * _only(inputs, "runoff", rows & ~fixed)
    concentration = _only(inputs, "n_acceptable", rows & ~fixed) / GRAMS_PER_EQ["n"]
    flux = water * concentration + _only(inputs, "n_leaching", rows & fixed)
    return np.broadcast_to(flux, inputs.size)


def nutrient_load(
    inputs: Inputs, method: Method, cl_min_n: Array, leached: Array
) -> dict[str, Array]:
    """CLnut(N), by mass balance, from the empirical load, or as the lower of the two."""
    mode = method.empirical_nitrogen
    alone = ~inputs.forest() if mode == "uk" else np.full(inputs.size, mode == "only")
    n_le = acceptable_leaching(inputs, method, ~alone)
    load = cl_min_n + n_le / leached
    if mode == "off":
        return {"n_le": n_le, "cl_nut_n": load}
    cap = inputs.read("cl_nut_empirical", ~alone, optional=True)
    empirical = alone | (cap < load)
    return {
        "n_le": np.where(alone, np.nan, n_le),
        "cl_nut_n": np.where(empirical, inputs.read("cl_nut_empirical", alone), load),
        "empirical_cl_nut_n": empirical,
        "no_empirical_nitrogen": ~alone & np.isnan(cap),
    }
