"""Stop lists as people keep them: every one must be the same three stops, or say what is wrong."""

import io
import json
import re
import sys
import zipfile
from itertools import count

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import InputError, read

STOPS = [("Depot", 48.1, 11.5), ("Kiosk", 48.12, 11.53), ("Deli", 48.09, 11.56)]


def rows(pattern, separator="\n"):
    return separator.join(pattern.format(*stop, k=k) for k, stop in enumerate(STOPS, 501))


CLEAN = "name,lat,lon\n" + rows("{0},{1},{2}")
FEATURE = '{{"type":"Feature","properties":{{"name":"{0}","lat":0}},"geometry":{{"type":"Point","coordinates":[{2},{1},9]}}}}'  # noqa: E501
GEOJSON = '{"type":"FeatureCollection","features":[' + rows(FEATURE, ",") + "]}"
MARK = (
    "<Placemark><name>{0}</name><Point><coordinates> {2},{1},0 </coordinates></Point></Placemark>"
)
KML = f'<?xml version="1.0"?><kml xmlns="urn:kml"><Document><Folder>{rows(MARK)}</Folder></Document></kml>'  # noqa: E501
GPX = "<gpx><rte>" + rows('<rtept lon="{2}" lat="{1}"><name>{0}</name></rtept>') + "</rte></gpx>"
RECORDS = "[" + rows('{{"id":{k},"name":"{0}","location":{{"lat":{1},"lng":{2}}}}}', ",") + "]"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "in.txt"

    def read_content(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return read_content


def assert_the_stops(instance, *remarks):
    assert instance.names == ("Depot", "Kiosk", "Deli")
    assert instance.coordinates == pytest.approx(np.array([stop[1:] for stop in STOPS]))
    said = " ".join([*instance.assumptions, *map(": ".join, instance.omitted)])
    assert ([part for part in remarks if part not in said], instance.warnings) == ([], ())


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "note,name,lat,lon\n" + rows("DIMENSION: 30 x 40,{0},{1},{2}"),
        "name,lat,lon,note\n" + rows("{0},{1},{2},SL = 4; Cdrones = 1"),
        "name,lat,lon,note\n" + rows('{0},{1},{2},"ring\nCAPACITY: 3"'),
        "name,lat,lon,tags\n" + rows("{0},{1},{2},a|b;c"),
        "Store Name    lat     lon\n" + rows("{0}    {1}   {2}"),
        "name lat lon\n" + rows("{0} {1} {2}"),
        "[name],[lat],[lon]\n" + rows("{0},{1},{2}"),
        "point_id,Store Name,delivery_lat,delivery_lon\n" + rows("{k},{0},{1},{2}"),
        "Name,Lattitude,Longtitude\n" + rows("{0},{1},{2}"),
        "name,Long description,Lat_WGS,Long_WGS\n" + rows("{0},tall,{1},{2}"),
        "name,lat,lon,depot_lat,depot_lon\n" + rows("{0},{1},{2},1,2"),
        "name,coordinates\n" + rows('{0},"{1}, {2}"'),
        "name,location\n" + rows('{0},"({1},{2})"'),
        "name;GPS\n" + rows("{0};{1} {2}").replace(".", ","),
        "name,lon_lat\n" + rows("{0},{2};{1}"),
        "WKT,name\n" + rows("POINT ({2} {1}),{0}"),
        "name,lat,lon,type\n" + rows("{0},{1},{2},{0}") + "\nEnd,48.1,11.5,depot",
        "name,type,lat,lon\nKiosk,Drop,48.12,11.53\nDepot,Start,48.1,11.5\nDeli,Drop,48.09,11.56",
        GEOJSON,
        KML,
        KML.encode("utf-16"),
        zipped("doc.kml", KML),
        GPX,
        RECORDS,
        '{"date":"Monday","stops":' + RECORDS + "}",
        json.dumps([["name", "lat", "lon"], *STOPS]),
        json.dumps(dict(zip(["name", "lat", "lon"], zip(*STOPS, strict=True), strict=True))),
    ],
    ids=count(),
)
def test_the_same_stops_however_they_are_kept(load, content):
    assert_the_stops(load(content))


def test_parsed_objects_and_standard_input(monkeypatch):
    assert_the_stops(read(json.loads(RECORDS)))
    assert_the_stops(read(json.loads(GEOJSON)))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert_the_stops(read("-"))


def test_xml_in_the_encoding_that_it_declares(load):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + GPX.replace("Deli", "Łódź")
    assert load(text.encode("iso-8859-2")).names[2] == "Łódź"


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (
            "name,lat,lon\nKiosk,48.12,11.53\nDepot,48.1,11.5\nDeli,48.09,11.56",
            "",
        ),
        (
            "name,lat,lon,kg\n" + rows("{0},{1},{2},2") + "\nTotal,,,6",
            "row 5 of in.txt: only totals",
        ),
        ("name,lat,lon,kg\n" + rows("{0},{1},{2},2") + "\n,,,6", "totals"),
        (CLEAN + "\nSum,144.31,34.59", "totals"),
        (CLEAN + "\nDepot,48.1,11.5", "row 5 only repeats the depot"),
        (
            KML.replace("</Folder>", "<Placemark><LineString/></Placemark></Folder>"),
            "it is a line or an area",
        ),
    ],
    ids=count(),
)
def test_a_row_that_is_moved_or_left_out_is_named(load, content, remark):
    assert_the_stops(load(content), remark)


