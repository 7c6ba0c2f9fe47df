"""Annual climate, permafrost and runoff."""

from functools import partial

import numpy as np

from models import water
from models.arrays import Array
from receptors.assembly.rules.registry import PERCENT, having, rule
from receptors.assembly.sites import Column, Sites

MM_PER_M = 1000.0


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
    columns: tuple[Column, ...] = (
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
