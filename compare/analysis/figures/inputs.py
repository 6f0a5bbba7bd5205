"""What a summary records of its inputs, so that the run can be repeated."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from compare.analysis.figures.declaration import Figures, figure
from milp.fits.linearisation import PricePeriod

FileKeys = dict[str, Any]
"""The keys of a plant or site file, which its own reader checks."""


def _checked_time(text: str) -> str:
    datetime.fromisoformat(text)
    return text


class PriceRecord(Figures):
    name: str | None = None  # in a study
    source: str
    column: str
    steps: Annotated[int, Field(ge=1)]
    step_minutes: Annotated[int | float, Field(gt=0)]
    start_utc: str
    end_utc: str
    start_local: Annotated[str, AfterValidator(_checked_time)]
    end_local: Annotated[str, AfterValidator(_checked_time)]
    timezone: str
    currency: str
    currency_assumed: bool
    synthetic: bool
    mean: float
    min: float
    max: float
    sha256: str
    assumptions: list[str]
    repairs: list[str]

    @property
    def period(self) -> PricePeriod:
        return PricePeriod(self.start_utc, self.end_utc, self.sha256)

    @property
    def local_days(self) -> tuple[str, str]:
        """The first and the last date."""
        first, end = map(datetime.fromisoformat, (self.start_local, self.end_local))
        return f"{first:%Y-%m-%d}", f"{end - timedelta(seconds=1):%Y-%m-%d}"


class SiteSource(Figures):
    """Empty for a site that was made in Python."""

    path: str | None = None


class SiteRecord(Figures):
    source: SiteSource
    imports: str
    curtailment: bool
    min_kg: float
    max_kg: float | None
    heat_source: FileKeys | None = None
    heat_sink: FileKeys | None = None


class ConstraintRecord(Figures):
    """Of a file, or without a hash of a function."""

    name: str
    sha256: str | None


class ScheduleRecord(Figures):
    source: str


class Inputs(Figures):
    """Those of any command. A study has a list where the others have one value."""

    prices: PriceRecord | list[PriceRecord] | None = None
    curves: str | None = None
    plant: FileKeys | None = None
    plants: Mapping[str, FileKeys] = {}
    periods: Sequence[str] = ()
    rated_power_mw: Sequence[float] = ()
    heat_source_mw: Sequence[float] = ()
    heat: str | list[str] | None = figure("Heat case", needs="stack")
    hydrogen_price: float | None = figure("Hydrogen price", "per kg")
    hydrogen_price_sha256: str | None = None  # if it varies, about that mean
    hydrogen_prices: list[float] | None = figure("Hydrogen prices", "per kg")
    initial_temperature_k: float | None = figure("Initial temperature", "K", needs="stack")
    initial_state: str | None = None
    as_published: bool | None = figure("As published", needs="stack")
    site: SiteRecord | None = None
    sites: Mapping[str, SiteRecord] = {}  # by the name of the prices
    schedule: ScheduleRecord | None = None
    window: str | None = None
    lookahead: str | None = figure("Look-ahead")
    thermal_step: str | None = figure("Thermal step", needs="stack")
    engine: str | None = None
    time_limit: float | None = figure("Time limit", "s")
    hold: str | None = None
    without: Sequence[str] = ()
    added_constraints: bool = False
    forecast: str | None = None
    constrain: ConstraintRecord | None = None
    score: bool = False
    break_even: bool | None = figure("Break-even")

    @property
    def all_prices(self) -> list[PriceRecord]:
        """A calibration and an untuned fit have none."""
        return [self.prices] if isinstance(self.prices, PriceRecord) else self.prices or []

    @property
    def needs_python(self) -> bool:
        """No command can carry a constraint that is in no file."""
        return self.added_constraints or bool(self.constrain and not self.constrain.sha256)


class ScenarioInputs(Inputs):
    prices: PriceRecord
    plant: FileKeys
    heat: str
    hydrogen_price: float
    as_published: bool


class StudyInputs(Inputs):
    prices: list[PriceRecord]
    plants: Mapping[str, FileKeys]
    as_published: bool
    break_even: bool = True
