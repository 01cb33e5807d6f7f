"""What the headings of a stop list may mean."""

import difflib
import re

from ..tables.table import heading, words_of

WINDOW, AT = r"(time|delivery)?(windows?|tw)?", r"(time|at|hour|arrival|delivery)?"
COUNTED = (
    r"pallets?|packages|parcels|boxes|cartons|crates|cases|pieces|pcs|items|units|cbm|m3"
    r"|lit(er|re)s|colli|colis|paletten|pakete|bultos"
)
COUNTS = rf"{COUNTED}|volume|menge|anzahl|bedarf|quantite|cantidad"
AMOUNTS = r"qty|quantity|amount|load|demand|weight|gewicht|poids|peso|kg|lbs?"
PICKUPS = (
    r"pick[ _-]?ups?|collect(ions?)?|returns?|backhaul|abhol(ung|en)?|retouren?|retours?"
    r"|recogidas?|ramassage|collecte|enlevement|ritiro|ophalen"
)
# What each column may be called, without case, spaces, accents and unit; for names, best first.
SPELLINGS = {
    "latitude": r"(gps|geo|stop|customer)?(lat|latitude)(dd|wgs84)?|breite(ngrad)?|latitud(ine)?",
    "longitude": r"(gps|geo|stop|customer)?(lon|lng|long|longitude)(dd|wgs84)?|lange(ngrad)?"
    r"|longitud(ine)?",
    "landing_latitude": r"(drone)?landing(spot|site|point|pad)?(lat|latitude)",
    "landing_longitude": r"(drone)?landing(spot|site|point|pad)?(lon|lng|long|longitude)",
    "x": r"(coord|pos|point)?x(coor|coord|coordinate|pos|position)?|easting",
    "y": r"(coord|pos|point)?y(coor|coord|coordinate|pos|position)?|northing",
    "name": r"(stop|customer|client|location|site|place|node)?name|nom(e|bre)?|label|alias",
    "description": r"stop|customer|client|location|site|place|recipient|title|address|index",
    "identifier": r"(stop|customer|client|location|site|node|order)?(id|no|nr|number|code)|node",
    "depot": r"(is)?(depot|warehouse|hub)(flag)?",
    "type": r"(node|stop|location)?type|kind|role",
    "eligible": r"(is|can|by|allow|use)?(drone|uav)(ok|able|allowed|eligible|eligibility|delivery"
    r"|deliverable|capable|friendly|flag)?|(is)?eligib(le|ility)(for)?(drone)?|canfly|flyable|drohne",
    "ineligible": r"nodrone|truckonly|(too)?heavy|(drone)?ineligible",
    "no_fly": r"(is|in)?nofly(zone|area)?|flugverbot(szone)?",
    "weight": r"(parcel|package|order|gross)?(weight|wt|mass)|payload|gewicht|poids|peso"
    r"|kg|lbs?|pounds",
    "truck_service": r"truck(service|stop|dwell)(time|duration)?|service(time)?truck",
    "service": r"(service|dwell)(time|duration)?|stop(time|duration)|(stand|service)zeit"
    r"|(visit|delivery)duration|time(atstop|onsite)",
    "drone_service": r"(drone|uav)(service|drop|dwell)(time|duration)?|service(time)?(drone|uav)",
    "load": r"(parcel|order|total|customer)?(load|demand)s?",
    "truck": r"(allowed|only)?(truck|vehicle)s?(allowed|names?)?",
    "priority": r"priority|prio|prioritat",
    "prize": r"prize",
    "quantity": r"(parcel|order|total)?(quantity|qty)",
    "opens": rf"{WINDOW}(opens?|opening|start|begin|from|early|earliest){AT}|ready{AT}|notbefore"
    r"|(deliver|delivery|available)(after|from)",
    "closes": rf"{WINDOW}(closes?|closing|end|to|until|till|late|latest){AT}|due(date|by)?{AT}"
    r"|deadline|notafter|(deliver|delivery|available)(by|before|until|to)",
    "window": r"(time|delivery)*(window|slot)s?|tw|(opening|open|business|delivery)?hours"
    r"|zeitfenster",
    "closed": r"closed(hours|times?|between|forlunch)?|closures?|lunch(break|time|hours)?"
    r"|mittagspause|geschlossen|ferme(ture)?|cerrado|chius(o|ura)|gesloten",
    "available": r"available(at|time)?|release(d|date|time|dat)?|verfugbar(ab)?|bereitab"
    r"|(parcel|package|goods|order)(available|ready)(at|from|time)?|disponi(ble|bile)|beschikbaar",
    "pickup": rf"(is)?({PICKUPS})({AMOUNTS}|{COUNTS})?|({AMOUNTS}|{COUNTS})(to|de|di)?({PICKUPS})",
}
NO_AMOUNT = r"^(?!.*(max|limit|capacity|pick|return|time|duration|type|price|cost|value|per\b))"
# Where no heading is one of those, a longer one may hold these words, if the cells below it fit.
WORDS = {
    "latitude": r"\b(lat|lati|latitude)\b|latitude",
    "longitude": r"\b(lon|lng|long|longi|longitude)\b|longitude",
    "x": r"^x |\bx$|\bx coord|easting",
    "y": r"^y |\by$|\by coord|northing",
    "name": r"^(?!.*(driver|file|city|state|street|first|last|contact|country|user|billing|item))"
    r".*(name|label)$",
    "identifier": r"^(?!.*(phone|house|street|zip|post|route|truck|driver|vehicle|country|area))"
    r".*\b(id|no|nr|num|number|code|ref)$",
    "weight": rf"^(?!.*(max|limit|capacity|{PICKUPS})).*(\bweight|gewicht)\b",
    "service": r"^(?!.*(drone|uav)).*\b(service|unload|unloading|dwell) (time|duration)\b"
    r"|^(duration|dauer)$",
    "eligible": r"^(?!.*\b(no|not|never|un\w+)\b)(?=.*\b(drones?|uav|drohnen?)\b)"
    r".*\b(allowed|permitted|possible|ok|suitable|erlaubt|moglich)\b",
    "window": r"\b(time|delivery) (window|slot)$",
    "opens": r"\b(window (start|from|open)|opening time|earliest)",
    "closes": r"\b(window (end|to|close)|closing time|latest)",
    "load": rf"{NO_AMOUNT}.*\b(load|demand)\b",
    "count": rf"{NO_AMOUNT}.*\b(quantity|qty|{COUNTS}|(package|parcel|item|piece|box) count)\b",
}
MISSPELT = ("latitude", "longitude", "weight")
POINT = re.compile(r"coord|koord|lat.*l[no]|l[no].*lat|gps|geo|wkt|point|position|location|^xy$")
# Headings that have their role only if the cells below them fit.
VAGUE = re.compile(
    r"open|close|opening|start|begin|from|end|to|early|late|ready|due.*|hours|slot|.*line|service"
)
ENDS = {
    "opens": r"starts?|from|opens?|opening|begin|early|earliest|min|after|ready"
    r"|von|ab|beginn|fruhestens|desde|inicio|debut|dalle|van",
    "closes": r"ends?|to|until|till|closes?|closing|late|latest|max|before|by|deadline|due|finish"
    r"|bis|ende|spatestens|hasta|fin|alle|tot",
}
OTHER_TIMES = re.compile(
    r"\b(closed|break|lunch|pause|shift|driver|vehicle|truck|trip|route|pick ?up|actual|planned"
    r"|estimated|eta|created|not|no|unavailable|blocked|second)\b|[2-9]"
)


