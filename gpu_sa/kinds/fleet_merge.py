"""Adding up what a fleet's chains have found."""

from collections import defaultdict

import numpy as np

from ..kernels.fleet.layout import ROW_MASK
from ..kernels.layout import Array
from ..staging.rings import Rings

WORK = 3_000_000  # rows that one merge may price, which takes some tenths of a second


def merge_changes(rings: Rings, base: Array, donors: Array) -> tuple[Array, int]:
    """Take over each of the donors' changes that makes the base cheaper."""
    cost, trials = rings.cost_of(base), WORK // (rings.rows + 2000)
    for donor in donors:
        for rows in changes(base[: rings.rows], donor[: rings.rows], 2 * len(rings.nodes)):
            trial, trials = base.copy(), trials - 1
            trial[rows] = donor[rows]
            if rings.is_plan(trial) and (found := rings.cost_of(trial)) < cost:
                base, cost = trial, found
        if trials <= 0:
            break
    return base, cost


def changes(base: Array, donor: Array, customer_rows: int) -> list[list[int]]:
    """The rows in which two plans differ, in groups that share no job and no sortie."""
    differing, leader = np.flatnonzero(base != donor).tolist(), list(range(len(base)))

    def group(row: int) -> int:
        while leader[row] != row:
            leader[row] = leader[leader[row]]
            row = leader[row]
        return row

    following = [(plan & ROW_MASK).tolist() for plan in (base, donor)]
    for row in differing:
        partner = row ^ 1 if row < customer_rows else 0
        for other in filter(None, (following[0][row], following[1][row], partner)):
            leader[group(other)] = group(row)
    groups = defaultdict(list)
    for row in differing:
        groups[group(row)].append(row)
    return list(groups.values())
