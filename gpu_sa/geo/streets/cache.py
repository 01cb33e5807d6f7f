"""The user's cache: prepared maps, and the answers that routing programs have given."""

import io
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from ...system.monitor import log

KEPT_SECONDS = 7 * 86_400  # A server's map may be renewed meanwhile.
SCHEMA = "create table if not exists answers (source, topic, made, arrays)"


def cache_folder() -> Path:
    return Path(os.environ.get("GPU_SA_CACHE") or user_cache_path("gpu-sa", appauthor=False))


class Answers:
    """Those of one source, each some arrays under a topic. Without a cache, all goes on slowly."""

    def __init__(self, source: str) -> None:
        self.source, self.path = source, cache_folder() / "answers-1.sqlite"

    def about(self, topic: str) -> Iterator[list[Any]]:
        query = "select rowid from answers where source = ? and topic = ? and made > ?"
        for (row,) in self._run(query, self.source, topic, time.time() - KEPT_SECONDS):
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
        self._run("delete from answers where made < ?", time.time() - KEPT_SECONDS)

    def _run(self, statement: str, *values: Any) -> list[Any]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                database.execute("pragma synchronous = off")
                database.execute(SCHEMA)
                return database.execute(statement, values).fetchall()
        except (OSError, sqlite3.Error) as error:
            remedy = "delete it, or set GPU_SA_CACHE to another folder"
            log.warning(f"Road times cannot be kept in {self.path} ({error}); {remedy}.")
            return []
