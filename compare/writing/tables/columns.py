"""Declared figures as columns of text, from which every table of runs is put together."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from compare.analysis.figures.declaration import Figure, Figures
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.regret_parts import CAUSES
from compare.writing.tables.table import Table
from compare.writing.wording import MISSING, number

BROKEN_NOTE = (
    "* The schedule leaves the temperature limits or breaks a constraint: no plant can reach this."
)
PERCENT_PARTS = {
    f"{key}_percent": replace(RunFigures.declared[key], unit="%", style=".2f", if_nonzero=True)
    for key in (f"regret_from_{cause}" for cause in CAUSES)
}
"""The parts of regret as shares of the optimum. A summary has them only as money."""

_SMALL_PROFIT = 1000  # below which money has decimals


class Line(NamedTuple):
    """A run's figures by key. The `starred` rest on a schedule that no plant could run."""

    values: Mapping[str, Any]
    starred: Collection[str] = ()

    def with_percent_parts(self, parts: Mapping[str, float], optimum: float | None) -> "Line":
        """With the `PERCENT_PARTS`, which are known and starred where regret in percent is."""
        shares: dict[str, float | None] = dict.fromkeys(PERCENT_PARTS)
        if optimum and self.values.get("regret_percent") is not None:
            shares |= {f"regret_from_{k}_percent": 100 * x / abs(optimum) for k, x in parts.items()}
        stars = shares if "regret_percent" in self.starred else ()
        return Line({**self.values, **shares}, [*self.starred, *stars])


class Column(NamedTuple):
    heading: str
    cells: list[str]
    figure: Figure = Figure()

    @property
    def is_nonzero(self) -> bool:
        return any(digit in cell for cell in self.cells for digit in "123456789")

    @property
    def is_telling(self) -> bool:
        """Whether it has any number; for some figures, any but zero."""
        return self.is_nonzero or (not self.figure.if_nonzero and "0" in "".join(self.cells))


class Sheet(NamedTuple):
    """The runs of one table, and the figures that they may have."""

    lines: Sequence[Line]
    figures: Mapping[str, Figure]
    currency: str = ""
    largest_profit: float = 0.0

    @classmethod
    def of(cls, records: Sequence[Figures]) -> "Sheet":
        return cls([Line(x.to_json()) for x in records], records[0].declared)

    def column(self, key: str, label: str = "", style: str = "") -> Column:
        """With the figure's own label and style, unless others are given."""
        figure = self.figures[key]
        label, style = label or figure.label.strip(), style or figure.style
        if style.endswith(","):  # money
            style += ".2f" if self.largest_profit < _SMALL_PROFIT else ".0f"

        def cell(line: Line) -> str:
            if key not in line.values:
                return ""
            value = line.values.get(f"{key}_range") or line.values[key]
            text = value if isinstance(value, str) else number(value, style)
            return starred(text, key in line.starred)

        return Column(f"{label}\n{self.unit(key)}", list(map(cell, self.lines)), figure)

    def columns(self, *keys: str, **labels: str) -> list[Column]:
        """Those that tell anything: of these keys, and of those that get another label."""
        found = [*map(self.column, keys), *map(self.column, labels, labels.values())]
        return [x for x in found if x.is_telling]

    def labelled_columns(self) -> list[Column]:
        return self.columns(*(key for key, x in self.figures.items() if x.label))

    def unit(self, key: str) -> str:
        return self.figures[key].unit.replace("$", self.currency)

    def has_percent(self, *errors: str) -> bool:
        """False if any run's profit is too near zero for a percentage of these errors."""
        return not any(
            line.values.get(key) is not None and line.values.get(f"{key}_percent") is None
            for line in self.lines
            for key in errors
        )

    def largest_first(self, keys: Collection[str]) -> list[str]:
        return sorted(keys, key=lambda k: -max(abs(x.values.get(k) or 0.0) for x in self.lines))


def table_of(
    title: str, labels: Sequence[Column], columns: Sequence[Column], notes: Sequence[str] = ()
) -> Table:
    """A row for each run. A note explains any star."""
    every = [*labels, *columns]
    rows = [list(row) for row in zip(*(x.cells for x in every), strict=True)]
    notes = [*notes, *star_note(columns)]
    return Table(title, [x.heading for x in every], [rows], len(labels), notes)


def star_note(columns: Sequence[Column]) -> list[str]:
    return [BROKEN_NOTE] if any(x.startswith("*") for each in columns for x in each.cells) else []


def starred(text: str, is_broken: bool) -> str:
    return f"*{text}" if is_broken and text != MISSING else text
