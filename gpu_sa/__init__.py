"""Truck-and-drone delivery (the Flying Sidekick TSP) by parallel simulated annealing."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .bound.entry import lower_bound
    from .formats.generator import generate
    from .formats.many import read_many
    from .formats.native import write_instance
    from .formats.plans import read_plan
    from .formats.reading import read
    from .host.errors import (
        BackendError,
        GpuSaError,
        InputError,
        InvalidPlanError,
        NoPlanError,
        ServerError,
    )
    from .host.instance import Instance
    from .host.plan import Plan, Route, Sortie
    from .host.rules import Rules
    from .host.trucks import Truck
    from .host.validator import validate
    from .many.entry import solve_many
    from .report.plots import plot_map, plot_timeline
    from .result import Result
    from .run import Run
    from .solver import solve
    from .writing import write, write_drivers, write_missions

__version__ = "0.1.0"

# A clone on Windows has plain files in place of the links to host/ and kernels/, which lie above.
if os.path.isfile(os.path.join(__path__[0], "host")):
    __path__.append(os.path.dirname(__path__[0]))

__all__ = [
    "BackendError",
    "GpuSaError",
    "InputError",
    "Instance",
    "InvalidPlanError",
    "NoPlanError",
    "Plan",
    "Result",
    "Route",
    "Rules",
    "Run",
    "ServerError",
    "Sortie",
    "Truck",
    "generate",
    "lower_bound",
    "plot_map",
    "plot_timeline",
    "read",
    "read_many",
    "read_plan",
    "solve",
    "solve_many",
    "validate",
    "write",
    "write_drivers",
    "write_instance",
    "write_missions",
]

# Names are imported on first use, so that `--help` waits for neither NumPy nor Numba.
_HOMES = {
    "bound.entry": ["lower_bound"],
    "formats.many": ["read_many"],
    "formats.reading": ["read"],
    "formats.native": ["write_instance"],
    "formats.plans": ["read_plan"],
    "formats.generator": ["generate"],
    "host.errors": [name for name in __all__ if name.endswith("Error")],
    "host.instance": ["Instance"],
    "host.plan": ["Plan", "Route", "Sortie"],
    "host.rules": ["Rules"],
    "host.trucks": ["Truck"],
    "host.validator": ["validate"],
    "many.entry": ["solve_many"],
    "report.plots": ["plot_map", "plot_timeline"],
    "result": ["Result"],
    "run": ["Run"],
    "solver": ["solve"],
    "writing": ["write", "write_drivers", "write_missions"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
