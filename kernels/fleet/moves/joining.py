"""The estimate of what a customer would cost as a further stop of some flight."""

from ...jit import int32, int64, portable
from ...layout import NEVER
from ..costs import Prices, delay_price, room_of
from ..layout import FLY, Fleet, Work, pair
from ..rules.battery import drained
from ..rules.flight import Course, flight_until, fly_to, launch_of, lifted_by, take_off
from ..rules.time import missing, overrun
from ..rules.windows import window
from .places import BUSY_BITS, DRONE_PRICE, LEADS, Place, Wish, jobs_at, offer, on_trip


@portable
def course_with(fleet: Fleet, work: Work, customer: int, spot: int) -> tuple[Course, int, int]:
    """A flight with one more customer; what that adds to its legs so far, and to its lateness."""
    rules, sites, jobs, (beside, how) = fleet.rules, fleet.sites, work.jobs, jobs_at(spot)
    job = launch = launch_of(jobs, beside)
    weight = lifted_by(sites, jobs, launch) + sites[customer].lifted
    course = take_off(rules, sites[customer if how == LEADS else jobs[launch].node], weight)
    here, is_next, legs, late = int32(jobs[launch].here), how == LEADS, 0, int64(0)
    while (is_next or job == launch or jobs[job].kind == FLY) and not course.is_faulty:
        node = customer if is_next else int32(jobs[job].node)
        leg = fleet.outbound[pair(fleet, node, here)]
        arrival = min(jobs[launch].clock + course.busy + course.idle, NEVER) + leg
        idle, overdue = window(rules, sites[node], arrival)
        course, here = fly_to(rules, course, node, sites[node], leg, idle), node
        legs, late = legs + leg, late + overdue + missing(leg)
        if is_next:
            is_next = False
        else:
            legs, late = legs - jobs[job].travel, late - jobs[job].late
            is_next, job = job == beside and how != LEADS, int32(jobs[job].next)
    return course, legs, late


@portable
def by_joining(
    fleet: Fleet, work: Work, prices: Prices, wish: Wish, spot: int, base: int, best: Place
) -> Place:
    rules, jobs, (beside, how) = fleet.rules, work.jobs, jobs_at(spot)
    course, legs, late = course_with(fleet, work, wish.customer, spot)
    if course.is_faulty:
        return best
    launch = launch_of(jobs, beside)
    recovery, old = jobs[launch + 1], flight_until(rules, fleet.sites, jobs, launch + 1)[0]
    back = fleet.inbound[pair(fleet, course.last, recovery.here)]
    to_fly = course.busy + course.idle + back - old.elapsed
    was_to_fly = old.course.busy + old.course.idle + recovery.travel - old.elapsed
    hovering = max(-to_fly, 0) if fleet.sites[recovery.here].hovers else 0
    hovering = hovering if fleet.tactics.prunes else 0  # It may depend on the start.
    has_battery = fleet.sites[jobs[launch].node].battery < NEVER
    if has_battery and course.charge - drained(course.rate, back) < hovering:
        return best
    delay = max(to_fly, 0) - max(was_to_fly, 0)
    if rules.cargo:
        for_trip, later = on_trip(fleet, work, prices, fleet.sites[wish.customer], launch)
        base, delay = base + for_trip, delay + later
    late += missing(back)
    if rules.timed:
        late += overrun(recovery.clock, delay, jobs[recovery.next])
    room = room_of(fleet, work, prices, recovery.truck)
    cost = int64(legs + back - recovery.travel) * rules.per_flight + late * prices.late
    cost += delay_price(fleet, prices, room, delay, delay)
    cost += (to_fly - was_to_fly >> BUSY_BITS) * DRONE_PRICE
    return offer(best, wish, base + (max(cost, 0) if fleet.tactics.prunes else cost), beside, how)
