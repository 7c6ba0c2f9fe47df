"""uncertainty: a seeded Monte Carlo over the lookups' standard deviations and the inputs' spreads.

Each uncertain number is drawn once a trial, for the whole map. Its draws depend only on the seed
and on its name, so batches, tiles and other uncertain numbers do not change them.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from lookups.library import Lookups
from lookups.problems import InputError
from lookups.quantities import QUANTITIES, Quantity
from lookups.tables import Key, Lookup
from models.arrays import Array
from models.statistics import group_mean, group_percentiles
from receptors import statistics
from receptors.commands.run import HEADLINE, Solved
from receptors.geopackage import layers
from receptors.geopackage.writer import GeoPackage, Shapes
from receptors.inputs.site_input import UnitValues
from receptors.ledger import Ledger
from receptors.loads import exceedances
from receptors.project.schema import DEPOSITION, Spread, slug
from receptors.study import Study

INTERVAL = {"low": 0.05, "mid": 0.5, "high": 0.95}
WATER_BALANCE = {
    "temperature",
    "precipitation",
    "cloudiness",
    "sunshine",
    "latitude",
    "elevation",
    "depth",
    "available_water",
    "clay",
    "sand",
}


def _lognormal(normal: Array, cv: float) -> Array:
    """Factors with a mean of one and this coefficient of variation."""
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)


def _generator(seed: int, label: str) -> np.random.Generator:
    return np.random.default_rng([seed, *hashlib.sha256(label.encode()).digest()])


@dataclass
class _Cell:
    """A lookup cell with a standard deviation, and its value in each trial."""

    table: str
    key: Key
    column: str
    values: Array


def _draw_cells(lookups: Lookups, seed: int, trials: int) -> dict[str, _Cell]:
    """Lognormal with the stated mean and deviation, which keeps a positive quantity positive."""
    drawn = {}
    for name, lookup in lookups.items():
        for key, row in lookup.rows.items():
            for column in lookup.schema.values:
                if (sd := row.values.get(f"{column}_sd")) and (
                    mean := row.values.get(column)
                ) is not None:
                    label, entry = f"{name}[{', '.join(key)}].{column}", QUANTITIES[column]
                    normal = _generator(seed, label).standard_normal(trials)
                    positive = entry.lowest >= 0 and mean > 0
                    values = (
                        mean * _lognormal(normal, sd / mean) if positive else mean + sd * normal
                    )
                    drawn[label] = _Cell(
                        name, key, column, np.clip(values, entry.lowest, entry.highest)
                    )
    return drawn


def _draw_input(name: str, spread: Spread, seed: int, trials: int) -> Array:
    """A factor for each trial if the spread has a cv, and otherwise a shift."""
    generator = _generator(seed, name)
    if spread.distribution == "lognormal":
        return _lognormal(generator.standard_normal(trials), spread.cv or 0)
    uniform = spread.distribution == "uniform"
    unit = (
        generator.uniform(-np.sqrt(3), np.sqrt(3), trials)
        if uniform
        else generator.standard_normal(trials)
    )
    return (spread.sd or 0) * unit if spread.cv is None else 1 + spread.cv * unit


def _shifted(entry: Quantity, spread: Spread, draw: float, values: Array) -> Array:
    highest = entry.highest if values.ndim == 1 or not entry.unit.endswith("/yr") else np.inf
    return np.clip(values + draw if spread.cv is None else values * draw, entry.lowest, highest)


class MonteCarlo:
    """Extends a run. Only one trial's receptors are in memory at a time."""

    def __init__(self, study: Study) -> None:
        self.study, self.plan = study, study.project.uncertainty
        seed, trials = self.plan.seed, self.plan.trials
        self.cells = _draw_cells(study.lookups, seed, trials)
        self.inputs = {
            name: _draw_input(name, s, seed, trials) for name, s in self.plan.inputs.items()
        }
        usable = {*study.columns, *(DEPOSITION if study.scenarios else ())}
        if unused := sorted(set(self.inputs) - usable):
            raise InputError(
                *(
                    f"uncertainty.inputs.{name}: this run does not use {name}. Remove it."
                    for name in unused
                )
            )
        uncertain = {*self.inputs, *(cell.column for cell in self.cells.values())}
        self.same_runoff = not uncertain & WATER_BALANCE and "runoff" not in self.inputs
        self.totals: dict[str, Array] = {}  # for each trial: sums of area x value, and of area

    def _lookups(self, trial: int) -> Lookups:
        lookups = dict(self.study.lookups)
        for name in {cell.table for cell in self.cells.values()}:
            lookups[name] = Lookup(name, dict(lookups[name].rows))
        for cell in self.cells.values():
            row = (rows := lookups[cell.table].rows)[cell.key]
            rows[cell.key] = replace(
                row, values={**row.values, cell.column: float(cell.values[trial])}
            )
        return lookups

    def _adjustments(self, trial: int) -> dict[str, Callable[[Array], Array]]:
        names = {name: source.name for name, source in self.study.inputs.items()}  # monthly ones
        return {
            names.get(name, name): partial(
                _shifted, QUANTITIES[name], self.plan.inputs[name], draws[trial]
            )
            for name, draws in self.inputs.items()
        }

    def _count(self, name: str, trial: int, values: Array, area: Array) -> None:
        totals = self.totals.setdefault(name, np.zeros((2, self.plan.trials)))
        totals[:, trial] += np.nansum(values * area), area[~np.isnan(values)].sum()

    def add(
        self, out: GeoPackage, solved: Solved, deposition: dict[str, dict[str, UnitValues]]
    ) -> dict[str, Array]:
        batch, trials = solved.batch, self.plan.trials
        units, unit, area = batch.receptors.units, batch.receptors.unit, batch.receptors.area
        cell, frame, outlines = layers.cell_frame(self.study.grid, units)
        known = {"runoff": solved.outcome.sites.peek("runoff")} if self.same_runoff else {}
        shares = np.empty((len(HEADLINE), trials, 2, len(frame)), np.float32)
        chances: dict[str, Array] = {}
        for trial in range(trials):
            adjust = self._adjustments(trial)
            loads = batch.solve(self._lookups(trial), self.study.method, adjust, **known).results
            loads = {
                name: np.where(solved.outcome.ok, loads[name], np.nan)
                for name in (*HEADLINE, "cl_min_n", "cl_max_n")
            }
            for k, name in enumerate(HEADLINE):
                shares[k, trial] = group_percentiles(
                    loads[name], area, cell[unit], len(frame), (0.05, 0.5)
                )
                self._count(name, trial, loads[name], area)
            for scenario, fall in deposition.items():
                found = exceedances(
                    loads, *(adjust.get(n, np.asarray)(fall[n].values) for n in DEPOSITION)
                )
                for kind, column in statistics.KINDS.items():
                    key = f"{kind}_{slug(scenario)}"
                    chances[f"p_{key}"] = chances.get(f"p_{key}", 0) + statistics.exceeded(
                        found[column]
                    )
                    self._count(f"aae_{key}", trial, found[column], area)
        by_cell = {
            name: group_mean(total / trials, area, cell[unit], len(frame))
            for name, total in chances.items()
        }
        for name, values in zip(
            HEADLINE,
            np.quantile(shares, list(INTERVAL.values()), axis=1).swapaxes(0, 1),
            strict=True,
        ):
            for k, share in enumerate(("p5", "p50")):
                by_cell |= {
                    f"{name}_{share}_{end}": v[k].astype(float)
                    for end, v in zip(INTERVAL, values, strict=True)
                }
        frame = frame.assign(area_km2=np.bincount(cell[unit], area * solved.outcome.ok), **by_cell)
        out.themes["uncertainty"] = layers.themes(list(frame))
        out.append("uncertainty", frame, Shapes.of(outlines))
        return {
            name: group_mean(total / trials, area, unit, len(units))
            for name, total in chances.items()
        }

    def _ranking(self, draws: pd.DataFrame) -> pd.DataFrame:
        """Regress each result's mean over the map on the standardised draws."""
        x = ((draws - draws.mean()) / draws.std(ddof=0)).to_numpy()
        frames = []
        for name, (total, area) in self.totals.items():
            y = total / np.where(area > 0, area, np.nan)
            if not np.std(y) > 1e-9:
                continue
            y = y - y.mean()
            enough = len(x) > 2 * x.shape[1]  # else one input at a time, which is noisier
            effect = np.linalg.lstsq(x, y)[0] if enough else x.T @ y / len(x)
            share = 100 * effect**2 / np.sum(effect**2)
            frame = pd.DataFrame(
                {
                    "quantity": name,
                    "input": draws.columns,
                    "variance_percent": share,
                    "effect": effect,
                }
            )
            frames.append(frame.sort_values("variance_percent", ascending=False))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def finish(self, out: GeoPackage, ledger: Ledger) -> dict[str, str]:
        used = {
            label: cell.values
            for label, cell in self.cells.items()
            if ledger.rows[cell.table][cell.key]
        }
        draws = pd.DataFrame({name: v for name, v in (used | self.inputs).items() if np.ptp(v) > 0})
        self.ranking = self._ranking(draws) if draws.shape[1] else pd.DataFrame()
        if self.ranking.empty:
            self.study.problems.warn(
                "Nothing that the loads rest on is uncertain. State spreads under "
                "[uncertainty.inputs], or add columns such as fde_sd to the lookups."
            )
        else:
            out.append("uncertainty_ranking", self.ranking)
        return {"uncertainty": self.plan.model_dump_json(exclude_none=True)}
