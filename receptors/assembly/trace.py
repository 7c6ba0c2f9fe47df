"""Reading the record that `Sites` keeps: what each site's results rest on, and what it lacks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookups.lookup import Key
from models.arrays import Array
from receptors.assembly.sites import Read, Sites, Use, unknown


class Gap(NamedTuple):
    """A quantity that has no value: because a lookup lacks a row or cell, or just so."""

    name: str
    table: str = ""
    key: Key = ()


def _spread(sites: Sites, rows: Array, follow: str) -> dict[str, Array]:
    """The sites among `rows` at which each quantity is read, directly or through others.

    `follow` is "all" reads, the "essential" ones, or those essential ones that came back blank.
    """
    reached: dict[str, Array] = {}

    def visit(reads: list[Read], scope: Array) -> None:
        seen = set()
        for read in reads:
            if (read.optional and follow != "all") or (read.name, id(read.rows)) in seen:
                continue
            seen.add((read.name, id(read.rows)))
            here = scope & read.rows
            if follow == "blank":
                here &= unknown(sites.nodes[read.name].values)
            if here.any():
                reached[read.name] = reached.get(read.name, False) | here

    visit(sites.root.reads, rows)
    for name in reversed(sites.nodes):
        if name in reached:
            visit(sites.nodes[name].reads, reached[name])
    return {name: reached[name] for name in sites.nodes if name in reached}


def consulted(sites: Sites, rows: Array) -> dict[str, Array]:
    """Each quantity that any result of `rows` rests on, after those that it is derived from."""
    return _spread(sites, rows, "all")


def essential(sites: Sites, rows: Array) -> dict[str, Array]:
    """Likewise, without the quantities that the critical loads could do without."""
    return _spread(sites, rows, "essential")


def _lacking(sites: Sites, use: Use, rows: Array) -> Iterator[tuple[Key, Array]]:
    lookup = sites.lookups[use.table]
    for slot in np.unique(use.slot[rows]):
        if (key := use.keys[slot]) and lookup.value(key, use.column) is None:
            yield key, rows & (use.slot == slot)


def gaps(sites: Sites, rows: Array) -> dict[Gap, Array]:
    """The root causes of the values that are missing among `rows`, and whom each affects."""
    found: dict[Gap, Array] = {}
    for name, failing in _spread(sites, rows, "blank").items():
        node, unexplained = sites.nodes[name], failing.copy()
        for read in node.reads:
            if not read.optional:
                unexplained &= ~(read.rows & unknown(sites.nodes[read.name].values))
        for use in (use for use in node.uses if not use.optional):
            for key, affected in _lacking(sites, use, failing & use.rows):
                has_row = sites.lookups[use.table].match(key) is not None
                gap = Gap(use.column if has_row else "", use.table, key)
                found[gap] = found.get(gap, False) | affected
                unexplained &= ~affected
        if unexplained.any():
            found[Gap(name)] = unexplained
    return found


def lookups_used(sites: Sites, reached: dict[str, Array]) -> list[Use]:
    """Each way in which a lookup was keyed, once, with all the sites that it served."""
    merged: dict[int, Use] = {}
    for name, rows in reached.items():
        for use in sites.nodes[name].uses:
            earlier = merged.get(id(use.slot))
            served = rows & use.rows
            merged[id(use.slot)] = use._replace(rows=served | earlier.rows if earlier else served)
    return list(merged.values())
