"""How each input of the models is derived when it is not given. docs/method.md explains them."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from lookups.schema import NOT_ECOSYSTEM
from models import deposition, lakes, uptake, water, weathering
from models.arrays import Array
from models.deposition import BASE_CATIONS
from receptors.assembly.sites import Column, Mask, Rule, Sites, repeated

Derive = Callable[[Sites], Column]
Applies = Callable[[Sites], Mask]
RULES: dict[str, list[Rule]] = defaultdict(list)
PEAT_TEXTURE = "9"
CALCIUM_RICH = 500.0  # eq/ha/yr of Ca weathering; Hall et al. 2001, 2.2
MM_PER_M = 1000.0
PERCENT = 100.0


def rule(name: str, applies: Applies, how: str) -> Callable[[Derive], Derive]:
    def register(derive: Derive) -> Derive:
        RULES[name].append(Rule(applies, derive, how))
        return derive

    return register


def having(*names: str) -> Applies:
    return lambda s: all(s.has(name) for name in names)


def given(*names: str) -> Applies:
    return lambda s: np.all([s.given(name) for name in names], axis=0)


def from_table(table: str, columns: str, applies: Applies, optional: bool = False) -> None:
    """Rules that read each of `columns` straight from a lookup."""
    for column in columns.split():
        rule(column, applies, "")(
            partial(Sites.lookup, table=table, column=column, optional=optional)
        )


# Vegetation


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
        element, s.lookup("forest_type", "density", forest), *contents.values(), ratio
    )
    return np.where(s.among("forest_type", [NOT_ECOSYSTEM]), 0, s.read("growth", forest) * removal)


def _sum_of_ions(kind: str, s: Sites) -> Column:
    return sum(s.read(f"{ion}_{kind}") for ion in BASE_CATIONS)


for _element in ("n", *BASE_CATIONS):
    rule(
        f"{_element}_uptake",
        having("forest_type"),
        f"growth x density x (stem + branch_ratio x branch) / {uptake.GRAMS_PER_EQ[_element]:g} g/eq"
        " in forest, and none elsewhere (5.8)",
    )(partial(_harvest, _element))
for _kind in ("uptake", "dep"):
    _ions = [f"{ion}_{_kind}" for ion in BASE_CATIONS]
    rule(f"bc_{_kind}", having(*_ions), " + ".join(_ions))(partial(_sum_of_ions, _kind))


# Soil

from_table("parent_material", "parent_material", having("soil_type"))
from_table("parent_material", "calcareous", given("soil_type"))
from_table("water_regime", "drainage", having("water_regime"))
from_table("texture", "available_water bc_fraction", having("texture"))
from_table("al_class", "al_class", having("texture"))
from_table("kgibb", "kgibb", having("texture"))
from_table("ion_split", "ca_fraction mg_fraction k_fraction", having("texture"))
from_table("al_relation", "log_k_alox al_exponent", having("al_class"))
from_table("empirical_acidity", "cl_acidity_empirical", having("soil_type"))


@rule("texture", given("clay", "sand"), "the narrowest texture class that holds clay and sand")
def _texture(s: Sites) -> Column:
    contents = np.minimum([s.read("clay"), s.read("sand")], np.nextafter(PERCENT, 0))
    boxes = {}
    for (name,), row in s.lookups["texture"].rows.items():
        limits = [
            [row.values.get(f"{x}_{end}") for x in ("clay", "sand")] for end in ("min", "max")
        ]
        boxes[name] = np.array(limits, float)[:, :, None]
    names = sorted(boxes, key=lambda name: np.nan_to_num(np.prod(boxes[name][1] - boxes[name][0])))
    inside = [
        ((boxes[name][0] <= contents) & (contents < boxes[name][1])).all(axis=0) for name in names
    ]
    return repeated([*names, None], np.select(inside, range(len(names)), len(names)))


@rule(
    "texture", lambda s: s.given("soil_type") & _default_textured(s), "the default of the soil type"
)
def _default_texture(s: Sites) -> Column:
    return s.lookup("parent_material", "default_texture")


def _default_textured(s: Sites) -> Array:
    types, table = s.peek("soil_type"), s.lookups["parent_material"]
    return np.array(
        [*(bool(table.value((t,), "default_texture")) for t in types.categories), False]
    )[types.codes]


@rule(
    "peat",
    lambda s: s.has("parent_material") or s.has("texture"),
    "organic parent material, or texture 9",
)
def _peat(s: Sites) -> Column:
    by_texture = s.among("texture", [PEAT_TEXTURE], optional=True)
    return (by_texture | s.among("parent_material", ["organic"], optional=True)).astype(float)


@rule("organic", lambda s: True, "true for peat")
def _organic(s: Sites) -> Column:
    return s.read("peat")


def _by_drainage(table: str, column: str, s: Sites) -> Column:
    peat = s.read("peat") == 1
    return np.where(
        peat, s.lookup(table, column, peat, drainage="peat"), s.lookup(table, column, ~peat)
    )


def _drained(s: Sites) -> Array:
    return s.has("drainage") | (s.peek("peat") == 1)


rule("fde", _drained, "")(partial(_by_drainage, "fde", "fde"))
rule("n_denitrification", lambda s: s.method.denitrification == "fixed" and _drained(s), "")(
    partial(_by_drainage, "denitrification", "n_denitrification")
)


@rule(
    "depth",
    lambda s: s.method.vienna_weathering,
    "no deeper than the Vienna report allows at this elevation",
)
def _alpine_depth(s: Sites) -> Column:
    typed = s.given("soil_type")
    of_soil = np.where(typed, s.lookup("parent_material", "depth", typed), np.inf)
    return np.minimum(of_soil, weathering.alpine_depth(s.read("elevation")))


from_table("parent_material", "depth", given("soil_type"))


# Weathering


def _ions_stated(s: Sites) -> Array:
    stated = [s.given(f"{ion}_weathering") | s.given(f"{ion}_content") for ion in BASE_CATIONS]
    return np.all(stated, axis=0)


def _ions_stated_anywhere(s: Sites) -> bool:
    return all(
        f"{ion}_weathering" in s.stated or f"{ion}_content" in s.stated for ion in BASE_CATIONS
    )


@rule("weathering", _ions_stated, "(ca_weathering + mg_weathering + k_weathering) / bc_fraction")
def _weathering_of_ions(s: Sites) -> Column:
    return _sum_of_ions("weathering", s) / s.read("bc_fraction")


@rule(
    "weathering", given("weathering_reference"), "weathering_reference, corrected for temperature"
)
def _warmed(s: Sites) -> Column:
    warming = weathering.warming(s.read("temperature"), s.method.vienna_weathering)
    return s.read("weathering_reference") * warming


from_table("skokloster", "weathering", given("skokloster_class"))


@rule(
    "weathering",
    having("weathering_class"),
    "depth x 500 x (class - 0.5), corrected for temperature (5.39)",
)
def _weathering(s: Sites) -> Column:
    factors = (s.read(name) for name in ("weathering_class", "depth", "temperature"))
    return weathering.weathering_rate(*factors, s.method.vienna_weathering)


@rule(
    "weathering_class",
    having("parent_material"),
    "20 if calcareous; else of the soil type, or by Table 5.14",
)
def _weathering_class(s: Sites) -> Column:
    calcareous = s.read("calcareous") == 1
    own = s.lookup(
        "parent_material", "weathering_class", ~s.given("parent_material"), optional=True
    )
    own = np.where(s.given("parent_material"), np.nan, own)
    by_table = s.lookup("weathering_class", "weathering_class", ~calcareous & np.isnan(own))
    return np.where(calcareous, weathering.CALCAREOUS_CLASS, np.where(np.isnan(own), by_table, own))


def _from_content(ion: str, s: Sites) -> Column:
    return weathering.weathering_from_content(
        ion, s.read(f"{ion}_content"), s.read("temperature_sum")
    )


def _split(ion: str, s: Sites) -> Column:
    return s.read("weathering") * s.read("bc_fraction") * s.read(f"{ion}_fraction")


def _splittable(ion: str, s: Sites) -> bool:
    """Not where the total may come from the ions, which would go round in a circle."""
    return s.has(f"{ion}_fraction") and not _ions_stated_anywhere(s)


for _ion in BASE_CATIONS:
    _name = f"{_ion}_weathering"
    rule(_name, given(f"{_ion}_content"), "from the total content (5.40)")(
        partial(_from_content, _ion)
    )
    rule(_name, partial(_splittable, _ion), f"weathering x bc_fraction x {_ion}_fraction")(
        partial(_split, _ion)
    )


# Deposition


@rule(
    "mg_dep", lambda s: s.method.mg_k_from_ca, "from ca_dep and coast_distance (Reinds et al. 2.5)"
)
def _mg_dep(s: Sites) -> Column:
    return deposition.mg_from_ca(s.read("ca_dep"), s.read("coast_distance"))


@rule("k_dep", lambda s: s.method.mg_k_from_ca, "from ca_dep and latitude (Reinds et al. 2.5)")
def _k_dep(s: Sites) -> Column:
    return deposition.k_from_ca(s.read("ca_dep"), s.read("latitude"))


# Climate


def _annual(name: str, s: Sites) -> Column:
    monthly = s.read(f"monthly_{name}")
    return water.annual_precipitation(monthly) if name == "precipitation" else monthly.mean(axis=1)


def _months(name: str, s: Sites) -> Array:
    if s.has(f"monthly_{name}"):
        return s.read(f"monthly_{name}")
    return np.repeat(s.read(name)[:, None], 12, axis=1)


for _name in ("temperature", "precipitation", "cloudiness", "sunshine"):
    rule(_name, having(f"monthly_{_name}"), "over the twelve months")(partial(_annual, _name))


@rule("permafrost", having("monthly_temperature"), "eight or more months below 0 °C")
def _permafrost(s: Sites) -> Column:
    return water.permafrost(s.read("monthly_temperature")).astype(float)


@rule(
    "runoff",
    lambda s: s.has("precipitation") and "runoff" not in s.stated,
    "precipitation - aet, by the water balance",
)
def _runoff(s: Sites) -> Column:
    sunshine = _months("sunshine", s) if s.has("sunshine") else PERCENT - _months("cloudiness", s)
    columns = (
        s.read("monthly_temperature"),
        _months("precipitation", s),
        sunshine / PERCENT,
        np.round(s.read("latitude"), 1),  # so that neighbours in one climate cell are done once
        s.read("available_water") * s.read("depth") * MM_PER_M,
        s.read("elevation"),
    )
    s.read("precipitation")
    table = np.column_stack(columns)
    known = np.flatnonzero(~np.isnan(table).any(axis=1))
    as_bytes = table[known].view(f"V{table.strides[0]}").ravel()
    _, first, which = np.unique(as_bytes, return_index=True, return_inverse=True)
    runoff = np.full(s.size, np.nan)
    runoff[known] = water.annual_runoff(*(column[known[first]] for column in columns))[which]
    return runoff


# Lakes


@rule("bc0", lambda s: s.method.lake_bc0 == "norway", "by NIVA's regression for Norway")
def _norwegian_bc0(s: Sites) -> Column:
    return lakes.norwegian_bc0(s.read("lake_bc"))


def _preindustrial(present: str, s: Sites) -> Column:
    return lakes.preindustrial(*map(s.read, (present, "lake_bc", "lake_so4", "lake_no3", "runoff")))


for _name, _present in (("bc0", "lake_bc"), ("ca0", "lake_ca")):
    rule(_name, given(_present), "by the F-factor")(partial(_preindustrial, _present))
