"""Deposition of base cations [eq/ha/yr]: sea-salt correction, and Mg and K from Ca."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Array, Values

# Equivalents in sea water per equivalent of the tracer. For Cl these are the ratios of NIVA's
# critical-load workflow; for Na they are derived from the molalities of DOE (1994).
SEA_WATER = {
    "cl": {"ca": 0.037, "mg": 0.196, "k": 0.018, "na": 0.859, "cl": 1.0},
    "na": {"ca": 0.0439, "mg": 0.2252, "k": 0.0217, "na": 1.0, "cl": 1.164},
}
BASE_CATIONS = ("ca", "mg", "k")
COAST_CLASSES_KM = (10, 20, 50, 100)
MG_BY_COAST_CLASS = np.array([239.6, 171.6, 104.9, -18.2, -39.4])


def non_marine(amounts: Mapping[str, Array], tracer: str) -> dict[str, Array]:
    """Each ion less its sea-salt part, never below zero. The key "bc" stands for Ca+Mg+K."""
    sea = SEA_WATER[tracer] | {"bc": sum(SEA_WATER[tracer][ion] for ion in BASE_CATIONS)}
    return {ion: np.maximum(x - sea[ion] * amounts[tracer], 0) for ion, x in amounts.items()}


def mg_from_ca(ca_dep: Values, coast_distance: Values) -> Array:
    """Mg deposition from Ca and the distance to the coast [km], Reinds et al. section 2.5."""
    offset = MG_BY_COAST_CLASS[np.digitize(coast_distance, COAST_CLASSES_KM)]
    return np.where(np.isnan(coast_distance), np.nan, np.maximum(0.4748 * ca_dep + offset, 0))


def k_from_ca(ca_dep: Values, latitude: Values) -> Array:
    """K deposition from Ca and the latitude [degrees north], Reinds et al. section 2.5."""
    return np.maximum(-95.1 + 0.2419 * ca_dep + 1.731 * latitude, 0)
