"""Stops in JSON, GeoJSON, KML and GPX, as the table that a spreadsheet of them would be."""

import io
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...host.errors import InputError
from ..notes import omit
from ..source import SMALL_FILE, Source
from .table import Row, Table, cell_text, frame_table, heading
from .workbooks import open_archive

JSON, XML = r'\A\s*(\{\s*["}]|\[\s*[\[{\]])', r"\A\s*<(\?xml|!|[\w:]+[\s>])"
DEEPEST = 64  # levels of XML
MOST_FIELDS = 500
POINTS = ("Point", "MultiPoint")
GEOJSON_KEYS = {"type", "features", "crs", "bbox", "id", "properties"}
GEOJSON_KEYS |= {"geometry", "geometries", "coordinates"}
DEPOT_KEY = re.compile(r"(depot|warehouse|hub|base|origin|start)s?(location|point)?")
STOPS_KEY = re.compile("(?i)stop|customer|client|location|point|deliver|order|job|visit")
Record = dict[str, Any]


def json_table(origin: str, document: Any) -> Table:
    """A list of objects or of rows, an object that holds one, an object of columns, or GeoJSON."""
    if isinstance(document, Mapping):
        if document.get("type") in ("FeatureCollection", "Feature", "GeometryCollection", *POINTS):
            return _beside(_table(origin, _features(origin, document)), document, GEOJSON_KEYS)
        return _from_object(origin, document)
    if all(isinstance(item, Mapping) for item in document):
        if document and all(item.get("type") == "Feature" for item in document):
            return _table(origin, _features(origin, {"features": document}))
        return _table(origin, [dict(_flat(item)) for item in document])
    if not all(isinstance(item, list | tuple) for item in document):
        raise InputError("is a JSON list, but not one of stops")
    return Table(origin, [Row(at, list(map(cell_text, row))) for at, row in enumerate(document, 1)])


def _from_object(origin: str, document: Mapping[Any, Any]) -> Table:
    lists = {key: value for key, value in document.items() if isinstance(value, list) and value}
    nested = [key for key, value in lists.items() if isinstance(value[0], Mapping)]
    if not nested and lists and all(isinstance(value, list) for value in document.values()):
        return frame_table(document, origin)
    depots = [key for key in document if DEPOT_KEY.fullmatch(heading(str(key))[0])]
    depots = [key for key in depots if key in nested or isinstance(document[key], Mapping)]
    nested = [key for key in nested if key not in depots] or nested
    stops = [key for key in nested if STOPS_KEY.search(str(key))]
    if len(nested := nested if len(nested) == 1 else stops) != 1:
        raise InputError("is JSON, but neither a list of stops nor a gpu-sa instance")
    depots = [key for key in depots if key not in nested]
    marked = [place for key in depots for place in lists.get(key, [document[key]])]
    marked = [{**place, "depot": True} if isinstance(place, Mapping) else place for place in marked]
    return _beside(json_table(origin, marked + lists[nested[0]]), document, depots + nested)


def _beside(table: Table, document: Mapping[Any, Any], used: Container[Any]) -> Table:
    rest = {key: value for key, value in document.items() if key not in used}
    return replace(table, beside={key: cell_text(value) for key, value in _flat(rest)})


def _flat(item: Mapping[Any, Any], prefix: str = "", depth: int = 3) -> Iterator[tuple[str, Any]]:
    """What cannot be flattened stays in its cell as text, so that nothing is lost."""
    for key, value in item.items():
        for _ in range(depth):
            value = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
        if isinstance(value, Mapping) and depth:
            yield from _flat(value, f"{prefix}{key} ", depth - 1)
        else:
            yield f"{prefix}{key}", value


