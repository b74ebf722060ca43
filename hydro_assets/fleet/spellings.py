"""Units as people write them, in English, Portuguese, Spanish and French.

Every spelling here has one meaning in hydrology. Those with two are left out: `mcf` may be a thousand
or a million cubic feet, and `mil` is a thousand in Spanish and a million in English.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_METRE = "(?:met(?:er|re|ro)s?)"
_CUBIC_METRE = f"m ?3|cu ?m|(?:cubic|cu) (?:m|{_METRE})|{_METRE} (?:cubicos?|cubes?)"
_DATUM = (
    "(?: ?(?:above (?:mean )?sea level|(?:above )?(?:a ?s ?l|a?msl|a ?o ?d|ahd|ngf|ngvd|navd|igld|cgvd)"
    "(?: ?\\d{2,4})?|s ?n ?m ?m?))?"
)
_BASES = {
    "m": f"(?:m|mts?|{_METRE}){_DATUM}",
    "ft": f"(?:ft|feet|foot|pies|pieds){_DATUM}",
    "cm": f"cm|centi{_METRE}",
    "mm": f"mm|mill?i{_METRE}|l (?:per )?m2",
    "in": "in|inch|inches",
    "m3": _CUBIC_METRE,
    "dam3": f"dam ?3|cubic de[ck]a{_METRE}",
    "hm3": f"hm ?3|mcm|mm ?3|m m3|m cum|hecto{_METRE} (?:cubicos?|cubes?)|cubic hecto{_METRE}",
    "km3": "km ?3|bcm",
    "l": "l|lts?|lit(?:er|re|ro)s?",
    "ml": "ml|megalit(?:er|re)s?",
    "gl": "gl|gigalit(?:er|re)s?",
    "ft3": "ft ?3|cft|(?:cubic|cu) (?:ft|feet|foot)",
    "mcft": "m ?c ?ft",
    "tmc": "t ?m ?c(?: ?ft)?",
    "af": "af|ac(?:res?)? ?(?:ft|feet|foot)",
    "kaf": "kaf|taf|kac ft",
    "maf": "maf",
    "mgal": "mgal|million gallons",
    "cfsd": "cfsd|cfs days?|sfd|dsf|second foot days?|day second feet",
    "m3s": "m3s|cms|cumecs?|mcs",
    "cfs": "cfs|cusecs?|ft3s",
    "kcfs": "kcfs",
    "ls": "ls|lps",
    "gpm": "gpm|gal(?:lons)? (?:per )?min(?:ute)?",
    "mgd": "mgd",
    "ml_per_day": "mld",
    "af_per_day": "afd",
    "m3_per_day": "m3d",
    "kw": "kw|kilowatts?",
    "mw": "mw|megawatts?|mw ?med(?:ios?)?|amw|mwa",
    "gw": "gw|gigawatts?",
    "kwh": "kw ?h|kilowatt ?hours?",
    "mwh": "mw ?h|megawatt ?hours?",
    "gwh": "gw ?h|gigawatt ?hours?|mus?|million units",
    "km2": f"km ?2|sq km|square kilo{_METRE}",
    "m2": f"m ?2|sq m|square {_METRE}",
    "ha": "ha|hectare?a?s?",
    "acre": "acres?",
    "mi2": "mi ?2|sq mi|square miles",
    "degc": "(?:deg(?:rees)? ?|o)?(?:c|celsius)",
    "degf": "(?:deg(?:rees)? ?)?(?:f|fahrenheit)",
    "percent": "(?:percent(?:age)?|per cent|pct)(?: full)?",
}
_MULTIPLIERS = {
    1e2: "100|hundreds?",
    1e3: "1 ?000s?|000s?|1e3|10 3|thousands?|miles|milhares|milliers",
    1e4: "10 ?000|1e4|10 4",
    1e6: "1 ?000 ?000|1e6|10 6|millions?|mill|mio|mln|millones|milhoes",
    1e8: "1e8|10 8",
    1e9: "1e9|10 9|billions?|milliards?",
}
_SCALED = re.compile(f"(?:x ?)?({'|'.join(_MULTIPLIERS.values())}) (?:(?:of|de|x) )?(.+)")
_PER = "(?:(?:per|por|par|a) )?"
_A_SECOND = re.compile(f"(.+?) {_PER}(?:s|sec|seg|second|segundo|seconde)(?: 1)?")
_A_DAY = re.compile(f"(.+?) {_PER}(?:d|j|day|dia|jour)(?: 1)?")
_FLOW_OF = {"m3": "m3s", "ft3": "cfs", "l": "ls"}


class Spelt(NamedTuple):
    """A unit by its short name, and the multiplier written before it, as in '1000 acre-feet'."""

    unit: str
    times: float = 1.0


def plain_words(text: str) -> str:
    """Lower-case words without accents or punctuation: `10³ m³/s` gives `10 3 m3 per s`."""
    text = re.sub("10(?=[²³⁴⁶⁸⁹])", "10 ", text).replace("%", " percent ")
    letters = unicodedata.normalize("NFKD", text.replace("/", " per ").casefold())
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


@lru_cache(maxsize=16_384)
def spelt_unit(text: str) -> Spelt | None:
    """The unit that the whole of a text spells, if it does."""
    words = plain_words(text)
    if unit := _unscaled(words):
        return Spelt(unit)
    if (scaled := _SCALED.fullmatch(words)) and (unit := _unscaled(scaled[2])):
        return Spelt(unit, next(n for n, forms in _MULTIPLIERS.items() if re.fullmatch(forms, scaled[1])))
    return None


def _unscaled(words: str) -> str | None:
    if unit := _base(words):
        return unit
    if rate := _A_SECOND.fullmatch(words):
        return _FLOW_OF.get(_base(rate[1]) or "")
    if (rate := _A_DAY.fullmatch(words)) and (unit := _base(rate[1])):
        return f"{unit}_per_day"
    return None


_ANY_BASE = re.compile("|".join(f"(?P<{unit}>{forms})" for unit, forms in _BASES.items()))


def _base(words: str) -> str | None:
    match = _ANY_BASE.fullmatch(words)
    return match.lastgroup if match else None
