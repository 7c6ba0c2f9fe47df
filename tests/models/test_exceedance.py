import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from models.statistics import group_percentiles, percentiles
from receptors import acidity_exceedance, nutrient_exceedance
from tests.support import DATA, needs_data


@needs_data
def test_nivas_cases():
    cases = pd.read_csv(DATA / "reference/exceedance_cases.csv").to_numpy().T
    assert np.array(acidity_exceedance(*cases[:5])) == approx(cases[5:], abs=1e-9)


@pytest.mark.parametrize(
    ("n_dep", "s_dep", "expected"),
    [
        (300, 200, (0, 0, 0)),
        (700, 0, (200, 0, 1)),
        (700, 100, (200, 100, 2)),
        (400, 300, (100, 100, 3)),
        (200, 600, (100, 200, 4)),
        (50, 600, (0, 200, 5)),
        (np.nan, 600, (np.nan,) * 3),
    ],
)
def test_each_region_of_a_function_from_100_400_to_500_0(n_dep, s_dep, expected):
    assert acidity_exceedance(100, 500, 400, n_dep, s_dep) == approx(expected, nan_ok=True)


def test_nutrient_nitrogen():
    assert list(nutrient_exceedance(500, np.array([300, 800]))) == [0, 300]


def test_a_percentile_is_reached_when_the_area_is_exactly_there():
    assert list(percentiles(np.arange(20.0), np.full(20, 0.1), (0.05, 0.5, 1))) == [0, 9, 19]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 20), st.integers(0, 2)), min_size=1))
def test_percentiles_against_a_list_with_one_entry_a_hectare(rows):
    values, area, group = np.array(rows).T
    found = group_percentiles(values * 1.0, area * 0.01, group, 3, (0.05, 0.5))
    for number in range(3):
        hectares = sorted(np.repeat(values, area * (group == number)))
        expected = [hectares[-(-len(hectares) // n) - 1] if hectares else np.nan for n in (20, 2)]
        assert found[:, number] == approx(expected, nan_ok=True)
