"""The three maps of a project, cut into tiles in a folder, and handed out tile by tile."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pyarrow as pa

from lookups.problems import InputError, Problem, Problems
from receptors.maps import sources
from receptors.overlay import cache
from receptors.overlay.grid import Grid, Tile
from receptors.overlay.staging import PIECES, StagedMap, open_map, stage
from receptors.overlay.tile import Job, MapRule
from receptors.overlay.workers import Workers
from receptors.progress import Progress
from receptors.project.schema import Project

INDEX = "maps.json"


@dataclass
class MapsOnDisk:
    folder: Path
    maps: dict[str, StagedMap]
    findings: list[Problem]

    @classmethod
    def cut(
        cls, project: Project, grid: Grid, folder: Path, workers: Workers, progress: Progress
    ) -> Self:
        """Read the maps into `folder`. The errors of all three are raised together."""
        (folder / INDEX).unlink(missing_ok=True)  # it vouches for the files about to be replaced
        problems, opened, maps = Problems(), {}, dict[str, StagedMap]()
        for name, spec in project.maps.items():
            with problems.collecting():
                opened[name] = open_map(name, spec)
        for name, source in opened.items():
            cover = maps.get("landcover")
            if cover or name == "landcover":
                with problems.collecting(), cache.writing(folder / f"{name}.arrow") as path:
                    maps[name] = stage(name, source, grid, cover, path, workers, progress, problems)
        problems.raise_errors()
        return cls(folder, maps, list(problems))

    def save_index(self) -> None:
        maps = [
            vars(m) | {"batches": list(m.batches.items()), "codes": sorted(m.codes)}
            for m in self.maps.values()
        ]
        cache.save_json(self.folder / INDEX, {"maps": maps, "findings": self.findings})

    @classmethod
    def load_index(cls, folder: Path) -> Self | None:
        """What an earlier run learnt of these maps. Their polygons may be gone; see `complete`."""
        if not (saved := cache.load_json(folder / INDEX)):
            return None
        maps = {}
        for m in saved["maps"]:
            batches = {(i, j): numbers for (i, j), numbers in m["batches"]}
            maps[m["name"]] = StagedMap(**m | {"batches": batches, "codes": set(m["codes"])})
        return cls(folder, maps, [Problem(*found) for found in saved["findings"]])

    @property
    def cover(self) -> StagedMap:
        return self.maps["landcover"]

    def complete(self) -> bool:
        return all(cache.intact(self.folder / f"{name}.arrow") for name in self.maps)

    def discard_polygons(self) -> None:
        """Free the disk, once every tile is overlaid."""
        for path in [*self.folder.glob("*.arrow"), *self.folder.glob("*.arrow.*")]:
            with suppress(OSError):
                path.unlink()

    def rules(self, project: Project) -> dict[str, MapRule]:
        return {
            name: MapRule(m.place, None if m.raster else project.maps[name].overlaps)
            for name, m in self.maps.items()
        }

    def jobs(self, tiles: Iterable[Tile]) -> Iterator[Job]:
        with ExitStack() as files:
            readers = {
                name: files.enter_context(cache.reading(self.folder / f"{name}.arrow"))
                for name in self.maps
            }
            for tile in tiles:
                pieces = {
                    name: pa.Table.from_batches(
                        map(readers[name].get_batch, m.batches.get(tile, ())), PIECES
                    )
                    for name, m in self.maps.items()
                }
                yield Job(tile, pieces)


def refuse_if_changed(project: Project, before: dict[str, list[tuple[int, int]]]) -> None:
    """A map saved while it was read matches neither its old checksum nor its new one."""
    for name, spec in project.maps.items():
        if sources.state(spec.path) != before[name]:
            raise InputError(f"{spec.path.name} changed while it was read. Run again.")
