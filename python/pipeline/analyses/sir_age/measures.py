"""Interventions and scenarios, as changes to the contact matrix over periods of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeline.analyses.sir_age.classes import chosen
from pipeline.analyses.sir_age.contacts import Mixing
from pipeline.analyses.sir_age.onsets import Observed
from pipeline.analyses.sir_age.settings import Measure, SirAgeSettings
from pipeline.display.numbers import day
from pipeline.errors import InputError, suggest

BASELINE = "baseline"
MAX_SCENARIOS = 20
LATEST_CHANGE = 1800
FOREVER = 1_000_000
# An estimated change that cuts nothing may be up to this many times the stated one.
MAX_INCREASE = 4.0


@dataclass(frozen=True)
class Timeline:
    """Measures in Stan's order: the estimated interventions come first."""

    scenarios: list[str]
    labels: list[str]
    estimated: list[str]
    max_strength: np.ndarray
    changes: np.ndarray  # measure, class, class
    period_start: np.ndarray  # and, last, the end of the last period
    in_force: np.ndarray  # scenario, period, measure
    understood: list[str]
    warnings: list[str]


def label(name: str, measure: Measure) -> str:
    plain = name.replace("_", " ")
    return measure.label or plain[:1].upper() + plain[1:]


def read(
    settings: SirAgeSettings,
    mixing: Mixing,
    classes: Sequence[str],
    observed: Observed,
    released: bool,
) -> Timeline:
    fitting = settings.mode == "fit"
    # What might be done cannot undo the cases already seen.
    undated = observed.days * fitting
    _check_names(settings)
    estimated = [name for name, i in settings.interventions.items() if i.estimate and fitting]
    real = list(dict.fromkeys([*estimated, *settings.interventions]))
    measures: dict[str, Measure] = {f"interventions.{n}": settings.interventions[n] for n in real}
    measures |= {f"scenarios.{n}": s for n, s in settings.scenarios.items() if s.changes_contacts}
    changes = np.reshape(
        [_change(key, m, mixing, classes) for key, m in measures.items()], (-1, *mixing.whole.shape)
    )
    spans = np.reshape([_days(key, m, observed, undated) for key, m in measures.items()], (-1, 2))
    edges = np.unique([0, FOREVER, *spans.ravel()]).astype(int)
    timely = (spans[:, 0] <= edges[:-1, None]) & (edges[:-1, None] < spans[:, 1])

    used = [{f"interventions.{name}" for name in real}]
    for name in settings.scenarios:
        parts = _parts(name, settings, ())
        lifted = {f"interventions.{n}" for part in parts for n in settings.scenarios[part].without}
        used.append((used[0] - lifted) | {f"scenarios.{part}" for part in parts})
    in_force = np.array([timely * [key in keys for key in measures] for keys in used], float)

    names = [BASELINE, *settings.scenarios]
    labels = ["No further measures" if real else "No measures"]
    labels += [label(name, scenario) for name, scenario in settings.scenarios.items()]
    if len(set(labels)) < len(labels):
        raise InputError("Two scenarios have the same label. Give each its own.")
    understood, warnings = [], []
    for (key, measure), (begin, end) in zip(measures.items(), spans, strict=True):
        kind, name = key.split(".", 1)
        if kind == "interventions" and name in estimated:
            _check_estimable(key, begin, end, observed)
        said = 0 if released and not measure.start else begin
        understood.append(_describe(kind, name, measure, said, observed, fitting))
        if (
            kind == "scenarios"
            and fitting
            and isinstance(measure.start, date)
            and begin < observed.days
        ):
            warnings.append(
                f"The scenario '{name}' starts inside the fitted period, but is treated as a "
                f"what-if that did not happen. If it did, move it to [interventions.{name}], so "
                "that the fit allows for it."
            )
    for name, periods in zip(names, in_force, strict=True):
        if (mixing.whole + np.tensordot(periods, changes, 1) < -1e-9).any():
            warnings.append(
                f"In the scenario '{name}' some cuts add up to more than all the contacts, so "
                "those contacts are set to zero. Changes add: two cuts of 60% remove everything."
            )
    limits = [_max_strength(change, mixing.whole) for change in changes[: len(estimated)]]
    return Timeline(
        names, labels, estimated, np.array(limits), changes, edges, in_force, understood, warnings
    )


def _check_names(settings: SirAgeSettings) -> None:
    if BASELINE in settings.scenarios:
        raise InputError(f"The scenario '{BASELINE}' is always run. Give yours another name.")
    if len(settings.scenarios) > MAX_SCENARIOS:
        raise InputError(f"There are more than {MAX_SCENARIOS} scenarios. Split the study in two.")
    for name, scenario in settings.scenarios.items():
        if not (scenario.changes_contacts or scenario.combine or scenario.without):
            raise InputError(
                f"scenarios.{name} changes nothing. Give it a multiplier, cells, layers, combine "
                "or without."
            )
        for key, given, known, kind in (
            ("combine", scenario.combine, list(settings.scenarios), "scenario"),
            ("without", scenario.without, list(settings.interventions), "intervention"),
        ):
            for other in set(given) - set(known):
                advice = suggest(other, known) if known else "Remove it."
                raise InputError(f"scenarios.{name}.{key} names '{other}', no {kind}. {advice}")


