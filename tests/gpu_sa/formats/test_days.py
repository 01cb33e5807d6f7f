"""Dates, zones, nights and the start of the day."""

import csv
import datetime
import itertools
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import InputError, NoPlanError, Plan, read, solve, write, write_instance
from gpu_sa.host.evaluate.validator import objective_if_valid
from tests.support.paths import DATA

INF = math.inf


def day(*windows, heading="window", **options):
    """The depot and some stops, each ten minutes further along a line."""
    columns = {"x": [6000 * k for k in range(len(windows))], "y": [0] * len(windows)}
    for k, title in enumerate(heading.split(";")):
        columns[title] = [w if ";" not in heading else w and w[k] for w in windows]
    return read(columns, truck_speed="10m/s", drones=0, rules="ponza", **options)


def hours(instance):
    return (np.array([instance.opens, instance.closes]).T[1:] / 3600).tolist()


def planned(instance):
    return solve(instance, steps=500, chains=2)


@pytest.mark.parametrize(
    "form",
    [
        "2026-05-24T{}:00:00Z",
        "2026-05-24T{:02}:00:00.000-05:00",
        "20260524T{:02}0000+0530",
        "5/24/2026 {}:00",
        "24/05/26 {}:00",
        "24.05.2026 {}:00",
        "Sonntag, 24. Mai 2026 um {} Uhr",
        "24 de mayo de 2026 {}h00",
        "May 24th, 2026 at {}:00 AM",
        "Sun, 24 May 2026 {:02}:00:00 GMT+2",
        "2026年5月24日 {}:00",
    ],
)
def test_dated_times_as_they_are_written(form):
    ends = form.format(9), form.format(11)
    zone = {"time_zone": "UTC"} if form.endswith("Z") else {}
    instances = [day(None, ends, heading="opens;closes", **zone)]
    instances += [day(None, joint.join(ends), **zone) for joint in (" - ", "/", "-", " to ")]
    for instance in instances:
        assert (hours(instance), instance.date) == ([[9, 11]], datetime.date(2026, 5, 24))
        assert instance.warnings == ()


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2026-05-24 09:00-11:00", [9, 11]),
        ("9.0 - 11.0", [9, 11]),
        ("0900-1430", [9, 14.5]),
        ("between 9am and noon", [9, 12]),
        ("1-3 pm", [13, 15]),
        ("21:00-03:00", [21, 27]),
        ("6pm-12am", [18, 24]),
        ("before 00:00", [0, 24]),
    ],
)
def test_windows_in_one_cell(cell, expected):
    assert hours(day(None, cell)) == [expected]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["17:00-08:00"], "closes before it opens.*26:00 or a date"),
        (["2026-05-24T09:00:00-05:00"], "not a window|not a time of day"),
        (["24 May 09:00 - 24 May 11:00"], "not a whole date"),
        (["before 2026-05-24 09:00 CST"], "not a clear time zone"),
        (
            ["before 24/5/2026 9:00", "before 5/25/2026 9:00"],
            "differ in the order of day and month",
        ),
    ],
)
def test_a_time_that_is_unclear_is_refused(cells, message):
    with pytest.raises(InputError, match=f"window: .*({message})"):
        day(None, *cells)


def test_day_and_month_are_not_guessed_where_it_matters():
    ends = "5/6/2026 22:00", "5/7/2026 2:00"
    with pytest.raises(InputError, match=r"5/6/2026 may be 2026-05-06, .* add: --date-order mdy"):
        day(None, ends, heading="opens;closes")
    instance = day(None, ends, heading="opens;closes", date_order="mdy")
    assert (hours(instance), instance.date) == ([[22, 26]], datetime.date(2026, 5, 6))


@pytest.mark.parametrize(("weekday", "month"), [("Wed", 5), ("Fri", 6)])
def test_a_weekday_tells_day_from_month(weekday, month):
    assert day(None, f"{weekday} 5/6/2026 09:00-11:00").date.month == month


