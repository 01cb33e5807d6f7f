"""What a timeline shows: a lane for each vehicle, with what it does when."""

from ..host.evaluate.timeline import Journey, Timeline
from ..host.model.instance import Instance
from .figures import BREAK, DRONE, HANDLING, INK, LOADING, TRUCK, WAIT
from .text.phrases import truck_name

COLOURS = {
    "driving": TRUCK,
    "flying": DRONE,
    "waiting": WAIT,
    "delivering": INK,
    "launch and recovery": HANDLING,
    "break": BREAK,
    "loading": LOADING,
}
DOING = {"drive": "driving", "serve": "delivering", "break": "break"}
DOING |= {"reload": "loading", "fetch": "loading"}
RARE = ("break", "loading")
Lanes = dict[tuple[int, int], int]
Spans = dict[str, list[tuple[int, float, float]]]


def lanes(times: Timeline) -> Lanes:
    """The number of each lane, by truck and drone; a truck is its own drone 0."""
    vehicles = [
        (truck, drone)
        for truck, journey in enumerate(times.journeys, 1)
        for drone in range(1 + max((f.drone for f in journey.flights), default=0))
    ]
    return {vehicle: lane for lane, vehicle in enumerate(vehicles)}


def lane_name(instance: Instance, journey: Journey, drone: int = 0) -> str:
    if drone:
        return f"drone {drone}" if instance.most_drones > 1 else "drone"
    if (name := truck_name(instance, journey.truck)) != f"Truck {journey.truck + 1}":
        return name
    return name.lower() if instance.vehicles.trucks > 1 else "truck"


def activities(times: Timeline, numbers: Lanes) -> tuple[Spans, list[tuple[float, int]]]:
    """For each activity its lanes, starts and ends; and the time and lane of each delivery."""
    spans: Spans = {name: [] for name in COLOURS}
    deliveries = []
    for truck, journey in enumerate(times.journeys, 1):
        lane = numbers[truck, 0]
        for verb, _, start, wait, end in journey.activities:
            spans["waiting"].append((lane, start, start + wait))
            spans[DOING.get(verb, "launch and recovery")].append((lane, start + wait, end))
            deliveries += [(start + wait, lane)] if verb == "serve" else []
        for flight in journey.flights:
            lane = numbers[truck, flight.drone]
            spans["flying"].append((lane, flight.takeoff, flight.landing))
            spans["waiting"].append((lane, flight.landing, flight.landing + flight.wait))
            for _, arrival, idle, departure in flight.drops:
                spans["waiting"].append((lane, arrival, arrival + idle))
                spans["delivering"].append((lane, arrival + idle, departure))
                deliveries.append((arrival + idle, lane))
    return {name: [s for s in own if s[2] > s[1]] for name, own in spans.items()}, deliveries
