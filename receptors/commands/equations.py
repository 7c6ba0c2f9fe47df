"""The equations of one receptor, with its numbers in them, for `explain`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from models import acidity, chemistry
from models.balance import Balance, ions_apart
from models.criteria import CRITERIA
from models.inputs import Subset
from models.methods import Limits, Method
from models.smb import Route
from receptors.assembly import trace
from receptors.assembly.sites import Sites

Loads = Mapping[str, Any]


def show(value: Any) -> str:
    """A value with the digits that a reader needs to redo a sum."""
    value = np.ravel(value)[0] if isinstance(value, np.ndarray) else value
    if pd.isna(value):
        return "missing"
    if not isinstance(value, float):
        return str(value)
    return f"{value + 0:.2f}".rstrip("0").rstrip(".") if abs(value) >= 100 else f"{value + 0:.5g}"


def _equation(name: str, formula: str, value: Any, **terms: Any) -> str:
    """`formula` holds {term} fields: they are shown by name, and then by value."""
    numbers = {k: f"({show(v)})" if show(v).startswith("-") else show(v) for k, v in terms.items()}
    words = formula.format(**{term: term for term in terms})
    return f"  {name} = {words}\n      = {formula.format(**numbers)} = {show(value)}"


def _criteria(soil: Balance, limits: Limits, binding: str) -> Iterator[str]:
    ions = soil.chemistry
    if soil.method.kgibb_temperature or soil.method.al_relation == "general":
        yield f"  [Al] = {show(ions.k_al)} x [H]^{show(ions.exponent)} at this site"
    for name, limit in limits.items():
        solution = acidity.solution_at(soil, name, limit)
        leaching = acidity.anc_leaching(soil, solution)
        mark = " (binding)" if name == binding and len(limits) > 1 else ""
        yield f"  Criterion {name}, limit {limit:g}{mark}: {CRITERIA[name].equation}"
        if name == "ca_al":
            yield f"  Ca_le = {show(soil.ca_le)}"
        pk = chemistry.oliver_pk(solution.h) if ions.pk is None else ions.pk
        hco3 = 0.0 if ions.pco2 is None else chemistry.bicarbonate(solution.h, ions.pco2)
        org = 0.0 if ions.acids is None else chemistry.organic_anions(solution.h, ions.acids, pk)
        if soil.water[0] == 0 or not np.isfinite(hco3 + solution.h).all():
            yield (
                f"  ANC_le = {show(leaching)}, "
                "the limit of the equations without runoff or base cations"
            )
        else:
            terms = {"Q": soil.water, "HCO3": hco3, "Org": org, "H": solution.h, "Al": solution.al}
            yield _equation("ANC_le", "{Q} x ({HCO3} + {Org} - {H} - {Al})", leaching, **terms)


def acidity_terms(site: Subset, method: Method, route: Route, loads: Loads) -> Iterator[str]:
    soil, binding = (
        Balance(site, method, bool(ions_apart(site.inputs, method)[0])),
        loads["binding_criterion"],
    )
    if route != "empirical":
        yield _equation("Q", "10 x {runoff}", soil.water, runoff=site["runoff"]) + " m3/ha/yr"
    if route != "empirical" and method.uptake_limit != "none":
        if soil.apart or method.count_sodium:
            yield f"  supply = deposition + weathering of base cations = {show(soil.bc_supply)}"
        else:
            terms = {name: site[name] for name in ("bc_dep", "bc_fraction", "weathering")}
            yield _equation(
                "supply", "{bc_dep} + {bc_fraction} x {weathering}", soil.bc_supply, **terms
            )
        tightest = "each ion" if soil.apart else f"supply - Q x {method.bc_min:g}"
        yield (
            f"  Bc_u = {show(loads['bc_uptake_net'])}: {100 * soil.share[0]:.4g}% of bc_uptake, "
            f"as {tightest} allows (5.41)"
        )
        formula = "{supply} - {Bc_u}" + (" - {Q} x {bc_min}" if method.subtract_minimum else "")
        terms = {"supply": soil.bc_supply, "Bc_u": soil.bc_u, "Q": soil.water}
        yield _equation("Bc_le", formula, soil.bc_le, **terms, bc_min=method.bc_min)
    if not isinstance(route, str):
        with np.errstate(divide="ignore", invalid="ignore"):
            yield from list(_criteria(soil, route, binding))
    if binding == "calcareous":
        yield f"  CLmax(S) = {show(loads['cl_max_s'])}, fixed for calcareous soils"
        return
    if binding == "empirical":
        yield f"  CL(A) = cl_acidity_empirical = {show(loads['cl_acidity'])}"
    else:
        terms = {"weathering": soil.weathering, "ANC_le": loads["anc_le_crit"]}
        yield _equation("CL(A)", "{weathering} - {ANC_le}", loads["cl_acidity"], **terms)
    correction = (
        ""
        if method.sea_salt == "none"
        else f", corrected for sea salt by {method.sea_salt.title()}"
    )
    yield f"  BC_dep = bc_dep + na_dep - cl_dep{correction} = {show(loads['bc_dep_net'])}"
    terms = {
        "CL_A": loads["cl_acidity"],
        "BC_dep": loads["bc_dep_net"],
        "Bc_u": loads["bc_uptake_net"],
    }
    yield _equation("CLmax(S)", "max(0, {CL_A} + {BC_dep} - {Bc_u})", loads["cl_max_s"], **terms)
    if binding != "empirical":
        labels = {
            "ph": "pH",
            "al": "[Al]",
            "al_bc": "Al/Bc",
            "anc": "[ANC]",
            "base_saturation": "base saturation",
        }
        yield "  At this load: " + ", ".join(
            f"{label} {show(loads[f'{n}_crit'])}" for n, label in labels.items()
        )


def nitrogen_terms(sites: Sites, loads: Loads, flags: Mapping[str, np.ndarray]) -> Iterator[str]:
    used = {name: sites.peek(name) for name in trace.essential(sites, sites.everywhere)}
    terms = used | {"N_u": loads["n_uptake_net"], "N_le": loads["n_le"]}
    terms |= {"CLminN": loads["cl_min_n"], "CLmaxS": loads["cl_max_s"]}
    terms = {name: value for name, value in terms.items() if not isinstance(value, pd.Categorical)}
    sink, share = ("", " / (1 - {fde})") if "fde" in used else (" + {n_denitrification}", "")
    yield (
        f"  N_u = {show(loads['n_uptake_net'])} of n_uptake = {show(used['n_uptake'])}, "
        "scaled like Bc_u"
    )
    yield _equation("CLmin(N)", "{n_immobilisation} + {N_u}" + sink, loads["cl_min_n"], **terms)
    yield _equation("CLmax(N)", "{CLminN} + {CLmaxS}" + share, loads["cl_max_n"], **terms)
    if "empirical_cl_nut_n" in flags and flags["empirical_cl_nut_n"][0]:
        yield f"  CLnut(N) = cl_nut_empirical = {show(loads['cl_nut_n'])}"
        return
    leaching = "{n_leaching}" if "n_leaching" in used else "10 x {runoff} x {n_acceptable} / 14"
    yield _equation("N_le", leaching, loads["n_le"], **terms)
    yield _equation("CLnut(N)", "{CLminN} + {N_le}" + share, loads["cl_nut_n"], **terms)


def exceedance_terms(row: pd.Series, loads: Loads) -> Iterator[str]:
    yield (
        f"  Scenario {row['scenario']}: s_dep = {show(row['s_dep'])}, n_dep = {show(row['n_dep'])}"
    )
    legs = {name: row[name] for name in ("ex_n", "ex_s")}
    yield (
        _equation("ex_acid", "{ex_n} + {ex_s}", row["ex_acid"], **legs)
        + f" (region {show(row['ex_region'])})"
    )
    yield _equation(
        "ex_nut",
        "max(0, {n_dep} - {CLnutN})",
        row["ex_nut"],
        n_dep=row["n_dep"],
        CLnutN=loads["cl_nut_n"],
    )
