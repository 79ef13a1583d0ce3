"""What is known of the cases on one day, whether from counts or from a line list."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline.components.delay import Delay


@dataclass(frozen=True)
class Known(ABC):
    as_of: date
    # ["all"] where there are no ages.
    groups: Sequence[str]

    @property
    @abstractmethod
    def totals(self) -> pd.DataFrame:
        """cases, deaths and recoveries, with a row for each group."""

    @abstractmethod
    def cases_by_time(self) -> np.ndarray:
        """All cases by the days since they fell ill, from 0."""

    @abstractmethod
    def until(self, as_of: date) -> Self:
        """What was known on an earlier day, with all ages together."""

    @abstractmethod
    def earlier_dates(self) -> list[date]:
        """The days to which it can be cut back."""

    @abstractmethod
    def timing(self, chances: np.ndarray) -> pd.DataFrame:
        """Running totals of the deaths `seen`, and of those `expected` if the ratio is steady and
        these are the delay's chances by day. Both end at the same number."""

    @abstractmethod
    def _stan(self, days: int) -> dict[str, Any]: ...

    def total(self, name: str) -> int:
        return int(self.totals[name].sum())

    def days(self, delay: Delay) -> int:
        """The times that Stan tells apart. By the end, all but 1 in 1,000 deaths have happened."""
        return min(delay.days(), len(self.cases_by_time()))

    def stan(self, days: int) -> dict[str, Any]:
        count, none = len(self.groups), np.zeros(0, int)
        return {
            "G": count,
            **{name: column.to_numpy(float) for name, column in self.totals.items()},
            "days": days,
            "T": 0,
            "cohort_cases": np.zeros((count, 0)),
            "cohort_times": np.zeros((0, days + 1)),
            "R": 0,
            "record": none,
            "record_group": none,
            "record_cases": np.zeros((count, 0)),
            "record_open": np.zeros(0),
            "follows_recoveries": 0,
            **self._stan(days),
        }


def running(seen: np.ndarray, expected: np.ndarray, index: Any) -> pd.DataFrame:
    scale = seen.sum() / max(expected.sum(), 1e-300)
    return pd.DataFrame({"seen": seen.cumsum(), "expected": scale * expected.cumsum()}, index)
