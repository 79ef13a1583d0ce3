"""Rows that cannot be right, and the families that the rest allow.

Messages give row numbers and counts, never a row's values.
"""

import numpy as np

from pipeline.analyses.delays.settings import DelaysSettings
from pipeline.analyses.delays.tables import Windows
from pipeline.components.delay import MOST_DAYS
from pipeline.errors import NoDataError

POSITIVE = ("gamma", "lognormal", "weibull")
INFECTION = ("exposure", "infection")
ENDINGS = ("death", "recovery", "outcome")
# So many negative delays, and so great a share of all, are no slips of the pen.
LEAST_NEGATIVE, NEGATIVE_SHARE = 3, 0.05
LEAST_CASES = 3


def screen(found: Windows, settings: DelaysSettings) -> tuple[str, ...]:
    """Name the impossible rows and leave them out. Returns the families to try."""
    frame, least = found.frame, int(found.dated)
    backwards = (frame["first_end"] - frame["first_start"] < least) | (
        frame["second_end"] - frame["second_start"] < least
    )
    beyond = (frame["second_start"] - frame["first_end"] > MOST_DAYS) | (
        frame["first_start"] - frame["second_end"] > MOST_DAYS
    )
    for rows, fault in (
        (backwards, "a window ends before it starts"),
        (beyond & ~backwards, f"the events are more than {MOST_DAYS:,} days apart"),
    ):
        if rows.any():
            found.warn(rows, f"{fault}, so these are left out: {found.share(rows)}. Correct them.")
    found.frame = frame[~(backwards | beyond)]
    _require_cases(found)
    families = _families(found, settings)
    _require_cases(found)
    _name_outliers(found)
    return families


def _require_cases(found: Windows) -> None:
    if found.cases < LEAST_CASES:
        raise NoDataError(
            f"{found.table.source}: a delay needs at least {LEAST_CASES} cases with both events, "
            f"and {found.cases} can be used. Add cases, or check as_of and since. "
            + " ".join([*found.understood, *found.warnings])
        )


def _families(found: Windows, settings: DelaysSettings) -> tuple[str, ...]:
    frame = found.frame
    negative = frame["second_end"] <= frame["first_start"]
    count, rows = frame["count"][negative].sum(), negative.index[negative]
    fault = "the second event comes before the first"
    if count > found.cases / 2:
        raise found.table.error(
            f"{fault} in {found.share(negative)}. Swap the two events, or correct the dates.", rows
        )
    if settings.family == "normal":
        return ("normal",)
    possible = found.first not in INFECTION and found.second not in ENDINGS
    many = count >= max(LEAST_NEGATIVE, NEGATIVE_SHARE * found.cases)
    if count and possible and (many or found.first == "infector_onset"):
        if settings.family != "auto":
            raise found.table.error(
                f"{fault} in {found.share(negative)}, which a {settings.family} delay does not "
                "allow, and leaving them out would make it too long. Set family=normal, or if "
                "they are errors, correct them.",
                rows,
            )
        found.warn(
            negative,
            f"{fault} in {found.share(negative)}. They are taken to be real, as they can be in a "
            "serial interval, so the delay is given a normal distribution. If they are errors, "
            "correct them.",
        )
        return ("normal",)
    if count:
        cure = " If that can happen, as in a serial interval, set family=normal." * possible
        found.warn(
            negative,
            f"{fault}, so these are left out: {found.share(negative)}. Correct them.{cure}",
        )
        found.frame = frame[~negative]
    return POSITIVE if settings.family == "auto" else (settings.family,)


def _name_outliers(found: Windows) -> None:
    """One slip in a month or a year can set the whole tail."""
    frame = found.frame
    longest = (frame["second_end"] - frame["first_start"]).abs()
    usual = np.quantile(longest, 0.9, weights=frame["count"], method="inverted_cdf")
    gap = np.maximum(
        frame["second_start"] - frame["first_end"], frame["first_start"] - frame["second_end"]
    )
    far = gap > max(4 * usual, usual + 20)
    if far.any() and frame["count"][far].sum() >= found.cases / 1000:
        found.warn(
            far,
            f"the delay is over four times as long as nine in ten are: {found.share(far)}. They "
            "are kept, and lengthen the estimates. Check their dates.",
        )
