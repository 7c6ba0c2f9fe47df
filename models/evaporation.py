"""One day's evaporation, driven by radiation, in the form of the SPLASH model.

Demand is 1.26 times the equilibrium evaporation of the net radiation, which follows the sun
through the day. Supply is constant over the day. Evaporation is the integral of the smaller one.
"""

from typing import NamedTuple

import numpy as np

from models.arrays import Array, Values

SOLAR_CONSTANT = 1360.8  # W/m2
ABSORBED = 0.83  # one less the short-wave albedo
ECCENTRICITY = 0.0167
OBLIQUITY = np.radians(23.44)
PERIHELION = np.radians(283.0)
EQUINOX_DAY = 80
PRIESTLEY_TAYLOR = 1.26
FULL_SUPPLY = 1.05  # mm/h from a full soil
SECONDS_PER_HOUR = 3600.0
HOURS_PER_RADIAN = 24 / np.pi  # of hour angle, counting both halves of the day


class Demand(NamedTuple):
    """The demand [mm/h] at hour angle w is `mean + amplitude * cos(w)`, where that is positive."""

    mean: Array
    amplitude: Array

    def above(self, rate: Values) -> Array:
        """The day's integral [mm] of the demand in excess of `rate` [mm/h]."""
        mean = self.mean - rate
        crossing = np.arccos(np.clip(-mean / np.maximum(self.amplitude, 1e-12), -1, 1))
        return HOURS_PER_RADIAN * (mean * crossing + self.amplitude * np.sin(crossing))


def orbit(day: Values, days_in_year: Values = 365) -> tuple[Array, Array]:
    """The sun's declination [rad] and inverse squared distance, by Kepler's equation."""
    e = ECCENTRICITY
    stretch = np.sqrt((1 + e) / (1 - e))
    at_equinox = 2 * np.arctan(np.tan(-PERIHELION / 2) / stretch)
    mean = at_equinox - e * np.sin(at_equinox) + 2 * np.pi * (day - EQUINOX_DAY) / days_in_year
    eccentric = mean
    for _ in range(5):  # each pass gains a factor e
        eccentric = mean + e * np.sin(eccentric)
    anomaly = 2 * np.arctan(stretch * np.tan(eccentric / 2))
    declination = np.arcsin(np.sin(anomaly + PERIHELION) * np.sin(OBLIQUITY))
    return declination, ((1 + e * np.cos(anomaly)) / (1 - e**2)) ** 2


def water_per_energy(temperature: Values, elevation: Values) -> Array:
    """Equilibrium evaporation per unit of net radiation [mm per J/m2], s / (s + gamma) / L.

    The slope s is that of Tetens' curve, and the pressure that of the standard atmosphere.
    """
    slope = 2.503e6 * np.exp(17.27 * temperature / (temperature + 237.3))
    slope = slope / (temperature + 237.3) ** 2  # Pa/K
    latent_heat = 2.501e6 - 2361 * temperature  # J/kg
    pressure = 101_325 * (1 - 0.0065 * elevation / 288.15) ** 5.256  # Pa
    psychrometric = 1005 * pressure / (0.622 * latent_heat)  # Pa/K
    return slope / (slope + psychrometric) / latent_heat


def daily_demand(
    day: Values,
    latitude: Values,
    temperature: Values,
    sunshine: Values,
    elevation: Values,
    days_in_year: Values = 365,
) -> Demand:
    """The course of the demand on a day of the year, with `sunshine` as a fraction."""
    declination, distance = orbit(day, days_in_year)
    transmissivity = (0.25 + 0.5 * sunshine) * (1 + 2.67e-5 * elevation)
    short_wave = ABSORBED * transmissivity * SOLAR_CONSTANT * distance
    long_wave = (0.2 + 0.8 * sunshine) * (107 - temperature)
    scale = PRIESTLEY_TAYLOR * SECONDS_PER_HOUR * water_per_energy(temperature, elevation)
    north = np.radians(latitude)
    return Demand(
        scale * (short_wave * np.sin(declination) * np.sin(north) - long_wave),
        scale * short_wave * np.cos(declination) * np.cos(north),
    )


def actual_evaporation(demand: Demand, potential: Array, wetness: Values) -> Array:
    """Evaporation [mm/day] from a soil at `wetness`, the filled share of its capacity.

    `potential` is `demand.above(0)`.
    """
    return potential - demand.above(FULL_SUPPLY * wetness)
