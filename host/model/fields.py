"""Declaring a field once. Checks, files, checkpoints and the command line read the declaration.

`--help` imports this, and every record that has options, so none of them may need NumPy.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import field
from functools import cache
from typing import Any, NamedTuple


class Declaration(NamedTuple):
    check: Callable[..., Any] | None = None  # takes a value and its name; gives what is kept
    default: Any = None  # which a value of None stands for
    help: str | None = None  # makes it an option of the command
    metavar: str | None = None  # how that help shows a value
    group: str | None = None  # the part of that help in which it is listed
    from_text: Callable[[str], Any] | None = None  # if the command has to convert the value
    is_repeatable: bool = False  # on the command line
    is_note: bool = False  # No search depends on it, so a checkpoint does not either.
    is_stored: bool = True  # in an instance's file
    to_json: Callable[[Any], Any] | None = None  # if it is stored in a form of its own
    merge: Callable[..., Any] | None = None  # a stop's field: for parcels that share a visit


def declare(check: Callable[..., Any] | None = None, default: Any = None, **more: Any) -> Any:
    """A field of a `Record`, with the entries of its `Declaration`."""
    return field(default=default, metadata={Declaration: Declaration(check, default, **more)})


class Record:
    """The base of frozen dataclasses that check their declared fields when they are made."""

    @classmethod
    @cache
    def declarations(cls: Any) -> dict[str, Declaration]:
        """By the names of the fields."""
        return {f.name: f.metadata[Declaration] for f in dataclasses.fields(cls) if f.metadata}

    def __post_init__(self) -> None:
        self._check_fields()

    def _check_fields(self, *context: Any) -> None:
        for name, declared in self.declarations().items():
            value = getattr(self, name)
            if value is None:
                value = declared.default
            if value is not None and declared.check:
                value = declared.check(value, name, *context)
            self._set(name, value)

    def _set(self, name: str, value: Any) -> None:
        """Only while the record is being made."""
        object.__setattr__(self, name, value)

    def to_dict(self) -> dict[str, Any]:
        """The stored fields as JSON holds them."""
        document = {}
        for name, declared in self.declarations().items():
            if declared.is_stored:
                value = getattr(self, name)
                document[name] = None if value is None else (declared.to_json or as_json)(value)
        return document


def as_json(value: Any) -> Any:
    """JSON has no infinity, so "no limit" is null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if hasattr(value, "isoformat"):
        return str(value)
    return None if value == math.inf else value


def options_of(*records: type[Record]) -> dict[str, Declaration]:
    """Those of their fields that are options of the command."""
    return {name: own for r in records for name, own in r.declarations().items() if own.help}
