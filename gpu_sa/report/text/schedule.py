"""The schedule that a driver gets: every stop in order of time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...geo.air.flights import flight_legs
from ...host.evaluate import load
from ...host.evaluate.time import window_at
from ...host.evaluate.timeline import Flight, Journey, TimedActivity, Timeline, Visit
from ...host.model.checks import SECONDS_PER
from ...host.model.geometry import Floats, great_circle
from ...host.model.instance import Instance, once_per_instance
from ...host.model.matching import id_column
from ...host.model.plan import Sortie
from ...host.replan.lateness import as_listed, late_stops
from .clock import DAY, clock, day, days_later
from .no_plan import reasons
from .phrases import distance_unit, drone_name, label, load_in_words, printable, truck_name

Row = dict[str, Any]
OWN = "node stop vehicle arrival departure wait unit task truck drone arrival_time departure_time"
OWN += " id address latitude longitude x y opens closes load driven flown distance_unit"
OWN += " rendezvous_wait slack day truck_name load_2 load_3 trip closed available late"
DECIMALS = 6  # of a load. A pickup of unknown weight has less.
YEAR = 366 * DAY  # A stop that closes later than this never does.
ADDRESS = re.compile(r"(?i)(?!.*(mail|ip\b)).*(address|adresse|anschrift).*|street|addr")


def left_out(instance: Instance, times: Timeline) -> list[tuple[str, str]]:
    """The name of all that gets no parcel, and why: stops, and rows that never became one."""
    stops = [(instance.label(node), why) for node, why in reasons(instance, times.unserved).items()]
    return [(printable(name), printable(why)) for name, why in (*stops, *instance.notes.omitted)]


def load_columns(instance: Instance) -> list[str]:
    """One for each measure, if there is anything to weigh or count."""
    stops = instance.stops
    is_known = stops.loads is not None and (stops.pickups is None or _shown(instance).any())
    return ["load", "load_2", "load_3"][: stops.measures] if is_known else []


@once_per_instance
def _shown(instance: Instance) -> Floats:
    return (load.deliveries(instance) + load.pickups(instance)).round(DECIMALS)


def first_load(instance: Instance, journey: Journey) -> str:
    """With which a truck sets out, in words."""
    is_known = load_columns(instance) and journey.activities
    return (
        load_in_words(instance, load.on_board(instance, journey.activities)[0]) if is_known else ""
    )


def schedule_rows(instance: Instance, times: Timeline) -> list[Row]:
    """Truck by truck: a row for each visit, followed by one for each drone that leaves there.

    A truck waits at its stop; a drone at its customer and its rendezvous. Last come the stops
    that are left out, with no truck.
    """
    places, (unit, factor) = _Places(instance, times), distance_unit(instance)
    rows, overnight = [], days_later(instance, times.makespan) > 0
    is_named = any(truck.name for truck in instance.vehicles.fleet or ())
    has_trips = any(own.verb == "reload" for each in times.journeys for own in each.activities)
    for journey in times.journeys:
        named = {"truck_name": truck_name(instance, journey.truck)} if is_named else {}
        for node, drone, moments, tasks, on_board, length, trip in _stops(instance, journey):
            arrival, departure, wait, hovering = moments
            on_the_way = places.held_back(node, arrival, wait)
            arrival, wait = arrival + on_the_way, wait - on_the_way
            length = None if length is None else round(length * factor, 3)
            row = {"node": node, "stop": label(instance, node)}
            row |= {"vehicle": "drone" if drone else "truck", "arrival": arrival}
            row |= {"departure": departure, "wait": wait + hovering, "unit": instance.day.time_unit}
            row |= {"task": ", ".join(tasks), "truck": journey.truck + 1, "drone": drone}
            row |= {"arrival_time": clock(instance, arrival)}
            row |= {"departure_time": clock(instance, departure), **places.own(node, arrival)}
            row |= {"load": None} | dict(zip(load_columns(instance), on_board, strict=False))
            row |= {"driven": None if drone else length, "flown": length if drone else None}
            row |= {"distance_unit": unit, "rendezvous_wait": hovering if drone else None}
            row |= places.punctuality(node, arrival)
            row |= {"trip": trip} if has_trips else {}
            row |= {"day": day(instance, arrival)} if overnight else {}
            rows.append(row | named | places.others(node))
    blank = dict.fromkeys(rows[0] if rows else OWN.split()[:14])
    for node, cause in reasons(instance, times.unserved).items():
        row = {"node": node, "stop": label(instance, node), "task": f"left out: {cause}"}
        rows.append(blank | row | places.own(node, 0) | places.others(node))
    for name, cause in instance.notes.omitted:
        rows.append(blank | {"stop": printable(name), "task": f"left out: {printable(cause)}"})
    return rows or [blank]


def _stops(instance: Instance, journey: Journey) -> Iterator[tuple[Any, ...]]:
    """Node, drone, times, tasks, the load on leaving, the length of its way, and its trip."""
    flights = {flight.sortie.customer: flight for flight in journey.flights}
    loads = load.on_board(instance, journey.activities).round(DECIMALS) + 0.0
    keys = ((own.verb, own.node, own.end) for own in journey.activities)
    after = dict(zip(keys, loads[1:].tolist(), strict=True))
    depots, here, on_board = instance.depots, journey.origin, loads[0].tolist()
    speed, trip = instance.travel.truck_speed, 1
    for at, visit in enumerate(_visits(instance, journey)):
        tasks = ["return" if at else "start"] if visit.node in depots else []
        for own in visit.activities:
            on_board, trip = after[own.verb, own.node, own.end], trip + (own.verb == "reload")
            tasks += _in_words(instance, own, flights, on_board)
        times = visit.arrival, visit.departure, visit.wait, 0.0
        driven = speed and float(as_listed(instance).roads[here, visit.node]) * speed
        if instance.travel.truck_distances is not None:
            driven = float(instance.travel.truck_distances[here, visit.node])
        yield visit.node, None, times, tasks, on_board, driven, trip
        here = visit.node
        for flight in (flights[own.node] for own in visit.activities if own.verb == "launch"):
            yield from ((*row, trip) for row in _drops(instance, journey, flight))


def _drops(instance: Instance, journey: Journey, flight: Flight) -> Iterator[tuple[Any, ...]]:
    """The last customer's row has the way on to the rendezvous too."""
    sortie, lengths = flight.sortie, _leg_lengths(instance, flight.sortie)
    customers, last = list(sortie.customers), len(sortie.further)
    meeting = "return to" if instance.vehicle(journey.truck).parked else "meet the truck at"
    if lengths:
        lengths[-2:] = [lengths[-2] + lengths[-1]]
    for at, (node, arrival, idle, departure) in enumerate(flight.drops):
        onward = f"{meeting if at == last else 'fly on to'} {label(instance, sortie.nodes[at + 2])}"
        times = arrival, departure, idle, flight.wait if at == last else 0.0
        lifted = load.deliveries(instance)[customers[at + 1 :]].sum(axis=0)
        lifted = (lifted + load.pickups(instance)[customers[: at + 1]].sum(axis=0)).round(DECIMALS)
        tasks = [*_errands(instance, node), onward]
        yield node, flight.drone, times, tasks, lifted.tolist(), lengths[at] if lengths else None


