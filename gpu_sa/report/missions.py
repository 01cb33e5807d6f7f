"""A mission for each flight, and a list of them for the pilot."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..geo.air.fences import fence_along
from ..geo.air.flights import sky_of
from ..geo.air.profiles import course_of
from ..geo.air.separation import Traffic, stays_of
from ..host.errors import InputError
from ..host.evaluate.load import is_excused
from ..host.evaluate.time import closings, slack
from ..host.evaluate.timeline import Flight, Journey
from ..host.model.air import AUTOPILOTS, NO_PERMISSION, Air
from ..host.model.instance import Instance
from ..result import Result
from ..system.files import PathLike
from ..system.folders import Handout, check_folder, write_folder
from ..system.monitor import log
from .autopilots import MOST_ITEMS, Mission, advice, advice_on_parcels, check_parcels
from .sheets import csv_text
from .text.clock import clock, span
from .text.phrases import sortie_in_words, truck_name

MISSIONS = Handout(
    r"truck-\d+-flight-\d+\.plan|flights\.csv|READ-ME\.txt",
    # An earlier plan without flights has left an empty list.
    r'"groundStation": "gpu-sa"|\A\ufeff?file,truck,drone,launch,|\A\Z|mission that gpu-sa wrote',
)
CAUTION = (
    f"{NO_PERMISSION}, and no mission that gpu-sa wrote has been flown. Terrain shows no trees, "
    "buildings or wires. Check each mission before you fly it."
)
FOR_ALL = [
    "Arm each drone on its take-off spot, as all heights count from there.",
    "Take off at the times in flights.csv, which keep the drones apart.",
    "A mission's fence has only the zones that are near its way.",
]


def checked_air(instance: Instance) -> Air:
    air = instance.map.air or Air()
    if not instance.travel.geographic:
        raise InputError("--missions needs latitudes and longitudes, and this instance has none")
    lacking = ["--terrain FILE, so that they clear the ground"] if air.terrain is None else []
    if air.autopilot is None:
        lacking.append(f"--autopilot {' or '.join(AUTOPILOTS)}")
    if lacking:
        raise InputError(f"--missions needs {', and '.join(lacking)}")
    if air.autopilot == "ardupilot" and not instance.rules.counts_waiting:
        raise InputError(
            "--missions for ardupilot needs --counts-waiting: its drone hovers while it waits, "
            "and these rules keep no battery for that"
        )
    check_parcels(instance, air.autopilot)
    return air


def check_missions(instance: Instance, folder: Path, inputs: Iterable[PathLike | None]) -> None:
    check_folder(folder, MISSIONS, MISSIONS.names, inputs)
    checked_air(instance)


def write_missions(result: Result, folder: PathLike) -> None:
    """Write a QGroundControl plan for each flight into a folder. None has ever been flown.

    The instance has to be read with `terrain` and `autopilot`.
    """
    instance, air = result.instance, checked_air(result.instance)
    journeys, sky, traffic = result.timeline.journeys, sky_of(instance, air), Traffic()
    flights = [(own, n, flight) for own in journeys for n, flight in enumerate(own.flights, 1)]
    # An update excuses only flights that have taken off, and which today's air would not allow.
    flights = [own for own in flights if not is_excused(instance, own[2].sortie)]
    files, rows, fastest = {}, [], 0.0
    behind: dict[int, float] = defaultdict(float)  # A truck waits for a drone that is held back.
    for journey, number, flight in sorted(flights, key=lambda entry: entry[2].takeoff):
        course = course_of(instance, air, flight)
        mission, (seconds, points, heights) = Mission(course, air), course.track(air)
        stays = stays_of(seconds, np.c_[air.terrain.plane.flat(points), heights])
        takeoff = traffic.first_free(stays, flight.takeoff + behind[journey.truck])
        held, name, cause = takeoff - flight.takeoff, "", ""
        if len(mission.items) > MOST_ITEMS:
            cause = f"it would take over {MOST_ITEMS} commands"
        elif held > max(_time_to_spare(instance, journey, flight), behind[journey.truck]) + 1e-6:
            cause = f"another drone is in its way, and waiting {span(instance, held)} is too late"
        else:
            name = f"truck-{journey.truck + 1}-flight-{number:02}.plan"
            document = mission.document(fence_along(sky, points, air.margin))
            files[name] = json.dumps(document, indent=1, allow_nan=False) + "\n"
            traffic.add(stays, takeoff)
            behind[journey.truck], fastest = held, max(fastest, *mission.speeds)
        row = {"file": name, "truck": truck_name(instance, journey.truck), "drone": flight.drone}
        row |= sortie_in_words(instance, flight.sortie)
        moments = {"takeoff": takeoff, "landing": takeoff + seconds[-1]}
        row |= {key: "" if cause else clock(instance, time) for key, time in moments.items()}
        rows.append(row | {"held back (s)": "" if cause else round(held), "no mission": cause})
    notes = [CAUTION, *FOR_ALL, *advice(air, fastest, AUTOPILOTS[air.autopilot or ""])]
    notes += advice_on_parcels(instance)
    files |= {"flights.csv": csv_text(rows), "READ-ME.txt": "\n\n".join(notes) + "\n"}
    write_folder(Path(folder), MISSIONS, files)
    if longest := round(max(behind.values(), default=0)):
        log.info(f"To keep drones apart, take-offs are up to {span(instance, longest)} later.")
    if lacking := [row for row in rows if row["no mission"]]:
        first = f"to {lacking[0]['customer']}, as {lacking[0]['no mission']}"
        raise InputError(
            f"{folder}: {len(lacking)} of the flights got no mission; the first {first}"
        )
    log.warning(CAUTION if rows else f"{folder}: this plan has no flight, and so no mission.")


def _time_to_spare(instance: Instance, journey: Journey, flight: Flight) -> float:
    """By which all that a truck and its drones do from that take-off on may be put off."""
    vehicle = instance.vehicle(journey.truck)
    on_the_way = slack(instance, journey, closings(instance, journey), flight.takeoff)
    return min(on_the_way, vehicle.closes - journey.end, vehicle.shift - journey.duration)
