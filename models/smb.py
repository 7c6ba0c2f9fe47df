"""The Simple Mass Balance model: from the inputs of many sites to their critical loads."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from models import acidity, nitrogen
from models.acidity import BINDING, Results
from models.arrays import Array
from models.balance import Balance, ions_apart
from models.inputs import Inputs, Subset
from models.methods import Limits, Method

Route = Limits | Literal["calcareous", "empirical"]
MAIN_LOADS = ("cl_max_s", "cl_min_n", "cl_max_n", "cl_nut_n")
LOADS = (*MAIN_LOADS, "cl_acidity", "anc_le_crit")
HEADLINE_RESULTS = (*LOADS, "binding_criterion")
_ACIDITY = ("cl_max_s", "cl_acidity", "anc_le_crit", "binding_criterion", "uptake_share")
_DETAILS = ("bc_uptake_net", "bc_dep_net", *acidity.EQUIVALENTS)


def routes(inputs: Inputs, method: Method) -> Iterator[tuple[Array, Route]]:
    """Split the sites by how their load of acidity is found. A group may be empty."""
    left = np.ones(inputs.size, bool)

    def take(rows: Array) -> Array:
        taken = left & rows
        left[taken] = False
        return taken

    if method.empirical_acidity == "only":
        yield left, "empirical"
        return
    if method.empirical_acidity == "uk":
        yield take(~inputs.forest() | (inputs.read("peat") == 1)), "empirical"
    if method.calcareous_load != "weathering":
        yield take(inputs.read("calcareous", left.copy()) == 1), "calcareous"
    if method.ecosystems or method.organic != method.mineral:
        organic = inputs.read("organic", left.copy()) == 1
        for (ecosystem, on_organic), limits in method.ecosystems.items():
            yield take(inputs.in_ecosystem([ecosystem]) & (organic == on_organic)), limits
        yield take(organic), method.organic
    yield left, method.mineral


def _acidity(soil: Balance, route: Route, details: bool) -> Results:
    """The loads of acidity of one group, before CLmax(S) is kept from going negative."""
    site, method = soil.site, soil.method
    if route == "empirical":
        soil.share = np.ones(1)  # with no weathering rate, the supply is unknown
        results = {"cl_acidity": site["cl_acidity_empirical"]}
    elif route == "calcareous":
        results = {"cl_acidity": np.full(1, method.calcareous_load)}
    else:
        results = acidity.by_mass_balance(soil, route, details)
    if isinstance(route, str):
        results["binding_criterion"] = np.asarray(BINDING.index(route))
    if method.empirical_acidity == "cap":
        results = acidity.capped(results, site.optional("cl_acidity_empirical"))
    load = results["cl_acidity"] + soil.net_deposition - soil.bc_u  # eq. 5.22
    if route == "calcareous":
        fixed = results["binding_criterion"] == BINDING.index(route)
        load = np.where(fixed, results["cl_acidity"], load)
    terms = {"uptake_share": soil.share, "bc_uptake_net": soil.bc_u}
    return results | terms | {"cl_max_s": load, "bc_dep_net": soil.net_deposition}


def _joined(name: str, groups: list[tuple[Array | slice, Results]], size: int) -> Array:
    """One result of all groups; NaN for those that do not have it."""
    if len(groups) == 1 and np.shape(whole := groups[0][1].get(name, np.nan)) == (size,):
        return np.asarray(whole, float)
    values = np.full(size, np.nan)
    for index, results in groups:
        values[index] = results.get(name, np.nan)
    return values


def acidity_loads(inputs: Inputs, method: Method, details: bool) -> Results:
    """CLmax(S), CL(A), the terms behind them, and flags for the limits that were applied."""
    apart, groups = ions_apart(inputs, method), []
    for rows, route in routes(inputs, method):
        for each_ion, chosen in ((False, rows & ~apart), (True, rows & apart)):
            if chosen.any():
                site = Subset(inputs, chosen)
                groups.append(
                    (site.index, _acidity(Balance(site, method, each_ion), route, details))
                )
    results = {name: _joined(name, groups, inputs.size) for name in _ACIDITY + _DETAILS * details}
    results["negative_cl_max_s"] = results["cl_max_s"] < 0
    results["limited_uptake"] = results["uptake_share"] < 1
    results["cl_max_s"] = np.maximum(results["cl_max_s"], 0)
    if method.empirical_acidity == "cap":
        cap = inputs.read("cl_acidity_empirical", optional=True)
        results["no_empirical_acidity"] = np.isnan(cap)
    return results


def critical_loads(
    inputs: Inputs,
    method: Method,
    acidifying_n: bool = True,
    nutrient_n: bool = True,
    details: bool = True,
) -> Results:
    """All loads. Results of type bool are flags, and `binding_criterion` indexes `BINDING`."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        results = acidity_loads(inputs, method, details)
        if not acidifying_n:
            return results
        n_u = results["uptake_share"] * inputs.read("n_uptake")
        cl_min_n, leached = nitrogen.sinks(inputs, method, n_u)
        cl_max_n = cl_min_n + results["cl_max_s"] / leached
        results |= {"n_uptake_net": n_u, "cl_min_n": cl_min_n, "cl_max_n": cl_max_n}
        if nutrient_n:
            results |= nitrogen.nutrient_load(inputs, method, cl_min_n, leached)
    return results
