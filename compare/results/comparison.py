"""The main job: dispatch per fit, score each schedule, and set the errors side by side."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import PurePath
from typing import NamedTuple

import pandas as pd

from compare.analysis.evaluation import evaluate
from compare.analysis.figures.documents import ComparisonDocument
from compare.analysis.figures.provenance import about_scenario
from compare.analysis.figures.verdict import verdict
from compare.analysis.forecasts import Forecast
from compare.analysis.planning import Segments, make_models
from compare.analysis.runs import Model, Run
from compare.analysis.schedule_score import ScheduleRun, as_read, schedule_run
from compare.reading.prices import PriceReading
from compare.results.dispatch import timed, timed_sample
from compare.results.evaluated import Evaluated
from compare.writing.advice import with_advice
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.simulation.merit import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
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
        found, answer = self.evaluation, verdict(self.figures, self.tolerance)
        enough = answer.run if answer.is_enough else None
        document = ComparisonDocument(
            **about_scenario(
                "compare", self.scenario, prices, self.settings, found.ipopt, **self._forecast()
            ),
            **self._findings(),
            solver_time=timed_sample(found.runs),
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
    settings = (settings or Settings()).on(checked_scenario(scenario))
    given = _read(scenario, schedules)
    models = make_models(scenario, segments, fits, settings, jobs, forecast)
    outside = []
    if given:
        hold = settings.hold or _shared_hold(scenario, models.values(), given)
        mend, settings = mend or settings.hold == "power", replace(settings, hold=hold)
        models = {name: replace(model, settings=settings) for name, model in models.items()}
        for name, (label, schedule, _) in zip(_names(given, models), given, strict=True):
            try:
                run = schedule_run(
                    scenario, schedule, label, mend=mend, hold=hold, ipopt=ipopt, jobs=jobs
                )
            except InputError as error:
                raise InputError(f"{label}: {error}") from None
            doubts = tuple(x if label in x else f"{label}: {x}" for x in run.doubts)
            outside.append(replace(run, name=name, doubts=doubts))
    found = evaluate(scenario, models, outside, optimum=optimum, ipopt=ipopt, jobs=jobs)
    if solver_time:
        found = replace(found, runs=tuple(map(timed, found.runs)))
    return Comparison(found, settings, tolerance)


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < math.inf:
        raise InputError(f"--tolerance is {tolerance}. Give a percentage, zero or more.")


class _Given(NamedTuple):
    label: str
    schedule: object
    columns: pd.Index


def _read(scenario: Scenario, schedules: Iterable[object] | Mapping[str, object]) -> list[_Given]:
    if isinstance(schedules, str | pd.DataFrame) or not isinstance(schedules, Iterable):
        schedules = [schedules]
    named = schedules.items() if isinstance(schedules, Mapping) else (("", x) for x in schedules)
    given = []
    for name, schedule in named:
        reading, table = as_read(scenario, schedule)
        label = str(name) or (reading.source if reading else "schedule")
        if reading and len(table) != scenario.steps:
            first, last = (f"{x:%Y-%m-%d}" for x in reading.prices.index[[0, -1]])
            raise InputError(
                f"{label} has {len(table):,} steps, from {first} to {last}, but the prices have "
                f"{scenario.steps:,}. Give --start {first} --end {last}, to compare those days."
            )
        given.append(_Given(label, reading or table, table.columns))
    return given


def _shared_hold(scenario: Scenario, models: Iterable[Model], given: Sequence[_Given]) -> str:
    """The current if every fit and schedule plans one, and otherwise the power."""
    holds = {x.settings.hold_for(scenario, x.fit) for x in models}
    if "power-only" in holds:
        return "power-only"
    if holds == {"current"} and all(CURRENT_DENSITY in x.columns for x in given):
        return "current"
    for label, _, columns in given:
        if CURRENT_DENSITY in columns and not {TOTAL_POWER, STACK_POWER} & set(columns):
            raise InputError(
                f"{label} has only currents, but here others can hold only their power, so their "
                "regrets would not be alike. Use `h2fid score --out` on it, and compare the "
                "realised.csv of that, which has both."
            )
    return "power"


def _names(given: Sequence[_Given], taken: Iterable[str]) -> list[str]:
    """For their files: of plain letters, and unlike any other even where case is ignored."""
    names = list(taken)
    for each in given:
        stem = re.sub(r"[^\w-]+", "-", PurePath(each.label).stem)[:60].strip("-") or "schedule"
        choices = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
        names.append(next(x for x in choices if x.casefold() not in map(str.casefold, names)))
    return names[-len(given) :]
