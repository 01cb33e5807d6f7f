"""A plan in a few lines, for the terminal and for notebooks."""

import html
import textwrap
import unicodedata
from collections.abc import Mapping

from ..host.clock import duration, moment
from ..host.instance import Instance
from ..host.terms import flyable, start_time
from ..host.timeline import Timeline
from ..run import Run
from .phrases import (
    OBJECTIVES,
    counted,
    exact_duration,
    fleet_summary,
    label,
    objective_figure,
    printable,
    search_summary,
)

COLUMNS = 80
TRUCKS, STOPS = 12, 30  # More are not listed.


def summary(instance: Instance, times: Timeline, run: Run) -> dict[str, str]:
    counts = f"{counted(instance.customers, 'customer')}, {flyable(instance).sum():,} for a drone"
    clocked = bool(instance.time_unit and (start_time(instance) or instance.date))
    back = f", at {moment(instance, times.makespan)}" * clocked
    fields = {
        "Instance": f"{instance.name}: {counts}, {instance.rules.name} rules",
        "Depot": label(instance, 0) * bool(instance.names),
        "Fleet": fleet_summary(instance),
        "Assumed": "; ".join(instance.assumptions),
        "Makespan": f"{exact_duration(instance, times.makespan)} until everyone is back{back}",
    }
    figure = objective_figure(instance, times.objective, exact=True)
    fields.setdefault(OBJECTIVES[instance.objective].capitalize(), figure)
    if run.lower_bound is not None and not run.optimal:
        bound = exact_duration(instance, run.lower_bound)
        fields["Bound"] = f"no plan beats the lower bound {bound}; gap {run.gap:.2%}"
    for truck in range(len(times.trips))[:TRUCKS]:
        fields |= _trip(instance, times, truck)
    if len(times.trips) > TRUCKS:
        fields["Others"] = f"{len(times.trips) - TRUCKS} more trucks; -o plan.csv lists all"
    return fields | {"Search": search_summary(run)}


def _trip(instance: Instance, times: Timeline, truck: int) -> dict[str, str]:
    """A line for a truck, and one for each of its drones."""
    trip, most = times.trips[truck], STOPS // min(len(times.trips), 3)
    route = _listed([label(instance, visit.node) for visit in trip.visits], " > ", most)
    own = f" {truck + 1}" * (instance.trucks > 1)
    lines = {f"Truck{own}": route + f"; back after {duration(instance, trip.duration)}" * bool(own)}
    for drone in range(1, 1 + max((f.drone for f in trip.flights), default=not own)):
        flights = (flight.sortie for flight in trip.flights if flight.drone == drone)
        sorties = [" > ".join(label(instance, node) for node in sortie) for sortie in flights]
        name = f"Drone{own}" + f"{'.' if own else ' '}{drone}" * (instance.drones > 1)
        count = f"{counted(len(sorties), 'flight')}{': ' * bool(sorties)}"
        lines[name] = count + _listed(sorties, "; ", most // 3)
    return lines


def _listed(items: list[str], separator: str, most: int) -> str:
    rest = f" ... ({len(items) - most} more)" if len(items) > most else ""
    return separator.join(items[:most]) + rest


def as_text(fields: Mapping[str, str], columns: int = COLUMNS) -> str:
    """Each field that is not empty, wrapped beside its name."""
    shown = {name: printable(value) for name, value in fields.items() if value}
    indent, lines = max(map(len, shown)) + 2, []
    for name, value in shown.items():
        # A wide character is followed by a filler, so that it counts for its two columns.
        padded = "".join(c + "\0" * (unicodedata.east_asian_width(c) in "WF") for c in value)
        wrapped = textwrap.wrap(padded, max(columns - indent - 1, 20), break_on_hyphens=False)
        lines += [(name * (at == 0)).ljust(indent) + line for at, line in enumerate(wrapped)]
    return "\n".join(lines).replace("\0", "")


def as_html(fields: Mapping[str, str]) -> str:
    """Notebooks would typeset $x$ as mathematics, unless a class tells them not to."""
    row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
    rows = (row.format(name, html.escape(printable(text))) for name, text in fields.items() if text)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
