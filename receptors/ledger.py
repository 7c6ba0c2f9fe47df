"""The accounts of a run: where every km2 went, what it rests on, and what the user should mend."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from lookups.library import Lookups
from lookups.problems import Problems, km2, listing, nearest, suggest
from lookups.schema import NOT_ECOSYSTEM, SCHEMAS
from lookups.tables import Key
from models.arrays import Array
from models.methods import Default
from receptors.assembly import trace
from receptors.assembly.trace import Gap
from receptors.inputs.site_input import UnitValues
from receptors.loads import OK, Outcome
from receptors.overlay.build import Land
from receptors.project.schema import slug
from receptors.study import Study

REASONS = {
    "modelled": "has critical loads",
    "not_ecosystem": "farmed, built, bare or water, by the legend",
    "no_soil": "outside the soil map, or its soil unit has no components",
    "non_soil": "rock, glacier, town or water on the soil map",
    "no_region": "forest outside every growth region",
    "below_min_area": "in units smaller than min_area_km2",
    "permafrost": "eight or more months below 0 °C",
    "missing_input": "lacks an input or a lookup row; see the receptors' status",
    "no_solution": "its inputs give no finite load",
    "unknown_landcover": "its land-cover code is not in the legend",
    "no_landcover": "its polygon has no land-cover code",
    "nodata": "nodata in the land-cover raster",
}
ALWAYS_LISTED = tuple(REASONS)[:8]
FLAG_NOTES = {
    "negative_cl_max_s": "CLmax(S) came out negative and was set to zero",
    "negative_load": "the load came out negative and was set to zero",
    "limited_uptake": "uptake was limited by the supply of base cations",
    "no_empirical_acidity": "no empirical load of acidity caps the mass balance",
    "no_empirical_nitrogen": "no empirical load of nitrogen caps the mass balance",
}


@dataclass
class Tally:
    """Sums over the sites of a run, each weighted by its area, or by one in a table of sites."""

    lookups: Lookups
    statuses: Counter[str] = field(default_factory=Counter)
    gaps: Counter[Gap] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    rows: defaultdict[str, Counter[Key]] = field(default_factory=lambda: defaultdict(Counter))
    assumed: Counter[str] = field(default_factory=Counter)
    defaults: Counter[tuple[str, Default]] = field(default_factory=Counter)
    fallbacks: Counter[tuple[str, Key, Key]] = field(default_factory=Counter)

    def add(self, outcome: Outcome, weight: Array) -> None:
        """Count an outcome, and flag those of its sites whose soil fell back to another's row."""
        sites, status = outcome.sites, outcome.status
        totals = np.bincount(status.codes, weight, len(status.categories))
        self.statuses.update({s: x for s, x in zip(status.categories, totals, strict=True) if x})
        self.gaps.update({gap: weight[rows].sum() for gap, rows in outcome.gaps.items()})
        assumed: dict[str, Array] = {}
        for use in trace.lookups_used(sites, trace.consulted(sites, outcome.ok)):
            lookup = self.lookups[use.table]
            guess, subunit = np.zeros((2, len(use.keys)), bool)
            totals = np.bincount(use.slot[use.rows], weight[use.rows], len(use.keys))
            for slot in np.flatnonzero(totals):
                if (key := use.keys[slot]) and (match := lookup.match(key)):
                    self.rows[use.table][match] += totals[slot]
                    subunit[slot] = match != key and lookup.schema.keys == ("soil_type",)
                    guess[slot] = lookup.rows[match].basis == "assumed" or subunit[slot]
                    if match != key:
                        self.fallbacks[use.table, key, match] += totals[slot]
            if guess.any():
                assumed[use.table] = assumed.get(use.table, False) | (guess[use.slot] & use.rows)
            if subunit.any():
                earlier = outcome.flags.get("soil_fallback", False)
                outcome.flags["soil_fallback"] = earlier | (subunit[use.slot] & use.rows)
        self.assumed.update({table: weight[rows].sum() for table, rows in assumed.items()})
        for name, rows in trace.essential(sites, outcome.ok).items():
            if default := sites.nodes[name].default:
                self.defaults[name, default[0]] += weight[rows & default[1]].sum()
        self.flags.update({name: weight[rows].sum() for name, rows in outcome.flags.items()})

    def assumptions(self) -> pd.DataFrame:
        """Each assumed lookup row and default that was used, the most widely used first."""
        found = [
            (table, ", ".join(key), row.summary, row.source, weight)
            for table, used in self.rows.items()
            for key, weight in used.items()
            if (row := self.lookups[table].rows[key]).basis == "assumed"
        ]
        found += [
            ("default", name, f"{name} = {default.value:g}", default.source, weight)
            for (name, default), weight in self.defaults.items()
            if default.assumed and weight
        ]
        frame = pd.DataFrame(found, columns=["lookup", "row", "values", "source", "area_km2"])
        frame = frame.astype(dict.fromkeys(frame, "str") | {"area_km2": float})
        return frame.sort_values(
            ["area_km2", "lookup", "row"], ascending=[False, True, True], ignore_index=True
        )


