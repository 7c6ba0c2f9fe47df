"""run and build: from a project to a GeoPackage, one batch of whole cells at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from lookups.library import PREFIX
from lookups.problems import InputError, Problem, km2, listing
from lookups.schema import LEGENDS, SCHEMAS
from models.arrays import Array
from models.statistics import percentiles
from receptors import statistics
from receptors.files import check_output, replacing
from receptors.geopackage import layers, provenance
from receptors.geopackage.reader import refuse_to_lose_edits
from receptors.geopackage.writer import GeoPackage, Shapes
from receptors.inputs.site_input import UnitValues
from receptors.ledger import Ledger
from receptors.loads import OK, Outcome
from receptors.overlay.build import Overlay, overlay
from receptors.overlay.units import Points, stored_points
from receptors.overlay.workers import Options
from receptors.study import Batch, Study

HEADLINE = ("cl_max_s", "cl_nut_n")


@dataclass(frozen=True)
class Summary:
    """What a run found. Areas are in km2, loads in eq/ha/yr."""

    output: Path
    units: int
    receptors: int
    ledger: pd.DataFrame  # reason, area_km2, meaning
    loads: pd.DataFrame  # p5 and p50 of each headline load, over the modelled area
    exceedances: pd.DataFrame  # aae_acid, risk_acid, aae_nut and risk_nut of each scenario
    assumed: pd.Series  # modelled area that rests on assumed values, by table or default
    problems: list[Problem]
    tiles: int = 0
    tiles_from_cache: int = 0


class Solved(NamedTuple):
    """A batch of units with its receptors' loads."""

    table: pa.Table
    points: Points
    batch: Batch
    outcome: Outcome


class Extension(Protocol):
    """Adds layers to a run."""

    def add(
        self, out: GeoPackage, solved: Solved, deposition: dict[str, dict[str, UnitValues]]
    ) -> dict[str, Array]:
        """Write the rows for a batch, and return further columns for its units."""

    def finish(self, out: GeoPackage, ledger: Ledger) -> dict[str, str]:
        """Write what is left, and return entries for run_info."""


def solved_batches(
    study: Study,
    units: Overlay,
    ledger: Ledger,
    advance: Callable[[float], None],
    min_area_km2: float | None = None,
) -> Iterator[Solved]:
    """Run the model on every unit that is large enough, and enter all of them in the ledger."""
    smallest = study.project.grid.min_area_km2 if min_area_km2 is None else min_area_km2
    for whole in units.batches():
        table = ledger.large_enough(whole, smallest)
        if len(table):
            points = stored_points(table, study.grid.output_crs)
            batch = study.batch(layers.unit_frame(study, table), points)
            outcome = batch.solve(study.lookups, study.method)
            ledger.add(outcome, batch.receptors.area)
            yield Solved(table, points, batch, outcome)
        advance(len(whole))


@dataclass
class _Totals:
    """What the closing summary needs from all batches."""

    units: int = 0
    receptors: int = 0
    loads: dict[str, list[Array]] = field(
        default_factory=lambda: {n: [] for n in (*HEADLINE, "area")}
    )
    sums: dict[str, Array] = field(default_factory=dict)

    def add_loads(self, outcome: Outcome, area: Array) -> None:
        for name, parts in self.loads.items():
            parts.append(outcome.results.get(name, area)[outcome.ok].astype(np.float32))

    def add_exceedances(self, scenario: str, columns: dict[str, Array], area: Array) -> None:
        values = np.array(
            [
                f(columns[c])
                for c in statistics.KINDS.values()
                for f in (np.abs, statistics.exceeded)
            ]
        )
        self.sums[scenario] = (
            self.sums.get(scenario, 0) + np.array([np.nan_to_num(values), ~np.isnan(values)]) @ area
        )

    def headline(self) -> pd.DataFrame:
        *loads, area = (
            np.concatenate([np.empty(0, np.float32), *parts]) for parts in self.loads.values()
        )
        rows = [percentiles(values, area, (0.05, 0.5)) for values in loads]
        return pd.DataFrame(rows, list(HEADLINE), ["p5", "p50"]).dropna()

    def exceedances(self) -> pd.DataFrame:
        columns = [f"{prefix}_{kind}" for kind in statistics.KINDS for prefix in ("aae", "risk")]
        means = {
            name: pd.Series(total, columns) / area for name, (total, area) in self.sums.items()
        }
        return pd.DataFrame(means, columns).T


