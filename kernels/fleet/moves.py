"""Choosing a move, and the smallest ones. The others may take customers out for `recreate`."""

from ..jit import int32, portable
from ..layout import MIX, NEVER, Array
from ..randomness import chance, one_of
from .costs import Prices
from .edits import link, unlink
from .exchange import draw_exchange, draw_trade, exchange
from .journal import spoil, touch, touch_route
from .layout import (
    ABSENT,
    ANY,
    DRIVE,
    HOME,
    LAUNCH,
    START,
    Fleet,
    Work,
    is_held,
    neighbour,
    neighbour_count,
    start_of,
)
from .rests import lift_rest
from .ruin import ruin

RUIN, EXCHANGE, SWAP, NUDGE, TRADE, RESTING = range(6)
NEAR = 10  # neighbours that a move may bring a customer to
# In percent: how often a nudge moves the service in place of the job, and how often it goes far.
SERVICE, FAR = 12, 38
FARTHEST = 4  # jobs
REFIT = 75  # in percent: how often a trade of trucks comes with a ruin


@portable
def trade_places(fleet: Fleet, work: Work, one: int, other: int) -> None:
    """Each of two rows takes the other's place and kind. One of them may be absent."""
    jobs = work.jobs
    if jobs[one].kind == ABSENT or (jobs[other].kind != ABSENT and jobs[other].next == one):
        one, other = other, one
    vacated = int32(jobs[other].previous)
    other_kind = int32(jobs[other].kind)
    moving, kind, after = other, int32(jobs[one].kind), one
    for _ in range(2):
        if jobs[moving].kind != ABSENT:
            unlink(fleet, work, moving)
        if kind != ABSENT:
            link(fleet, work, moving, kind, after)
        moving, kind, after = one, other_kind, other if vacated == one else vacated


@portable
def swap(fleet: Fleet, work: Work, customer: int, other: int) -> None:
    """Two customers trade places and vehicles, if they may."""
    flown, other_flown = work.jobs[2 * customer].kind == LAUNCH, work.jobs[2 * other].kind == LAUNCH
    if customer == other or (flown and fleet.sites[other].drop == NEVER):
        return
    if other_flown and fleet.sites[customer].drop == NEVER:
        return
    for end in range(1 + (flown | other_flown)):
        trade_places(fleet, work, 2 * customer + end, 2 * other + end)


@portable
def may_pass(work: Work, job: int, other: int) -> bool:
    """Only a recovery comes after the drive home, and a sortie's ends keep their order."""
    kind = work.jobs[other].kind
    if kind == HOME:
        return job & 1 == 1
    return kind != START and other != job ^ 1


@portable
def nudge(fleet: Fleet, work: Work, customer: int) -> None:
    """Shift one of a customer's jobs by a few, or put the service on its other side."""
    jobs, dice, job = work.jobs, work.step, 2 * customer
    if jobs[job].kind == LAUNCH:
        job += one_of(dice, 2)
    contrary = fleet.rules.serves == ANY and jobs[job].kind != DRIVE and chance(dice, SERVICE)
    distance = 0 if contrary else 1
    if chance(dice, FAR):
        distance += 1 + one_of(dice, FARTHEST - 1)
    forward, passed = chance(dice, 50), job
    for _ in range(distance):
        ahead = int32(jobs[passed].next if forward else jobs[passed].previous)
        if not may_pass(work, job, ahead):
            break
        passed = ahead
        spoil(work, passed)
    if passed != job or contrary:
        after = passed if forward and passed != job else int32(jobs[passed].previous)
        contrary = contrary and not jobs[job].contrary
        link(fleet, work, job, unlink(fleet, work, job), after)
        jobs[job].contrary = contrary


@portable
def reconsider_rest(fleet: Fleet, work: Work, truck: int) -> None:
    """Take a break out, to be placed anew if it is needed; or ask for one."""
    if not lift_rest(fleet, work, truck):
        touch(work, start_of(fleet, truck))
        touch_route(work, truck)
        work.step.resting = truck + 1


@portable
def is_free(fleet: Fleet, work: Work, customer: int) -> bool:
    """Whether a customer is in a route, and may move."""
    return work.jobs[2 * customer].kind != ABSENT and not is_held(fleet, customer)


@portable
def make_move(fleet: Fleet, work: Work, prices: Prices, mix: Array, allowed: int) -> None:
    """A move that cannot be made, or is plainly too dear, touches nothing."""
    dice = work.step
    move, customer = mix[one_of(dice, MIX)], 1 + one_of(dice, fleet.customers)
    other = neighbour(fleet, customer, one_of(dice, neighbour_count(fleet, NEAR)))
    if fleet.rules.picky and not (is_free(fleet, work, customer) and is_free(fleet, work, other)):
        may_rest = fleet.rules.rests and work.jobs[2 * customer].kind != ABSENT
        move = move if move == RESTING and may_rest else RUIN
    if move == SWAP:
        swap(fleet, work, customer, other)
    elif move == NUDGE:
        nudge(fleet, work, customer)
    elif move == RESTING and fleet.rules.rests:
        reconsider_rest(fleet, work, int32(work.jobs[2 * customer].truck))
    elif move != RUIN:
        if move == TRADE and (fleet.rules.unlike or fleet.rules.picky):
            stretches = draw_trade(fleet, work, customer, other)
        else:
            most = allowed + fleet.tactics.hope
            stretches = draw_exchange(fleet, work, prices, customer, other, most)
        if stretches.one.first == 0:
            return
        exchange(fleet, work, stretches)
    # A route on another truck seldom pays as it is.
    if move == RUIN or (move == TRADE and chance(dice, REFIT)):
        ruin(fleet, work, customer, fleet.tactics.same_route if move == RUIN else REFIT)
