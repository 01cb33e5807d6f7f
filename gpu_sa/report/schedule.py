"""The schedule that a driver gets: every stop in order of time."""

from typing import Any

from ..host.timeline import replay
from ..phrases import label
from ..result import Result


def schedule_rows(result: Result) -> list[dict[str, Any]]:
    """A row for each visit of the truck, followed by one for the drone's customer if it launches.

    The truck waits for the drone at the stop itself; the drone waits at its rendezvous.
    """
    instance = result.instance
    times = replay(instance, result.plan)
    launches = {flight.sortie.launch: flight for flight in times.flights}
    recoveries = {flight.sortie.rendezvous for flight in times.flights}
    rows = []

    def add(node: int, vehicle: str, clock: tuple[float, float, float], tasks: list[str]) -> None:
        rows.append(
            {"node": node, "stop": label(instance, node), "vehicle": vehicle}
            | dict(zip(("arrival", "departure", "wait"), clock, strict=True))
            | {"unit": instance.time_unit, "task": ", ".join(tasks)}
        )

    for visit in times.visits:
        first = visit is times.visits[0]
        tasks = ["deliver" if visit.node else "start" if first else "return"]
        tasks += ["recover the drone"] if visit.node in recoveries and not first else []
        flight = launches.pop(visit.node, None)
        if flight:
            tasks.append(f"launch the drone to {label(instance, flight.sortie.customer)}")
        add(visit.node, "truck", (visit.arrival, visit.departure, visit.wait), tasks)
        if flight:
            tasks = ["deliver", f"meet the truck at {label(instance, flight.sortie.rendezvous)}"]
            clock = (flight.arrival, flight.departure, flight.wait)
            add(flight.sortie.customer, "drone", clock, tasks)
    return rows
