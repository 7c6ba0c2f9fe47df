"""The sums that the report shows. Their size does not grow with the number of receptors."""

import numpy as np
import pandas as pd

from models.smb import MAIN_LOADS
from models.statistics import percentiles
from receptors.geopackage.reader import Result
from receptors.statistics import NO_REGION, SHARES

MODELLED = "FROM receptors r JOIN units u USING (unit_id) WHERE status = 'ok'"


def _summed(parts: list[pd.Series]) -> pd.Series:
    whole = pd.concat(parts)
    return whole.groupby(level=list(range(whole.index.nlevels))).sum()


class Distributions:
    """Modelled area by ecosystem and load, rounded to 1 eq/ha/yr; and by soil and ecosystem."""

    def __init__(self, result: Result) -> None:
        calcareous = "calcareous" if "calcareous" in result.columns("receptors") else "0"
        loads = ", ".join(f"round(r.{name}) AS {name}" for name in MAIN_LOADS)
        sql = (
            "SELECT ecosystem, coalesce(soil_type, 'not given') AS soil_type, r.area_km2, "
            f"coalesce({calcareous}, 0) AS calcareous, {loads} {MODELLED}"
        )
        keys = {name: ["ecosystem", "calcareous", name] for name in MAIN_LOADS} | {
            "pairs": ["soil_type", "ecosystem"]
        }
        self.areas: dict[str, pd.Series] = {}
        for chunk in result.chunks(sql):
            for name, by in keys.items():
                part = chunk.groupby(by)["area_km2"].sum()
                self.areas[name] = _summed([self.areas[name], part]) if name in self.areas else part
        self.pairs = self.areas.pop("pairs").sort_values(ascending=False)

    @property
    def ecosystems(self) -> pd.Series:
        return self.pairs.groupby("ecosystem").sum().sort_values(ascending=False)

    def of(self, load: str, **where: object) -> pd.Series:
        """Area by value of a load, among the receptors with this `ecosystem` or `calcareous`."""
        frame = self.areas[load].reset_index()
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return frame.groupby(load)["area_km2"].sum()

    def percentiles(self, load: str, **where: object) -> np.ndarray:
        """The 5th percentile and the median."""
        areas = self.of(load, **where)
        return percentiles(areas.index.to_numpy(float), areas.to_numpy(), SHARES)


def exceedance_sums(result: Result) -> pd.DataFrame:
    """By scenario, region and ecosystem: sums of area, and of area times each value."""
    if "exceedances" not in result.layers:
        return pd.DataFrame()
    sums = {"area": "1"}
    for name, column in (("acid", "ex_acid"), ("nut", "ex_nut"), ("s", "s_dep"), ("n", "n_dep")):
        sums |= {
            f"known_{name}": f"{column} IS NOT NULL",
            f"sum_{name}": column,
            f"over_{name}": f"{column} > 0",
        }
    totals = ", ".join(f"total(r.area_km2 * ({value})) AS {name}" for name, value in sums.items())
    return result.query(
        f"SELECT scenario, coalesce(region, '{NO_REGION}') AS region, ecosystem, "
        f"{totals} FROM exceedances "
        "JOIN receptors r USING (receptor_id) JOIN units u USING (unit_id) WHERE status = 'ok' "
        "GROUP BY 1, 2, 3"
    )


def exceedance_by(sums: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Mean deposition, average accumulated exceedance and area at risk, for each group."""
    total = sums.groupby(list(keys)).sum(numeric_only=True)
    columns = {"area": total["area"]} | {
        f"{x}_dep": total[f"sum_{x}"] / total[f"known_{x}"] for x in "sn"
    }
    for kind in ("acid", "nut"):
        columns[f"risk_{kind}"] = 100 * total[f"over_{kind}"] / total[f"known_{kind}"]
        columns[f"aae_{kind}"] = total[f"sum_{kind}"] / total[f"known_{kind}"]
    return pd.DataFrame(columns)
