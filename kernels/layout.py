"""The arrays that kernels work on. All times are whole ticks."""

from typing import Any, NamedTuple

import numpy as np

# A NumPy, CuPy or Numba array, depending on who calls.
Array = Any
# A NumPy scalar. A plain int reaches a kernel with 64 bits, and widens all that it touches.
Int32 = Any

# A stop is a node in the low bits and its role in the high bits of a uint16.
NODE_MASK = 0x3FFF
JOINT = 0x0000  # Truck and drone are together.
TRUCK_ONLY = 0x4000  # The truck serves it while the drone is away.
DRONE = 0x8000

LONGEST_SPAN = 24  # Positions from launch to rendezvous; leaves any one seam room in the buffer.
BUFFER = 96  # Nodes in all the windows of one move.
LONGEST_LEG = 1 << 24  # A full buffer of such legs still fits an int32.
NEVER = 1 << 29  # Longer than any sortie; three of them fit an int32.
IMPOSSIBLE: Any = np.int64(1 << 50)  # The cost of what breaks a rule; above that of any tour.
BROKEN: Any = np.int64(1 << 60)  # A fleet's plan that breaks a limit costs this, and the excess.

NEIGHBOURS = 32  # Columns of the neighbour table.
LEVELS = 1024  # Entries of the cooling table.
PHASE_BITS = 40  # Fractional bits of a position in the cooling table.
MIX = 256  # Entries of the move table.


UNSTACKED = 1 << 62  # Chains for each instance, where the arguments are those of only one.


class Problem(NamedTuple):
    """An instance as the kernels see it; node 0 is the depot."""

    truck: Array  # [from, to], with the service at `to`
    outbound: Array  # [customer, launch]
    inbound: Array  # [customer, rendezvous]
    service: Array  # [customer]: the drone's time there, NEVER if it may not go
    neighbours: Array  # [node, NEIGHBOURS]; a node that stands twice is drawn twice as often
    handling: Int32  # launch plus recovery
    depot_rebate: Int32  # what a launch at the depot saves of that
    flight_limit: Int32
    drive_limit: int
    symmetric: bool
    mean_leg: Int32


class Schedule(NamedTuple):
    """What the chains of one round do."""

    seed: int
    cooling: Array  # [LEVELS]: temperatures, or thresholds under record-to-record travel
    record_to_record: bool
    exponential: Array  # quantiles of the exponential distribution
    mix: Array  # [MIX]: kinds of move, each as often as it is to be drawn
    regions: Array  # [region, k]: chain c moves the customers of row c mod regions


class Launch(NamedTuple):
    """Some steps. Step s is at level (phase + (s - first_step) * pace) >> PHASE_BITS."""

    first_chain: int
    first_step: int
    end_step: int
    phase: int
    pace: int
    # In a stack, chain c is chain c mod `each` of instance c // `each`. Only the host reads this.
    each: int = UNSTACKED
    workers: int = 1  # that share each row of `Chains`; with several, a step is a beat of them all


class Chains(NamedTuple):
    """A batch of chains, one to a row. Between launches only `stops` and `best` carry state."""

    stops: Array  # uint16 [chain, nodes + 1], the depot at both ends
    best: Array  # likewise
    cost: Array  # int64 [chain], written by every launch
    best_cost: Array  # likewise
    scratch: Array  # uint16 [chain, k * (nodes + 1)]; k depends on the annealer
    saving: Array  # int32 [chain, nodes + 1]


class Chain(NamedTuple):
    """One chain of a batch."""

    number: int
    stops: Array
    best: Array
    scratch: Array
    saving: Array


class Tour(NamedTuple):
    """One chain's plan. It costs the truck's time along the whole order, less the savings."""

    stops: Array
    position: Array  # [node]; the depot's is 0
    saving: Array  # [node]: what flying to it saves, 0 for a customer of the truck


def slot(sums: Any) -> Any:
    """What is known of a node in a window. A move's windows lie end to end in an array of these."""
    fields = [
        ("remaining", sums),  # the truck's time to the end of the buffer, were it to serve everyone
        ("detour", sums),  # what the truck saves by skipping the node
        ("hope", sums),  # an upper bound on what flying to nodes from here on saves
        ("saved", sums),  # the greatest saving up to a joint here
        ("node", np.uint16),
        ("sortie", np.uint16),  # the one that ends here: how far back its launch and customer are
    ]
    return np.dtype((np.record, np.dtype(fields, align=True)))


SLOT, WIDE_SLOT = slot(np.int32), slot(np.int64)  # A whole tour needs the wide ones.
Windows = Array
SPARE_SLOTS = 2  # The split looks this far beyond the last node.
