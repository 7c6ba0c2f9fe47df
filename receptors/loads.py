"""Stage 5: critical loads for a set of sites, with a status and flags for each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lookups.quantities import QUANTITIES
from lookups.schema import NON_SOIL, SCHEMAS
from models import smb
from models.acidity import BINDING
from models.arrays import Array
from models.exceedance import acidity_exceedance, nutrient_exceedance
from models.lakes import LAKE_MODELS
from models.smb import LOADS
from receptors.assembly import trace
from receptors.assembly.sites import Column, Sites, repeated
from receptors.assembly.trace import Gap

OK = "ok"
INPUT_FLAGS = ("filled_", "soil_fallback")

OTHER_WAYS = {
    "runoff": "precipitation, cloudiness and twelve months of temperature",
    "monthly_temperature": "runoff",
    "cloudiness": "sunshine",
    "bc_dep": "ca_dep, mg_dep and k_dep",
    "weathering": "soil_type and texture",
    "bc_fraction": "texture",
    "texture": "clay and sand",
    "fde": "drainage or n_denitrification",
    "n_acceptable": "n_leaching or ecosystem",
    "bc_uptake": "ecosystem and growth",
    "n_uptake": "ecosystem and growth",
    "bc0": "lake_bc, lake_so4 and lake_no3",
    "ca0": "lake_ca, lake_bc, lake_so4 and lake_no3",
}


@dataclass
class Outcome:
    """The results of `sites`. They are blank wherever `status` is not ok."""

    sites: Sites
    results: dict[str, Column]
    status: pd.Categorical
    ok: Array
    flags: dict[str, Array]
    gaps: dict[Gap, Array]

    def without_loads(self) -> "Outcome":
        """Only what concerns the inputs."""
        flags = {name: rows for name, rows in self.flags.items() if name.startswith(INPUT_FLAGS)}
        return replace(self, results={}, flags=flags)


def explain_gap(gap: Gap) -> str:
    """A status that says what is missing."""
    if not gap.table:
        return "no_region" if gap.name == "region" else f"missing_input: {gap.name}"
    key = ", ".join(
        f"{name} '{code}'" for name, code in zip(SCHEMAS[gap.table].keys, gap.key, strict=True)
    )
    if gap.name:
        return f"missing_input: {gap.table} has no {gap.name} for {key}"
    return f"missing_input: {key} is not in {gap.table}"


def solve(sites: Sites, excluded: Mapping[str, Array] | None = None, **wanted: bool) -> Outcome:
    """Run the method. `excluded` are sites that have a status already; the first one counts."""
    method = sites.method
    if method.name in LAKE_MODELS:
        with np.errstate(divide="ignore", invalid="ignore"):
            raw = LAKE_MODELS[method.name](sites)
    else:
        raw = smb.critical_loads(sites, method, **wanted)
    reasons = dict(excluded or {})
    reasons[NON_SOIL] = reasons.get(NON_SOIL, False) | sites.among(
        "parent_material", [NON_SOIL], optional=True
    )
    if method.exclude_permafrost and sites.has("permafrost"):
        reasons["permafrost"] = sites.read("permafrost") == 1
    gaps = trace.gaps(sites, ~np.any(list(reasons.values()), axis=0))
    for gap, rows in sorted(gaps.items(), key=lambda item: (item[0] != Gap("region"), item[0])):
        reasons[explain_gap(gap)] = reasons.get(explain_gap(gap), False) | rows
    finite = np.all([np.isfinite(raw[name]) for name in LOADS[:-1] if name in raw], axis=0)
    reasons["no_solution: these inputs give no finite load"] = ~finite
    status = np.select(list(reasons.values()), range(len(reasons)), len(reasons))
    ok = status == len(reasons)

    flags = {name: raw.pop(name) & ok for name in list(raw) if raw[name].dtype == bool}
    results = {name: np.where(ok, raw[name], np.nan) for name in QUANTITIES if name in raw}
    if "binding_criterion" in results:
        number = np.nan_to_num(results["binding_criterion"], nan=-1).astype(int)
        results["binding_criterion"] = repeated([*BINDING, None], number)
    return Outcome(sites, results, repeated([*reasons, OK], status), ok, flags, gaps)


def absent_inputs(outcome: Outcome) -> Iterator[tuple[str, Array]]:
    """The inputs that sites need but nothing supplies, in words, and the sites that need each."""
    for gap, rows in outcome.gaps.items():
        if not gap.table and not outcome.sites.has(gap.name):
            name = gap.name.replace("monthly_", "twelve months of ")
            yield f"{name} (or {OTHER_WAYS[gap.name]})" if gap.name in OTHER_WAYS else name, rows


def flag_column(flags: Mapping[str, Array], size: int) -> pd.Categorical:
    """The names of each site's flags, as one text; None where it has none."""
    raised = sorted(name for name, rows in flags.items() if rows.any())
    which, texts = np.zeros(size, int), [""]
    for name in raised:
        which, pairs = pd.factorize(2 * which + flags[name])
        texts = [f"{texts[pair // 2]} {name}" if pair % 2 else texts[pair // 2] for pair in pairs]
    return repeated([text.strip() or None for text in texts], which)


def exceedances(
    loads: Mapping[str, Array], s_dep: Array | None, n_dep: Array | None
) -> dict[str, Array]:
    """The exceedance columns that these loads and depositions allow."""
    found = {}
    if "cl_max_n" in loads and s_dep is not None and n_dep is not None:
        function = (loads[name] for name in ("cl_min_n", "cl_max_n", "cl_max_s"))
        ex_n, ex_s, region = acidity_exceedance(*function, n_dep, s_dep)  # type: ignore[call-arg]
        found = {"ex_n": ex_n, "ex_s": ex_s, "ex_acid": ex_n + ex_s, "ex_region": region}
    if "cl_nut_n" in loads and n_dep is not None:
        found["ex_nut"] = nutrient_exceedance(loads["cl_nut_n"], n_dep)
    return found
