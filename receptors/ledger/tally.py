"""Which statuses, lookup rows and defaults the sites of a run have, and how much of each."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lookups.library import Lookups
from lookups.lookup import Key
from models.arrays import Array
from models.methods import Default
from receptors.assembly import trace
from receptors.assembly.trace import Gap
from receptors.loads import Outcome


@dataclass
class Tally:
    """Sums over the sites of a run, each weighted by its area, or by one in a table of sites."""

    lookups: Lookups
    statuses: Counter[str] = field(default_factory=Counter)
    gaps: Counter[Gap] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    rows: defaultdict[str, Counter[Key]] = field(default_factory=lambda: defaultdict(Counter))
    assumed: Counter[str] = field(default_factory=Counter)
    defaults: Counter[tuple[str, Default]] = field(default_factory=Counter)
    fallbacks: Counter[tuple[str, Key, Key]] = field(default_factory=Counter)

    def add(self, outcome: Outcome, weight: Array) -> None:
        """Count an outcome, and flag those of its sites whose soil fell back to another's row."""
        sites, status = outcome.sites, outcome.status
        totals = np.bincount(status.codes, weight, len(status.categories))
        self.statuses.update({s: x for s, x in zip(status.categories, totals, strict=True) if x})
        self.gaps.update({gap: weight[rows].sum() for gap, rows in outcome.gaps.items()})
        assumed: dict[str, Array] = {}
        for use in trace.lookups_used(sites, trace.consulted(sites, outcome.ok)):
            lookup = self.lookups[use.table]
            guess, subunit = np.zeros((2, len(use.keys)), bool)
            totals = np.bincount(use.slot[use.rows], weight[use.rows], len(use.keys))
            for slot in np.flatnonzero(totals):
                if (key := use.keys[slot]) and (match := lookup.match(key)):
                    self.rows[use.table][match] += totals[slot]
                    subunit[slot] = match != key and lookup.schema.keys == ("soil_type",)
                    guess[slot] = lookup.rows[match].basis == "assumed" or subunit[slot]
                    if match != key:
                        self.fallbacks[use.table, key, match] += totals[slot]
            if guess.any():
                assumed[use.table] = assumed.get(use.table, False) | (guess[use.slot] & use.rows)
            if subunit.any():
                earlier = outcome.flags.get("soil_fallback", False)
                outcome.flags["soil_fallback"] = earlier | (subunit[use.slot] & use.rows)
        self.assumed.update({table: weight[rows].sum() for table, rows in assumed.items()})
        for name, rows in trace.essential(sites, outcome.ok).items():
            if default := sites.nodes[name].default:
                self.defaults[name, default[0]] += weight[rows & default[1]].sum()
        self.flags.update({name: weight[rows].sum() for name, rows in outcome.flags.items()})

    def assumptions(self) -> pd.DataFrame:
        """Each assumed lookup row and default that was used, the most widely used first."""
        found = [
            (table, ", ".join(key), row.summary, row.source, weight)
            for table, used in self.rows.items()
            for key, weight in used.items()
            if (row := self.lookups[table].rows[key]).basis == "assumed"
        ]
        found += [
            ("default", name, f"{name} = {default.value:g}", default.source, weight)
            for (name, default), weight in self.defaults.items()
            if default.assumed and weight
        ]
        frame = pd.DataFrame(found, columns=["lookup", "row", "values", "source", "area_km2"])
        frame = frame.astype(dict.fromkeys(frame, "str") | {"area_km2": float})
        return frame.sort_values(
            ["area_km2", "lookup", "row"], ascending=[False, True, True], ignore_index=True
        )
