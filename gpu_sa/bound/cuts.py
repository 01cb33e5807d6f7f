"""Finding the cuts that the program's solution violates, by maximum flow."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ..kernels.bound.cuts import Network, flow_to
from ..kernels.layout import Array
from .master import Master

VIOLATED = 0.995  # A cut is added if less than this crosses it.
NESTED = 6  # ever larger sets around one target; with one only, a bound takes many more rounds
TARGETS = 2  # for one set


def violated_cuts(master: Master, ended: Callable[[], bool]) -> tuple[Array, Array]:
    """Their sets and their targets. An operation that serves a target is taken to end there."""
    used, nodes = np.flatnonzero(master.values > 0), master.nodes
    (tails, ends), served = master.ends[used].T, master.served[used]
    space = np.zeros(2 * len(used), int), *np.zeros((3, nodes), int)
    found = defaultdict(list)
    known = set(zip(map(bytes, master.members), master.targets.tolist(), strict=True))
    for target in range(1, nodes):
        heads, room = np.where(served[:, target], target, ends), master.values[used]
        for _ in range(0 if ended() else NESTED):
            arcs = (np.column_stack(pair).ravel() for pair in ((heads, tails), (room, 0 * room)))
            network = Network(next(arcs), next(arcs), *space)
            if (flow := flow_to(network, target, VIOLATED)) >= VIOLATED:
                break
            members = network.reached_by >= 0
            if (members.tobytes(), target) not in known:  # A stand-in may be what crosses it.
                found[members.tobytes()].append((flow, target))
            if not (crossing := members[heads] & ~members[tails]).any():
                break
            room[crossing] = 1
    cuts = [
        (members, target) for members, own in found.items() for _, target in sorted(own)[:TARGETS]
    ]
    sets = np.frombuffer(b"".join(members for members, _ in cuts), bool).reshape(-1, nodes)
    return sets, np.array([target for _, target in cuts], int)
