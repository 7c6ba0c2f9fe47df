"""Weathering, in total and by ion."""

from functools import partial

import numpy as np

from models import weathering
from models.arrays import Array
from models.deposition import BASE_CATIONS
from receptors.assembly.rules.registry import from_table, given, having, rule, sum_of_ions
from receptors.assembly.sites import Column, Sites


def _ions_stated(s: Sites) -> Array:
    stated = [s.given(f"{ion}_weathering") | s.given(f"{ion}_content") for ion in BASE_CATIONS]
    return np.all(stated, axis=0)


def _ions_stated_anywhere(s: Sites) -> bool:
    return all(
        f"{ion}_weathering" in s.stated or f"{ion}_content" in s.stated for ion in BASE_CATIONS
    )


@rule("weathering", _ions_stated, "(ca_weathering + mg_weathering + k_weathering) / bc_fraction")
def _weathering_of_ions(s: Sites) -> Column:
    return sum_of_ions("weathering", s) / s.read("bc_fraction")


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
    return weathering.weathering_rate(
        s.read("weathering_class"),
        s.read("depth"),
        s.read("temperature"),
        s.method.vienna_weathering,
    )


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
