"""The schedule that a driver gets: every stop in order of time."""

from typing import Any

from ..host.instance import Instance
from ..host.timeline import Flight, Task, Timeline, Trip
from ..phrases import drone_name, label

Row = dict[str, Any]


def schedule_rows(instance: Instance, times: Timeline) -> list[Row]:
    """Truck by truck: a row for each visit, followed by one for each drone that leaves there.

    A truck waits at its stop; a drone at its customer and its rendezvous.
    """
    trips = enumerate(times.trips, 1)
    return [row for truck, trip in trips for row in _trip_rows(instance, truck, trip)]


def _trip_rows(instance: Instance, truck: int, trip: Trip) -> list[Row]:
    flights, rows = {flight.sortie.customer: flight for flight in trip.flights}, []

    def add(node: int, drone: int | None, clock: tuple[float, ...], tasks: list[str]) -> None:
        rows.append(
            {"node": node, "stop": label(instance, node), "vehicle": "drone" if drone else "truck"}
            | dict(zip(("arrival", "departure", "wait"), clock, strict=True))
            | {"unit": instance.time_unit, "task": ", ".join(tasks), "truck": truck, "drone": drone}
        )

    for visit in trip.visits:
        tasks = [] if visit.node else ["start" if visit is trip.visits[0] else "return"]
        tasks += [_in_words(instance, task, flights) for task in visit.tasks]
        add(visit.node, None, (visit.arrival, visit.departure, visit.wait), tasks)
        for flight in (flights[task.node] for task in visit.tasks if task.verb == "launch"):
            tasks = ["deliver", f"meet the truck at {label(instance, flight.sortie.rendezvous)}"]
            clock = (flight.arrival, flight.departure, flight.idle + flight.wait)
            add(flight.sortie.customer, flight.drone, clock, tasks)
    return rows


def _in_words(instance: Instance, task: Task, flights: dict[int, Flight]) -> str:
    if task.verb == "serve":
        return "deliver"
    goal = f" to {label(instance, task.node)}" if task.verb == "launch" else ""
    return f"{task.verb} {drone_name(instance, flights[task.node].drone)}{goal}"
