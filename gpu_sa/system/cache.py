"""Keeping arrays between runs: the answers of routing programs, and the timings of GPUs."""

import io
import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SCHEMA = "create table if not exists answers (source, topic, made, arrays)"


def user_cache() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("GPU_SA_CACHE") or user_cache_path("gpu-sa", appauthor=False))


class Cache(NamedTuple):
    """The entries of one source, each some arrays under a topic. Without it, all goes on slowly."""

    path: Path | None
    source: str
    days: float  # for which an entry is kept
    if_broken: Callable[[Exception], None] = lambda _: None

    def about(self, topic: str) -> Iterator[list[Any]]:
        query = "select rowid from answers where source = ? and topic = ? and made > ?"
        for (row,) in self._run(query, self.source, topic, time.time() - self.days * 86_400):
            for (packed,) in self._run("select arrays from answers where rowid = ?", row):
                stream, arrays = io.BytesIO(packed), []
                with suppress(ValueError, EOFError):  # A damaged answer is asked for again.
                    while stream.tell() < len(packed):
                        arrays.append(np.load(stream))
                    yield arrays

    def keep(self, topic: str, *arrays: Any) -> None:
        stream = io.BytesIO()
        for array in arrays:
            np.save(stream, array)
        values = self.source, topic, time.time(), stream.getvalue()
        self._run("insert into answers values (?, ?, ?, ?)", *values)

    def forget(self) -> None:
        self._run("delete from answers where source = ?", self.source)

    def prune(self) -> None:
        self._run("delete from answers where made < ?", time.time() - self.days * 86_400)

    def _run(self, statement: str, *values: Any) -> list[Any]:
        if self.path is None:
            return []
        import sqlite3

        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                database.execute("pragma synchronous = off")
                database.execute(SCHEMA)
                return database.execute(statement, values).fetchall()
        except (OSError, sqlite3.Error) as error:
            if type(error) is sqlite3.DatabaseError:  # The file is damaged, so start a new one.
                self.path.unlink(missing_ok=True)
            self.if_broken(error)
            return []
