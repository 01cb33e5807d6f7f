"""What the fleet's chain works on. All times are whole ticks.

Every job has a row. Customer c has rows 2c and 2c + 1: its drive, or its launch and its recovery.
After the customers, each truck has three: its start, its drive home, and its route's totals, whose
number stands for the route. A route is a ring of jobs. Service is no job of its own: it is done
when the rules say, and under `ANY` just before a recovery that would have to wait.

Between launches a plan is the row that follows each row, and then the levels of the penalties.
"""

from typing import Any, NamedTuple

import numpy as np

from ..layout import Array, Int32

ABSENT, LAUNCH, RECOVER, START, DRIVE, HOME = range(6)  # kinds of job; the last two are drives
FIRST, LAST, ANY = range(3)  # when the driver serves a stop
UNSERVED, LAUNCHED, BACK, FAULT = 1, 2, 4, 8  # the state after a job; a fault is its own
ROW_MASK, CONTRARY = 0x7FFF, 0x8000  # A contrary job has the service on its other side.
PENALTIES = 3  # for lateness, which includes empty batteries and missing roads; overtime; overload

RATE_BITS = 20  # fractional bits of a rate of drain
TIE_BITS = 16  # of a makespan's cost, for the sum of the durations
POOL = 64  # the most customers that a step takes out
LOGGED, LEVEL, STAMP, POOLED, COUNTERS = range(5)


class Fleet(NamedTuple):
    """An instance as the chain sees it; node 0 is the depot."""

    truck: Array  # [from, to]; LONGEST_LEG where there is no way
    outbound: Array  # [customer, launch]
    inbound: Array  # [customer, rendezvous]
    neighbours: Array  # [node, k]: customers, the nearest first
    service: Array  # [node]
    drop: Array  # the drone's service; NEVER if it may not go there
    opens: Array
    closes: Array
    load: Array
    battery: Array  # what a flight there has for its legs and for hovering
    drain: Array  # on the way there
    drain_back: Int32
    trucks: Int32
    drones: Int32
    launch: Int32
    depot_launch: Int32
    recovery: Int32
    capacity: int
    shift: int
    serves: Int32
    loops: bool
    depot_to_depot: bool
    hovers: bool
    hovers_at_depot: bool
    timed: bool  # whether there are windows. If not, only differences of clocks mean anything.
    # What the search pays for a tick: of the longest route, of one nearly as long, of any route,
    # driven, and flown.
    per_longest: Int32
    per_long: Int32
    per_duration: Int32
    per_drive: Int32
    per_flight: Int32
    unit: Int32  # about what a tick of a truck's detour comes to
    mean_leg: Int32
    reach: Int32  # the neighbours beside which a customer may be put back
    string: Int32  # the most jobs that are taken out in a row


def _record(**fields: tuple[Any, int]) -> Any:
    formats, offsets = zip(*fields.values(), strict=True)
    layout = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": 8 * WORDS}
    return np.dtype((np.record, np.dtype(layout | {"aligned": True})))  # type: ignore[call-overload]


WORDS = 6  # of 64 bits in a row
JOB = _record(
    previous=(np.uint16, 0),
    next=(np.uint16, 2),
    route=(np.uint16, 4),
    here=(np.uint16, 6),  # the truck's node after the job
    kind=(np.uint8, 8),
    state=(np.uint8, 9),
    away=(np.int16, 10),  # drones
    contrary=(np.uint8, 12),
    dirty=(np.uint8, 13),  # It has to be timed anew.
    mark=(np.uint8, 14),  # the level at which the row was saved in this step, or 0
    took=(np.int32, 16),
    travel=(np.int32, 20),  # the leg that is driven or flown
    wait=(np.int32, 24),  # the driver's; for a launch, the drone's at its customer
    late=(np.int32, 28),
    latest=(np.int32, 32),  # when it has to start for the later windows, with services first
    seen=(np.int32, 36),  # the stamp of the last walk that came by
    clock=(np.int64, 40),  # at its end
)
ROUTE = _record(
    faults=(np.int32, 0),  # jobs that cannot be done in their place
    duration=(np.int64, 16),
    travel=(np.int64, 24),  # as a cost
    late=(np.int64, 32),
    load=(np.int64, 40),
)


class Work(NamedTuple):
    """One chain's plan. The first three are one memory: the rows, and then their saved copies."""

    jobs: Array
    routes: Array
    words: Array
    rows: Int32
    counters: Array
    pool: Array  # the customers that are out, with the ranks by which they go back in
    log: Array  # the row of each saved copy


class Prices(NamedTuple):
    """What a tick beyond each limit costs at present, and the duration from which a route counts
    as long."""

    late: Int32
    overtime: Int32
    overload: Int32
    longest: int


def row_count(nodes: int, trucks: int) -> int:
    return 2 * nodes + 3 * trucks
