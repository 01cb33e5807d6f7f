"""A plain version of the fleets' rules, which tries every list of jobs from every whole start."""

import math
from functools import cache
from itertools import chain, combinations, pairwise, permutations, product
from typing import NamedTuple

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


class State(NamedTuple):
    """A clock is an array, with an entry for each start; `fine` tells which keep the rules."""

    clock: np.ndarray
    fine: np.ndarray
    here: int
    later: frozenset  # the customers of trips that have yet to be loaded
    aboard: frozenset = frozenset()
    load: np.ndarray = 0
    done: frozenset = frozenset()  # the verbs at this stop
    away: tuple = ()
    cost: float = 0.0
    drives: int = 0
    has_left: bool = False
    has_rested: bool = False
    is_home: bool = False
    is_empty: bool = False  # It has come back to reload.


class Flight(NamedTuple):
    origin: int
    drives: int  # of the truck before the launch
    customers: tuple
    leaves: np.ndarray  # its last customer
    drain: np.ndarray
    rate: float  # of drain on the way back


def subsets(items):
    return (frozenset(own) for size in range(len(items)) for own in combinations(items, size + 1))


def values(instance, truck, customers):
    """The objective of every valid list of jobs for some customers. The day starts at 0."""
    day = Day(instance, truck)
    state = State(day.starts, day.starts >= 0, truck.start, customers)
    if truck.parked:
        return day.from_depot(state._replace(load=day.brought[list(customers)].sum(axis=0)))
    return chain.from_iterable(map(day.go, day.loaded(state, 0)))


