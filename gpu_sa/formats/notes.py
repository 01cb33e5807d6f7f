"""Warnings about an input. Each is logged, and kept for the instance that is being read."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from ..host.errors import InputError
from ..system.monitor import log

_kept: ContextVar[list[str]] = ContextVar("warnings")
NAMED = 5  # rows in one message


def warn(text: str) -> None:
    if text not in (kept := _kept.get([])):
        kept.append(text)
        log.warning(text)


@contextmanager
def collecting() -> Iterator[list[str]]:
    kept: list[str] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)


@contextmanager
def place(where: str) -> Iterator[None]:
    """Name a place in the errors of what is read there."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def option(name: str) -> AbstractContextManager[None]:
    """Name an option of `read` in the errors that it causes."""
    return place(f"--{name.replace('_', '-')}")


def rows_in_words(numbers: list[int]) -> str:
    more = f" and {len(numbers) - NAMED:,} more" if len(numbers) > NAMED else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:NAMED]))}{more}"
