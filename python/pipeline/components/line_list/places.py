"""One name for each place of a line list."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pipeline.components.line_list import codes
from pipeline.components.line_list.changes import Account
from pipeline.components.line_list.names import bare, says
from pipeline.components.line_list.traits import per_row
from pipeline.tables import discretion
from pipeline.tables.body import Cells
from pipeline.tables.options import TableOptions
from pipeline.tables.words import plain, quoted

# A name may be a slip for one that is so alike, and has so many times its cases.
_ALIKE, _TIMES_COMMONER = 0.82, 5
# Only the largest places are searched, which keeps a list of villages quick.
_MOST_SEARCHED = 100


def read(cells: Cells, options: TableOptions, found: Account) -> np.ndarray:
    """With the commonest spelling for names that differ in case, accents, spaces or punctuation.
    Any others are joined only by `codes.place`, since two places may differ by a letter."""
    keys, missing = [_key(word) for word in cells.words], set(map(plain, options.missing))
    given = options.codes.get("place", {})
    usual = {_key(word): name for name, words in given.items() for word in (name, *words)}
    for at in np.argsort(-np.bincount(cells.index), kind="stable"):
        word = str(cells.words[at])
        # A short word may be a place's code: ND is North Dakota.
        blank = plain(word) in missing or (codes.is_unknown(word) and len(bare(word)) != 2)
        usual.setdefault(keys[at], "" if blank else word)
    names = [usual[key] for key in keys]
    respelt = [at for at, name in enumerate(names) if name and name != cells.words[at]]
    found.changed(cells.rows_of(respelt), f"have '{cells.title}' respelt as other rows spell it")
    places = per_row(cells, names)
    # Countries are seldom typed, and many are as alike as Iceland and Ireland.
    if not says("country|pays|pais", cells.title):
        _point_out_slips(places, given, cells, found)
    return places


def _point_out_slips(
    places: np.ndarray, given: Collection[str], cells: Cells, found: Account
) -> None:
    sizes = pd.Series(places).value_counts().drop("", errors="ignore")
    if slips := {slip: meant for slip, meant in _near_misses(sizes) if slip not in given}:
        meant = list(dict.fromkeys(slips.values()))
        key = f'"{meant[0]}"' if "." in meant[0] else meant[0]
        found.warn(
            f"some cases have a place spelt nearly as {quoted(meant)}, and are counted apart. "
            f"Join any that is the same, as in {found.setting(f'codes.place.{key}', 'WORD')}.",
            cells.rows[np.isin(places, list(slips))].tolist(),
            cells.title,
        )


def _key(word: str) -> str:
    """A space between two digits tells ward 1 2 from ward 12."""
    return re.sub(r"(?<!\d) | (?!\d)", "", bare(word))


def _near_misses(sizes: pd.Series) -> Iterator[tuple[str, str]]:
    """Each rare name with the common one that it may stand for. Only the second is safe to show."""
    large = sizes[sizes >= discretion.LEAST_SHARED].head(_MOST_SEARCHED)
    common = {_key(name): name for name in large.index}
    for name, cases in sizes[sizes * _TIMES_COMMONER <= large.max()].items():
        for key in get_close_matches(_key(name), common, cutoff=_ALIKE):
            meant = common[key]
            if large[meant] >= _TIMES_COMMONER * cases and _differ_in_spelling(name, meant):
                yield name, meant
                break


def _differ_in_spelling(first: str, second: str) -> bool:
    """Not by a number, a letter or a word, as Zone 1 and Zone 2, or Beni East and Beni West."""
    ours, theirs = (set(re.findall(r"\d+|[^\d ]+", bare(name))) for name in (first, second))
    words = ours - theirs, theirs - ours
    if not all(words) or not all(word.isalpha() for word in ours ^ theirs):
        return False
    one, other = ("".join(sorted(each)) for each in words)
    return len(words[0]) != len(words[1]) or bool(get_close_matches(one, [other], cutoff=_ALIKE))
