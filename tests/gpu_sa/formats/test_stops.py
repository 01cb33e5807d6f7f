import datetime
import math
from itertools import count

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gpu_sa import InputError, read
from gpu_sa.formats.tables import units

NAMES = ("Depot", "Café Müller", "Bäckerei, Nord", "Pier 3")
CLEAN = """name,latitude,longitude,drone,weight (kg)
Depot,47.6,-122.33,no,0
Café Müller,47.612,-122.3,yes,1.5
"Bäckerei, Nord",47.58,-122.31,yes,2.25
Pier 3,47.63,-122.35,no,1
"""
SEMICOLONS = CLEAN.replace(",", ";").replace("; Nord", ", Nord").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "stops.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load


def assert_is_clean(instance):
    assert instance.names == NAMES
    expected = [[47.6, -122.33], [47.612, -122.3], [47.58, -122.31], [47.63, -122.35]]
    assert instance.coordinates == pytest.approx(np.array(expected))
    assert instance.eligible.tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("é M", "e\u0301\xa0M"),
        CLEAN.replace("\n", "\n\n,,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", " , ").replace(" , Nord", ", Nord").replace(" ,  Nord", ", Nord"),
        CLEAN.replace(",", ",\t").replace(",\t Nord", ", Nord"),
        CLEAN.replace(",", "\t").replace("\t Nord", ", Nord"),
        CLEAN.replace("yes", "TRUE").replace(",no", ",0"),
        CLEAN.replace("yes", "x").replace(",no", ","),
        CLEAN.replace("drone", "Truck only").replace("yes", "").replace(",no", ",yes"),
        CLEAN.replace("latitude,longitude", "LAT (°),Lng").replace("name", "Stop Name"),
        CLEAN.replace("47.6,-122.33", "47°36'N,122.33 W"),
        CLEAN.replace(" (kg)", "").replace(",1.5", ",1500 g").replace(",2.25", ",2.25kg")[:-2]
        + "1kg",
        "Deliveries, Monday\n\n" + CLEAN,
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        "Deliveries, Monday\n" + SEMICOLONS.replace('"', ""),
    ],
    ids=count(),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, content):
    assert_is_clean(load(content, max_payload="2kg"))


@pytest.mark.parametrize(
    ("page", "names"),
    [("cp1251", ("Склад на Неве", "Пекарня")), ("cp1250", ("Łódź Bałuty", "Wrocław Śródmieście"))],
)
def test_other_code_pages(load, page, names):
    content = "name,x,y\n{},0,0\n{},50,0\n".format(*names).encode(page)
    assert load(content).names == load(content, encoding=page).names == names


def test_a_stray_byte_does_not_garble_the_other_names(load):
    with pytest.raises(InputError, match="line 5: has a character that is not UTF-8"):
        load(CLEAN.encode().replace(b"Pier", b"Pi\xe9r"))


