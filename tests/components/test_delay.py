"""A delay as a value: its Stan functions against quadrature, and its forms."""

import tomllib

import numpy as np
import pytest
import tomli_w
from scipy import integrate, optimize, special, stats

from pipeline import resources
from pipeline.components import delay_families, pathogens
from pipeline.components.delay import Delay
from pipeline.errors import InputError
from pipeline.inference import engines
from pipeline.inference.engines.source import flatten
from pipeline.inference.interface import Sampling
from pipeline.settings import overrides
from support import generator, stan_function

SHAPES = [(4.7, 2.9), (1.5, 2.5), (12, 0.6), (0.4, 0.3), (30, 14)]
UNCERTAIN = {"mean": {"median": 5, "lower": 4, "upper": 7}, "sd": {"min": 1, "max": 3}}
FORMS = [
    5,
    0,
    {"median": 10, "lower": 8, "upper": 12},
    {"mean": 4.7, "sd": 2.9},
    {**UNCERTAIN, "family": "weibull"},
    {"pmf": [0, 0.2, 0.5, 0.3]},
    [2.5, {"mean": 4.7, "sd": 2.9, "family": "lognormal"}, {"pmf": [0.5, 0.5]}],
]


def stan(name, **arguments):
    return stan_function(name, "delay")(**arguments)


def frozen(family, mean, sd):
    if family == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    if family == "lognormal":
        return stats.lognorm(np.log1p((sd / mean) ** 2) ** 0.5, scale=mean**2 / np.hypot(mean, sd))
    if family == "normal":
        return stats.norm(mean, sd)
    ratio = 1 + (sd / mean) ** 2
    k = optimize.brentq(
        lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - ratio, 0.1, 200
    )
    return stats.weibull_min(k, scale=mean / special.gamma(1 + 1 / k))


def area(function, start, end):
    return integrate.fixed_quad(
        lambda u: 4 * u**3 * function(start + (end - start) * u**4), 0, 1, n=300
    )[0] * (end - start)


def by_day(given, days, z=()):
    data = Delay.of(given).stan("d")
    return stan(
        "delay_by_day",
        delay=data["d"],
        z=np.array(z, float),
        days=days,
        cells_per_day=data["d_cells"],
    )


@pytest.mark.parametrize("family", delay_families.CODES)
@pytest.mark.parametrize(("mean", "sd"), SHAPES)
def test_density_distribution_and_integral(family, mean, sd):
    exact, code = frozen(family, mean, sd), float(delay_families.CODES[family])
    p = stan("family_parameters", family=code, mu=float(mean), sigma=float(sd))
    assert p == pytest.approx(delay_families.parameters(family, mean, sd), rel=1e-8)
    start = mean - 12 * sd if family == "normal" else 0
    for x in exact.ppf([1e-9, 0.01, 0.5, 0.99, 1 - 1e-9]):
        at = {"family": code, "p": p}
        assert stan("family_log_density", **at, t=[x]) == pytest.approx(exact.logpdf(x), abs=1e-6)
        assert stan("family_below", **at, x=x) == pytest.approx(exact.cdf(x), rel=1e-6, abs=0)
        expected = area(exact.cdf, start, x)
        assert stan("family_integral", **at, x=x) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
@pytest.mark.parametrize(("mean", "sd"), SHAPES)
def test_chances_by_day_match_quadrature_into_the_far_tail(family, mean, sd):
    exact, given = frozen(family, mean, sd), {"mean": mean, "sd": sd, "family": family}
    found = by_day(given, 200)
    assert found == pytest.approx(Delay.of(given).pmf(200), abs=2e-6)
    for day in {int(min(exact.isf(tail), 199)) for tail in (0.999, 0.5, 1e-3, 1e-12, 1e-30)}:
        expected = area(lambda t, d=day: exact.pdf(t) * (d + 1 - t), day, day + 1)
        if day:
            expected += area(lambda t, d=day: exact.pdf(t) * (t - d + 1), day - 1, day)
        assert found[day] == pytest.approx(expected, rel=1e-4 if expected > 1e-6 else 0.02, abs=0)


def test_the_published_chances_of_a_log_normal():
    exact = stats.lognorm(0.5, scale=np.exp(1.5))
    found = by_day({"mean": exact.mean(), "sd": exact.std(), "family": "lognormal"}, 6)
    known = [0.00016851, 0.01854892, 0.10637108, 0.18540000, 0.19111456, 0.15547682]
    assert found == pytest.approx(known, abs=2e-8)


def test_exact_days_and_tables():
    assert list(by_day(2, 4)) == [0, 0, 1, 0]
    assert list(by_day(0, 1)) == [1]
    assert list(by_day(1.25, 4)) == [0, 0.75, 0.25, 0]
    assert list(by_day([1, {"pmf": [0.25, 0.5, 0.25]}], 3)) == [0, 0.25, 0.5]