def _errands(instance: Instance, node: int) -> list[str]:
    taken = load.pickups(instance)[node]
    if not taken.any():
        return ["deliver"]
    amount = load_in_words(instance, taken) if taken.round(DECIMALS).any() else ""
    pickup = f"pick up {amount}".strip()
    return ["deliver", pickup] if load.deliveries(instance)[node].any() else [pickup]


def _visits(instance: Instance, journey: Journey) -> list[Visit]:
    """A depot's drone is at its depot anew before each flight, and after the last."""
    if not instance.vehicle(journey.truck).parked or not journey.activities:
        return journey.visits
    activities = [activity for activity in journey.activities if activity.verb != "drive"]
    activities = [activity for activity in activities if activity.verb != "fly"]
    groups = [activities[max(at - 1, 0) : at + 1] for at in range(0, len(activities) + 1, 2)]
    # It is not there before it lands, so the wait for it is no part of a visit.
    groups = [
        [t._replace(start=t.start + t.wait, wait=0.0) if t.verb == "recover" else t for t in own]
        for own in groups
    ]
    return [Visit(journey.origin, own[0].start, own[-1].end, own) for own in groups]


def _leg_lengths(instance: Instance, sortie: Sortie) -> list[float]:
    """Empty if they are not known."""
    travel, origins, targets = instance.travel, list(sortie.nodes[:-1]), list(sortie.nodes[1:])
    if instance.map.air and travel.coordinates is not None:
        ways = flight_legs(instance, sortie)
        return [float(travel.metric(way[:-1], way[1:]).sum()) for way in ways]
    if travel.drone_speed:
        return list(instance.flights[origins, targets] * travel.drone_speed)
    if not travel.geographic:
        return []
    return list(great_circle(travel.points[origins], travel.points[targets]))


