"""The settings of a solve, checked before any work starts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from .host.errors import InputError
from .host.model.plan import Plan
from .system.files import PathLike
from .system.machine import usable_cores

if TYPE_CHECKING:  # `--help` needs this module, and no NumPy.
    from .host.replan.locks import Locks

ANNEALERS = ("anneal", "thesis")
CHOICES = {
    "method": (*ANNEALERS, "exact", "milp", "savings", "ants"),
    "backend": ("auto", "cuda", "cpu"),
    "kernel": ("auto", "thread", "warp"),
    "acceptance": ("metropolis", "record"),
    "sorties": ("greedy", "optimal"),
}
# What `--confirm` can say is meant, though a reader would refuse it.
CONFIRMABLE = {
    "places": "stops far from the others, near a pole or all in one spot",
    "road-times": "road times that no truck seems to drive",
    "several-days": "windows on several days, in one plan",
    "unused-keys": "a benchmark file's keys that are not used",
    "old-zones": "a file of zones that has expired",
    "tile-key": "a key in --tiles, which the report then holds",
}
RANGES = {
    "steps": (0, 10**12),
    "chains": (1, 10**8),
    "threads": (1, 4096),
    "seed": (0, 2**63 - 1),
}
# Options that only some methods can honour.
ONLY_FOR = {
    "kernel": ANNEALERS,
    "devices": ANNEALERS,
    "acceptance": ANNEALERS,
    "temperatures": ANNEALERS,
    "checkpoint": ANNEALERS,
    "scheduler": ANNEALERS,
    "client": ANNEALERS,
    "update": ("anneal",),
    "move_weights": ("thesis",),
    "sorties": ("savings",),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `solve`."""

    time_limit: float | None = None
    steps: int | None = None
    chains: int | None = None
    seed: int = 1
    threads: int | None = None
    backend: str = "auto"
    kernel: str = "auto"
    devices: Sequence[int] | None = None
    independent: bool = False
    method: str = "anneal"
    acceptance: str = "metropolis"
    temperatures: Sequence[float] | None = None
    move_weights: Sequence[float] | None = None
    sorties: str = "greedy"
    start: Plan | None = None
    checkpoint: PathLike | None = None
    scheduler: str | None = None
    client: Any = None
    bound: bool = False
    update: Plan | None = None
    now: Any = None
    reloaded: bool = False
    # These are not the user's.
    locks: "Locks | None" = None  # what an update keeps
    lanes: int | None = None  # to a chain on a GPU
    seating: Any = None  # gives the search its workers and budget, if it shares them with others

    def __post_init__(self) -> None:
        self._check_values()
        self._check_lists()
        self._check_combinations()

    def _check_values(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if value is None and name != "seed":
                continue
            if not (isinstance(value, Real) and low <= float(value) and value <= high) or value % 1:
                raise InputError(f"{name} must be a whole number, {low} to {high:,}; not {value!r}")
            object.__setattr__(self, name, math.floor(value))
        if self.time_limit is not None and not _is_positive(self.time_limit):
            raise InputError(f"the time limit must be seconds above 0, not {self.time_limit!r}")
        if self.start is not None and not isinstance(self.start, Plan):
            raise InputError("start must be a Plan, such as result.plan or read_plan(path)")
        if self.update is not None and not isinstance(self.update, Plan):
            raise InputError("update must be a Result, the path of one, or a Plan")

    def _check_lists(self) -> None:
        for name in ("devices", "temperatures", "move_weights"):
            if (value := getattr(self, name)) is not None:
                listed = tuple(value) if hasattr(value, "__iter__") else (value,)
                object.__setattr__(self, name, listed)
        if (devices := self.devices) is not None:
            numbers = all(isinstance(device, Integral) and int(device) >= 0 for device in devices)
            if not devices or not numbers or len(set(devices)) < len(devices):
                raise InputError("devices must be different GPU numbers, such as 0,1")
        if (pair := self.temperatures) is not None and not (
            len(pair) == 2 and all(map(_is_positive, pair)) and pair[1] <= pair[0] <= 1000
        ):
            raise InputError("temperatures must be a start and an end, 1000 >= start >= end > 0")
        if (weights := self.move_weights) is not None and not (
            len(weights) == 4 and any(weights) and all(w == 0 or _is_positive(w) for w in weights)
        ):
            raise InputError("move weights must be four numbers, none negative and not all zero")

    def _check_combinations(self) -> None:
        for name, methods in ONLY_FOR.items():
            if self.method not in methods and getattr(self, name) != getattr(Options, name):
                wanted = " or ".join(methods)
                raise InputError(f"{name.replace('_', ' ')}: needs the method {wanted}")
        conflicts = {
            "give a time limit or a number of steps, not both": (
                self.time_limit is not None and self.steps is not None
            ),
            "give a plan to start from or one to update, not both": self.start and self.update,
            "--now needs --update": self.now is not None and not self.update,
            "--reloaded needs --now": self.reloaded and self.now is None,
            "give a scheduler or a client, not both": self.scheduler and self.client,
            "devices cannot be chosen with the cpu backend": self.devices and self.backend == "cpu",
            "a cluster's workers choose their own devices": self.devices and self.on_cluster,
            f"the method {self.method} runs on the CPU only": (
                self.backend == "cuda" and self.method not in ANNEALERS
            ),
            "the method thesis has no warp kernel": (self.method, self.kernel)
            == ("thesis", "warp"),
            "record-to-record travel has no temperatures": (
                self.temperatures and self.acceptance == "record"
            ),
        }
        for message, conflict in conflicts.items():
            if conflict:
                raise InputError(message)

    @classmethod
    def public(cls) -> set[str]:
        return {field.name for field in fields(cls)} - {"holds", "lanes", "seating"}

    @property
    def on_cluster(self) -> bool:
        return self.scheduler is not None or self.client is not None

    @property
    def cores(self) -> int:
        return self.threads or usable_cores()

    @property
    def merges(self) -> bool:
        return self.method == "anneal" and not self.independent and self.chains != 1

    @property
    def demands_gpu(self) -> bool:
        return self.backend == "cuda" or self.devices is not None

    @property
    def prefers_gpu(self) -> bool:
        """Whether a GPU that works is to be used even where the CPU is quicker."""
        return self.demands_gpu or self.kernel != "auto"


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf
