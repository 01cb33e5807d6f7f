"""Some segments of a plan as the parts of a launch, and the plan that their chains' rows make."""

from collections.abc import Iterator

import numpy as np

from ...host.errors import InputError
from ...kernels.fleet.cpu import measure_part, merge_rows, price_rows
from ...kernels.fleet.layout import (
    ANY,
    DRIVE,
    FLY,
    HEAT_BITS,
    HOME,
    LAST,
    LIMITS,
    PART,
    RECOVER,
    RELOAD,
    REST,
    RETURN,
    SITE,
    START,
    Parts,
    Tactics,
)
from ...kernels.fleet.merge import NO_PLAN, Space
from ...kernels.fleet.moves.places import JOINS
from ...kernels.fleet.prices import HIGHEST_LEVEL
from ...kernels.fleet.replay import CONTRARY_CODE, KIND_MASK, NODE_SHIFT
from ...kernels.fleet.rows import CONTRARY, FURTHER, TAIL
from ...kernels.fleet.tables import COLUMN
from ...kernels.fleet.views import scratch_words
from ...kernels.layout import LONGEST_LEG, NEVER, Array
from ...system.machine import spread
from .plans import Replayed, blank_listing
from .segments import LEFT_OUT, Segments
from .staging import FleetStaging
from .tables import Squares

NEIGHBOURS = 96
PAIRS_PER_THREAD = 100_000  # Fewer are not worth starting one.


