"""A page for each driver's phone, and a GPX file beside it."""

import hashlib
import re
from pathlib import Path
from typing import Any

from markupsafe import Markup

from ..display.phrases import distance_unit, truck_name
from ..result import Result, times_in
from ..system.files import write_folder
from .calls import Call, calls_by_truck
from .gpx import gpx_texts
from .pages import packaged, template

OURS = r"truck-\d+(-[\w-]*)?\.(html|gpx)"
DIGITS = range(6, 16)  # of a telephone number
LONGEST_NAME = 40


def write_pages(result: Result, folder: Path) -> None:
    instance, times = result.instance, times_in(result)
    page, calls = template("driver.html", instance), calls_by_truck(instance, times)
    alone = [[at] for at in range(len(times.trips))]
    tracks, files = gpx_texts(result, alone) if instance.geographic else [], {}
    for at, trip in enumerate(times.trips):
        name, own = truck_name(instance, trip.truck), calls.get(trip.truck + 1, [])
        stem = _stem(trip.truck + 1, name)
        files[f"{stem}.html"] = page.render(
            name=name,
            trip=trip,
            stops=_stops(own),
            driven=sum(call.row["driven"] or 0 for call in own),
            distance_unit=distance_unit(instance)[0],
            # What a driver has ticked off belongs to this very route.
            key=hashlib.sha256(repr((instance.date, own)).encode()).hexdigest()[:16],
            dialled=dialled,
            style=Markup(packaged("driver.css")),
            script=Markup(packaged("driver.js")),
        )
        files |= {f"{stem}.gpx": tracks[at]} if tracks else {}
    write_folder(folder, files, OURS)


def _stem(number: int, name: str) -> str:
    words = "-".join(re.findall(r"[^\W_]+", name.lower()))[:LONGEST_NAME]
    return f"truck-{number}" + f"-{words}" * (words not in ("", f"truck-{number}"))


def _stops(calls: list[Call]) -> list[dict[str, Any]]:
    """The parcels for one door are one stop, and a flight goes with the stop that it leaves."""
    stops: list[dict[str, Any]] = []
    for call in calls:
        place = call.row.get("latitude"), call.row.get("longitude")
        is_same = stops and None not in place and place == stops[-1]["place"]
        if not call.row["drone"] and (not is_same or stops[-1]["calls"][-1].row["drone"]):
            stops.append({"place": place, "calls": []})
        stops[-1]["calls"].append(call)
    return stops


def dialled(cell: str) -> list[str]:
    """The numbers in a cell, as nothing but digits and a leading plus."""
    numbers = []
    for run in re.findall(r"\+?\(?\d[\d ()./\xa0-]*\d", cell.replace("(0)", "")):
        is_one = len(re.findall(r"\d", run)) < DIGITS.stop
        numbers += [re.sub(r"[^+0-9]", "", part) for part in ([run] if is_one else run.split("/"))]
    return [number for number in numbers if len(number.lstrip("+")) in DIGITS]
