"""The Stan functions of the backcast, alone, against sums made day by day."""

import numpy as np
import pytest
from scipy import stats

from pipeline.settings.uncertain import Positive
from support import stan_function


def backcast(name, **arguments):
    return stan_function(name, "backcast")(**arguments)


@pytest.mark.parametrize("lead", [40, 1, 0, -1, -9])
def test_origin_is_recovered_from_the_windows_cases(lead):
    daily = 2 ** (np.arange(lead + 14) / 6.1)  # from the origin to the end of a 14-day window
    found = backcast("origin_lead", cases=daily[-14:].sum(), window_days=14.0, doubling_time=6.1)
    assert found == pytest.approx(lead, abs=1e-9)


def test_no_case_puts_the_origin_at_the_windows_end():
    assert backcast("origin_lead", cases=0.0, window_days=14.0, doubling_time=6.1) == -14


def test_cumulative_curve_adds_up_the_days():
    daily = np.r_[0, 0, 0, 2 ** (np.arange(30) / 7.3)]  # the origin is 20 days before day 1
    found = backcast("cumulative_through", day=np.arange(-22.0, 11), lead=20.0, doubling_time=7.3)
    assert found == pytest.approx(daily.cumsum())
    assert backcast("days_to_reach", cumulative=daily.sum(), doubling_time=7.3) == pytest.approx(30)


def test_an_uneven_interval_passes_through_all_three_numbers():
    spec = np.array(Positive(median=6.1, lower=5.1, upper=8.2, level=0.9).stan, dtype=float)
    at = stan_function("uncertain_at", "uncertain")
    assert [at(spec=spec, z=z) for z in (-1.644854, 0.0, 1.644854)] == pytest.approx(
        [5.1, 6.1, 8.2]
    )


def test_triangular_quantiles():
    quantile, levels = stan_function("triangular_quantile", "uncertain"), [0.01, 0.3, 0.7, 0.99]
    found = [quantile(u=u, low=900.0, peak=958.0, high=1061.0) for u in levels]
    assert found == pytest.approx(stats.triang.ppf(levels, 58 / 161, 900, 161))
    assert quantile(u=0.4, low=5.0, peak=5.0, high=5.0) == 5
