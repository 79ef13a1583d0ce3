"""Published delays, which `pathogen = "..."` fills in where a study leaves one out."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from pydantic import ValidationError, field_validator, model_validator

from pipeline import resources
from pipeline.components.delay import Delay, delays_in
from pipeline.errors import suggest
from pipeline.settings import Settings, overrides

CAVEAT = (
    "Published delays were read in the epiparameter and epireview databases and in abstracts, not "
    "in the full papers. They are taken as exact, and come from other outbreaks than yours."
)
# For a generation time, the first of these that the table has.
GENERATION_TIME = ("generation time", "serial interval")
_OTHER_NAMES = {
    "covid-19": ("covid", "sars-cov-2", "covid-19 (2020)"),
    "sars": ("sars-cov", "sars-cov-1"),
    "mers": ("mers-cov",),
    "influenza": ("flu", "h1n1", "influenza a(h1n1)pdm09"),
    "ebola": ("evd", "ebola (zaire)"),
    "mpox": ("monkeypox", "mpox (2022)", "mpox clade ii"),
    "lassa": ("lassa fever",),
}


@dataclass(frozen=True)
class Published:
    """A row of data/pathogen_delays.csv."""

    pathogen: str
    disease: str
    quantity: str
    # None where the source gives no spread.
    delay: Delay | None
    citation: str
    doi: str
    note: str

    def cited(self) -> str:
        source = self.citation + (f", doi:{self.doi}" if self.doi else "")
        note = f" Note: {self.note}." if self.note else ""
        return f"the {self.quantity} of {self.disease}: {self.delay} ({source}).{note}"


def _delay(row: Mapping[str, str]) -> Delay | None:
    if not (row["mean_days"] and row["sd_days"]):
        return None
    shift = float(row["shift_days"] or 0)
    mean, sd = round(float(row["mean_days"]) - shift, 6), float(row["sd_days"])
    spread = {"mean": mean, "sd": sd, "family": row["family"] or "gamma"}
    return Delay.of([shift, spread] if shift else spread)


@cache
def table() -> dict[str, dict[str, Published]]:
    """By pathogen and quantity. Of two rows, the first has the larger sample and is used."""
    found: dict[str, dict[str, Published]] = {}
    with (resources.DATA / "pathogen_delays.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            texts = {
                k: row[k] for k in ("pathogen", "disease", "quantity", "citation", "doi", "note")
            }
            entry = Published(delay=_delay(row), **texts)
            found.setdefault(entry.pathogen, {}).setdefault(entry.quantity, entry)
    return found


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def known_as(given: str) -> str:
    for name in table():
        if _letters(given) in map(_letters, (name, *_OTHER_NAMES.get(name, ()))):
            return name
    raise ValueError(
        f"there are no published delays under that name. {suggest(given, table())} "
        "`python -m pipeline list` shows them all; for another pathogen, give the delays yourself"
    )


def find(pathogen: str, quantities: Sequence[str]) -> Published | None:
    """The first of these quantities that can serve as a distribution."""
    rows = table()[pathogen]
    return next((rows[q] for q in quantities if q in rows and rows[q].delay), None)


def lacking(pathogen: str, quantities: Sequence[str], key: str) -> str:
    """What to say when the table cannot fill a setting that is needed."""
    row = next(filter(None, map(table()[pathogen].get, quantities)), None)
    why = f" ({row.citation} gives no spread)" if row else ""
    return (
        f"the table of published delays has no {' or '.join(quantities)} for {pathogen}{why}. "
        f"Give it yourself, as in {key} = {{ mean = 8, sd = 5 }}"
    )


class PathogenSettings(Settings):
    """The settings of an analysis whose delays `pathogen` can fill in."""

    # By setting: the published quantities that can fill it, the best first.
    from_pathogen: ClassVar[Mapping[str, Sequence[str]]] = {}

    # Other dotted keys, of settings or tables, by which a study may give those delays.
    other_ways: ClassVar[Sequence[str]] = ()

    pathogen: str | None = None

    @field_validator("pathogen")
    @classmethod
    def _known(cls, given: str | None) -> str | None:
        return given if given is None else known_as(given)

    @classmethod
    def left_out(cls, given: Mapping[str, Any]) -> list[str]:
        """The settings to fill. Override it where there is another way to give one."""
        return [key for key in cls.from_pathogen if given.get(key) is None]

    @classmethod
    def displaced(cls, given: Mapping[str, Any], borrowed: bool) -> list[str]:
        """The keys of a study that give way to a pathogen which is set on top of it: its delays
        if they are only borrowed, and else those that another pathogen had filled in."""
        if borrowed:
            return [*cls.from_pathogen, *cls.other_ways]
        try:
            return list(cls.model_validate(given).published())
        except ValidationError:
            return []

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("pathogen") is None:
            return given
        try:
            name = known_as(str(given["pathogen"]))
        except ValueError as error:
            raise ValueError(f"the setting 'pathogen' is {given['pathogen']!r}: {error}") from None
        filled = dict(given)
        for key in cls.left_out(given):
            if row := find(name, cls.from_pathogen[key]):
                filled = overrides.apply(filled, {key: row.delay}, cls)
            elif key in cls.model_fields and cls.model_fields[key].is_required():
                raise ValueError(lacking(name, cls.from_pathogen[key], key))
        return filled

    def published(self) -> dict[str, Published]:
        """The settings that hold the pathogen's published value."""
        delays, found = dict(delays_in(self)), {}
        for key, quantities in self.from_pathogen.items():
            row = find(self.pathogen, quantities) if self.pathogen else None
            if row and delays.get(key) == row.delay:
                found[key] = row
        return found

    def citations(self) -> list[str]:
        """A sentence for each published value, and the caveat that they share."""
        lines = []
        for key, row in self.published().items():
            best = self.from_pathogen[key][0]
            instead = f" The {row.quantity} stands in for the {best}." * (row.quantity != best)
            lines.append(f"The setting {key} is {row.cited()}{instead}")
        return [*lines, CAVEAT] if lines else []
