"""The main job: dispatch per fit, score each schedule, and set the errors side by side."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from compare.analysis.evaluation import evaluate
from compare.analysis.figures.documents import ComparisonDocument
from compare.analysis.figures.verdict import verdict
from compare.analysis.forecasts import Forecast
from compare.analysis.outside import file_names, read_outside, shared_hold
from compare.analysis.planning import make_models
from compare.analysis.runs import Run
from compare.analysis.schedule_score import ScheduleRun
from compare.analysis.wanted_fits import Segments
from compare.reading.prices import PriceReading
from compare.results.dispatch import timed, timed_sample
from compare.results.evaluated import Evaluated
from compare.writing.advice import with_advice
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.support.errors import InputError
from milp.fits.fitting import DEFAULT_METHOD
from milp.rolling.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Evaluated):
    """The runs of one scenario, with its optimum unless that was skipped."""

    settings: Settings
    tolerance: float

    @property
    def runs(self) -> tuple[Run | ScheduleRun, ...]:
        """Those of the fits, and then those of outside schedules."""
        return *self.evaluation.runs, *self.evaluation.schedules

    def document(self, prices: PriceReading | None = None) -> ComparisonDocument:
        answer = verdict(self.figures, self.tolerance)
        enough = answer.run if answer.is_enough else None
        document = ComparisonDocument(
            **self._fields("compare", prices, self.settings),
            solver_time=timed_sample(self.evaluation.runs),
            tolerance_percent=self.tolerance,
            sufficient_segments=enough.segments if enough else None,
            sufficient_run=enough.name if enough else None,
            verdict=answer.line,
        )
        return with_advice(document, answer.run)


def compare(
    scenario: Scenario,
    segments: Iterable[Segments] = (1, 4, 9),
    *,
    fits: Iterable[str] = (DEFAULT_METHOD,),
    settings: Settings | None = None,
    schedules: Iterable[object] | Mapping[str, object] = (),
    mend: bool = False,
    forecast: Forecast = None,
    optimum: bool = True,
    tolerance: float = 1.0,
    ipopt: str = "auto",
    jobs: int | None = 1,
    solver_time: bool = False,
) -> Comparison:
    """Measure what each linearisation gets wrong and what it loses.

    Each count in `segments` is fitted by each method in `fits`, which for a curve plant is "curve"
    by default. An entry may also be a ready fit, or a curve's breakpoints in percent.
    `schedules`, which a mapping names, and `mend` are as for `score_schedule`. They are set beside
    the fits, and all are then scored with one hold.
    The fits plan on a `forecast` if there is one: prices, their file, or "naive".
    `tolerance` is in percent. `jobs` is the number of processes, or None for all cores.
    `solver_time` also times HiGHS on a sample of windows.
    """
    check_tolerance(tolerance)
    scenario, settings = checked_scenario(scenario), settings or Settings()
    given = read_outside(scenario, schedules)
    models = make_models(scenario, segments, fits, settings, jobs, forecast)
    outside = []
    if given:
        hold = settings.hold or shared_hold(scenario, models.values(), given)
        mend, settings = mend or settings.hold == "power", replace(settings, hold=hold)
        models = {k: replace(x, settings=replace(x.settings, hold=hold)) for k, x in models.items()}
        for name, each in zip(file_names(given, models), given, strict=True):
            outside.append(replace(each.scored(scenario, hold, mend, ipopt, jobs), name=name))
    found = evaluate(scenario, models, outside, optimum=optimum, ipopt=ipopt, jobs=jobs)
    if solver_time:
        found = replace(found, runs=tuple(map(timed, found.runs)))
    return Comparison(found, settings, tolerance)


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < math.inf:
        raise InputError(f"--tolerance is {tolerance}. Give a percentage, zero or more.")
