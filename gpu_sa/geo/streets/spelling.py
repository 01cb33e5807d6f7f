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
    "pl": "place",
    "sq": "square",
    "cir": "circle",
    "cres": "crescent",
    "ter": "terrace",
    "pkwy": "parkway",
    "trl": "trail",
    "mt": "mount",
}
ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
ABBREVIATIONS |= {word: str(number) for number, word in enumerate(ORDINALS.split(), 1)}
LONGEST_RANGE = 20  # of house numbers on one building


def street_key(name: str) -> str:
    """ä, ae and a are one letter, and 5th, fifth and 5 one number."""
    words = (re.sub(r"(?<=\d)(st|nd|rd|th)$", "", word) for word in _words(name))
    words = (re.sub("str$", "strasse", ABBREVIATIONS.get(word, word)) for word in words)
    return re.sub("(?<=[aou])e+", "", "".join(words))


def number_key(number: str) -> str:
    return re.sub(r"\s+|\.0+$", "", number.casefold()).replace("–", "-").lstrip("0")


def number_keys(number: str) -> list[str]:
    """Those under which a mapped house is found. One numbered 71-75 is also 71, 73 and 75."""
    keys = [number_key(number)]
    if ends := re.fullmatch(r"(\d{1,6})-(\d{1,6})", keys[0]):
        first, last = map(int, ends.groups())
        if 0 < last - first <= LONGEST_RANGE:
            keys += map(str, range(first, last + 1, 1 if (last - first) % 2 else 2))
    return keys


def place_key(name: str) -> str:
    """Of a town or a postcode: "Balzers (FL)" is Balzers, FL-9490 is 9490, and ZIP+4 its ZIP."""
    name = re.sub(r"\(.*?\)|^[A-Za-z]{1,3}-(?=\d{4})|(?<=\d)\.0$", "", name.strip())
    name = re.sub(r"(?<=^\d{5})-\d{4}$", "", name)
    return street_key(name).lstrip("0")  # A spreadsheet drops a postcode's leading zero.


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(c for c in letters if not unicodedata.combining(c) and c not in "'’")
    return re.findall(r"[^\W_]+", plain)
