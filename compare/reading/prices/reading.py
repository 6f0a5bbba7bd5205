"""The result of reading prices."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.prices.price_file import PriceFile
from compare.reading.series.grid import MINUTE, Steps, Timed
from compare.reading.tables.text import counted
from fidelity.support.display import Described

ORIGIN = ("currency", "currency_assumed", "synthetic", "cautions")
"""The fields that a reading leaves in the `attrs` of its series."""

_UTC_FORMAT = "%Y-%m-%dT%H:%M:%SZ"


@dataclass(frozen=True, eq=False, repr=False)
class PriceReading(Described):
    """Prices per MWh on an even grid, and how they were read.

    The index of `series` holds the start of each step, in the zone that decides the local days.
    """

    series: pd.Series[float]
    step: pd.Timedelta
    currency: str
    source: str
    column: str
    assumptions: tuple[str, ...] = ()
    repairs: tuple[str, ...] = ()
    synthetic: bool = False
    currency_assumed: bool = False
    cautions: tuple[str, ...] = ()  # the assumptions and repairs that put a result in doubt
    file: PriceFile | None = field(default=None, repr=False)
    whole: Timed | None = field(default=None, repr=False)  # with the days that were not chosen

    def __post_init__(self) -> None:
        # The series travels alone in a Scenario, and results still name its currency and doubts.
        self.series.attrs.update({name: getattr(self, name) for name in ORIGIN})

    @property
    def timed(self) -> Timed:
        starts = pd.DatetimeIndex(self.series.index)
        return Timed(Steps(starts, self.step), np.asarray(self.series, dtype=np.float64))

    @property
    def extent(self) -> str:
        first, last = self.series.index[[0, -1]]
        steps = f"{counted(len(self.series), 'step')} of {self.step / MINUTE:g} min"
        return f"{steps}, {first:%Y-%m-%d} to {last:%Y-%m-%d} ({first.tz})"

    def summary(self) -> dict[str, Any]:
        """The reading's figures and notes, ready for JSON."""
        first, end = self.series.index[0], self.series.index[-1] + self.step
        minutes = self.step / MINUTE
        return {
            "steps": len(self.series),
            "step_minutes": int(minutes) if minutes.is_integer() else minutes,
            "start_utc": first.tz_convert("UTC").strftime(_UTC_FORMAT),
            "mean": float(self.series.mean()),
            "min": float(self.series.min()),
            "max": float(self.series.max()),
            "currency": self.currency,
            "currency_assumed": self.currency_assumed,
            "hours": len(self.series) * minutes / 60,
            "end_utc": end.tz_convert("UTC").strftime(_UTC_FORMAT),
            "start_local": first.isoformat(),
            "end_local": end.isoformat(),
            "timezone": str(first.tz),
            "source": self.source,
            "column": self.column,
            "synthetic": self.synthetic,
            "assumptions": list(self.assumptions),
            "repairs": list(self.repairs),
            "warnings": list(self.cautions),
        }

    def one_line(self) -> str:
        """How the prices were read, in one line."""
        in_file = f'{self.source}, column "{self.column}"'
        origin = "Synthetic prices (made up)" if self.synthetic else in_file
        line = f"{origin}: {self.extent}, mean {self.series.mean():.2f} {self.currency}/MWh"
        if self.currency_assumed:
            line += " (currency assumed)"
        if self.synthetic or not (self.assumptions or self.repairs):
            return line
        assumed = counted(len(self.assumptions), "assumption")
        repaired = counted(len(self.repairs), "repair")
        return f"{line}; {assumed} and {repaired}, which `h2fid prices` lists"

    def _facts(self) -> dict[str, object]:
        return {"Prices": self.one_line()}
