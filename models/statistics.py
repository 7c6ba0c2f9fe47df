"""Area-weighted statistics by group. Groups are numbered from 0; NaN values are left out."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Array, ratio

ROUNDING = 1e-9  # a share of the area counts as reached when it is missed by less than this


def group_mean(values: Array, area: Array, group: Array, groups: int) -> Array:
    """The area-weighted mean of each group."""
    known = ~np.isnan(values)
    weight = np.where(known, area, 0)
    total = np.bincount(group, np.where(known, values, 0) * weight, groups)
    return ratio(total, np.bincount(group, weight, groups), np.nan)


def weighted_sums(values: Array, area: Array) -> Array:
    """The sum of area x value, and that area: two numbers to add up over batches for a mean."""
    return np.array([np.nansum(values * area), area[~np.isnan(values)].sum()])


def group_min(values: Array, group: Array, groups: int) -> Array:
    """The smallest value of each group."""
    smallest = np.full(groups, np.nan)
    np.fmin.at(smallest, group, values)
    return smallest


def group_percentiles(
    values: Array, area: Array, group: Array, groups: int, shares: Sequence[float]
) -> Array:
    """For each share and group, the smallest value at which the cumulative area reaches it."""
    found = np.full((len(shares), groups), np.nan)
    counted = np.flatnonzero(~np.isnan(values) & (area > 0))
    if not len(counted):
        return found
    values, area, group = _merge_runs(values[counted], area[counted], group[counted])
    order = np.argsort(values)
    order = order[np.argsort(group[order].astype(np.min_scalar_type(groups)), kind="stable")]
    group, area = group[order], area[order]
    total, count = np.bincount(group, area, groups), np.bincount(group, minlength=groups)
    present = count > 0
    last = np.cumsum(count)[present] - 1
    first = last - count[present] + 1
    reached = np.cumsum(area / total[group])  # rises by one over each group
    before = np.r_[0, reached[last[:-1]]]
    for row, share in enumerate(shares):
        position = np.searchsorted(reached, before + share - ROUNDING)
        found[row, present] = values[order[np.clip(position, first, last)]]
    return found


def _merge_runs(values: Array, area: Array, group: Array) -> tuple[Array, Array, Array]:
    """Neighbours often share a value, and need to be sorted only once."""
    starts = np.flatnonzero(np.r_[True, (values[1:] != values[:-1]) | (group[1:] != group[:-1])])
    return values[starts], np.add.reduceat(area, starts), group[starts]


def percentiles(values: Array, area: Array, shares: Sequence[float]) -> Array:
    """For each share, the smallest value at which the cumulative area reaches it."""
    return group_percentiles(values, area, np.zeros(len(values), np.uint8), 1, shares)[:, 0]
