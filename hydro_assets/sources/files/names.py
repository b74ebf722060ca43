"""How headers are compared, and what a header says of itself."""

import re
import unicodedata
from functools import lru_cache

from hydro_assets.fleet.units import MEASURES, QUANTITIES, Measure, named_measure

STAMP_HEADERS = ("time", "datetime", "date_time", "timestamp", "date", "month")
CALENDAR_HEADERS = ("year", "month", "day", "hour", "minute")
WATER_YEAR_HEADERS = ("water_year", "wy")
# The same in other words and languages, without accents.
_TIME_WORDS = {
    "date": "data fecha datum dates obs_date reading_date",
    "time": "horario heure_locale time_of_day",
    "datetime": "date_time time_stamp data_hora datahora fecha_hora fecha_y_hora date_heure date_et_heure",
    "year": "yr yyyy ano anio annee",
    "month": "mon mo mes mois",
    "day": "dd dia jour",
    "hour": "hr he hour_ending hora heure",
    "minute": "minuto",
    "water_year": "wy wateryear water_yr hydrological_year hydrologic_year hydro_year fiscal_year financial_year "
    "fy ano_hidrologico annee_hydrologique",
}
_TIME_WORD = {other: word for word, others in _TIME_WORDS.items() for other in others.split()}

_RUN_TOGETHER = {name.replace("_", ""): measure for name, measure in MEASURES.items()}  # OutflowCfs
# A header that ends in one of these is about a quantity, as `outflow_flag` is, and holds no amount of it.
_ANNOTATION = re.compile(
    r"_(flags?|qc|qa|quality|qualifier|code|cd|status|notes?|comments?|remarks?|source|method|id|name|units?"
    r"|plant|station)$"
)
# English, Portuguese, Spanish, French, German and Italian, without accents.
_MONTH_NAMES = (
    "january janeiro enero janvier januar janner gennaio",
    "february fevereiro febrero fevrier februar febbraio",
    "march marco marzo mars marz mrz",
    "april abril avril aprile",
    "may maio mayo mai maggio",
    "june junho junio juin juni giugno",
    "july julho julio juillet juli luglio",
    "august agosto aout",
    "september setembro septiembre septembre settembre",
    "october outubro octubre octobre oktober ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre decembre dezember dicembre",
)


def fold(text: str) -> str:
    """Text without differences of case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u200b", "").casefold().split())


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without differences of punctuation either: `Outflow (m³/s)` gives `outflow_m3_s`."""
    return "_".join(re.findall(r"[^\W_]+|%", fold(re.sub("(?<=10)(?=[²³⁴⁶⁸⁹])", " ", header))))


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def time_word(header: str) -> str:
    """A header as the English word for the part of a stamp that it names: `Fecha (UTC)` gives `date`."""
    name = unaccented(key(re.sub(r"[(\[].*", "", header, flags=re.DOTALL)))
    return _TIME_WORD.get(name, name)


@lru_cache(maxsize=4096)
def stated_measure(header: str) -> Measure | None:
    """The quantity and unit of a header that states both."""
    return _RUN_TOGETHER.get(key(header)) or named_measure(key(header))


def names_a_quantity(header: str) -> bool:
    """Whether a header starts with a quantity, whatever its unit."""
    name = key(header)
    return not _ANNOTATION.search(name) and any(name == q or name.startswith(f"{q}_") for q in QUANTITIES)


@lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """The month that a name, or its first three letters or more, stands for."""
    start = unaccented(fold(word)).rstrip(".") if word.strip()[:1].isalpha() else ""
    if len(start) < 3:
        return None
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(w.startswith(start) for w in names.split())]
    return months[0] if len(months) == 1 else None


def month_columns(headers: list[str]) -> dict[int, int]:
    """Position to month, if the headers have all twelve months, by name or by number."""
    if len(headers) < len(_MONTH_NAMES):
        return {}
    named = {i: month for i, header in enumerate(headers) if (month := month_number(header))}
    numbered = {i: int(header) for i, header in enumerate(headers) if re.fullmatch(r"\d\d?", header)}
    return next((found for found in (named, numbered) if sorted(found.values()) == [*range(1, 13)]), {})
