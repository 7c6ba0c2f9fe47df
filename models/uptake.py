"""Removal of nutrients by harvest, and its limit by supply."""

import numpy as np

from models.arrays import Array, Values

GRAMS_PER_EQ = {"n": 14.0, "ca": 40.08 / 2, "mg": 24.31 / 2, "k": 39.10}  # Manual 5.3.2.3


def wood_removal(
    element: str, density: Values, stem: Values, branch: Values, branch_ratio: Values
) -> Values:
    """Equivalents removed with each m3 of stem wood; times the growth rate, this is eq. 5.8.

    `density` is in kg/m3, the contents `stem` and `branch` are in g/kg, and `branch_ratio` is
    the mass of branches taken per mass of stem.
    """
    return density * (stem + branch_ratio * branch) / GRAMS_PER_EQ[element]


def uptake_share(demand: Array, supply: Array, q: Array, minimum: float) -> Array:
    """The share of `demand` that `supply` can meet, eq. 5.41.

    Roots take nothing from a solution weaker than `minimum` [eq/m3].
    """
    available = np.maximum(supply - q * minimum, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(demand <= available, 1.0, available / demand)
