"""Writing a result in the format that a file's extension names."""

import json
import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from ..host.errors import GpuSaError, InputError
from ..host.model.instance import Instance
from ..result import Result
from ..results import Answer, Results
from ..system.files import PathLike, check_output, write_text
from .sheets import csv_text
from .text.schedule import schedule_rows

# What writing takes: seconds, and as many more for every 1,000 customers. They hold for a machine
# that loads the plotting library in a second.
SECONDS = {
    ".json": (0, 0.01),
    ".csv": (0, 0.05),
    ".npz": (0, 0.01),
    ".geojson": (0, 0.07),
    ".gpx": (0, 0.1),
    ".xlsx": (0.2, 1.0),
    ".png": (0.7, 0.05),
    ".svg": (0.6, 0.05),
    ".html": (0.55, 0.25),
}
EXTENSIONS = tuple(SECONDS)
STREET_SECONDS = (0.3, 0.3)  # likewise, for the lines along streets


def check_target(instance: Instance, path: Path) -> None:
    """Refuse, before the search, what `write` would refuse after it."""
    check_output(path, EXTENSIONS)
    if path.suffix.lower() == ".geojson" and instance.travel.coordinates is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and this instance has only times")
    if path.suffix.lower() == ".npz" and instance.vehicles.trucks > 1:
        raise InputError(f"{path}: arrays hold the plans of one truck; a fleet's go in .json")
    if path.suffix.lower() == ".gpx" and not instance.travel.geographic:
        raise InputError(f"{path}: GPX needs latitudes and longitudes, and this instance has none")


def seconds_to_write(instance: Instance, paths: list[Path]) -> float:
    """About how long some outputs will take. It loads their libraries, to leave those out."""
    kinds = [path.suffix.lower() for path in paths]
    seconds = sum(SECONDS[kind][0] + SECONDS[kind][1] * instance.customers / 1000 for kind in kinds)
    if instance.map.streets and set(kinds) - {".json", ".csv", ".npz", ".xlsx"}:
        seconds += STREET_SECONDS[0] + STREET_SECONDS[1] * instance.customers / 1000
    if not {".png", ".svg", ".html"} & set(kinds):
        return seconds
    began = time.process_time()
    import_module(".html" if ".html" in kinds else ".plots", __package__)
    return seconds * min(time.process_time() - began, 2.0)  # Its first load also lists the fonts.


def write(result: Result | Sequence[Result | GpuSaError], path: PathLike) -> None:
    """Write a report (.html), schedule (.xlsx, .csv), picture (.png, .svg), or map or JSON file.

    Many results give a table (.csv, .xlsx), JSON (.json, .jsonl) or arrays (.npz).
    """
    path = Path(path)
    if not isinstance(result, Result):
        _write_many(result, path)
        return
    check_target(result.instance, path)
    match path.suffix.lower():
        case ".json":
            write_text(path, result_text(result))
        case ".csv":
            write_text(path, csv_text(schedule_rows(result.instance, result.timeline)))
        case ".npz":
            _write_many([result], path)
        case ".xlsx":
            from .workbook import write_workbook

            write_workbook(result.instance, result.timeline, path)
        case ".geojson":
            from .geojson import features

            write_text(path, json.dumps(features(result), allow_nan=False) + "\n")
        case ".gpx":
            from .gpx import gpx_texts

            write_text(path, gpx_texts(result, [range(len(result.routes))])[0])
        case ".html":
            from ..solving.truck_only import truck_only
            from .html import report_text

            write_text(path, report_text(result, truck_only(result)))
        case _:
            from .figures import save
            from .plots import overview

            save(overview(result), path)


def _write_many(answers: Any, path: Path) -> None:
    from . import many

    is_list = isinstance(answers, list | tuple)
    if not (
        isinstance(answers, Results) or (is_list and all(isinstance(a, Answer) for a in answers))
    ):
        raise InputError(f"write needs what solve or solve_many returns, not {answers!r:.40}")
    check_output(path, many.EXTENSIONS)
    many.Answers(Results.of(answers)).write(path)


def result_text(result: Result) -> str:
    """The result as JSON, one key a line."""
    items = result.to_dict().items()
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in items)
    return "{\n" + ",\n".join(lines) + "\n}\n"
