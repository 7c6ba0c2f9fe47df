"""Ecosystem, forest growth and uptake."""

from functools import partial

import numpy as np

from lookups.schema import NOT_ECOSYSTEM
from models import uptake
from models.deposition import BASE_CATIONS
from receptors.assembly.rules.registry import from_table, given, having, rule, total_of_ions
from receptors.assembly.sites import Column, Sites, repeated

CALCIUM_RICH = 500.0  # eq/ha/yr of Ca weathering; Hall et al. 2001, 2.2


@rule("ecosystem", given("landcover"), "")
def _ecosystem(s: Sites) -> Column:
    return s.lookup(next(name for name in s.lookups if name.startswith("legend")), "ecosystem")


from_table("ecosystem", "forest_type n_acceptable", having("ecosystem"))
from_table("empirical_nitrogen", "cl_nut_empirical", having("ecosystem"))
from_table(
    "uk_uptake", "bc_uptake ca_uptake n_uptake", lambda s: s.method.uk_uptake and s.has("ecosystem")
)


@rule("calcium", lambda s: True, "rich where a forest has over 500 eq/ha/yr of Ca weathering")
def _calcium(s: Sites) -> Column:
    forest = s.forest()
    rate = np.where(forest, s.read("ca_weathering", forest), 0)
    return repeated(["poor", "rich", None], np.where(np.isnan(rate), 2, rate > CALCIUM_RICH))


@rule(
    "growth",
    having("region"),
    "a mixed forest without a row of its own takes the mean of the others",
)
def _growth(s: Sites) -> Column:
    forest, mixed = s.forest(), s.among("forest_type", ["mixed"])
    own = s.lookup("growth", "growth", forest, optional=True)
    s.lookup("growth", "growth", forest & ~mixed)
    by_mean = mixed & np.isnan(own)
    both = [s.lookup("growth", "growth", by_mean, forest_type=f) for f in ("conifer", "broadleaf")]
    return np.where(by_mean, np.mean(both, axis=0), own)


def _harvest(element: str, s: Sites) -> Column:
    forest = s.forest()
    mixes = s.lookup("forest_type", "species", forest)
    branches = s.method.harvest == "stems_and_branches"
    contents = {"stem": np.full(s.size, np.nan), "branch": np.zeros(s.size)}
    for number, mix in enumerate(mixes.categories):
        rows = forest & (mixes.codes == number)
        for part in ("stem", "branch") if branches else ("stem",):
            each = (
                s.lookup("wood_contents", element, rows, species=tree, compartment=part)
                for tree in mix.split("+")
            )
            contents[part][rows] = np.mean([values[0] for values in each])
    ratio = s.lookup("forest_type", "branch_ratio", forest) if branches else 0.0
    removal = uptake.wood_removal(
        element,
        s.lookup("forest_type", "density", forest),
        contents["stem"],
        contents["branch"],
        ratio,
    )
    return np.where(s.among("forest_type", [NOT_ECOSYSTEM]), 0, s.read("growth", forest) * removal)


for _element in ("n", *BASE_CATIONS):
    rule(
        f"{_element}_uptake",
        having("forest_type"),
        f"growth x density x (stem + branch_ratio x branch) / {uptake.GRAMS_PER_EQ[_element]:g} "
        "g/eq"
        " in forest, and none elsewhere (5.8)",
    )(partial(_harvest, _element))
total_of_ions("uptake")
