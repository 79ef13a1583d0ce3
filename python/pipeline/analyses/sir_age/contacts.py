"""Contact matrices as people have them, brought to the model's age classes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.analyses.sir_age.classes import bounds, in_age_order, nesting
from pipeline.analyses.sir_age.settings import Contacts
from pipeline.display.numbers import listed, number
from pipeline.errors import InputError, suggest
from pipeline.tables.schema import Table, Tables

# The transpose is "far nearer to reciprocal" at this share of the imbalance, if that is not slight.
FAR_NEARER = 0.5
SLIGHT_IMBALANCE = 0.03
# A layer may exceed the whole by this share, for rounding.
ROUNDING = 0.02
UNITS = {
    "per_pair": "rates for one pair of people (per capita)",
    "total": "the contacts of whole age groups",
}
# Nobody's contacts add up to less or more than this, in a day or in a year.
FEWEST_CONTACTS, MOST_CONTACTS = 0.02, 20_000


@dataclass(frozen=True)
class Mixing:
    """The row has the contacts. The whole has a dominant eigenvalue of 1; layers are part of it."""

    population: np.ndarray
    whole: np.ndarray
    layers: dict[str, np.ndarray]
    understood: list[str]
    warnings: list[str]


def read(tables: Tables, classes: Sequence[str], origin: str, settings: Contacts) -> Mixing:
    """`origin` names where the classes came from, for messages."""
    census, table = tables["population"], tables["contacts"]
    population = population_of(census, classes, origin)
    bands, fine = _square(table, census, classes, settings.transpose)
    people = population_of(census, bands, table.source)
    units, warnings = _units(table, fine, people)
    fine = _per_person(fine, people, units)
    whole = _aggregate(fine, people, nesting(bands, table.source, classes, origin))
    _check_connected(whole, classes, table)

    understood = [_orientation(table, bands, fine, settings.transpose)]
    if units != "per_person":
        understood.append(
            f"Its cells were {UNITS[units]}, and are turned into contacts per person."
        )
    if len(bands) > len(classes):
        understood.append(
            f"Its {len(bands)} age bands are merged into {len(classes)}, weighted by population."
        )
    if settings.normalise_rows:
        scale = 1 / whole.sum(axis=1, keepdims=True)
        understood.append("Each row is divided by its sum, so all ages have as many contacts.")
    else:
        scale = 1 / np.linalg.eigvals(whole).real.max()
        understood.append(
            "The rows are not normalised, so ages with more contacts spread more. "
            "The matrix's overall scale does not matter: R0 sets it."
        )

    layers = {}
    names = [name.removeprefix("layer_") for name in tables if name.startswith("layer_")]
    for name in settings.layer_weights.keys() - set(names):
        advice = suggest(name, names) if names else f"Add the table layer_{name}."
        raise InputError(f"contacts.layer_weights names '{name}', which is no layer. {advice}")
    for name in names:
        part = tables[f"layer_{name}"]
        own, values = _square(part, census, classes, settings.transpose)
        weights = population_of(census, own, part.source)
        # A layer is in the units of the whole, unless its own cells show otherwise.
        own_units = _units(part, values, weights)[0]
        if own_units == "per_person" and table.options.units and not part.options.units:
            own_units = units
        values = _per_person(values, weights, own_units)
        layer = _aggregate(values, weights, nesting(own, part.source, classes, origin))
        layer *= settings.layer_weights.get(name, 1)
        if (layer > whole * (1 + ROUNDING)).any():
            a, b = np.unravel_index((layer - whole).argmax(), whole.shape)
            raise part.error(
                f"this layer gives ages {classes[a]} {layer[a, b]:.3g} contacts with ages "
                f"{classes[b]}, more than the {whole[a, b]:.3g} in {table.source}, of which it "
                f"must be a part. Use the same units, or set contacts.layer_weights.{name}."
            )
        layers[name] = np.minimum(layer, whole) * scale
        share = population @ layer.sum(axis=1) / (population @ whole.sum(axis=1))
        understood.append(
            f"The layer '{name}' holds {number(100 * share)}% of all contacts. If that looks "
            f"wrong, its file is in other units: set contacts.layer_weights.{name}."
        )
    warnings += _orientation_warnings(table, fine, people, settings)
    return Mixing(population, whole * scale, layers, understood, warnings)


def population_of(census: Table, bands: Sequence[str], origin: str) -> np.ndarray:
    counts = census.frame.set_index("age_group")["population"]
    own = in_age_order(list(counts.index), census.source)
    return counts[own].to_numpy(float) @ nesting(own, census.source, bands, origin)


def _square(
    table: Table, census: Table, classes: Sequence[str], transpose: bool
) -> tuple[list[str], np.ndarray]:
    """The bands, youngest first, and the cells, with the row having the contacts."""
    frame = table.frame
    if _labelled(table):
        bands = in_age_order(list(frame.index), table.source)
        frame = frame.loc[bands, bands]
    else:
        finest = in_age_order(list(census.frame["age_group"]), census.source)
        bands = finest if len(frame) == len(finest) else list(classes)
        if len(frame) != len(bands):
            raise table.error(
                f"the matrix has {len(frame)} rows and no age labels, but {census.source} has "
                f"{len(finest)} age groups. Label its rows and columns, or give the population in "
                "the matrix's bands."
            )
        _check_limits(table, bands, census)
    values = frame.to_numpy(float)
    if (values < 0).any():
        a, b = np.argwhere(values < 0)[0]
        raise table.error(
            f"the cell of ages {bands[a]} and {bands[b]} is negative ({values[a, b]:g}). "
            "Contacts are counts or shares: correct the cell."
        )
    return bands, values.T if transpose else values


def _check_limits(table: Table, bands: Sequence[str], census: Table) -> None:
    """Single ages as labels must be where the bands begin, or where they end."""
    if limits := table.frame.attrs.get("limits"):
        lower, upper = np.array([bounds(band, census.source) for band in bands]).T
        if limits != list(lower) and limits[:-1] not in (list(upper[:-1]), list(lower[1:])):
            raise table.error(
                f"the labels {', '.join(map(str, limits))} are not the limits of the age groups "
                f"{', '.join(bands)}. Label the rows and columns with their bands, such as 5-17, "
                "and give the population in those bands."
            )


def _units(table: Table, cells: np.ndarray, people: np.ndarray) -> tuple[str, list[str]]:
    """What the cells count. Contacts per person balance when weighted by the groups' sizes;
    rates per pair and totals are symmetric as they stand."""
    if table.options.units or not table.checked or len(people) < 2:
        return table.options.units or "per_person", []
    skew, unbalanced = imbalance(cells, np.ones(len(people))), imbalance(cells, people)
    setting, most = f"--set tables.{table.name}.units", cells.sum(axis=1).max()
    if skew < unbalanced and not FEWEST_CONTACTS < most < MOST_CONTACTS:
        units = "per_pair" if most <= FEWEST_CONTACTS else "total"
        return units, [
            f"The cells of {table.source} are too {'small' if units == 'per_pair' else 'large'} "
            f"to be one person's contacts, and are read as {UNITS[units]}. If they are contacts "
            f"per person on another scale, add {setting}=per_person."
        ]
    # Round numbers are symmetric because someone chose them so.
    measured = len(people) > 2 and not np.allclose(cells, cells.round(1))
    if measured and skew < 0.01 and unbalanced > 0.1:
        return "per_person", [
            f"{table.source} is symmetric, which contacts per person are not when the age groups "
            f"differ in size. If its cells are {UNITS['per_pair']}, add {setting}=per_pair; if "
            f"{UNITS['total']}, units=total; if they are per person, units=per_person."
        ]
    return "per_person", []


def _per_person(cells: np.ndarray, people: np.ndarray, units: str) -> np.ndarray:
    if units == "per_pair":
        return cells * people
    return cells / people[:, None] if units == "total" else cells


def _labelled(table: Table) -> bool:
    return isinstance(table.frame.index[0], str)


def _aggregate(fine: np.ndarray, people: np.ndarray, member: np.ndarray) -> np.ndarray:
    """Contacts add over those met, and are averaged over those who have them."""
    return member.T @ (people[:, None] * fine) @ member / (people @ member)[:, None]


def _check_connected(whole: np.ndarray, classes: Sequence[str], table: Table) -> None:
    linked = np.linalg.matrix_power((whole > 0) + np.eye(len(whole)), len(whole)) > 0
    if not whole.any():
        raise table.error("every cell is zero, so nobody has any contacts. Check the file.")
    if not linked.all():
        a, b = np.argwhere(~linked)[0]
        raise table.error(
            f"no chain of contacts leads from ages {classes[b]} to ages {classes[a]}, so they "
            "cannot share one epidemic. Fill in the zero cells, or merge groups with age_groups."
        )


def _orientation(table: Table, bands: Sequence[str], fine: np.ndarray, transpose: bool) -> str:
    line = "column" if transpose else "row"
    text = f"In {table.source} each {line} is the person who has the contacts"
    if len(bands) > 1:
        # The most lopsided pair shows the orientation best.
        a, b = np.unravel_index((np.abs(fine - fine.T) - np.eye(len(fine))).argmax(), fine.shape)
        text += (
            f": someone aged {bands[a]} has {fine[a, b]:.3g} with people aged {bands[b]}, and "
            f"someone aged {bands[b]} has {fine[b, a]:.3g} with people aged {bands[a]}"
        )
    if not _labelled(table):
        text += (
            f". It has no labels, so its bands are taken to be {listed(bands, 4)}, in that order"
        )
    return text + "."


def imbalance(matrix: np.ndarray, people: np.ndarray) -> float:
    """0 when every group has as many contacts with another as that one has with it; at most 1."""
    totals = people[:, None] * matrix * (1 - np.eye(len(people)))
    return float(np.abs(totals - totals.T).sum() / max(2 * totals.sum(), 1e-300))


def _are_shares(sums: np.ndarray) -> bool:
    return len(sums) > 1 and any(np.allclose(sums, whole, rtol=0.02) for whole in (1, 100))


def _orientation_warnings(
    table: Table, fine: np.ndarray, people: np.ndarray, settings: Contacts
) -> list[str]:
    cure = f"If so, set contacts.transpose = {str(not settings.transpose).lower()}."
    if _are_shares(fine.sum(axis=1)):  # shares have lost the totals that reciprocity needs
        if settings.normalise_rows:
            return []
        return [
            f"{table.source} holds shares of each person's contacts, so all ages are taken to "
            "have equally many. Give counts if you have them, or confirm this with "
            "contacts.normalise_rows = true."
        ]
    if _are_shares(fine.sum(axis=0)):
        return [
            f"{table.source} may be the wrong way round: its shares add up the other way. {cure}"
        ]
    ours, turned = imbalance(fine, people), imbalance(fine.T, people)
    if ours > SLIGHT_IMBALANCE and turned < FAR_NEARER * ours:
        return [
            f"{table.source} may be the wrong way round. Every contact involves two people, yet "
            f"the totals between age groups are {ours:.0%} out of balance, against {turned:.0%} "
            f"with rows and columns swapped. {cure}"
        ]
    return []
