"""The rule of release: a trip leaves once all its parcels are there.

What goes back is the window in which the trip has to leave. What goes forward is when it does, how
much later it could, and how long it has been busy since.
"""

from ...jit import int32, portable
from ...layout import NEVER, Array
from ..layout import LAUNCH, RELOAD, START
from .cargo import Rows, begins_trip
from .load import has_parcel


@portable
def find_windows(sites: Array, truck: Array, jobs: Rows, cargo: Rows, start: int) -> None:
    """For each job that begins a trip. Each flight of a depot's drone is one."""
    job, ready, ready_by = start, 0, NEVER
    while True:
        job = int32(jobs[job].previous)
        kind = jobs[job].kind
        if has_parcel(kind):
            site = sites[jobs[job].node]
            ready, ready_by = max(ready, site.available), min(ready_by, site.loaded_by)
        if begins_trip(kind) or (truck.parked and kind == LAUNCH):
            is_to_load = kind != START and ready_by == NEVER
            cargo[job].ready = max(ready, truck.resumes) if is_to_load else ready
            if ready - 1 <= ready_by < NEVER:
                ready_by += truck.grace
            cargo[job].ready_by = min(ready_by, truck.reload_by) if kind == RELOAD else ready_by
            ready, ready_by = 0, NEVER
        if job == start:
            break


@portable
def note_departures(truck: Array, jobs: Rows, cargo: Rows, start: int) -> None:
    """Along a timed route."""
    job, left, cutoff, busy = start, 0, 0, 0
    while True:
        own = jobs[job]
        busy = min(busy + own.took + own.late - (0 if own.kind == LAUNCH else own.wait), NEVER)
        if begins_trip(own.kind) or truck.parked:
            left, busy = own.clock, 0
            cutoff = NEVER if truck.parked else min(jobs[own.next].latest, cargo[job].ready_by)
        cargo[job].left = left
        cargo[job].cutoff = max(cutoff, left)
        cargo[job].busy = max(busy, 0)
        job = int32(own.next)
        if job == start:
            break


@portable
def held_up(site: Array, job: Array, beside: Array) -> tuple[int, int]:
    """The test for an insertion behind some job: how much later that ends, and the lateness."""
    late = max(site.available - beside.cutoff, 0) + max(beside.left - site.loaded_by, 0)
    return max(min(site.available, beside.cutoff) + beside.busy - job.clock, 0), late
