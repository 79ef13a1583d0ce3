"""What each location's detection is drawn towards."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pipeline.analyses.detection.settings import DetectionSettings
from pipeline.components.locations import OTHERS, Locations

Centre = Literal["tier", "score", "common"]
AROUND = {
    "tier": "its tier's",
    "score": "what its capacity score suggests",
    "common": "one common mean",
}


@dataclass(frozen=True)
class Pooling:
    locations: Locations
    # Each location has a detection of its own, around the centre. Otherwise it has the centre's.
    by_location: bool
    centre: Centre

    @property
    def pools(self) -> list[str]:
        return list(self.locations.tiers) if self.centre == "tier" else [OTHERS]

    @property
    def tiers(self) -> list[str]:
        """Those to report."""
        return list(self.locations.tiers) if self.locations.tiered else []

    @property
    def others(self) -> np.ndarray:
        """Whether each row is not the reference."""
        return (self.locations.frame["tier"] != "").to_numpy()

    @property
    def members(self) -> np.ndarray:
        """(group, location): whether it is in each tier, and then in all of them."""
        tier = self.locations.frame["tier"].to_numpy()
        return np.array([*(tier == name for name in self.tiers), self.others])

    @property
    def description(self) -> str:
        if self.by_location:
            return f"Each location has its own detection, drawn towards {AROUND[self.centre]}."
        who = "Locations in one tier" if self.tiers else "All locations but the reference"
        return f"{who} share one detection."

    def stan_data(self) -> dict[str, Any]:
        frame, members = self.locations.frame, self.members
        # A tier with no passengers at all weights its locations equally.
        travel = members * frame["passengers"].to_numpy()
        travel = np.where(travel.any(axis=1, keepdims=True), travel, members)
        pool = self.locations.tier_index if self.centre == "tier" else 1 - self.others
        located = np.flatnonzero(self.others & self.by_location)
        score = frame["score"].to_numpy(float)[self.others]
        return {
            "K": len(self.pools),
            "pool": pool + 1,
            "R": len(members),
            "travel_share": travel / travel.sum(axis=1, keepdims=True),
            "J": len(located),
            "located": located + 1,
            "scored": int(self.centre == "score"),
            "score": (score - score.mean()) / score.std() if self.centre == "score" else [],
        }


def choose(found: Locations, settings: DetectionSettings) -> Pooling:
    by_location = not found.tiered if settings.by_location is None else settings.by_location
    centre: Centre = "tier" if found.tiered else "common"
    if by_location and found.quantiles and not settings.tier_quantiles:
        # Nobody asked for the scores to be cut, and they say more uncut.
        scores = found.frame["score"][found.frame["tier"] != ""]
        centre = "score" if scores.nunique() > 1 else "common"
    return Pooling(found, by_location, centre)
