"""What is reported of a fit, and of how it was dispatched."""

import math
from typing import Annotated, Any, NamedTuple, Self

from pydantic import model_validator

from compare.analysis.figures.declaration import AS_OBJECT, PART, Declarer, Figures
from compare.analysis.runs import Planned
from compare.reading.stored_fits import fits_from
from compare.reading.tables.text import counted
from fidelity.market.scenario import Scenario
from milp.fits.linearisation import Linearisation, PricePeriod, SurfaceError

Period = Annotated[PricePeriod, AS_OBJECT]


class _Fitted(NamedTuple):
    fit: Linearisation
    scenario: Scenario
    error: SurfaceError


_of_fit = Declarer(_Fitted)
_of_plan = Declarer(Planned)
_of_settings = _of_plan.through(lambda x: x.settings)
_of_timing = _of_plan.through(lambda x: x.solver_time, when=lambda x: x.solver_time)


class Breakpoint(Figures):
    power_mw: float
    hydrogen_kg_h: float


class FitFigures(Figures):
    segments: int = _of_fit(of=lambda x: x.fit.segments)
    shape: str = _of_fit(of=lambda x: x.fit.shape)
    fit: str = _of_fit(of=lambda x: x.fit.method)
    binaries_per_step: int | None = _of_fit(
        "Binaries per step", of=lambda x: x.fit.binaries_per_step(x.scenario), section="fit"
    )
    mean_error_percent: float = _of_fit(
        "Fit error, mean",
        "%",
        "over the plant's whole range; planes err in cell power, and a curve in hydrogen",
        of=lambda x: x.error.mean_percent,
    )
    max_error_percent: float = _of_fit("Fit error, largest", "%", of=lambda x: x.error.max_percent)
    tuned_on: Period | None = _of_fit(of=lambda x: x.fit.tuned_on)
    footnotes: list[str] | None = _of_fit(of=lambda x: list(x.fit.footnotes(x.scenario.plant)))
    planes: list[dict[str, Any]] | None = None
    curve: list[Breakpoint] | None = None

    @classmethod
    def of_fit(cls, fit: Linearisation, scenario: Scenario) -> Self:
        fitted = _Fitted(fit, scenario, fit.surface_error(scenario.plant))
        return cls.of(fitted, **{fit.noun: fit.coefficients})

    @model_validator(mode="after")
    def _has_its_segments(self) -> Self:
        count = len(self.curve) - 1 if self.curve else fits_from(self.planes)[0].segments
        if count != self.segments:
            found = counted(count, "chord" if self.curve else "plane")
            raise ValueError(f"a fit of {self.segments} segments has {found}")
        return self


class DispatchFigures(Figures):
    window: str | None = _of_settings()
    lookahead: str | None = _of_settings()
    thermal_step: str | None = _of_plan(
        of=lambda x: x.model.fit.thermal_step(x.planned.thermal_step)
    )
    without: list[str] | None = _of_settings()
    engine: str = _of_plan(of=lambda x: x.planned.engine)
    claimed_bound: float | None = _of_plan(
        f"{PART}bound at the time limit",
        "$",
        of=lambda x: x.planned.profit + x.planned.gap if math.isfinite(x.planned.gap) else None,
        section="profit",
        beside="claimed_profit",
    )
    highs_seconds_per_window: float | None = _of_timing(
        "HiGHS time per window", "s", style=",.3f", of=lambda x: x.seconds_per_window, section="fit"
    )
    highs_timed_out: int | None = _of_timing(
        f"{PART}stopped early",
        "windows",
        "with any, the time is a lower limit",
        style="d",
        of=lambda x: x.timed_out,
        if_nonzero=True,
    )
