from dataclasses import replace

import arviz
import numpy as np
import pytest

import pipeline
from pipeline.analyses.detection import Detection, model
from pipeline.inference.interface import Draws
from pipeline.inference.posterior import Quantity, label
from pipeline.runs import netcdf
from support import QUICK, generator


def test_each_quantity_keeps_its_own_dates(tmp_path):
    dates = {
        "first": ["2031-01-01", "2031-01-02"],
        "later": ["2031-02-01", "2031-02-02"],
        "longer": ["2031-01-01", "2031-01-02", "2031-01-03"],
        "alike": ["2031-01-01", "2031-01-02"],
    }
    quantities = [Quantity(name, reported=False, axes={"date": d}) for name, d in dates.items()]
    variables = {name: generator(1).normal(size=(2, 10, len(d))) for name, d in dates.items()}
    zeros = dict.fromkeys(("lp", "diverging", "tree_depth"), np.zeros((2, 10)))
    posterior = label([*quantities, Quantity("lp")], (), Draws(variables | zeros, zeros), 10)
    netcdf.write(tmp_path / "draws.nc", posterior)
    theirs = arviz.from_netcdf(tmp_path / "draws.nc").posterior
    ours, arrays, _ = netcdf.read(tmp_path / "draws.nc", {"lp"})
    for name, expected in dates.items():
        assert list(theirs[name][theirs[name].dims[-1]].values) == expected
        assert ours[name] == posterior.quantities[name]
        np.testing.assert_allclose(arrays[name], variables[name], rtol=1e-6)
    assert theirs["alike"].dims == theirs["first"].dims


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_computes_loo(fit, shared):
    run = fit("detection", data=shared / "travellers" / "locations.csv", settings=QUICK)
    found = arviz.loo(arviz.from_netcdf(run.path / "draws.nc"), pointwise=True)
    assert found.n_data_points == 194
    # Leaving an observation out can only make it less expected.
    within = np.log(np.exp(run.fit.posterior.draws("log_likelihood")).mean(axis=0)).sum()
    assert within - 30 < found.elpd_loo < within


def test_a_run_is_labelled_from_its_own_folder(tmp_path, monkeypatch):
    run = pipeline.fit("detection", settings=QUICK, out=tmp_path, engine="embedded", report=False)
    low = run.summary.set_index(["quantity", "group"]).loc[("detection", "low"), "mean"]

    def of_a_later_release(settings, tables):
        problem = model.prepare(settings, tables)
        turned = [replace(q, groups=q.groups and q.groups[::-1]) for q in problem.quantities]
        renamed = [replace(h, quantity="new") for h in problem.headlines]
        return replace(problem, quantities=turned, headlines=renamed)

    monkeypatch.setattr(Detection, "prepare", staticmethod(of_a_later_release))
    fit = pipeline.open_run(run.path).fit
    assert fit.posterior.draws("detection", "low").mean() == pytest.approx(low, rel=1e-5)
    assert [h.quantity for h in fit.problem.headlines] == ["detection", "multiplier"]
