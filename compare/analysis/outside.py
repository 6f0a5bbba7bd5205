"""Other tools' schedules beside our own models, all scored alike."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import PurePath
from typing import NamedTuple

import pandas as pd

from compare.analysis.runs import Model
from compare.analysis.schedule_loads import ANOTHER_SIZE
from compare.analysis.schedule_score import ScheduleRun, as_read, schedule_run
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import numbers_of
from fidelity.plants.loads import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.support.errors import InputError


class Outside(NamedTuple):
    label: str
    schedule: object
    table: pd.DataFrame

    def scored(
        self, scenario: Scenario, hold: str, mend: bool, ipopt: str, jobs: int | None
    ) -> ScheduleRun:
        """A power that cannot be drawn is moved as a fit's is, unless it suggests another size."""
        most = ANOTHER_SIZE * scenario.plant.rated_power_w
        try:
            powers = [
                numbers_of(self.table, x) for x in (TOTAL_POWER, STACK_POWER) if x in self.table
            ]
            mend = mend or (
                hold != "current" and all(0 <= x.min() <= x.max() <= most for x in powers)
            )
            run = schedule_run(
                scenario, self.schedule, self.label, mend=mend, hold=hold, ipopt=ipopt, jobs=jobs
            )
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None
        doubts = tuple(x if self.label in x else f"{self.label}: {x}" for x in run.doubts)
        if run.has_regret and run.reading and run.reading.origin.plant and not run.has_claim:
            unlike = f"{self.label} gets no regret, since it would not compare with the fits'."
            return replace(run, doubts=(*doubts, unlike), has_regret=False)
        return replace(run, doubts=doubts)


def read_outside(
    scenario: Scenario, schedules: Iterable[object] | Mapping[str, object]
) -> list[Outside]:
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
        given.append(Outside(label, reading or table, table))
    return given


def shared_hold(scenario: Scenario, models: Iterable[Model], given: Sequence[Outside]) -> str:
    """The current if every fit and schedule plans one, and otherwise the power."""
    holds = {x.settings.hold_for(scenario, x.fit) for x in models}
    if "power-only" in holds:
        return "power-only"
    if holds == {"current"} and all(CURRENT_DENSITY in x.table for x in given):
        return "current"
    for label, _, table in given:
        if CURRENT_DENSITY in table and not {TOTAL_POWER, STACK_POWER} & set(table):
            raise InputError(
                f"{label} has only currents, but here others can hold only their power, so their "
                "regrets would not be alike. Use `h2fid score --out` on it, and compare the "
                "realised.csv of that, which has both."
            )
    return "power"


def file_names(given: Sequence[Outside], taken: Iterable[str]) -> list[str]:
    """For their files: of plain letters, and unlike any other even where case is ignored."""
    names = list(taken)
    for each in given:
        stem = re.sub(r"[^\w-]+", "-", PurePath(each.label).stem)[:60].strip("-") or "schedule"
        choices = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
        names.append(next(x for x in choices if x.casefold() not in map(str.casefold, names)))
    return names[-len(given) :]
