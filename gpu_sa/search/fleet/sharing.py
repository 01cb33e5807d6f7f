"""One round's work: a plan shared out as parts, and the plan that their chains make of it."""

from typing import NamedTuple

import numpy as np

from ...engine.batches import Elite, Program
from ...engine.budget import Lengths
from ...kernels.fleet.cpu import launch_fleet
from ...kernels.fleet.layout import LIMITS, Parts, Tactics
from ...kernels.fleet.rows import TAIL
from ...kernels.fleet.views import variant_for
from ...kernels.layout import BROKEN, Array
from . import plans
from .segments import LEFT_OUT, add_spare_trucks, as_trucks, cut, group, share_left_out
from .staging import FleetStaging
from .subproblems import Partition

HEATS = 16  # A part is as hot as its legs are long, within this factor of the whole.


def whole_partition(staging: FleetStaging, plan: Array) -> Partition:
    """One part with every truck. Its rows mean the same, whatever the plan."""
    times = plans.replayed(staging, plan)
    segments = cut(staging, times, 2 * staging.customers, np.random.default_rng(0))
    unserved = np.full(len(staging.sites), LEFT_OUT)
    unserved[1 : staging.customers + 1] = 0
    return Partition(staging, times, segments, np.zeros_like(segments.route), unserved)


class Sharing(NamedTuple):
    partition: Partition
    parts: Parts

    @staticmethod
    def whole(staging: FleetStaging, plan: Array, tactics: Tactics) -> "Sharing":
        partition = whole_partition(staging, plan)
        return Sharing(partition, partition.staged(staging.trucks, np.ones(1), tactics, 1))

    @staticmethod
    def in_parts(
        staging: FleetStaging,
        plan: Array,
        tactics: Tactics,
        wanted: tuple[int, int],
        random: np.random.Generator,
        threads: int,
        opens_routes: bool = True,
    ) -> "Sharing":
        """Into at most so many parts, of about so many customers."""
        times = plans.replayed(staging, plan)
        segments = cut(staging, times, wanted[1], random)
        part = group(staging, times, segments, wanted, random)
        if opens_routes or times.cost >= BROKEN or staging.rules.per_longest:
            add_spare_trucks(staging, segments, part, random)
        # Uneven shares leave room for a whole parcel somewhere.
        weights = random.exponential(segments.size + 1.0) * (part != LEFT_OUT) + 1e-6
        trucks = as_trucks(staging, times, segments, weights, int(tactics.mean_leg))
        unserved = share_left_out(staging, times, part[segments.of_code], wanted[1], random)
        partition = Partition(staging, times, segments, part, unserved)
        heats = (partition.mean_legs() / tactics.mean_leg).clip(1 / HEATS, HEATS)
        return Sharing(partition, partition.staged(trucks, heats, tactics, threads))

    def program(self, lengths: Lengths) -> Program:
        words = self.partition.rows + TAIL, self.partition.scratch, 1
        kernel = variant_for(self.parts.rules)
        return Program(self.parts, launch_fleet, {"warp": kernel}, lengths, *words)

    def costs(self, chains: Array, rows: Array) -> Array:
        return self.partition.costs(self.parts, chains, rows)

    def plan_of(self, row: Array, cost: int) -> Array:
        """Of a chain that has the whole instance."""
        codes = self.partition.merged(self.parts, 0, row[None], cost)
        return self.partition.assembled({0: codes}, row[-LIMITS:])

    def outcome(self, found: Elite, wanders: bool = False) -> tuple[Array, int]:
        """The plan with each part's merged rows, and its cost. The cheapest rows come first.

        Parts see windows with drones, and the makespan, only nearly right. If together they spoil
        the plan, they are taken one at a time.
        """
        partition, before = self.partition, self.partition.times.cost
        owner, merged = found.numbers % partition.count, {}
        for number in np.unique(owner).tolist():
            rows, cost = found.tours[owner == number], int(found.costs[owner == number][0])
            if wanders or cost < BROKEN or before >= BROKEN:
                merged[number] = partition.merged(self.parts, number, rows, cost)
        level = found.tours[:, -LIMITS:].mean(axis=0)

        def priced(taken: dict[int, Array]) -> tuple[Array, int]:
            plan = partition.assembled(taken, level)
            return plan, plans.replayed(partition.staging, plan).cost

        plan, cost = priced(merged)
        if wanders or cost <= before:
            return plan, cost
        taken: dict[int, Array] = {}
        for number, codes in merged.items():
            if priced(taken | {number: codes})[1] <= before:
                taken[number] = codes
        return priced(taken)
