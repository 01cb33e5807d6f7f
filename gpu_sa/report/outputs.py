"""Writing a result in the format that a file's extension names."""

import json
from importlib import import_module
from pathlib import Path

from ..files import PathLike, check_output, write_text
from ..host.errors import InputError
from ..host.instance import Instance
from ..machine import slowness
from ..result import Result

# What writing takes where `slowness` is 1: seconds, and as many more for every 1,000 customers.
SECONDS = {
    ".json": (0, 0.005),
    ".csv": (0, 0.03),
    ".geojson": (0, 0.03),
    ".png": (0.4, 0.1),
    ".svg": (0.3, 0.1),
    ".html": (0.65, 0.2),
}
EXTENSIONS = tuple(SECONDS)


def check_target(instance: Instance, path: Path) -> None:
    """Refuse, before the search, what `write` would refuse after it."""
    check_output(path, EXTENSIONS)
    if path.suffix.lower() == ".geojson" and instance.coordinates is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and this instance has only times")


def seconds_to_write(instance: Instance, paths: list[Path]) -> float:
    """About how long some outputs will take. It loads their libraries, to leave those out."""
    kinds = [path.suffix.lower() for path in paths]
    for kind, module in ((".png", ".plots"), (".svg", ".plots"), (".html", ".html")):
        if kind in kinds:
            import_module(module, __package__)
    seconds = sum(SECONDS[kind][0] + SECONDS[kind][1] * instance.customers / 1000 for kind in kinds)
    return seconds * slowness() if kinds else 0.0


def write(result: Result, path: PathLike) -> None:
    """Write the result (.json), a schedule (.csv), GeoJSON, a picture (.png, .svg) or a report."""
    path = Path(path)
    check_target(result.instance, path)
    match path.suffix.lower():
        case ".json":
            write_text(path, result_text(result))
        case ".csv":
            from .schedule import schedule_rows
            from .sheets import csv_text

            write_text(path, csv_text(schedule_rows(result)))
        case ".geojson":
            from .geojson import features

            write_text(path, json.dumps(features(result), allow_nan=False) + "\n")
        case ".html":
            from .html import report_text

            write_text(path, report_text(result))
        case _:
            from .figures import save
            from .plots import overview

            save(overview(result), path)


def result_text(result: Result) -> str:
    """The result as JSON, one key a line."""
    items = result.to_dict().items()
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in items)
    return "{\n" + ",\n".join(lines) + "\n}\n"