def _parts(name: str, settings: SirAgeSettings, path: tuple[str, ...]) -> set[str]:
    if name in path:
        raise InputError(f"scenarios.{name}.combine leads back to itself. Remove the loop.")
    inner = (_parts(other, settings, (*path, name)) for other in settings.scenarios[name].combine)
    return {name}.union(*inner)


def _change(key: str, measure: Measure, mixing: Mixing, classes: Sequence[str]) -> np.ndarray:
    """What the measure adds to the contact matrix."""
    if not measure.changes_contacts:
        raise InputError(f"{key} changes nothing. Give it a multiplier, cells or layers.")
    change = mixing.whole * (0 if measure.multiplier is None else measure.multiplier - 1)
    for cell in measure.cells:
        who, meets = (chosen(ages, classes, f"{key}.cells") for ages in (cell.who, cell.meets))
        change += np.outer(who, meets) * mixing.whole * (cell.multiplier - 1)
    for name, multiplier in measure.layers.items():
        if name not in mixing.layers:
            advice = suggest(name, mixing.layers) if mixing.layers else ""
            raise InputError(
                f"{key}.layers names '{name}', but the study has no table layer_{name}. "
                + (advice or "Add that part of the contact matrix under [tables].")
            )
        change += mixing.layers[name] * (multiplier - 1)
    if getattr(measure, "estimate", False) and not change.any():
        raise InputError(
            f"{key} has no change whose strength could be estimated. Give a multiplier other "
            "than 1 as a first guess, such as 0.5."
        )
    return change


def _days(key: str, measure: Measure, observed: Observed, undated: int) -> tuple[int, int]:
    """The first day in force, and the first day after."""
    start = measure.start if isinstance(measure.start, date) else None
    begin = undated * (key.startswith("scenarios.") and not measure.start)
    if not (start or measure.end):
        return begin, FOREVER
    if observed.first is None:
        raise InputError(f"{key} has dates, but the epidemic has none. Set start to its first day.")
    begin = (pd.Timestamp(start) - observed.first).days if start else begin
    end = (pd.Timestamp(measure.end) - observed.first).days + 1 if measure.end else FOREVER
    if end <= 0 or begin > LATEST_CHANGE or LATEST_CHANGE < end < FOREVER:
        raise InputError(
            f"{key} has a date outside the {LATEST_CHANGE:,} days from {day(observed.first)}, when "
            "the epidemic starts. Check the year; leave out end for a measure that never ends."
        )
    if begin >= end:
        raise InputError(
            f"{key} has no start, so it would begin after the counts, when it has already ended. "
            'Give it a date, or start = "first" for the first day.'
        )
    return max(begin, 0), end


def _check_estimable(key: str, begin: int, end: int, observed: Observed) -> None:
    if begin >= observed.days:
        raise InputError(
            f"{key} starts after the fitted period, so the onsets say nothing of its strength. "
            "Remove its estimate, or move fit_until."
        )
    if begin == 0 and end >= observed.days:
        raise InputError(
            f"{key} covers the whole fitted period, so its strength cannot be told from R0. "
            "Give it a later start, or remove its estimate. If its start is not known, remove it "
            "and set turn = true."
        )


def _max_strength(change: np.ndarray, whole: np.ndarray) -> float:
    """The strength at which the change removes all the contacts of some cell."""
    cut = change < 0
    return float((whole[cut] / -change[cut]).min()) if cut.any() else MAX_INCREASE


def _describe(
    kind: str, name: str, measure: Measure, begin: int, observed: Observed, fitting: bool
) -> str:
    parts = [] if measure.multiplier is None else [f"all contacts × {measure.multiplier:g}"]
    parts += [f"{c.who} with {c.meets} × {c.multiplier:.3g}" for c in measure.cells]
    parts += [f"{layer} contacts × {value:g}" for layer, value in measure.layers.items()]
    when = "from the day after the counts" if begin else "from the first day"
    if isinstance(measure.start, date):
        when = f"from {day(measure.start)}"
    when += f" to {day(measure.end)}" if measure.end else " to the end of the epidemic"
    role = "a what-if"
    if kind == "interventions":
        role = "acts on the fit" if fitting and begin < observed.days else "in every scenario"
        role += ", strength estimated" * (fitting and getattr(measure, "estimate", False))
    return f"{label(name, measure)} ({role}), {when}: {'; '.join(parts)}."
