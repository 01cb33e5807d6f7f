"""The table of all pairs, from kept blocks and from new ones that fit a service's limits."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ...host.model.geometry import Floats
from ...system.cache import Cache
from .client import RefusalError
from .services import Block, Service, is_too_large

DECIMALS = 6  # of a degree, which is 11 cm and all that the services read


class RoadTable:
    """It fills up. Stops at one place share a row, and NaN stands for what is not yet known."""

    def __init__(self, stops: Floats, answers: Cache) -> None:
        self.keys, firsts, self.row_of = np.unique(_keys(stops), True, True)
        self.points, self.answers = stops[firsts].round(DECIMALS), answers
        self.pairs = np.full((2, len(firsts), len(firsts)), np.nan)  # times and distances
        self.gaps = np.full(len(firsts), np.nan)
        for sources, targets, *block in answers.about("table"):
            self._enter(sources, targets, Block(*block))

    @property
    def share_known(self) -> float:
        return 1 - float(np.isnan(self.pairs[0]).mean())

    def complete(self, service: Service, report: Callable[[float], None]) -> None:
        """Each block is kept as it comes, so a failure loses none."""
        side = service.side
        while True:
            try:
                return self._fetch(service, side, report)
            except RefusalError as refusal:
                if side == 1 or not is_too_large(refusal):
                    raise
                side //= 2

    def _fetch(self, service: Service, side: int, report: Callable[[float], None]) -> None:
        # New places come last, so that yesterday's list with a few more takes a few requests.
        order = np.isnan(self.gaps).argsort(kind="stable")
        known = int(np.isfinite(self.gaps).sum())
        groups = [
            places[first : first + side]
            for places in (order[:known], order[known:])
            for first in range(0, len(places), side)
        ]
        for done, (rows, columns) in enumerate(product(groups, groups), 1):
            if (unknown := np.isnan(self.pairs[0][np.ix_(rows, columns)])).any():
                rows, columns = rows[unknown.any(axis=1)], columns[unknown.any(axis=0)]
                block = service.table(self.points[rows], self.points[columns])
                self.answers.keep("table", self.keys[rows], self.keys[columns], *block)
                self._enter(self.keys[rows], self.keys[columns], block)
            report(done / len(groups) ** 2)

    def _enter(self, sources: Any, targets: Any, block: Block) -> None:
        _, rows, down = np.intersect1d(self.keys, sources, True, True)
        _, columns, across = np.intersect1d(self.keys, targets, True, True)
        for own, given in zip(self.pairs, block[:2], strict=True):
            own[np.ix_(rows, columns)] = given[np.ix_(down, across)]
        self.gaps[rows] = block.gaps[down]

    def by_stop(self) -> Block:
        for table in self.pairs:
            np.fill_diagonal(table, 0)
        times, distances = (table[np.ix_(self.row_of, self.row_of)] for table in self.pairs)
        return Block(times, distances, self.gaps[self.row_of])


def _keys(points: Floats) -> Any:
    north, east = np.rint((points + np.array([90, 180])) * 10**DECIMALS).astype(np.int64).T
    return north << 32 | east
