"""Reading any instance: its format is recognised, the options are applied, and it is checked."""

import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ..host.model.instance import Instance
from ..options import taking
from .draft import Draft
from .notes import collecting, warn
from .options import READ_OPTIONS, ReadOptions
from .papers.arrays import Numbers
from .papers.rounding import with_rounding
from .plausibility import check_plausible
from .recognition import read_draft
from .roads import applying as roads
from .settings import air, costs, fields, fleet, parcels, service, start
from .stops.hours import doubt_date
from .tables.moments import day_order
from .trucks.reader import FleetTable

if TYPE_CHECKING:
    from ..geo.streets.roads import RoadSource


@taking(READ_OPTIONS)
def read(source: Any, **given: Any) -> Instance:
    """Read an instance from a file, a benchmark folder, or a data frame of stops.

    Each format brings its customary rules and times, which the options override. They are those
    that `gpu-sa solve --help` lists. A quantity is a number in the instance's own unit, or text
    such as "24min". `truck_times` may also be an array, a data frame or a parsed reply, `fleet` a
    list of `Truck`, `no_fly` parsed GeoJSON, and `column` a dict such as {"load": "Pallets"}.

    What could make the plan wrong is heeded or refused. One InputError names all causes.
    """
    options = ReadOptions.of(given)
    streets = roads.open_roads(options)
    with collecting(options.confirm) as remarks:
        draft, table = read_draft(source, options, streets.address_book if streets else None)
        is_real_day = service.is_real_day(draft, options)
        draft = replace(draft, origin=_origin(source), is_real_day=is_real_day)
        _check_draft(draft, table, options)
        instance = _with_options(draft, table, streets, options)
        roads.check_vehicles(instance, draft)
        check_plausible(instance, draft, options)
    notes = instance.notes
    return instance.replace(
        warnings=remarks.warnings,
        assumptions=[*notes.assumptions, *draft.assumed.values(), *remarks.assumptions],
        omitted=[*notes.omitted, *remarks.omitted],
    )


def _with_options(
    draft: Draft, table: FleetTable | None, streets: "RoadSource | None", options: ReadOptions
) -> Instance:
    """Each step may rest on those before it, as the comments say."""
    instance = with_rounding(draft, options)
    instance = parcels.apply(instance, draft, options, table)
    instance = fields.apply(instance, draft, options)  # A loaded endurance needs the weights.
    instance = roads.apply(instance, draft, options, streets)
    instance = fleet.apply(instance, draft, options, table)  # Its costs may go by road distance.
    instance = fleet.with_columns(instance, draft, options)  # They name trucks.
    instance = service.apply(instance, draft, options)  # A shared visit has to fit a truck.
    instance = start.apply(instance, draft, options)  # An assumed start rests on all those times.
    instance = air.apply(instance, draft, options)  # Zones may count only at some hours.
    return costs.apply(instance, draft, options)  # An autopilot may have changed the speed.


def _check_draft(draft: Draft, table: FleetTable | None, options: ReadOptions) -> None:
    if table:
        table.check_depots(partial(fleet.node_named, draft))
    # A list's only date is no more than a label, unless another date or a zone depends on it.
    if written := draft.guessed_date:
        moment = start.as_moment(options)
        if (moment and moment.date) or options.given("no_fly", "time_zone"):
            doubt_date(draft.origin, written, day_order([written])[0])
        draft.assumed["date"] = f"{written} is {draft.instance.day.date} (see --date-order)"
    for text in draft.instance.notes.warnings:
        warn(text)


def _origin(source: Any) -> str:
    if isinstance(source, Numbers):
        return source.origin
    if not isinstance(source, str | os.PathLike):
        return "the data frame"
    return "standard input" if source == "-" else str(source)
