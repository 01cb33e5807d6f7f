"""A row of the schedule as a driver needs it: each fact once, and in words."""

import re
from typing import NamedTuple

from ..formats.stops.addresses import address_places
from ..formats.stops.headings import exact_role
from ..host.evaluate.timeline import Timeline
from ..host.model.instance import Instance
from ..host.model.matching import id_column
from .text.clock import clock, span
from .text.phrases import load_in_words, printable
from .text.schedule import Row, load_columns, schedule_rows

# Columns of the stop list that the plan itself shows.
PLANNED = {"depot", "eligible", "ineligible", "no_fly", "service", "truck_service", "drone_service"}
PLANNED |= {"opens", "closes", "window", "truck", "prize", "closed", "available", "pickup"}
PHONE = re.compile(r"(?i)phone|\btel\b|telefon|mobil|handy|\bcell\b")
REMARK = re.compile(r"(?i)(notes?|remarks?|comments?|instructions?|bemerkung(en)?|notiz(en)?)")
DIGITS = range(6, 16)  # of a telephone number
RUN = re.compile(r"\+?\(?\d[\d ()./\xa0-]*\d")
# When to call, and an extension.
BESIDES = re.compile(
    r"(?i)(?<![\d/.-])\d\d?(?:[:.]\d\d)? ?(?:(?:[-–]|to|bis) ?\d\d?(?:[:.]\d\d)? ?)?"
    r"(?:uhr|h|[ap]\.?m)\b|\d\d?:\d\d|\b(?:x|ext\.?|dw) ?\d+"
)


class Call(NamedTuple):
    row: Row
    address: str
    window: str
    spare: str  # the time from the arrival to its end
    waits: list[str]
    phones: list[str]
    notes: list[str]  # the id, and the user's other columns
    load: str = ""  # on a truck as it leaves

    @property
    def details(self) -> list[str]:
        return [*(f"Tel. {phone}" for phone in self.phones), *self.notes]


def calls_by_truck(instance: Instance, times: Timeline) -> dict[int | None, list[Call]]:
    """By the truck's number from 1. Those that are left out come under None."""
    calls, titles = dict[int | None, list[Call]](), list(columns := instance.stops.columns)
    parts = {role: titles[at] for role, at in address_places(titles).items()}
    shown = {id_column(instance), *parts.values()}
    others = [t for t in titles if t not in shown and exact_role(t) not in PLANNED]
    measures = load_columns(instance)
    for row in (row for row in schedule_rows(instance, times) if row["stop"] is not None):
        if row["node"] is None:
            calls.setdefault(None, []).append(Call(row, "", "", "", [], [], []))
            continue
        cells = {title: printable(own[row["node"]]) for title, own in columns.items()}
        address = _address({role: cells[title] for role, title in parts.items()}, row["stop"])
        own = {printable(title): cells[title] for title in others if cells[title]}
        phones = [own.pop(title) for title in [*own] if PHONE.search(title)]
        notes = [] if row["id"] in (None, "", row["stop"]) else [f"No. {row['id']}"]
        notes += [
            cell if REMARK.fullmatch(title) else f"{title}: {cell}"
            for title, cell in own.items()
            if cell != row["stop"]
        ]
        spare = "" if row.get("slack") is None else f"{span(instance, row['slack'])} to spare"
        spare = f"{span(instance, row['late'])} late" if row.get("late") else spare
        is_loaded = row["truck"] and not row["drone"] and measures
        load = load_in_words(instance, [row[name] for name in measures]) if is_loaded else ""
        call = Call(row, address, _window(row), spare, _waits(instance, row), phones, notes, load)
        calls.setdefault(row["truck"], []).append(call)
    return calls


def times_of(instance: Instance, row: Row) -> tuple[str, str]:
    """Its arrival and its departure, to the minute."""
    arrival, departure = (clock(instance, row[key], False) for key in ("arrival", "departure"))
    return arrival, departure


def _address(parts: dict[str, str], name: str) -> str:
    lines = (("street", "house"), ("postcode", "town"))
    joined = (" ".join(parts.get(role, "") for role in line).strip() for line in lines)
    return ", ".join(line for line in joined if line and line != name)


def _window(row: Row) -> str:
    opens, closes = (
        re.sub(r"(?<=\d:\d\d):00$", "", row.get(end) or "") for end in ("opens", "closes")
    )
    hours = f"from {opens}" if opens else f"until {closes}" if closes else ""
    hours = f"{opens} to {closes}" if opens and closes else hours
    return ", ".join(filter(None, [hours, row.get("closed") and f"closed {row['closed']}"]))


def _waits(instance: Instance, row: Row) -> list[str]:
    if row["wait"] is None:
        return []
    later = row["rendezvous_wait"] or 0.0
    here, there = span(instance, row["wait"] - later), span(instance, later)
    waits = {f"waits {here}": here, f"waits {there} at the meeting point": there}
    return [words for words, length in waits.items() if length not in ("0 s", "0")]


def dialled(cell: str) -> list[str]:
    """A cell's telephone numbers. If it is ambiguous there are none: a wrong button is worse."""
    numbers = []
    for run in RUN.findall(BESIDES.sub(";", cell.replace("(0)", ""))):
        found = _in_run(run)
        if found is None:
            return []
        numbers += found
    return numbers


def _in_run(run: str) -> list[str] | None:
    """A slash follows an area code, parts whole numbers, or leads to another ending."""
    parts = [re.sub(r"[^+0-9]", "", part) for part in run.split("/")]
    if len(parts) > 1 and _digits(parts[0]) < DIGITS.start:
        parts[:2] = ["".join(parts[:2])]
    if _digits(parts[0]) < DIGITS.start:
        return []
    whole = [part for part in parts if _digits(part) >= DIGITS.start]
    # Two numbers with only a space or a dash between them are too long, or would be without a plus.
    longest = DIGITS.stop - 1 if all(part.startswith(("+", "00")) for part in whole) else 12
    return whole if max(map(_digits, whole)) <= longest else None


def _digits(number: str) -> int:
    return len(number.lstrip("+"))
