"""The ways to take a written address apart. The map then tells which of them name a house."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .spelling import place_key

NUMBER = re.compile(r"\d+(?:[^\W\d_](?![\w.]))?(?:[-/]\d+[^\W\d_]?)*")
POSTCODE = re.compile(
    r"((?:\b[A-Z]{1,3}-)?\b\d{3,}(?:-\d+| ?[A-Z]{2}\b)?|\b[A-Z]{1,2}\d\w? ?\d[A-Z]{2}\b"
    r"|\b[A-Z]\d[A-Z] ?\d[A-Z]\d\b)"
)
# A flat or a floor is inside the house, and its number is neither the house's nor a postcode.
ROOMS = "apt|apartment|appartement|flat|suite|ste|unit|room|floor|wohnung|whg|top|tür|stiege|etage"
INSIDE = re.compile(
    rf"(?i)/? ?\b(?:{ROOMS})\b\.? ?(?:#|n[or]\.? ?)?(?:\d[\w-]*|[a-z]\d*\b)|(?<=\S) ?# ?\w+"
    r"|\b\d+(?:\.|st|nd|rd|th) ?(?:floor|stock|og|etage)\b\.?|\b(?:eg|dg|hinterhaus)\b"
)
BEFORE_NUMBER = re.compile(r"(?i)\b(?:n[or°º]|num(?:ber|mer)?)\.? ?(?=\d)")


class Reading(NamedTuple):
    street: str
    numbers: list[str]  # the likeliest first
    places: list[str]  # what follows: postcode, town, region, or anything
    asides: list[str]  # what comes before: a name or a floor, but perhaps a town
    # If no comma ends the street's name: the words after it. They have to begin with a place.
    tail: str = ""


def readings(line: str, places: list[str]) -> Iterator[Reading]:
    """The number follows the street or leads it. Of those with one number, longer streets first."""
    parts = _parts(line)
    for at, part in enumerate(parts):
        others = [piece for text in (*parts[at + 1 :], *places) for piece in pieces(text)]
        asides = [aside for aside in parts[:at] if place_key(aside).isalpha()]
        words = part.split()
        for place, word in enumerate(words):
            if not NUMBER.fullmatch(word):
                continue
            before, after = words[:place], words[place + 1 :]
            # A single letter after the number may be part of it, or the start of the street.
            has_letter = bool(after) and len(after[0]) == 1 and after[0].isalpha()
            splits = [(word + after[0], after[1:])] if has_letter else []
            for number, rest in (*splits, (word, after)):
                if before:
                    following = pieces(" ".join(rest)) + others
                    yield Reading(" ".join(before), _numbers(number, False), following, asides)
                if not any(map(str.isalpha, "".join(before))):
                    for length in range(len(rest), 0, -1):
                        street, tail = " ".join(rest[:length]), " ".join(rest[length:])
                        yield Reading(street, _numbers(number, True), others, asides, tail)


def pieces(text: str) -> list[str]:
    """A postcode and a town, which often share a cell."""
    return [piece.strip() for piece in POSTCODE.split(text) if piece.strip()]


def _parts(line: str) -> list[str]:
    """Between commas, but for a comma that only sets the number off from its street."""
    line = BEFORE_NUMBER.sub("", " ".join(line.replace("\n", ",").split()))
    line = re.sub(r"^(\D*)#(?=\d)", r"\1", line)  # After a house number, # marks a flat.
    line = re.sub(r"(?<=\d) ?([-–/]) ?(?=\d)", lambda mark: mark[1].replace("–", "-"), line)
    line = re.sub(r"(?<=[^\W\d_]{3}\.)(?=\d)", " ", INSIDE.sub(" ", line))
    parts = [part.strip() for part in line.split(",") if part.strip()]
    joined: list[str] = []
    for part in parts:
        is_number = NUMBER.fullmatch(part.replace(" ", ""))
        follows_street = bool(joined) and is_number and not re.search(r"^\d|\d\w?$", joined[-1])
        if follows_street or (len(joined) == 1 and NUMBER.fullmatch(joined[0])):
            joined[-1] += f" {part}"
        else:
            joined.append(part)
    return joined


def _numbers(written: str, leads: bool) -> list[str]:
    """What follows a slash is a flat, or before the street's name the house: 12/3 or 3/12."""
    house = written.split("/")[-1 if leads else 0]
    return list(dict.fromkeys([written, house, house.split("-")[0] if not leads else house]))
