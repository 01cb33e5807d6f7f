"""What the readers have to say about an input, gathered while it is read.

Whatever could make the plan wrong, and cannot be heeded, is a *doubt*. Reading goes on after one,
so that a single refusal can name all of them, with the options that settle them. A *warning* is
only for what cannot make the plan wrong.
"""

import shlex
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from ..host.errors import InputError, place
from ..host.model.notes import Omitted
from ..report.text.phrases import first_few
from ..system.monitor import log
from .options import CONFIRMABLE, flag_of

NAMED = 5  # rows in one message
LISTS = ("--ignore-columns", "--confirm")  # These options take several values, between commas.


class Remedy(NamedTuple):
    """An option of the command that settles a doubt."""

    option: str
    value: str | None = None


@dataclass
class Remarks:
    confirmed: frozenset[str] = frozenset()
    doubts: dict[str, Remedy | None] = field(default_factory=dict)  # by cause
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    omitted: list[Omitted] = field(default_factory=list)


_notes: ContextVar[Remarks] = ContextVar("notes")


def doubt(cause: object, remedy: Remedy | None = None) -> None:
    """Refuse the input once all of it has been read. Without a remedy, the file has to change."""
    notes = _notes.get(None)
    if notes is None:
        raise refusal({str(cause): remedy})
    if not (remedy and remedy.option == "--confirm" and remedy.value in notes.confirmed):
        notes.doubts[str(cause)] = remedy


def ignoring(title: str) -> Remedy:
    """Headings are matched by their letters, so a comma in one can go."""
    return Remedy("--ignore-columns", title.replace(",", " "))


def confirming(topic: str) -> Remedy:
    assert topic in CONFIRMABLE
    return Remedy("--confirm", topic)


def warn(text: str) -> None:
    if text not in (kept := _notes.get(Remarks()).warnings):
        kept.append(text)
        log.warning(text)


def assume(text: str) -> None:
    """Say under `Assumed` how something was read."""
    if text not in (kept := _notes.get(Remarks()).assumptions):
        kept.append(text)


def omit(name: str, cause: str) -> None:
    """List something in the file that gets no parcel. Every output then shows it as left out."""
    _notes.get(Remarks()).omitted.append(Omitted(name, cause))


@contextmanager
def collecting(confirmed: Iterable[str] = ()) -> Iterator[Remarks]:
    """Raises at its end if there are doubts. An error that ends the reading is named with them."""
    notes = Remarks(frozenset(topic.strip() for topic in confirmed))
    token = _notes.set(notes)
    try:
        yield notes
    except InputError as error:
        if notes.doubts:
            raise refusal(notes.doubts | {str(error): None}) from None
        raise
    finally:
        _notes.reset(token)
    if notes.doubts:
        raise refusal(notes.doubts)


def refusal(doubts: dict[str, Remedy | None]) -> InputError:
    sentences = [cause if cause.endswith((".", "?")) else f"{cause}." for cause in doubts]
    if len(sentences) > 1:
        sentences = [f"({number}) {text}" for number, text in enumerate(sentences, 1)]
    if remedies := [remedy for remedy in doubts.values() if remedy]:
        lead = "To go on with the file as it is" if all(doubts.values()) else "For the others"
        sentences.append(f"{lead}, add: {_as_options(remedies)}")
    return InputError(" ".join(sentences))


def _as_options(remedies: list[Remedy]) -> str:
    words: list[str] = []
    for name in LISTS:
        values = dict.fromkeys(str(value) for option, value in remedies if option == name)
        if values:
            words += [name, ",".join(values)]
    for name, value in dict.fromkeys(remedies):
        if name not in LISTS:
            words += [name] if value is None else [name, value]
    # Double quotes serve in every shell, Windows's too, unless the text has a mark that is special.
    return " ".join(_quoted(word) for word in words)


def _quoted(word: str) -> str:
    safe = shlex.quote(word)
    return safe if safe == word or set(word) & set('"$`\\!') else f'"{word}"'


def option(name: str) -> AbstractContextManager[None]:
    """Name an option of `read` in the errors that it causes."""
    return place(flag_of(name))


def some_of(names: list[str]) -> str:
    return first_few([f"{name:.60}" for name in dict.fromkeys(names)], NAMED)


def rows_in_words(numbers: list[int]) -> str:
    return f"{'rows' if len(set(numbers)) > 1 else 'row'} {some_of([*map(str, numbers)])}"
