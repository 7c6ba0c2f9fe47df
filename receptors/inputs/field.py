"""What every source of a site input offers."""

from typing import NamedTuple, Protocol

from models.arrays import Array
from receptors.overlay.units import Points


class Samples(NamedTuple):
    """A row of values for each point, NaN where there is none, and which came from nearby."""

    values: Array
    filled: Array


class Field(Protocol):
    """A quantity over the map, with one `layer` for the year or twelve for the months."""

    place: str
    units: str | None
    layers: int

    def at(self, points: Points) -> Samples: ...
