"""When a profile's rows are, even if it names no time zone, no year, or no time at all."""

from dataclasses import dataclass, replace
from datetime import date, tzinfo

import numpy as np
import pandas as pd

from compare.reading.prices.period import Period
from compare.reading.prices.untimed import counted_axis, refuse_unread_times
from compare.reading.sites.alignment import Steps
from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.text import counted
from compare.reading.tables.zones import fixed_zone, winter_and_summer
from compare.reading.times.axis import TimeAxis, time_axis
from compare.reading.times.periods import whole_numbers
from compare.reading.times.placing import Habits, TimeOptions
from compare.reading.times.roles import find_roles
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

_YEAR_OF_DAYS = {365: 2001, 366: 2000}
_ROWS_PER_DAY = (24, 48, 96, 144, 288)


@dataclass(frozen=True, eq=False)
class Timing:
    """A profile's table beside the prices' steps. A typical year is no year in particular."""

    table: Table
    steps: Steps
    is_typical: bool = False

    @classmethod
    def of(cls, table: Table, steps: Steps) -> "Timing":
        def in_year(year: int) -> "Timing":
            added = Column("year", [str(year)] * len(table))
            return cls(replace(table, columns=(*table.columns, added)), steps, is_typical=True)

        roles = find_roles(table)
        if roles.moments or roles.dates or roles.calendar:
            return cls(table, steps)
        common = in_year(_YEAR_OF_DAYS[365])
        if calendar := find_roles(common.table).calendar:
            month, day = (whole_numbers(table, calendar[part]) for part in ("month", "day"))
            return in_year(_YEAR_OF_DAYS[366]) if ((month == 2) & (day == 29)).any() else common
        is_year = len(table) != len(steps.starts) and _days_in(len(table)) is not None
        return cls(table, steps, is_typical=is_year and not roles.has_times)

    def axis(self, output: Column, values: Floats, options: TimeOptions, notes: Notes) -> TimeAxis:
        if self.is_typical:
            options = replace(options, timezone=str(self._standard_time(options, notes)))
        habits = Habits(self.steps.zone, borrowed=True)
        axis = time_axis(self.table, notes, options, values=values, habits=habits)
        return axis or self._counted(output, options.zone, notes)

    def _standard_time(self, options: TimeOptions, notes: Notes) -> tzinfo:
        """Typical years know no summer time."""
        zone = fixed_zone(winter_and_summer(options.zone or self.steps.zone)[0])
        notes.assume(
            f"The file names no year; matched it by month, day and hour, in standard time "
            f"({zone}). --timezone overrides the zone.",
            caution=options.zone is None and str(self.steps.zone) == "UTC",
        )
        return zone

    def _counted(self, output: Column, zone: tzinfo | None, notes: Notes) -> TimeAxis:
        table, steps, rows = self.table, self.steps, len(self.table)
        refuse_unread_times(table, output, "Write them like 2024-03-01 14:00.")
        if self.is_typical and (days := _days_in(rows)):
            first, step = date(_YEAR_OF_DAYS[days], 1, 1), pd.Timedelta(days=days) / rows
            axis = counted_axis(table, output, Period(first, None, step), zone, Notes())
            how = "make up a year from 1 January"
        elif rows == len(steps.starts):
            axis = TimeAxis(steps.starts, np.arange(rows), np.full(rows, steps.seconds))
            how = "belong to the prices, one for one"
        else:
            raise InputError(
                f"{table.source} has no times, and {counted(rows, 'row')} for "
                f"{counted(len(steps.starts), 'price')}. Add a column of times."
            )
        notes.assume(f"The file has no times; took its rows to {how}.", caution=True)
        return axis


def _days_in(rows: int) -> int | None:
    return next((days for days in _YEAR_OF_DAYS if rows / days in _ROWS_PER_DAY), None)
