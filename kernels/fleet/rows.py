"""An island between launches: the job that follows each row, its tally, and its prices' levels."""

from ..jit import int32, int64, portable
from ..layout import Array
from ..team import Team
from .edits import link
from .journal import begin_step, touch
from .layout import (
    ABSENT,
    DRIVE,
    FLY,
    HOME,
    LAUNCH,
    LIMITS,
    RECOVER,
    RELOAD,
    REST,
    RETURN,
    START,
    WORDS,
    Fleet,
    Island,
    Limits,
    Work,
    home_of,
    reload_of,
    rest_of,
    row_count,
    start_of,
)
from .rules.time import last_deadline, setting_out

ROW_MASK, CONTRARY = 0x7FFF, 0x8000  # An absent job's word is 0.
FURTHER = CONTRARY  # the word of the second row of a flight's further customer
# The tally sums samples of a round: their number, their price, and their excess over each limit.
TALLIES, TALLY_WORDS = 2 + LIMITS, 4
TAIL = TALLIES * TALLY_WORDS + LIMITS  # words behind the jobs


@portable
def kind_in(fleet: Fleet, stops: Array, truck: int, job: int) -> int:
    if job == home_of(fleet, truck):
        return HOME
    if fleet.rules.reloads and job >= reload_of(fleet, 0):
        return RELOAD if job & 1 else RETURN
    if fleet.rules.multidrop and job & 1 == 0 and stops[job + 1] == FURTHER:
        return FLY
    if job == rest_of(fleet, truck):
        return REST
    return RECOVER if job & 1 else LAUNCH if stops[job + 1] else DRIVE


@portable
def lay_route(fleet: Fleet, work: Work, stops: Array, number: int) -> None:
    truck, start = fleet.trucks[number], start_of(fleet, number)
    touch(work, home_of(fleet, number)).node = truck.end
    own = touch(work, start)
    own.previous = own.next = start
    own.truck = number
    own.kind = START
    driver = setting_out(fleet.rules, truck)
    own.here = driver.here
    own.state = driver.state
    own.clock = driver.clock
    own.spare = driver.leeway.spare
    own.latest = last_deadline(truck)
    after, job = start, stops[start] & ROW_MASK
    while job != start:
        link(fleet, work, job, kind_in(fleet, stops, number, job), after)
        work.jobs[job].contrary = stops[job] >= CONTRARY
        after, job = job, stops[job] & ROW_MASK


@portable
def clear(fleet: Fleet, island: Island, team: Team) -> None:
    """Empty the plan, and let every worker see it."""
    jobs, lanes = row_count(fleet), team.lanes
    rows = jobs + len(fleet.trucks)
    for row in range(team.lane, rows, lanes):
        for word in range(WORDS * row, WORDS * (row + 1)):
            island.words[word] = 0
            if island.to_cargo:
                island.words[word + WORDS * island.to_cargo] = 0
        if row < start_of(fleet, 0):
            island.jobs[row].node = row >> 1
            island.jobs[row].mate = row ^ 1
        for worker in range(island.workers):
            island.slots[worker * rows + row] = row
            if row < jobs:
                island.lists[worker * jobs + row].scanned = 0
    for worker in range(team.lane, island.workers, lanes):
        island.steps[worker].scans = 0


@portable
def unpack(fleet: Fleet, work: Work, stops: Array) -> None:
    """Lay out a plan as a step from nothing. It has yet to be settled."""
    begin_step(work, 0)
    for truck in range(len(fleet.trucks)):
        lay_route(fleet, work, stops, truck)


@portable
def pack(fleet: Fleet, island: Island, team: Team, stops: Array) -> None:
    for job in range(team.lane, row_count(fleet), team.lanes):
        own = island.jobs[job]
        stops[job] = 0 if own.kind == ABSENT else own.next + CONTRARY * int32(own.contrary)
        if fleet.rules.multidrop and job & 1 and island.jobs[job - 1].kind == FLY:
            stops[job] = FURTHER


@portable
def add_to_tally(stops: Array, entry: int, amount: int) -> None:
    """The words of a row have 16 bits, so each carries over to the next."""
    first, carried = len(stops) - TAIL + entry * TALLY_WORDS, int64(amount)
    for word in range(first, first + TALLY_WORDS):
        carried += stops[word]
        stops[word] = carried & 0xFFFF
        carried >>= 16


@portable
def write_levels(stops: Array, levels: Limits) -> None:
    at = len(stops) - LIMITS
    stops[at], stops[at + 1], stops[at + 2] = levels


@portable
def levels_in(stops: Array) -> Limits:
    at = len(stops) - LIMITS
    return Limits(int32(stops[at]), int32(stops[at + 1]), int32(stops[at + 2]))
