"""A random day, and the many ways in which people would write it down."""

import csv
import datetime
import io
import json
from dataclasses import dataclass

import openpyxl
from hypothesis import strategies as st

DATE = datetime.datetime(2026, 3, 24)
HEADINGS = {
    "opens": "opens|Earliest|window start|tw_start|ready time|from|slot_start|delivery_time_start"
    "|open_from|start_window|min_time|Time Window 1 Start|tw_min|Lieferzeit von|NotBefore|Anfang"
    "|order_start_time|Ouverture|t0",
    "closes": "closes|Latest|window end|tw_end|due date|to|slot_end|delivery_time_end|open_to"
    "|end_window|max_time|Time Window 1 End|tw_max|Lieferzeit bis|delivery_deadline|Schluss"
    "|time_window_finish|Fermeture|t1",
    "window": "window|Time Window|time_windows|Zeitfenster|slot|Opening hours|When|Créneau",
    "load": "load|Demand|qty|demand (pallets)|Quantity (pcs)|demand_packages|customer_demand"
    "|parcels|Pallets|No. of boxes|Menge|Rollis",
    "weight": "weight|Parcel weight|Gewicht|mass|Net weight|Poids|Bruttogewicht|Waga",
    "service": "service time|Service|dwell time|Unloading time|stop duration|Standzeit|duration",
    "drone": "drone|Drone OK|can fly|UAV eligible|Drohne|by drone?|Drone possible",
}
LAYOUTS = ("csv", "semicolons", "xlsx", "records", "wrapped", "geojson", "frame")


@dataclass
class Stop:
    name: str
    place: tuple[float, float]
    opens: int | None  # in minutes since the first midnight
    closes: int | None
    load: int
    grams: int
    minutes: int
    drone: bool


@st.composite
def days(draw):
    """By day, or by night across midnight. The depot has hours, and some stop has a window."""
    start = draw(st.sampled_from([6 * 60, 8 * 60, 13 * 60, 20 * 60, 22 * 60]))
    stops = [Stop("Depot", (47.1, 9.5), start, start + 10 * 60, 0, 0, 0, False)]
    for number in range(1, draw(st.integers(3, 6))):
        opens = start + 30 * draw(st.integers(0, 12))
        window = (opens, opens + 30 * draw(st.integers(1, 6)))
        window = window if number == 1 or draw(st.booleans()) else (None, None)
        parcel = [draw(st.integers(*span)) for span in ((1, 9), (1, 40), (1, 20))]
        place = (47.1 + number / 100, 9.5 + draw(st.integers(-9, 9)) / 100)
        flies = number == 1 or (number > 2 and draw(st.booleans()))
        stops.append(
            Stop(f"Stop {number}", place, *window, parcel[0], 250 * parcel[1], parcel[2], flies)
        )
    return stops


def _at(minutes):
    return DATE + datetime.timedelta(minutes=minutes)


def _zoned(minutes):
    return _at(minutes).replace(tzinfo=datetime.timezone(datetime.timedelta(hours=-5)))


TIMES = {
    "clock": lambda m: f"{m // 60:02}:{m % 60:02}",
    "wrapped": lambda m: f"{_at(m):%H:%M}",
    "seconds": lambda m: f"{_at(m):%H:%M:%S}.000",
    "american": lambda m: f"{_at(m):%I:%M %p}".lstrip("0"),
    "french": lambda m: f"{_at(m).hour}h{m % 60:02}",
    "german": lambda m: f"{_at(m).hour}.{m % 60:02} Uhr",
    "decimal": lambda m: f"{m / 60}",
    "military": lambda m: f"{_at(m):%H%M}",
    "iso": lambda m: f"{_at(m):%Y-%m-%d %H:%M}",
    "utc": lambda m: f"{_at(m):%Y-%m-%dT%H:%M:%S}Z",
    "offset": lambda m: _zoned(m).isoformat(),
    "excel": lambda m: f"{_at(m).month}/{_at(m).day}/2026 {_at(m).hour}:{m % 60:02}",
    "british": lambda m: f"{_at(m):%d/%m/%y %I:%M %p}",
    "dotted": lambda m: f"{_at(m):%d.%m.%Y %H:%M}",
    "spelt": lambda m: f"{_at(m).day}. März 2026, {_at(m):%H:%M}",
    "mail": lambda m: f"{_at(m):%a, %d %b %Y %H:%M:%S} +0100",
    "unix": lambda m: int(_at(m).replace(tzinfo=datetime.UTC).timestamp()),
    "objects": _at,
    "cells": lambda m: datetime.timedelta(minutes=m),
}
WEIGHTS = {"kg": 1000, "g": 1, "t": 10**6, "lb": 453.59237}
STAYS = {"min": 1, "s": 60, "h": 1 / 60}


