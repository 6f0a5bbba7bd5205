"""What the publishers of profiles leave unsaid in their headers."""

import re
from dataclasses import replace
from typing import NamedTuple

from compare.reading.tables import Column, Table
from compare.reading.times.roles import find_roles


class Publisher(NamedTuple):
    name: str = ""  # as its titles give it
    own_column: str = ""  # a name that tells its files apart if their titles are lost
    output: str = ""  # the name of the column to read
    unit: str = ""
    capacity_kw: str = "(?!)"  # the pattern that comes before the plant's size in a title
    is_in_utc: bool = False  # in its column "time", which makes any other times needless
    has_only_weather_else: bool = False

    def is_output(self, column: Column) -> bool:
        return _is_named(column, self.output)

    def with_clock(self, table: Table) -> Table:
        clocks = [c for c in table.columns if self.is_in_utc and c.name.lower() == "time"]
        others = [c for c in table.columns if c not in clocks + find_roles(table).moments]
        columns = (*(replace(clock, name="time (UTC)") for clock in clocks), *others)
        return replace(table, columns=columns) if clocks else table

    def capacity_mw(self, table: Table) -> float | None:
        pattern = rf'(?i)(?:{self.capacity_kw})[\s:"]*(\d+(?:[.,]\d+)?)'
        size = re.search(pattern, "\n".join(table.titles))
        return float(size[1].replace(",", ".")) / 1000 if size else None


_PUBLISHERS = (
    Publisher("renewables.ninja", "local_time", "electricity", "kW", r'\bcapacity"*:', True),
    Publisher("PVGIS", "H_sun", "P", "W", r"\(kWp\)|peak_power", True, True),
    Publisher("PVWatts", "AC System Output", "AC System Output", "", r"DC System Size \(kW\)"),
)


def _is_named(column: Column, name: str) -> bool:
    """In any case, and with any unit in brackets."""
    return bool(name) and re.split(r"[(\[（]", column.name)[0].strip().lower() == name.lower()


def publisher_of(table: Table) -> Publisher:
    for each in _PUBLISHERS:
        has_output = each.has_only_weather_else or any(map(each.is_output, table.columns))
        has_own = any(_is_named(column, each.own_column) for column in table.columns)
        if (has_output and has_own) or each.name.lower() in " ".join(table.titles).lower():
            return each
    return Publisher()
