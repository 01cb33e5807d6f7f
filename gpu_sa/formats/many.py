"""Many instances at once: several paths, a folder of them, or a file with one on each line."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..host.errors import InputError
from ..host.model.instance import Instance
from ..system.files import PathLike
from ..system.monitor import log
from .papers import point_lines
from .papers.murray_chu import FILES
from .papers.murray_raj import STOPS
from .papers.sacramento import CONSTANTS_FILE
from .reading import read
from .source import Source

NO_INSTANCES = re.compile(rf"\.|{re.escape(CONSTANTS_FILE)}|tbl_vehicles|.*\.md$")  # in a folder


class Entry(NamedTuple):
    name: str
    source: str  # its path, and its line in a file of many
    instance: Instance | InputError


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
    return os.path.isfile(path) and point_lines.holds_many(Source(path, encoding))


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
    for path in paths:
        name = Path(path).name if os.path.isdir(path) else Path(path).stem
        try:
            if os.path.isdir(path) or not holds_many(path, options.get("encoding")):
                yield _entry(name, str(path), path, options)
                continue
            for line in point_lines.lines_in(Source(path, options.get("encoding"))):
                yield _entry(f"{name}-{line.number}", point_lines.place_of(line), line, options)
        except InputError as error:
            yield Entry(name, str(path), error)


def _entry(name: str, source: str, given: Any, options: dict[str, Any]) -> Entry:
    try:
        instance = read(given, **options)
    except InputError as error:
        return Entry(name, source, error.with_traceback(None))
    return Entry(instance.notes.name, source, instance)
