"""The fleet's annealing chain, one step after another."""

import numpy as np

from ..acceptance import allowance
from ..jit import inlined, int32, int64, portable
from ..layout import MIX, NEVER, PHASE_BITS, Array, Chains, Launch, Schedule
from ..randomness import below, draw
from .costs import DOUBLING, adapted, price_at, standing, step_change
from .edits import commit, home_of, link, route_of_truck, start_of, undo
from .insertion import Wish, insert
from .layout import (
    ABSENT,
    CONTRARY,
    COUNTERS,
    DRIVE,
    HOME,
    JOB,
    LAUNCH,
    LEVEL,
    LOGGED,
    PENALTIES,
    POOL,
    POOLED,
    RECOVER,
    ROUTE,
    ROW_MASK,
    STAMP,
    START,
    WORDS,
    Fleet,
    Prices,
    Work,
)
from .moves import CUSTOMER_MASK, RANK_SHIFT, WAS_FLOWN, make_move
from .timing import settle

# Of 16 steps: how many put customers back in either order, and how many press the first.
BY_VEHICLE, BY_DISTANCE, PRESSED = 5, 3, 4


def space(rows: int) -> tuple[int, int]:
    """The words of `scratch` and of `saving` for one chain. A row may be saved twice."""
    return 3 * rows * WORDS * 4, COUNTERS + POOL + 2 * rows


@inlined
def fleet_row(fleet: Fleet, schedule: Schedule, launch: Launch, chains: Chains, row: int) -> None:
    scratch, small, rows = (
        chains.scratch[row],
        chains.saving[row],
        chains.stops.shape[1] - PENALTIES,
    )
    jobs, routes, words = scratch.view(JOB), scratch.view(ROUTE), scratch.view(np.int64)
    work = Work(jobs, routes, words, int32(rows), small, small[COUNTERS:], small[COUNTERS + POOL :])
    number, stops, best = launch.first_chain + row, chains.stops[row], chains.best[row]
    chains.cost[row], chains.best_cost[row] = anneal(
        fleet, schedule, launch, number, stops, best, work
    )


@portable
def unpack(fleet: Fleet, work: Work, stops: Array) -> None:
    """Lay out a plan. It has yet to be settled."""
    jobs = work.jobs
    for word in range(WORDS * work.rows):
        work.words[word] = 0
    work.counters[LOGGED], work.counters[LEVEL], work.counters[STAMP] = 0, 1, 0
    for truck in range(fleet.trucks):
        route = route_of_truck(fleet, truck)
        start = after = start_of(route)
        jobs[start].previous = jobs[start].next = start
        jobs[start].route, jobs[start].kind = route, START
        jobs[start].latest = min(fleet.shift, NEVER)
        job = stops[start] & ROW_MASK
        while job != start:
            kind = RECOVER if job & 1 else LAUNCH if stops[job + 1] else DRIVE
            link(fleet, work, job, HOME if job == home_of(route) else kind, after)
            jobs[job].contrary = stops[job] >= CONTRARY
            after, job = job, stops[job] & ROW_MASK


@portable
def pack(work: Work, stops: Array, late: int, overtime: int, overload: int) -> None:
    jobs, rows = work.jobs, work.rows
    for job in range(rows):
        stops[job] = (
            0 if jobs[job].kind == ABSENT else jobs[job].next + CONTRARY * int32(jobs[job].contrary)
        )
    stops[rows], stops[rows + 1], stops[rows + 2] = late, overtime, overload


@portable
def rank_of(fleet: Fleet, entry: int, order: int, bits: int) -> int:
    """At random; the truck's first, or else the heaviest; the farthest first; or the tightest."""
    customer, rank = entry & CUSTOMER_MASK, int32(bits & 0xFFFF)
    if order < BY_VEHICLE:
        if fleet.drones:
            return rank + (0x10000 if entry & WAS_FLOWN else 0)
        return 0x10000 - (min(fleet.load[customer], 1 << 26) >> 10)
    if order < BY_VEHICLE + BY_DISTANCE:
        return 0x10000 - (fleet.truck[0, customer] >> 8)
    if order == 15 and fleet.timed:
        return max(fleet.closes[customer] - fleet.opens[customer], 0) >> 13
    return rank


