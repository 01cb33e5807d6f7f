"""An extract's streets, addresses and towns, as a database to ask by name and by area."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats
from ...host.model.streets import Street
from ...report.text.terminal import progress_bar
from .extract import Extract
from .programs import INSTALL
from .spelling import number_keys, place_key, street_key

SCHEMA = """
create table streets (rank, south, north, west, east, points, street_key, is_kerb);
create index by_south on streets (south);
create table addresses (street_key, number_key, street, number, postcode, town, north, east);
create table places (key, name, north, east);
create table areas (key, name, level, south, north, west, east, outline);
create index by_street on addresses (street_key);
create index by_latitude on addresses (north);
"""
RANKS = dict.fromkeys(["motorway", "trunk", "primary"], 0)
RANKS |= dict.fromkeys(["secondary", "tertiary"], 1)
RANKS |= dict.fromkeys(["unclassified", "residential", "living_street", "service"], 2)
PLACES = {"city", "town", "village", "suburb", "hamlet"}
MOST_POINTS = 120_000  # of a background; the least streets make way first
LEAST_MARGIN = 0.01  # degrees


def can_read_contents() -> bool:
    return find_spec("osmium") is not None


@contextmanager
def contents_of(extract: Extract) -> Iterator[sqlite3.Connection]:
    if not can_read_contents():
        raise InputError(f"reading a map's addresses needs osmium: run {INSTALL}")
    name, what = f"{extract.digest}-contents-2", "streets and addresses"
    folder = extract.prepared(name, what, lambda folder: _index(extract, folder / "map.sqlite"))
    try:
        uri = f"{(folder / 'map.sqlite').resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True)) as database:
            yield database
    except sqlite3.Error as error:
        raise OSError(f"{folder}: is damaged ({error}); delete it") from None


def streets_around(database: sqlite3.Connection, points: Floats) -> list[Street]:
    """A wide window shows far more than the stops' own area."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = max(float((high - low).max()), LEAST_MARGIN) * np.array([0.3, 1.0])
    (south, west), (north, east) = (low - margin).tolist(), (high + margin).tolist()
    query = "select points from streets where rank = ? and north > ? and south < ?"
    query += " and east > ? and west < ?"
    streets, count = list[Street](), 0
    for rank in sorted(set(RANKS.values())):
        rows = database.execute(query, (rank, south, north, west, east))
        found = [Street(rank, np.frombuffer(points).reshape(-1, 2)) for (points,) in rows]
        count += sum(len(street.points) for street in found)
        if count > MOST_POINTS and streets:
            break
        streets += found
    return streets


def _index(extract: Extract, path: Path) -> None:
    import osmium

    file = osmium.io.File(str(extract.path), extract.suffix[1:])
    wanted = osmium.filter.KeyFilter("highway", "addr:housenumber", "place", "admin_level")
    outlined = osmium.filter.KeyFilter("addr:housenumber", "admin_level")
    try:
        with closing(sqlite3.connect(path)) as database, progress_bar("reading the map") as update:
            database.executescript(SCHEMA)
            things = osmium.FileProcessor(file).with_areas(outlined).with_filter(wanted)
            for count, thing in enumerate(things):
                for table, *values in _rows(thing):
                    marks = ", ".join("?" * len(values))
                    database.execute(f"insert into {table} values ({marks})", values)
                if count % 10_000 == 0:
                    update(count / (count + extract.path.stat().st_size / 150), f"{count:,} things")
            database.commit()
    except RuntimeError as error:
        raise InputError(f"cannot be read: {error}") from None
    except sqlite3.Error as error:
        raise OSError(0, str(error)) from None


def _rows(thing: Any) -> Iterator[tuple[Any, ...]]:
    """Each with its table first. A building comes both as a way and as an area."""
    tags = thing.tags
    is_twin = thing.is_area() and thing.from_way()
    if "addr:housenumber" in tags and not is_twin and len(points := _points(thing)):
        street = tags.get("addr:street") or tags.get("addr:place") or ""
        place = [tags.get(f"addr:{key}", "").strip() for key in ("postcode", "city")]
        middle = ((points.min(axis=0) + points.max(axis=0)) / 2).round(6).tolist()
        if street:
            for number in re.split(" ?[;,] ?", tags["addr:housenumber"]):
                for key in number_keys(number):
                    yield "addresses", street_key(street), key, street, number, *place, *middle
    if thing.is_way():
        rank = RANKS.get(tags.get("highway", "").removesuffix("_link"))
        if rank is not None and len(points := _points(thing)) > 1:
            key = street_key(tags.get("name", ""))
            yield "streets", rank, *_bounds(points), points.tobytes(), key, _is_kerb(tags)
    elif thing.is_node() and tags.get("place") in PLACES:
        for name in _names(tags):
            yield "places", place_key(name), tags.get("name", name), *_points(thing)[0].tolist()
    elif thing.is_area() and tags.get("admin_level", "").isdecimal():
        from osmium.geom import WKBFactory

        if len(points := _points(thing)):
            facts = int(tags["admin_level"]), *_bounds(points)
            outline = bytes.fromhex(WKBFactory().create_multipolygon(thing))
            for name in _names(tags):
                yield "areas", place_key(name), tags.get("name", name), *facts, outline


def _is_kerb(tags: Any) -> bool:
    """Whether a van may stop on a street, as far as `van.lua` and its signs go."""
    is_apart = any(tags.get(key, "no") != "no" for key in ("tunnel", "bridge", "motorroad"))
    is_closed = any(
        tags.get(key, "yes") != "yes" for key in ("access", "motor_vehicle", "motorcar")
    )
    return not (is_apart or is_closed or tags["highway"].startswith("motorway"))


def _names(tags: Any) -> set[str]:
    return {tags[key] for key in ("name", "name:en", "alt_name") if key in tags}


def _points(thing: Any) -> Floats:
    if thing.is_area():
        nodes = [node for ring in thing.outer_rings() for node in ring]
    else:
        nodes = [thing] if thing.is_node() else thing.nodes if thing.is_way() else []
    places = (node.location for node in nodes)
    return np.array([(place.lat, place.lon) for place in places if place.valid()]).reshape(-1, 2)


def _bounds(points: Floats) -> list[float]:
    """South, north, west and east."""
    return np.column_stack([points.min(axis=0), points.max(axis=0)]).ravel().tolist()