ORDINALS = {"first": 1, "1st": 1, "second": 2, "2nd": 2, "third": 3, "3rd": 3, "zweites": 2}
HALVES = {"morning": 1, "vormittag": 1, "vormittags": 1, "matin": 1, "manana": 1, "mattina": 1}
HALVES |= {"afternoon": 2, "nachmittag": 2, "nachmittags": 2, "tarde": 2, "pomeriggio": 2}


def counted_in(title: str) -> list[str]:
    """The units that a heading such as `max pallets` names."""
    return [word for word in words_of(title)[0] if re.fullmatch(COUNTED, word)]


def numbered(title: str) -> tuple[str, int] | None:
    """A heading such as `tw2_start` or `second window` without its number, and that number."""
    words, unit = words_of(title)
    words = [part for word in words for part in re.findall(r"\d(?:st|nd|rd)?|\D+", word)]
    numbers = ORDINALS | HALVES | {str(number): number for number in range(1, 10)}
    if len(found := [word for word in words if word in numbers]) != 1:
        return None
    rest = " ".join(word for word in words if word not in found)
    rest = rest or ("window" if found[0] in HALVES else "")
    return f"{rest} ({unit})" if unit else rest, numbers[found[0]]


def exact_role(title: str) -> str | None:
    letters = heading(title)[0]
    return next((role for role, words in SPELLINGS.items() if re.fullmatch(words, letters)), None)


def loose_roles(title: str) -> list[str]:
    """Those that some of a heading's words suggest."""
    spelt = " ".join(map(_respelt, words_of(title)[0]))
    return [role for role, pattern in WORDS.items() if re.search(pattern, spelt)]


def end_of_window(words: list[str]) -> str | None:
    """The end that some words name. The last counts, as "open to" tells when a shop closes."""
    named = [role for word in words for role, names in ENDS.items() if re.fullmatch(names, word)]
    return named[-1] if named and not OTHER_TIMES.search(" ".join(words)) else None


def _respelt(word: str) -> str:
    close = difflib.get_close_matches(word, MISSPELT, 1, 0.85) if word[0] in "lw" else []
    return close[0] if close else word
