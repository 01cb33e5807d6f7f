"""The least cut between the depot and a node, by augmenting paths."""

from typing import NamedTuple

from ..jit import cpu_entry
from ..layout import Array

SLIVER = 1e-7  # A smaller capacity counts as none.


class Network(NamedTuple):
    """Arc 2k + 1 is the reverse of arc 2k."""

    heads: Array  # [arc]
    room: Array  # [arc]
    next_arc: Array  # [arc]: another one with the same tail, or -1
    first_arc: Array  # [node]
    reached_by: Array  # [node]: the arc by which the last search came, or -1
    queue: Array


@cpu_entry
def flow_to(network: Network, target: int, enough: float) -> float:
    """The greatest flow from node 0, unless that is enough.

    If it is not, `reached_by` marks the nodes from which the target can still be reached.
    """
    heads, room, next_arc, first_arc, reached_by, queue = network
    for node in range(len(first_arc)):
        first_arc[node] = -1
    for arc in range(len(heads)):
        next_arc[arc], first_arc[heads[arc ^ 1]] = first_arc[heads[arc ^ 1]], arc
    flow = 0.0
    while flow < enough:
        # The search goes backwards from the target, and so finds the smallest such set.
        for node in range(len(reached_by)):
            reached_by[node] = -1
        queue[0], reached_by[target], done, size = target, len(heads), 0, 1
        while done < size and reached_by[0] < 0:
            arc, done = first_arc[queue[done]], done + 1
            while arc >= 0:
                if reached_by[heads[arc]] < 0 and room[arc ^ 1] > SLIVER:
                    reached_by[heads[arc]], queue[size], size = arc ^ 1, heads[arc], size + 1
                arc = next_arc[arc]
        if reached_by[0] < 0:
            break
        push, node = enough, 0
        while node != target:
            push, node = min(push, room[reached_by[node]]), heads[reached_by[node]]
        flow, node = flow + push, 0
        while node != target:
            room[reached_by[node]] -= push
            room[reached_by[node] ^ 1] += push
            node = heads[reached_by[node]]
    return flow