def test_workbooks_and_data_frames(tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN, "utf-8")
    frame = pd.read_csv(tmp_path / "clean.csv")
    assert_is_clean(read(frame, max_payload=2))
    assert_is_clean(read(frame.set_index("name"), max_payload=2))
    assert_is_clean(read(frame.to_dict("list"), max_payload=2))
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"note": ["hello"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Monday", startrow=2, startcol=1, index=False)
    assert_is_clean(read(tmp_path / "book.xlsx", max_payload=2))
    with pd.ExcelWriter(tmp_path / "book.xlsx", mode="a") as book:
        frame[:2].to_excel(book, sheet_name="Tuesday", index=False)
    with pytest.raises(InputError, match="'Monday' and 'Tuesday' all list stops"):
        read(tmp_path / "book.xlsx")
    assert read(tmp_path / "book.xlsx", sheet="Tuesday").customers == 1


def test_a_workbooks_cells_keep_their_meaning(tmp_path):
    book = openpyxl.Workbook()
    rows = [["name", "x", "y", "service"], ["=1+1", 1.234, 0], [7, "20,5", 0, datetime.time(0, 2)]]
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    instance = read(tmp_path / "book.xlsx")
    assert instance.names == ("=1+1", "7")
    assert instance.coordinates[:, 0].tolist() == [1.234, 20.5]
    assert instance.truck_service.tolist() == [0, 120]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("47.612", "145", "row 3: latitude 145 is not between -90 and 90"),
        ("47.612", "", "row 3: latitude is empty"),
        ("47.612", "north", "row 3: latitude 'north' is not a number"),
        ("47.612", "nan", "row 3: latitude 'nan' is not a number"),
        ("47.612", "47,612", "row 3: has 6 cells under 5 headings"),
        ('Nord"', "Nord", "row 4: its quotes do not pair up"),
        ("yes,1.5", "maybe,1.5", "row 3: drone is 'maybe', not yes or no"),
        ("yes,1.5", ",1.5", "row 3: drone is empty"),
        ("1.5", "", "row 3: the weight is empty"),
        ("1.5", "-2", "row 3: .* is negative"),
        ("(kg)", "(mph)", "'mph' is not a unit of weight"),
        ("drone", "lat", "row 1: the columns 'latitude' and 'lat' mean the same"),
        ("drone", "depot", "row 4: is marked as the depot, and so is row 3"),
        ("latitude", "north", "row 1: found no header"),
        ("latitude,longitude", "y,x", "look like longitude and latitude"),
        (CLEAN, "", "is empty"),
        (CLEAN, 'x,y\n0,0\n"1,234",5\n', r"row 3: x 1,234 could be 1234 or 1\.2340"),
        (CLEAN, "x;y\n0;0,5\n1.234;5\n", r"row 3: x 1\.234 could be"),
    ],
)
def test_what_is_broken_or_ambiguous_is_refused_with_its_place(load, old, new, message):
    with pytest.raises(InputError, match=f"stops.txt.*{message}"):
        load(CLEAN.replace(old, new), max_payload=2)


def test_grouped_digits_are_read_where_the_column_shows_the_decimal_mark(load):
    assert load("x;y\n1.234,5;0\n2.000;0\n").coordinates[:, 0].tolist() == [1234.5, 2000]
    assert load('x,y\n"1,234.5",0\n"2,000",0\n').coordinates[:, 0].tolist() == [1234.5, 2000]


def test_defaults_are_ponzas_and_what_is_given_stands(load):
    text = "x (km),y (km),truck service (min),drone service (s)\n0,0,9,9\n3,4,2,30\n"
    default = load(text)
    assert default.truck_times[0, 1] == pytest.approx(5000 / (15.6464 * 0.8))
    assert (default.launch_time, default.recovery_time, default.endurance) == (40, 30, 0.8 * 1440)
    assert (default.truck_service.tolist(), default.drone_service.tolist()) == ([0, 120], [0, 30])
    given = load(
        text, truck_speed="50 km/h", drone_speed="20m/s", endurance="1h 30min", rules="ponza"
    )
    assert (given.truck_times[0, 1], given.drone_times[0, 1]) == pytest.approx((360, 250))
    assert given.endurance == 5400
    assert "truck speed" in " ".join(default.assumptions)
    assert "speed" not in " ".join(given.assumptions)
    assert load(text, endurance="inf").endurance == math.inf


@pytest.mark.parametrize("value", ["5mph", "soon", "-3", "1,500", "9**9**9", "nan", "2:30"])
def test_a_bad_quantity_is_refused(load, value):
    with pytest.raises(InputError, match="--endurance"):
        load(CLEAN, endurance=value)


def test_every_unit_has_pints_size():
    quantity = pytest.importorskip("pint").UnitRegistry().Quantity
    spelt = {
        "st": "stone",
        "inche": "inch",
        "cbm": "m**3",
        "m3": "m**3",
        "ft3": "ft**3",
        "cuft": "ft**3",
    }
    for kind, base in units.BASE_UNITS.items():
        others = ["mi/min", "ft/s"] if kind == "speed" else []
        for unit in [*units.SIZES[kind], *units.RARER[kind], *others]:
            size = quantity(1, spelt.get(unit, unit)).to(base).magnitude
            assert units.factor(unit, base, kind) == pytest.approx(size), unit
    for unit, size in units.VOLUMES.items():
        assert quantity(1, spelt.get(unit, unit)).to("m**3").magnitude == pytest.approx(size), unit


def test_too_many_stops_are_refused(load):
    with pytest.raises(InputError, match="over the limit"):
        load("x,y\n" + "1,2\n" * 50_000)
