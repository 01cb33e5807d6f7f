"""Slow and plain versions, which the fast code is compared with."""

import math
from itertools import pairwise, permutations

from gpu_sa import Plan


def operation_time(instance, nodes, flown=None):
    """The time from the first node to the last, with the one at `flown` left to the drone."""
    route = [node for at, node in enumerate(nodes) if at != flown]
    drive = sum(instance.truck_times[a, b] + instance.truck_service[b] for a, b in pairwise(route))
    if flown is None:
        return drive
    rules, customer, times = instance.rules, nodes[flown], instance.drone_times
    flight = (
        times[nodes[0], customer] + instance.drone_service[customer] + times[customer, nodes[-1]]
    )
    battery = max(flight, drive if rules.counts_waiting else 0)
    battery += instance.launch_time if rules.counts_launch else 0
    battery += instance.recovery_time if rules.counts_recovery else 0
    if not instance.eligible[customer] or battery > instance.endurance:
        return math.inf
    launch = instance.launch_time if nodes[0] != 0 or rules.depot_launch else 0
    return launch + max(drive, flight) + instance.recovery_time


def best_time(instance, order):
    """The least time for an order, over every sortie that it allows."""
    ready = [0.0]
    for j in range(1, len(order)):
        times = [ready[j - 1] + operation_time(instance, order[j - 1 : j + 1])]
        for i in range(j - 1):
            stretch = order[i : j + 1]
            times += [ready[i] + operation_time(instance, stretch, d) for d in range(1, j - i)]
        ready.append(min(times))
    return ready[-1]


def optimum(instance):
    orders = permutations(range(1, instance.customers + 1))
    return min(best_time(instance, [0, *order, 0]) for order in orders)


def makespan(instance, plan: Plan):
    route, total = plan.truck_route, 0.0
    launches, at = {sortie.launch: sortie for sortie in plan.sorties}, 0
    while at < len(route) - 1:
        sortie = launches.get(route[at])
        end = route.index(sortie.rendezvous, at + 1) if sortie else at + 1
        nodes = [route[at], *([sortie.customer] if sortie else []), *route[at + 1 : end + 1]]
        total += operation_time(instance, nodes, 1 if sortie else None)
        at = end
    return total
