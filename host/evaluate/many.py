"""The verdict on a plan for each of many instances."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import GpuSaError, InputError, InvalidPlanError
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.listing import Listing
from ..model.plans import Plans
from .stacks import replay_stack
from .validator import validate

NODES_AT_ONCE = 50_000  # so that temporary arrays stay in the cache


def validate_many(
    instances: Iterable[Instance | GpuSaError], truck_routes: Any, sorties: Any
) -> Floats:
    """The objective of a plan for each instance, or NaN where it is invalid.

    `truck_routes` has shape (B, ·), with the depot 0 at both ends of each route. `sorties` has
    shape (B, ·, 3): launch, customer and rendezvous. Both are padded with -1.
    """
    listing = listed(instances, "validate_many")
    plans = Plans.checked(truck_routes, sorties, len(listing))
    objectives, is_left = np.full(len(listing), np.nan), np.ones(len(listing), bool)
    for group in listing.groups():
        size = max(NODES_AT_ONCE // (listing.like(group[0]).customers + 1), 1)
        for first in range(0, len(group), size):
            own = group[first : first + size]
            objectives[own] = replay_stack(listing.stack(own), plans.among(own)).makespans
        is_left[group] = False
    for number in np.flatnonzero(is_left & plans.are_given).tolist():
        if isinstance(instance := listing[number], Instance):
            with suppress(InputError, InvalidPlanError):
                objectives[number] = validate(instance, plans.plan(number))
    return objectives


def listed(instances: Any, caller: str) -> Listing:
    if hasattr(instances, "__dlpack__") and getattr(instances, "dtype", None) != np.dtype(object):
        raise InputError(f"{caller} takes an array as gpu_sa.Instances.from_coordinates(array)")
    if isinstance(instances, str) or not isinstance(instances, Iterable):
        raise InputError(f"{caller} needs a list of instances, such as gpu_sa.read_many(path)")
    return Listing(instances)
