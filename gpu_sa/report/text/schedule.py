"""The schedule that a driver gets: every stop in order of time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...geo.air.flights import flight_line
from ...host.evaluate import load
from ...host.evaluate.timeline import Flight, Journey, TimedActivity, Timeline, Visit
from ...host.model.checks import SECONDS_PER
from ...host.model.geometry import great_circle
from ...host.model.instance import Instance
from ...host.model.matching import id_column
from .clock import DAY, clock, day, days_later
from .no_plan import reasons
from .phrases import distance_unit, drone_name, label, printable, truck_name

Row = dict[str, Any]
OWN = "node stop vehicle arrival departure wait unit task truck drone arrival_time departure_time"
OWN += " id address latitude longitude x y opens closes load driven flown distance_unit"
OWN += " rendezvous_wait slack day truck_name"
YEAR = 366 * DAY  # A stop that closes later than this never does.
ADDRESS = re.compile(r"(?i)(?!.*(mail|ip\b)).*(address|adresse|anschrift).*|street|addr")


def left_out(instance: Instance, times: Timeline) -> list[tuple[str, str]]:
    """The name of all that gets no parcel, and why: stops, and rows that never became one."""
    stops = [(instance.label(node), why) for node, why in reasons(instance, times.unserved).items()]
    return [(printable(name), printable(why)) for name, why in (*stops, *instance.notes.omitted)]


def schedule_rows(instance: Instance, times: Timeline) -> list[Row]:
    """Truck by truck: a row for each visit, followed by one for each drone that leaves there.

    A truck waits at its stop; a drone at its customer and its rendezvous. Last come the stops
    that are left out, with no truck.
    """
    places, (unit, factor) = _Places(instance), distance_unit(instance)
    rows, overnight = [], days_later(instance, times.makespan) > 0
    is_named = any(truck.name for truck in instance.vehicles.fleet or ())
    for journey in times.journeys:
        named = {"truck_name": truck_name(instance, journey.truck)} if is_named else {}
        for node, drone, moments, tasks, on_board, length in _stops(instance, journey):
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
            row |= {"load": None if instance.stops.loads is None else round(on_board, 9) + 0.0}
            row |= {"driven": None if drone else length, "flown": length if drone else None}
            row |= {"distance_unit": unit, "rendezvous_wait": hovering if drone else None}
            row |= {"slack": places.slack(node, arrival)} if instance.stops.has_hours else {}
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
    """Node, drone, times, tasks, the load on leaving, and the length of its leg or flight."""
    flights = {flight.sortie.customer: flight for flight in journey.flights}
    lengths = dict(zip(flights, _flight_lengths(instance, journey.flights), strict=True))
    depots, here = instance.depots, journey.origin
    meeting = "return to" if instance.vehicle(journey.truck).parked else "meet the truck at"
    speed, on_board, left = instance.travel.truck_speed, journey.load, journey.start
    for at, visit in enumerate(_visits(instance, journey)):
        tasks = ["return" if at else "start"] if visit.node in depots else []
        tasks += [_in_words(instance, activity, flights) for activity in visit.activities]
        on_board = load.left_after(instance, on_board, visit.activities)
        times = visit.arrival, visit.departure, visit.wait, 0.0
        driven = speed and (visit.arrival - left) * speed
        if instance.travel.truck_distances is not None:
            driven = float(instance.travel.truck_distances[here, visit.node])
        yield visit.node, None, times, tasks, on_board, driven
        here, left = visit.node, visit.departure
        for flight in (flights[own.node] for own in visit.activities if own.verb == "launch"):
            _, customer, rendezvous = flight.sortie
            tasks = ["deliver", f"{meeting} {label(instance, rendezvous)}"]
            times = flight.arrival, flight.departure, flight.idle, flight.wait
            yield customer, flight.drone, times, tasks, 0.0, lengths[customer]


def _visits(instance: Instance, journey: Journey) -> list[Visit]:
    """A depot's drone is at its depot anew before each flight, and after the last."""
    if not instance.vehicle(journey.truck).parked or not journey.activities:
        return journey.visits
    activities = [activity for activity in journey.activities if activity.verb != "drive"]
    groups = [activities[max(at - 1, 0) : at + 1] for at in range(0, len(activities) + 1, 2)]
    # It is not there before it lands, so the wait for it is no part of a visit.
    groups = [
        [t._replace(start=t.start + t.wait, wait=0.0) if t.verb == "recover" else t for t in own]
        for own in groups
    ]
    return [Visit(journey.origin, own[0].start, own[-1].end, own) for own in groups]


def _flight_lengths(instance: Instance, flights: list[Flight]) -> list[Any]:
    if instance.map.air and instance.travel.coordinates is not None:
        apart = instance.travel.metric
        lines = (flight_line(instance, flight.sortie) for flight in flights)
        return [float(apart(line[:-1], line[1:]).sum()) for line in lines]
    launch, customer, rendezvous = np.array([f.sortie for f in flights], int).reshape(-1, 3).T
    if speed := instance.travel.drone_speed:
        air = instance.flights
        return list((air[launch, customer] + air[customer, rendezvous]) * speed)
    if not instance.travel.geographic or (points := instance.travel.coordinates) is None:
        return [None] * len(flights)
    out, back = (great_circle(points[customer], points[end]) for end in (launch, rendezvous))
    return list(out + back)


def _in_words(instance: Instance, activity: TimedActivity, flights: dict[int, Flight]) -> str:
    if activity.verb == "serve":
        return "deliver"
    if activity.verb == "break":
        ends = activity.start + activity.wait, activity.end
        return "break from " + " to ".join(clock(instance, time, False) for time in ends)
    goal = f" to {label(instance, activity.node)}" if activity.verb == "launch" else ""
    return f"{activity.verb} {drone_name(instance, flights[activity.node].drone)}{goal}"


class _Places:
    """What the instance knows of each stop."""

    def __init__(self, instance: Instance) -> None:
        listed = instance.notes.listed_opens  # An update may have put the plan's off.
        self.instance = instance
        self.windows = (instance if listed is None else instance.replace(opens=listed)).windows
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
        return row

    def held_back(self, node: int, arrival: float, wait: float) -> float:
        """The part of a wait that an update put in for a way that today's list does not have."""
        opens = self.planned_opens[node]
        return min(max(opens - arrival, 0.0), wait) if opens > self.windows.opens[node] else 0.0

    def slack(self, node: int, arrival: float) -> float | None:
        """How much later a vehicle could reach a stop."""
        closes = float(self.windows.closes[node])
        is_limited = node not in self.instance.depots and self._limit(closes, arrival)
        return max(closes - arrival, 0.0) if is_limited else None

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
