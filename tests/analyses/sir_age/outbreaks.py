"""Made-up outbreaks, person by person. Nothing here is shared with the pipeline's own model."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

START = pd.Timestamp("2031-03-03")
TICKS_A_DAY = 20


def town(classes, people=5e6):
    """Equal age bands over 90 years, their populations, and reciprocal contacts between them."""
    width = 90 // classes
    lower = width * np.arange(classes)
    bands = [f"{a}-{a + width - 1}" for a in lower[:-1]] + [f"{lower[-1]}+"]
    age = lower + width / 2
    population = np.round(people * (110 - age) / (110 - age).sum())
    activity = 1.3 - age / 120
    affinity = np.outer(activity, activity) * (1 + 3 * np.exp(-abs(age[:, None] - age) / 8))
    return bands, population, 8 * affinity * population / people


@dataclass
class Outbreak:
    bands: list
    population: np.ndarray
    contacts: np.ndarray
    r0: float = 2.4
    immune: float = 0.4  # of those under 30
    susceptibility: float = 1  # of those under 30
    protected_below: int = 30
    incubation_days: float = 5
    stages: int = 3
    infectious_days: float = 3
    asymptomatic: float = 0.25
    reported: float | np.ndarray = 1
    seeds: int = 40
    # Days before the first count, in which the first cases' ages are forgotten.
    unseen_days: int = 15
    # By day of the counts: the multiplier on all contacts from then on.
    multipliers: dict = field(default_factory=dict)

    def onsets(self, days, rng):
        """Each tick, every person is infected, moves on or recovers with their own chance."""
        young = (
            np.array([int(b.split("-")[0].rstrip("+")) for b in self.bands]) < self.protected_below
        )
        susceptible = np.round(self.population * (1 - self.immune * young)).astype(int)
        incubating = np.zeros((self.stages, len(young)), int)
        incubating[0] = rng.multinomial(self.seeds, susceptible / susceptible.sum())
        susceptible -= incubating[0]
        infectious = np.zeros((2, len(young)), int)  # with symptoms, and without
        rate = self.r0 / self.infectious_days / max(np.linalg.eigvals(self.contacts).real)
        rate = rate * np.where(young, self.susceptibility, 1) / TICKS_A_DAY
        rows, multiplier = [], 1
        for day in range(-self.unseen_days, days):
            multiplier = self.multipliers.get(day, multiplier)
            cases = 0
            for _ in range(TICKS_A_DAY):
                pressure = self.contacts @ ((infectious[0] + infectious[1] / 2) / self.population)
                infected = rng.binomial(susceptible, multiplier * rate * pressure)
                moved = rng.binomial(incubating, self.stages / self.incubation_days / TICKS_A_DAY)
                ill = rng.binomial(moved[-1], 1 - self.asymptomatic)
                infectious -= rng.binomial(infectious, 1 / self.infectious_days / TICKS_A_DAY)
                infectious += [ill, moved[-1] - ill]
                incubating += np.vstack([infected, moved[:-1]]) - moved
                susceptible -= infected
                cases += ill
            if day >= 0:
                date = START + pd.Timedelta(days=day)
                seen = rng.binomial(cases, self.reported)
                rows += zip([date] * len(seen), self.bands, seen, strict=True)
        return pd.DataFrame(rows, columns=["date", "age_group", "cases"])

    def write(self, folder, onsets=None):
        """A study folder that states everything but R0, the protection and the first cases."""
        folder.mkdir(parents=True, exist_ok=True)
        tables = {
            "population": pd.DataFrame({"age_group": self.bands, "population": self.population}),
            "contacts": pd.DataFrame(self.contacts, self.bands, self.bands).reset_index(
                names="age_group"
            ),
        }
        if onsets is not None:
            tables["onsets"] = onsets
        for name, frame in tables.items():
            frame.to_csv(folder / f"{name}.csv", index=False)
        lines = [
            'analysis = "sir-age"',
            'counts = "new"',
            f"infectious_days = {self.infectious_days}",
            f"asymptomatic_share = {self.asymptomatic}",
            f'protected = ["0-{self.protected_below - 1}"]',
            f"reported_share = {{ all = {self.reported} }}",
            f"incubation = {{ mean_days = {self.incubation_days}, stages = {self.stages} }}",
            *(f'tables.{name} = "{name}.csv"' for name in tables),
        ]
        (folder / "study.toml").write_text("\n".join(lines))
        return folder


def chain(rng, r0, days, turn=np.inf, after=0.0, cases=(80, 1000)):
    """Daily onsets of a small outbreak from three cases, followed case by case, with exponential
    incubation and infectious periods of 5 days. R falls to `after` on the day `turn`. Outbreaks
    whose total is outside `cases` are drawn again."""
    while True:
        onsets, found = rng.exponential(5, 3), []
        while len(onsets := onsets[onsets < days]) and len(found) <= cases[1]:
            found += list(onsets)
            period = rng.exponential(5, len(onsets))
            parent = np.repeat(np.arange(len(onsets)), rng.poisson(r0 * period / 5))
            infected = onsets[parent] + rng.random(len(parent)) * period[parent]
            infected = infected[(infected < turn) | (rng.random(len(parent)) < after / r0)]
            onsets = infected + rng.exponential(5, len(infected))
        if cases[0] <= len(found) <= cases[1]:
            counts = np.bincount(np.array(found, int), minlength=days)
            return pd.DataFrame({"date": pd.date_range(START, periods=days), "cases": counts})


def chain_settings(onsets):
    """What a user would say of such an outbreak."""
    settings = {"population": 1e6, "infectious_days": 5, "fit_until": onsets["date"].max().date()}
    return settings | {"incubation": {"mean_days": 5, "stages": 1}, "counts": "new"}
