"""Cutting a plan's routes into segments, and sharing those out among parts.

A segment runs from the depot or a *joint*, where no drone is away, to the next. In its part it is a
truck of its own, with a share of what its route has to spare. So whatever the parts do within their
limits, the routes keep theirs.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.fleet.layout import ANY, BACK, DRIVE, LAST, LAUNCHED, START, UNSERVED
from ...kernels.layout import Array
from .plans import Replayed
from .staging import FleetStaging
from .trucks import MOST_STAGED

LEFT_OUT = -1  # in place of a part
UNCUT = 0.7  # the share of a part that a whole route may take
SEGMENTS = 3  # of longer routes fill a part
NEAREST_OF = 300  # stops, among which one that is left out finds its part
SAMPLES = 3  # jobs of a segment, the nearest of which gives its distance from a place
SPARE_TRUCKS, MOST_MODELS = 2, 8  # for each part and model, unless they shorten the makespan
LATER_LEGS = 3  # Where waiting costs, a segment that may leave much later would seem to save it.


class Segments(NamedTuple):
    """All of a plan's, in its order. A route's closing code belongs to its last."""

    of_code: Array
    first: Array  # places in the plan
    last: Array  # of its last job
    route: Array
    size: Array  # its customers, and the joint at which it ends


def cut(staging: FleetStaging, times: Replayed, part: int, random: np.random.Generator) -> Segments:
    """For parts of so many customers. Routes that are too long are cut at random places."""
    longest = max(part // SEGMENTS, 2)
    kinds, jobs = times.kinds, times.jobs
    closing, serves = kinds == START, times.serves
    route, served = np.cumsum(closing) - closing, np.cumsum(serves)
    before = np.append(0, served[closing][:-1])
    is_joint = (jobs["away"] == 0) & (jobs["state"] & (LAUNCHED | BACK) == 0) & (jobs["here"] > 0)
    is_joint &= (served[closing] - before > UNCUT * part)[route]
    is_joint &= not _stay_whole(staging)
    if staging.rules.serves == ANY:  # A segment ends with the service.
        is_joint &= (jobs["state"] & UNSERVED == 0) | (np.roll(kinds, -1) >= DRIVE)
    joints, phases = np.flatnonzero(is_joint), random.integers(longest, size=len(before))
    lap = (served[joints] + (phases - before)[route[joints]]) // longest
    is_new = (np.diff(lap, prepend=0) != 0) | (np.diff(route[joints], prepend=-1) != 0)
    ends = closing.copy()
    ends[joints[is_new & (lap > 0)]] = True
    last = np.flatnonzero(ends)
    first, size = np.append(0, last[:-1] + 1), np.diff(served[last], prepend=0)
    return Segments(np.cumsum(ends) - ends, first, last - closing[last], route[last], size)


def _stay_whole(staging: FleetStaging) -> bool:
    """A start, a break, a past and trips belong to a whole route."""
    trucks, rules = staging.trucks, staging.rules
    has_past = trucks["leaves"].any() or staging.sites["held"].any()
    return bool(rules.late or rules.rests or rules.cargo or rules.closures or has_past)


def group(
    staging: FleetStaging,
    times: Replayed,
    segments: Segments,
    wanted: tuple[int, int],
    random: np.random.Generator,
) -> Array:
    """Each segment's part, for so many parts of about so many customers, or fewer parts.

    A part takes the segments nearest to a random stop. If the parts are to cover the plan, that is
    a stop far from the last such, so that no scattered segments are left for the end.
    """
    (count, size), sizes = wanted, segments.size
    spots = random.integers(segments.first, segments.last + 1, (SAMPLES, len(sizes)))
    # The drive home says nothing of where a route lies.
    samples = np.where(times.nodes[spots], times.nodes[spots], times.nodes[segments.first])
    part, covers = np.full(len(sizes), LEFT_OUT), count * size >= sizes.sum()
    if len(free := np.flatnonzero(sizes)) == 0:
        return np.zeros(len(sizes), int)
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
    return _without_empty(times, segments, part)


def _without_empty(times: Replayed, segments: Segments, part: Array) -> Array:
    """A part of joints alone has no customer to move."""
    own = segments.size - (times.jobs["here"][segments.last] > 0)
    filled = np.unique(part[(part != LEFT_OUT) & (own > 0)])
    return np.where(np.isin(part, filled), np.searchsorted(filled, part), LEFT_OUT)


def add_spare_trucks(
    staging: FleetStaging, segments: Segments, part: Array, random: np.random.Generator
) -> None:
    """Give the parts some idle trucks, so that they can open routes."""
    idle = np.flatnonzero((np.bincount(segments.route, segments.size) == 0)[segments.route])
    parts, models = part.max() + 1, min(len(np.unique(staging.trucks["model"])), MOST_MODELS)
    idle = random.permutation(idle) if models > 1 else idle
    idle = idle[: (MOST_STAGED if staging.rules.per_longest else SPARE_TRUCKS * models) * parts]
    part[idle] = np.arange(len(idle)) % parts


def share_left_out(
    staging: FleetStaging,
    times: Replayed,
    part_of_code: Array,
    size: int,
    random: np.random.Generator,
) -> Array:
    """Each node's part if it is left out: that of the nearest of some stops that are served.

    A part takes no more of them than it is meant to have customers.
    """
    owner, serves = np.full(len(staging.sites), LEFT_OUT), np.flatnonzero(times.nodes)
    left = 1 + np.flatnonzero(np.bincount(times.nodes, minlength=staging.customers + 1)[1:] == 0)
    if len(left) == 0:
        return owner
    left, parts = random.permutation(left), np.zeros(len(left), int)
    if len(serves):
        sample = random.permutation(serves)[:NEAREST_OF]
        nearest = staging.tables.roads(times.nodes[sample][None], left[:, None]).argmin(axis=1)
        parts = part_of_code[sample[nearest]]
    for part in np.unique(parts):
        owner[left[parts == part][:size]] = part
    return owner


def as_trucks(
    staging: FleetStaging,
    times: Replayed,
    segments: Segments,
    weights: Array,
    mean_leg: int,
) -> Array:
    """The segments' trucks, with the staging's nodes. They share what is spare by weight."""
    rules, route, ends = staging.rules, segments.route, times.jobs[segments.last]
    opens_route, closes_route = np.diff(route, prepend=-1) > 0, ends["here"] == 0
    whole, sums = staging.trucks[route], times.routes[route]

    def before(values: Array) -> Array:
        return np.where(opens_route, 0, np.roll(values, 1))

    total = np.bincount(route, weights)
    reached = (weights.cumsum() - np.append(0, total.cumsum())[route]) / total[route]

    def up_to_end(spare: Array) -> Array:
        """What a segment and those before it in its route get."""
        return np.where(closes_route, spare, np.floor(reached.clip(0, 1) * spare).astype(np.int64))

    def share_of(spare: Array) -> Array:
        return up_to_end(spare) - before(up_to_end(spare))

    ended, latest = _at_joints(staging, ends)
    is_cut = ~(opens_route & closes_route)
    spare = whole["shift"] - sums["duration"]
    if rules.timed:
        later = LATER_LEGS * mean_leg if rules.per_duration + rules.per_longest else np.inf
        spare = np.where(closes_route, spare, (latest - ended).clip(0, later).astype(np.int64))
    due = ended + up_to_end(spare)
    trucks = whole.copy()
    trucks["start"][~opens_route] = before(ends["here"])[~opens_route]
    trucks["end"][~closes_route] = ends["here"][~closes_route]
    trucks["leaves"][is_cut] = before(due)[is_cut] * rules.timed
    trucks["shift"][is_cut] = trucks["due"][is_cut] = (due - before(due))[is_cut]
    trucks["may_idle"][is_cut] = trucks["fee"][is_cut] = 0
    loads = staging.sites["load"].astype(np.int64)
    parcels = loads[times.nodes] * times.serves
    carried = np.add.reduceat(parcels, segments.first) - loads[ends["here"]]
    trucks["capacity"] = carried + share_of(whole["capacity"] - sums["load"])
    finishes = sums["duration"] + whole["leaves"]
    makespan = finishes.max(where=sums["idle"] == 0, initial=0)
    trucks["elsewhere"] = makespan - (ended - before(ended)) - share_of(makespan - finishes)
    return trucks


def _at_joints(staging: FleetStaging, ends: Array) -> tuple[Array, Array]:
    """When segments end, and when they have to. Unless it comes last, the service is theirs."""
    sites, unserved = staging.sites[ends["here"]], ends["state"] & UNSERVED > 0
    time, latest = ends["time"], ends["latest"].astype(np.int64)
    if staging.rules.serves == LAST:
        return time, np.minimum(latest - sites["service"], sites["closes"])
    return np.where(unserved, np.maximum(time, sites["opens"]) + sites["service"], time), latest
