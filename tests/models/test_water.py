import numpy as np
import pandas as pd
from pytest import approx

from models.evaporation import actual_evaporation, daily_demand
from models.water import MONTH_DAYS, annual_runoff, permafrost
from tests.support import DATA, needs_data

WINTER = np.cos(np.arange(12) / 12 * 2 * np.pi)


def runoff(temperature=10, precipitation=800, capacity=100, latitude=50):
    monthly = (np.broadcast_to(x, (1, 12)) for x in (temperature, precipitation, 0.4))
    return annual_runoff(*monthly, *(np.array([x], float) for x in (latitude, capacity, 0)))[0]


def test_the_published_splash_day():
    demand = daily_demand(172, 37.7, 23, 1, 142, 366)
    assert demand.above(0) == approx(8.070889, rel=0.01)
    assert actual_evaporation(demand, demand.above(0), 75 / 150) == approx(5.748034, rel=0.01)


@needs_data
def test_one_hundred_splash_days():
    given, expected = (
        pd.read_csv(DATA / f"reference/splash_{x}.csv") for x in ("inputs", "outputs")
    )
    columns = ("julian_day", "lat", "tc", "sf", "elv", "days_in_year")
    demand = daily_demand(*(given[name].to_numpy() for name in columns))
    actual = actual_evaporation(demand, demand.above(0), given["wn"].to_numpy() / 150)
    assert demand.above(0) == approx(expected["pet_d"].to_numpy(), rel=0.01, abs=0.005)
    assert actual == approx(expected["aet_d"].to_numpy(), rel=0.01, abs=0.005)


def test_a_soil_that_stays_wet_loses_the_potential_evaporation():
    potential = daily_demand(np.arange(1, 366), 50, 10, 0.4, 0).above(0).sum()
    assert runoff(precipitation=5000) == approx(5000 - potential, abs=0.01)


def test_precipitation_is_evaporation_plus_runoff_in_a_plain_daily_loop():
    rain = 700 * (1 + 0.8 * WINTER)
    store = 0.0
    for _ in range(6):
        evaporated = 0.0
        for day, fall in enumerate(np.repeat(rain, MONTH_DAYS) / 365, 1):
            demand = daily_demand(day, 50, 10, 0.4, 0)
            loss = actual_evaporation(demand, demand.above(0), store / 100)
            store, evaporated = min(store + fall - loss, 100), evaporated + loss
    assert runoff(precipitation=rain) + evaporated == approx(rain @ MONTH_DAYS / 365, abs=0.01)


def test_deserts_have_no_runoff_and_shallow_soils_have_more():
    assert runoff(25, 50, latitude=25) == 0
    assert runoff(capacity=20) > runoff(capacity=200) > 0


def test_snow_waits_for_the_thaw_and_none_is_lost():
    in_winter = np.where(WINTER > 0.8, 2000, 0)
    total = in_winter @ MONTH_DAYS / 365
    for temperature in (2 - 14 * WINTER, -8 - 9 * WINTER):  # the second would build a glacier
        assert total - 500 < runoff(temperature, in_winter) < total
    # Rain in winter finds the bucket full; the same water as spring melt partly evaporates.
    assert runoff(2 - 14 * WINTER, in_winter) < runoff(np.maximum(2 - 14 * WINTER, 0.1), in_winter)


def test_a_site_does_not_depend_on_its_company():
    rain = np.array([[90.0] * 12, [800] * 12])
    both = annual_runoff(
        np.full((2, 12), 10),
        rain,
        np.full((2, 12), 0.4),
        *np.array([[50, 50], [300, 100], [0, 0.0]]),
    )
    assert both[1] == approx(runoff(), rel=1e-12)


def test_permafrost_is_eight_months_of_frost():
    assert list(permafrost(np.array([[-1] * 8 + [5] * 4, [-9] * 7 + [0] * 5]))) == [True, False]
