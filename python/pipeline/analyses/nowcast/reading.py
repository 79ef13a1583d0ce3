"""What is made of the triangle before any fit, and the sentences that say so."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.analyses.nowcast import backlogs, delays, triangle_cells, undated
from pipeline.analyses.nowcast.settings import NowcastSettings
from pipeline.analyses.nowcast.triangle import Triangle, spelled

# With fewer releases than this, the pace of reporting is mostly the prior's.
FEW_RELEASES = 5
# With fewer cases than this, so is the length of the delays.
FEW_CASES = 20
# More cases than this after the maximum delay, or with no date, are worth a warning.
NOTABLE_SHARE = 0.05
# Where a release holds no more cases than this, a day without any is no sign of a day off.
SPARSE_CASES = 2


@dataclass(frozen=True)
class Reports:
    triangle: Triangle
    # The same without its backlogs: what the chain ladder reads.
    ordinary: Triangle
    layout: triangle_cells.Layout
    backlogs: list[backlogs.Backlog]
    undated: undated.Undated
    # The chain ladder's share of cases that come after the maximum delay.
    share_later: float
    # By date, how many of those are predicted for each case known or due within it.
    later: np.ndarray
    # The median of the delay distribution that the prior is centred on.
    typical_delay: float


def gather(known: Triangle, settings: NowcastSettings) -> Reports:
    if undated.are_placed(known):
        days = known.undated_reports["report"]
        known = replace(known, releases=np.union1d(known.releases, days[days > known.releases[0]]))
    found = backlogs.find(known, triangle_cells.window(known, settings.releases))
    ordinary = backlogs.without(known, np.array([backlog.release for backlog in found]))
    max_delay = settings.max_delay or delays.default_max_delay(ordinary)
    layout = triangle_cells.lay_out(known, max_delay, settings.releases)
    given = settings.priors.typical_delay
    typical = (
        given.median if given else delays.default_typical_delay(ordinary, max_delay, layout.lag)
    )
    # A maximum that the user set is the question; one chosen here only bounds the model.
    later = delays.later_per_case(ordinary, layout.dates, max_delay) * (not settings.max_delay)
    share_later = delays.share_later(ordinary, max_delay)
    blank = undated.count(known)
    return Reports(known, ordinary, layout, found, blank, share_later, later, typical)


def cases(n: float) -> str:
    return f"{n:,.0f} case{'' if round(n) == 1 else 's'}"


def share(x: float) -> str:
    return "under 0.1%" if x < 0.001 else f"about {x:.1%}" if x < 0.095 else f"about {x:.0%}"


def beyond(reports: Reports, predicted: bool) -> str:
    """What comes after the maximum delay, and what is done about it."""
    if not reports.share_later:
        return "No case is known to have come later."
    seen = f"Going by the delays so far, {share(reports.share_later)} of cases come later"
    if not predicted:
        return f"{seen}. They are counted once they are in, and are not predicted."
    part = reports.later[-1] / (1 + reports.later[-1])
    if part < 0.8 * reports.share_later:
        return f"{seen}, but that rests on few cases. A chain ladder adds {share(part)}."
    return f"{seen}, and a chain ladder adds them."


def understood(settings: NowcastSettings, reports: Reports) -> list[str]:
    known, layout = reports.triangle, reports.layout
    count = known.changes["count"]
    unit = "Daily" if known.step == 1 else "Weekly"
    by_age = f", in {len(known.ages)} age groups" if len(known.ages) > 1 else ""
    last = known.dates[-1] + known.step - 1
    lines = [
        f"The reports were read as {known.form}, as known on {spelled(known.as_of)}.",
        f"{unit} counts from {spelled(known.dates[0])} to {spelled(last)} hold "
        f"{cases(count.sum())}{by_age}.",
        f"Delays are learnt from the {len(layout.releases)} releases of "
        f"{spelled(layout.releases[0])} to {spelled(layout.releases[-1])}. Cases in the first of "
        "them count as reported at some time before it.",
    ]
    if quiet := _quiet_days(reports):
        lines.append(
            f"Days on which no count changed ({quiet}) are taken as having no release. If they had "
            'one with no new case, set quiet_days = "zero".'
        )
    if (count < 0).any():
        lines.append(
            f"Corrections withdrew {-count[count < 0].sum():,} of the cases once reported. Each "
            "cancels the latest earlier reports of its date."
        )
    if reports.undated.cases.any():
        lines.append(
            f"Cases with no reference date ({known.undated:,}) are placed on dates by the delays "
            "of the others, and are in every estimate."
        )
    elif known.undated:
        lines.append(
            f"Cases with no reference date ({known.undated:,}) are not in the counts so far. "
            "Earlier ones were dated in later releases, so these are predicted as late reports."
        )
    if (given := settings.priors.typical_delay) and (given.sd or not given.fixed):
        lines.append(
            f"Of the typical delay given ({given}), only the median of {given.median:.3g} days is "
            "used: it centres the prior, and the shape is learnt from the reports."
        )
    chosen = "as set" if settings.max_delay else "chosen from the data"
    lines.append(
        f"The maximum delay is {layout.max_delay} days, {chosen}. "
        f"{beyond(reports, bool(reports.later.any()))}"
    )
    if late := delays.cases_later(known, layout.max_delay):
        lines[-1] += f" Those already in ({late:,}) are counted."
    return lines


def _quiet_days(reports: Reports) -> int:
    releases = reports.layout.releases
    return int(reports.triangle.as_of - releases[0] + 1 - len(releases))


def warnings(reports: Reports) -> list[str]:
    known, layout = reports.triangle, reports.layout
    found = [*_undated_warning(reports), *(_backlog_warning(known, b) for b in reports.backlogs)]
    if reports.share_later > NOTABLE_SHARE:
        found.append(
            f"Many cases arrive after the maximum delay of {layout.max_delay} days. "
            f"{beyond(reports, bool(reports.later.any()))} Raise max_delay to model them."
        )
    if len(layout.releases) < FEW_RELEASES:
        found.append(
            f"With only {len(layout.releases)} releases, little is known of how fast reports come."
        )
    if (total := known.changes["count"].sum()) < FEW_CASES:
        found.append(
            f"With only {cases(total)}, little is known of how long reports take. If many are "
            "still to be found, the nowcast is too low."
        )
    if (span := layout.releases[-1] - known.dates[0]) < layout.max_delay + 7:
        found.append(
            f"The first case was only {span} days before the last release, so long delays have "
            "had no time to show. If they are common, the nowcast is too low."
        )
    silence, quiet = known.as_of - layout.releases[-1], _quiet_days(reports)
    sizes = known.changes.groupby("report")["count"].sum().reindex(layout.releases)
    if silence > max(3, np.diff(layout.releases).max()):
        found.append(
            f"No count has changed in the last {silence} days, which is taken to mean that there "
            "was no release: those days are a forecast. If reporting went on and found no cases, "
            'set quiet_days = "zero".'
        )
    elif known.step == 1 and quiet > len(layout.releases) and sizes.median() <= SPARSE_CASES:
        found.append(
            f"No case was reported on {quiet} of the last {quiet + len(layout.releases)} days, "
            "which are taken as days with no release. With so few cases it is likelier that "
            'reporting went on and found none: if so, set quiet_days = "zero".'
        )
    return found


def _undated_warning(reports: Reports) -> list[str]:
    """The share that matters is the larger of that in all reports and in the latest."""
    known, blank = reports.triangle, reports.undated.cases.sum(axis=0)
    dated = known.changes.groupby("report")["count"].sum().reindex(known.releases, fill_value=0)
    every, recent = blank + dated.to_numpy().clip(0), known.releases > known.releases[-1] - 7
    overall, lately = blank.sum() / every.sum(), blank[recent].sum() / max(every[recent].sum(), 1)
    if max(overall, lately) <= NOTABLE_SHARE:
        return []
    return [
        f"There is no reference date for {cases(blank.sum())}: {overall:.0%} of all, and "
        f"{lately:.0%} of the last week's reports. They are placed on dates as if their delays "
        "were those of the others. If they are cases that have no such date, such as people who "
        "never fell ill, leave their rows out."
    ]


def _backlog_warning(known: Triangle, backlog: backlogs.Backlog) -> str:
    running = backlog.cases.cumsum()
    first = known.dates[running.searchsorted(0.025 * running[-1])]
    size = known.changes.loc[known.changes["report"] == backlog.release, "count"].sum()
    return (
        f"The release of {spelled(backlog.release)} looks like a backlog sent at once: its "
        f"{cases(size)} go back to {spelled(first)} or so. They count on their own dates and do "
        "not set the usual delay. If cases are being held back again, the nowcast is too low."
    )
