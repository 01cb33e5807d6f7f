"""A plan in a few lines, for the terminal and for notebooks."""

import html
import textwrap
from collections.abc import Mapping
from unicodedata import east_asian_width

from ...host.evaluate.timeline import Journey, Timeline
from ...host.model.instance import Instance
from ...host.model.plan import breaks_down
from ...host.replan.lateness import as_listed, late_stops, overtime
from ...host.replan.margins import short_of_margin
from ...host.replan.update import Changes
from ...run import Run
from .clock import duration, moment, span
from .phrases import (
    OBJECTIVES,
    counted,
    exact_duration,
    first_few,
    fleet_summary,
    label,
    objective_figure,
    printable,
    search_summary,
    truck_name,
)
from .schedule import left_out

COLUMNS = 80
TRUCKS, STOPS = 12, 30  # More are not listed.


def summary(
    instance: Instance, times: Timeline, run: Run, changes: Changes | None = None
) -> dict[str, str]:
    customers = counted(instance.stop_count, "customer")
    counts = f"{customers}, {instance.flyable.sum():,} for a drone"
    clocked = bool(instance.day.time_unit and (instance.day_start or instance.day.date))
    back = f", at {moment(instance, times.makespan)}" if clocked else ""
    depots = ", ".join(label(instance, node) for node in instance.depots)
    fields = {
        "Instance": f"{instance.notes.name}: {counts}, {instance.rules.name} rules",
        "Depot": depots if instance.stops.names else "",
        "Fleet": fleet_summary(as_listed(instance)),
        "Assumed": "; ".join(instance.notes.assumptions),
        "Makespan": f"{exact_duration(instance, times.makespan)} until everyone is back{back}",
    }
    figure = objective_figure(instance, times.objective, exact=True)
    fields.setdefault(OBJECTIVES[instance.goal.objective].capitalize(), figure)
    if run.lower_bound is not None and not run.optimal:
        bound = exact_duration(instance, run.lower_bound)
        fields["Bound"] = f"no plan beats the lower bound {bound}; gap {run.gap:.2%}"
    fields["Changes"] = changes_in_words(instance, changes) if changes else ""
    left = left_out(instance, times)
    named = [f"{name} ({cause})" for name, cause in left[:STOPS]]
    more = f" ... ({len(left) - STOPS} more; -o plan.csv lists all)" if len(left) > STOPS else ""
    fields["Left out"] = f"{counted(len(left), 'stop')}: {'; '.join(named)}{more}" if left else ""
    late = late_stops(instance, times)
    named = [f"{label(instance, node)} by {span(instance, time)}" for node, time in late.items()]
    for journey in times.journeys if instance.notes.listed else ():
        if time := overtime(instance, journey):
            named.append(
                f"the return of {truck_name(instance, journey.truck)} by {span(instance, time)}"
            )
    fields["Late"] = first_few(named, STOPS)
    tight = [
        label(instance, n) for n in short_of_margin(as_listed(instance), times) if n not in late
    ]
    if tight:
        margin = span(instance, instance.goal.margin)
        fields["Tight"] = f"under {margin} before closing: {first_few(tight, STOPS)}"
    for journey in times.journeys[:TRUCKS]:
        fields |= _journey(instance, journey, STOPS // min(len(times.journeys), 3))
    if len(times.journeys) > TRUCKS:
        fields["Others"] = f"{len(times.journeys) - TRUCKS} more trucks; -o plan.csv lists all"
    return fields | {"Search": search_summary(run)}


def changes_in_words(instance: Instance, changes: Changes) -> str:
    parts = {
        "cancelled": changes.cancelled,
        "new": [label(instance, node) for node in changes.new],
        "moved to another truck": [label(instance, node) for node in changes.moved],
        "in a new order": [truck_name(instance, truck) for truck in changes.reordered],
    }
    said = [*changes.incidents]
    said += [f"{what}: {first_few(names, STOPS)}" for what, names in parts.items() if names]
    kept = "all other stops" if any(parts.values()) else "all stops"
    return "; ".join([*said, f"{kept} keep their truck and order"])


def _journey(instance: Instance, journey: Journey, most: int) -> dict[str, str]:
    """A line for a truck, and one for each of its drones."""
    is_broken = breaks_down(journey.activities)
    back = "" if is_broken else f"; back after {duration(instance, journey.duration)}"
    if instance.vehicle(journey.truck).parked:
        served = ([label(instance, own.node) for own in f.drops] for f in journey.flights)
        customers = first_few([" > ".join(names) for names in served], most)
        leaves = f"; first at {moment(instance, journey.start)}" if journey.start else ""
        flights_made = f"{counted(len(journey.flights), 'flight')}: {customers}{leaves}"
        return {truck_name(instance, journey.truck): flights_made + back}
    route = first_few([label(instance, visit.node) for visit in journey.visits], most, " > ")
    own = f" {journey.truck + 1}" if instance.vehicles.trucks > 1 else ""
    name = truck_name(instance, journey.truck)
    route = route if name == f"Truck {journey.truck + 1}" else f"{name}: {route}"
    if journey.start:
        route += f"; leaves at {moment(instance, journey.start)}"
    for verb, words in (("reload", "reloads"), ("break", "break"), ("breakdown", "broken down")):
        starts = [own.start + own.wait for own in journey.activities if own.verb == verb]
        if starts:
            route += f"; {words} at {first_few([moment(instance, time) for time in starts], most)}"
    lines = {f"Truck{own}": route + back if own else route}
    for drone in range(1, 1 + max((f.drone for f in journey.flights), default=not own)):
        flights = (flight.sortie for flight in journey.flights if flight.drone == drone)
        sorties = [" > ".join(label(instance, node) for node in sortie.nodes) for sortie in flights]
        name = f"Drone{own}" + (f"{'.' if own else ' '}{drone}" if instance.most_drones > 1 else "")
        count = counted(len(sorties), "flight")
        lines[name] = f"{count}: {first_few(sorties, most // 3, '; ')}" if sorties else count
    return lines


def as_text(fields: Mapping[str, str], columns: int = COLUMNS) -> str:
    """Each field that is not empty, wrapped beside its name."""
    shown = {name: printable(value) for name, value in fields.items() if value}
    indent, lines = max(map(len, shown)) + 2, []
    for name, value in shown.items():
        # A wide character is followed by a filler, so that it counts for its two columns.
        padded = "".join(f"{c}\0" if east_asian_width(c) in "WF" else c for c in value)
        wrapped = textwrap.wrap(padded, max(columns - indent - 1, 20), break_on_hyphens=False)
        lines += [("" if at else name).ljust(indent) + line for at, line in enumerate(wrapped)]
    return "\n".join(lines).replace("\0", "")


def as_html(fields: Mapping[str, str]) -> str:
    """Notebooks would typeset $x$ as mathematics, unless a class tells them not to."""
    row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
    rows = (row.format(name, html.escape(printable(text))) for name, text in fields.items() if text)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
