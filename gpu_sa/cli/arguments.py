"""From parsed arguments to instances and options."""

from argparse import Namespace
from collections.abc import Container
from typing import Any

from ..formats.options import READ_OPTIONS
from ..formats.reading import read
from ..formats.tables.units import convert
from ..host.errors import place
from ..host.model.instance import Instance
from ..options import Options
from ..system.files import PathLike


def instance_from(arguments: Namespace, path: PathLike) -> Instance:
    return read(path, **reading_options(arguments))


def input_paths(arguments: Namespace) -> list[PathLike | None]:
    """The files that no output may replace."""
    names = "instance", "truck_times", "fleet", "roads", "vehicle"
    several = [*(arguments.no_fly or ()), *(arguments.terrain or ())]
    return [*(getattr(arguments, name) for name in names), *several]


def reading_options(arguments: Namespace) -> dict[str, Any]:
    return _given(arguments, READ_OPTIONS)


def options_from(arguments: Namespace, **changes: Any) -> Options:
    given = _given(arguments, Options.declarations())
    if "time_limit" in given:
        with place("--time-limit"):
            given["time_limit"] = convert(given["time_limit"], "time", "s")
    return Options(**given | changes)


def _given(arguments: Namespace, names: Container[str]) -> dict[str, Any]:
    return {k: value for k, value in vars(arguments).items() if k in names and value is not None}