class Day:
    def __init__(self, instance, truck):
        self.instance, self.truck, self.rules = instance, truck, instance.rules
        nodes = instance.customers + 1

        def given(name, default):
            own = getattr(instance, name)
            return np.full(nodes, default) if own is None else own

        self.road, self.air = instance.truck_times.tolist(), instance.drone_times.tolist()
        self.opens, self.closes = given("opens", 0), given("closes", math.inf)
        self.closed = [[]] * nodes if instance.closed is None else instance.closed.tolist()
        self.available = given("available", 0)
        self.brought = given("loads", 0).reshape(nodes, -1)
        self.taken = np.resize(given("pickups", 0), self.brought.shape)
        weights = np.maximum(self.brought, self.taken)[instance.eligible, 0]
        self.payload = instance.max_payload or weights.max(initial=0) or 1
        for name in ("shift", "capacity", "drones", "reload"):
            own = getattr(truck, name)
            setattr(self, name, getattr(instance, name) if own is None else own)
        if truck.parked and truck.capacity is None:
            self.capacity = math.inf
        self.rate, self.per_length = truck.cost, truck.distance_cost
        if self.rate is self.per_length is None:
            self.rate, self.per_length = instance.truck_cost, instance.distance_cost
        self.end = truck.start if truck.end is None else truck.end
        closing = math.inf if self.end == "anywhere" else self.closes[self.end]
        first = max(self.opens[truck.start], truck.opens or 0)
        waits = [*self.opens, *self.available, truck.rest.opens if truck.rest else 0]
        waits += [until for spans in self.closed for _, until in spans if until < math.inf]
        self.starts = np.arange(first, (max(first, *waits) if instance.late_start else first) + 1)
        self.due = np.minimum(self.starts + self.shift, min(truck.closes or math.inf, closing, 1e9))

    def service_start(self, node, arrival):
        start = np.maximum(arrival, self.opens[node])
        for shuts, reopens in self.closed[node]:
            start = np.where((shuts < start) & (start < reopens), reopens, start)
        return start

    def finished(self, state):
        fine, rest = state.fine & (state.clock == state.clock[0]), self.truck.rest
        if rest and not state.has_rested:
            fine &= (state.clock <= rest.opens) | (self.starts >= rest.closes)
        if fine.any():
            figures = {"makespan": state.clock[0], "cost": state.cost + self.truck.fixed_cost}
            yield figures.get(self.instance.objective, (state.clock - self.starts)[fine].min())

    def loaded(self, state, work):
        """For each choice of the next trip's parcels."""
        reloads = self.reload < math.inf and state.later
        for own in subsets(state.later) if reloads else [state.later]:
            clock = np.maximum(state.clock + work, self.available[list(own)].max(initial=0))
            fine = state.fine & (clock <= self.closes[state.here] if state.drives else True)
            load, later = self.brought[list(own)].sum(axis=0), state.later - own
            yield state._replace(clock=clock, fine=fine, aboard=own, later=later, load=load)

    def go(self, state):
        state = state._replace(fine=state.fine & (state.clock <= self.due))
        if not state.fine.any() or (state.load > self.capacity).any():
            return
        unserved = state.here not in self.instance.depots and "serve" not in state.done
        is_over = not (state.aboard or state.later or state.is_empty or unserved)
        ends_here = self.end == "anywhere" and is_over and not state.load.any()
        if not state.away and (state.is_home or ends_here):
            yield from self.finished(state)
        steps = [self.served(state) if unserved else self.driven(state), self.rested(state)]
        if state.is_empty and not state.aboard:
            steps.append(self.loaded(state._replace(is_empty=False), self.reload))
        if not {"first": unserved, "last": "serve" in state.done, "any": False}[self.rules.serves]:
            steps += [self.launched(state), self.recovered(state)]
        for step in chain(*steps):
            yield from self.go(step)

    def served(self, state):
        node, start = state.here, self.service_start(state.here, state.clock)
        yield state._replace(
            clock=start + self.instance.truck_service[node],
            fine=state.fine & (start <= self.closes[node]),
            load=state.load - self.brought[node] + self.taken[node],
            done=state.done | {"serve"},
        )

    def rested(self, state):
        if (rest := self.truck.rest) and state.has_left and not state.has_rested:
            clock = np.maximum(state.clock, rest.opens) + rest.duration
            fine = state.fine & (state.clock <= rest.closes)
            yield state._replace(clock=clock, fine=fine, has_rested=True)

    def driven(self, state):
        if state.is_home or state.is_empty:
            return
        if state.aboard:
            goals = [(node, {}) for node in state.aboard]
            if state.later or (self.end == "anywhere" and self.reload < math.inf):
                goals.append((self.truck.start, {"is_empty": True}))  # Its drones take the rest.
        elif state.later or self.end == "anywhere":
            has_reason = state.later or state.done or state.here != self.truck.start
            reloads = self.reload < math.inf and has_reason
            goals = [(self.truck.start, {"is_empty": True})] if reloads else []
        else:
            goals = [(self.end, {"is_home": True})]
        for node, flags in goals:
            if math.isfinite(leg := self.road[state.here][node]):
                metered = self.per_length and self.instance.truck_distances[state.here, node]
                cost = state.cost + (self.rate or 0) * leg + (self.per_length or 0) * (metered or 0)
                moved = state._replace(
                    here=node, done=frozenset(), drives=state.drives + 1, **flags
                )
                aboard = state.aboard - {node}
                yield moved._replace(
                    clock=state.clock + leg, aboard=aboard, cost=cost, has_left=True
                )

    def flights(self, state, customers, takeoff, holds):
        """Each with the state after its launch. `holds` lets the first wait be on the ground."""
        instance, eligible = self.instance, [n for n in customers if self.instance.eligible[n]]
        orders = (
            own for size in range(instance.parcels) for own in permutations(eligible, size + 1)
        )
        for order in orders:
            lifted, collected = (own[list(order), 0] for own in (self.brought, self.taken))
            weights = [lifted[at:].sum() + collected[:at].sum() for at in range(len(order) + 1)]
            legs = [self.air[a][b] for a, b in pairwise((state.here, *order))]
            if (len(order) > 1 and max(weights) > self.payload) or math.isinf(sum(legs)):
                continue
            fixed, rates = instance.drone_service, [1] * len(weights)
            if instance.battery:
                fixed, rates = (
                    instance.battery[0],
                    [instance.battery[1][order[0]], instance.battery[2]],
                )
            if instance.loaded_endurance:
                sag = 1 - instance.loaded_endurance / instance.endurance
                rates = [1 / (1 - sag * min(weight / self.payload, 1)) for weight in weights]
            clock, fine, drain = takeoff(order), state.fine, 0
            for node, leg, rate in zip(order, legs, rates, strict=False):
                start = self.service_start(node, clock + leg)
                hovers = self.rules.counts_waiting and not (holds and node == order[0])
                drain = drain + fixed[node] + rate * leg + (start - clock - leg) * hovers
                fine, clock = (
                    fine & (start <= self.closes[node]),
                    start + instance.drone_service[node],
                )
            load = state.load - self.brought[list(order)].sum(axis=0)
            cost = state.cost + instance.drone_cost * sum(legs)
            flight = Flight(state.here, state.drives, order, clock, drain, rates[-1])
            yield flight, state._replace(fine=fine, load=load, cost=cost, has_left=True)

    def landed(self, state, flight, hovers):
        instance, rules, leg = self.instance, self.rules, self.air[flight.customers[-1]][state.here]
        if math.isfinite(leg):
            lands = flight.leaves + leg
            used = flight.drain + flight.rate * leg + np.maximum(state.clock - lands, 0) * hovers
            used += instance.launch_time * rules.counts_launch
            used += instance.recovery_time * rules.counts_recovery
            yield state._replace(
                clock=np.maximum(state.clock, lands) + instance.recovery_time,
                fine=state.fine & (used <= instance.endurance),
                load=state.load + self.taken[list(flight.customers)].sum(axis=0),
                cost=state.cost + instance.drone_cost * leg,
                away=tuple(other for other in state.away if other is not flight),
            )

    def launched(self, state):
        takes_time = state.here not in self.instance.depots or self.rules.depot_launch
        takeoff = state.clock + self.instance.launch_time * takes_time
        customers = state.aboard if len(state.away) < self.drones else ()
        for flight, after in self.flights(state, customers, lambda _: takeoff, False):
            aboard, done = state.aboard - set(flight.customers), state.done | {"launch"}
            yield after._replace(
                clock=takeoff, aboard=aboard, done=done, away=(*state.away, flight)
            )

    def recovered(self, state):
        rules, at_stop = self.rules, state.here not in self.instance.depots
        for flight in state.away:
            is_loop = flight.drives == state.drives
            allowed = (
                rules.loops if is_loop else flight.origin != state.here or rules.depot_to_depot
            )
            if allowed and (is_loop or rules.serves != "last" or "launch" not in state.done):
                hovers = rules.counts_waiting and (at_stop or rules.depot_waiting)
                yield from self.landed(state, flight, hovers)

    def from_depot(self, state):
        """A parked truck's drone, which leaves no sooner than it has to."""
        state = state._replace(fine=state.fine & (state.clock <= self.due))
        if (state.load > self.capacity).any():
            return
        if not state.later:
            yield from self.finished(state)

        def takeoff(order):
            ready = np.maximum(state.clock, self.available[list(order)].max())
            return ready + self.instance.launch_time * self.rules.depot_launch

        for flight, after in self.flights(state, state.later, takeoff, True):
            later = state.later - set(flight.customers)
            for back in self.landed(after._replace(later=later), flight, False):
                yield from self.from_depot(back)
