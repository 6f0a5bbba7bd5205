"""One run of a saved result with its schedules, which is what most figures show."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from compare.analysis.amounts import NO_MONEY
from compare.analysis.figures.labels import run_label
from compare.analysis.figures.run_figures import PlanFigures, RunFigures
from compare.report.saved import A_COMPARISON, Drawable, SavedRun, file_stem, saved_of
from fidelity.support.errors import InputError, require_choice

Day = str | datetime.date

_WEEK_DAYS = 7


class Error(NamedTuple):
    """The regret or the estimation error, and the differences in profit that add up to it."""

    words: str
    total: float
    by_step: "pd.Series[float]"

    @property
    def by_day(self) -> "pd.Series[float]":
        return self.by_step.groupby(_local_days(self.by_step.index)).sum()


class Days(NamedTuple):
    """Schedules over some local days. `edges` are the start of each step, and the last's end."""

    schedules: dict[str, pd.DataFrame]
    edges: pd.DatetimeIndex


@dataclass(frozen=True)
class ShownRun:
    saved: SavedRun
    figures: PlanFigures

    @classmethod
    def of(cls, result: Drawable, name: str | int) -> Self:
        saved = saved_of(result)
        if not (runs := {run.name: run for run in saved.runs}):
            raise saved.needs(A_COMPARISON)
        require_choice("run", str(name), runs)
        return cls(saved, runs[str(name)])

    @property
    def label(self) -> str:
        return run_label(self.figures, self.saved.runs)

    @property
    def slug(self) -> str:
        """For the names of its figures' files."""
        if re.fullmatch(r"[a-z0-9_-]{1,60}", name := self.figures.name):
            return name
        return f"run{self.saved.runs.index(self.figures) + 1}"

    @cached_property
    def schedules(self) -> dict[str, pd.DataFrame]:
        """Those that there are of "optimum", "realised" and "planned"."""
        document, tables = self.saved.document, self.saved.schedules
        kinds = ("optimum", "realised", "planned")
        stems = {kind: file_stem(document, kind, self.figures.name) for kind in kinds}
        return {kind: tables[stem] for kind, stem in stems.items() if stem in tables}

    @cached_property
    def errors(self) -> dict[str, Error]:
        """Those of "estimation_error" and "regret" that the schedules give for each step."""
        if not isinstance(run := self.figures, RunFigures):
            return {}
        tables, realised = self.schedules, self.schedules["realised"].profit
        totals = {
            "estimation_error": (run.estimation_error, "planned"),
            "regret": (run.regret, "optimum"),
        }
        return {
            key: Error(key.replace("_", " "), total, tables[kind].profit - realised)
            for key, (total, kind) in totals.items()
            if total is not None and kind in tables
        }

    def error(self, key: str) -> Error:
        require_choice("error", key, ("regret", "estimation_error"))
        if key == "regret":
            self.saved.require_optimum()
        if key not in self.errors:
            name = self.figures.name
            raise InputError(f"The run {name} has no {key.replace('_', ' ')} for each step.")
        return self.errors[key]

    def worst_day(self) -> tuple[pd.Timestamp, Error]:
        """The day of the largest estimation error, or if there is none, of the largest regret."""
        errors = list(self.errors.values()) or [self.error("estimation_error")]
        error = next((x for x in errors if x.by_day.abs().max() >= NO_MONEY), errors[-1])
        at = int(error.by_day.abs().round(6).argmax())  # Noise must not choose among equal days.
        return error.by_day.index[at], error

    def week(self, column: str, day: Day | None = None) -> Days:
        """Of the schedules that have this column. Another tool's, for one, knows no site.

        By default it is the week with the most regret; without an optimum, the first.
        """
        if day is None and "regret" in self.errors:
            daily = self.errors["regret"].by_day
            weekly = np.convolve(daily, np.ones(min(_WEEK_DAYS, len(daily))), "valid")
            day = daily.index[int(weekly.round(6).argmax())]
        tables, edges = self.days(self.saved.edges[0] if day is None else day, _WEEK_DAYS)
        return Days({kind: table for kind, table in tables.items() if column in table}, edges)

    def days(self, day: Day, count: int = 1) -> Days:
        try:
            first = pd.Timestamp(datetime.date.fromisoformat(str(day)[:10]))
        except ValueError:
            raise InputError(f"Cannot read {day!r} as a day. Write it as 2019-06-08.") from None
        dates = _local_days(self.saved.edges[:-1])
        if first not in dates:
            raise InputError(
                f"No step starts on {first:%Y-%m-%d}. Give a day from {dates[0]:%Y-%m-%d} to "
                f"{dates[-1]:%Y-%m-%d}."
            )
        steps = np.flatnonzero((dates >= first) & (dates < first + pd.Timedelta(days=count)))
        tables = {kind: table.iloc[steps] for kind, table in self.schedules.items()}
        return Days(tables, self.saved.edges[np.append(steps, steps[-1] + 1)])


def _local_days(starts: pd.Index) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(starts).tz_localize(None).normalize()
