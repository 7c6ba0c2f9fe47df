"""explain: one receptor, from its map codes to its critical loads, from the GeoPackage alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lookups.problems import InputError, listing
from lookups.quantities import quantity
from models import smb
from models.inputs import Subset
from models.smb import LOADS
from receptors.assembly import trace
from receptors.assembly.receptors import BOOKKEEPING, as_column
from receptors.assembly.rules import RULES
from receptors.assembly.sites import Sites, Use
from receptors.commands.equations import acidity_terms, exceedance_terms, nitrogen_terms, show
from receptors.geopackage.provenance import SETTING
from receptors.geopackage.reader import Result
from receptors.loads import OK, solve
from receptors.overlay.tile import escaped
from receptors.overlay.units import CODES

WATER_BALANCE = (
    "precipitation",
    "cloudiness",
    "sunshine",
    "latitude",
    "elevation",
    "available_water",
    "depth",
)


def _find(result: Result, receptor_id: str) -> pd.Series:
    if "receptors" not in result.layers:
        raise InputError(f"{result.path.name} has no receptors. Name a result of 'receptors run'.")
    found = result.query("SELECT * FROM receptors WHERE receptor_id = ?", receptor_id)
    if len(found):
        return found.iloc[0]
    of_unit = result.query("SELECT receptor_id FROM receptors WHERE unit_id = ?", receptor_id)
    if len(of_unit):
        raise InputError(
            f"{receptor_id} is a unit. Name one of its receptors: "
            f"{listing(of_unit['receptor_id'])}."
        )
    example = result.query("SELECT receptor_id FROM receptors LIMIT 1").iloc[0, 0]
    raise InputError(
        f"{result.path.name} has no receptor '{receptor_id}'. "
        f"Copy a receptor_id from its receptors table, such as {example}."
    )


def _origin(result: Result, key: str) -> str:
    """Where the project's `key` pointed, as the run recorded it."""
    settings = result.section(f"{SETTING}{key}.")
    if "path" not in settings:
        return f"{key} in the project file"
    return ", ".join(
        [
            settings["path"],
            *(f"{k} {settings[k]}" for k in ("variable", "field", "band") if k in settings),
        ]
    )


def _stated(result: Result, receptor: pd.Series, unit: pd.Series) -> dict[str, tuple[Any, str]]:
    """The values that the run was given, with where each came from."""
    maps = dict(zip(CODES, ("soil", "landcover", "regions"), strict=True))
    stated = {code: (unit[code], _origin(result, maps[code])) for code in CODES}
    components = result.query(
        "SELECT * FROM soil_components WHERE soil_unit = ?", unit["soil_unit"]
    )
    for _, row in components.iterrows():
        if f"{unit['unit_id']}_{escaped(row['component'])}" == receptor["receptor_id"]:
            stated |= {
                name: (row[name], row["place"]) for name in row.index if name not in BOOKKEEPING
            }
    stated |= {
        name: (receptor[name], _origin(result, f"inputs.{name}"))
        for name in result.listed("site_inputs")
    }
    kept = {
        "runoff": (
            f"precipitation - evaporation, {show(receptor.get('aet'))} by the daily water balance"
        ),
        "permafrost": "whether eight or more months are below 0 °C",
        "latitude": "where the unit lies",
    }
    return {name: (receptor[name], how) for name, how in kept.items() if name in receptor} | stated


def _text(name: str, value: Any) -> str:
    entry = quantity(name)
    if pd.isna(value) or not entry.numeric:
        return show(value)
    return str(bool(value)).lower() if entry.kind == "flag" else show(value)


def _row_used(sites: Sites, use: Use) -> Iterator[str]:
    key, lookup = use.keys[use.slot[0]], sites.lookups[use.table]
    if not use.rows[0] or key is None:
        return
    if (match := lookup.match(key)) and (value := lookup.value(key, use.column)) is not None:
        row, fallback = (
            lookup.rows[match],
            "" if match == key else f" (no row for {', '.join(key)})",
        )
        yield (
            f"{use.table}[{', '.join(match)}]{fallback}: "
            f"{use.column} = {_text(use.column, value)}; {row.basis}: {row.source}"
        )
    elif not use.optional:
        yield f"{use.table}[{', '.join(key)}]: {use.column} is missing"


