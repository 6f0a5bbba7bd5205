"""A table as text cells, with the user's options and the notes of what reading it assumed."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from compare.reading.tables.text import counted, listed, name_key, name_words, offers, quoted, words
from compare.reading.tables.zones import show_wall
from fidelity.support.errors import InputError, InputWarning
from fidelity.support.quantities import Booleans, Integers

_MARKERS = "- -- --- – — n/a n/e na n.a. #n/a #nv <na> nan nat null none missing"
BLANKS = frozenset(["", "NaN", "NaT", *f"{_MARKERS} {_MARKERS.upper()} {_MARKERS.title()}".split()])
"""Cells that say that there is no value."""

_SAMPLE_SIZE = 60
_SECOND_BEST = ("forecast", "prognose", "imbalance", "intraday", "turnover", "fx", "availability")
DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The user's answers to what a file leaves open, each named as its option is."""

    column: str | None = None
    zone: str | None = None
    unit: str | None = None
    fill_gaps: bool = False
    rows: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    time_column: str | None = None

    def __post_init__(self) -> None:
        for option, given, choices in (
            ("--date-order", self.date_order, list(DATE_ORDERS)),
            ("--stamps", self.stamps, ["start", "end"]),
            ("--decimal", None if self.decimal_mark else self.decimal, ["point", "comma"]),
        ):
            if given and given not in choices:
                raise InputError(f"{quoted(given)} is not known. Give {offers(option, choices)}.")

    @property
    def decimal_mark(self) -> str | None:
        return _DECIMAL_MARKS.get((self.decimal or "").lower())

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> Self:
        """Those of a function's keywords that are options. `rows` may be one text, or None."""
        given = {x.name: keywords[x.name] for x in fields(cls) if x.name in keywords}
        rows = given.pop("rows", None) or ()
        return cls(**given, rows=(rows,) if isinstance(rows, str) else tuple(rows))


@dataclass
class Notes:
    """Short sentences for the user. Each stage of a reading adds its own."""

    assumptions: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """Those of the above that put a result in doubt, which every command shows."""
    concerns: Callable[[Integers], Booleans] = lambda wall: np.ones(len(wall), dtype=bool)
    """Which local times the user asked for. What happens at others is not worth a sentence."""

    def assume(self, sentence: str, *, caution: bool = False, at: Integers | None = None) -> None:
        self._add(self.assumptions, sentence, caution, at)

    def repair(self, sentence: str, *, caution: bool = False, at: Integers | None = None) -> None:
        self._add(self.repairs, sentence, caution, at)

    def _add(self, sentences: list[str], sentence: str, caution: bool, at: Integers | None) -> None:
        """`at` are the local times of the rows that the sentence is about."""
        if at is not None:
            if not len(at := at[self.concerns(at)]):
                return
            sentence += f" ({counted(len(at), 'row')}, first at {show_wall(at[0])})."
        if sentence not in sentences:
            sentences.append(sentence)
            if caution:
                self.cautions.append(sentence)


def warn_in_python(cautions: Iterable[str]) -> None:
    """At the line that called the reader. The command line prints them in its own way."""
    for caution in cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)


