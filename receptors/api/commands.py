"""The commands as functions. A `project` comes from `load_project`, or is a path."""

import os
from pathlib import Path

import pandas as pd

from lookups.binary_files import text_rows
from lookups.problems import Problem, Problems
from lookups.reader import read_table, to_table
from receptors.api.reporting import warn
from receptors.commands import calc as calc_command
from receptors.commands import check as check_command
from receptors.commands import diff as diff_command
from receptors.commands import explain as explain_command
from receptors.commands import run as run_command
from receptors.commands import sensitivity as sensitivity_command
from receptors.commands.calc_files import beside_results, own_columns
from receptors.commands.export import export
from receptors.commands.summary import Summary
from receptors.commands.uncertainty import MonteCarlo
from receptors.overlay.workers import Options
from receptors.project.load import Overrides, load_project
from receptors.project.schema import Project
from receptors.study import Study

File = str | os.PathLike[str]


def _project(project: Project | File) -> Project:
    return project if isinstance(project, Project) else load_project(project)


def _write(project: Project | File, output: File | None, options: Options, command: str) -> Summary:
    study = Study.open(_project(project))
    trials = MonteCarlo(study) if command == "uncertainty" else None
    return run_command.run(study, Path(output) if output else None, options, command, trials)


def run(
    project: Project | File,
    output: File | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
) -> Summary:
    """Write the GeoPackage of critical loads, in bounded memory, and return the closing summary."""
    summary = _write(project, output, Options(workers, scheduler, cache), "run")
    warn(summary.problems)
    return summary


def build(
    project: Project | File,
    output: File | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
) -> Summary:
    """Write the receptor database alone: units, receptors with their inputs, and the ledger."""
    summary = _write(project, output, Options(workers, scheduler, cache), "build")
    warn(summary.problems)
    return summary


def uncertainty(project: Project | File, output: File | None = None) -> Summary:
    """As `run`, with the layers of the Monte Carlo trials added."""
    summary = _write(project, output, Options(), "uncertainty")
    warn(summary.problems)
    return summary


def check(project: Project | File) -> list[Problem]:
    """Every problem of the inputs, each with a `level` (error, warning or note) and a `text`."""
    return check_command.check(_project(project), Options())


def calc(
    sites: pd.DataFrame | File, method: str | None = None, overrides: Overrides | None = None
) -> pd.DataFrame:
    """A table of sites with a status and results for each. `overrides` are the keys of --set."""
    problems = Problems()
    if isinstance(sites, pd.DataFrame):
        cells = sites.astype(object).where(sites.notna(), None).itertuples(index=False)
        rows = ([number, *row] for number, row in enumerate(cells))  # so that no row is all blank
        table = to_table(
            "sites", text_rows("sites", [["row", *sites.columns], *rows]), calc_command.HEADERS
        )
        frame = sites
    else:
        table = read_table(Path(sites), calc_command.HEADERS, problems, "sites")
        frame = own_columns(table)
    keys = {**(overrides or {}), **({"model.method": method} if method else {})}
    results = calc_command.calculate(table, keys, problems)[0].set_axis(frame.index)
    warn(problems)
    return pd.concat(
        [frame.set_axis(beside_results(map(str, frame), results, problems), axis=1), results],
        axis=1,
    )


def export_lookups(project: Project | File, output: File) -> Path:
    """Write the tables in force to a new workbook (.xlsx) or folder, and return its path."""
    study = Study.open(_project(project))
    export(study, Path(output), Options())
    warn(study.problems)
    return Path(output)


def explain(result: File, receptor_id: str) -> str:
    """The trace of one receptor, from its map codes to each term of the equations."""
    return explain_command.explain(Path(result), receptor_id)


def diff(old: File, new: File, output: File | None = None) -> diff_command.Differences:
    """What differs between two results. With `output`, a styled map of it is written too."""
    problems = Problems()
    found = diff_command.diff(Path(old), Path(new), Path(output) if output else None, problems)
    warn(problems)
    return found


def sensitivity(project: Project | File, output: File | None = None) -> dict[str, pd.DataFrame]:
    """The tables "criteria", "nitrogen" and "min_area". With `output`, they are saved too."""
    study = Study.open(_project(project))
    tables = sensitivity_command.sensitivity(study, Path(output) if output else None, Options())
    warn(study.problems)
    return tables


def write_report(result: File, output: File) -> Path:
    """Write the HTML report of a result, and return its path."""
    from receptors.report.page import report

    problems = Problems()
    written = report(Path(result), Path(output), problems)
    warn(problems)
    return written


def write_demo(folder: File) -> Path:
    """Write the synthetic demo project, without running it, and return its project file."""
    from receptors.commands import demo

    return demo.write_demo(Path(folder))
