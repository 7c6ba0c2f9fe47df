"""The glossary as the catalogue dictates it. Run this module to rewrite the page."""

from pathlib import Path

from lookups.quantities import QUANTITIES

PAGE = Path(__file__).parents[1] / "docs/glossary.md"
INTRODUCTION = """# Glossary

The same names serve in the project file, in tables and in the results. Bc is Ca+Mg+K, and BC adds
Na. Values outside the range are refused. This page is written from `lookups/quantities.csv`.
"""
SECTIONS = {
    "input": "Inputs",
    "lake": "Inputs of lakes",
    "result": "Results",
    "code": "Codes",
    "identity": "Identifiers and areas",
    "table": "Further columns of tables",
}


def glossary():
    lines = [INTRODUCTION]
    for role, title in SECTIONS.items():
        ranged = role in ("input", "lake", "table")
        headers = ["Name", "Unit", *["Range"] * ranged, "Meaning"]
        rows = [headers, ["---"] * len(headers)]
        for entry in (entry for entry in QUANTITIES.values() if entry.role == role):
            span = "true or false" if entry.kind == "flag" else entry.span
            rows.append([f"`{entry.name}`", entry.unit, *[span] * ranged, entry.meaning])
        lines += [f"## {title}\n", *(f"| {' | '.join(row)} |" for row in rows), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(glossary(), "utf-8")
