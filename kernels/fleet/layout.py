"""What the fleet's chain works on. All times are whole ticks.

A launch takes one or more *parts*. Each is a small instance with tables of its own: a whole one, or
some stretches of a large one's routes. Its node 0 is the depot, its customers come next, and then
the stops at which its trucks start or end, if those are not the depot.

Every job has a row. Customer c has rows 2c and 2c + 1: its drive, or its launch and its recovery.
A further customer of a flight has only the first, which stands right behind the launch.
After the customers, each truck has two: its start, and its drive home. Where there are breaks,
each then has two more, the first for its break. Last come pairs of rows for a drive back to the
depot and the reloading there, which any truck may take. A route is a ring of jobs.
Service is no job of its own: it is done when the rules say.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import int32, portable
from ..layout import Array, Int32
from ..narrow import Indirect

# The kinds of job. The last three drive.
ABSENT, LAUNCH, RECOVER, FLY, REST, RELOAD, START, DRIVE, RETURN, HOME = range(10)
# When the driver serves a stop. Under ANY it is just before a recovery that would have to wait,
# or else on leaving. A *contrary* job has the service on its other side.
FIRST, LAST, ANY = range(3)
# The state after a job. An idle truck has not set out, an empty one has yet to reload, and a fault
# is the job's own.
UNSERVED, LAUNCHED, BACK, RESTED, IDLE, EMPTY, FAULT = 1, 2, 4, 8, 16, 32, 64
BARRED = -1  # in place of a worth

RATE_BITS = 20  # fractional bits of a rate of drain
HEAT_BITS = 8  # of a part's heat
MEASURES, CLOSURES = 3, 7  # at most: of a load, and of a stop


def record(**fields: Any) -> Any:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


SITE = record(
    service=np.int32,
    opens=np.int32,
    closes=np.int32,
    load=np.int32,  # in the measure and direction in which the trucks are fullest
    drop=np.int32,  # the drone's service; NEVER if it may not go there
    battery=np.int32,  # what a flight there has for its legs and for hovering
    drain=np.int32,  # on the way there
    launch=np.int32,  # what a launch from here takes
    hovers=np.int32,  # whether a drone that waits here for its truck drains its battery
    remote=np.int32,  # the road from the nearest depot
    worths=np.int32,  # where its row of `Parts.worths` begins
    urge=np.int32,  # its place among the gains, from the least
    optional=np.int16,  # It may be left out.
    held=np.int16,  # It stays where it is in its route.
    prize=np.int64,  # as a cost
    gain=np.int64,  # the most that the search gets for serving it: its prize and its worth
    # Only the full chain reads the rest.
    delivery=(np.int32, MEASURES),
    pickup=(np.int32, MEASURES),
    lifted=np.int32,  # by a drone, on its way there
    collected=np.int32,  # and from there
    available=np.int32,  # The trip that carries it leaves no sooner,
    loaded_by=np.int32,  # and no later.
    closures=np.int32,  # between `opens` and `closes`
    shuts=(np.int32, CLOSURES),
    reopens=(np.int32, CLOSURES),
    band=np.int32,  # Who comes up to so long after it shuts is late, and does not wait.
)
TRUCK = record(
    start=np.int32,  # nodes
    end=np.int32,
    leaves=np.int64,  # by the clock of the windows
    shift=np.int64,  # the longest that it may be out,
    due=np.int64,  # and the longest from `leaves` until it is back
    fee=np.int64,  # for using it, as a cost
    capacity=np.int64,  # for the sum of its sites' `load`
    elsewhere=np.int64,  # what its route takes outside the part, towards the makespan
    per_duration=np.int32,  # what the search pays for a tick of its route; see `Rules`
    per_drive=np.int32,
    per_length=np.int32,  # for a unit of `Parts.lengths`
    drones=np.int32,
    parked=np.int16,  # It never drives: its drone flies from the depot and back.
    is_open=np.int16,  # It ends at no depot.
    sort=np.int32,  # its column of `Parts.worths`
    model=np.int32,  # the same for trucks that are equal in everything
    may_idle=np.int32,  # It need not go to its end if it serves nobody.
    spare=np.int32,  # how much later it may leave
    settled=np.int32,  # the time up to which its jobs cannot change
    rest=np.int32,  # how long its break is; negative for none
    rest_from=np.int32,  # A break that it turns to before then would change the past.
    rest_opens=np.int32,
    rest_closes=np.int32,
    off_before=np.int32,  # It needs no break if it is back by then,
    off_after=np.int32,  # or leaves from then on.
    holds=(np.int64, MEASURES),  # at any one time
    reload=np.int32,  # how long that takes; negative if it may not
    reload_by=np.int32,  # when its depot closes
    resumes=np.int32,  # A later trip leaves no sooner, unless it has been loaded.
    grace=np.int32,  # by which a loaded trip may seem to leave late, as times are rounded up
)
PART = record(
    customers=np.int32,
    nodes=np.int32,
    trucks=np.int32,
    reloads=np.int32,  # pairs of rows
    first_site=np.int32,  # where its entries begin in the arrays of `Parts`
    first_truck=np.int32,
    first_pair=np.int32,
    heat=np.int32,  # its temperatures, as a share of the schedule's
)


class Rules(NamedTuple):
    """What holds in all parts."""

    drones: Int32  # the most on any truck
    recovery: Int32
    drain_back: Int32
    parcels: Int32  # the most of one flight,
    payload: Int32  # and what they may weigh
    sag: Int32  # the share of the endurance that a whole payload costs, with RATE_BITS
    band: Int32  # the widest of any site
    serves: Int32
    loops: bool
    depot_to_depot: bool
    hovers: bool  # whether waiting for a window drains the battery
    timed: bool  # whether there are windows. If not, no job needs a clock.
    hurried: bool  # whether a delay can cost anything at all
    # What the search pays for a tick: of the longest route, for each truck; of a route nearly as
    # long; of any route's time out; driven, at most; and flown.
    per_longest: Int32
    per_long: Int32
    per_duration: Int32
    per_drive: Int32
    per_flight: Int32
    unit: Int32  # about what a tick of a truck's detour comes to
    per_worth: int
    # A plan's cost is, from its highest digits down: the worth that it misses, its objective,
    # and what breaks ties.
    all_worth: int
    all_prizes: int
    per_missed: int
    travel_counts: bool  # towards the objective
    tie_out: Int32  # for a tick out,
    tie_travel: Int32  # and for what travel costs
    tie_bits: Int32
    tie_shift: Int32
    # All fields from here on are switches, which `views.plain` turns off.
    late: bool  # whether the search has to know how much later trucks can leave
    rests: bool  # whether any truck has a break
    unlike: bool  # whether trucks or their starts differ, so that routes have more than sums
    picky: bool  # whether stops have worths or prizes, or bar trucks
    optional: bool  # whether any may be left out
    strict: bool  # All may, so no step has to break a limit.
    metered: bool  # whether a truck pays for the length of its roads
    # `views.mixed` turns off only these.
    cargo: bool  # whether each trip is followed, as a route's load is more than one sum
    reloads: bool
    releases: bool  # whether trips wait for their parcels
    closures: bool  # whether stops have several windows
    multidrop: bool  # whether a flight's weight is followed from leg to leg
    tardy: bool  # A late driver stays late, so that the sum of all lateness is made least.


class Tactics(NamedTuple):
    """How the chain searches."""

    mean_leg: Int32
    reach: Int32  # the neighbours beside which a customer may be put back
    fewest_jobs: Int32  # that a ruin takes out,
    most_jobs: Int32
    fewest_strings: Int32  # and the strings in which it does
    most_strings: Int32
    crossing: Int32  # how often, in percent, two ruined routes try to trade their tails
    hope: int  # An exchange is tried if its roads cost at most so much more than is allowed.
    prunes: bool  # whether to take it that serving one more customer never makes a route cheaper
    own_ends: Int32  # the most routes of a step whose first and last roads are always looked at
    same_route: Int32  # how often, in percent, a route that has lost a string may lose another
    further: Int32  # A scan goes on while its best place costs so many 16ths of the next road.
    rise: Int32  # how many times faster a price rises than it falls
    lowest_overload: Int32  # the level below which that price does not fall
    # The price of overload lets up to so many percent of the routes be overloaded. That share falls
    # with the temperature, and is 0 from `strict_heat` down.
    overload_share: Int32
    strict_heat: int
    drift: Int32  # by how much that price's level moves for each entry of the cooling table
    zeals: Int32  # how many weights of the makespan the chains share out
    favour: Int32  # for serving an optional stop, in 16ths of what a step may lose


class Parts(NamedTuple):
    """What a launch gets: chain c works on part c mod parts. Records travel as plain words."""

    rules: Rules
    tactics: Tactics
    parts: Array
    sites: Array
    trucks: Array
    neighbours: Array  # [site, k]: customers of its part, the nearest first
    # The parts' square tables, end to end. LONGEST_LEG stands where there is no way.
    out_of: Array  # roads [from, to]
    into: Array  # the same [to, from], so that a customer's legs lie together either way
    outbound: Array  # flights [customer, launch]
    inbound: Array  # [customer, rendezvous]
    lengths: Array  # of the roads [from, to], in units of which a tick covers about one
    # What it is worth that a sort of truck serves a stop, or BARRED. Worth outranks the objective.
    worths: Array


class Fleet(NamedTuple):
    """One part, as its chain sees it."""

    rules: Rules
    tactics: Tactics
    customers: Int32
    sites: Array
    trucks: Array
    neighbours: Array
    out_of: Array
    into: Array
    outbound: Array
    inbound: Array
    lengths: Array
    worths: Array
    nodes: Int32
    first_site: Int32
    first_pair: Int32
    reloads: Int32


JOB = record(
    previous=np.uint16,
    next=np.uint16,
    truck=np.uint16,
    here=np.uint16,  # the truck's node after the job
    node=np.uint16,  # its customer, or the end of its route
    mate=np.uint16,  # the other job of its sortie
    kind=np.uint8,
    state=np.uint8,
    contrary=np.uint8,
    spoiled=np.uint8,  # It has to be timed anew.
    was_flown=np.uint16,  # of a customer who has been taken out
    away=np.int16,  # drones
    took=np.int32,
    travel=np.int32,  # the leg that is driven or flown
    wait=np.int32,  # the driver's; for a launch, the drone's at its customer
    late=np.int32,
    clock=np.int32,  # at its end
    latest=np.int32,  # when it has to start for the later windows, with services first
    gap=np.int32,  # the `Leeway` at its end
    spare=np.int32,
    needs=np.int32,
    length=np.int32,  # of its road, if that is metered
    unused=np.int32,
)
ROUTE = record(  # The sums over a truck's jobs.
    duration=np.int64,
    travel=np.int64,  # as a cost, less the prizes
    late=np.int64,  # This includes empty batteries and missing roads.
    load=np.int64,
    faults=np.int16,  # jobs that cannot be done in their place
    # These follow from its last job.
    idle=np.uint8,
    stale=np.uint8,  # Its trips have to be followed anew.
    unmet=np.int32,  # the part of `late` that its start or a missing break causes
    delay=np.int32,  # how much later it leaves than it could
    waits=np.int32,  # the delay that would not reach its end
    worth=np.int64,  # a sum again
    overload=np.int64,  # of all its trips and measures, if those are followed
)
CARGO = record(  # A second row for each job, where trips are followed.
    room_before=(np.int32, MEASURES),  # the least of its trip, up to the job's end
    room_after=(np.int32, MEASURES),  # and from then on
    ready=np.int32,  # For a job that begins a trip: when that may leave,
    ready_by=np.int32,  # and when it has to.
    left=np.int32,  # when the job's trip does leave,
    cutoff=np.int32,  # how late it could,
    busy=np.int32,  # and how long it takes from then to the job's end, without waiting
    unused=(np.int32, 5),
)
WORDS = 8  # of 64 bits, in each of those three: a line of the cache
STEP = record(  # A worker's present step: its dice, what it comes to, and the lengths of its lists.
    state=np.uint64,
    claims=np.int64,  # a bit for each route that it changes; 0 if it is rejected
    rank=np.int64,  # The lowest is committed first.
    touched=np.int32,
    trucks=np.int32,
    spoiled=np.int32,
    pooled=np.int32,
    resting=np.int32,  # 1 + the truck that is to get a break, needed or not
    scans=np.int64,
)
ENTRY = record(  # Entry k of each of a step's lists.
    touched=np.uint16,  # jobs
    truck=np.uint16,  # whose route was touched
    spoiled=np.uint16,  # jobs
    pooled=np.uint16,  # customers who are out,
    queued=np.uint16,  # and the same in the order in which they go back
    lifted=np.uint16,  # jobs on their way to another place
    rank=np.int32,  # of a pooled customer; or the kind of a lifted job
    scanned=np.int64,  # the last scan that looked at job k
    routes=np.int64,  # those of a touched job, as claims
)


LEDGER = record(  # An island's `Standing`. In registers, it would crowd out what a step needs.
    cost=np.int64,
    best_cost=np.int64,
    longest=np.int64,
    price=np.int64,
    late=np.int64,
    overtime=np.int64,
    overload=np.int64,
    are_late=np.int32,
    are_overtime=np.int32,
    are_overloaded=np.int32,
    used=np.int32,
)


class Island(NamedTuple):
    """One plan, and room for the steps that some workers try on it.

    `jobs`, `routes` and `words` are three views of the same rows. The plan's jobs come first, then
    its routes, and then as many rows again for each worker. Any `cargo` follows, row for row.
    """

    workers: Int32
    ledger: Array  # of one entry
    jobs: Array
    routes: Array
    words: Array
    cargo: Array
    to_cargo: Int32  # rows from each to its second; 0 if there is none
    plan_routes: Array
    slots: Array  # for each worker, where it finds each row
    lists: Array
    steps: Array


class Work(NamedTuple):
    """An island's plan as one worker sees it, with its own copies of the rows that it changes."""

    jobs: Indirect
    routes: Indirect
    cargo: Indirect
    to_cargo: Int32
    words: Array
    lists: Array
    job_rows: Int32
    first_slot: Int32  # of its own rows
    step: Any


