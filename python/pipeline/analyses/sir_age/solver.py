"""How to compute a fit: which solver, and how far ahead. None is part of the model.

A short pilot run holds the solver to Stan's adaptive one on draws from the posterior itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.analyses.sir_age import luck, reporting, starting_point
from pipeline.analyses.sir_age.settings import SirAgeSettings
from pipeline.contract import Problem
from pipeline.errors import InputError
from pipeline.inference.interface import Sampling, StanData
from pipeline.inference.posterior import Posterior, Quantity
from pipeline.settings import Sampler

# The largest accepted departures from the adaptive solver: in the log likelihood, and in any
# day's onsets as a share of the peak.
MAX_DENSITY_ERROR = 0.05
MAX_CURVE_ERROR = 0.003
MAX_STEPS_PER_DAY = 8
# The closed form is not tried once this share of any class has been infected.
MAX_LINEAR_SHARE = 2e-3
# Days to follow the scenarios past the data and the last change in contacts.
LOOK_AHEAD = (450, 900, 1800)
# The horizon grows while more than this share of the draws is still under way at its end.
MAX_UNFINISHED = 0.025
CURVE_POINTS = 120
# The survey finds the posterior's shape. Shallow trees keep it cheap while that is unknown, and
# it is repeated while most of them are cut short.
SURVEY = Sampling(chains=2, warmup=100, draws=120, max_depth=6, retry=False)
MAX_SURVEYS = 3
# Side fits keep all the draws of a chain: with fewer, most would have to draw again.
MIN_DRAWS = 400
# A fall in the last this many days of onsets may be no more than reports that are yet to come.
LATE_REPORT_DAYS = 21
OF_A_TURN = ("turn_day", "turn_multiplier")
# A doubling or halving time is given when growth has its sign in this share of the draws.
SURE_OF_SIGN = 0.995
PILOT = Sampling(chains=2, warmup=60, draws=20, adapt_delta=0.9, max_depth=7, retry=False)

_ERRORS = ("density_error", "fit_error", "scenario_error")

Sample = Callable[[Problem[Any, Any]], Posterior]


def infected_shares(data: StanData, reported: np.ndarray | None = None) -> np.ndarray:
    """The share of each class that the counts imply has been infected."""
    reported = data["reported_share"] if reported is None else reported
    cases = np.bincount((data["cell"] - 1) % data["A"], data["cases"], data["A"])
    return cases / (data["symptomatic"] * reported * data["population"])


def first_plan(settings: SirAgeSettings, data: StanData) -> dict[str, Any]:
    """The cheapest way to compute that stands a chance."""
    contacts = data["in_force"][0, data["period_start"][:-1] < data["T"]]
    infected = infected_shares(data, np.minimum(reporting.least(data), data["reported_share"]))
    linear = (contacts == contacts[0]).all() and infected.max() < MAX_LINEAR_SHARE
    linear &= not data["turning"]
    settled = _settled(data)
    if settings.horizon_days and settings.horizon_days < settled - 1:
        raise InputError(
            f"horizon_days is {settings.horizon_days}, but the data and the measures' dates run to "
            f"day {settled}. Raise it, or remove it."
        )
    horizon = (settings.horizon_days or settled + LOOK_AHEAD[0]) if settings.peaks else settled
    horizon = max(horizon, settled)
    return {
        "closed_form": int(settings.solver == "auto" and linear and not data["prior_only"]),
        "steps_per_day": 0 if settings.solver == "adaptive" else settings.steps_per_day,
        **_horizon(horizon),
    }


def _settled(data: StanData) -> int:
    """The days until the data have ended and contacts change no more."""
    return int(max(data["T"] + 1, data["period_start"][-2]))


def _horizon(days: int) -> dict[str, Any]:
    points = np.linspace(1, days, CURVE_POINTS).round().astype(int)
    return {"horizon": days, "C": CURVE_POINTS, "curve_days": points}


def unfinished(posterior: Posterior) -> np.ndarray:
    """By scenario, the share of draws with so many cases after the horizon that a peak may be."""
    later = posterior.draws("cases_after_horizon")
    return ((later > 1) & (later > 0.1 * posterior.draws("total_cases"))).mean(axis=0)


def may_be_late_reports(settings: SirAgeSettings, data: StanData, strain: luck.Strain) -> bool:
    """Whether the counts fall only at the end, and nothing says that they are complete there."""
    vouched = settings.fit_until is not None or data["incomplete"]
    return strain.bend < 0 and not vouched and data["T"] - strain.day <= LATE_REPORT_DAYS


def fit(problem: Problem[SirAgeSettings, Any], sample: Sample) -> Posterior:
    """See whether the curve has turned, refine the computation until a pilot run finds nothing to
    refine, then sample."""
    settings, data, notes = problem.settings, dict(problem.data), []
    pilot = None
    if not data["simulation"]:
        pilot = _survey(problem, data, sample)
        if settings.turn == "auto" and not data["prior_only"]:
            strain = luck.strain(data, pilot)
            if strain.turned and not may_be_late_reports(settings, data, strain):
                notes.append(
                    f"With constant transmission, the counts bend by {abs(strain.bend):.1f} "
                    "standard deviations of what chance would do, so a turn was fitted."
                )
                data |= {"turning": 1, "closed_form": 0}
                data |= starting_point.with_cases(data, data["cases"])
                pilot = None
        if pilot is None or not _mixed(pilot):
            for _ in range(MAX_SURVEYS - (pilot is not None)):
                if _mixed(pilot := _survey(problem, data, sample)):
                    break
    while True:
        # With no days ahead to follow, the survey has checked the solver already.
        if pilot is None or settings.peaks:
            checked = {**data, "check_solver": int(data["steps_per_day"] > 0), "with_curves": 1}
            sampling = problem.sampling if data["simulation"] else PILOT
            pilot = sample(_trial(problem, checked, _ERRORS, sampling))
        errors = {name: float(np.quantile(pilot.draws(name), 0.99)) for name in _ERRORS}
        better = _refined(data, errors) or _extended(settings, data, pilot)
        if not better:
            break
        data |= better
        pilot = None
    detail = problem.detail
    if settings.peaks and not settings.horizon_days and not unfinished(pilot).any():
        # The curves are drawn to their end, but the peaks need no more than to be well past.
        detail = detail and {**detail, **_trimmed(data, pilot, 0.01, data["stay_days"] + 14)}
        data |= _trimmed(data, pilot, 0.1, 0)
    notes.insert(0, _note(data, errors, pilot.diagnostics.draws))

    void = (
        [] if data["turning"] else [*OF_A_TURN, *["eigenvalue_now"] * (not settings.interventions)]
    )
    quantities = [q for q in problem.quantities if q.name not in void]
    least = 0 if data["simulation"] else MIN_DRAWS
    sampling = replace(problem.sampling, draws=max(problem.sampling.draws, least))
    posterior = sample(
        replace(problem, data=data, quantities=quantities, sampling=sampling, detail=detail)
    )
    return replace(_with_one_pace(posterior), notes=(*notes, *posterior.notes))


def _survey(
    problem: Problem[SirAgeSettings, Any], data: dict[str, Any], sample: Sample
) -> Posterior:
    """A short run over the fitted days alone, whose draws become the axes in `data`."""
    checked = not problem.settings.peaks and data["steps_per_day"] > 0
    brief = {**data, **_horizon(_settled(data)), "check_solver": int(checked)}
    survey = sample(_trial(problem, brief, (*starting_point.SURVEYED, *_ERRORS), SURVEY))
    data |= starting_point.standardised(data, survey)
    return survey


def _mixed(survey: Posterior) -> bool:
    return bool(np.mean(survey.statistics["tree_depth"] >= SURVEY.max_depth) < 0.5)


def pace(posterior: Posterior) -> str:
    """The quantity that the sign of growth allows, or "" while that is in doubt."""
    growth = posterior.draws("growth_rate")
    shares = {"doubling_time": np.mean(growth > 1e-6), "halving_time": np.mean(growth < -1e-6)}
    return next((name for name, share in shares.items() if share >= SURE_OF_SIGN), "")


def _with_one_pace(posterior: Posterior) -> Posterior:
    void = {"doubling_time", "halving_time"} - {pace(posterior)}
    return replace(
        posterior,
        quantities={name: q for name, q in posterior.quantities.items() if name not in void},
        arrays={name: array for name, array in posterior.arrays.items() if name not in void},
        summary=posterior.summary[~posterior.summary["quantity"].isin(void)].reset_index(drop=True),
    )


def _trial(
    problem: Problem[SirAgeSettings, Any], data: StanData, names: Sequence[str], sampling: Sampling
) -> Problem[Any, Any]:
    """A short run that keeps the named variables, whatever the user's sampler settings."""
    kept: tuple[str, ...] = ("total_cases", "cases_after_horizon", "steady_cases", "reported_share")
    kept += ("case_curve",) * data["with_curves"]
    outcomes = [replace(q, detail=False) for q in problem.quantities if q.name in kept]
    return replace(
        problem,
        settings=problem.settings.model_copy(update={"sampler": Sampler()}),
        data=data,
        quantities=[*(Quantity(name, reported=False) for name in names), *outcomes],
        parameters=(),
        sampling=sampling,
        detail=None,
    )


