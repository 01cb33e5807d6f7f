"""Putting back the customers that a move has taken out, one by one, each where it costs least."""

from ...jit import int32, int64, portable
from ...layout import NEVER
from ...randomness import below, draw
from ...team import Team, meet
from ..costs import FAULTY, Prices, keeps_limits, step_change
from ..edits import join_flight, put_in, take_out
from ..journal import kept_job
from ..layout import ABSENT, Fleet, Work
from ..timing import settle
from .places import ANY_TRUCK, JOINS, LEADS, NOWHERE, RELOADS_BEFORE, Wish, jobs_at
from .rests import mend_rests
from .scan import best_place, is_unsure
from .trips import drop_empty_trips, give_own_trip

# The orders in which customers go back, as the end of each one's share of ORDERS.
AT_RANDOM, HARDEST_FIRST, FARTHEST_FIRST, NEAREST_FIRST, ORDERS = 6, 11, 14, 15, 16
PRESSED = 4  # In one of so many steps, the first customer is pressed to change its vehicle,
PRESSURE = 16  # by so many mean legs.
# A stop may pay only together with others. So a step offers up to so many halves of a gain.
MOST_HALVES = 8


@portable
def rank_of(fleet: Fleet, work: Work, customer: int, order: int, luck: int) -> int:
    site = fleet.sites[customer]
    from_depot = site.remote
    if fleet.rules.optional and order & 1:
        return -site.urge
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
    nothing, truck = int64(0), ANY_TRUCK
    # A tiny fleet has the time to try each truck.
    if is_unsure(fleet) and not fleet.tactics.prunes and below(key >> 8, PRESSED) == 0:
        truck = below(luck, len(fleet.trucks))
    if turn > 0 or fleet.sites[customer].drop == NEVER or below(key >> 24, PRESSED):
        return Wish(customer, luck, truck, nothing, nothing)
    pressure = int64(fleet.tactics.mean_leg) * fleet.rules.unit * PRESSURE
    if work.jobs[2 * customer].was_flown:
        return Wish(customer, luck, truck, nothing, pressure)
    return Wish(customer, luck, truck, pressure, nothing)


@portable
def put_at(fleet: Fleet, work: Work, customer: int, spot: int) -> None:
    after, until = jobs_at(spot)
    if fleet.rules.multidrop and JOINS <= until <= LEADS:
        join_flight(fleet, work, customer, after, until == LEADS)
        return
    has_own_trip = fleet.rules.reloads and until >= RELOADS_BEFORE
    put_in(fleet, work, customer, after, 0 if has_own_trip else until)
    if has_own_trip:
        give_own_trip(fleet, work, customer, until == RELOADS_BEFORE)


@portable
def is_too_much(fleet: Fleet, work: Work, customer: int) -> bool:
    truck = work.jobs[2 * customer].truck
    route = work.routes[truck]
    return route.faults > 0 or not keeps_limits(fleet.rules, fleet.trucks[truck], route)


@portable
def tidy(fleet: Fleet, work: Work, on_trial: int) -> None:
    """Time the routes, with their breaks. A customer on trial leaves again if a limit breaks."""
    mends, goes_on = fleet.rules.rests, True
    while goes_on:
        settle(fleet, work)
        if mends:
            mend_rests(fleet, work)
            mends = False
        elif on_trial and is_too_much(fleet, work, on_trial):
            take_out(fleet, work, on_trial)
            on_trial, mends = 0, fleet.rules.rests
        else:
            goes_on = False


@portable
def stakes_of_pool(fleet: Fleet, work: Work, favour: int) -> tuple[int, int]:
    """The most that its customers can still gain, and the favours of those who were served."""
    to_gain = forfeited = int64(0)
    for at in range(work.step.pooled if fleet.rules.picky else 0):
        customer = int32(work.lists[at].pooled)
        to_gain += fleet.sites[customer].gain + favour
        forfeited += favour if kept_job(work, 2 * customer).kind != ABSENT else 0
    return to_gain, forfeited


@portable
def most_offered(gain: int, key: int) -> int:
    """For the place of a customer who may be left out."""
    halves = below(key >> 16, 2 * MOST_HALVES) - MOST_HALVES + 2
    return FAULTY - 1 if halves > MOST_HALVES else gain * max(halves, 2) >> 1


@portable
def recreate(
    fleet: Fleet, work: Work, team: Team, prices: Prices, longest: int, key: int, allowed: int
) -> int:
    """By how much the step costs more than is allowed. It is given up as soon as it must."""
    tactics, size, turn, on_trial = fleet.tactics, work.step.pooled, 0, 0
    if size:
        queue_up(fleet, work, team, key)
    # At high temperature, removals are accepted more often than insertions, so routes would empty.
    favour = allowed * tactics.favour >> 4 if fleet.rules.optional else int64(0)
    to_gain, forfeited = stakes_of_pool(fleet, work, favour)
    allowed -= forfeited
    meet(team)
    while True:
        if team.lane == 0:
            # An empty trip costs time, but it is a place that no estimate offers to a drone.
            if fleet.rules.reloads and turn == (0 if tactics.prunes else size):
                drop_empty_trips(fleet, work)
            tidy(fleet, work, on_trial)
        meet(team)
        if favour and turn and work.jobs[2 * int32(work.lists[turn - 1].queued)].kind != ABSENT:
            allowed += favour
        change = step_change(fleet, work, prices, longest)
        if turn == size:
            return change - allowed
        wish, bound = wish_of(fleet, work, turn, key), FAULTY - 1
        site, pressure = fleet.sites[wish.customer], wish.by_truck + wish.by_drone
        if tactics.prunes and change < FAULTY:  # A new stop may yet mend a fault.
            if change - to_gain > allowed:
                return FAULTY
            if fleet.rules.per_longest == 0:  # Estimates overrate the makespan.
                bound = allowed - change + to_gain + pressure
        is_optional = fleet.rules.optional and site.optional != 0
        if is_optional:
            bound = min(bound, most_offered(site.gain + favour + pressure, key))
        spot = best_place(fleet, work, team, prices, wish, bound)
        if spot == NOWHERE and not is_optional:
            return FAULTY
        meet(team)
        if team.lane == 0 and spot != NOWHERE:
            put_at(fleet, work, wish.customer, spot)
        on_trial = wish.customer if prices.hard and is_optional and spot != NOWHERE else 0
        to_gain -= site.gain + favour if fleet.rules.picky else 0
        turn += 1
