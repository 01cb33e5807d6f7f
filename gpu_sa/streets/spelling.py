"""Keys under which the ways to spell one address are equal."""

import re
import unicodedata

ABBREVIATIONS = {
    "st": "street",
    "rd": "road",
    "ave": "avenue",
    "av": "avenue",
    "blvd": "boulevard",
    "bd": "boulevard",
    "dr": "drive",
    "ln": "lane",
    "ct": "court",
    "hwy": "highway",
    "saint": "street",  # St is short for both, and their places in a name keep them apart.
    "sankt": "street",
    "doktor": "drive",
    "n": "north",
    "s": "south",
    "e": "east",
    "w": "west",
    "ne": "northeast",
    "nw": "northwest",
    "se": "southeast",
    "sw": "southwest",
}


def street_key(name: str) -> str:
    """ä, ae and a are one letter."""
    words = (re.sub("str$", "strasse", ABBREVIATIONS.get(word, word)) for word in _words(name))
    return re.sub("(?<=[aou])e+", "", "".join(words))


def number_key(number: str) -> str:
    return re.sub(r"\s+|\.0+$", "", number.casefold()).replace("–", "-").lstrip("0")


def place_key(name: str) -> str:
    """Of a town or a postcode: "Balzers (FL)" is Balzers, and FL-9490 is 9490."""
    name = re.sub(r"\(.*?\)|^[A-Za-z]{1,3}-(?=\d{4})|(?<=\d)\.0$", "", name.strip())
    return street_key(name).lstrip("0")  # A spreadsheet drops a postcode's leading zero.


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(c for c in letters if not unicodedata.combining(c) and c not in "'’")
    return re.findall(r"[^\W_]+", plain)