def test_names_that_only_sound_like_a_depot_or_a_total_stay_customers(load):
    text = CLEAN.replace("Depot", "Yard").replace("Kiosk", "Home Depot").replace("Deli", "Total")
    with pytest.raises(InputError, match=r"row 3: sounds like the depot.*add: --depot Yard"):
        load(text)
    assert load(text, depot="yard").names == ("Yard", "Home Depot", "Total")
    assert load(text, depot="total").names[0] == "Total"


def test_every_unused_column_is_named_and_carried_along(load):
    instance = load("id,name,address,lat,lon,,drone\n" + rows("{k},{0},Elm,{1},{2},x,yes"))
    assert "drivers: the columns 'id', 'address', 'column 6'" in " ".join(instance.assumptions)
    assert instance.columns["id"] == ("501", "502", "503")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Store Name lat lon\n" + rows("{0} {1} {2}"), "row 2: has 3 cells under 4 words"),
        (
            "name,pickup_lat,pickup_lon,drop_lat,drop_lon\n" + rows("{0},{1},{2},1,2"),
            "mean the same",
        ),
        ("2\n40\n30\n1440\n1 2\n", "unknown format. gpu-sa reads .*GeoJSON.*TSPLIB"),
        ("Dear all,\nthe stops will follow.", "unknown format"),
        ("<html><body/></html>", "only KML and GPX"),
        ('{"a": 1}', "neither a list of stops nor"),
        ('[{"name": "A"}]', "found no header"),
        (GEOJSON.replace("{", '{"crs":{"properties":{"name":"EPSG:3857"}},', 1), "WGS 84"),
        (CLEAN + "\nLost,0,0", r"row 5: customer 3 \(Lost\) is at 0, 0"),
        (CLEAN + "\nTurned,11.55,48.11", r"row 5: .*latitude and longitude seem swapped"),
        ("x,y\n-96.8012,32.7801\n-122.1467,47.5493\n-74.3011,40.3513", "look like longitude"),
        ("x,y\n13.405,52.52\n11.582,48.135\n6.96,50.938", "look like longitude"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx><wpt><name>&a;</name></wpt></gpx>', "DOCTYPE"),
        ('<!DOCTYPE gpx SYSTEM "gpx.dtd"><gpx/>', "DOCTYPE"),
        ("<kml>" + "<a>" * 100_000, "nested too deeply"),
        ("[" * 100_000, "nested too deeply"),
        ("[{}," + " " * (33 << 20), "more than 32 MB"),
        (zipped("doc.kml", " " * (33 << 20)), "more than 32 MB"),
    ],
    ids=count(),
)
def test_what_cannot_be_meant_is_refused(load, content, message):
    with pytest.raises(InputError, match=f"in.txt.*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (CLEAN + "\nFar,48.1,-11.5", {}, r"row 5: customer 3 (Far) is 1,7"),
        ("lat,lon\n-73.98,40.75\n-73.99,40.73\n-73.95,40.77", {}, "longitude swapped?"),
        ("x,y\n0,0\n3,4\n5,1", {}, "within 30 m"),
        (CLEAN, {"truck_times": [[0, 5, 7], [5, 0, 6], [7, 6, 0]]}, "minutes, hours or kilometres"),
        (CLEAN, {"truck_times": 3e5 * (1 - np.eye(3))}, "metres or milliseconds"),
        (CLEAN, {"truck_times": np.zeros((3, 3))}, "nearly all of the truck's times are zero"),
    ],
    ids=count(),
)
def test_what_is_implausible_is_refused_until_it_is_confirmed(load, content, options, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        load(content, **options)
    topics = str(refusal.value).split("add: --confirm ")[1]
    assert load(content, **options, confirm=topics).warnings == ()


@pytest.mark.parametrize("speed", ["truck_speed", "drone_speed"])
def test_a_speed_needs_its_unit(load, speed):
    with pytest.raises(InputError, match="50 needs its unit"):
        load(CLEAN, **{speed: 50})


@pytest.mark.parametrize("endurance", [30, "30"])
def test_only_a_bare_endurance_that_allows_no_flight_is_refused(load, endurance):
    with pytest.raises(
        InputError, match=r"No flight fits a usable endurance of 24 s.*takes a unit"
    ):
        load(CLEAN, endurance=endurance)
    assert load(CLEAN, endurance="30s", reserve=0).endurance == 30


def test_no_benchmark_draws_a_warning(benchmarks):
    folders = "ponza murray-chu agatz-exact agatz-restricted ha sacramento trucks-only".split()  # noqa: SIM905
    paths = [path for folder in folders for path in sorted((benchmarks / folder).iterdir())[::3]]
    paths += [*benchmarks.glob("murray-raj/20170606*"), *benchmarks.glob("tsplib/[frd]*")]
    assert len(paths) > 80
    assert [p.name for p in paths if p.name != "RouteData.txt" and read(p).warnings] == []


def test_a_murray_chu_folder_without_its_list_of_the_drones_customers(tmp_path):
    for name in ("tau.csv", "tauprime.csv"):
        (tmp_path / name).write_text("0,3,7,0\n3,0,4,3\n7,4,0,7\n0,0,0,0\n")
    (tmp_path / "nodes.csv").write_text("0,0,0,0.4\n1,3,0,1\n2,3,4,0\n3,0,0,0\n")
    assert read(tmp_path).eligible.tolist() == [False, False, True]


TABLE = [["name", "lat", "lon"], *STOPS[:2], ("Old", 48.2, 11.6), STOPS[2]]


def xlsx(change=lambda book: None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in TABLE:
        book.active.append(row)
    book.active.row_dimensions[4].hidden = True
    change(book)
    book.save(buffer)
    return buffer.getvalue()


def xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Stops")
    for (row, column), value in np.ndenumerate(np.array(TABLE, object)):
        sheet.write(row, column, value)
    sheet.row(3).hidden = True
    book.save(buffer)
    return buffer.getvalue()


def edited(data, name, old, new):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as copy:
        for member in (archive := zipfile.ZipFile(io.BytesIO(data))).namelist():
            content = archive.read(member)
            assert member != name or old in content
            copy.writestr(member, content.replace(old, new, 1) if member == name else content)
    return buffer.getvalue()


def ods():
    pd.DataFrame(TABLE[1:], columns=TABLE[0]).to_excel(
        buffer := io.BytesIO(), engine="odf", index=False
    )
    content = zipfile.ZipFile(buffer).read("content.xml")
    row = content[content.rindex(b"<table:table-row", 0, content.index(b">Old<")) :]
    return edited(
        buffer.getvalue(), "content.xml", row, row.replace(b">", b' table:visibility="filter">', 1)
    )


@pytest.mark.parametrize("make", [xlsx, xls, ods])
def test_each_kind_of_workbook_leaves_out_its_hidden_rows(load, make):
    assert_the_stops(load(make()), "Old: its row is hidden")


def with_cells(cells):
    return edited(xlsx(), "xl/worksheets/sheet1.xml", b"</sheetData>", cells + b"</sheetData>")


def test_what_a_workbook_holds_besides_the_stops_is_no_trouble(load):
    def history(book):
        book.create_sheet("History").cell(200_000, 1, "long")

    empty_result = b'<row r="6"><c r="A6" t="str"><f>IF(1,"","x")</f><v></v></c></row>'
    formatted = b"".join(
        b'<row r="%d"><c r="A%d" s="0"/></row>' % (r, r) for r in range(7, 200_000)
    )
    for content in (xlsx(history), with_cells(empty_result + formatted)):
        assert_the_stops(load(content), "hidden")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (b'<c r="B6" t="e"><f>VLOOKUP(1)</f><v>#N/A</v></c>', "row 6: latitude '#N/A'"),
        (b'<c r="B6"><f>B5+1</f><v/></c>', r"row 6: latitude '=B5\+1'"),
        (b'</row><row r="1000000"><c r="XFD1000000"><v>1</v></c>', "values too far apart"),
    ],
)
def test_a_cell_without_a_value_is_not_taken_for_empty(load, cell, message):
    with pytest.raises(InputError, match=message):
        load(with_cells(b'<row r="6">' + cell + b"</row>"))