def _features(origin: str, document: Any) -> list[Record]:
    system = re.findall(r"[\w.]+", str(dict(_flat(document)).get("crs properties name", "CRS84")))
    if system[-1:] not in (["CRS84"], ["4326"], ["4258"], ["4269"]):
        raise InputError("is not in longitude and latitude; export it as WGS 84 (EPSG:4326)")
    records: list[Record] = []
    try:
        for feature in document.get("features", [document]):
            shape = feature.get("geometry", feature) or {"type": "Point", "coordinates": [None] * 2}
            own = {"id": feature["id"]} if "id" in feature else {}
            own |= dict(_flat(feature.get("properties") or {}))
            for part in _parts(shape):
                if part["type"] not in POINTS:
                    _omit_shape(own, len(records))
                places = [part["coordinates"]] if part["type"] == "Point" else []
                places += part["coordinates"] if part["type"] == "MultiPoint" else []
                records += [_placed(own, north, east) for east, north, *_ in places]
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
        raise InputError(f"is not valid GeoJSON after {len(records)} points") from None
    return records


def _parts(shape: Any) -> list[Any]:
    if shape["type"] != "GeometryCollection":
        return [shape]
    return [part for inner in shape["geometries"] for part in _parts(inner)]


def xml_table(source: Source) -> Table:
    root = parsed(source)
    if root.tag == "gpx":
        points = root.findall("wpt") or root.findall("rte/rtept")
        records = [_placed(_children(p), p.get("lat"), p.get("lon")) for p in points]
        places = {(p.get("lat"), p.get("lon")) for p in points}
        for point in root.iter("rtept"):
            if (place := (point.get("lat"), point.get("lon"))) not in places:
                name = point.findtext("name") or ", ".join(map(str, place))
                omit(name, "it is a point of a route, and no waypoint")
    elif root.tag == "kml":
        marks = list(root.iter("Placemark"))
        records = []
        for mark in marks:
            if _shapes(mark):
                _omit_shape(_children(mark), len(records))
            records += _placemark(mark)
    else:
        raise InputError(f"is XML of the kind <{root.tag:.40}>; of XML, only KML and GPX are read")
    return _table(str(source.path), records)


def kml_inside(source: Source) -> list[Source]:
    """The documents of a KMZ file."""
    try:
        archive = open_archive(source, source.content(SMALL_FILE), SMALL_FILE)
        names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        return [Source(source.path, source.encoding, archive.read(name)) for name in names]
    except InputError:
        raise
    except Exception as error:  # The zip reader has errors of many types.
        raise source.error("is a damaged zip file or workbook") from error


def parsed(source: Source) -> Any:
    """Without namespaces. A document type could define entities, and is refused."""
    from defusedxml import DefusedXmlException, ElementTree

    named = re.match(rb"""<\?xml[^>]*encoding=["']((?i:iso|windows)[\w-]+)""", source.start)
    if named and not source.encoding:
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
    fields = {child.tag: child.text for child in element if child.tag in wanted}
    for group in (child for child in element if child.tag in ("extensions", "TimeSpan")):
        prefix = "TimeSpan " if group.tag == "TimeSpan" else ""
        leaves = (leaf for leaf in group.iter() if len(leaf) == 0 and leaf.text)
        fields |= {prefix + leaf.tag: leaf.text for leaf in leaves if leaf.tag not in fields}
    return fields


def _shapes(mark: Any) -> list[Any]:
    return [part for part in mark.iter() if part.tag in ("LineString", "Polygon", "Track", "Model")]


def _placemark(mark: Any) -> list[Record]:
    """One that has only an address counts, so that its lack of coordinates is named."""
    fields = _children(mark)
    fields |= {data.get("name"): data.findtext("value") for data in mark.iter("Data")}
    fields |= {data.get("name"): data.text for data in mark.iter("SimpleData")}
    points = [point.findtext("coordinates", "") for point in mark.iter("Point")]
    places = [f"{text},".split(",") for text in points or ([] if _shapes(mark) else [""])]
    return [_placed(fields, north, east) for east, north, *_ in places]


def _placed(fields: Record, north: Any, east: Any) -> Record:
    """The geometry counts, and not a copy of it among the fields."""
    copies = ("lat", "latitude", "lon", "lng", "long", "longitude")
    own = {key: value for key, value in fields.items() if heading(str(key))[0] not in copies}
    return own | {"latitude": north, "longitude": east}


def _omit_shape(fields: Record, points_before: int) -> None:
    keys = [key for key in fields if re.search("(?i)name|title|label|^id$", str(key))]
    name = next(filter(None, (cell_text(fields[key]) for key in keys)), None)
    omit(name or f"a shape after point {points_before}", "it is a line or an area, and no point")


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