def _refined(data: StanData, errors: dict[str, float]) -> dict[str, Any]:
    poor_fit = errors["fit_error"] > MAX_CURVE_ERROR
    poor_fit |= errors["density_error"] > MAX_DENSITY_ERROR and not data["prior_only"]
    if poor_fit and data["closed_form"]:
        return {"closed_form": 0}
    if poor_fit or errors["scenario_error"] > MAX_CURVE_ERROR:
        steps = 2 * data["steps_per_day"]
        return {"steps_per_day": steps if steps <= MAX_STEPS_PER_DAY else 0}
    return {}


def _extended(settings: SirAgeSettings, data: StanData, pilot: Posterior) -> dict[str, Any]:
    if settings.horizon_days or not settings.peaks or unfinished(pilot).max() <= MAX_UNFINISHED:
        return {}
    longer = [days for ahead in LOOK_AHEAD if (days := _settled(data) + ahead) > data["horizon"]]
    return _horizon(longer[0]) if longer else {}


def _trimmed(data: StanData, pilot: Posterior, share: float, margin: int) -> dict[str, Any]:
    """Stop a little after the pilot's last epidemic has fallen to this share of its peak, and no
    sooner than the peak in hospital can come."""
    curves = pilot.draws("case_curve")

    def last_above(share: float) -> float:
        active = (curves >= share * curves.max(axis=2, keepdims=True)).any(axis=(0, 1))
        return 1.1 * data["curve_days"][active].max()

    end = int(max(last_above(share) + margin, last_above(1) + data["stay_days"] + 7))
    return _horizon(np.clip(end, _settled(data), data["horizon"]).item())


def _note(data: StanData, errors: dict[str, float], draws: int) -> str:
    steps = data["steps_per_day"]
    method = f"{steps} fixed step{'s' * (steps > 1)} a day" if steps else "Stan's adaptive solver"
    if data["closed_form"]:
        method = f"the closed form for early growth in the fit, and {method} in the scenarios"
    note = f"The equations were solved with {method}."
    if steps:
        gap = max(errors["fit_error"], errors["scenario_error"])
        note += f" Against Stan's adaptive solver, over {draws} pilot draws, daily onsets differed "
        note += f"by up to {100 * gap:.2g}% of their peak"
        fitted = not data["prior_only"]
        note += f" and the log likelihood by {errors['density_error']:.2g}." if fitted else "."
    return note
