"""Age bands, however they are typed."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from pipeline.errors import InputError
from pipeline.tables.words import is_total, plain, says_total

OLDEST = 150


class AgeError(InputError, ValueError):
    """Not an age band. It is a ValueError too, so that a setting's validator can raise it."""


@dataclass(frozen=True)
class AgeBand:
    """Completed years from `lower` to `upper`, both included; None is open-ended."""

    lower: int
    upper: int | None = None

    @property
    def label(self) -> str:
        if self.upper is None:
            return f"{self.lower}+" if self.lower else "all"
        return str(self.lower) if self.lower == self.upper else f"{self.lower}-{self.upper}"

    @property
    def _top(self) -> float:
        return math.inf if self.upper is None else self.upper

    def contains(self, other: "AgeBand") -> bool:
        return self.lower <= other.lower and other._top <= self._top

    def overlaps(self, other: "AgeBand") -> bool:
        return self.lower <= other._top and other.lower <= self._top

    def __lt__(self, other: "AgeBand") -> bool:
        return (self.lower, self._top) < (other.lower, other._top)

    def __str__(self) -> str:
        return self.label


_UNIT = re.compile(
    r"(?<![a-z])(years?( old| of age)?|yrs?\.?|y\.?o\.?|y|age[ds]?|a(?=\d)|ans|años|anos|jahre)"
    r"(?![a-z])|[歳岁才'\"]"
)
_SIGNS = str.maketrans({"≤": "<=", "≦": "<=", "≥": ">=", "≧": ">=", "〜": "-", "~": "-", " ": ""})
_EVERYONE = re.compile(
    r"any|all age groups|alle( altersgruppen)?|tous( les)?( [aâ]ges)?|tod[oa]s( las edades)?|全年齢"
)
_SHORT_UNITS = (
    ("|an|année?s?", 1),
    (r"months?|mos?\.?|mths?|mois|mes(es)?|monate?|[个ヶか]月", 12),
    (r"weeks?|wks?|semaines?|semanas?|wochen?", 52.18),
    (r"days?|jours?|d[ií]as?|tage?", 365.25),
)
_UNKNOWN = re.compile(
    r"(age )?(unk(nown)?|missing|un(specified|determined|available)|not (known|stated|given|"
    r"reported|recorded|specified|available))( age)?|unbekannt|inconnue?|desconocid[oa]|ignorad[oa]"
    r"|sin dato|non noto|onbekend|不明|不詳|不详|未知|n\.?[dk]\.?|[-?.]+|-1|-?999?9|-99"
)
_N = "([0-9]{1,3})"
# Each form, and the band that its numbers give.
_FORMS = (
    (rf"(?:from)?{_N}(?:-+|_|to|through|bis|à|至|\.\.){_N}|\[{_N}[,;]{_N}\]", lambda a, b: (a, b)),
    (rf"{_N}(?:-|to)(?:<|under){_N}|\[{_N}[,;]{_N}[)\[]", lambda a, b: (a, b - 1)),
    (rf"(?:<|under|below|lessthan|youngerthan){_N}|{_N}未満", lambda a: (0, a - 1)),
    (
        rf"(?:<=|upto){_N}|{_N}(?:(?:and|or|&)(?:under|younger|below|less)|及?以下)",
        lambda a: (0, a),
    ),
    (
        rf">={_N}|\[{_N}[,;]inf[)\]]"
        rf"|{_N}(?:\+|-|plus|(?:and|or|&)(?:over|older|above|up|more)|及?以上)",
        lambda a: (a, None),
    ),
    (rf"(?:>|over|above|olderthan){_N}", lambda a: (a + 1, None)),
    (r"([1-9]0)(?:s|代)", lambda a: (a, a + 9)),
    (_N, lambda a: (a, a)),
)


@lru_cache(maxsize=1024)
def parse_age(text: str) -> AgeBand:
    """The band of "0-17", "<18", "65 and over", "all" and the like."""
    everyone = is_total(text) or says_total(text) or _EVERYONE.fullmatch(plain(text))
    if everyone and not re.search(r"\d", text):
        return AgeBand(0)
    words = _UNIT.sub("", plain(text))
    if not re.search(r"\d +\d", words):
        for form, ends in _FORMS:
            if match := re.fullmatch(form, words.translate(_SIGNS)):
                lower, upper = ends(*(int(group) for group in match.groups() if group))
                if lower <= (lower if upper is None else upper) <= OLDEST:
                    return AgeBand(lower, upper)
    raise AgeError(f"'{text}' is not an age band. Write whole years, such as 0-17, 18+ or all.")


def is_age(text: str) -> bool:
    try:
        parse_age(text)
    except AgeError:
        return False
    return True


def is_unknown_age(text: str) -> bool:
    return bool(_UNKNOWN.fullmatch(plain(text)))


def completed_years(text: str) -> str | None:
    """One person's age, such as "34.5" or "18 months", as the label of its year."""
    match = re.fullmatch(r"([0-9]{1,4}(?:[.,][0-9]+)?) ?(\D*)", _UNIT.sub("", plain(text)).strip())
    for unit, in_a_year in _SHORT_UNITS if match else ():
        if match and re.fullmatch(unit, match[2]):
            years = int(float(match[1].replace(",", ".")) / in_a_year)
            return str(years) if years <= OLDEST else None
    return None
