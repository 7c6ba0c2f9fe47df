"""Critical loads of acidity at sites that share their criteria."""

import numpy as np

from models.arrays import Array
from models.balance import Balance
from models.chemistry import ph_from_h
from models.criteria import AL_PER_BC, CRITERIA, Solution
from models.methods import Limits

# What may set a load, as numbered in the result `binding_criterion`.
BINDING = (*CRITERIA, "calcareous", "empirical")
EQUIVALENTS = ("bc_le", "ph_crit", "al_crit", "al_bc_crit", "anc_crit", "base_saturation_crit")
Results = dict[str, Array]


def solution_at(soil: Balance, criterion: str, limit: float) -> Solution:
    """The soil solution at a criterion's limit. The original method fixes its [H] instead."""
    solution, fixed = CRITERIA[criterion].solution(soil, limit), soil.method.fixed_h
    return solution if fixed is None else solution._replace(h=np.asarray(fixed))


def anc_leaching(soil: Balance, solution: Solution) -> Array:
    """Critical leaching of ANC, Q [ANC], eq. A5, with its limits where Q or [H] is zero."""
    if solution.anc is not None:
        return soil.water * solution.anc
    flux = soil.water * soil.chemistry.anc(solution.h, solution.al)
    if np.isinf(flux).any():
        # Without base cations a ratio allows no acid at all, and bicarbonate has no bound.
        # It cannot carry off more than the cations that leave, which makes CLmax(S) zero.
        cations = soil.net_deposition + soil.weathering - soil.bc_u
        flux = np.where(np.isinf(flux), np.maximum(cations, 0), flux)
    return np.where(soil.water == 0, np.negative(solution.dry_leaching), flux)


def by_mass_balance(soil: Balance, limits: Limits, details: bool) -> Results:
    """CL(A) under the strictest of `limits` (eq. 5.21), and with `details` its equivalents."""
    best: Results = {}
    for name, limit in limits.items():
        solution = solution_at(soil, name, limit)
        this = {
            "anc_le_crit": anc_leaching(soil, solution),
            "binding_criterion": np.asarray(BINDING.index(name)),
            "h": solution.h,
            "al": solution.al,
        }
        if best:
            keep = best["anc_le_crit"] >= this["anc_le_crit"]
            keep |= np.isnan(best["anc_le_crit"])
            this = {key: np.where(keep, best[key], value) for key, value in this.items()}
        best = this
    h, al = best.pop("h"), best.pop("al")
    equivalents = equivalent_criteria(soil, h, al, best["anc_le_crit"]) if details else {}
    return {"cl_acidity": soil.weathering - best["anc_le_crit"], **best, **equivalents}


def equivalent_criteria(soil: Balance, h: Array, al: Array, anc_le: Array) -> Results:
    """The value that each criterion takes at the critical load; NaN where it has none."""
    if "bc_le" in vars(soil):
        bc_le = soil.bc_le
    else:  # the criteria did without it, so its inputs may be missing
        bc_le = soil.leaching(soil.supply("bc", soil.site.optional), soil.bc_u, soil.method.bc_min)
    bc = bc_le / soil.q
    values = {
        "ph_crit": ph_from_h(h),
        "al_crit": al,
        "al_bc_crit": al / (AL_PER_BC * bc),
        "anc_crit": anc_le / soil.q,
        "base_saturation_crit": soil.exchanger(soil.site.optional).saturation_at(h, al, bc),
    }
    wet = soil.water > 0
    return {"bc_le": bc_le} | {
        name: np.where(wet & np.isfinite(value), value, np.nan) for name, value in values.items()
    }


def capped(results: Results, empirical: Array) -> Results:
    """`results`, with the empirical CL(A) wherever that is known and lower."""
    lower = empirical < results["cl_acidity"]
    instead = {"cl_acidity": empirical, "binding_criterion": BINDING.index("empirical")}
    return {
        name: np.where(lower, instead.get(name, np.nan), value)  # type: ignore[call-overload]
        for name, value in results.items()
    }