def _steps(sites: Sites, origins: dict[str, str]) -> Iterator[str]:
    """Each input, after those that it is derived from."""
    essential = trace.essential(sites, sites.everywhere)
    for name in trace.consulted(sites, sites.everywhere):
        node, entry = sites.nodes[name], quantity(name)
        value = node.values[0]
        details = (
            [origins[name]]
            if sites.given(name)[0]
            else [rule.how for rule, _ in node.rules if rule.how]
        )
        details += dict.fromkeys(line for use in node.uses for line in _row_used(sites, use))
        if node.default:
            details.append(
                f"default; {'assumed: ' if node.default[0].assumed else ''}{node.default[0].source}"
            )
        if pd.notna(value) or details or name in essential:
            unit = entry.unit if pd.notna(value) and entry.unit != "fraction" else ""
            yield f"  {name} = {_text(name, value)} {unit}".rstrip()
            yield from (f"      {detail}" for detail in details)


def explain(path: Path, receptor_id: str) -> str:
    result = Result(path)
    receptor = _find(result, receptor_id.strip())
    unit = result.query("SELECT * FROM units WHERE unit_id = ?", receptor["unit_id"]).iloc[0]
    stated, method = _stated(result, receptor, unit), result.method
    columns = {
        name: as_column(name, pd.Series([value], dtype=object))
        for name, (value, _) in stated.items()
    }
    sites = Sites(1, columns, result.lookups, method, RULES, final=result.listed("site_inputs"))
    for name in (*CODES, "ecosystem", *(WATER_BALANCE if "aet" in receptor else ())):
        sites.read(name, optional=True)
    outcome = solve(sites)
    lines = [
        f"Receptor {receptor['receptor_id']}",
        f"  {100 * receptor['share']:.4g}% of a unit of {show(unit['area_km2'])} km2: "
        f"{show(receptor['area_km2'])} km2,"
        f" in block {unit['block_id']} and cell {unit['cell_id']}",
        f"  method {method.name}; status {receptor['status']}"
        + (f"; flags {receptor['flags']}" if pd.notna(receptor["flags"]) else ""),
        "",
        "Inputs",
        *_steps(sites, {name: origin for name, (_, origin) in stated.items()}),
    ]
    if receptor["status"] == OK and outcome.ok[0]:
        loads = {name: values[0] for name, values in outcome.results.items()}
        route = next(route for rows, route in smb.routes(sites, method) if rows[0])
        site = Subset(sites, sites.everywhere)
        lines += [
            "",
            "Acidity (fluxes in eq/ha/yr, concentrations in eq/m3)",
            *acidity_terms(site, method, route, loads),
        ]
        lines += ["", "Nitrogen", *nitrogen_terms(sites, loads, outcome.flags)]
        if "exceedances" in result.layers:
            rows = result.query(
                "SELECT * FROM exceedances WHERE receptor_id = ?", receptor["receptor_id"]
            )
            lines += [
                "",
                "Exceedances",
                *(line for _, row in rows.iterrows() for line in exceedance_terms(row, loads)),
            ]
        stored = [name for name in LOADS[:-1] if name in receptor]
        if differing := [n for n in stored if not np.isclose(receptor[n], loads[n], rtol=1e-9)]:
            values = ", ".join(f"{name} = {show(receptor[name])}" for name in differing)
            lines += [
                "",
                f"The file holds other results: {values}. It was edited, "
                "or made by another version.",
            ]
    if edited := result.edited_lookups():
        lines += [
            "",
            f"Since the run, {listing(edited)} has been edited. "
            "The values above are those of the run.",
        ]
    return "\n".join(lines)
