"""Nothing is lost: not to a failure, a kill, a full disk, a lock or a careless -o."""

import errno
import os
import signal
import time
from pathlib import Path
from threading import Event

import psutil
import pytest

import receptors
from lookups.problems import Problems
from receptors.files import OutputError, flushing, replacing
from receptors.overlay import build
from tests.support import Output, box, needs_posix, same_receptors, sql, start

MANY_UNITS = ("--set", "grid.block_km=0.1", "--set", "grid.cell_km=10")


def drafts(folder):
    return list(folder.glob(".*partial*"))


def size(path):
    try:
        return path.stat().st_size
    except FileNotFoundError:  # a run first tries whether it can write, and removes the trial
        return 0


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, process.communicate()
        time.sleep(0.002)


@needs_posix
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_a_run_stopped_while_it_writes(drawing, how):
    path = drawing.run().path
    before = path.read_bytes()
    process = start(
        "run",
        drawing.file,
        *MANY_UNITS,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for(lambda: any(size(draft) > 100_000 for draft in drafts(drawing.folder)), process)
    process.send_signal(getattr(signal, how))
    errors = process.communicate()[1]
    assert path.read_bytes() == before and "Traceback" not in errors
    if how == "SIGKILL":
        assert drafts(drawing.folder)
        drawing.run()
    else:
        assert process.returncode == 1 and "Interrupted" in errors
    assert not drafts(drawing.folder)


@needs_posix
@pytest.mark.parametrize(
    ("limit", "message"),
    [(300_000, "results.gpkg could not be written"), (1000, "overlay could not be kept")],
)
def test_a_full_disk(drawing, cache, limit, message):
    import resource

    path = drawing.write("results.gpkg", "the earlier result")
    process = start(
        "run",
        drawing.file,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    errors = process.communicate()[1]
    assert process.returncode == 1 and message in errors and "Traceback" not in errors
    assert path.read_text() == "the earlier result" and not drafts(drawing.folder)


def test_a_disk_error_that_is_reported_only_once(tmp_path, monkeypatch):
    target, reported = tmp_path / "results.gpkg", Event()
    target.write_text("the earlier result")

    def fails_once(descriptor):
        if not reported.is_set():
            reported.set()
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fails_once)
    with (
        pytest.raises(OutputError, match="Input/output error"),
        replacing(target, Problems()) as draft,
        flushing(draft.path),
    ):
        assert reported.wait(60)
    assert target.read_text() == "the earlier result" and not drafts(tmp_path)


def test_a_rerun_leaves_no_stale_layers_and_no_journal(drawing):
    drawing.run()
    path = drawing.run(scenarios={}).path
    assert not sql(path, "SELECT * FROM sqlite_master WHERE name = 'exceedances'")
    assert sql(path, "PRAGMA journal_mode") == [("delete",)]


def test_a_locked_result_is_kept_under_another_name(drawing, monkeypatch):
    target, replace = drawing.run().path, Path.replace

    def as_on_windows(self, other):
        if other == target:
            raise PermissionError(13, "in use")
        return replace(self, other)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        result = drawing.run()
    assert result.path.name == "results-2.gpkg" and "open in another program" in result.messages
    Path(f"{target}-wal").touch()  # as QGIS leaves it while it has the file open
    assert drawing.run().path.name == "results-3.gpkg"


def test_no_command_overwrites_an_input_or_a_lookup(drawing, cli):
    assert cli("lookups", "export", drawing.file, "-o", drawing.folder / "mine").status == 0
    result = drawing.run().path
    before = {path: path.read_bytes() for path in drawing.folder.rglob("*.*")}
    for arguments in [
        ("run", drawing.file, "-o", drawing.folder / "mine/../soil.gpkg"),
        ("build", drawing.file, "--set", "output=landcover.gpkg"),
        ("lookups", "export", drawing.file, "-o", drawing.folder / "mine"),
        ("lookups", "export", drawing.file, "-o", drawing.folder),
        ("sensitivity", drawing.file, "-o", drawing.folder / "growth.csv"),
        (
            "sensitivity",
            drawing.file,
            "--set",
            "lookups=mine",
            "-o",
            drawing.folder / "mine/fde.csv",
        ),
        ("diff", result, result, "-o", result),
        ("report", result, "-o", result),
        ("init", drawing.folder),
        ("demo", drawing.folder),
    ]:
        finished = cli(*arguments)
        assert finished.status == 2 and "would be overwritten" in finished.err, arguments
    assert {path: path.read_bytes() for path in drawing.folder.rglob("*.*")} == before


def test_an_interrupted_build_resumes_from_its_finished_tiles(drawing, cache, monkeypatch):
    small = {"grid__block_km": 5, "grid__cell_km": 5, "grid__tile_km": 5}
    overlay_tile = build.overlay_tile

    def until_the_third_column(job, **options):
        if job.tile[0] == 802:
            raise KeyboardInterrupt
        return overlay_tile(job, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(build, "overlay_tile", until_the_third_column)
        drawing.run(**small)
    resumed = drawing.run(**small)
    assert (resumed.summary.tiles_from_cache, resumed.summary.tiles) == (4, 8)
    same_receptors(
        resumed,
        Output(receptors.run(drawing.project(**small), drawing.folder / "fresh.gpkg", cache=False)),
    )


@needs_posix
def test_worker_processes_give_the_same_result_and_end_with_their_parent(drawing, cache):
    drawing.landcover((312, box(0, 0, 20, 10).segmentize(0.8)))  # large enough for processes
    keys = (
        "--set",
        "grid.block_km=0.5",
        "--set",
        "grid.cell_km=1",
        "--set",
        "grid.tile_km=2",
        "--workers",
        2,
    )
    process = start("run", drawing.file, *keys)
    wait_for(lambda: list(cache.rglob("*.units")), process)
    workers = psutil.Process(process.pid).children()
    os.kill(process.pid, signal.SIGKILL)
    process.communicate(timeout=60)  # returns only when the workers have closed their pipes too
    assert len(workers) == 2
    assert start("run", drawing.file, *keys).communicate()[0].count("came from the cache") == 1
    project = drawing.project(grid__block_km=0.5, grid__cell_km=1)
    alone = receptors.run(project, drawing.folder / "alone.gpkg", workers=1).output
    query = "SELECT receptor_id, round(area_km2, 9), cl_max_s FROM receptors ORDER BY 1"
    assert sql(alone, query) == sql(drawing.folder / "results.gpkg", query)
