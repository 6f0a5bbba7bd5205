"""What dispatch and the reports need of any fit."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.display import Described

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


class Linearisation(Described, ABC):
    """Planes (`Fit`) or a `Curve`. `tuned_on` identifies the prices that shaped it."""

    noun: ClassVar[str]  # in a sentence, and for its coefficients in JSON
    file_name: ClassVar[str]  # of the saved file that is best given to --planes
    tuned_method: ClassVar[str]  # which gives a fit of this kind
    holds: ClassVar[tuple[str, ...]]  # what a score can keep of its plan, the most direct first

    method: str
    tuned_on: PricePeriod | None

    @property
    @abstractmethod
    def segments(self) -> int: ...

    @property
    def shape(self) -> str:
        return str(self.segments)

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame: ...

    @property
    def coefficients(self) -> list[Any]:
        """As `planes.json` has them."""
        return self.table.to_dict("records")

    def thermal_step(self, chosen: str) -> str | None:
        """The one that its MILP takes; None if that has no temperature."""
        return None

    @abstractmethod
    def require_suits(self, plant: Electrolyser) -> None:
        """Refuse a plant that it was not made for."""

    @abstractmethod
    def for_an_lp(self, plant: Electrolyser) -> "Linearisation":
        """A curve like it, since an LP has no temperature."""

    @abstractmethod
    def binaries_per_step(self, scenario: Scenario) -> int:
        """One for each segment and idle state, and any others that the MILP must branch on."""

    @abstractmethod
    def surface_error(self, plant: Electrolyser) -> SurfaceError: ...

    @abstractmethod
    def warnings(self, plant: Electrolyser) -> Iterator[str]: ...

    def footnotes(self, plant: Electrolyser) -> Iterator[str]:
        """Those of its warnings that are known properties of its method, and need no action."""
        return iter(())

    def doubts(self, plant: Electrolyser) -> list[str]:
        """Its other warnings."""
        known = list(self.footnotes(plant))
        return [x for x in self.warnings(plant) if x not in known]

    def _details(self) -> pd.DataFrame:
        return self.table