def _write_batch(
    out: GeoPackage,
    study: Study,
    solved: Solved,
    totals: _Totals,
    ledger: Ledger,
    with_loads: bool,
    extension: Extension | None,
) -> None:
    table, points, batch, outcome = solved
    units, unit, area = batch.receptors.units, batch.receptors.unit, batch.receptors.area
    deposition = study.deposition(units, points, unit) if with_loads else {}
    ledger.add_deposition(deposition, outcome, area)
    outcome = outcome if with_loads else outcome.without_loads()
    values = layers.input_columns(study, outcome) | outcome.results
    receptors = layers.receptor_frame(batch, outcome, values)
    totals.units, totals.receptors = totals.units + len(units), totals.receptors + len(unit)
    scenarios = {name: layers.exceedance_columns(values, fall) for name, fall in deposition.items()}
    if with_loads:
        by_unit = statistics.by_unit(values, area, unit, len(units))
        by_unit |= statistics.at_risk(scenarios, area, unit, len(units))
        by_unit |= extension.add(out, solved, deposition) if extension else {}
        units = pd.concat([units, pd.DataFrame(by_unit)], axis=1)
    out.themes["units"] = layers.themes(list(units))
    out.append("units", units, layers.unit_shapes(table))
    out.append("receptors", receptors)
    if not with_loads:
        return
    cell, cells, outlines = layers.cell_frame(study.grid, units)
    by_cell = statistics.by_cell(values, area, cell[unit], len(cells))
    cells = cells.assign(**by_cell, **statistics.at_risk(scenarios, area, cell[unit], len(cells)))
    out.themes["cells"] = layers.themes(list(cells))
    out.append("cells", cells, Shapes.of(outlines))
    totals.add_loads(outcome, area)
    for name, columns in scenarios.items():
        out.append("exceedances", layers.exceedance_frame(name, receptors["receptor_id"], columns))
        totals.add_exceedances(name, columns, area)


def _refuse_wrong_legend(study: Study, units: Overlay) -> None:
    """If the legend knows no code of the map, an empty result would only replace a good one."""
    codes = sorted(filter(None, units.land.unmodelled))
    if codes and not units.units and not any(map(study.ecosystem, codes)):
        cover = study.project.landcover
        raise InputError(
            f"{cover.path.name}: none of its codes ({listing(codes)}; "
            f"{km2(units.land.unmodelled.total())}) is in the table {cover.table}. "
            f"Check field, and set legend to one of {listing(LEGENDS)} or to a table of your own."
        )


def run(
    study: Study,
    target: Path,
    options: Options,
    command: str = "run",
    extension: Extension | None = None,
) -> Summary:
    """Write the result of a project. The command "build" leaves out the critical loads."""
    project, problems, totals = study.project, study.problems, _Totals()
    check_output(target, (".gpkg",), study.input_files())
    refuse_to_lose_edits(target)
    with (
        replacing(target, problems) as draft,
        overlay(project, study.grid, study.is_ecosystem, options, problems) as units,
        GeoPackage(draft.path, study.grid.output_crs) as out,
    ):
        _refuse_wrong_legend(study, units)
        ledger = Ledger(study, units.land)
        title = "Assembling receptors" if command == "build" else "Computing critical loads"
        with options.progress.stage(title, units.units) as advance:
            for solved in solved_batches(study, units, ledger, advance):
                _write_batch(out, study, solved, totals, ledger, command != "build", extension)
        ledger.report(problems)
        areas = ledger.areas()
        if not ledger.statuses[OK]:
            problems.warn("No land has critical loads. The area ledger says why.")
        out.titles = layers.TITLES | {PREFIX + name: SCHEMAS[name].about for name in study.lookups}
        out.ecosystems = [name for (name,) in study.lookups["ecosystem"].rows]
        out.append("area_ledger", areas)
        out.append("assumed_values", ledger.assumptions())
        out.append("soil_components", study.components)
        for name, frame in ledger.lookup_frames().items():
            out.append(PREFIX + name, frame)
        more = (extension.finish(out, ledger) if extension else {}) | {
            "project": project._file.name,
            "scenarios": list(project.scenarios),
            "site_inputs": list(study.inputs),
            "problems": list(problems),
        }
        info = provenance.run_info(
            command, project, study.method, study.lookups, project.files, units.checksums, **more
        )
        out.append("run_info", info)
        headline = totals.headline()
    return Summary(
        draft.final,
        totals.units,
        totals.receptors,
        areas,
        headline,
        totals.exceedances(),
        ledger.assumed_areas(),
        list(problems),
        len(units.files),
        units.reused,
    )