def missing_row(gap: Gap, lookups: Lookups, size: str) -> str:
    """What is missing from a lookup, on how much land or how many sites, and the remedy."""
    lookup, names = lookups[gap.table], SCHEMAS[gap.table].keys
    key = " with ".join(f"{name} '{code}'" for name, code in zip(names, gap.key, strict=True))
    if gap.name:
        return f"the {gap.table} table has no {gap.name} for {key} ({size}). Fill in that cell."
    advice = ""
    for position, code in enumerate(gap.key):
        codes = {row[position] for row in lookup.rows}
        advice = advice or ("" if code in codes else suggest(code, codes))
    return (
        f"{key} is not in the {gap.table} table ({size}).{advice} "
        "To add it, fill in its row in the tables from 'receptors lookups export'."
    )


class Ledger(Tally):
    """The tally of a run with maps, which also holds the land outside the receptors."""

    def __init__(self, study: Study, land: Land) -> None:
        super().__init__(study.lookups)
        self.study, self.land = study, land
        self.without_components: Counter[str] = Counter()
        self.without_deposition: Counter[tuple[str, str]] = Counter()
        legend = study.lookups[study.project.landcover.table]
        self.statuses["no_soil"] = land.no_soil
        for code, area in land.unmodelled.items():
            if not code:
                self.statuses["nodata" if land.raster else "no_landcover"] += area
            elif study.ecosystem(code) == NOT_ECOSYSTEM:
                self.statuses["not_ecosystem"] += area
                self.rows[legend.name][legend.match((code,)) or ()] += area
            else:
                self.statuses["unknown_landcover"] += area
                self.gaps[
                    Gap("ecosystem" if legend.match((code,)) else "", legend.name, (code,))
                ] += area

    def add(self, outcome: Outcome, weight: Array) -> None:
        super().add(outcome, weight)
        lacking = outcome.status.isin(
            [s for s in outcome.status.categories if s.startswith("no_soil")]
        )
        if lacking.any():
            soil = np.asarray(outcome.sites.stated["soil_unit"])[lacking]
            self.without_components.update(pd.Series(weight[lacking]).groupby(soil).sum().to_dict())

    def large_enough(self, units: pa.Table, min_area_km2: float) -> pa.Table:
        """The units of at least this area. The others are entered as below it."""
        area = units["area_km2"].to_numpy()
        small = area < min_area_km2
        self.statuses["below_min_area"] += area[small].sum()
        return units.filter(~small) if small.any() else units

    def add_deposition(
        self, scenarios: dict[str, dict[str, UnitValues]], outcome: Outcome, area: Array
    ) -> None:
        """Count the modelled land whose deposition is missing, or comes from nearby."""
        for scenario, inputs in scenarios.items():
            for name, (values, filled) in inputs.items():
                place = self.study.scenarios[scenario].inputs[name].place
                self.without_deposition[place, name] += area[outcome.ok & np.isnan(values)].sum()
                if filled.any():
                    flag = f"filled_{name}_{slug(scenario)}"
                    outcome.flags[flag], self.flags[flag] = (
                        filled,
                        self.flags[flag] + area[filled].sum(),
                    )

    def assumed_areas(self) -> pd.Series:
        """The modelled area that rests on assumed values, by table, and then by default."""
        areas = dict((+self.assumed).most_common())
        for (name, default), area in (+self.defaults).most_common():
            if default.assumed:
                areas[f"{name} = {default.value:g}"] = area
        return pd.Series(areas, dtype=float, name="area_km2")

    def lookup_frames(self) -> dict[str, pd.DataFrame]:
        """The tables with the area that uses each row, and a blank row for each missing key."""
        wanted: defaultdict[str, Counter[Key]] = defaultdict(Counter)
        for gap, area in sorted(self.gaps.items()):
            wanted[gap.table][gap.key] += area
        wanted["non_soil"].update(
            {(code,): area for code, area in sorted(self.without_components.items())}
        )
        frames = {}
        for name, lookup in self.lookups.items():
            blank = tuple(key for key in wanted[name] if lookup.match(key) is None)
            areas = [self.rows[name][key] + wanted[name][key] for key in (*lookup.rows, *blank)]
            frame = frames[name] = lookup.to_frame(blank)
            frame.insert(
                frame.columns.get_loc("source"), "area_km2", np.round(np.array(areas, float), 6)
            )
        return frames

    def assumptions(self) -> pd.DataFrame:
        frame = super().assumptions()
        unmodelled = frame["values"] == f"ecosystem = {NOT_ECOSYSTEM}"
        return frame[~unmodelled].reset_index(drop=True)

    def areas(self) -> pd.DataFrame:
        """The area ledger. Its rows sum to the area of the land-cover map."""
        areas = dict.fromkeys(REASONS, 0.0)
        for status, area in self.statuses.items():
            areas["modelled" if status == OK else status.partition(":")[0]] += area
        rows = [(r, area, REASONS[r]) for r, area in areas.items() if area or r in ALWAYS_LISTED]
        return pd.DataFrame(rows, columns=["reason", "area_km2", "meaning"])

    def _origin(self, gap: Gap) -> str:
        """Where in the user's files the code or blank behind a gap stands."""
        study, components = self.study, self.study.components
        name = SCHEMAS[gap.table].keys[0] if gap.table else gap.name.removeprefix("monthly_")
        if name in study.inputs:
            return study.inputs[name].place
        if name in ("landcover", "region"):
            regions = study.project.regions
            path = (
                (regions.growth if gap.table else None) or regions.path
                if name == "region" and regions
                else None
            )
            return (
                study.project.landcover.path.name
                if name == "landcover"
                else (path or study.project._file).name
            )
        name = "water_regime" if name == "drainage" and name not in components else name
        if name not in components or (gap.name and gap.table):
            return "Lookups"
        rows = components[name] == gap.key[0] if gap.table else components[name].isna()
        places = components["place"][rows].unique()
        return (
            "Lookups"
            if not len(places)
            else places[0] + (f" and {len(places) - 1} more" if len(places) > 1 else "")
        )

    def report(self, problems: Problems, about: str = "") -> None:
        """Warn of all land that has no results for want of an input, and note what was patched."""
        study, total = self.study, sum(self.statuses.values())

        def size(area: float) -> str:
            return f"{about}{km2(area)}, {100 * area / total:.2g}% of the area".replace(
                "1e+02", "100"
            )

        for gap, area in self.gaps.most_common():
            if gap.table:
                text = missing_row(gap, self.lookups, size(area))
            elif gap.name == "region":
                text = f"forest lies in no region, and so has no growth rate ({size(area)}). Extend the regions, or give growth under [inputs]."
            elif gap.name.removeprefix("monthly_") in study.inputs:
                text = f"there is no value for {size(area)}. Check the file's extent and CRS; fill_km lets nearby values fill its gaps."
            else:
                text = f"{gap.name} is blank or unknown ({size(area)}). Fill it in."
            problems.warn(f"{self._origin(gap)}: {text}")
        for (place, name), area in (+self.without_deposition).items():
            problems.warn(
                f"{place}: there is no {name}, and so no exceedance, for {size(area)}. Check the file's extent and CRS."
            )
        soil = study.project.soil
        for code, area in self.without_components.most_common():
            problems.warn(
                f"{soil.path.name}: soil unit '{code}' is not in {(soil.components or soil.path).name} ({size(area)})."
                f"{suggest(code, study.components['soil_unit'].unique())} Add its components, or list it in the non_soil table."
            )
        if self.land.no_soil > 1e-6:
            problems.note(
                f"{soil.path.name} has no soil code for some ecosystem land ({size(self.land.no_soil)})."
            )
        for (table, key, match), area in self.fallbacks.items():
            if table != "legend_eunis":
                problems.note(
                    f"'{key[0]}' is not in the {table} table, and falls back to '{match[0]}' ({size(area)})."
                )
        for flag, area in sorted((+self.flags).items()):
            if flag.startswith("filled_"):
                problems.note(
                    f"{flag.removeprefix('filled_')} was filled in from nearby values ({size(area)})."
                )
            elif flag in FLAG_NOTES:
                problems.note(
                    f"{FLAG_NOTES[flag][0].upper()}{FLAG_NOTES[flag][1:]} ({size(area)})."
                )
        for source in (*study.inputs.values(), *study.scenarios.values()):
            source.report(problems)
        self._report_unused(problems)

    def _report_unused(self, problems: Problems) -> None:
        """A row added under a misspelt key leaves the default silently in force."""
        for name, lookup in self.lookups.items():
            used = {", ".join(key) for key in self.rows[name] if lookup.rows[key].basis != "user"}
            for key in lookup.added - set(self.rows[name]):
                if match := nearest(", ".join(key), used, cutoff=0.75):
                    problems.note(
                        f"{lookup.rows[key].place}: nothing uses the new row '{listing(key)}'. Did you mean '{match}'?"
                    )