@dataclass(frozen=True, eq=False)
class Column:
    """Trimmed cells under a name that joins all header rows, or else like "column 3"."""

    name: str
    cells: Sequence[str]
    named: bool = True

    @cached_property
    def words(self) -> list[str]:
        return words(self.name) if self.named else []

    @cached_property
    def distinct(self) -> list[str]:
        """The different cells that are not blank, in sorted order."""
        return sorted(set(self.cells) - BLANKS)

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not blank, from all over the column."""
        spread = self.cells[:: len(self.cells) // _SAMPLE_SIZE + 1]
        return [cell for cell in spread if cell not in BLANKS] or self.distinct[:_SAMPLE_SIZE]

    def says(self, vocabulary: Iterable[str]) -> bool:
        """Whether its name has one of these as a whole word."""
        return not set(self.words).isdisjoint(vocabulary)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, with the line of the file that each row came from."""

    source: str
    columns: tuple[Column, ...] = ()
    lines: Integers = field(default_factory=lambda: np.arange(0))
    titles: tuple[str, ...] = ()
    """The lines of text above the header, then those among and below the data."""
    separator: str | None = None
    row_noun: str = "line"
    """What `lines` counts, in formats whose lines mean nothing."""
    options: Options = field(default_factory=Options)
    notes: Notes = field(default_factory=Notes)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def line(self, row: int | np.integer) -> str:
        return f"{self.row_noun} {self.lines[row]}"

    def place(self, row: int | np.integer) -> str:
        return f"{self.source}, {self.line(row)}"

    def error(self, cause: str, row: int | np.integer | None = None) -> InputError:
        return InputError(f"{self.source if row is None else self.place(row)}: {cause}")

    def ask(self, cause: str, option: str, values: Iterable[object]) -> InputError:
        """A refusal that the option settles, with any of these values."""
        return self.error(f"{cause}. Give {offers(option, map(str, values))}.")

    def fault(self, column: Column, row: int | np.integer, cause: str) -> InputError:
        cell, name = quoted(column.cells[int(row)]), quoted(column.name)
        return self.error(f"{cell} in column {name} {cause}", row)

    def refuse(self, column: Column, bad: Booleans | Integers, cause: str) -> None:
        """Refuse the first of the bad rows, flagged or numbered, if there is one."""
        if len(rows := np.arange(len(self))[bad]):
            raise self.fault(column, rows.min(), cause)

    def refuse_cells(self, column: Column, bad: Iterable[str], cause: str) -> None:
        for cell in bad:
            raise self.fault(column, column.cells.index(cell), cause)

    def require_within(self, count: int, limit: int, what: str = "cells", advice: str = "") -> None:
        if count > limit:
            raise self.error(f"it passes the limit of {limit:,} {what}. Export less of it{advice}.")

    @contextmanager
    def parsing(self, cause: str) -> Iterator[None]:
        """Refuses the file if a library fails on it. They pass on whatever their parsers raise."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self.error(f"{cause} ({quoted(error)}). Download or save it again.") from None

    def only_part(self, fitting: list[str], tables: list[str]) -> str:
        """The one sheet, file or list that fits, of all that hold tables."""
        if not tables:
            remedy = 'Download it again, or save it as CSV or as JSON with orient="records"'
            raise self.error(f"it is without a table, and may be an error message. {remedy}.")
        if len(fitting) != 1:
            cause = "several of its parts hold a table" if fitting else "it has no such --sheet"
            raise self.ask(cause, "--sheet", tables)
        return fitting[0]

    def take(self, rows: Iterable[int] | Integers) -> "Table":
        """The table with only these rows."""
        chosen = [int(row) for row in rows]
        columns = (replace(c, cells=[c.cells[row] for row in chosen]) for c in self.columns)
        return replace(self, columns=tuple(columns), lines=self.lines[chosen])

    def column(self, name: str, option: str = "--column", among: Sequence[Column] = ()) -> Column:
        """The one column that the user's `name` means. Of several, those `among` come first."""
        matches = matching(self.columns, name)
        if not any(name_key(column.name) == name_key(name) for column in matches):
            matches = matching(among, name) or matches
        if len(matches) == 1:
            return matches[0]
        found = f"{len(matches)} columns match" if matches else "no column matches"
        choices = (column.name for column in matches or among or self.columns)
        raise self.ask(f"{found} {option} {quoted(name)}", option, choices)

    def column_or_none(self, name: str, option: str, among: Sequence[Column] = ()) -> list[Column]:
        """For a column that the user may decline."""
        return [] if name.lower() == "none" else [self.column(name, option, among)]

    def choose(
        self, what: str, option: str, possible: list[Column], likely: list[Column], advice: str = ""
    ) -> Column:
        """The only likely column, else the only possible one. Values never choose among several.

        A column is `possible` unless its name says that it holds something else, and `likely` if
        its name says that it holds `what`.
        """
        if len(likely) == 1 and likely[0].says(_SECOND_BEST) and likely[0] in possible:
            likely = []  # "Forecast price" does not outrank "Actual".
        if len(found := likely or possible) != 1:
            cause = f"{len(found)} columns may hold" if found else "no column is named like"
            choices = offers(option, (c.name for c in [*likely, *possible] or self.columns))
            raise self.error(f"{cause} {what}. Give {choices}{advice}.")
        rivals = possible if likely else self.columns
        if others := listed((c.name for c in rivals if c is not found[0] and c.sample), 4):
            took = f"Took {quoted(found[0].name)} as {what}"
            self.notes.assume(f"{took}, not {others}. {option} overrides it.")
        return found[0]


def matching(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns called `name`, else so before their unit, else those with it as whole words."""
    key, parts = name_key(name), re.findall(r"\d+|[^\d ]+", name_words(name))
    exact = [column for column in columns if column.name == name.strip()]
    if exact or not key:
        return exact
    within = re.compile(rf"(?<!\S){' ?'.join(parts)}(?!\S)")
    return (
        [c for c in columns if name_key(c.name) == key]
        or [c for c in columns if name_key(re.split(r"[(\[（]", c.name)[0]) == key]
        or [c for c in columns if within.search(name_words(c.name))]
    )
