"""Single cells: tidying them, comparing names, and the words with a fixed meaning."""

import re
import unicodedata


class Number(str):
    """A workbook cell that holds a number, so that its decimal mark is not in doubt."""


class Day(str):
    """A workbook cell that holds a date, in ISO form."""


_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
# Not NFKC, which would turn the footnote mark of "12¹" into a digit.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    map(ord, "‐‑‒–—―−"), ord("-")
)
_HARMLESS_UNIT = re.compile(
    r"\s*[(\[](%|n|no\.?|count|number|people|persons|days|years|yrs|percent|yyyy-mm-dd)[)\]]$"
)
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|gesamt|insgesamt|overall)"
    r"( ?[(,:-].*| (of|for|all) .*)?|.+[ (](sub-?)?total\)?|all|national|nationwide|eu/eea"
    r"|all (ages|areas|regions|districts|locations|countries|states|counties)"
    r"|合计|总计|小计|合計|総計|総数|小計|計|全国|全市|全省"
)
_TOTAL_WORD = re.compile(
    r"\b((grand|sub|sous|zwischen)-? ?)?(totals?|totale[sn]?|totaal|totalt|totais|totaux"
    r"|summe|summa|(ins)?gesamt\w*|zusammen|ensemble|razem|ogółem|celkem|spolu|összesen|yhteensä"
    r"|i alt|toplam|jumlah|jumla|ukupno|итого|всего|всього|σύνολο|المجموع|الإجمالي|tổng)\b"
    r"|合计|总计|小计|合計|総計|總計|総数|小計|합계|총계|소계|รวม"
)
# These may mean everyone, or be the name of one part.
_WHOLE_WORD = re.compile(
    r"(all|alle|tous|toutes|tout|tod[oa]s|tutt[ie]|both|whole|entire|beide|ambos)\b.*|any|combined"
    r"|world|global|nacional|nazionale|bundesweit|(state|country|city)wide|persons|전체|전국|全体|全部"
)
PLACES = ("region", "country", "state", "province", "county", "district", "area", "site", "city")
MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "missing", "unknown"]
)


def tidy(cell: str) -> str:
    if cell.isascii() and cell.isprintable():
        cell = cell.strip()
    else:
        cell = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    # Exports write ="007" to stop a spreadsheet from dropping the zeros.
    return cell[2:-1] if cell.startswith('="') and re.fullmatch(r'="[^"]*"', cell) else cell


def plain(cell: str) -> str:
    """In lower case, with ordinary digits, dashes, apostrophes and spaces."""
    if not cell.isascii():
        cell = cell.translate(_NARROW).replace("’", "'")
    return " ".join(cell.casefold().split())


def header_key(name: str) -> str:
    """What is left of a column's name without case, spacing and punctuation."""
    name = _HARMLESS_UNIT.sub("", plain(name)).replace("%", "percent")
    return re.sub(r"[\W_]", "", name)


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(plain(cell).rstrip(":*. ")))


def says_total(cell: str) -> bool:
    """The cell holds the word for a total, in one of many languages."""
    return bool(_TOTAL_WORD.search(plain(cell).replace("_", " ")))


def may_be_total(cell: str) -> bool:
    return says_total(cell) or is_total(cell) or bool(_WHOLE_WORD.fullmatch(plain(cell)))


def quoted(cells: list[str], most: int = 3) -> str:
    """A few cells for a message."""
    shown = [f"'{cell[:57]}...'" if len(cell) > 60 else f"'{cell}'" for cell in cells[:most]]
    return ", ".join(shown) + (f" and {len(cells) - most} more" if len(cells) > most else "")
