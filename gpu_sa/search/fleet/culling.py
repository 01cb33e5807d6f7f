"""Comparing islands after a round, so that the worst give way to the best."""

import numpy as np

from ...engine.batches import Elite
from ...kernels.fleet.layout import LIMITS
from ...kernels.fleet.prices import DOUBLING
from ...kernels.fleet.rows import TAIL, TALLIES
from ...kernels.layout import Array

CULLED = 4  # One island in so many gives way.


def mean_costs(rows: Array) -> Array:
    """Over a round, from the rows' tallies. All pay the same prices for broken limits."""
    tallies = np.ascontiguousarray(rows[:, -TAIL:-LIMITS]).view("<i8").reshape(-1, TALLIES)
    levels = rows[:, -LIMITS:].sum(axis=0, dtype=np.int64) // len(rows)
    prices = np.ldexp(1 + levels % (1 << DOUBLING) / (1 << DOUBLING), levels >> DOUBLING)
    costs = tallies[:, 1].astype(float)
    for excess, price in zip(tallies[:, 2:].T, prices, strict=True):
        costs += excess * price
    return costs / tallies[:, 0].clip(1)


def culled(islands: Elite) -> Array:
    """The rows that the next round starts from, by the islands' numbers."""
    rows = islands.tours[islands.numbers.argsort()]
    ranked, count = mean_costs(rows).argsort(kind="stable"), max(len(rows) // CULLED, len(rows) > 1)
    rows[ranked[::-1][:count]] = rows[ranked[:count]]
    rows[:, -TAIL:-LIMITS] = 0
    return rows


def best_of_each(islands: Elite, parts: int) -> Elite:
    """One island for each part. The plan is cut anew for the next round, so no other goes on."""
    islands = islands.among(islands.numbers.argsort())
    ranked = mean_costs(islands.tours).argsort(kind="stable")
    return islands.among(ranked[np.unique(islands.numbers[ranked] % parts, return_index=True)[1]])
