"""Giving an instance its trucks and the depot's drones, and what its stops ask of them."""

from functools import partial

import numpy as np

from ...host.errors import InputError
from ...host.model.instance import Instance
from ...host.model.vehicles import Truck
from ...host.replan.colocated import shared_places
from ..draft import Draft
from ..options import ReadOptions
from ..trucks.reader import FleetTable

NAME = "Depot drone"


def apply(
    instance: Instance, draft: Draft, options: ReadOptions, table: FleetTable | None
) -> Instance:
    trucks, drones = options.trucks, options.depot_drones
    if table:
        instance = instance.replace(
            fleet=table.trucks(instance, partial(node_named, draft), trucks)
        )
    elif options.fleet is not None:
        instance = instance.replace(fleet=options.fleet)
    elif trucks or (trucks is None and "trucks" in draft.defaults):
        instance = instance.replace(trucks=trucks or float(draft.defaults["trucks"]))
    if drones is None and "depot_drones" in draft.defaults:
        drones = int(draft.defaults["depot_drones"])
    if drones is None and trucks != 0:
        return instance
    return _with_depot_drones(instance, drones or 0, keeps_trucks=trucks != 0)


def with_columns(instance: Instance, draft: Draft, options: ReadOptions) -> Instance:
    """Which trucks may serve each stop, what leaving it out costs, and who shares a visit."""
    fields = draft.preferences(instance, draft.assumed) if draft.preferences else {}
    if options.separate_parcels:
        fields["one_visit"] = False
    elif draft.is_list and shared_places(instance):
        fields["one_visit"] = True
        draft.assumed["doors"] = "parcels for one door share a visit (see --separate-parcels)"
    return instance.replace(**fields) if fields else instance


def node_named(draft: Draft, name: str) -> int:
    for cells in draft.labels or [list(draft.instance.stops.names or ())]:
        nodes = [node for node, cell in enumerate(cells) if cell.casefold() == name.casefold()]
        if len(nodes) > 1:
            raise InputError(f"{draft.origin} has {len(nodes)} rows called {name!r:.60}")
        if nodes:
            return nodes[0]
    raise InputError(f"{draft.origin} has no row called {name!r:.60}")


def _with_depot_drones(instance: Instance, count: int, keeps_trucks: bool) -> Instance:
    """They take the place of any that it has. A stop that names its trucks gets none of them."""
    vehicles = instance.vehicles
    if not count and not vehicles.depot_drones and keeps_trucks:
        return instance
    trucks = [truck for truck in vehicles.entries if keeps_trucks and not truck.parked]
    if not (trucks or count):
        raise InputError("there is no vehicle: give --trucks or --depot-drones a number from 1")
    if (allowed := instance.stops.allowed) is not None:
        own = allowed[:, : sum(truck.count for truck in trucks)]
        allowed = np.hstack([own, own.all(axis=1, keepdims=True).repeat(count, axis=1)])
    drones = Truck(count=count, name=NAME, parked=True)
    return instance.replace(fleet=[*trucks, drones], allowed=allowed)
