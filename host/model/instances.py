"""Many instances of one size, held as arrays. Each is made only when it is asked for."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..errors import InputError, place
from .arrays import Flags, as_array, frozen
from .checks import LARGEST
from .instance import Instance
from .stack import Legs, Stack, stack_key
from .times import Geometry

OF_STACKS = ("eligible", "truck_service", "drone_service")
PER_NODE: tuple[str, ...] = (
    *OF_STACKS,
    "opens",
    "closes",
    "loads",
    "weights",
    "priorities",
    "prizes",
)
PER_NODE += ("pickups", "pickup_weights", "available")
TABLES = ("truck_times", "drone_times", "truck_distances")
SAMPLES = 100  # that may all be bad, before the fault is taken to be an option's
CHECKED_AT_ONCE = 1 << 22  # numbers, so that temporary arrays stay small


@dataclass(frozen=True, eq=False, repr=False)
class Instances(Sequence[Instance]):
    """A sequence of instances of one size, which `solve_many` and `validate_many` take whole.

    Build it with `from_coordinates` or `from_matrices`. One whose numbers are bad raises
    InputError when it is asked for, and costs no other its result.
    """

    arrays: dict[str, Any]  # fields with a row for each instance
    shared: dict[str, Any]
    name: str
    numbers: Any  # by which each is named
    build: Callable[[str, int, dict[str, Any]], Instance]  # from a name, a number and fields

    @classmethod
    def from_coordinates(cls, coordinates: Any, **options: Any) -> "Instances":
        """From points of shape (B, n, 2), with the options of `Instance.from_coordinates`.

        An option that has a number for each node may have shape (B, n).
        """
        points = as_array(coordinates, "coordinates")
        if points.ndim != 3 or points.shape[2] != 2 or 0 in points.shape:
            raise InputError(f"coordinates must have shape (B, n, 2), not {points.shape}")
        return cls._of({"coordinates": points}, options)

    @classmethod
    def from_matrices(cls, truck_times: Any, drone_times: Any, **options: Any) -> "Instances":
        """From times of shape (B, n, n), with the options of `Instance.from_matrices`."""
        truck, drone = as_array(truck_times, "truck_times"), as_array(drone_times, "drone_times")
        if truck.ndim != 3 or truck.shape[1] != truck.shape[2] or 0 in truck.shape:
            raise InputError(f"truck_times must have shape (B, n, n), not {truck.shape}")
        if drone.shape != truck.shape:
            raise InputError(f"drone_times must have shape {truck.shape}, not {drone.shape}")
        return cls._of({"truck_times": truck, "drone_times": drone}, options)

    @classmethod
    def _of(cls, arrays: dict[str, Any], options: dict[str, Any]) -> "Instances":
        size, shared = next(iter(arrays.values())).shape[:2], dict(options)
        shapes = dict.fromkeys(PER_NODE, size) | dict.fromkeys(TABLES, (*size, size[1]))
        for name, shape in (shapes | {"coordinates": (*size, 2)}).items():
            if hasattr(options.get(name), "__dlpack__") or _depth(options.get(name)) == len(shape):
                shared[name] = array = as_array(options[name], name)
                if array.ndim == len(shape):
                    if array.shape != shape:
                        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
                    arrays[name] = shared.pop(name)
        if "eligible" in arrays:
            if not np.isin(arrays["eligible"], (0, 1)).all():
                raise InputError(f"eligible of shape {size} must hold True and False")
            arrays["eligible"] = arrays["eligible"].astype(bool)
        copies = {name: frozen(np.array(array, order="C")) for name, array in arrays.items()}
        name = str(shared.pop("name", "instance"))
        made = cls(copies, shared, name, np.arange(1, size[0] + 1), built)
        _ = made.sample  # A wrong option is refused now, and once.
        return made

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, at: Any) -> Any:
        """One `Instance`; or for a slice or an array of places, `Instances`."""
        if np.ndim(self.numbers[at]):
            return self.among(at)
        return self.build(self.label(at), self.numbers[at], self.fields(at))

    def fields(self, at: int) -> dict[str, Any]:
        return self.shared | {name: array[at] for name, array in self.arrays.items()}

    def among(self, rows: Any) -> "Instances":
        own = {name: array[rows] for name, array in self.arrays.items()}
        return replace(self, arrays=own, numbers=self.numbers[rows])

    def __repr__(self) -> str:
        return f"<Instances {self.name!r}: {len(self):,} of {self.customers} customers>"

    def label(self, at: int) -> str:
        return f"{self.name}-{self.numbers[at]}"

    @property
    def customers(self) -> int:
        return int(next(iter(self.arrays.values())).shape[1]) - 1

    @cached_property
    def sample(self) -> Instance:
        """The first that is not bad."""
        doubtful = np.flatnonzero(~self.are_sound)
        for at in [*np.flatnonzero(self.are_sound)[:SAMPLES], *doubtful[:SAMPLES]]:
            with suppress(InputError):
                made: Instance = self[at]
                return made
        return cast(Instance, self[0])

    @cached_property
    def are_sound(self) -> Flags:
        """For each, whether it is sure to pass the checks of its places, times and services."""
        sound = np.ones(len(self), bool)
        for name in self.arrays.keys() & {"coordinates", *TABLES, *OF_STACKS}:
            step = max(CHECKED_AT_ONCE // self.arrays[name][:1].size, 1) if len(self) else 1
            for first in range(0, len(self), step):
                values = self.arrays[name][first : first + step].astype(float)
                if name == "coordinates":
                    fits = abs(values) <= ((90, 180) if self.shared.get("geographic") else 1e30)
                else:
                    is_missing = np.isinf(values) & (name in TABLES)
                    fits = (values >= 0) & ((values <= LARGEST) | is_missing)
                sound[first : first + step] &= fits.reshape(len(fits), -1).all(axis=1)
        return sound

    @cached_property
    def can_stack(self) -> bool:
        """Whether the sound ones differ only in what a stack holds."""
        if not self.are_sound.any() or self.arrays.keys() - {
            "coordinates",
            *TABLES[:2],
            *OF_STACKS,
        }:
            return False
        first = self.sample
        # Who may be flown to decides whether other fields matter.
        if "eligible" in self.arrays and first.stops.lifted is not None:
            return False
        return stack_key(first.replace(eligible=True)) is not None

    def stack(self) -> Stack:
        """All have to be sound, and `can_stack` true."""
        first, own = Stack.of([self[0]]), {k: v.astype(float) for k, v in self.arrays.items()}
        if len(self) == 1:
            return first
        if not (own.keys() & TABLES or all(map(_goes_straight, (first.roads, first.flights)))):
            return Stack.of(list(self))
        for name in own.keys() & TABLES:
            own[name][:, *np.diag_indices(first.nodes)] = 0
        fields = {}
        for name in OF_STACKS:
            fields[name] = own.get(name, getattr(first, name).repeat(len(self), axis=0))
            fields[name][:, 0] = 0
        fields["eligible"] = (fields["eligible"] > 0) & (first.members[0].most_drones > 0)
        roads = Legs(first.roads.first, own.get("truck_times", own.get("coordinates")))
        flights = Legs(first.flights.first, own.get("drone_times", own.get("coordinates")))
        return Stack(self, first.first, roads, flights, **fields)


def _goes_straight(legs: Legs) -> bool:
    return isinstance(legs.first.source, Geometry)


def built(name: str, _: int, fields: dict[str, Any]) -> Instance:
    build: Any = Instance.from_matrices if "truck_times" in fields else Instance.from_coordinates
    with place(name):
        return cast(Instance, build(**fields, name=name))


def _depth(value: Any) -> int:
    """The axes of nested lists, whose rows may differ in length."""
    return 1 + _depth(value[0]) if isinstance(value, list | tuple) and value else np.ndim(value)
