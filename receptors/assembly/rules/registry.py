"""The list of rules, and the words for writing them."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from models.deposition import BASE_CATIONS
from receptors.assembly.sites import Column, Mask, Rule, Sites

Derive = Callable[[Sites], Column]
Applies = Callable[[Sites], Mask]
RULES: dict[str, list[Rule]] = defaultdict(list)
PERCENT = 100.0


def rule(name: str, applies: Applies, how: str) -> Callable[[Derive], Derive]:
    def register(derive: Derive) -> Derive:
        RULES[name].append(Rule(applies, derive, how))
        return derive

    return register


def having(*names: str) -> Applies:
    return lambda s: all(s.has(name) for name in names)


def given(*names: str) -> Applies:
    return lambda s: np.all([s.given(name) for name in names], axis=0)


def from_table(table: str, columns: str, applies: Applies, optional: bool = False) -> None:
    """Rules that read each of `columns` straight from a lookup."""
    for column in columns.split():
        rule(column, applies, "")(
            partial(Sites.lookup, table=table, column=column, optional=optional)
        )


def sum_of_ions(kind: str, s: Sites) -> Column:
    return sum(s.read(f"{ion}_{kind}") for ion in BASE_CATIONS)


def total_of_ions(kind: str) -> None:
    """The rule that bc_<kind> is the sum over Ca, Mg and K."""
    ions = [f"{ion}_{kind}" for ion in BASE_CATIONS]
    rule(f"bc_{kind}", having(*ions), " + ".join(ions))(partial(sum_of_ions, kind))
