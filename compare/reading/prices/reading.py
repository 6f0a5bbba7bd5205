"""The result of reading prices."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from compare.reading.series.grid import MINUTE, Steps, Timed, runs, without_gaps
from compare.reading.series.period import Period
from compare.reading.tables import Options, Table
from compare.reading.tables.text import counted
from compare.reading.tables.zones import DAY, HOUR, instants_of, wall_at
from fidelity.support.display import Described

ORIGIN = ("currency", "currency_assumed", "synthetic", "cautions")
"""The fields that a reading leaves in the `attrs` of its series."""
_UTC_FORMAT = "%Y-%m-%dT%H:%M:%SZ"


class PriceFile(NamedTuple):
    """A file with the options that say how to read it, so that other columns get the same times."""

    path: Path
    period: Period
    options: Options


@dataclass(frozen=True, eq=False, repr=False)
class PriceReading(Described):
    """Prices per MWh on an even grid, and how they were read.

    The index of `series` holds the start of each step, in the zone that decides the local days.
    """

    series: "pd.Series[float]"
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
        return {
            "steps": len(self.series),
            "step_minutes": self.step // MINUTE,
            "start_utc": first.tz_convert("UTC").strftime(_UTC_FORMAT),
            "mean": float(self.series.mean()),
            "min": float(self.series.min()),
            "max": float(self.series.max()),
            "currency": self.currency,
            "currency_assumed": self.currency_assumed,
            "hours": (end - first) / pd.Timedelta(hours=1),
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


def reading_of(table: Table, prices: Timed, steps: Steps, **fields: Any) -> PriceReading:
    """The prices on these steps, with all that was noted of their table."""
    values, notes = without_gaps(table, prices, steps, "price"), table.notes
    # Publishers write zero for "no price" too, but it can be real.
    (firsts, ends), wall = runs(values == 0).T, wall_at(steps.starts)
    seconds, doubled = (ends - firsts) * steps.seconds, np.less(*instants_of(wall, steps.zone))
    for are_doubted, when in (
        (seconds >= DAY, "for a day or more"),
        ((seconds >= HOUR) & doubled[firsts] & doubled[ends - 1], "in the doubled hour"),
    ):
        zeros = wall[values == 0][np.repeat(are_doubted, ends - firsts)]
        kept = f"Kept zeros {when} as real prices; empty them if they stand for missing ones"
        notes.assume(kept, caution=True, at=zeros)
    fields |= {name: tuple(getattr(notes, name)) for name in ("assumptions", "repairs", "cautions")}
    series = pd.Series(values, steps.starts, name="price_per_mwh")
    return PriceReading(series, steps.step, source=table.source, whole=prices, **fields)
