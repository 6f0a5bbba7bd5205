"""What the publishers of profiles leave unsaid in their headers."""

import re
from dataclasses import replace
from typing import NamedTuple

from compare.reading.tables import Column, Table
from compare.reading.times.roles import find_roles


class Publisher(NamedTuple):
    name: str = ""
    """As its titles give it."""
    own_column: str = ""
    """A name that tells its files apart if their titles are lost."""
    output: str = ""
    """The name of the column to read."""
    unit: str | None = None
    capacity_kw: str = "(?!)"
    """The pattern that comes before the plant's size in a title."""
    utc: str = ""
    """The name of a column of times in UTC, which makes any other times needless."""
    has_only_weather_else: bool = False

    def output_in(self, table: Table) -> Column | None:
        return _named(table, self.output)

    def with_clock(self, table: Table) -> Table:
        if (clock := _named(table, self.utc, after="")) is None:
            return table
        times = [clock, *find_roles(table).moments]
        others = (column for column in table.columns if column not in times)
        return replace(table, columns=(replace(clock, name=f"{self.utc} (UTC)"), *others))

    def capacity_mw(self, table: Table) -> float | None:
        pattern = rf'(?:{self.capacity_kw})[\s:"]*(\d+(?:[.,]\d+)?)'
        size = re.search(pattern, "\n".join(table.titles), re.IGNORECASE)
        return float(size[1].replace(",", ".")) / 1000 if size else None


def _named(table: Table, name: str, after: str = r"(?: ?[(\[（].*)?") -> Column | None:
    """The column of this name, in any case, which by default may have a unit in brackets."""
    pattern = re.compile(re.escape(name) + after, re.IGNORECASE)
    return next((c for c in table.columns if name and pattern.fullmatch(c.name)), None)


_PUBLISHERS = (
    Publisher("renewables.ninja", "local_time", "electricity", "kW", r'\bcapacity"*:', "time"),
    Publisher("PVGIS", "H_sun", "P", "W", r"\(kWp\)|peak_power", "time", True),
    Publisher("PVWatts", "AC System Output", "AC System Output", None, r"DC System Size \(kW\)"),
)


def publisher_of(table: Table) -> Publisher:
    titles = " ".join(table.titles).lower()
    for each in _PUBLISHERS:
        has_output = each.output_in(table) or each.has_only_weather_else
        if (has_output and _named(table, each.own_column)) or each.name.lower() in titles:
            return each
    return Publisher()
