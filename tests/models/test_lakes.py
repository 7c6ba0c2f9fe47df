import math

import pandas as pd
import pytest
from pytest import approx

import receptors
from tests.support import DATA, needs_data


@needs_data
@pytest.mark.parametrize("organic", [False, True])
def test_norways_lakes(organic):
    niva = pd.read_csv(DATA / "reference/lakes_norway.csv", sep=";", decimal=",").dropna(
        subset="CLA"
    )
    lakes = pd.DataFrame({"runoff": niva["Q2"], "bc0": niva["BC0"]})
    lakes = lakes.assign(n_immobilisation=10 * niva["NIMM"], n_uptake=10 * niva["NUPT"])
    found = receptors.calc(lakes.assign(toc=niva["TOC"].fillna(1)) if organic else lakes, "fab")
    names = ("CLAOAAVAROAA", "CLMAXSOAA", "CLMAXNOAA") if organic else ("CLA", "CLMAXS", "CLMAXN")
    positive = niva[names[0]] > 0
    assert len(found) == 2303 and positive.sum() > 2290
    for ours, theirs in zip(
        ("cl_acidity", "cl_max_s", "cl_max_n", "cl_min_n"), (*names, "CLMINN"), strict=True
    ):
        assert found[ours][positive].to_numpy() == approx(
            10 * niva[theirs][positive].to_numpy(), rel=1e-9
        )
    assert (found["cl_acidity"][~positive] == 0).all()


def one(method, **columns):
    return receptors.calc(pd.DataFrame([columns]), method).iloc[0]


def test_sswc_and_its_exceedance():
    lake = one("sswc", runoff=1000, bc0=100, s_dep=750, lake_no3=10)  # limit 0.25 x 100 / 1.25 = 20
    assert (lake["cl_acidity"], lake["ex_acid"]) == approx((800, 750 + 100 - 800))
    assert one("sswc", runoff=1000, bc0=100, anc_limit=0)["cl_acidity"] == approx(1000)


def test_the_f_factor_stays_at_one_above_its_threshold():
    chemistry = {"lake_bc": 200, "lake_so4": 87, "lake_no3": 10}  # 87 - (3 + 34) + 10 = 60
    found = [one("sswc", runoff=q, **chemistry)["bc0_derived"] for q in (1000, 3000)]
    assert found == approx([200 - 60 * math.sin(math.pi / 4), 140])


def test_fab_by_hand():
    lake = one("fab", runoff=250, bc0=170, n_uptake=100, s_dep=2000, n_dep=0)  # limit 10, CLA 400
    escapes = 1 - 0.1 * 0.95  # the lake keeps 5 / (5 + 5) of N, and 0.5 / 5.5 of S
    cl_min_n = 0.9 * (0.95 * 100 + 0.95 * 35.7) / escapes
    assert list(lake[["cl_max_s", "cl_min_n", "cl_max_n", "ex_acid"]]) == approx(
        [440, cl_min_n, cl_min_n + 400 / (0.5 * escapes), 1560]
    )


def test_the_diatom_model():
    assert list(one("diatom", ca0=47, s_dep=800)[["cl_acidity", "ex_acid"]]) == approx([500, 300])
