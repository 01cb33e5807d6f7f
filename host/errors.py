"""The errors that callers can catch."""

from collections.abc import Iterator
from contextlib import contextmanager


class GpuSaError(Exception):
    """Base of all errors that gpu-sa raises on purpose."""


class InputError(GpuSaError, ValueError):
    """A file, array or option cannot be used as given."""


class InvalidPlanError(GpuSaError, ValueError):
    """A plan breaks a rule of its instance."""


class NoPlanError(GpuSaError):
    """No plan was found that serves every customer."""


class BackendError(GpuSaError):
    """A device or cluster is missing, failed, or returned a wrong result."""


class ServerError(GpuSaError, ConnectionError):
    """A routing server failed, or answered nonsense."""


class WrongResultError(BackendError):
    """A kernel returned a plan that the host does not confirm."""


@contextmanager
def place(where: str) -> Iterator[None]:
    """Name a place in the errors of what is read or checked there."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