def test_zones():
    mixed = "2026-05-24T09:00+02:00/2026-05-24T09:00Z"
    assert hours(day(None, mixed)) == [[9, 11]]
    assert hours(day(None, mixed, time_zone="America/New_York")) == [[3, 5]]
    with pytest.raises(InputError, match="the times are in UTC; give the drivers' zone"):
        day("08:00-18:00", "2026-05-24T09:00Z/2026-05-24T10:00Z")
    # The clocks go forward in that night, so it is two hours long.
    assert hours(day(None, "2026-03-29 01:00/2026-03-29 04:00", time_zone="Europe/Vaduz")) == [
        [1, 3]
    ]
    with pytest.raises(InputError, match="--time-zone: 'Mars' is not a time zone"):
        day(None, mixed, time_zone="Mars")


@pytest.mark.parametrize("heading", ["opens;closes", "opens (s);closes (s)"])
def test_unix_times(heading):
    instance = day(None, (1779613200, 1779620400), heading=heading, time_zone="UTC")
    assert (hours(instance), instance.date) == ([[9, 11]], datetime.date(2026, 5, 24))


@pytest.mark.parametrize("never", [2**63 - 1, 2**31 - 1, 1e9])
def test_a_stand_in_for_no_limit(tmp_path, never):
    instance = day((0, never), (600, never), heading="opens (s);closes (s)")
    assert instance.closes.tolist() == [INF, INF]
    write(planned(instance.replace(closes=[never, never])), tmp_path / "sheets.xlsx")
    assert "closes" not in next(openpyxl.load_workbook(tmp_path / "sheets.xlsx").active.values)


@pytest.mark.parametrize(
    ("depot", "options"),
    [("after 21:00", {}), ("21:00-05:00", {}), (None, {"start_time": "21:00"})],
)
def test_the_small_hours_follow_the_evening(tmp_path, depot, options):
    instance = day(depot, "22:00-23:00", "01:00-02:00", "before 03:00", **options)
    assert hours(instance) == [[22, 23], [25, 26], [0, 27]]
    result = planned(instance)
    assert "at 01:20 the next day" in " ".join(str(result).split())
    write(result, tmp_path / "sheet.csv")
    *_, last = csv.DictReader((tmp_path / "sheet.csv").open())
    assert (last["arrival_time"], last["day"]) == ("01:20:00", "day 2")


def test_small_hours_that_may_come_first_are_refused():
    with pytest.raises(InputError, match=r"or in the night after.*--start-time 22:00"):
        day(None, "22:00-23:00", "01:00-02:00")


def test_a_long_day_is_no_night():
    assert hours(day(None, "05:00-06:00", "20:00-21:00")) == [[5, 6], [20, 21]]
    assert hours(day("04:00-12:00", "22:00-06:00")) == [[0, 6]]
    with pytest.raises(NoPlanError, match="with a start at 14:00, no vehicle is in time"):
        planned(day(None, "09:00-10:00", start_time="14:00"))


@pytest.mark.parametrize("year", [1900, 1904])
def test_a_workbooks_times_from_midnight_on(tmp_path, year):
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(1904, 1, 1) if year == 1904 else book.epoch
    book.active.append(["x", "y", "from", "to"])
    for row, times in enumerate([(20, 48), (21.0000027, 24), (24.5, 25.5)], 2):
        book.active.append([900 * row, 0, *(time / 24 for time in times)])
        book.active.cell(row, 3).number_format = book.active.cell(row, 4).number_format = "h:mm"
    book.save(tmp_path / "in.xlsx")
    assert hours(read(tmp_path / "in.xlsx")) == [[21, 24], [24.5, 25.5]]


def test_a_date_without_a_time():
    ends = [("2026-05-24 20:00", "2026-05-25"), ("2026-05-24 20:00", "2026-05-24")]
    assert hours(day(None, *ends, heading="opens;closes")) == [[20, 24], [20, 24]]
    rows = None, ("9:00-10:00", "2026-05-24"), ("9:00-10:00", "2026-05-25")
    options = {"heading": "window;When", "column": "date=When"}
    assert hours(day(*rows, **options, confirm="several-days")) == [[9, 10], [33, 34]]
    with pytest.raises(InputError, match="opens 23 h after row 2 has closed"):
        day(*rows, **options)


