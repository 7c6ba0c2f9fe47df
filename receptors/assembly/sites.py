"""What is known about many sites, with everything else derived when it is first asked for."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lookups.library import Lookups
from lookups.lookup import Key
from lookups.quantities import Quantity, quantity
from lookups.schema import NOT_ECOSYSTEM
from models.arrays import Array
from models.methods import DEFAULTS, Default, Method

Column = Any  # floats with NaN, or a pandas Categorical
Mask = Array | bool


class Rule(NamedTuple):
    """One way to derive a quantity. Of its rules, the first that `applies` to a site is used."""

    applies: Callable[["Sites"], Mask]
    derive: Callable[["Sites"], Column]
    how: str


class Read(NamedTuple):
    """A quantity was read for `rows`; unless `optional`, the reader fails without it."""

    name: str
    rows: Array
    optional: bool


class Use(NamedTuple):
    """A lookup column was consulted for `rows`. Site n asked for `keys[slot[n]]`."""

    table: str
    column: str
    slot: Array
    keys: list[Key | None]
    rows: Array
    optional: bool


@dataclass
class Node:
    """A quantity's values, and how they came about."""

    values: Column = None
    reads: list[Read] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    rules: list[tuple[Rule, Array]] = field(default_factory=list)
    default: tuple[Default, Array] | None = None


def describe(name: str) -> Quantity:
    return quantity(name.removeprefix("monthly_"))


def unknown(values: Column) -> Array:
    """Which sites have no value."""
    if isinstance(values, pd.Categorical):
        return values.codes < 0
    return np.isnan(values if values.ndim == 1 else values[:, 0])


def repeated(distinct: Collection[str | None], which: Array) -> pd.Categorical:
    """The column of codes `distinct[which]`."""
    codes, categories = pd.factorize(np.array(distinct, object))
    return pd.Categorical.from_codes(codes[which], pd.Index(categories, object), validate=False)


def choose(rows: Array, these: Column, others: Column) -> Column:
    """`these` at `rows`, and `others` elsewhere."""
    if rows.all() or not rows.any():
        return these if rows.all() else others
    if not isinstance(these, pd.Categorical):
        return np.where(rows, these, others)
    shifted = others.codes.astype(int) + len(these.categories) + 2
    which = np.where(rows, these.codes.astype(int) + 1, shifted)
    return repeated([None, *these.categories, None, *others.categories], which)


def _complete(key: tuple[Any, ...]) -> Key | None:
    return None if None in key else key


class Sites:
    """The `Inputs` of the models.

    A blank in a `stated` column is derived or given a default, unless its name is in `final`:
    there, as in a raster, a blank means that the value is missing. `adjust` changes quantities
    after they are found, which is how uncertainty is applied.
    """

    def __init__(
        self,
        size: int,
        stated: Mapping[str, Column],
        lookups: Lookups,
        method: Method,
        rules: Mapping[str, list[Rule]],
        final: Collection[str] = (),
        adjust: Mapping[str, Callable[[Array], Array]] | None = None,
    ) -> None:
        self.size, self.stated, self.lookups, self.method = size, stated, lookups, method
        self.rules, self.final, self.adjust = rules, final, adjust or {}
        self.everywhere = np.ones(size, bool)
        self.root = Node()  # what was read from outside
        self.nodes: dict[str, Node] = {}  # each after those that it reads
        self._reader = (self.root, self.everywhere)
        self._slots: dict[tuple[Any, ...], tuple[Array, list[Key | None]]] = {}

    def given(self, name: str) -> Array:
        if name not in self.stated:
            return ~self.everywhere
        return self.everywhere if name in self.final else ~unknown(self.stated[name])

    def has(self, name: str) -> bool:
        known = name in self.stated or name in self.method.constants or name in DEFAULTS
        return known or any(np.any(rule.applies(self)) for rule in self.rules.get(name, ()))

    def read(self, name: str, rows: Array | None = None, optional: bool = False) -> Column:
        reader, scope = self._reader
        reader.reads.append(Read(name, scope if rows is None else scope & rows, optional))
        return self.peek(name)

    def peek(self, name: str) -> Column:
        """A quantity's values, without recording that anything depends on them."""
        if name not in self.nodes:
            self.nodes[name] = self._resolve(name)
        return self.nodes[name].values

    def among(self, name: str, codes: Collection[str], optional: bool = False) -> Array:
        """The sites whose code `name` is one of `codes`."""
        column = self.read(name, optional=optional)
        return np.array([*(code in codes for code in column.categories), False])[column.codes]

    def in_ecosystem(self, names: Collection[str]) -> Array:
        return self.among("ecosystem", names)

    def forest(self) -> Array:
        return ~self.among("forest_type", [NOT_ECOSYSTEM], optional=not self.has("forest_type"))

    def lookup(
        self,
        table: str,
        column: str,
        rows: Array | None = None,
        optional: bool = False,
        **fixed: str,
    ) -> Column:
        """A lookup column by each site's own keys, except for those that are `fixed`."""
        reader, scope = self._reader
        lookup, rows = self.lookups[table], scope if rows is None else scope & rows
        columns = {k: self.read(k, rows, optional) for k in lookup.schema.keys if k not in fixed}
        signature = (table, *sorted(fixed.items()))
        if signature not in self._slots:
            slot = np.broadcast_to(0, self.size)
            for codes in columns.values():
                slot = slot * (len(codes.categories) + 1) + codes.codes + 1
            options = (
                [fixed[k]] if k in fixed else [None, *columns[k].categories]
                for k in lookup.schema.keys
            )
            self._slots[signature] = (
                slot,
                [_complete(key) for key in product(*options)],
            )
        slot, keys = self._slots[signature]
        reader.uses.append(Use(table, column, slot, keys, rows, optional))
        values = [lookup.value(key, column) if key else None for key in keys]
        if not quantity(column).numeric:
            return repeated(values, slot)
        found = np.array(values, float)
        return found[slot] if columns else np.broadcast_to(found[0], self.size)

    def _blank(self, name: str) -> Column:
        if not describe(name).numeric:
            return repeated([None], np.zeros(self.size, int))
        return np.broadcast_to(
            np.nan, (self.size, 12) if name.startswith("monthly_") else self.size
        )

    def _resolve(self, name: str) -> Node:
        node = Node(self.stated[name] if name in self.stated else self._blank(name))
        outer, left = self._reader, ~self.given(name)
        constant = self.method.constants.get(name)
        for rule in () if constant or name in self.final else self.rules.get(name, ()):
            if (rows := left & rule.applies(self)).any():
                self._reader = (node, rows)
                node.values = choose(rows, rule.derive(self), node.values)
                node.rules.append((rule, rows))
                left = left & ~rows
        if (default := constant or DEFAULTS.get(name)) and left.any():
            self._reader = (node, left)
            values = np.broadcast_to(float(default.value), self.size)
            if default.organic is not None:
                organic = self.read("organic")
                values = np.select([organic == 1, organic == 0], [default.organic, values], np.nan)
            node.values, node.default = choose(left, values, node.values), (default, left)
        self._reader = outer
        if name in self.adjust:
            node.values = self.adjust[name](node.values)
        return node
