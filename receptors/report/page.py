"""Laying out the report: one page that needs no network and no scripts."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from lookups.problems import InputError, Problems
from models.smb import MAIN_LOADS
from receptors.files import check_output, replacing
from receptors.geopackage.columns import parse_column
from receptors.geopackage.provenance import CHECKSUM, SETTING
from receptors.geopackage.reader import Result
from receptors.project.schema import slug
from receptors.report import data, figures
from receptors.statistics import MEDIAN_INPUTS

MOST_UNITS_DRAWN = 100_000  # beyond this a unit is smaller than a pixel
MOST_SCENARIOS_DRAWN = 6
MOST_REGIONS = 300
MOST_ROWS = 15


def _number(value: float, digits: int = 0) -> str:
    if pd.isna(value):
        return "–"
    smallest = 10.0**-digits
    return (
        f"<{smallest:g}" if 0 < value < smallest / 2 else f"{value:,.{digits}f}".replace("-", "−")
    )


def _map(result: Result, layer: str, columns: list[str] | None = None) -> figures.Map:
    columns = columns or [name for name in result.columns(layer) if name != "geom"]
    return figures.Map(pd.concat(result.map_chunks(layer, columns, result.crs), ignore_index=True))


def _maps(result: Result, scenarios: list[str]) -> dict[str, list[figures.Picture]]:
    cells, slugs = _map(result, "cells"), [slug(name) for name in scenarios[:MOST_SCENARIOS_DRAWN]]
    inputs = (f"{name}_p50" for name in MEDIAN_INPUTS)
    maps = {
        "loads": [
            cells.draw(f"{name}_p5") for name in ("cl_max_s", "cl_nut_n", "cl_min_n", "cl_max_n")
        ],
        "inputs": [cells.draw(name) for name in inputs if name in cells.frame],
        "exceedances": [
            cells.draw(f"aae_{kind}_{name}") for name in slugs for kind in ("acid", "nut")
        ],
    }
    if result.query("SELECT max(fid) AS units FROM units").iloc[0, 0] <= MOST_UNITS_DRAWN:
        units = _map(result, "units", ["cl_max_s", "cl_nut_n"])
        maps["units"] = [units.draw("cl_max_s"), units.draw("cl_nut_n")]
    if "uncertainty" in result.layers:
        trials = _map(result, "uncertainty")
        columns = [
            "cl_max_s_p5_low",
            "cl_max_s_p5_high",
            *(f"p_{k}_{name}" for name in slugs for k in ("acid", "nut")),
        ]
        maps["uncertainty"] = [trials.draw(column) for column in columns]
    return maps


def _exceedances(sums: pd.DataFrame, scenarios: list[str]) -> dict[str, Any]:
    if sums.empty:
        return {"by_scenario": pd.DataFrame()}
    largest = sums.groupby("region")["area"].sum().nlargest(MOST_REGIONS).index
    sums = sums.assign(region=sums["region"].where(sums["region"].isin(largest), "(other regions)"))
    tables = {"by_scenario": data.exceedance_by(sums, "scenario").reindex(scenarios)}
    for key in ("ecosystem", "region"):
        tables[f"by_{key}"] = data.exceedance_by(sums, "scenario", key).reindex(scenarios, level=0)
    return tables


def _content(result: Result) -> dict[str, Any]:
    ledger, scenarios = result.table("area_ledger"), result.listed("scenarios")
    modelled = ledger.set_index("reason")["area_km2"]["modelled"]
    if not modelled:
        raise InputError(
            f"{result.path.name} has no land with critical loads. See its area_ledger, "
            "and 'receptors check'."
        )
    found, exceedances = (
        data.Distributions(result),
        _exceedances(data.exceedance_sums(result), scenarios),
    )
    groups = [(name, area, {"ecosystem": name}) for name, area in found.ecosystems.items()] + [
        ("all", modelled, {})
    ]
    soils = result.lookups["parent_material"]
    ranking = (
        result.table("uncertainty_ranking") if "uncertainty_ranking" in result.layers else None
    )
    return exceedances | {
        "name": result.path.name,
        "info": result.info,
        "modelled": modelled,
        "ledger": ledger,
        "loads": [
            (name, area, [found.percentiles(load, **where) for load in MAIN_LOADS])
            for name, area, where in groups
        ],
        "calcareous": found.of("cl_max_s", calcareous=1).sum(),
        "maps": _maps(result, scenarios),
        "distributions": [figures.cumulative(found, load) for load in ("cl_max_s", "cl_nut_n")],
        "function": figures.function(found, exceedances["by_scenario"]),
        "pairs": [
            (soil, soils.value((soil,), "name"), cover, area)
            for (soil, cover), area in found.pairs.head(10).items()
        ],
        "assumed": result.table("assumed_values"),
        "most_rows": MOST_ROWS,
        "changed": [
            (t.name, ", ".join(key), row)
            for t in result.lookups.values()
            for key, row in t.rows.items()
            if row.basis == "user" and t.name not in ("growth", "legend")
        ],
        "ranking": None
        if ranking is None
        else ranking.query("variance_percent >= 1").groupby("quantity").head(3),
        "trials": result.listed("uncertainty"),
        "problems": result.listed("problems"),
        "settings": result.section(SETTING),
        "checksums": result.section(CHECKSUM),
        "versions": result.section("version."),
    }


def report(source: Path, target: Path, problems: Problems) -> Path:
    """Write the report of a result, and return where it is."""
    check_output(target, (".html", ".htm"), [source])
    result = Result(source)
    result.require_loads()
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "title_of": lambda column: parse_column(column)[1]}
    page = environment.get_template("page.html").render(_content(result))
    with replacing(target, problems) as draft:
        draft.path.write_text(page, "utf-8")
    return draft.final
