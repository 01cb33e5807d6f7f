"""Putting back the customers that a move has taken out, one by one, each where it costs least."""

from ..jit import int32, int64, portable
from ..layout import NEVER
from ..randomness import below, draw
from ..team import Team, meet
from .costs import FAULTY, Prices, Standing, step_change
from .edits import put_in
from .layout import Fleet, Work, pair
from .places import NOWHERE, Wish, jobs_at
from .scan import best_place
from .timing import settle

# The orders in which customers go back, as the end of each one's share of ORDERS.
AT_RANDOM, HARDEST_FIRST, FARTHEST_FIRST, NEAREST_FIRST, ORDERS = 6, 11, 14, 15, 16
PRESSED = 4  # In one of so many steps, the first customer is pressed to change its vehicle,
PRESSURE = 16  # by so many mean legs.


@portable
def rank_of(fleet: Fleet, work: Work, customer: int, order: int, luck: int) -> int:
    site, from_depot = fleet.sites[customer], fleet.into[pair(fleet, customer, 0)]
    if order < AT_RANDOM:
        return luck
    if order < HARDEST_FIRST:  # A flight needs its stops to be there.
        if fleet.rules.drones:
            return luck + (NEVER if work.jobs[2 * customer].was_flown else 0)
        return site.closes - site.opens if fleet.rules.timed and order & 1 else -site.load
    if order < FARTHEST_FIRST:
        return -from_depot
    if fleet.rules.timed:
        return site.closes - site.opens if order < NEAREST_FIRST else site.opens
    return from_depot if order < NEAREST_FIRST else luck


@portable
def luck_of(key: int, turn: int) -> int:
    return int32(draw(key, turn) & 0xFFFFFF)


@portable
def queue_up(fleet: Fleet, work: Work, team: Team, key: int) -> None:
    """Sort the pool: each customer counts those ahead of it."""
    lists, size, order = work.lists, work.step.pooled, below(key, ORDERS)
    for at in range(team.lane, size, team.lanes):
        lists[at].rank = rank_of(fleet, work, int32(lists[at].pooled), order, luck_of(key, at))
    meet(team)
    for at in range(team.lane, size, team.lanes):
        ahead = 0
        for other in range(size):
            ahead += lists[other].rank < lists[at].rank + (other < at)
        lists[ahead].queued = lists[at].pooled


@portable
def wish_of(fleet: Fleet, work: Work, turn: int, key: int) -> Wish:
    customer, luck = int32(work.lists[turn].queued), luck_of(key, work.step.pooled + turn)
    nothing = int64(0)
    if turn > 0 or fleet.sites[customer].drop == NEVER or below(key >> 24, PRESSED):
        return Wish(customer, luck, nothing, nothing)
    pressure = int64(fleet.tactics.mean_leg) * fleet.rules.unit * PRESSURE
    if work.jobs[2 * customer].was_flown:
        return Wish(customer, luck, nothing, pressure)
    return Wish(customer, luck, pressure, nothing)


@portable
def recreate(
    fleet: Fleet, work: Work, team: Team, prices: Prices, before: Standing, key: int, allowed: int
) -> bool:
    """Whether the step is accepted. It is given up as soon as it is too dear."""
    tactics, size, turn = fleet.tactics, work.step.pooled, 0
    if size:
        queue_up(fleet, work, team, key)
    meet(team)
    while True:
        if team.lane == 0:
            settle(fleet, work)
        meet(team)
        change = step_change(fleet, work, prices, before)
        if turn == size:
            return change <= allowed
        wish, bound = wish_of(fleet, work, turn, key), FAULTY - 1
        if tactics.prunes and change < FAULTY:  # A new stop may yet mend a fault.
            if change > allowed:
                return False
            if fleet.rules.per_longest == 0:  # Estimates overrate the makespan.
                bound = allowed - change + wish.by_truck + wish.by_drone
        spot = best_place(fleet, work, team, prices, wish, bound)
        if spot == NOWHERE:
            return False
        meet(team)
        if team.lane == 0:
            after, until = jobs_at(spot)
            put_in(fleet, work, wish.customer, after, until)
        turn += 1
