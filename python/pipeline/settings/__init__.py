"""The settings that every study has. Each analysis extends `Settings` with its own."""

import os
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from pipeline.errors import InputError


def seed_shift() -> int:
    """What PIPELINE_SEED_SHIFT adds to every seed, to show that nothing rests on lucky draws."""
    text = os.environ.get("PIPELINE_SEED_SHIFT", "").strip() or "0"
    if not text.isdecimal():
        raise InputError(f"PIPELINE_SEED_SHIFT is '{text}'. Set it to a whole number, or unset it.")
    return int(text)


class Section(BaseModel):
    """A table of study.toml. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )


class Sampler(Section):
    """Overrides of the sampler settings that the analysis chooses."""

    chains: int | None = Field(None, ge=2, le=64)
    warmup: int | None = Field(None, ge=1, le=100_000)
    draws: int | None = Field(None, ge=10, le=1_000_000)
    adapt_delta: float | None = Field(None, ge=0.1, lt=1)  # CmdStan takes no less
    max_depth: int | None = Field(None, ge=1, le=20)


class Settings(Section):
    seed: int = Field(2020, ge=0, lt=2**31)
    sampler: Sampler = Sampler()
    # "simulate" runs the model at given parameters, with no data.
    mode: Literal["fit", "simulate"] = "fit"
    prior_only: bool = False
    # The figures among the settings are invented. A table has a made_up key of its own.
    made_up: bool = False
    # Use only the rows with these values, in each table that has the column.
    select: dict[str, str] = {}
    # Short for select.region.
    region: str | None = None

    @property
    def shifted_seed(self) -> int:
        """The seed to give a generator. Neighbouring seeds and shifts do not meet."""
        return (self.seed + 1_000_003 * seed_shift()) % 2**31

    @property
    def selection(self) -> dict[str, str]:
        return {**({"region": self.region} if self.region else {}), **self.select}
