"""The settings of a solve, checked before any work starts."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, wraps
from inspect import Parameter
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar, cast

from .host.errors import InputError
from .host.model.checks import OneOf, Whole, flag
from .host.model.fields import Declaration, Record, declare
from .host.model.plan import Plan
from .system.files import PathLike
from .system.machine import usable_cores

if TYPE_CHECKING:  # `--help` needs this module, and no NumPy.
    from .host.model.plans import Plans
    from .host.replan.update import Locks

ANNEALERS = ("anneal", "thesis")
METHODS = (*ANNEALERS, "exact", "milp", "savings", "ants")
# Options that only some methods can honour.
ONLY_FOR = {
    "kernel": ANNEALERS,
    "devices": ANNEALERS,
    "acceptance": ANNEALERS,
    "temperatures": ANNEALERS,
    "checkpoint": ANNEALERS,
    "target": ANNEALERS,
    "scheduler": ANNEALERS,
    "client": ANNEALERS,
    "update": ("anneal",),
    "move_weights": ("thesis",),
    "sorties": ("savings",),
}


def _in_list(values: Any) -> tuple[Any, ...]:
    return tuple(values) if hasattr(values, "__iter__") else (values,)


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf


def _seconds(value: Any, _: str) -> float:
    if not _is_positive(value):
        raise InputError(f"the time limit must be seconds above 0, not {value!r}")
    return value


def _number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{what} must be a number, not {value!r}")
    return float(value)


def _devices(values: Any, _: str) -> tuple[int, ...]:
    devices = _in_list(values)
    numbers = all(isinstance(device, Integral) and int(device) >= 0 for device in devices)
    if not devices or not numbers or len(set(devices)) < len(devices):
        raise InputError("devices must be different GPU numbers, such as 0,1")
    return devices


def _temperatures(values: Any, _: str) -> tuple[float, ...]:
    pair = _in_list(values)
    if not (len(pair) == 2 and all(map(_is_positive, pair)) and pair[1] <= pair[0] <= 1000):
        raise InputError("temperatures must be a start and an end, 1000 >= start >= end > 0")
    return pair


def _move_weights(values: Any, _: str) -> tuple[float, ...]:
    weights = _in_list(values)
    if not (len(weights) == 4 and any(weights) and all(w == 0 or _is_positive(w) for w in weights)):
        raise InputError("move weights must be four numbers, none negative and not all zero")
    return weights


def _plan(value: Any, what: str) -> Plan:
    if not isinstance(value, Plan):
        raise InputError(f"{what} must be a Plan, such as result.plan or read_plan(path)")
    return value


def count(text: str) -> int:
    """A whole number as the command takes it, also as 4e6 or 4_000_000."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def counts(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


# The command's help lists them in these groups. Not every command has each group.
_search, _single = partial(declare, group="search"), partial(declare, group="single")
_hardware, _processors = partial(declare, group="hardware"), partial(declare, group="processors")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Options(Record):
    """The keyword arguments of `solve`."""

    time_limit: float | None = declare(_seconds)
    steps: int | None = _search(
        Whole(0, 10**12), help="of each chain; fixes the plan, unlike a time limit"
    )
    target: float | None = _search(
        _number, from_text=float, metavar="VALUE", help="end as soon as the objective is this low"
    )
    chains: int | None = _search(Whole(1, 10**8), help="by default from size, budget and device")
    seed: int = _search(Whole(0, 2**63 - 1), 1, help="of the random numbers (default 1)")
    independent: bool = _search(flag, False, help="chains never exchange anything")
    method: str = _search(OneOf(METHODS), "anneal", help="default anneal, or in a study thesis")
    acceptance: str = _search(
        OneOf(("metropolis", "record")), "metropolis", help="when a chain takes a worse plan"
    )
    temperatures: Sequence[float] | None = _search(
        _temperatures,
        from_text=numbers,
        metavar="START,END",
        help="in mean legs for anneal, in start tours for thesis",
    )
    move_weights: Sequence[float] | None = _search(
        _move_weights,
        from_text=numbers,
        metavar="A,B,C,D",
        help="for thesis: relocateCustomer, relocateCluster, swapCustomers, crossPath (1,0,0,0)",
    )
    sorties: str = _search(OneOf(("greedy", "optimal")), "greedy", help="how savings picks flights")
    bound: bool = _single(flag, False, help="also say how far from optimal the plan can be")
    start: Plan | None = _single(_plan, metavar="PLAN", help="a plan to improve; never made worse")
    update: Plan | None = _single(
        _plan, metavar="PLAN", help="an earlier result: fit today's list in, and keep the rest"
    )
    now: Any = _single(metavar="TIME", help="with --update: what was done by then stands")
    behind: Any = _single(
        metavar="TRUCK=T", help="with --now: it is so late, as in 'Van C=20min'", is_repeatable=True
    )
    broken: Any = _single(
        metavar="TRUCK", help="with --now: another fetches its parcels", is_repeatable=True
    )
    reloaded: bool = _single(
        flag, False, help="with --now: the parcels of a broken truck are at a depot again"
    )
    checkpoint: PathLike | None = _single(metavar="FILE", help="save here, and resume from here")
    backend: str = _hardware(
        OneOf(("auto", "cuda", "cpu")), "auto", help="auto takes GPUs where they are quicker"
    )
    kernel: str = _hardware(
        OneOf(("auto", "thread", "warp")), "auto", help="a GPU thread or a warp for each chain"
    )
    devices: Sequence[int] | None = _processors(
        _devices, from_text=counts, metavar="0,1", help="the GPUs to use (default all)"
    )
    threads: int | None = _processors(Whole(1, 4096), help="the CPU threads (default all cores)")
    scheduler: str | None = declare(group="cluster", metavar="ADDRESS", help="of a Dask cluster")
    client: Any = declare()  # a Dask client
    # These are not the user's.
    locks: "Locks | None" = None  # what an update keeps
    lanes: int | None = None  # to a chain on a GPU
    starts: "Plans | None" = None  # for a stack, in the place of `start`

    def __post_init__(self) -> None:
        self._check_fields()
        self._check_combinations()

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
            "--behind needs --now": self.behind and self.now is None,
            "--broken needs --now": self.broken and self.now is None,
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


Function = TypeVar("Function", bound=Callable[..., Any])


def taking(options: Mapping[str, Declaration]) -> Callable[[Function], Function]:
    """Spell out a function's `**options`, for `help`, for notebooks and for a caller's typos."""

    def spelt_out(function: Function) -> Function:
        own = list(inspect.signature(function).parameters.values())[:-1]
        named = [Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name in options]
        signature = inspect.Signature([*own, *named])

        @wraps(function)
        def checked(*given: Any, **keywords: Any) -> Any:
            if unknown := sorted(keywords.keys() - signature.parameters.keys()):
                cause = f"got an unexpected keyword argument {unknown[0]!r}"
                raise TypeError(f"{function.__name__}() {cause}")
            return function(*given, **keywords)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return spelt_out