@pytest.mark.parametrize(
    "start", ["07:00", "2026-05-24 07:00", "24.5.2026 7h", datetime.datetime(2026, 5, 24, 7)]
)
def test_the_start_falls_on_the_day_of_the_work(tmp_path, start):
    windows = "2026-05-23 12:00/2026-05-24 11:00", "2026-05-24 09:00/2026-05-24 11:00"
    write_instance(day(None, *windows), tmp_path / "saved.json")
    for instance in (
        day(None, *windows, start_time=start),
        read(tmp_path / "saved.json", start_time=start),
    ):
        assert instance.windows.opens.tolist() == [0, 0, 7200]
        assert "at 09:20 on 2026-05-24" in " ".join(str(planned(instance)).split())


def test_a_start_on_the_evening_before():
    instance = day(None, "2026-05-24 00:30/2026-05-24 01:00", start_time="23:00")
    assert (instance.date, instance.windows.opens[1]) == (datetime.date(2026, 5, 23), 5400)


@pytest.mark.parametrize(
    ("windows", "options", "start"),
    [
        (["09:00-12:00", "10:00-12:00"], {}, "09:00"),
        (["before 09:00", "after 15:00"], {}, "08:50"),
        (["09:00-09:05", "09:00-09:10"], {}, "08:50"),
        (["before 07:00", "before 07:00", "before 07:00"], {}, "06:30"),
        (["00:00-24:00", "11:00-12:00"], {}, "11:00"),
        (["00:00-00:05"], {}, "23:55"),
        (["09:00-17:00", "15:00-16:00"], {"shift": "2:00", "late_start": False}, "15:00"),
    ],
)
def test_an_assumed_start_is_as_late_as_the_windows_allow(windows, options, start):
    instance = day(None, *windows, **options)
    assert f"the trucks leave at {start}" in " ".join(instance.assumptions)
    assert planned(instance).makespan > 0


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.integers(0, 12), st.integers(0, 9), st.integers(-3, 3)), min_size=1, max_size=5
    )
)
def test_no_earlier_start_has_a_plan_where_the_assumed_one_has_none(stops):
    columns = {
        "x": [0, *(6000 * place for *_, place in stops)],
        "y": [0, *(900 for _ in stops)],
        "opens (min)": [None, *(480 + 10 * opens if opens else None for opens, *_ in stops)],
        "closes (min)": [None, *(480 + 10 * (opens + length) for opens, length, _ in stops)],
        "service (min)": [None, *(5 for _ in stops)],
    }
    instance = read(columns, drones=0)

    def has_plan(instance):
        orders = itertools.permutations(range(1, len(stops) + 1))
        return any(objective_if_valid(instance, Plan([0, *order, 0])) < INF for order in orders)

    assert has_plan(instance) == has_plan(instance.replace(start_time=0))


@pytest.mark.parametrize(("shift", "seconds"), [("7:30", 27000), ("7h30", 27000), ("8", 8)])
def test_a_shift_as_people_write_it(shift, seconds):
    assert day(None, None, shift=shift).shift == seconds


@pytest.mark.parametrize(
    ("depot", "options", "message"),
    [
        (
            "06:00-20:00",
            {"shift": "3h", "late_start": False},
            "start at 06:00, a shift of 3 h .*from about 12:10",
        ),
        ("06:00-20:00", {"shift": 8}, "a shift of 8 s .*with its unit as in 8h"),
        (
            "06:00-07:00",
            {"depot": "row 1"},
            "the depot, which closes at 07:00, leaves no time.*--depot",
        ),
    ],
)
def test_no_plan_exists_names_what_it_rests_on(depot, options, message):
    with pytest.raises(NoPlanError, match=f"no plan exists: .*{message}"):
        planned(day(depot, "15:00-16:00", **options))


def test_a_stored_instance_with_a_date():
    instance = read(DATA / "instance-v3.json")
    assert (instance.date, hours(instance)) == (datetime.date(2026, 5, 24), [[23, 25]])


def test_a_checkpoint_keeps_the_start_that_was_assumed_for_it(tmp_path):
    instance = day(None, "00:00-23:59", "10:00-11:00", margin="15min")
    options = {"steps": 300, "chains": 2, "checkpoint": tmp_path / "run.npz"}
    saved = solve(instance.replace(start_time=0), **options)
    resumed = solve(instance, **options)
    assert (resumed.instance.start_time, resumed.makespan) == (0, saved.makespan)
