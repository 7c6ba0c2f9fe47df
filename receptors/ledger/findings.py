"""The warnings and notes that a ledger gives rise to."""

from collections.abc import Callable, Iterator

from lookups.library import Lookups
from lookups.problems import km2, listing, nearest, suggest
from lookups.schema import SCHEMAS
from receptors.assembly.trace import Gap
from receptors.ledger.areas import Ledger
from receptors.study import Study

Size = Callable[[float], str]
FLAG_NOTES = {
    "negative_cl_max_s": "CLmax(S) came out negative and was set to zero",
    "limited_uptake": "Uptake was limited by the supply of base cations",
    "no_empirical_acidity": "No empirical load of acidity caps the mass balance",
    "no_empirical_nitrogen": "No empirical load of nitrogen caps the mass balance",
}
CHECK_EXTENT = "Check the file's extent and CRS; fill_km lets nearby values fill its gaps."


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


def _origin(study: Study, gap: Gap) -> str:
    """Where in the user's files the code or blank behind a gap stands."""
    project, components = study.project, study.components
    name = SCHEMAS[gap.table].keys[0] if gap.table else gap.name.removeprefix("monthly_")
    if name in study.inputs:
        return study.inputs[name].place
    if name == "landcover":
        return project.landcover.path.name
    if name == "region":
        return (project.regions.path if project.regions else project._file).name
    name = "water_regime" if name == "drainage" and name not in components else name
    places = []
    if name in components and not (gap.name and gap.table):
        rows = components[name] == gap.key[0] if gap.table else components[name].isna()
        places = components["place"][rows].unique()
    return listing(places, 1) or "Lookups"


def _warnings(ledger: Ledger, size: Size) -> Iterator[str]:
    """All land that has no results for want of an input."""
    study, soil = ledger.study, ledger.study.project.soil
    for gap, area in ledger.gaps.most_common():
        if gap.table:
            text = missing_row(gap, ledger.lookups, size(area))
        elif gap.name == "region":
            text = (
                f"forest lies in no region, and so has no growth rate ({size(area)}). "
                "Extend the regions, or give growth under [inputs]."
            )
        elif gap.name.removeprefix("monthly_") in study.inputs:
            text = f"there is no value for {size(area)}. {CHECK_EXTENT}"
        else:
            text = f"{gap.name} is blank or unknown ({size(area)}). Fill it in."
        yield f"{_origin(study, gap)}: {text}"
    for (place, name), area in (+ledger.without_deposition).items():
        yield f"{place}: there is no {name}, and so no exceedance, for {size(area)}. {CHECK_EXTENT}"
    for code, area in ledger.without_components.most_common():
        yield (
            f"{soil.path.name}: soil unit '{code}' is not in {(soil.components or soil.path).name} "
            f"({size(area)}).{suggest(code, study.components['soil_unit'].unique())} "
            "Add its components, or list it in the non_soil table."
        )


def _notes(ledger: Ledger, size: Size) -> Iterator[str]:
    """What was patched or limited on the way."""
    if (area := ledger.land.no_soil) > 1e-6:
        soil = ledger.study.project.soil.path.name
        yield f"{soil} has no soil code for some ecosystem land ({size(area)})."
    for (table, (code,), (match,)), area in ledger.fallbacks.items():
        if table != "legend_eunis":
            yield (
                f"'{code}' is not in the {table} table, and falls back to '{match}' ({size(area)})."
            )
    for flag, area in sorted((+ledger.flags).items()):
        if flag.startswith("filled_"):
            yield f"{flag.removeprefix('filled_')} was filled in from nearby values ({size(area)})."
        elif flag in FLAG_NOTES:
            yield f"{FLAG_NOTES[flag]} ({size(area)})."


def _misspelt_rows(ledger: Ledger) -> Iterator[str]:
    """A row added under a misspelt key leaves the default silently in force."""
    for name, lookup in ledger.lookups.items():
        used = {listing(key) for key in ledger.rows[name] if lookup.rows[key].basis != "user"}
        for key in sorted(lookup.added - set(ledger.rows[name])):
            if match := nearest(listing(key), used, cutoff=0.75):
                place = lookup.rows[key].place
                yield f"{place}: nothing uses the new row '{listing(key)}'. Did you mean '{match}'?"


def report_findings(ledger: Ledger, estimated: bool = False) -> None:
    """Add the ledger's findings to the problems of its study."""
    problems, total = ledger.study.problems, ledger.statuses.total()

    def size(area: float) -> str:
        percent = float(f"{100 * area / total:.2g}")
        return f"{'about ' * estimated}{km2(area)}, {percent:g}% of the area"

    for text in _warnings(ledger, size):
        problems.warn(text)
    for text in (*_notes(ledger, size), *_misspelt_rows(ledger)):
        problems.note(text)
    ledger.study.warn_of_slips()
