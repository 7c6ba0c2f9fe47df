"""Measure every figure of docs/performance.md, and print them as its tables.

Usage: python benchmarks/run.py DIR [--repeats 6 16]. DIR keeps the synthetic maps between runs.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

HERE = Path(__file__).parent
QGIS_PYTHON = "/usr/bin/python3"
RECEPTORS = (sys.executable, "-m", "receptors")
SAMPLE_SECONDS = 0.25


class Usage(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def measure(*command: object) -> Usage:
    """The wall time of a whole process, and the peak resident memory of it and its children."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
        with suppress(subprocess.TimeoutExpired):
            output = process.communicate(timeout=SAMPLE_SECONDS)[0]
            break
    if process.returncode:
        sys.exit(output)
    return Usage(time.perf_counter() - start, peak / 1e9, output)


def project(folder: Path, repeat: int) -> Path:
    maps = folder / f"repeat{repeat}"
    if not (maps / "project.toml").exists():
        measure(sys.executable, HERE / "make_maps.py", maps, 300, "--repeat", repeat)
    return maps


def cold_run(maps: Path) -> Usage:
    shutil.rmtree(os.environ["RECEPTORS_CACHE"], ignore_errors=True)
    (maps / "results.gpkg").unlink(missing_ok=True)
    return measure(*RECEPTORS, "run", maps)


def rerun(maps: Path) -> Usage:
    """After an edit to a lookup."""
    (maps / "edited").mkdir(exist_ok=True)
    (maps / "edited/fde.csv").write_text("drainage,fde\ngood,0.15\n")
    return measure(*RECEPTORS, "run", maps, "--set", "lookups=edited")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def compare(maps: Path, rounds: int) -> float:
    """The programs take turns, so that a busy machine slows all of them alike."""
    jobs = {
        "GeoPandas script": lambda: measure(sys.executable, HERE / "baseline_overlay.py", maps),
        "QGIS": lambda: measure(QGIS_PYTHON, HERE / "qgis_overlay.py", maps),
        "`receptors run`, cold": lambda: cold_run(maps),
        "`receptors run`, after a lookup edit": lambda: rerun(maps),
    }
    if (
        not Path(QGIS_PYTHON).exists()
        or subprocess.run([QGIS_PYTHON, "-c", "import qgis"]).returncode
    ):
        del jobs["QGIS"]
    runs = [{name: job() for name, job in jobs.items()} for _ in range(rounds)]
    times = {name: [run[name].seconds for run in runs] for name in jobs}
    cold = median(times["`receptors run`, cold"])
    row("Program", "Median, s", "Range, s", "Time over a cold run's", "Peak memory, GB")
    row(*["---"] * 5)
    for name, seconds in times.items():
        span, memory = (
            f"{min(seconds):.1f} to {max(seconds):.1f}",
            max(run[name].gigabytes for run in runs),
        )
        row(name, f"{median(seconds):.1f}", span, f"{median(seconds) / cold:.2f}", f"{memory:.1f}")
    return cold


def scale(folder: Path, repeats: list[int], cold: float) -> None:
    row("`--repeat`", "Written", "Area", "Cold run, s", "Time", "Peak memory, GB", "Result, GB")
    row(*["---"] * 7)
    for repeat in repeats:
        maps = project(folder, repeat)
        usage = cold_run(maps)
        written = usage.output.strip().rpartition(": ")[2].rstrip(".")
        ratios = f"{repeat**2 / 4:.0f}x", f"{usage.seconds:.0f}", f"{usage.seconds / cold:.1f}x"
        row(
            repeat,
            written,
            *ratios,
            f"{usage.gigabytes:.1f}",
            f"{(maps / 'results.gpkg').stat().st_size / 1e9:.1f}",
        )


def studies(small: Path, large: Path) -> None:
    cold_run(small)
    page = large / "report.html"
    jobs = {
        f"`sensitivity`, {small.name}": ("sensitivity", small),
        f"`uncertainty`, 200 trials, {small.name}": ("uncertainty", small),
        f"`report`, {large.name}": ("report", large / "results.gpkg", "-o", page),
    }
    row("Command", "Time, s", "Peak memory, GB")
    row(*["---"] * 3)
    for name, arguments in jobs.items():
        usage = measure(*RECEPTORS, *arguments)
        row(name, f"{usage.seconds:.0f}", f"{usage.gigabytes:.1f}")
    print(f"\nThe report takes {page.stat().st_size / 1e6:.1f} MB.")


def main(folder: Path, rounds: int, repeats: list[int]) -> None:
    os.environ["RECEPTORS_CACHE"] = str(folder.absolute() / "cache")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each run would compile a checkout anew
    with suppress(AttributeError):  # not on macOS
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:2])
    print(measure(sys.executable, HERE / "model_speed.py").output)
    cold = compare(project(folder, 2), rounds)
    if repeats:
        print()
        scale(folder, repeats, cold)
        print()
        studies(project(folder, 2), project(folder, repeats[0]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--repeats", type=int, nargs="*", default=[6], help="larger maps to run")
    main(**vars(parser.parse_args()))
