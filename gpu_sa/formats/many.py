"""Many instances at once: several paths, a folder of them, or a file of lines or arrays."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..host.errors import InputError
from ..host.model.instance import Instance
from ..host.model.instances import Instances, built
from ..host.model.listing import Listing
from ..system.files import PathLike
from ..system.monitor import log
from .options import FIELD_OPTIONS
from .papers import arrays, point_lines
from .papers.murray_chu import FILES
from .papers.murray_raj import STOPS
from .papers.sacramento import CONSTANTS_FILE
from .papers.words import Line
from .reading import read
from .source import Source

NO_INSTANCES = re.compile(rf"\.|{re.escape(CONSTANTS_FILE)}|tbl_vehicles|.*\.md$")  # in a folder


# With no others, the instances of a file differ only in their arrays.
SAME_FOR_ALL = {*FIELD_OPTIONS, "rules", "truck_speed", "drone_speed", "no_drone", "encoding"}


class Entry(NamedTuple):
    name: str
    source: str  # its path, and its line in a file of many
    instance: Instance | InputError


class Held(NamedTuple):
    """Instances of one file, held as arrays."""

    instances: Instances
    place: str  # which each one's number follows

    def labels(self) -> Iterator[tuple[str, str]]:
        """The name and the source of each."""
        name, numbers = self.instances.name, self.instances.numbers.tolist()
        return ((f"{name}-{number}", f"{self.place} {number}") for number in numbers)

    def entries(self) -> Iterator[Entry]:
        for (name, source), instance in zip(self.labels(), Listing(self.instances), strict=True):
            assert isinstance(instance, Instance | InputError)
            yield Entry(name, source, instance)


def read_many(
    sources: PathLike | Iterable[PathLike], **options: Any
) -> list[Instance | InputError]:
    """Every instance in some files and folders, each read with the options of `read`.

    One that cannot be read is named in the log, and its error stands in its place.
    """
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    instances = [entry.instance for entry in entries(opened(listed), options)]
    for error in dict.fromkeys(str(each) for each in instances if isinstance(each, InputError)):
        log.error(error)
    return instances


def holds_many(path: PathLike, encoding: str | None = None) -> bool:
    """Whether it is a folder of instances, or a file of more than one."""
    if os.path.isdir(path):
        return not any(os.path.exists(Path(path, name)) for name in (*FILES, STOPS))
    if not os.path.isfile(path):
        return False
    if arrays.is_numpy(source := Source(path, encoding)):
        return len(arrays.instances_in(source)) > 1
    return point_lines.holds_many(source)


def opened(names: Iterable[PathLike]) -> list[PathLike]:
    """The given paths, with the files and folders of each folder of instances in its place."""
    paths: list[PathLike] = []
    for name in names:
        if not (os.path.isdir(name) and holds_many(name)):
            paths.append(name)
            continue
        try:
            inside = [p for p in sorted(Path(name).iterdir()) if not NO_INSTANCES.match(p.name)]
        except OSError as error:
            raise InputError(f"{name}: cannot be read: {error.strerror}") from None
        if not inside:
            raise InputError(f"{name}: holds no instances")
        paths += inside
    return paths


def entries(paths: Iterable[PathLike], options: dict[str, Any]) -> Iterator[Entry]:
    for part in parts(paths, options):
        yield from part.entries() if isinstance(part, Held) else [part]


def parts(paths: Iterable[PathLike], options: dict[str, Any]) -> Iterator[Entry | Held]:
    """Like `entries`, but what can stay an array is not made into instances."""
    for path in paths:
        name = Path(path).name if os.path.isdir(path) else Path(path).stem
        try:
            if os.path.isdir(path) or not holds_many(path, options.get("encoding")):
                instance = read(path, **options)
                yield Entry(instance.name, str(path), instance)
            elif arrays.is_numpy(source := Source(path, options.get("encoding"))):
                yield from _held(arrays.instances_in(source), source, "instance", options)
            else:
                yield from _lines(source, options)
        except InputError as error:
            yield Entry(name, str(path), error.with_traceback(None))


def _lines(source: Source, options: dict[str, Any]) -> Iterator[Entry | Held]:
    def parsed(line: Line) -> tuple[int, Any]:
        try:
            return line.number, point_lines.points_on(line)
        except InputError as error:
            return line.number, error.with_traceback(None)

    name = source.path.stem
    lines = map(parsed, point_lines.lines_in(source))
    for shape, alike in groupby(lines, lambda line: np.shape(line[1])):
        numbers, points = zip(*alike, strict=True)
        if shape:
            given = {"coordinates": np.array(points)}
            bare = Instances(given, point_lines.FIELDS, name, np.array(numbers), built)
            yield from _held(bare, source, "line", options)
        else:
            for number, error in zip(numbers, points, strict=True):
                yield Entry(f"{name}-{number}", f"{source.path}, line {number}", error)


def _held(
    bare: Instances, source: Source, unit: str, options: dict[str, Any]
) -> Iterator[Entry | Held]:
    """With the options of `read` applied to each, once it is asked for."""
    assumed = point_lines.ASSUMED if unit == "line" else arrays.ASSUMED

    def build(name: str, number: int, fields: dict[str, Any]) -> Instance:
        numbers = arrays.Numbers(source, f"{unit} {number}", fields | {"name": name}, assumed)
        return read(numbers, **options)

    held = Held(replace(bare, build=build), f"{source.path}, {unit}")
    given = {name for name, value in options.items() if value is not None and value is not False}
    if given <= SAME_FOR_ALL and isinstance(Listing(held.instances)[0], Instance):
        yield held
    else:
        yield from held.entries()
