"""A million receptors through the default method, against its formula in bare NumPy."""

import timeit
from typing import Any

import numpy as np

import receptors

SIZE = 1_000_000
RANGES = {
    "runoff": (50, 2000),
    "temperature": (-2, 16),
    "weathering": (50, 2000),
    "bc_fraction": (0.7, 0.85),
    "bc_dep": (100, 900),
    "bc_uptake": (1, 800),
    "n_uptake": (0, 600),
    "fde": (0, 0.8),
    "n_acceptable": (0.2, 4),
    "kgibb": (10, 3000),
}
Arrays = dict[str, np.ndarray]


def bare(x: Arrays) -> Arrays:
    """The four loads, with no checks, flags, special cases or equivalent criteria."""
    q = 10 * x["runoff"]
    supply = x["bc_dep"] + x["bc_fraction"] * x["weathering"]
    bc_u = np.minimum(x["bc_uptake"], np.maximum(0, supply - 0.01 * q))
    al = 1.5 * (supply - bc_u) / q
    kgibb = x["kgibb"] * np.exp(-95490 / 8.314 * (1 / 283 - 1 / (273 + x["temperature"])))
    h, k = (al / kgibb) ** (1 / 3), 10**-1.5
    anc_le = q * (0.02 * 0.01 / h + 0.023 * 0.87 * k / (k + h) - h - al)
    max_s = np.maximum(x["bc_dep"] + x["weathering"] - bc_u - anc_le, 0)
    min_n = 1000 / 14 + x["n_uptake"] * bc_u / x["bc_uptake"]
    return {
        "cl_max_s": max_s,
        "cl_min_n": min_n,
        "cl_max_n": min_n + max_s / (1 - x["fde"]),
        "cl_nut_n": min_n + q * x["n_acceptable"] / 14 / (1 - x["fde"]),
    }


def main() -> None:
    random = np.random.default_rng(0)
    inputs: dict[str, Any] = {
        name: random.uniform(*limits, SIZE) for name, limits in RANGES.items()
    }
    ours = receptors.critical_loads("reinds2008", **inputs)
    for name, expected in bare(inputs).items():
        np.testing.assert_allclose(ours[name], expected, atol=1e-6)
    jobs = {
        "Bare NumPy formula": lambda: bare(inputs),
        "`critical_loads`": lambda: receptors.critical_loads(**inputs),
        "with `details=True`": lambda: receptors.critical_loads(details=True, **inputs),
    }
    rounds = [[timeit.timeit(job, number=1) for job in jobs.values()] for _ in range(15)]
    times = np.median(rounds, axis=0)
    print("| A million receptors | Median, ms | Time over the formula's |\n| --- | --- | --- |")
    for name, seconds in zip(jobs, times, strict=True):
        print(f"| {name} | {1000 * seconds:.0f} | {seconds / times[0]:.1f} |")


if __name__ == "__main__":
    main()
