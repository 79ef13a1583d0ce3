"""Age classes, and how the bands of the tables and the settings fit into them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pipeline.errors import InputError
from pipeline.tables.ages import AgeError, parse_age
from pipeline.tables.schema import Table, Tables

MAX_CLASSES = 30
# A last band that reaches this age may stand for everyone older too.
OLD = 69


def bounds(label: str, where: str) -> tuple[float, float]:
    """The first and last year of an age band."""
    try:
        band = parse_age(label)
    except AgeError as error:
        raise InputError(f"{where}: {error}") from None
    return band.lower, np.inf if band.upper is None else band.upper


def in_age_order(labels: Sequence[str], where: str) -> list[str]:
    """The distinct bands, youngest first. They must not overlap."""
    ordered = sorted(set(labels), key=lambda label: bounds(label, where))
    for younger, older in pairwise(ordered):
        if bounds(older, where)[0] <= bounds(younger, where)[1]:
            raise InputError(
                f"{where}: the age groups {younger} and {older} overlap, so people would be "
                "counted twice. Remove the total, or use one set of bands throughout."
            )
    return ordered


def bands_of(table: Table) -> list[str]:
    """A table's known age bands: none for a bare matrix, and "all" where no age is given."""
    if "age_group" in table.frame:
        return [band for band in table.frame["age_group"].unique() if band] or ["all"]
    if table.name == "onsets":
        return ["all"]
    return [band for band in table.frame.index if isinstance(band, str)]


def with_open_tops(tables: Tables, age_groups: Sequence[str]) -> tuple[Tables, list[str]]:
    """Where the tables end at different ages, each one's last band is taken as open."""
    last = {
        name: max(bands, key=lambda band: bounds(band, table.source))
        for name, table in tables.items()
        if (bands := bands_of(table))
    }
    ends = {bounds(band, name)[1] for name, band in last.items() if band != "all"}
    if age_groups:
        ends.add(max(bounds(band, "The setting 'age_groups'")[1] for band in age_groups))
    opened, notes = dict(tables), []
    for name, band in last.items() if len(ends) > 1 else ():
        table, (lower, upper) = tables[name], bounds(band, name)
        # Onsets that stop short of the population's last band leave its cases unknown.
        short = name == "onsets" and (lower == upper or bounds(last["population"], name)[0] > upper)
        if OLD <= upper < np.inf and lower and not short:
            change = {band: f"{lower:.0f}+"}
            if "age_group" in table.frame:
                frame = table.frame.replace({"age_group": change})
            else:
                frame = table.frame.rename(index=change, columns=change)
            opened[name] = replace(table, frame=frame)
            notes.append(
                f"The last age band of {table.source}, {band}, is taken as {change[band]}."
            )
    return opened, notes


def is_exact(table: Table) -> bool:
    """Whether onsets give each person's age, which can go into any bands."""
    bands = [bounds(band, table.source) for band in bands_of(table)]
    years = sum(lower == upper for lower, upper in bands)
    return years > len(bands) / 2


def choose(age_groups: Sequence[str], tables: Tables) -> tuple[list[str], str]:
    """The model's age classes, and where they come from."""
    if age_groups:
        bands, origin = list(age_groups), "the setting age_groups"
    else:
        offered = [tables[name] for name in ("onsets", "contacts", "population") if name in tables]
        table = next(t for t in offered if bands_of(t) and not (t.name == "onsets" and is_exact(t)))
        bands, origin = bands_of(table), table.source
        if table.name == "onsets" and "cases" not in table.frame and bands != ["all"]:
            # A line list has no row for a band with no case.
            others = next(bands_of(other) for other in offered[1:] if bands_of(other))
            bands += [
                b for b in others if not any(parse_age(b).overlaps(parse_age(x)) for x in bands)
            ]
    classes = in_age_order(bands, origin)
    if len(classes) > MAX_CLASSES:
        raise InputError(
            f"{origin} has {len(classes)} age groups, more than the limit of {MAX_CLASSES}. "
            "Set age_groups to wider bands."
        )
    return classes, origin


def inside(fine: Sequence[str], coarse: Sequence[str], where: str) -> np.ndarray:
    """A matrix with a 1 where the fine band (row) lies within the coarse band (column)."""
    a, b = (np.reshape([bounds(x, where) for x in bands], (-1, 2)) for bands in (fine, coarse))
    return ((a[:, :1] >= b[:, 0]) & (a[:, 1:] <= b[:, 1])).astype(float)


def fills(fine: Sequence[str], member: np.ndarray, band: str, where: str) -> bool:
    """Whether the chosen fine bands, which do not overlap, leave no year of `band` out."""
    parts = sorted(bounds(x, where) for x, chosen in zip(fine, member, strict=True) if chosen)
    if not parts or band == "all":
        return bool(parts)
    whole = (parts[0][0], parts[-1][1]) == bounds(band, where)
    return whole and all(older[0] == younger[1] + 1 for younger, older in pairwise(parts))


def nesting(fine: Sequence[str], source: str, coarse: Sequence[str], other: str) -> np.ndarray:
    """`inside`, where the fine bands must add up to the coarse ones exactly."""
    member = inside(fine, coarse, source)
    if not (
        member.any(axis=1).all()
        and all(fills(fine, member[:, i], band, other) for i, band in enumerate(coarse))
    ):
        raise InputError(
            f"The age groups differ between tables: {source} has {', '.join(fine)}, which do not "
            f"add up to those of {other}: {', '.join(coarse)}. Give the population in the finest "
            "bands that any table uses, and if need be set age_groups to wider bands that every "
            "table adds up to."
        )
    return member


def chosen(label: str, classes: Sequence[str], setting: str) -> np.ndarray:
    """A 1 for each class in a band that a setting names."""
    where = f"The setting '{setting}'"
    member = inside(classes, [label], where)[:, 0]
    lower, upper = bounds(label, where)
    cut = [
        name
        for name, whole in zip(classes, member, strict=True)
        if not whole and bounds(name, where)[0] <= upper and bounds(name, where)[1] >= lower
    ]
    if cut or not member.any():
        raise InputError(
            f"{where} names the ages {label}, but the model's age groups are "
            f"{', '.join(classes)}. Name one of them, or a band made of several."
        )
    return member


def membership(labels: Sequence[str], classes: Sequence[str], setting: str) -> np.ndarray:
    """Classes by the bands that a setting names, no class in two of them."""
    member = np.reshape([chosen(x, classes, setting) for x in labels], (-1, len(classes))).T
    if (twice := member.sum(axis=1) > 1).any():
        raise InputError(
            f"The setting '{setting}' names the ages {classes[int(twice.argmax())]} twice. "
            "Use bands that do not overlap."
        )
    return member


def by_class(
    values: Mapping[str, float], classes: Sequence[str], setting: str, default: float | None
) -> np.ndarray:
    """One value per class from values by band. Without a default, every class needs one."""
    member = membership(list(values), classes, setting)
    unnamed = ~member.any(axis=1)
    if default is None and unnamed.any():
        raise InputError(
            f"The setting '{setting}' has no value for the ages {classes[int(unnamed.argmax())]}. "
            "Give one for every age group, even if it is 0."
        )
    return member @ np.array(list(values.values()), float) + unnamed * (default or 0)
