"""A chain's plan between launches: the job that follows each row, and last the prices' levels."""

from ..jit import int32, portable
from ..layout import Array
from ..team import Team, meet
from .driver import last_deadline, setting_out
from .edits import link
from .journal import begin_step
from .layout import (
    ABSENT,
    DRIVE,
    HOME,
    LAUNCH,
    LIMITS,
    RECOVER,
    REST,
    START,
    Fleet,
    Limits,
    Work,
    home_of,
    rest_of,
    start_of,
)

ROW_MASK, CONTRARY = 0x7FFF, 0x8000  # An absent job's word is 0.


@portable
def kind_in(fleet: Fleet, stops: Array, truck: int, job: int) -> int:
    if job == home_of(fleet, truck):
        return HOME
    if job == rest_of(fleet, truck):
        return REST
    return RECOVER if job & 1 else LAUNCH if stops[job + 1] else DRIVE


@portable
def lay_route(fleet: Fleet, work: Work, stops: Array, number: int) -> None:
    truck, start = fleet.trucks[number], start_of(fleet, number)
    own = work.jobs[start]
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
def unpack(fleet: Fleet, work: Work, team: Team, stops: Array) -> None:
    """Lay out a plan as a step from nothing. It has yet to be settled."""
    meet(team)
    for word in range(team.lane, len(work.words), team.lanes):
        work.words[word] = 0
    for job in range(team.lane, len(work.jobs), team.lanes):
        work.lists[job].scanned = 0
    meet(team)
    if team.lane == 0:
        begin_step(work, 0)
        work.step.scans = 0
        for truck in range(len(fleet.trucks)):
            lay_route(fleet, work, stops, truck)


@portable
def pack(work: Work, team: Team, stops: Array) -> None:
    """Write down the accepted plan."""
    for job in range(team.lane, len(work.jobs), team.lanes):
        own = work.kept_jobs[job]
        stops[job] = 0 if own.kind == ABSENT else own.next + CONTRARY * int32(own.contrary)


@portable
def write_levels(stops: Array, levels: Limits) -> None:
    at = len(stops) - LIMITS
    stops[at], stops[at + 1], stops[at + 2] = levels


@portable
def levels_in(stops: Array) -> Limits:
    at = len(stops) - LIMITS
    return Limits(int32(stops[at]), int32(stops[at + 1]), int32(stops[at + 2]))