def clean(stops):
    rows = [
        {
            "name": stop.name,
            "latitude": stop.place[0],
            "longitude": stop.place[1],
            "opens": stop.opens and TIMES["clock"](stop.opens),
            "closes": stop.closes and TIMES["clock"](stop.closes),
            "load": stop.load,
            "weight (kg)": stop.grams / 1000,
            "service time (min)": stop.minutes,
            "drone": "yes" if stop.drone else "no",
        }
        for stop in stops
    ]
    return {title: [row[title] for row in rows] for title in rows[0]}


@st.composite
def spelt(draw, stops):
    """The day's columns by heading, and the headings of each role."""

    def one_of(choices):
        return draw(st.sampled_from(list(choices)))

    def measured(role, sizes, values):
        title, unit = one_of(HEADINGS[role].split("|")), one_of(sizes)
        amounts = [
            float(f"{value / sizes[unit] if role == 'weight' else value * sizes[unit]:.14g}")
            for value in values
        ]
        if (form := one_of(["{} ({})", "{} [{}]", "{}_{}", "{} in {}", None])) is None:
            return {title: [f"{amount} {unit}" for amount in amounts]}
        return {form.format(title, unit): amounts}

    write = TIMES[one_of(TIMES)]
    ends = [[time and write(time) for time in (stop.opens, stop.closes)] for stop in stops]
    if joint := one_of([None, None, None, "-", " - ", " to ", "–", list]):
        cells = [a and ([str(a), str(b)] if joint is list else f"{a}{joint}{b}") for a, b in ends]
        window = {one_of(HEADINGS["window"].split("|")): cells}
    else:
        titles = [one_of(HEADINGS[role].split("|")) for role in ("opens", "closes")]
        window = {title: [pair[k] for pair in ends] for k, title in enumerate(titles)}
    yes, no = one_of([("yes", "no"), (True, False), (1, 0), ("x", None), ("ja", "nein")])
    roles = {
        "window": window,
        "load": {one_of(HEADINGS["load"].split("|")): [stop.load for stop in stops]},
        "weight": measured("weight", WEIGHTS, [stop.grams for stop in stops]),
        "service": measured("service", STAYS, [stop.minutes for stop in stops]),
        "drone": {one_of(HEADINGS["drone"].split("|")): [yes if s.drone else no for s in stops]},
    }
    columns = dict(list(clean(stops).items())[:3])
    for role in draw(st.permutations(list(roles))):
        columns |= roles[role]
    return columns, {role: list(own) for role, own in roles.items()}


def saved(columns, layout, path):
    """What `read` is given for the columns in some layout."""
    rows = list(zip(*columns.values(), strict=True))
    records = [dict(zip(columns, row, strict=True)) for row in rows]
    if layout == "frame":
        return columns
    if layout == "xlsx":
        book = openpyxl.Workbook()
        for row in [list(columns), *rows]:
            book.active.append([str(cell) if isinstance(cell, list) else cell for cell in row])
        book.save(path)
    elif layout in ("csv", "semicolons"):
        german = layout == "semicolons"
        writer = csv.writer(text := io.StringIO(), delimiter=";" if german else ",")
        writer.writerow(columns)
        for row in rows:
            writer.writerow(
                str(c).replace(".", ",") if german and type(c) is float else c for c in row
            )
        path.write_text(text.getvalue(), "utf-8")
    else:
        document = (
            {"depots": records[:1], "orders": records[1:]} if layout == "wrapped" else records
        )
        if layout == "geojson":
            points = [[record.pop("longitude"), record.pop("latitude")] for record in records]
            shapes = ({"type": "Point", "coordinates": point} for point in points)
            document = [
                {"type": "Feature", "properties": record, "geometry": shape}
                for record, shape in zip(records, shapes, strict=True)
            ]
        path.write_text(json.dumps(document, default=str), "utf-8")
    return path
