"""Simulation-based calibration: draw from the prior, simulate, fit, rank."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.atomic import explained, new_id, slug, whole_folder, write_json
from pipeline.errors import InputError, PipelineError
from pipeline.fitting.fitter import Fitter, shortened
from pipeline.inference import engines
from pipeline.inference.interface import Progress, silent
from pipeline.operations.calibrate import ranks
from pipeline.pages import index
from pipeline.study import Study
from pipeline.study.document import FORMAT_VERSION
from pipeline.tables.write import write_csv
from pipeline.workers import run_all

# The chance that correct code fails, over all quantities together (Bonferroni).
LEVEL = 0.01
# With more failed fits than this the ranks say little, whatever they look like.
MOST_FAILED = 0.1
FEWEST, MOST = 20, 100_000


@dataclass(frozen=True)
class Calibration:
    path: Path
    record: Mapping[str, Any]

    @property
    def passed(self) -> bool:
        return self.record["passed"]

    @property
    def report(self) -> Path:
        return self.path / "report.html"


def calibrate(
    study: Study,
    simulations: int,
    out: Path,
    engine: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Calibration:
    if not FEWEST <= simulations <= MOST:
        raise InputError(f"--simulations is {simulations}; give from {FEWEST} to {MOST:,}.")
    if study.settings.prior_only or study.settings.mode != "fit":
        raise InputError("Calibration fits simulated data. Remove the setting prior_only or mode.")
    changes = study.analysis.calibration_settings(study.prepare())
    fitter = Fitter.on(engine, study, progress)
    shared = (study.changed(changes), fitter.engine.name)
    home = out.resolve() / slug(study.name) / f"calibration-{new_id()}"
    with whole_folder(home) as folder:
        rows, failed, errors = [], 0, []
        results = run_all(_one, shared, range(simulations), jobs=jobs, scheduler=scheduler)
        for done, (_, result) in enumerate(results, 1):
            progress("Fitting simulated data", done, simulations)
            if isinstance(result, PipelineError):
                errors.append(str(result))
            else:
                rows += result
                failed += not result[0]["converged"]
        if not rows:
            raise PipelineError(f"No simulation could be fitted. The first said: {errors[0]}")
        table = pd.DataFrame(rows).sort_values("simulation", kind="stable")
        record = {
            "format_version": FORMAT_VERSION,
            "study": study.name,
            "analysis": study.analysis.name,
            "engine": shared[1],
            "notes": list(fitter.notes),
            "seed": study.settings.seed,
            "simulations": simulations,
            "settings_changed": json.loads(json.dumps(changes, default=str)),
            "run_dir": str(home),
            "errors": sorted(set(errors))[:5],
            **_judge(table, (failed + len(errors)) / simulations),
        }
        from pipeline.operations.calibrate import page  # plotnine is slow to import

        record["answer"] = page.write(folder, study.heading(), record, table)
        with explained(folder):
            write_csv(table, folder / "ranks.csv")
        write_json(folder / "calibration.json", record)
        index.register(folder, f"Calibration of {study.name}", record["answer"])
    index.update(out)
    return Calibration(home, record)


def _one(shared: tuple[Study, str], number: int) -> list[dict[str, Any]]:
    """One simulation. Its seeds depend on its number alone, wherever it runs."""
    study, engine = shared
    rng = np.random.default_rng([study.settings.shifted_seed, number])
    study = study.changed({"seed": int(rng.integers(2**31))})
    problem = study.prepare()
    simulated = study.analysis.draw_dataset(problem, rng)
    late = any(q.detail for q in problem.quantities if q.name in simulated.truth)
    problem = shortened(replace(problem, data={**problem.data, **simulated.data}), late, least=True)
    posterior = Fitter(study, engines.choose(engine).engine, parallel=1).fit(problem).posterior
    rows = []
    for name, values in simulated.truth.items():
        for group, truth in zip(posterior.quantities[name].labels, np.ravel(values), strict=True):
            if not np.isnan(truth):
                draws = posterior.draws(name, group)
                # The share of all draws below the truth, a tie falling anywhere in its step.
                below = np.mean(draws < truth) + rng.random() * np.mean(draws == truth)
                rows.append(
                    {
                        "simulation": number,
                        "quantity": name,
                        "group": group,
                        "truth": float(truth),
                        "rank": ranks.rank(draws, truth, rng),
                        "quantile": float(below),
                        "converged": posterior.diagnostics.converged,
                    }
                )
    return rows


def _judge(table: pd.DataFrame, failed_share: float) -> dict[str, Any]:
    """Fits that failed their diagnostics keep their ranks: dropping them would bias the rest."""
    groups = table.groupby(["quantity", "group"], sort=False)
    each = LEVEL / len(groups)
    quantities = []
    for (name, group), rows in groups:
        p_value = ranks.uniformity(len(rows)).p_value(rows["rank"].to_numpy())
        offset = (rows["quantile"] - 0.5).abs()
        quantities.append(
            {
                "quantity": name,
                "group": group,
                "coverage_50": float((offset <= 0.25).mean()),
                "coverage_95": float((offset <= 0.475).mean()),
                "p_value": p_value,
                "passed": p_value > each,
            }
        )
    return {
        "passed": all(q["passed"] for q in quantities) and failed_share <= MOST_FAILED,
        "level": LEVEL,
        "level_each": each,
        "failed_share": failed_share,
        "most_failed": MOST_FAILED,
        "quantities": quantities,
    }
