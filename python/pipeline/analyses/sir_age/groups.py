"""Whether a study has age groups or one group, and what one group does without."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pipeline.analyses.sir_age import classes, contacts
from pipeline.analyses.sir_age.contacts import Mixing
from pipeline.analyses.sir_age.settings import Scenario, SirAgeSettings
from pipeline.display.numbers import listed
from pipeline.errors import InputError
from pipeline.tables.schema import Tables

EVERYONE = ["all"]
ONE_GROUP = "everyone is taken as one age group"


@dataclass(frozen=True)
class Groups:
    names: list[str]
    origin: str  # where the names come from, for messages
    mixing: Mixing
    tables: Tables
    # The study's, less those that need ages which it does not have.
    settings: SirAgeSettings
    understood: list[str]
    ignored: dict[str, str]


def read(settings: SirAgeSettings, tables: Tables) -> Groups:
    ignored: dict[str, str] = {}
    notes: list[str] = []
    if settings.population:
        if "population" in tables:
            notes.append(f"The setting population stands in for {tables['population'].source}.")
        tables = {name: table for name, table in tables.items() if name != "population"}
        names, origin = EVERYONE, "the setting population"
    elif "population" not in tables:
        raise InputError(
            "The population is not given. For one group, add --set population=200000; for age "
            "groups, pass --data population=FILE, with the columns age_group and population."
        )
    else:
        tables, notes = classes.with_open_tops(tables, settings.age_groups)
        names, origin = EVERYONE, "a study with no contact matrix"
        if "contacts" in tables:
            names, origin = classes.choose(settings.age_groups, tables)
    if names != EVERYONE:
        mixing = contacts.read(tables, names, origin, settings.contacts)
        return Groups(names, origin, mixing, tables, settings, notes, ignored)

    if len(settings.age_groups) > 1:
        cure = "Give it as a table" if settings.population else "Add the table 'contacts'"
        raise InputError(
            f"The setting 'age_groups' needs a population by age and a contact matrix, but "
            f"{origin} makes everyone one group. {cure}, or remove age_groups."
        )
    layers = [name for name in tables if name.startswith("layer_")]
    if layers and "contacts" in tables and not settings.population:
        mixing = contacts.read(tables, names, origin, settings.contacts)
    else:
        people = (
            settings.population or contacts.population_of(tables["population"], names, origin)[0]
        )
        said = f"Everyone is one group of {people:,.0f} people, who mix evenly."
        mixing = Mixing(np.array([people], float), np.ones((1, 1)), {}, [said], [])
        if "contacts" not in tables or tables["contacts"].frame.size > 1:
            ignored |= dict.fromkeys(["contacts", *layers], ONE_GROUP)
    aged = "onsets" in tables and classes.bands_of(tables["onsets"]) != EVERYONE
    if aged and "contacts" not in tables:
        notes.append("With no contact matrix, the cases of all ages are added up.")
    pooled, dropped = _without_ages(settings, mixing)
    if dropped:
        notes.append(f"Left out, since they need age groups: {listed(dropped)}.")
    ignored |= dict.fromkeys(dropped, ONE_GROUP)
    return Groups(names, origin, mixing, tables, pooled, notes, ignored)


def _without_ages(settings: SirAgeSettings, mixing: Mixing) -> tuple[SirAgeSettings, list[str]]:
    """An intervention or a reported share by age stays, and is refused: it bears on the fit."""

    def by_age(bands: Iterable[str]) -> bool:
        return any(classes.bounds(band, "A setting") != (0, np.inf) for band in bands)

    def possible(scenario: Scenario) -> bool:
        bands = [band for cell in scenario.cells for band in (cell.who, cell.meets)]
        return not by_age(bands) and not (scenario.layers and not mixing.layers)

    gone = {name for name, scenario in settings.scenarios.items() if not possible(scenario)}
    while more := {n for n, s in settings.scenarios.items() if gone & set(s.combine)} - gone:
        gone |= more
    changes: dict[str, object] = {}
    if by_age(settings.protected):
        changes["protected"] = []
    if settings.hospital and by_age(settings.hospital.admitted_share):
        changes["hospital"] = None
    dropped = [*changes, *(f"scenarios.{name}" for name in settings.scenarios if name in gone)]
    if "protected" in changes and settings.mode == "simulate":
        changes["protection"] = None
    changes["scenarios"] = {n: s for n, s in settings.scenarios.items() if n not in gone}
    return settings.model_copy(update=changes), dropped
