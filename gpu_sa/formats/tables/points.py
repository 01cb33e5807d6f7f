"""Stops in JSON, GeoJSON, KML and GPX, as the table that a spreadsheet of them would be."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ...host.errors import InputError
from ..notes import warn
from ..source import SMALL_FILE, Source
from .table import Row, Table, cell_text, frame_table, heading

JSON, XML = r'\A\s*(\{\s*["}]|\[\s*[\[{\]])', r"\A\s*<(\?xml|!|[\w:]+[\s>])"
DEEPEST = 64  # levels of XML
MOST_FIELDS = 500
Record = dict[str, Any]


def json_table(origin: str, document: Any) -> Table:
    """A list of objects or of rows, an object that holds one, an object of columns, or GeoJSON."""
    if isinstance(document, Mapping):
        if document.get("type") in ("FeatureCollection", "Feature", "MultiPoint"):
            return _table(origin, _features(origin, document))
        lists = {key: value for key, value in document.items() if isinstance(value, list) and value}
        nested = [key for key, value in lists.items() if isinstance(value[0], Mapping)]
        if not nested and lists and all(isinstance(value, list) for value in document.values()):
            return frame_table(document, origin)
        stops = [
            key for key in nested if re.search("(?i)stop|customer|location|point|deliver", key)
        ]
        if len(nested := nested if len(nested) == 1 else stops) != 1:
            raise InputError("is JSON, but neither a list of stops nor a gpu-sa instance")
        depot = document.get("depot")
        document = [
            *([{**depot, "depot": True}] if isinstance(depot, Mapping) else []),
            *lists[nested[0]],
        ]
    if all(isinstance(item, Mapping) for item in document):
        if document and all(item.get("type") == "Feature" for item in document):
            return _table(origin, _features(origin, {"features": document}))
        return _table(origin, [dict(_flat(item)) for item in document])
    if not all(isinstance(item, list | tuple) for item in document):
        raise InputError("is a JSON list, but not one of stops")
    return Table(origin, [Row(at, list(map(cell_text, row))) for at, row in enumerate(document, 1)])


def _flat(item: Mapping[Any, Any], prefix: str = "", depth: int = 3) -> Iterator[tuple[str, Any]]:
    for key, value in item.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key} ", depth - 1) if depth else ()
        elif isinstance(value, list | tuple):
            yield f"{prefix}{key}", [v for v in value if not isinstance(v, list | Mapping)]
        else:
            yield f"{prefix}{key}", value


def _features(origin: str, document: Any) -> list[Record]:
    system = re.findall(r"[\w.]+", str(dict(_flat(document)).get("crs properties name", "CRS84")))
    if system[-1:] not in (["CRS84"], ["4326"], ["4258"], ["4269"]):
        raise InputError("is not in longitude and latitude; export it as WGS 84 (EPSG:4326)")
    records: list[Record] = []
    try:
        features = document.get("features", [document])
        for feature in features:
            shape = feature.get("geometry", feature) or {"type": "Point", "coordinates": [None] * 2}
            places: Any = {
                "Point": [shape.get("coordinates")],
                "MultiPoint": shape.get("coordinates"),
            }
            own = {"id": feature["id"]} if "id" in feature else {}
            for east, north, *_ in places.get(shape["type"], ()):
                records.append(
                    _placed(own | dict(_flat(feature.get("properties") or {})), north, east)
                )
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"is not valid GeoJSON after {len(records)} points") from None
    _note_others(origin, len(features) - len(records))
    return records


def xml_table(source: Source) -> Table:
    root = _parsed(source)
    if root.tag == "gpx":
        points = root.findall("wpt") or root.findall("rte/rtept")
        records = [_placed(_children(p), p.get("lat"), p.get("lon")) for p in points]
    elif root.tag == "kml":
        marks = list(root.iter("Placemark"))
        records = [_placemark(mark) for mark in marks if _is_point(mark)]
        _note_others(str(source.path), len(marks) - len(records))
    else:
        raise InputError(f"is XML of the kind <{root.tag:.40}>; of XML, only KML and GPX are read")
    return _table(str(source.path), records)


def _parsed(source: Source) -> Any:
    """Without namespaces. A document type could define entities, and is refused."""
    from defusedxml import DefusedXmlException, ElementTree

    if not source.encoding and (
        named := re.match(rb"""<\?xml[^>]*encoding=["']((?i:iso|windows)[\w-]+)""", source.start)
    ):
        source.use_encoding(named[1].decode())
    text, depth = re.sub(r"\A\s*<\?xml[^>]*>", "", source.text(SMALL_FILE)), 0
    try:
        for event, element in ElementTree.iterparse(
            io.StringIO(text), ("start", "end"), forbid_dtd=True
        ):
            if (depth := depth + (1 if event == "start" else -1)) > DEEPEST:
                raise InputError("is XML that is nested too deeply")
            element.tag = element.tag.rpartition("}")[2]
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid XML: {error}") from None
    except DefusedXmlException:
        raise InputError("is XML with a DOCTYPE, which is not read; remove that line") from None
    return element


def _children(element: Any) -> Record:
    wanted = ("name", "address", "description", "desc", "cmt", "type")
    return {child.tag: child.text for child in element if child.tag in wanted}


def _is_point(mark: Any) -> bool:
    """One that has only an address counts, so that its lack of coordinates is named."""
    shapes = ("LineString", "Polygon", "Track", "Model")
    return mark.find(".//Point") is not None or not any(e.tag in shapes for e in mark.iter())


def _placemark(mark: Any) -> Record:
    fields = {data.get("name"): data.findtext("value") for data in mark.iter("Data")}
    fields |= {data.get("name"): data.text for data in mark.iter("SimpleData")}
    east, north, *_ = (str(mark.findtext(".//Point/coordinates", "")) + ",").split(",")
    return _placed(_children(mark) | fields, north, east)


def _placed(fields: Record, north: Any, east: Any) -> Record:
    """The geometry counts, and not a copy of it among the fields."""
    copies = ("lat", "latitude", "lon", "lng", "long", "longitude")
    own = {key: value for key, value in fields.items() if heading(str(key))[0] not in copies}
    return own | {"latitude": north, "longitude": east}


def _note_others(origin: str, count: int) -> None:
    if count > 0:
        warn(f"{origin}: {count:,} of its shapes are lines or areas, and were left out.")


def _table(origin: str, records: list[Record]) -> Table:
    if not records:
        raise InputError("holds no points")
    titles = list(dict.fromkeys(key for record in records for key in record))
    if len(titles) > MOST_FIELDS or len(records) * len(titles) > 10**7:
        raise InputError(
            f"has {len(records):,} items with {len(titles):,} fields, which is over the limit"
        )
    return frame_table(
        {title: [record.get(title) for record in records] for title in titles}, origin
    )