def _in_words(
    instance: Instance, activity: TimedActivity, flights: dict[int, Flight], on_board: list[float]
) -> list[str]:
    verb, node = activity[:2]
    if verb == "serve":
        return _errands(instance, node)
    if verb == "break":
        ends = activity.start + activity.wait, activity.end
        return ["break from " + " to ".join(clock(instance, time, False) for time in ends)]
    if verb == "reload":
        amount = load_in_words(instance, on_board) if any(on_board) else ""
        return [f"{'unload and ' if np.any(instance.stops.pickups) else ''}reload {amount}".strip()]
    if verb == "breakdown":
        return ["broken down"]
    if verb == "fetch":
        return [f"take over the parcel of {label(instance, node)}"]
    if verb == "fly":  # The launch names all its customers.
        return []
    flight = flights[node]
    goals = " and ".join(label(instance, own) for own in flight.sortie.customers)
    return [
        f"{verb} {drone_name(instance, flight.drone)}"
        + (f" to {goals}" if verb == "launch" else "")
    ]


class _Places:
    """What the instance knows of each stop."""

    def __init__(self, instance: Instance, times: Timeline) -> None:
        self.instance, self.late = as_listed(instance), late_stops(instance, times)
        self.windows = self.instance.windows
        self.planned_opens = instance.windows.opens
        columns = dict(instance.stops.columns)  # Two of them get a place of their own.
        self.known = {"id": columns.pop(id_column(instance) or "", None)}
        self.known["address"] = columns.pop(next(filter(ADDRESS.fullmatch, columns), ""), None)
        self.columns = {
            printable(title) + (" (stop list)" if title.lower() in OWN.split() else ""): cells
            for title, cells in columns.items()
        }

    def own(self, node: int, arrival: float) -> Row:
        instance, (opens, closes) = self.instance, (float(times[node]) for times in self.windows)
        row: Row = {name: cells and printable(cells[node]) for name, cells in self.known.items()}
        axes = ("latitude", "longitude") if instance.travel.geographic else ("x", "y")
        points = instance.travel.coordinates
        row |= zip(axes, [None, None] if points is None else points[node].tolist(), strict=True)
        row["opens"] = self._limit(opens, arrival) if opens else None
        row["closes"] = self._limit(closes, arrival)
        if instance.stops.closed is not None:
            spans = (span for span in instance.closures[node].tolist() if span[0] < np.inf)
            ends = ("-".join(clock(instance, time, False) for time in span) for span in spans)
            row["closed"] = ", ".join(ends) or None
        if instance.stops.available is not None:
            ready = float(instance.loading.opens[node])
            row["available"] = self._limit(ready, arrival) if ready else None
        return row

    def held_back(self, node: int, arrival: float, wait: float) -> float:
        """The part of a wait that an update put in for a way that today's list does not have."""
        opens = self.planned_opens[node]
        return min(max(opens - arrival, 0.0), wait) if opens > self.windows.opens[node] else 0.0

    def punctuality(self, node: int, arrival: float) -> Row:
        """How much later a vehicle could reach a stop; and if any is late, how late this one is."""
        if not self.instance.stops.has_hours:
            return {}
        closes = float(window_at(self.instance, node, arrival)[1])
        is_limited = node not in self.instance.depots and self._limit(closes, arrival)
        row: Row = {"slack": max(closes - arrival, 0.0) if is_limited else None}
        return row | {"late": self.late.get(node)} if self.late else row

    def _limit(self, time: float, arrival: float) -> str | None:
        """An end of a window, with its day if that is too far from the arrival to be guessed."""
        instance = self.instance
        apart = abs(time - arrival) * SECONDS_PER.get(instance.day.time_unit or "", 0)
        if time == np.inf or apart > YEAR:
            return None
        text = clock(instance, time)
        if apart >= DAY and instance.day_start is not None:
            return f"{day(instance, time)} {text}"
        return "24:00:00" if text == "00:00:00" and time > arrival else text

    def others(self, node: int) -> Row:
        return {title: printable(cells[node]) for title, cells in self.columns.items()}
