"""A table of results as text, and how it splits to fit a width."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from rich.cells import cell_len

_SCREEN_LINES = 22
_FRAME_LINES = 4  # the headings, their rule, and a blank line below


class Table(NamedTuple):
    """The first `labels` columns are text. A heading may have several lines.

    The last `pinned` columns go with every part of a table that has to be split.
    """

    title: str
    headings: list[str]
    sections: list[list[list[str]]]
    labels: int
    notes: Sequence[str] = ()
    pinned: int = 0
    terms: Sequence[str] = ()  # each as "Term: what it means."
    left_out: int | None = None  # runs, if this is short for a fuller table
    optional: Sequence[int] = ()  # columns that go, the last first, before rows fold
    name: str = ""  # in the names of its files, unless it is the first of a result
    spared_warnings: Sequence[str] = ()  # of its result, which do not bear on it

    @property
    def rows(self) -> list[list[str]]:
        return [row for section in self.sections for row in section]

    @property
    def column_widths(self) -> list[int]:
        """In a terminal's cells."""
        columns = zip(self.headings, *self.rows, strict=True)
        return [max(cell_len(line) for cell in x for line in cell.split("\n")) for x in columns]

    @property
    def width(self) -> int:
        return sum(self.column_widths) + 2 * (len(self.headings) - 1)

    @property
    def small_print(self) -> list[str]:
        """The terms as one paragraph, and then the notes."""
        return list(filter(None, [" ".join(self.terms), *self.notes]))

    def room(self, verdict: str, width: int) -> int:
        """How many rows fit on a screen of this width, above a verdict."""
        texts = [self.title, *self.notes, *verdict.split("\n")]
        return _SCREEN_LINES - _FRAME_LINES - sum(len(textwrap.wrap(x, width)) for x in texts)

    def only(self, places: Sequence[int]) -> "Table":
        rows = [row for at, row in enumerate(self.rows) if at in places]
        return self._replace(sections=[rows], left_out=len(self.rows) - len(rows))

    def within(
        self, width: int, narrowed: "Callable[[Table], Table]" = lambda x: x
    ) -> list["Table"]:
        """The fewest tables, each with the labels, that are this narrow once `narrowed`."""
        if self.optional and ((x := narrowed(self)).width > width or x.rows != self.rows):
            *others, at = self.optional
            headings = self.headings[:at] + self.headings[at + 1 :]
            sections = [[row[:at] + row[at + 1 :] for row in rows] for rows in self.sections]
            fewer = self._replace(headings=headings, sections=sections, optional=others)
            return fewer.within(width, narrowed)
        for parts in range(1, max(len(self.headings) - self.labels - self.pinned, 1) + 1):
            tables = list(map(narrowed, self._split(parts)))
            if all(table.width <= width for table in tables):
                break
        return tables

    def _split(self, parts: int) -> list["Table"]:
        end = len(self.headings) - self.pinned
        cuts = [self.labels - (-at * (end - self.labels) // parts) for at in range(parts + 1)]

        def part(first: int, stop: int) -> "Table":
            def cut(row: list[str]) -> list[str]:
                return row[: self.labels] + row[first:stop] + row[end:]

            sections = [
                [cut(x) for x in rows if any(cut(x)[self.labels :])] for rows in self.sections
            ]
            return self._replace(headings=cut(self.headings), sections=list(filter(None, sections)))

        return [self] if parts == 1 else [part(*ends) for ends in pairwise(cuts)]