def test_delays_add():
    """Gammas of one scale add up to a gamma. Dating the middle event adds a sixth of a day²."""
    found = by_day([{"mean": 4, "sd": 2}, {"mean": 9, "sd": 3}], 60)
    days = np.arange(60)
    assert found @ days == pytest.approx(13, abs=1e-4)
    assert found @ (days - 13) ** 2 == pytest.approx(13 + 2 / 6, abs=1e-3)
    assert found == pytest.approx(by_day({"mean": 13, "sd": 13**0.5}, 60), abs=1e-3)


def test_uncertain_inputs_take_their_stated_quantiles():
    data = Delay.of([3, UNCERTAIN]).stan("d")
    assert data["d_free"] == 2
    found = stan("delay_moments", delay=data["d"], z=stats.norm.ppf([0.975, 0.25]))
    assert found == pytest.approx([3 + 7, 1.5])


PROGRAM = """
functions {
  #include functions/delay.stan
}
data {
  int d_parts, d_columns, d_free, d_cells;
  matrix[d_parts, d_columns] d;
}
parameters {
  vector[d_free] z;
}
transformed parameters {
  vector[30] by_day = delay_by_day(d, z, 30, d_cells);
}
model {
  z ~ std_normal();
  target += 1e-9 * sum(delay_passed(by_day));
}
"""


def test_an_uncertain_delay_in_a_program_agrees_with_simulated_cases(engine, tmp_path):
    delay = Delay.of(
        [UNCERTAIN, {**UNCERTAIN, "family": "weibull"}, {"min": 1, "max": 2}, FORMS[5]]
    )
    program = tmp_path / "delay.stan"
    program.write_text(PROGRAM)
    program.write_text(flatten(program, resources.STAN))
    rng = generator(1)
    draws = engines.choose(engine, program).engine.sample(
        program,
        delay.stan("d"),
        Sampling(chains=2, warmup=150, draws=500),
        int(rng.integers(2**30)),
    )
    days = np.floor(
        rng.random(40_000) + np.concatenate([delay.draw(rng).sample(rng, 20) for _ in range(2000)])
    )
    passed = draws.variables["by_day"].cumsum(axis=2).reshape(-1, 30)
    for day in (10, 14, 20):
        error = np.hypot(passed[:, day].std() * (1 / 300 + 1 / 2000) ** 0.5, 0.5 / 200)
        assert passed[:, day].mean() == pytest.approx(np.mean(days <= day), abs=4 * error)


class Example(pathogens.PathogenSettings):
    from_pathogen = {"delay": pathogens.GENERATION_TIME}  # noqa: RUF012

    delay: Delay


@pytest.mark.parametrize("given", FORMS)
def test_each_form_is_written_as_it_was_given(given):
    settings = Example(delay=given)
    written = tomllib.loads(tomli_w.dumps(settings.model_dump(mode="json", exclude_none=True)))
    assert written["delay"] == given
    assert Example(**written) == settings
    assert settings.delay.pmf(settings.delay.days()).sum() >= 0.999


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"delay": -1}, "'delay' is -1: a delay cannot be negative"),
        ({"delay": "5 days"}, "give a number of days"),
        ({"delay": []}, "give a number of days"),
        ({"delay": {"mean": 5}}, "give its sd too"),
        ({"delay": {"mean": 5, "sd": 0}}, "in its sd, it must be above 0"),
        ({"delay": {"maen": 5, "sd": 2}}, "Did you mean 'mean'"),
        ({"delay": {"mean": 5, "sd": 2, "family": "normal"}}, "in its family, it should be"),
        ({"delay": {"pmf": [20, 50, 30]}}, "add up to 1, not 100"),
        ({"pathogen": "ebolla"}, "Did you mean 'ebola'"),
        ({"pathogen": "measles"}, r"no generation time or serial interval for measles \(Vink"),
    ],
)
def test_errors_name_the_cause(given, message):
    with pytest.raises(InputError, match=message):
        overrides.validate(Example, given, "study.toml")


def test_a_pathogen_fills_only_what_is_left_out_and_is_cited():
    filled = Example(pathogen="Ebola")
    assert (filled.delay.mean, filled.delay.sd) == (14.2, 9.6)
    for settings in (filled, Example(**filled.model_dump())):
        assert "WHO Ebola Response Team 2015" in settings.citations()[0]
        assert "serial interval stands in for the generation time" in settings.citations()[0]
    assert "stands in" not in Example(pathogen="SARS-CoV-2").citations()[0]
    own = Example(pathogen="ebola", delay=5)
    assert (own.delay.mean, own.citations()) == (5, [])
    assert pathogens.find("mpox-clade-i", ["incubation period"]).delay.mean == pytest.approx(9.8)
