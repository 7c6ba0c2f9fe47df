"""How the models ask for their inputs.

A model reads each input by name when it comes to need it, and says for which sites. Whoever
supplies the inputs so learns exactly what a method needs, without a list to keep in step.
"""

from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np

from models.arrays import Array
from models.methods import DEFAULTS, FORESTS, Method


class Inputs(Protocol):
    """The inputs of `size` sites. Flags are 0 or 1, and an unknown value is NaN."""

    size: int

    def read(self, name: str, rows: Array | None = None, optional: bool = False) -> Array:
        """An input's values at all sites; the model uses those in the mask `rows`."""

    def given(self, name: str) -> Array:
        """The sites for which the user stated this input, rather than leave it to a default."""

    def has(self, name: str) -> bool:
        """Whether the input is given, or can be derived."""

    def in_ecosystem(self, names: Collection[str]) -> Array:
        """The sites in one of these ecosystems."""

    def forest(self) -> Array:
        """The sites that are forest, or are not said to be anything else."""


class Subset:
    """Some of the sites of an `Inputs`, picked by a mask."""

    def __init__(self, inputs: Inputs, rows: Array) -> None:
        self.inputs, self.rows = inputs, rows
        self.index = slice(None) if rows.all() else np.flatnonzero(rows)

    def _pick(self, values: Array) -> Array:
        """A value that all sites share stays single, and so is computed with only once."""
        return values[:1] if values.strides == (0,) else values[self.index]

    def __getitem__(self, name: str) -> Array:
        return self._pick(self.inputs.read(name, self.rows))

    def optional(self, name: str) -> Array:
        """An input that the critical loads can do without."""
        return self._pick(self.inputs.read(name, self.rows, optional=True))


class Arrays:
    """Inputs held as equally long arrays, with the method's defaults behind them."""

    def __init__(self, values: Mapping[str, Array], size: int, method: Method) -> None:
        self.values, self.size = values, size
        self.defaults = {**DEFAULTS, **method.constants}

    def read(self, name: str, rows: Array | None = None, optional: bool = False) -> Array:
        if name in self.values:
            return self.values[name]
        if default := self.defaults.get(name):
            if default.organic is not None and "organic" in self.values:
                return np.where(self.read("organic") == 1, default.organic, default.value)
            return np.broadcast_to(float(default.value), self.size)
        if not optional and (rows is None or rows.any()):
            raise ValueError(f"this method needs the input '{name}'")
        return np.broadcast_to(np.nan, self.size)

    def given(self, name: str) -> Array:
        return ~np.isnan(self.values[name]) if name in self.values else np.zeros(self.size, bool)

    def has(self, name: str) -> bool:
        return name in self.values or name in self.defaults

    def in_ecosystem(self, names: Collection[str]) -> Array:
        if "ecosystem" not in self.values:
            return np.zeros(self.size, bool)
        return np.isin(self.values["ecosystem"], list(names))

    def forest(self) -> Array:
        return self.in_ecosystem(FORESTS) | ("ecosystem" not in self.values)
