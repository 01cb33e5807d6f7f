"""Clarke and Wright's routes: join two wherever that saves most and keeps the limits."""

import numpy as np

from ..jit import int32, int64, portable
from ..layout import Array
from .layout import record

# A run of customers, as one of its two ends knows it. Its times go from the first service's start
# to the last one's end, so that two runs join in constant time (Vidal et al., 2013).
RUN = record(
    first=np.int32,
    last=np.int32,
    load=np.int64,
    duration=np.int64,
    earliest=np.int64,  # starts that add no waiting and no lateness
    latest=np.int64,
    out=np.int64,  # the roads between the depot and this very customer
    back=np.int64,
)


@portable
def joins(runs: Array, truck: Array, tail: int, head: int, road: int) -> bool:
    """Join a run that ends at `tail` and one that begins at `head`, if a truck can do both."""
    one, two = runs[tail], runs[head]
    first = one.first if one.last == tail else one.last
    last = two.last if two.first == head else two.first
    between = one.duration + road
    wait = max(two.earliest - between - one.latest, 0)
    duration = between + wait + two.duration
    earliest = max(two.earliest - between, one.earliest) - wait
    latest = min(two.latest - between, one.latest)
    load, starts = one.load + two.load, max(earliest, runs[first].out)
    if first == head or load > truck.capacity or one.earliest + between > two.latest:
        return False
    if starts > latest or starts + duration + runs[last].back > truck.due:
        return False
    if runs[first].out + duration + runs[last].back > truck.shift:
        return False
    for end in (first, last):
        run = runs[end]
        run.first = first
        run.last = last
        run.load = load
        run.duration = duration
        run.earliest = earliest
        run.latest = latest
    return True


@portable
def save(runs: Array, truck: Array, pairs: Array, turns: bool, links: Array) -> None:
    """Go through (tail, head, road), and note each customer's two neighbours in `links`.

    With `turns`, a run is as good backwards as forwards.
    """
    for at in range(len(pairs)):
        tail, head = pairs[at, 0], pairs[at, 1]
        if links[tail, 1] or links[head, 1]:
            continue
        if not turns and (runs[tail].last != tail or runs[head].first != head):
            continue
        if joins(runs, truck, tail, head, int64(pairs[at, 2])):
            links[tail, int32(links[tail, 0] != 0)] = head
            links[head, int32(links[head, 0] != 0)] = tail
