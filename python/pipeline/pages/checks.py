"""The answer under other assumptions and priors, and the sampler's checks."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pipeline.contract import Fit, Headline
from pipeline.display import numbers
from pipeline.display.content import ReportTable
from pipeline.fitting.sensitivity import PRIOR_SHIFT, resting_on_prior
from pipeline.inference import posterior as limits

MOST_COLUMNS = 4
# The words by which a run's warning about its priors is known.
ON_PRIOR = "rests partly on its prior"


def reported(fit: Fit[Any, Any], headline: Headline) -> str:
    return numbers.headline(fit.posterior.estimate(headline.quantity, headline.group), headline)


def _side_by_side(
    fit: Fit[Any, Any], table: pd.DataFrame, heading: str, columns: Sequence[Headline]
) -> pd.DataFrame:
    headlines = {h.label: h for h in columns}
    rows = [{heading: "As reported", **{k: reported(fit, h) for k, h in headlines.items()}}]
    for case, found in table.groupby("case", sort=False):
        note = found["note"].iloc[0]
        cells = {
            row.headline: numbers.headline(row, headlines[row.headline])
            for row in found.dropna(subset="median").itertuples()
            if row.headline in headlines
        }
        rows.append({heading: f"{case}. {note}" if note else case, **cells})
    return pd.DataFrame(rows).fillna("–")


def what_if(fit: Fit[Any, Any], table: pd.DataFrame) -> list[ReportTable]:
    """The first headline under each variant, for the front of the page."""
    if table.empty:
        return []
    frame = _side_by_side(fit, table, "Assumption", fit.problem.headlines[:1])
    caption = "One assumption is changed at a time. The last digit of a row may differ by chance."
    title = "What if the assumptions were different?"
    return [ReportTable("what_if", title, caption, frame, shown=30)]


def sensitivity_table(fit: Fit[Any, Any], table: pd.DataFrame) -> list[ReportTable]:
    if table.empty:
        return []
    caption = "Median (95% interval). Each row is a shorter fit of its own."
    frame = _side_by_side(fit, table, "Assumption", fit.problem.headlines[:MOST_COLUMNS])
    return [ReportTable("sensitivity", "Under other assumptions", caption, frame, shown=30)]


def prior_table(fit: Fit[Any, Any], table: pd.DataFrame) -> list[ReportTable]:
    if table.empty:
        return []
    frame = _side_by_side(fit, table, "Prior", fit.problem.headlines[:MOST_COLUMNS])
    frame["Method"] = ["", *table.drop_duplicates("case")["method"]]
    caption = (
        "A prior is what the model assumes before it sees the data. The more these rows differ, "
        "the more the answer rests on that assumption. Median (95% interval)."
    )
    return [ReportTable("alternative_priors", "Under other priors", caption, frame, shown=30)]


def prior_moves(fit: Fit[Any, Any], table: pd.DataFrame) -> list[tuple[str, str, pd.Series]]:
    """Each estimate that rests on its prior: its label, its move in words, and that prior's row."""
    headlines, moves = {h.label: h for h in fit.problem.headlines}, []
    for row in resting_on_prior(fit, table):
        headline = headlines[row["headline"]]
        other = numbers.headline(numbers.Spread(*row[["median", "lower", "upper"]]), headline)
        moves.append((headline.label, f"from {reported(fit, headline)} to {other}", row))
    return moves


def prior_warnings(fit: Fit[Any, Any], table: pd.DataFrame) -> list[str]:
    """One warning, however many estimates it is about."""
    if not (moves := prior_moves(fit, table)):
        return []
    (label, move, row), *others = moves
    text = f"“{label}” {ON_PRIOR}: under another reasonable one ({row['case']}) it moves {move}."
    if others:
        names = numbers.listed([f"“{name}”" for name, _, _ in others])
        text += f" So do{'es' * (len(others) == 1)} {names}."
    return [f"{text} {row['note'] or 'More data would settle it.'}"]


def prior_verdict(fit: Fit[Any, Any], table: pd.DataFrame) -> list[str]:
    """For the analyst: what the warning does not say."""
    if table.empty:
        return []
    if moves := prior_moves(fit, table):
        return [
            f"Under “{row['case']}”, “{label}” moves {move}. {row['note']}"
            for label, move, row in moves[1:]
        ]
    if (table["note"] != "").any():
        return ["Some of the alternative priors could not be checked: see their table."]
    return [
        "None of the alternative priors tried moves an estimate by more than "
        f"{PRIOR_SHIFT:.0%} of the width of its interval."
    ]


def sampler_table(found: limits.Diagnostics) -> ReportTable:
    enough = f"{limits.MIN_ESS} or more"
    rows = [
        ("Chains agree (largest R-hat)", f"{found.max_rhat:.4f}", f"below {limits.MAX_RHAT}"),
        ("Independent draws, centre (bulk ESS)", f"{found.min_ess_bulk:,.0f}", enough),
        ("Independent draws, tails (tail ESS)", f"{found.min_ess_tail:,.0f}", enough),
        ("Divergent steps", f"{found.divergences:,}", f"up to {limits.MAX_DIVERGENT_SHARE:.1%}"),
        (
            "Steps at the tree-depth limit",
            f"{found.max_depth_hits:,}",
            f"up to {limits.MAX_DEPTH_SHARE:.0%}",
        ),
    ]
    caption = f"The worst value over all parameters and reported quantities; {found.draws:,} draws."
    frame = pd.DataFrame(rows, columns=["Check", "Found", "Needed"])
    return ReportTable("diagnostics", "Sampler checks", caption, frame)
