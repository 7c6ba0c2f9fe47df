"""Runoff from a monthly climate: a snow store and a soil bucket, run day by day to a steady year.

There is no condensation, so precipitation equals evaporation plus runoff.
"""

import numpy as np

from models.arrays import Array
from models.evaporation import Demand, actual_evaporation, daily_demand

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAYS = np.arange(1, 366)
MELT_RATE = 3.0  # mm per day and degree above freezing; assumed
PERMAFROST_MONTHS = 8  # Reinds et al. section 2.4
STEADY_MM = 1e-3
MOST_YEARS = 100
SITES_AT_ONCE = 4096  # keeps a year of daily values within some 100 MB


def permafrost(monthly_temperature: Array) -> Array:
    """Whether eight or more of the twelve months, along the last axis, are below 0 °C."""
    return np.sum(monthly_temperature < 0, axis=-1) >= PERMAFROST_MONTHS


def annual_precipitation(monthly: Array) -> Array:
    """The year's total [mm] of twelve monthly rates [mm/yr]."""
    return np.sum(monthly * MONTH_DAYS, axis=-1) / len(DAYS)


def annual_runoff(
    temperature: Array,
    precipitation: Array,
    sunshine: Array,
    latitude: Array,
    capacity: Array,
    elevation: Array,
) -> Array:
    """Water that leaves the root zone in a steady year [mm/yr].

    `temperature` [°C], `precipitation` [a rate, mm/yr] and `sunshine` [fraction] have a row of
    twelve months for each site. `capacity` is the plant-available water of a full soil [mm].
    """
    runoff = np.empty(len(capacity))
    for start in range(0, len(capacity), SITES_AT_ONCE):
        part = slice(start, start + SITES_AT_ONCE)
        warmth, sun = _daily(temperature[part]), _daily(sunshine[part])
        demand = daily_demand(DAYS[:, None], latitude[part], warmth, sun, elevation[part])
        fall = np.repeat(precipitation[part].T, MONTH_DAYS, axis=0) / len(DAYS)
        runoff[part] = _steady_drainage(_water_reaching_soil(warmth, fall), demand, capacity[part])
    return runoff


def _daily(monthly: Array) -> Array:
    """Days by sites, linear between the middles of the months."""
    middles = np.cumsum(MONTH_DAYS) - MONTH_DAYS / 2 + 0.5
    month = np.interp(DAYS, np.r_[middles[-1] - 365, middles, middles[0] + 365], np.arange(-1, 13))
    before = np.floor(month).astype(int)
    weight = (month - before)[:, None]
    return monthly.T[before % 12] * (1 - weight) + monthly.T[(before + 1) % 12] * weight


def _water_reaching_soil(temperature: Array, fall: Array) -> Array:
    """Rain plus snowmelt on each day [mm].

    The first year builds the snow that the second starts with. Where the summer cannot melt a
    year's snow the melt is scaled up until it does, so that no water is lost to a glacier.
    """
    snowfall = np.where(temperature < 0, fall, 0)
    melting = MELT_RATE * np.maximum(temperature, 0) + 1e-9
    melting *= np.maximum(snowfall.sum(axis=0) / melting.sum(axis=0), 1)
    snow, melt = np.zeros(fall.shape[1]), np.empty_like(fall)
    for day in np.tile(DAYS - 1, 2):
        snow += snowfall[day]
        melt[day] = np.minimum(snow, melting[day])
        snow -= melt[day]
    return fall - snowfall + melt


def _steady_drainage(water: Array, demand: Demand, capacity: Array) -> Array:
    """Yearly overflow of the bucket. Each site stops on its own, whatever its company."""
    potential = demand.above(0)
    store, runoff = capacity.astype(float), np.zeros(len(capacity))
    sites = np.arange(len(capacity))
    for _ in range(MOST_YEARS):
        level, full, drained = store[sites], capacity[sites], np.zeros(len(sites))
        for day in DAYS - 1:
            today = Demand(demand.mean[day, sites], demand.amplitude[day, sites])
            loss = actual_evaporation(today, potential[day, sites], level / full)
            level = np.maximum(level + water[day, sites] - loss, 0)
            drained += np.maximum(level - full, 0)
            level = np.minimum(level, full)
        unsteady = np.abs(level - store[sites]) > STEADY_MM
        store[sites], runoff[sites] = level, drained
        sites = sites[unsteady]
        if not len(sites):
            break
    return runoff
