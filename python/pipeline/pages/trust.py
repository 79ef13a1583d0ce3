"""How far a run can be trusted: the computation, the model's fit, and what it rests on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pipeline.contract import Fit
from pipeline.display import numbers
from pipeline.display.content import Content
from pipeline.pages import checks
from pipeline.pages.page import Notice, Trust
from pipeline.runs.folder import Run

PASSED = Notice(
    "The computation passed",
    ["Separate runs of it agree with each other. That does not prove the assumptions."],
    "good",
)
NOT_REAL = Notice("It does not rest on real data", ["The top of this page says why."])


def judge(
    run: Run,
    content: Content,
    supplements: Mapping[str, pd.DataFrame],
    misfits: Sequence[str],
    cautions: int,
) -> Trust:
    """`cautions` counts the warnings that none of the three parts speaks of."""
    return weigh(
        _computation(run),
        _fit(run, content, misfits),
        _assumptions(run, content, supplements),
        cautions,
    )


def weigh(computation: Notice, fit: Notice, assumptions: Notice, cautions: int) -> Trust:
    """Green only if all three parts are, and there is no caution besides."""
    parts = (computation, fit, assumptions)
    reasons = [part.lead[0].lower() + part.lead[1:] for part in parts if part.level == "caution"]
    reasons += [f"{cautions} caution{'s' * (cautions > 1)}"] * (cautions > 0)
    if computation.level == "bad":
        verdict = Notice("Do not use: the computation failed")
    elif fit.level == "bad":
        verdict = Notice("Do not rely on it: the model does not fit")
    elif assumptions.level == "bad":
        verdict = Notice("Not about a real outbreak")
    elif reasons:
        verdict = Notice(f"Use with care: {'; '.join(reasons)}", level="caution")
    elif any(part.level == "open" for part in parts):
        verdict = Notice("No fault found, but not all could be checked", level="open")
    else:
        verdict = Notice("Passed all three checks", level="good")
    return Trust(verdict, parts)


def misfits_of(run: Run) -> list[str]:
    """The first release gave no verdict on the fit, so today's is asked for."""
    settings = run.study.settings
    if "misfits" in run.record or settings.mode != "fit" or settings.prior_only:
        return run.record.get("misfits", [])
    return run.study.analysis.misfits(run.fit)


def borrows(run: Run) -> bool:
    """A run of the first release says only that it departs from a bundled study."""
    return bool(run.record.get("borrowed", run.record["title"] != run.study.title))


def _computation(run: Run) -> Notice:
    if not run.converged:
        return Notice(
            "The computation failed", ["The analyst's part says what failed, and what to do."]
        )
    if run.study.settings.mode != "fit":
        return Notice("Nothing was fitted", ["The model was run at given values."], "open")
    return PASSED


def _fit(run: Run, content: Content, misfits: Sequence[str]) -> Notice:
    settings = run.study.settings
    if settings.mode != "fit" or settings.prior_only:
        return Notice("The fit is not tested", ["No data were used."], "open")
    if misfits:
        return Notice("The model does not fit the data", ["The top of this page says why."])
    if not run.converged:
        return Notice(
            "The fit cannot be judged",
            ["A failed computation cannot be held against the data."],
            "open",
        )
    if not content.fit_tested:
        return Notice("The data can hardly test the model", [content.fit_check], "open")
    return Notice("The model fits the data", [content.fit_check], "good")


def _assumptions(run: Run, content: Content, tables: Mapping[str, pd.DataFrame]) -> Notice:
    fit, settings = run.fit, run.study.settings
    tried, moved = _variants(run, tables["sensitivity"])
    texts = [*content.rests_on, *moved, *_priors(fit, tables["priors"])]
    if settings.mode != "fit":
        texts.insert(0, "These results follow from the values given, and are as good as those are.")
    if run.record["label"]:
        return replace(NOT_REAL, text=[*NOT_REAL.text, *texts])
    if borrows(run):
        return Notice(
            "Part of it is borrowed", ["The note beside the answer says what.", *texts], "caution"
        )
    if texts:
        return Notice("Much rests on assumptions", texts, "caution")
    if not tried:
        return Notice("The assumptions are not tested", ["No other assumption was tried."], "open")
    others = f"each of the {tried} other assumptions" if tried > 1 else "the other assumption"
    return Notice(
        "It holds under other assumptions",
        [f"The answer stays in its range under {others} tried."],
        "good",
    )


def _variants(run: Run, table: pd.DataFrame) -> tuple[int, list[str]]:
    """How many variants were tried, and the one that takes the answer furthest from its range."""
    fit = run.fit
    lead = fit.problem.headlines[0]
    ours = fit.posterior.estimate(lead.quantity, lead.group)
    # A row that shows another quantity answers another question.
    other = [
        v.label for v in run.study.analysis.variants(fit.problem) if lead.quantity in v.instead
    ]
    rows = table[(table["headline"] == lead.label) & (table["note"] == "")]
    rows = rows[~rows["case"].isin(other)]
    if lead.bound == "lower":  # it is unbounded above, whatever is assumed
        return 0, []
    quoted = rows[lead.bound or "median"]
    if lead.bound:  # a bound has no range of its own: half or double counts
        low, high = ours.upper / 2, ours.upper * 2
    else:
        low, high = ours.lower, ours.upper
    beyond = (quoted - high).where(quoted > high, low - quoted)
    if not (beyond > 0).any():
        return len(rows), []
    row = rows.loc[beyond.idxmax()]
    value = numbers.headline(numbers.Spread(*row[["median", "lower", "upper"]]), lead)
    return len(rows), [f"“{lead.label}” would be {value} under another assumption: {row['case']}."]


def _priors(fit: Fit[Any, Any], table: pd.DataFrame) -> Sequence[str]:
    if not (moves := checks.prior_moves(fit, table)):
        return []
    (label, move, _), more = moves[0], len(moves) - 1
    others = f" It also moves {more} other estimate{'s' * (more > 1)}." * (more > 0)
    return [f"Another reasonable starting assumption moves “{label}” {move}.{others}"]
