"""Cutting a plan's routes into stretches, and sharing those out among parts.

A stretch runs from the depot or a *joint*, where no drone is away, to the next. In its part it is a
truck of its own, with a share of what its route has to spare. So whatever the parts do within their
limits, the routes keep theirs.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.fleet.layout import (
    ANY,
    BACK,
    DRIVE,
    LAST,
    LAUNCH,
    LAUNCHED,
    START,
    TRUCK,
    UNSERVED,
)
from ...kernels.layout import Array
from .instance import FleetStaging
from .plans import Replayed

LEFT_OUT = -1  # in place of a part
UNCUT = 0.7  # the share of a part that a whole route may take
STRETCHES = 3  # of longer routes fill a part
SAMPLES = 3  # jobs of a stretch, the nearest of which gives its distance from a place
SPARE_TRUCKS = 2  # a part, unless they shorten the makespan
LATER_LEGS = 3  # Where waiting costs, a stretch that may leave much later would seem to save it.


class Stretches(NamedTuple):
    """All of a plan's, in its order. A route's closing code belongs to its last."""

    of_code: Array
    first: Array  # places in the plan
    last: Array  # of its last job
    route: Array
    size: Array  # its customers, and the joint at which it ends


def cut(
    staging: FleetStaging, times: Replayed, part: int, random: np.random.Generator
) -> Stretches:
    """For parts of so many customers. Routes that are too long are cut at random places."""
    longest = max(part // STRETCHES, 2)
    kinds, jobs = times.kinds, times.jobs
    closing, serves = kinds == START, (kinds == DRIVE) | (kinds == LAUNCH)
    route, served = np.cumsum(closing) - closing, np.cumsum(serves)
    before = np.append(0, served[closing][:-1])
    is_joint = (jobs["away"] == 0) & (jobs["state"] & (LAUNCHED | BACK) == 0) & (jobs["here"] > 0)
    is_joint &= (served[closing] - before > UNCUT * part)[route]
    if staging.rules.serves == ANY:  # A stretch ends with the service.
        is_joint &= (jobs["state"] & UNSERVED == 0) | (np.roll(kinds, -1) >= DRIVE)
    joints, phases = np.flatnonzero(is_joint), random.integers(longest, size=len(before))
    lap = (served[joints] + (phases - before)[route[joints]]) // longest
    is_new = (np.diff(lap, prepend=0) != 0) | (np.diff(route[joints], prepend=-1) != 0)
    ends = closing.copy()
    ends[joints[is_new & (lap > 0)]] = True
    last = np.flatnonzero(ends)
    first, size = np.append(0, last[:-1] + 1), np.diff(served[last], prepend=0)
    return Stretches(np.cumsum(ends) - ends, first, last - closing[last], route[last], size)


def group(
    staging: FleetStaging,
    times: Replayed,
    stretches: Stretches,
    wanted: tuple[int, int],
    random: np.random.Generator,
) -> Array:
    """Each stretch's part, for so many parts of about so many customers, or fewer parts.

    A part takes the stretches nearest to a random stop. If the parts are to cover the plan, that is
    a stop far from the last such, so that no scattered stretches are left for the end.
    """
    (count, size), sizes = wanted, stretches.size
    spots = random.integers(stretches.first, stretches.last + 1, (SAMPLES, len(sizes)))
    # The drive home says nothing of where a route lies.
    samples = np.where(times.nodes[spots], times.nodes[spots], times.nodes[stretches.first])
    part, covers = np.full(len(sizes), LEFT_OUT), count * size >= staging.customers
    free = np.flatnonzero(sizes)
    centre = samples[0, random.choice(free)]
    for number in range(count):
        apart = staging.tables.roads(centre, samples[:, free]).min(axis=0)
        free = free[apart.argsort(kind="stable")]
        share = sizes[free].sum() / (count - number) if covers else size
        taken = max(1, np.searchsorted(sizes[free].cumsum() - sizes[free] / 2, share))
        part[free[:taken]], free = number, free[taken:]
        if len(free) == 0:
            break
        centre = samples[0, free[-1] if covers else random.choice(free)]
    return _without_empty(times, stretches, part)


def _without_empty(times: Replayed, stretches: Stretches, part: Array) -> Array:
    """A part of joints alone has no customer to move."""
    own = stretches.size - (times.jobs["here"][stretches.last] > 0)
    filled = np.unique(part[(part != LEFT_OUT) & (own > 0)])
    return np.where(np.isin(part, filled), np.searchsorted(filled, part), LEFT_OUT)


def add_spare_trucks(staging: FleetStaging, stretches: Stretches, part: Array) -> None:
    """Give the parts some idle trucks, so that they can open routes."""
    idle = np.flatnonzero((np.bincount(stretches.route, stretches.size) == 0)[stretches.route])
    parts = part.max() + 1
    idle = idle if staging.rules.per_longest else idle[: SPARE_TRUCKS * parts]
    part[idle] = np.arange(len(idle)) % parts


def as_trucks(
    staging: FleetStaging,
    times: Replayed,
    stretches: Stretches,
    weights: Array,
    mean_leg: int,
) -> Array:
    """The stretches' trucks, with the staging's nodes. They share what is spare by weight."""
    rules, route, ends = staging.rules, stretches.route, times.jobs[stretches.last]
    opens_route, closes_route = np.diff(route, prepend=-1) > 0, ends["here"] == 0
    whole, sums = staging.trucks[route], times.routes[route]

    def before(values: Array) -> Array:
        return np.where(opens_route, 0, np.roll(values, 1))

    total = np.bincount(route, weights)
    reached = (weights.cumsum() - np.append(0, total.cumsum())[route]) / total[route]

    def up_to_end(spare: Array) -> Array:
        """What a stretch and those before it in its route get."""
        return np.where(closes_route, spare, np.floor(reached.clip(0, 1) * spare).astype(np.int64))

    def share_of(spare: Array) -> Array:
        return up_to_end(spare) - before(up_to_end(spare))

    ended, latest = _at_joints(staging, ends)
    spare = whole["shift"] - sums["duration"]
    if rules.timed:
        later = LATER_LEGS * mean_leg if rules.per_duration + rules.per_longest else np.inf
        spare = np.where(closes_route, spare, (latest - ended).clip(0, later).astype(np.int64))
    due = ended + up_to_end(spare)
    trucks = np.zeros(len(route), TRUCK)
    trucks["start"], trucks["end"] = before(ends["here"]), ends["here"]
    trucks["leaves"], trucks["shift"] = before(due) * rules.timed, due - before(due)
    loads = staging.sites["load"].astype(np.int64)
    parcels = loads[times.nodes] * ((times.kinds == DRIVE) | (times.kinds == LAUNCH))
    carried = np.add.reduceat(parcels, stretches.first) - loads[ends["here"]]
    trucks["capacity"] = carried + share_of(whole["capacity"] - sums["load"])
    trucks["per_duration"] = whole["per_duration"]
    makespan = times.routes["duration"].max()
    trucks["elsewhere"] = makespan - (ended - before(ended)) - share_of(makespan - sums["duration"])
    return trucks


def _at_joints(staging: FleetStaging, ends: Array) -> tuple[Array, Array]:
    """When stretches end, and when they have to. Unless it comes last, the service is theirs."""
    sites, unserved = staging.sites[ends["here"]], ends["state"] & UNSERVED > 0
    time, latest = ends["time"], ends["latest"].astype(np.int64)
    if staging.rules.serves == LAST:
        return time, np.minimum(latest - sites["service"], sites["closes"])
    return np.where(unserved, np.maximum(time, sites["opens"]) + sites["service"], time), latest