SAMPLES = [text.encode() for text in (GEOJSON, KML, GPX, RECORDS, CLEAN)] + [xlsx(), xls(), ods()]
SAMPLES += [
    b"name,gps,window,load\nA,48.1 11.5,9:00-12:00,1\nB,48.2 11.6,before 3pm,2",
    b"Customers 2\nCoordinate X Coordinate Y Demand\n35 0 5\n0 1 5.1\n",
    b"two EUC_2D 2 3\n1 0 0\n2 1 1\n",
    b"NUMBER CAPACITY\n2 50\nCUST NO. XCOORD. YCOORD. DEMAND\n0 0 0 0 0 90 0\n1 1 2 5 10 20 3\n",
    b"TYPE:CVRP\nDIMENSION:2\nEDGE_WEIGHT_TYPE:EUC_2D\nCAPACITY:3\nNODE_COORD_SECTION\n1 0 0\n"
    b"2 1 1\nDEMAND_SECTION\n1 0\n2 1\nTIME_WINDOW_SECTION\n1 0 9\n2 1 5\n",
]
PIECES = [
    b"",
    b"null",
    b"[]",
    b"{}",
    b'"',
    b"-1",
    b"1e999",
    b"\n",
    b",",
    b" ",
    b"0",
    b"<a>",
    b"\xff",
]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3)


@pytest.mark.sweep
@settings(max_examples=1500)
@given(st.sampled_from(SAMPLES), EDITS)
def test_a_mangled_file_is_read_or_refused(load, content, edits):
    for place, length, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + length :]
    try:
        assert load(content).customers < 9
    except InputError as error:
        assert "in.txt" in str(error)  # noqa: PT017
