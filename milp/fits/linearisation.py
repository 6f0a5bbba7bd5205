"""What dispatch and the reports need of any fit."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import pandas as pd

from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser

MAX_SEGMENTS = 400


class SurfaceError(NamedTuple):
    """The fit's relative error over the plant's whole range, in percent."""

    mean_percent: float
    max_percent: float


class PricePeriod(NamedTuple):
    """Enough to recognise some prices again: their span in UTC, and a digest of their values."""

    start_utc: str
    end_utc: str
    sha256: str

    @classmethod
    def of(cls, scenario: Scenario) -> "PricePeriod":
        ends = pd.to_datetime([scenario.starts[0], scenario.end_of(-1)], utc=True)
        start, end = ends.strftime("%Y-%m-%dT%H:%M:%SZ")
        return cls(start, end, hashlib.sha256(scenario.price_values.tobytes()).hexdigest())

    def overlaps(self, other: "PricePeriod") -> bool:
        """Whether the two hold the same prices, or share some time."""
        at_once = self.start_utc < other.end_utc and other.start_utc < self.end_utc
        return at_once or self.sha256 == other.sha256


class Linearisation(Protocol):
    """Planes (`Fit`) or a `Curve`."""

    @property
    def method(self) -> str: ...

    @property
    def tuned_on(self) -> PricePeriod | None: ...

    @property
    def segments(self) -> int: ...

    @property
    def shape(self) -> str: ...

    @property
    def noun(self) -> str:
        """What to call it in a sentence: "planes" or "curve"."""

    @property
    def default_hold(self) -> str:
        """What a score keeps of its plans, without a site: "current" or "power"."""

    @property
    def table(self) -> pd.DataFrame: ...

    def binaries_per_step(self, scenario: Scenario) -> int:
        """One for each segment and idle state, and any others that the MILP must branch on."""

    def surface_error(self, plant: Electrolyser) -> SurfaceError: ...

    def warnings(self, plant: Electrolyser) -> Iterator[str]: ...

    def footnotes(self, plant: Electrolyser) -> Iterator[str]:
        """Those of its warnings that are known properties of its method, and need no action."""
