"""A case's age, sex and class, from its cells."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.components.line_list import codes
from pipeline.components.line_list.changes import Account
from pipeline.components.line_list.dates import MOST_UNREADABLE
from pipeline.components.line_list.names import bare
from pipeline.tables import discretion
from pipeline.tables.ages import completed_years, is_age, is_unknown_age
from pipeline.tables.body import Cells
from pipeline.tables.columns import age_label, looks_like_date, read_ages
from pipeline.tables.options import TableOptions
from pipeline.tables.words import plain, quoted

_ONES = (
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen"
)
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_SPELT = {word: n for n, word in enumerate(_ONES.split())} | {"one hundred": 100}
_SPELT |= {
    f"{ten} {one}".removesuffix(" zero"): 10 * tens + ones
    for tens, ten in enumerate(_TENS.split(), 2)
    for ones, one in enumerate(_ONES.split()[:10])
}
_NUMBER = re.compile(r"\d+([.,]\d+)?")
# Brazil's SINAN puts the unit first: 4025 is 25 years, and 3006 six months.
_SINAN = re.compile(r"([234])([01]\d\d)(\.0)?")
_SINAN_UNITS = {"2": "days", "3": "months", "4": "years"}


def per_row(cells: Cells, values: list[str]) -> np.ndarray:
    return np.array(values, object)[cells.index]


def unit(word: str) -> str | None:
    return codes.ordinary("age_unit", word) or None


def _in_years(word: str) -> str:
    """One person's age as the reader of every table knows it."""
    if (text := bare(word)) in _SPELT:
        return str(_SPELT[text])
    # "6m", "2 ans 3 mois"
    if match := re.fullmatch(r"(\d+) ?([a-z]+)(?: (?:et |y |e |and )?\d+ ?([a-z]+))?", text):
        lesser = match[3] is None or unit(match[3]) not in (None, "years")
        if unit(match[2]) and lesser and word[0].isdigit() and not word.endswith("+"):
            return f"{match[1]} {unit(match[2])}"
    return word


def is_age_word(word: str) -> bool:
    word = _in_years(word)
    return bool(is_age(word) or completed_years(word) or _SINAN.fullmatch(word))


