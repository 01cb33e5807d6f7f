"""A page for each driver's phone, and a GPX file beside it."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from markupsafe import Markup

from ..host.model.instance import Instance
from ..result import Result
from ..system.files import PathLike
from ..system.folders import Handout, check_folder, write_folder
from .calls import Call, calls_by_truck, dialled
from .gpx import gpx_texts
from .pages import packaged, template
from .text.phrases import distance_unit, truck_name
from .text.schedule import first_load, left_out

PAGES = Handout(r"truck-\d+(-[\w-]*)?\.(html|gpx)", r'creator="gpu-sa"|`gpu-sa-\$\{document\.body')
LONGEST_NAME = 40
LISTED = 10  # of the stops that are left out


def check_pages(
    instance: Instance | None, folder: Path, inputs: Iterable[PathLike | None] = ()
) -> None:
    """Before the instance is read, only an earlier plan's files are known."""
    trucks = instance.vehicles.first_of_each(instance.customers + 1) if instance else ()
    stems = [_stem(k + 1, truck_name(instance, k)) for k in trucks if instance]
    check_folder(folder, PAGES, rf"({'|'.join(stems)})\.(html|gpx)", inputs)


def write_drivers(result: Result, folder: PathLike) -> None:
    """Write each driver's page for a phone, and a GPX file, into a folder."""
    instance, times = result.instance, result.timeline
    page, calls = template("driver.html", instance), calls_by_truck(instance, times)
    alone = [[at] for at in range(len(times.journeys))]
    tracks, files = gpx_texts(result, alone) if instance.travel.geographic else [], {}
    changes, omitted = result.changes, left_out(instance, times)
    news = result.summary()["Changes"] if changes else ""
    added, now = ({*changes.new, *changes.moved}, changes.now) if changes else (set(), None)
    style, script = (Markup(packaged(name)) for name in ("driver.css", "driver.js"))
    for at, journey in enumerate(times.journeys):
        name, own = truck_name(instance, journey.truck), calls.get(journey.truck + 1, [])
        stem, stops = _stem(journey.truck + 1, name), _stops(own)
        files[f"{stem}.html"] = page.render(
            name=name,
            journey=journey,
            load=first_load(instance, journey),
            stops=stops,
            done=0 if now is None else sum(stop["left"] < now for stop in stops),
            news=news,
            added=added,
            left_out=omitted[:LISTED],
            more_left_out=len(omitted[LISTED:]),
            driven=sum(call.row["driven"] or 0 for call in own),
            distance_unit=distance_unit(instance)[0],
            # What a driver has ticked off belongs to this very route.
            key=hashlib.sha256(repr((instance.day.date, own)).encode()).hexdigest()[:16],
            dialled=dialled,
            style=style,
            script=script,
        )
        files |= {f"{stem}.gpx": tracks[at]} if tracks else {}
    write_folder(Path(folder), PAGES, files)


def _stem(number: int, name: str) -> str:
    words = "-".join(re.findall(r"[^\W_]+", name.lower()))[:LONGEST_NAME]
    return f"truck-{number}" + (f"-{words}" if words not in ("", f"truck-{number}") else "")


def _stops(calls: list[Call]) -> list[dict[str, Any]]:
    """The parcels for one door are one stop, and a flight goes with the stop that it leaves."""
    stops: list[dict[str, Any]] = []
    for call in calls:
        place = call.row.get("latitude"), call.row.get("longitude")
        is_same = stops and None not in place and place == stops[-1]["place"]
        if not call.row["drone"] and (not is_same or stops[-1]["calls"][-1].row["drone"]):
            stops.append({"place": place, "calls": []})
        stops[-1]["calls"].append(call)
        if not call.row["drone"]:
            stops[-1]["left"] = call.row["departure"]
    return stops
