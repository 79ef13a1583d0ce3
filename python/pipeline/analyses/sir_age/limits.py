"""What the answer assumes, and what it leaves out."""

from pipeline.analyses.sir_age import predictive, reporting
from pipeline.analyses.sir_age.model import SirFit
from pipeline.analyses.sir_age.wording import ages, days, infectious_period, is_over
from pipeline.display.numbers import listed, number

# A bend of this many standard deviations is too weak to fit, but worth a word.
HINT = 1.6


def rests_on(fit: SirFit) -> list[str]:
    """What decides the answer, and the counts cannot confirm."""
    found = []
    if not is_over(fit):
        found.append(
            "The projection is a scenario: it takes behaviour and control never to change."
        )
    if "turn_day" in fit.posterior.arrays:
        found.append(
            "The counts show that transmission changed, not why. The model takes it to have "
            "changed once, at all ages alike, and to stay that way."
        )
    elif (strain := predictive.strain(fit)) and strain.bend < -HINT:
        found.append(
            "Growth may have slowed, though by no more than chance could explain. If it has, R now "
            "and the scenarios are too high. Set turn = true to allow for that."
        )
    return found


def limits(fit: SirFit) -> list[str]:
    settings, data = fit.problem.settings, fit.problem.data
    incubation = f"a mean of {number(data['given_incubation_days'], 3)} days, taken as known"
    if data["L"]:
        incubation = "a mean fitted to the incubation table"
    found = [
        "The scenarios assume that nothing else changes for the whole epidemic: no other measure, "
        "no change in behaviour or season, no vaccine and no loss of immunity. They compare "
        "options; they do not predict what will happen.",
        f"Incubation has {data['K']} stage{'s' * (data['K'] > 1)} and {incubation}. People are "
        f"infectious only after it, for {infectious_period(fit)} on average. A longer "
        "period gives a higher R0 for the same growth, and so a larger epidemic.",
        f"{settings.asymptomatic_share:.0%} of infections have no symptoms"
        + f", and are {settings.asymptomatic_infectiousness:.0%} as infectious"
        * (settings.asymptomatic_share > 0)
        + ". Cases in the scenarios are all those with symptoms, reported or not.",
        "The population mixes as one, with no regions, imported cases or superspreading. Real "
        "epidemics are more uneven, and so usually smaller and flatter than this.",
    ]
    if settings.scenarios or data["A"] > 1:
        found.append(
            "Who meets whom, and how each scenario would change that, are assumptions whose "
            "uncertainty is not in the intervals."
        )
    if settings.mode == "simulate":
        found.append(
            f"The epidemic starts with {data['given'][1]:,g} people infected. "
            "That sets the dates, but barely the totals or the peaks. Set initial_infected to "
            "change it."
        )
    else:
        found.append(_reported(fit))
        found.append(
            "R now follows from the whole curve. A change in the last week or two would not show "
            "yet. The scenarios give the cases expected on average, so for a handful of cases they "
            "leave out the luck by which an outbreak ends or flares up."
        )
    if settings.mode == "fit" and not settings.chance:
        found.append(
            "The fit leaves out luck in who infects whom. If infections were few and most were "
            "reported, its intervals are too narrow, by as much as half: see the row on chance "
            "among the other assumptions."
        )
    if data["incomplete"]:
        found.append(
            "The nowcast's error is taken to move all dates together, and to be the same at all "
            "ages. The nowcast saw the same counts, which the fit does not allow for."
        )
    if hospital := settings.hospital:
        found.append(
            f"Admission is on the day of onset, for exactly {days(hospital.stay_days)}, with no "
            "limit on beds. The shares admitted are taken as known."
        )
    return found


def _reported(fit: SirFit) -> str:
    given = fit.problem.settings.reported_share
    shares = [
        (f"{100 * share.centre:.3g}%" if share.fixed else f"uncertain ({share})")
        + f" at {ages(band)}"
        for band, share in given.items()
    ]
    if "all" not in given:
        shares.append("100% at any other age" if given else "100% at all ages")
    text = f"The share of cases ever reported is taken as {listed(shares)}, and as constant. "
    text += "If testing grew, so did the counts, and R0 is too high"
    if reporting.uncertain(given):
        return f"{text}."
    return f"{text}; if more cases are missed, the peak comes sooner."
