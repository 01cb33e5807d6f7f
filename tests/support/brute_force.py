"""A plain version of the fleets' rules, which tries every list of jobs from every whole start."""

import math
from functools import cache
from itertools import permutations, product

import numpy as np

from gpu_sa import Truck

LEFT_OUT = -1


def optimum(instance):
    """How many stops of each priority are missed, and the objective; None if there is no plan."""
    fleet = instance.fleet or [Truck()] * instance.trucks
    stops = [node for node in range(instance.customers + 1) if node not in instance.depots]
    prizes = [math.inf] * (instance.customers + 1)
    if instance.prizes is not None and instance.objective == "cost":
        prizes = instance.prizes
    priorities = [0] * len(prizes) if instance.priorities is None else instance.priorities
    best_route = cache(lambda truck, own: min(values(instance, truck, own), default=math.inf))

    def owners(stop):
        may = range(len(fleet)) if instance.allowed is None else instance.allowed[stop].nonzero()[0]
        return [*may, *[LEFT_OUT] * bool(instance.leave_out or prizes[stop] < math.inf)]

    found = []
    for chosen in product(*map(owners, stops)):
        shares = {
            t: frozenset(s for s, own in zip(stops, chosen, strict=True) if own == t)
            for t in chosen
        }
        left = shares.pop(LEFT_OUT, ())
        routes = [best_route(fleet[truck], share) for truck, share in shares.items()]
        value = max(routes, default=0) if instance.objective == "makespan" else sum(routes)
        value += sum(prizes[stop] for stop in left if prizes[stop] < math.inf)
        missed = [priorities[stop] for stop in left if prizes[stop] == math.inf]
        levels = sorted(set(priorities), reverse=True)
        found += [(tuple(map(missed.count, levels)), value)] * bool(value < math.inf)
    return min(found, default=None)


def values(instance, truck, customers):
    """The objective of every valid list of jobs for some customers. The day starts at 0.

    A clock is an array, with an entry for each start; `fine` tells which starts keep the rules.
    """
    rules, nodes, depots = instance.rules, instance.customers + 1, instance.depots
    road, air = instance.truck_times.tolist(), instance.drone_times.tolist()
    opens = [0] * nodes if instance.opens is None else instance.opens
    closes = [math.inf] * nodes if instance.closes is None else instance.closes
    fixed, outward, back = instance.battery or (instance.drone_service, [1] * nodes, 1)
    handling = instance.launch_time * rules.counts_launch
    handling += instance.recovery_time * rules.counts_recovery
    shift, capacity, drones = (
        common if own is None else own
        for own, common in (
            (truck.shift, instance.shift),
            (truck.capacity, instance.capacity),
            (truck.drones, instance.drones),
        )
    )
    rate, per_length = truck.cost, truck.distance_cost
    if rate is per_length is None:
        rate, per_length = instance.truck_cost, instance.distance_cost

    def fare(origin, target):
        metered = per_length * instance.truck_distances[origin, target] if per_length else 0
        return (rate * road[origin][target] if rate else 0) + metered

    end = truck.start if truck.end is None else truck.end
    due = min(truck.closes or math.inf, math.inf if end == "anywhere" else closes[end], 1e9)
    first = max(opens[truck.start], truck.opens or 0)
    last = (
        max(first, *opens, truck.rest.opens if truck.rest else 0) if instance.late_start else first
    )
    starts = np.arange(first, last + 1)

    def finished(clock, fine, cost, rested):
        fine = fine & (clock == clock[0])
        if truck.rest and not rested:
            fine &= (clock <= truck.rest.opens) | (starts >= truck.rest.closes)
        if fine.any():
            figures = {"makespan": clock[0], "cost": cost + truck.fixed_cost}
            yield figures.get(instance.objective, (clock - starts)[fine].min())

    def go(left, here, home, done, away, clock, fine, cost, rested):
        unserved = here not in depots and "serve" not in done
        fine = fine & (clock <= np.minimum(starts + shift, due))
        if not fine.any():
            return
        if not away and (home or (end == "anywhere" and not left and not unserved)):
            yield from finished(clock, fine, cost, rested)
        if unserved:
            then = np.maximum(clock, opens[here]) + instance.truck_service[here]
            in_time = fine & (clock <= closes[here])
            yield from go(left, here, home, done | {"serve"}, away, then, in_time, cost, rested)
        if truck.rest and not rested and left != customers:
            then = np.maximum(clock, truck.rest.opens) + truck.rest.duration
            yield from go(
                left, here, home, done, away, then, fine & (clock <= truck.rest.closes), cost, True
            )
        for node in () if unserved or home else left or [end] * (end != "anywhere"):
            then, money = clock + road[here][node], cost + fare(here, node)
            yield from go(left - {node}, node, node == end, set(), away, then, fine, money, rested)
        if {"first": unserved, "last": "serve" in done, "any": False}[rules.serves]:
            return
        for node in left if len(away) < drones else ():
            takeoff = clock + instance.launch_time * (here not in depots or rules.depot_launch)
            if instance.eligible[node] and air[here][node] < math.inf:
                there = takeoff + air[here][node]
                idle = np.maximum(opens[node] - there, 0)
                drain = fixed[node] + outward[node] * air[here][node] + idle * rules.counts_waiting
                flying = away | {node: (here, there + idle + instance.drone_service[node], drain)}
                in_time, money = (
                    fine & (there <= closes[node]),
                    cost + instance.drone_cost * air[here][node],
                )
                yield from go(
                    left - {node},
                    here,
                    home,
                    done | {"launch"},
                    flying,
                    takeoff,
                    in_time,
                    money,
                    rested,
                )
        for node, (origin, leaves, drain) in away.items():
            loop, lands = origin == here and not home, leaves + air[node][here]
            allowed = rules.loops if loop else origin != here or rules.depot_to_depot
            if allowed and (loop or rules.serves != "last" or "launch" not in done):
                hovers = rules.counts_waiting and (here not in depots or rules.depot_waiting)
                used = drain + back * air[node][here] + np.maximum(clock - lands, 0) * hovers
                lasts = fine & (used + handling <= instance.endurance)
                others = {other: flight for other, flight in away.items() if other != node}
                then = np.maximum(clock, lands) + instance.recovery_time
                money = cost + instance.drone_cost * air[node][here]
                yield from go(left, here, home, done, others, then, lasts, money, rested)

    def fly(order):
        """A parked truck's drone, which leaves no sooner than it has to."""
        clock, fine, depot = starts, starts >= 0, truck.start
        for node in order:
            out, home = air[depot][node], air[node][depot]
            if not instance.eligible[node] or math.isinf(out + home):
                return
            there = np.maximum(clock + instance.launch_time * rules.depot_launch + out, opens[node])
            drain = fixed[node] + outward[node] * out + back * home + handling
            fine = fine & (there <= closes[node]) & (drain <= instance.endurance)
            clock = there + instance.drone_service[node] + home + instance.recovery_time
        cost = instance.drone_cost * sum(air[depot][node] + air[node][depot] for node in order)
        yield from finished(clock, fine & (clock <= np.minimum(starts + shift, due)), cost, False)

    if truck.parked:
        for order in permutations(customers):
            yield from fly(order)
    elif instance.loads is None or instance.loads[list(customers)].sum() <= capacity:
        yield from go(customers, truck.start, False, set(), {}, starts, starts >= 0, 0.0, False)