def _paired(first: Cells, second: Cells) -> tuple[list[tuple[str, str]], np.ndarray]:
    size = len(second.words)
    index, pairs = pd.factorize(first.index * size + second.index)
    return [(first.words[pair // size], second.words[pair % size]) for pair in pairs], index


def ages(columns: Mapping[str, Cells], options: TableOptions, found: Account) -> np.ndarray:
    """Each row's age or band in canonical form, or "". Months and days serve where years lack."""
    labels: np.ndarray | None = None
    for role, implied in (("age_group", ""), ("age_months", "months"), ("age_days", "days")):
        if (cells := columns.get(role)) is None:
            continue
        words = [f"{w} {implied}" if implied and _NUMBER.fullmatch(w) else w for w in cells.words]
        cells = replace(cells, words=words)
        if not implied:
            cells = _completed(cells, columns, options, found)
        read = _labels(cells, options, found)
        labels = read if labels is None else np.where(labels == "", read, labels)
    assert labels is not None
    return labels


def _completed(
    cells: Cells, columns: Mapping[str, Cells], options: TableOptions, found: Account
) -> Cells:
    """With what another column, or the number's first digit, says of each age."""
    if (units := columns.get("age_unit")) is not None:
        return _with_units(cells, units, options, found)
    if (upper := columns.get("age_upper")) is not None:
        pairs, index = _paired(cells, upper)
        words = [f"{a}-{b}" if a.isdecimal() and b.isdecimal() else a for a, b in pairs]
        return replace(cells, words=words, index=index)
    coded = [_SINAN.fullmatch(word) for word in cells.words]
    if sum(bool(match and match[1] == "4") for match in coded) > len(coded) / 2:
        found.note(
            f"In '{cells.title}' the first digit is the unit, as in SINAN: 4025 is 25 years."
        )
        words = [
            f"{int(match[2])} {_SINAN_UNITS[match[1]]}" if match else word
            for match, word in zip(coded, cells.words, strict=True)
        ]
        return replace(cells, words=words)
    return cells


def _with_units(cells: Cells, units: Cells, options: TableOptions, found: Account) -> Cells:
    read = codes.meanings("age_unit", units.words, options)
    found.note(f"Each age in '{cells.title}' has the unit that '{units.title}' gives.")
    unknown = [at for at, word in enumerate(units.words) if read[word] is None]
    cure = f"Say what each means, as in {found.setting('codes.age_unit.months', 'WORD')}."
    usual = int(np.bincount(units.index).argmax())
    if usual in unknown and units.words[usual].isdecimal():
        unknown.remove(usual)
        read[units.words[usual]] = "years"
        text = f"the commonest code, {units.quote([usual])}, is taken for years. {cure}"
        found.warn(text, column=units.title)
    if unknown:
        reason = f"have a unit in '{units.title}' that is not known, so their age is read as blank"
        cure = f"Found {units.quote(unknown)}. {cure}"
        found.changed(units.rows_of(unknown), reason, cure, column=units.title)
    pairs, index = _paired(cells, units)
    words = [
        age
        if not _NUMBER.fullmatch(age)
        else ""
        if read[of] is None
        else f"{age} {read[of]}".strip()
        for age, of in pairs
    ]
    return replace(cells, words=words, index=index)


def _labels(cells: Cells, options: TableOptions, found: Account) -> np.ndarray:
    missing = set(map(plain, options.missing))
    blank = [plain(w) in missing or codes.is_unknown(w) or is_unknown_age(w) for w in cells.words]
    labels = [
        ""
        if empty
        else age_label(w, options) or age_label(y := _in_years(w), options) or completed_years(y)
        for w, empty in zip(cells.words, blank, strict=True)
    ]
    bad = [at for at, label in enumerate(labels) if label is None]
    rows, filled = cells.rows_of(bad), (~np.array(blank)[cells.index]).sum()
    # A spreadsheet turns whole bands into dates, so blanking them would lose an age group.
    mangled = cells.rows_of([at for at in bad if looks_like_date(cells.words[at])])
    if len(rows) > MOST_UNREADABLE * filled or len(mangled) > 0.01 * filled:
        words = [word if at in bad else "" for at, word in enumerate(cells.words)]
        if all(map(discretion.is_impersonal, words)):
            read_ages(replace(cells, words=words), options, found, True)
        else:
            found.problem(
                f"found {cells.quote(bad)}, which is not an age. Write whole years or bands, or "
                f"say what was meant with {found.setting('ages.WORD', 'FROM-TO')}.",
                rows,
                cells.title,
            )
    elif bad:
        reason = f"have no possible age in '{cells.title}', which is read as blank"
        found.changed(rows, reason, f"Found {cells.quote(bad)}. Correct them.", column=cells.title)
    examples = [
        f"'{word}' as {label}"
        for word, label in zip(cells.words, labels, strict=True)
        if label and label != word and discretion.is_impersonal(word)
    ]
    if examples:
        found.note(f"Ages are read as completed years: {', '.join(examples[:5])}.")
    return per_row(cells, [label or "" for label in labels])


def coded(role: str, cells: Cells, options: TableOptions, found: Account) -> np.ndarray:
    """Each row's sex or class, or "". Says how the words were read, and which were not."""
    read = codes.meanings(role, cells.words, options)
    if words := codes.grouped(read):
        parts = (f"{quoted(listed, 6)} as {meaning}" for meaning, listed in words.items())
        found.note(f"In '{cells.title}', {'; '.join(parts)}.")
    letters = set(map(bare, cells.words))
    if role == "sex" and {"h", "m"} <= letters and not options.codes.get(role):
        taken, other = ("female", "male") if codes.is_m_female(letters) else ("male", "female")
        found.warn(
            f"beside 'H', 'M' may be male or mujer, and is read as {taken}. If that is wrong, add "
            f"{found.setting(f'codes.sex.{other}', 'M')}.",
            column=cells.title,
        )
    if unknown := [at for at, word in enumerate(cells.words) if read[word] is None]:
        meaning, fate = "male", "which is read as blank"
        if role == "classification":
            meaning, fate = codes.DISCARDED, "and count as cases"
        found.changed(
            cells.rows_of(unknown),
            f"have a code in '{cells.title}' that is not known, {fate}",
            f"Found {cells.quote(unknown)}. Say what each means, as in "
            f"{found.setting(f'codes.{role}.{meaning}', 'WORD')}, or likewise "
            f"{', '.join(m for m in codes.MEANINGS[role] if m != meaning)}.",
            column=cells.title,
        )
    return per_row(cells, [read[word] or "" for word in cells.words])
