"""Random fleets."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from gpu_sa import Rules, Truck, generate
from gpu_sa.host.model.goal import OBJECTIVES
from gpu_sa.host.model.rules import SERVES

from .cases import random_instance

EXTRAS = ("unlike", "depots", "open", "hours", "breaks", "allowed", "leave out", "prizes", "early")
EXTRAS += ("metered", "parked")
FULL_DAY = ("pickups", "reload", "available", "closed", "measures", "parcels", "sag")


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


def with_more_rules(instance, seed, extras):
    """`extras` are some of EXTRAS. With depots, the last node becomes one."""
    random, nodes, trucks = np.random.default_rng(seed), instance.customers + 1, instance.trucks
    day, changes = 70 + 45 * instance.customers // trucks, {"start_time": 0}

    def some(low, high):
        return int(random.integers(low, high))

    def truck():
        fields, depots = {}, [0, nodes - 1] if "depots" in extras and nodes > 2 else [0]
        if "unlike" in extras:
            fields |= {"drones": some(0, instance.drones + 1), "cost": some(1, 5)}
            fields |= {"fixed_cost": some(0, 60), "shift": some(day // 2, 2 * day)}
            fields |= {} if instance.loads is None else {"capacity": some(6, instance.capacity + 9)}
        if {"unlike", "metered"} <= extras and some(0, 3):
            fields |= {"cost": some(0, 2), "distance_cost": some(1, 4)}
        ends = [*depots, *["anywhere"] * ("open" in extras)]
        fields |= {"start": depots[some(0, len(depots))], "end": ends[some(0, len(ends))]}
        if "hours" in extras:
            fields |= {"opens": some(0, day // 3), "closes": some(day, 2 * day)}
        if "breaks" in extras and some(0, 4):
            fields["rest"] = some(0, 15), (opens := some(0, day * 0.6)), opens + some(0, 50)
        return Truck(**fields)

    if extras & {"unlike", "depots", "open", "hours", "breaks"}:
        changes["fleet"] = [truck() for _ in range(trucks)]
    if "parked" in extras:
        driving, fleet = some(0, trucks), changes.get("fleet", [Truck()] * trucks)
        parked = {"parked": True, "end": None, "rest": None, "drones": None, "capacity": None}
        changes["fleet"] = fleet[:driving] + [replace(t, **parked) for t in fleet[driving:]]
    if "metered" in extras:  # Some roads are driven at twice the speed of others.
        lengths = np.rint(instance.truck_times * random.uniform(4, 8, (nodes, nodes)))
        changes |= {"truck_distances": lengths, "truck_cost": None, "distance_cost": 1}
    if "allowed" in extras:
        changes["allowed"] = random.random((nodes, trucks)) < 0.75
    if "leave out" in extras:
        changes |= {"leave_out": True, "priorities": random.integers(0, some(1, 4), nodes)}
    if "prizes" in extras:
        changes["prizes"] = np.where(
            random.random(nodes) < 0.8, random.integers(0, 150, nodes), np.inf
        )
    return instance.replace(**changes, late_start="early" not in extras)


def mixed_fleets(fewest, most, missing=0.0):
    """Also with trucks that differ, and stops that need not be served."""
    extras = st.sets(st.sampled_from(EXTRAS))
    return st.builds(with_more_rules, fleets(fewest, most, missing), st.integers(0, 2**32), extras)


def with_full_day(instance, seed, extras):
    """`extras` are some of FULL_DAY."""
    random, nodes = np.random.default_rng(seed), instance.customers + 1
    day, changes = 70 + 45 * instance.customers // instance.trucks, {}
    measures = int(random.integers(2, 4)) if "measures" in extras else 1
    share = 3 if "reload" in extras else 6

    def capacity():
        return tuple(random.integers(8, 9 + share * nodes // instance.trucks, measures).tolist())

    def unlike(truck):
        own = {} if truck.capacity is None else {"capacity": capacity()}
        reloads = "reload" in extras and not random.integers(3)
        return replace(truck, **own, reload=random.choice([0, 9, math.inf]) if reloads else None)

    changes |= {"loads": random.integers(0, 9, (nodes, measures)), "capacity": capacity()}
    changes["fleet"] = instance.fleet and [unlike(truck) for truck in instance.fleet]
    if "pickups" in extras:
        changes["pickups"] = random.integers(0, 9, (nodes, measures)) * random.integers(
            0, 2, (nodes, 1)
        )
    if "reload" in extras:
        changes["reload"] = int(random.integers(0, 12))
    if "available" in extras:
        changes["available"] = random.integers(0, day // 2, nodes) * random.integers(0, 2, nodes)
    if "closed" in extras:
        times = np.sort([random.choice(day, 4, replace=False) for _ in range(nodes)])
        opens, closes = instance.stops.hours
        changes["closed"] = [
            [span for span in own.reshape(2, 2) if first <= span[0] and span[1] <= last and is_stop]
            for own, first, last, is_stop in zip(
                times, opens, closes, instance.is_stop, strict=True
            )
        ]
    if "parcels" in extras:
        changes |= {
            "parcels": int(random.integers(2, 4)),
            "max_payload": int(random.integers(6, 14)),
        }
    if extras & {"parcels", "pickups", "sag"}:
        changes["battery"] = None
    if "sag" in extras and 0 < instance.endurance < math.inf:
        changes["loaded_endurance"] = 0.6137 * instance.endurance  # No flight uses exactly that.
    return instance.replace(**changes)


def full_days(fewest, most, missing=0.0):
    """With some of the rules that only the full chain has."""
    base = fleets(fewest, most, missing) | mixed_fleets(fewest, most, missing)
    extras = st.sets(st.sampled_from(FULL_DAY), min_size=1)
    return st.builds(with_full_day, base, st.integers(0, 2**32), extras)


def any_fleets(fewest, most, missing=0.0):
    return mixed_fleets(fewest, most, missing) | full_days(fewest, most, missing)


def loaded(customers, capacity=20, **fields):
    """As many trucks as it takes, with no drones."""
    fleet = {"trucks": customers, "drones": 0, "objective": "duration"} | fields
    return generate(customers).replace(loads=1, capacity=capacity, **fleet)