class Limits(NamedTuple):
    """A number for each kind of limit, such as an excess or its price."""

    late: int
    overtime: int
    overload: int


LIMITS = len(Limits._fields)


@portable
def start_of(fleet: Fleet, truck: int) -> int:
    return 2 * (fleet.customers + 1 + truck)


@portable
def home_of(fleet: Fleet, truck: int) -> int:
    return start_of(fleet, truck) + 1


@portable
def rest_of(fleet: Fleet, truck: int) -> int:
    return start_of(fleet, len(fleet.trucks) + truck)


@portable
def reload_of(fleet: Fleet, number: int) -> int:
    return rest_of(fleet, len(fleet.trucks) if fleet.rules.rests else 0) + 2 * number


@portable
def row_count(fleet: Fleet) -> int:
    return reload_of(fleet, fleet.reloads if fleet.rules.reloads else 0)


@portable
def is_customer(fleet: Fleet, node: int) -> bool:
    return (node > 0) & (node <= fleet.customers)


@portable
def is_held(fleet: Fleet, customer: int) -> bool:
    return fleet.rules.picky and fleet.sites[customer].held != 0


@portable
def pair(fleet: Fleet, node: int, other: int) -> int:
    """Where two nodes meet in the tables."""
    return fleet.first_pair + node * fleet.nodes + other


@portable
def neighbour(fleet: Fleet, customer: int, rank: int) -> int:
    return int32(fleet.neighbours[fleet.first_site + customer, rank])


@portable
def neighbour_count(fleet: Fleet, most: int) -> int:
    return min(most, fleet.neighbours.shape[1], fleet.customers - 1)


@portable
def is_parked(rules: Rules, truck: Array) -> bool:
    return rules.unlike and truck.parked != 0


@portable
def drones_on(rules: Rules, truck: Array) -> int:
    return truck.drones if rules.unlike else rules.drones