class Partition:
    """It numbers each part's nodes and rows. `part` has each segment's, or LEFT_OUT.

    `unserved` has the same for each node that the plan leaves out.
    """

    def __init__(
        self,
        staging: FleetStaging,
        times: Replayed,
        segments: Segments,
        part: Array,
        unserved: Array,
    ) -> None:
        self.staging, self.times, self.segments, self.part = staging, times, segments, part
        self.count = int(part.max()) + 1
        # The segments in the order of their parts: the launch's trucks.
        self.order = part.argsort(kind="stable")[(part == LEFT_OUT).sum() :]
        self.records = records = np.zeros(self.count, PART)
        records["trucks"] = np.bincount(part[self.order])
        records["first_truck"] = _firsts(records["trucks"])
        drives = np.where(times.kinds >= DRIVE, np.arange(len(times.kinds)), 0)
        self.homes = np.maximum.accumulate(drives)[segments.last]  # each segment's last drive
        serves = times.serves
        serves[self.homes] = False
        owner = unserved.copy()
        owner[times.nodes[serves]] = part[segments.of_code[serves]]
        self.customers = owner.argsort(kind="stable")[(owner == LEFT_OUT).sum() :]
        records["customers"] = np.bincount(owner[self.customers], minlength=self.count)
        self.number = np.zeros(len(owner), np.int32)  # of a customer in its part
        self.number[self.customers] = 1 + _ranks(records["customers"])
        truck_rows = records["trucks"] * (2 if staging.rules.rests else 1)
        self.first_reloads = 2 * (records["customers"] + 1 + truck_rows)
        if staging.rules.reloads:
            used = np.bincount(
                1 + part[segments.of_code[times.kinds == RELOAD]], None, 1 + self.count
            )
            records["reloads"] = np.maximum(records["customers"] + 1, used[1:])
        self.rows = int((self.first_reloads + 2 * records["reloads"]).max())
        if self.rows > JOINS:  # That number, and those above it, are no rows.
            raise InputError("a route has thousands of stops in a row that must be searched as one")
        self.scratch = scratch_words(self.rows, int(records["trucks"].max()), staging.rules.cargo)
        self.nodes: list[Array] = []  # of each part, by the staging's numbers; see `staged`

    def starts(self) -> Array:
        """The plan, as a row of `stops` for each part."""
        times, segments, records = self.times, self.segments, self.records
        part, start = self.part[self.order], np.zeros(len(self.part), np.int32)
        start[self.order] = 2 * (records["customers"][part] + 1 + _ranks(records["trucks"]))
        row = 2 * self.number[times.nodes] + (times.kinds == RECOVER)
        row[self.homes] = start + 1
        resting = segments.of_code[times.kinds == REST]
        row[times.kinds == REST] = start[resting] + 2 * records["trucks"][self.part[resting]]
        owner = self.part[segments.of_code]
        for kind in (RETURN, RELOAD):
            places = np.flatnonzero((times.kinds == kind) & (owner != LEFT_OUT))
            places = places[owner[places].argsort(kind="stable")]
            number = _ranks(np.bincount(owner[places], minlength=self.count))
            row[places] = self.first_reloads[owner[places]] + 2 * number + (kind == RELOAD)
        following = np.roll(row, -1)
        following[segments.last] = start
        following += CONTRARY * (times.codes & CONTRARY_CODE > 0)
        listed = (owner != LEFT_OUT) & (times.kinds != START)
        stops = np.zeros((self.count, self.rows + TAIL), np.uint16)
        stops[owner[listed], row[listed]] = following[listed]
        further = listed & (times.kinds == FLY)
        stops[owner[further], row[further] + 1] = FURTHER
        stops[part, start[self.order]] = row[segments.first[self.order]]
        stops[:, -LIMITS:] = times.levels
        return stops

    def mean_legs(self) -> Array:
        """Of each part's drives between two stops."""
        jobs, owner = self.times.jobs, self.part[self.segments.of_code]
        counts = (self.times.kinds == DRIVE) & (np.roll(jobs["here"], 1) > 0) & (owner != LEFT_OUT)
        counts &= jobs["travel"] < LONGEST_LEG
        total = np.bincount(owner[counts], jobs["travel"][counts], self.count)
        return total / np.bincount(owner[counts], minlength=self.count).clip(1)

    def staged(self, trucks: Array, heats: Array, tactics: Tactics, threads: int) -> Parts:
        """With their tables, given each segment's truck."""
        staging, records, trucks = self.staging, self.records, trucks[self.order]
        sites = np.concatenate([own.view(np.int32) for own in self._sites(trucks)]).view(SITE)
        records["nodes"] = [len(nodes) for nodes in self.nodes]
        pairs = records["nodes"].astype(np.int64) ** 2
        records["first_site"], records["first_pair"] = _firsts(records["nodes"]), _firsts(pairs)
        records["heat"] = np.ceil(heats * (1 << HEAT_BITS))
        is_whole = self.count == 1 and np.array_equal(self.nodes[0], np.arange(len(staging.sites)))
        reused = staging.tables.whole if is_whole else None
        flat = {id(table): table.ravel() for table in reused or ()}
        squares = (
            Squares(*(flat[id(t)] for t in reused)) if reused else staging.tables.empty(pairs.sum())
        )
        neighbours = np.ones((len(sites), NEIGHBOURS), np.uint16)
        words = records.view(np.int32), sites.view(np.int32), trucks.view(np.int32)
        parts = Parts(staging.rules, tactics, *words, neighbours, *squares, staging.worths)

        def fill(first: int, end: int) -> None:
            for number, record in enumerate(records[first:end], first):
                if not reused:
                    staging.tables.fill(squares, record.first_pair, self.nodes[number])
                near = 1 + _nearest(parts, number, record.customers)
                neighbours[record.first_site + 1 :][: len(near), : near.shape[1]] = near

        spread(fill, self.count, min(threads, pairs.sum() // PAIRS_PER_THREAD))
        return parts

    def _sites(self, trucks: Array) -> Iterator[Array]:
        """Each part's. On the way, this gives its trucks their ends in it, and fills `nodes`."""
        groups = np.split(self.customers, self.records["customers"].cumsum()[:-1])
        fleets = np.split(trucks, self.records["first_truck"][1:])
        for customers, own in zip(groups, fleets, strict=True):
            last = self.staging.customers
            nodes = np.concatenate([[0], customers, np.arange(last + 1, len(self.staging.sites))])
            for end in ("start", "end"):
                at_joint, first = (own[end] > 0) & (own[end] <= last), len(nodes)
                own[end][own[end] > last] += len(customers) - last
                nodes = np.append(nodes, own[end][at_joint])
                own[end][at_joint] = np.arange(first, len(nodes))
            sites = self.staging.sites.take(nodes)
            if self.staging.rules.serves == LAST:  # The next segment serves the joint.
                for field, value in (("service", 0), ("opens", 0), ("closes", NEVER)):
                    sites[field][first:] = value
            self.nodes.append(nodes)
            yield sites

    def _space(self) -> Space:
        plan = blank_listing(self.staging, self.rows, self.records["trucks"].max())
        numbers = np.zeros((2, self.rows), np.int32)
        return Space(plan, numbers[0], numbers[1], np.zeros(self.rows, np.uint16))

    def costs(self, parts: Parts, chains: Array, rows: Array) -> Array:
        """Of some chains' rows, whatever they hold: NO_PLAN for what is none."""
        costs = np.full(len(rows), NO_PLAN, np.int64)
        if rows.dtype == np.uint16 and rows.shape[1:] == (self.rows + TAIL,):
            numbers = np.array(chains, np.int64)
            price_rows(parts, numbers, np.ascontiguousarray(rows), self._space(), costs)
            costs[rows[:, -LIMITS:].max(axis=1) > HIGHEST_LEVEL] = NO_PLAN
        return costs

    def merged(self, parts: Parts, number: int, rows: Array, cost: int) -> Array:
        """A part's codes: its first row, of some cost, with the others' changes that pay."""
        space = self._space()
        count = merge_rows(parts, number, rows[0].copy(), cost, rows[1:], space)
        codes = space.plan.jobs["code"][:count]
        nodes, flags = self.nodes[number][codes >> NODE_SHIFT], codes & (KIND_MASK | CONTRARY_CODE)
        nodes[nodes > self.staging.customers] = 0
        joint = DRIVE + CONTRARY_CODE * (self.staging.rules.serves == ANY)  # served on arrival
        ends_at_joint = (flags & KIND_MASK == HOME) & (nodes > 0)
        return (nodes << NODE_SHIFT) + np.where(ends_at_joint, joint, flags)

    def assembled(self, found: dict[int, Array], levels: Array) -> Array:
        """The plan, with the codes of some parts in place of their segments."""
        of_code = self.segments.of_code
        stays = ~np.isin(self.part, list(found))[of_code] | (self.times.kinds == START)
        pieces, places = [], []
        for number, codes in found.items():
            truck = self.records["first_truck"][number] + np.cumsum(codes == START)
            pieces.append(codes[codes != START])
            places.append(self.order[truck[codes != START]])
        codes = np.concatenate([*pieces, self.times.codes[stays]])
        in_order = np.concatenate([*places, of_code[stays]]).argsort(kind="stable")
        return np.append(codes[in_order], levels).astype(np.int32)


def _nearest(parts: Parts, number: int, size: int) -> Array:
    """For each customer of a part, the nearest others. They count from 0."""
    keys, count = np.empty((size, size), np.int32), min(NEIGHBOURS, size - 1)
    measure_part(parts, number, keys.view(np.float32), keys)
    keys.partition(count)
    return (np.sort(keys[:, :count]) & COLUMN) ^ np.arange(size, dtype=np.int32)[:, None]


def _firsts(counts: Array) -> Array:
    return counts.cumsum() - counts


def _ranks(counts: Array) -> Array:
    """0, 1, ... up to each count."""
    return np.arange(counts.sum()) - np.repeat(_firsts(counts), counts)
