"""Critical loads of lakes: SSWC, FAB and the diatom model.

SSWC and FAB have the form of NIVA's workflow for Norway. Concentrations are in ueq/L, runoff
is in mm/yr, and fluxes are in eq/ha/yr.
"""

import numpy as np

from models.arrays import Array, Values
from models.inputs import Inputs
from models.methods import Default

MM_PER_M = 1000.0
EQ_HA_PER_MEQ_M2 = 10.0
EQ_PER_KEQ = 1000.0
ORGANIC_ACID_PER_TOC = 3.4  # ueq per mg C
ANC_LIMIT = (0.25, 50.0)  # its slope k [yr/m] and its cap
ANC_LIMIT_ORGANIC = (0.2, 40.0)
F_FACTOR_FLUX = 400.0  # meq/m2/yr

_NIVA = "NIVA's critical-load workflow"
LAKE_DEFAULTS = {
    "lake_fraction": Default(0.05, _NIVA),
    "forest_fraction": Default(0.95, _NIVA),
    "fde": Default(0.1, _NIVA),
    "n_immobilisation": Default(35.7, _NIVA),
    "n_transfer": Default(5, _NIVA),
    "s_transfer": Default(0.5, _NIVA),
    "diatom_ratio": Default(94, "the published critical ratio of calcium to sulphur"),
}


def flux(concentration: Values, runoff: Values) -> Values:
    """The flux that the runoff carries at a concentration."""
    return EQ_HA_PER_MEQ_M2 * concentration * runoff / MM_PER_M


def preindustrial(present: Array, bc: Array, so4: Array, no3: Array, runoff: Array) -> Array:
    """A non-marine concentration before acidification, by the F-factor.

    F stays at one above its threshold. Background sulphate is 3 + 0.17 [BC].
    """
    f_factor = np.sin(np.pi / 2 * np.minimum(runoff / MM_PER_M * bc / F_FACTOR_FLUX, 1))
    return present - f_factor * (so4 - (3 + 0.17 * bc) + no3)


def norwegian_bc0(bc: Array) -> Array:
    """Original non-marine base cations from today's, by NIVA's regression for Norway."""
    return 0.9431 * bc + 0.2744


def variable_anc_limit(bc0: Array, runoff: Array, slope: Values, cap: Values) -> Array:
    """The ANC limit that rises with the lake's own critical load, up to `cap`."""
    kq = slope * runoff / MM_PER_M
    return np.minimum(cap, kq * bc0 / (1 + kq))


def retention(transfer: Array, runoff: Array, lake_fraction: Array) -> Array:
    """The share of an element that the lake keeps, for a mass transfer coefficient [m/yr]."""
    settling = transfer * lake_fraction
    return settling / (settling + runoff / MM_PER_M)


def sswc(lake: Inputs) -> dict[str, Array]:
    """Steady-State Water Chemistry. Where `toc` is given, organic acids count as strong."""
    runoff, bc0 = lake.read("runoff"), lake.read("bc0")
    organic, fixed = lake.given("toc"), lake.given("anc_limit")
    bc0 = bc0 - ORGANIC_ACID_PER_TOC * np.where(organic, lake.read("toc", organic), 0)
    slope, cap = np.where(organic[:, None], ANC_LIMIT_ORGANIC, ANC_LIMIT).T
    variable = variable_anc_limit(bc0, runoff, slope, cap)
    limit = np.where(fixed, lake.read("anc_limit", fixed), variable)
    load = np.asarray(flux(bc0 - limit, runoff))
    return {"cl_acidity": np.maximum(load, 0), "lake_anc_crit": limit, "negative_load": load < 0}


def fab(lake: Inputs) -> dict[str, Array]:
    """First-order Acidity Balance, as one trapezoid on top of the SSWC load."""
    results = sswc(lake)
    runoff, water, fde = lake.read("runoff"), lake.read("lake_fraction"), lake.read("fde")
    passes_n = 1 - retention(lake.read("n_transfer"), runoff, water)
    passes_s = 1 - retention(lake.read("s_transfer"), runoff, water)
    escapes = 1 - fde * (1 - water)
    held = lake.read("forest_fraction") * lake.read("n_uptake")
    held = held + (1 - water) * lake.read("n_immobilisation")
    cl_min_n = (1 - fde) * held / escapes
    return results | {
        "cl_max_s": results["cl_acidity"] / passes_s,
        "cl_min_n": cl_min_n,
        "cl_max_n": cl_min_n + results["cl_acidity"] / (escapes * passes_n),
    }


def diatom(lake: Inputs) -> dict[str, Array]:
    """The diatom model for sulphur: 94 ueq/L of original calcium bear 1 keq/ha/yr."""
    load = EQ_PER_KEQ * lake.read("ca0") / lake.read("diatom_ratio")
    return {"cl_acidity": np.maximum(load, 0), "negative_load": load < 0}


LAKE_MODELS = {"sswc": sswc, "fab": fab, "diatom": diatom}