@portable
def recreate(fleet: Fleet, work: Work, prices: Prices, key: int) -> None:
    """Put the pool back. Sometimes the first customer is pressed to change its vehicle."""
    pool, size = work.pool, work.counters[POOLED]
    for at in range(size):
        pool[at] += rank_of(fleet, pool[at], int32(key & 15), draw(key, at)) << RANK_SHIFT
    pressure = int64(fleet.unit) * fleet.mean_leg * 16 if (key >> 4) & 15 < PRESSED else 0
    for left in range(size, 0, -1):
        first = 0
        for at in range(1, left):
            first = at if pool[at] < pool[first] else first
        entry, pool[first] = pool[first], pool[left - 1]
        lean, pressure = pressure if entry & WAS_FLOWN else -pressure, 0
        insert(fleet, work, prices, Wish(entry & CUSTOMER_MASK, draw(key, POOL + left), lean))


@portable
def anneal(
    fleet: Fleet,
    schedule: Schedule,
    launch: Launch,
    chain: int,
    stops: Array,
    best: Array,
    work: Work,
) -> tuple[int, int]:
    """Run one chain through a launch; returns its cost and its best cost."""
    chain_key, rows, best_cost = draw(schedule.seed, chain), work.rows, int64(0)
    for turn in range(2):
        unpack(fleet, work, stops if turn else best)
        settle(fleet, work)
        commit(work)
        now = standing(fleet, work)
        best_cost = best_cost if turn else now.cost
    late, overtime, overload = int32(stops[rows]), int32(stops[rows + 1]), int32(stops[rows + 2])
    # However short a chain is, its prices can double some hundred times in a round.
    rate = 1 + int32(min(launch.pace >> (PHASE_BITS + 2 - DOUBLING), 1 << DOUBLING))
    for step in range(launch.first_step, launch.end_step):
        key = draw(chain_key, step)
        allowed = allowance(schedule, launch, step, key, int64(0), int64(0))
        late, overtime = adapted(late, now.late, rate), adapted(overtime, now.overtime, rate)
        overload = adapted(overload, now.overload, rate)
        move = schedule.mix[(key >> 10) & (MIX - 1)]
        customer = 1 + below(key >> 18, len(fleet.service) - 1)
        if not make_move(fleet, work, move, customer, draw(key, 0), allowed):
            continue
        # Routes within a few legs of the longest count as long, which evens them out.
        margin = int64(fleet.mean_leg) * ((key >> 42) & 15) >> 1
        longest = now.longest - margin if fleet.trucks > 1 else int64(0)
        prices = Prices(price_at(late), price_at(overtime), price_at(overload), longest)
        settle(fleet, work)
        recreate(fleet, work, prices, draw(key, 1))
        if step_change(fleet, work, prices, now) > allowed:
            undo(work, 0)
            continue
        commit(work)
        now = standing(fleet, work)
        if now.cost < best_cost:
            best_cost = now.cost
            pack(work, best, late, overtime, overload)
    pack(work, stops, late, overtime, overload)
    return now.cost, best_cost


@portable
def is_plan(stops: Array, nodes: int, trucks: int, route_of: Array) -> bool:
    """Whether rings hold each customer once, and each recovery behind its launch."""
    customer_rows, served = 2 * nodes, 0
    for row in range(customer_rows):
        route_of[row] = 0
    for truck in range(trucks):
        start, home = customer_rows + 3 * truck, 0
        job = stops[start] & ROW_MASK
        while job != start:
            if job == start + 1:
                home += 1
            elif job < 2 or job >= customer_rows or route_of[job] != 0:
                return False
            elif job & 1:
                if route_of[job - 1] != start:
                    return False
                route_of[job], served = start, served + 1
            else:
                route_of[job], served = start, served + (stops[job + 1] == 0)
                if home and stops[job + 1] == 0:
                    return False
            if home > 1:
                return False
            job = stops[job] & ROW_MASK
        if home == 0:
            return False
    return served == nodes - 1
