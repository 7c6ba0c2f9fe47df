"""Writing a file whole or not at all, and never over an input."""

import glob
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from threading import Event

from lookups.binary_files import in_use
from lookups.problems import InputError, Problems

PARTIAL = ".partial"
FLUSH_SECONDS = 0.1


class OutputError(OSError):
    """An output could not be written. What was there before is untouched."""


@dataclass
class Draft:
    """Write to `path`. When the block ends, `final` is where the file has gone."""

    path: Path
    final: Path


def check_output(target: Path, suffixes: tuple[str, ...], inputs: Iterable[Path]) -> None:
    """Refuse a target of the wrong type, or one that is an input."""
    for source in inputs:
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError(
                f"{target.name} is an input of this command, and would be overwritten. "
                "Choose another output with -o."
            )
    if target.suffix.lower() not in suffixes or target.is_dir():
        raise InputError(f"{target}: name an output file that ends in {' or '.join(suffixes)}.")


def _remove_abandoned(target: Path) -> None:
    """Delete the drafts that killed runs left behind."""
    for draft in target.parent.glob(f".{glob.escape(target.stem)}.*{PARTIAL}{target.suffix}*"):
        import psutil

        process = draft.name.rpartition(PARTIAL)[0].rpartition(".")[2]
        if process.isdigit() and not psutil.pid_exists(int(process)):
            with suppress(OSError):
                draft.unlink()


def _put_in_place(draft: Draft, problems: Problems) -> None:
    target = draft.final
    # SQLite would apply the old file's pending changes to the new one, and so destroy it.
    if not in_use(target):
        with suppress(PermissionError):
            draft.path.replace(target)
            return
    others = (target.with_stem(f"{target.stem}-{n}") for n in count(2))
    draft.final = draft.path.replace(next(path for path in others if not path.exists()))
    problems.warn(
        f"{target.name} is open in another program, so the result is in {draft.final.name}. "
        "Close it before the next run."
    )


@contextmanager
def replacing(target: Path, problems: Problems) -> Iterator[Draft]:
    """A draft beside `target` that takes its place only when complete and on the disk."""
    draft = Draft(target.with_name(f".{target.stem}.{os.getpid()}{PARTIAL}{target.suffix}"), target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target)
        draft.path.touch()
        draft.path.unlink()
    except OSError as error:
        raise InputError(
            f"{target}: nothing can be written there ({error.strerror}). "
            "Choose another place with -o."
        ) from error
    try:
        yield draft
        with draft.path.open("rb+") as file:
            os.fsync(file.fileno())
        _put_in_place(draft, problems)
    except OSError as error:
        raise OutputError(
            f"{target.name} could not be written ({error.strerror or error}). Any earlier file of "
            "this name is untouched. Check that the disk has room."
        ) from error
    finally:
        for leftover in (draft.path, Path(f"{draft.path}-journal")):
            with suppress(OSError):
                leftover.unlink()


@contextmanager
def flushing(path: Path) -> Iterator[None]:
    """Send a large draft to the disk while it grows, so that `replacing` has little to wait for."""
    written = Event()

    def flush(descriptor: int) -> None:
        while not written.wait(FLUSH_SECONDS):
            os.fsync(descriptor)

    with path.open("ab") as file, ThreadPoolExecutor(1) as thread:
        try:
            flushed = thread.submit(flush, file.fileno())
            yield
        finally:
            written.set()
        flushed.result()  # the system may report a failed write only once
