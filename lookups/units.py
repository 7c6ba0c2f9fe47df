"""Conversion from the units that people and files state to those of the catalogue."""

import re
import unicodedata
from typing import NamedTuple

from lookups.problems import listing
from lookups.quantities import Quantity

GRAMS_PER_EQ = {
    "n": 14.0,
    "s": 32.06 / 2,
    "ca": 40.08 / 2,
    "mg": 24.31 / 2,
    "k": 39.10,
    "na": 22.99,
    "cl": 35.45,
}
PER_YEAR = {"yr": 1.0, "month": 12.0, "day": 365.0, "s": 365.0 * 86_400}
RATES: dict[str, dict[str, float]] = {
    "eq/ha/yr": {"eq/ha": 1, "keq/ha": 1e3, "meq/m2": 10, "eq/m2": 1e4, "molc/ha": 1},
    "mm/yr": {"mm": 1, "cm": 10, "m": 1e3, "kg/m2": 1, "l/m2": 1, "m3/ha": 0.1},
    "m3/ha/yr": {"m3/ha": 1},
}
GRAMS_PER_HA = {"kg/ha": 1e3, "g/ha": 1.0, "mg/m2": 10.0, "g/m2": 1e4, "kg/m2": 1e7}
FACTORS: dict[str, dict[str, float]] = {
    "%": {"percent": 1, "fraction": 100, "1": 100, "0-1": 100, "okta": 12.5, "oktas": 12.5},
    "fraction": {"1": 1, "0-1": 1, "%": 0.01, "percent": 0.01},
    "m": {"metre": 1, "meter": 1, "metres": 1, "meters": 1, "cm": 0.01, "mm": 0.001, "km": 1e3},
    "km": {"m": 0.001},
    "degrees": {"°": 1, "deg": 1, "degrees_north": 1, "degrees_east": 1},
    "mg N/L": {"mg/l": 1, "g/m3": 1, "gn/m3": 1, "eq/m3": 14, "meq/m3": 0.014, "ueq/l": 0.014},
    "mol C/m3": {"mol/m3": 1, "mmol/l": 1, "mg/l": 1 / 12.011, "mgc/l": 1 / 12.011},
    "atm": {"ppm": 1e-6},
    "µeq/L": {"meq/m3": 1, "meq/l": 1e3, "eq/m3": 1e3},
    "g/kg": {"mg/g": 1, "mg/kg": 0.001, "%": 10},
    "m3/m3": {"fraction": 1, "%": 0.01, "mm/m": 0.001},
    "kg/m3": {"g/cm3": 1e3, "t/m3": 1e3},
}
SYNONYMS = {"a": "yr", "y": "yr", "year": "yr", "an": "yr", "d": "day", "mon": "month"}


class Conversion(NamedTuple):
    """A value in the catalogue's unit is `factor * value + offset`.

    `period` is the time that a rate was stated over, or "" for an amount with no time.
    """

    factor: float = 1.0
    offset: float = 0.0
    period: str = "yr"


def _plain(unit: str) -> str:
    """One spelling for 'kg N ha-1 a-1', 'kgN/ha/yr', 'kg N/(ha.yr)' and their like."""
    text = unicodedata.normalize("NFKC", unit).lower().replace("μ", "u").replace("−", "-")
    text = re.sub(r"\^|\*\*", "", text).replace(" per ", "/")
    text = re.sub(r"/\s*\((.*)\)", lambda m: "/" + re.sub(r"[\s.*·]+", "/", m[1].strip()), text)
    text = re.sub(r"[\s.*·∙]+([a-z]+)-(\d)", lambda m: f"/{m[1]}{m[2].strip('1')}", text)
    first, *rest = re.sub(r"\s", "", text).split("/")
    return "/".join([first, *(SYNONYMS.get(part, part) for part in rest)])


def _rate(quantity: Quantity, unit: str) -> Conversion | None:
    amounts = dict(RATES[quantity.unit])
    if element := quantity.element:
        for mass, grams in GRAMS_PER_HA.items():
            equivalents = grams / GRAMS_PER_EQ[element]
            amounts[mass] = amounts[mass.replace("/", f"{element}/")] = equivalents
    amount, _, period = unit.rpartition("/")
    if period not in PER_YEAR:
        amount, period = unit, ""
    if amount not in amounts:
        return None
    return Conversion(amounts[amount] * PER_YEAR.get(period, 1.0), period=period)


def conversion(quantity: Quantity, unit: str) -> Conversion:
    """How to bring values in `unit` to the quantity's own; ValueError if there is no way."""
    plain = _plain(unit)
    if plain == _plain(quantity.unit) or (
        plain in ("-", "1") and quantity.unit in ("", "fraction")
    ):
        return Conversion()
    if quantity.unit == "°C":
        scale = re.sub(r"°|deg(rees?)?_?", "", plain)
        if scale in ("c", "celsius", "k", "kelvin"):
            return Conversion(offset=-273.15 if scale.startswith("k") else 0.0)
    if quantity.unit in RATES and (found := _rate(quantity, plain)):
        return found
    if factor := FACTORS.get(quantity.unit, {}).get(plain):
        return Conversion(factor)
    others = [f"{amount}/yr" for amount in RATES.get(quantity.unit, ())]
    others += ["kg/ha/yr", "mg/m2/yr"] if quantity.element else FACTORS.get(quantity.unit, [])
    remedy = listing(dict.fromkeys([quantity.unit or "no unit", *others]))
    raise ValueError(f"the unit '{unit}' is not known for {quantity.name}. Use one of: {remedy}.")
