"""Random fleets, and a plain version of their rules that tries every list of jobs."""

import math
from functools import cache
from itertools import product

import numpy as np
from hypothesis import strategies as st

from gpu_sa import Rules
from gpu_sa.host.fleet import OBJECTIVES
from gpu_sa.host.rules import SERVES

from .cases import random_instance


def random_fleet(seed, customers, rules, objective, trucks, drones, limits, missing=0.0):
    """All in whole numbers. `limits` may hold capacity, shift, windows and battery."""
    random, nodes = np.random.default_rng(seed), customers + 1
    day = 70 + 45 * customers // trucks
    fleet = {"trucks": trucks, "drones": drones, "objective": objective}
    fleet |= {"truck_cost": 3, "drone_cost": int(random.integers(0, 5))}
    fleet["truck_service"] = random.integers(0, 9, nodes)
    if "capacity" in limits:
        fleet |= {"loads": random.integers(1, 9, nodes), "capacity": 8 + 6 * customers // trucks}
    if "shift" in limits:
        fleet["shift"] = day
    if "windows" in limits:
        opens = random.integers(0, day * 0.7, nodes) * (np.arange(nodes) > 0)
        closes = opens + random.choice([40, 90, math.inf], nodes)
        fleet |= {"opens": opens, "closes": np.append(2 * day, closes[1:])}
    if "battery" in limits:
        fleet["battery"] = random.integers(0, 5, nodes), random.integers(1, 3, nodes), 1
    return random_instance(seed, customers, rules, seed % 2, missing).replace(**fleet)


def fleets(fewest, most, missing=0.0):
    """Under every rule and objective. The second truck or drone keeps each from being plain."""
    switches = {name: st.booleans() for name in vars(Rules())} | {"serves": st.sampled_from(SERVES)}
    vehicles = st.sampled_from([(1, 2), (1, 3), (2, 0), (2, 1), (2, 2), (3, 1), (4, 4)])
    return st.builds(
        lambda *given: random_fleet(*given[:4], *given[4], given[5], missing),
        st.integers(0, 2**32),
        st.integers(fewest, most),
        st.builds(Rules, **switches),
        st.sampled_from(OBJECTIVES),
        vehicles,
        st.sets(st.sampled_from(["capacity", "shift", "windows", "battery"])),
    )


def optimum(instance):
    """The least objective over all ways to share the customers among the trucks."""
    customers, least = range(1, instance.customers + 1), math.inf
    best_route = cache(lambda own: min(route_values(instance, own), default=math.inf) if own else 0)
    for owners in product(range(instance.trucks), repeat=len(customers)):
        shares = [frozenset(c for c in customers if owners[c - 1] == t) for t in set(owners)]
        values = [best_route(share) for share in shares]
        least = min(least, max(values) if instance.objective == "makespan" else sum(values))
    return least


def route_values(instance, customers):
    """The duration or cost of every valid list of jobs for some customers."""
    rules, nodes = instance.rules, instance.customers + 1
    road, air = instance.truck_times.tolist(), instance.drone_times.tolist()
    opens = [0] * nodes if instance.opens is None else instance.opens
    closes = [math.inf] * nodes if instance.closes is None else instance.closes
    fixed, outward, back = instance.battery or (instance.drone_service, [1] * nodes, 1)
    handling = instance.launch_time * rules.counts_launch
    handling += instance.recovery_time * rules.counts_recovery

    def go(left, here, home, done, away, clock, cost):
        unserved = here != 0 and "serve" not in done
        if clock > min(instance.shift, closes[0], 1e9):
            return
        if home and not away:
            yield cost if instance.objective == "cost" else clock
        if unserved and clock <= closes[here]:
            end = max(clock, opens[here]) + instance.truck_service[here]
            yield from go(left, here, home, done | {"serve"}, away, end, cost)
        for node in () if unserved or home else left or [0]:
            leg = road[here][node]
            money = cost + instance.truck_cost * leg
            yield from go(left - {node}, node, node == 0, set(), away, clock + leg, money)
        if {"first": unserved, "last": "serve" in done, "any": False}[rules.serves]:
            return
        for node in left if len(away) < instance.drones else ():
            takeoff = clock + instance.launch_time * (here != 0 or rules.depot_launch)
            if instance.eligible[node] and (there := takeoff + air[here][node]) <= closes[node]:
                idle = max(opens[node] - there, 0)
                drain = fixed[node] + outward[node] * air[here][node] + idle * rules.counts_waiting
                flight = here, there + idle + instance.drone_service[node], drain + handling
                money, flying = cost + instance.drone_cost * air[here][node], away | {node: flight}
                yield from go(left - {node}, here, home, done | {"launch"}, flying, takeoff, money)
        for node, (origin, leaves, drain) in away.items():
            loop, lands = origin == here and not home, leaves + air[node][here]
            allowed = rules.loops if loop else origin or here or rules.depot_to_depot
            allowed = allowed and (loop or rules.serves != "last" or "launch" not in done)
            hover = max(clock - lands, 0) * rules.counts_waiting * (here > 0 or rules.depot_waiting)
            if allowed and drain + back * air[node][here] + hover <= instance.endurance:
                others = {other: flight for other, flight in away.items() if other != node}
                end = max(clock, lands) + instance.recovery_time
                money = cost + instance.drone_cost * air[node][here]
                yield from go(left, here, home, done, others, end, money)

    if instance.loads is None or instance.loads[list(customers)].sum() <= instance.capacity:
        yield from go(customers, 0, False, set(), {}, 0.0, 0.0)
