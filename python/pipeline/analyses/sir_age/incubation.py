"""An incubation period given as a delay, made into the model's stages."""

from dataclasses import dataclass, field
from typing import Any

from pipeline.analyses.sir_age.settings import MOST_STAGES, SirAgeSettings
from pipeline.tables.schema import Tables


@dataclass(frozen=True)
class Staged:
    # With incubation.mean_days and .stages taken from the delay, if one is in use.
    settings: SirAgeSettings
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ignored: dict[str, str] = field(default_factory=dict)


def staged(settings: SirAgeSettings, tables: Tables) -> Staged:
    """A table of the outbreak's own periods comes before a pathogen's published one."""
    delay = settings.incubation.delay
    if delay is None:
        return Staged(settings)
    if settings.published() and "incubation" in tables:
        return Staged(settings, ignored={"incubation.delay": "the incubation table gives the mean"})
    stages = {"mean_days": delay.mean, "stages": delay.stages(MOST_STAGES)}
    found = Staged(
        settings.model_copy(update={"incubation": settings.incubation.model_copy(update=stages)}),
        ignored={"incubation.stages": "the incubation period's own spread sets them"},
    )
    text, far = delay.in_stages("incubation", MOST_STAGES)
    (found.warnings if far else found.understood).append(text)
    if not delay.uncertain_mean.fixed:
        found.warnings.append(
            f"The mean incubation period is uncertain, but is held at {delay.mean:.3g} days, so "
            "the intervals are too narrow. The report tries both ends of its range."
        )
    return found


def alternatives(settings: SirAgeSettings, has_table: bool) -> dict[str, dict[str, Any]]:
    """Rows for the sensitivity table."""
    given, rows = settings.incubation, {}
    shape = given.model_dump(include={"stages", "last_row_open"})
    if given.mean_days and has_table:
        rows["Incubation fitted from its table"] = {"incubation": shape}
    if given.delay and not (mean := given.delay.uncertain_mean).fixed:
        for days in (round(min(max(mean.at(z), 0.25), 100), 2) for z in (-1.96, 1.96)):
            rows[f"Incubation of {days:.3g} days"] = {"incubation": {**shape, "mean_days": days}}
    return rows
