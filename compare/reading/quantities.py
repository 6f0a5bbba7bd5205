"""Quantities as declarations, and the one way to find a quantity's column and settle its unit.

Units are listed by their symbols, with spaces between. Each also stands for all of its kind.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from compare.reading.tables import Column, Table
from compare.reading.tables.numbers import unit_in_cells
from compare.reading.tables.text import offers, quoted, words
from compare.reading.units import Unit, heating_value_in, plain_spelling, unit_in, unit_named, units
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

OTHER = "something else"
LARGEST_FRACTION = 1.5  # No table ends at 1.5% of anything.
_LABEL = re.compile(r"(?i)[ _]a[ ,]*$")  # "Electrolyser A" is not in amperes.
_SCALE = re.compile(r"(?:^|[x×/] ?)10|\b10 ?-?\d\b(?! ?bar)|1000|\de")
_LIKE_A_UNIT = re.compile(r"/|^(?![ad]c$|el$)[^\W\d]{1,3}$|\b10\b|^10\d |\de-?\d|1000")


def _spelt(name: str) -> str:
    return plain_spelling(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))  # "ElyH2", but not "kW"


@lru_cache(maxsize=4096)
def says(name: str, vocabulary: str) -> bool:
    """Whether a name has one of these whole words. * is any letters, and _ joins two words."""
    pattern = "|".join(vocabulary.split()).replace("*", r"\w*").replace("_", " ?")
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words(_spelt(name)))))


@lru_cache(maxsize=4096)
def kinds_of(symbols: str) -> set[str]:
    return {unit.kind for unit in units(*symbols.split())}


def unit_of(column: Column, symbols: str) -> Unit | None:
    """That of its cells or its name, if it is like one of these."""
    texts = unit_in_cells(column), _LABEL.sub("", column.name)
    return next((unit for text in texts if (unit := unit_in(text, kinds_of(symbols)))), None)


class Rule(NamedTuple):
    """A column has this meaning if it is in such a unit, and has one of these words."""

    meaning: str
    symbols: str = ""  # Left out, any unit will do, or none.
    words: str = ""  # Left out, any name will do.


class Headings(NamedTuple):
    """What the columns of a kind of table hold. The first rule that fits a column decides."""

    rules: Sequence[Rule]
    others: str = "(?!)"
    """Words that rule a column out."""
    asides: str = "^$"
    """A pattern for the parts of a name in which those words only describe it."""

    def subject(self, column: Column) -> str:
        return re.sub(self.asides, "", _spelt(column.name)) if column.named else ""

    def meaning(self, column: Column) -> str | None:
        return OTHER if says(self.subject(column), self.others) else self.by_rules(column)

    def by_rules(self, column: Column, given: Unit | None = None) -> str | None:
        unit = given or unit_of(column, " ".join(rule.symbols for rule in self.rules))
        for meaning, symbols, vocabulary in self.rules:
            has_unit = not symbols or (unit and unit.kind in kinds_of(symbols))
            if has_unit and (not vocabulary or says(column.name, vocabulary)):
                return meaning
        return None


class Quantity(NamedTuple):
    """What a reader looks for, and the options with which the user settles it."""

    noun: str
    symbols: str
    meaning_of: Callable[[Column], str | None]
    meanings: Sequence[str]
    """Those that give this quantity, in order of preference."""
    column_option: str = "--column"
    unit_option: str = "--unit"
    advice: str = ""  # to follow the options that a refusal offers

    def likely(self, columns: Sequence[Column]) -> list[Column]:
        groups = ([c for c in columns if self.meaning_of(c) == x] for x in self.meanings)
        return next(filter(None, groups), [])

    def choose(self, table: Table, among: list[Column], likely: list[Column]) -> Column:
        """The only likely column, else the only one whose name leaves the quantity possible."""
        possible = [c for c in among if self.meaning_of(c) in (None, *self.meanings)]
        choices = replace(table, columns=tuple(among) or table.columns)
        return choices.choose(self.noun, self.column_option, possible, likely, self.advice)

    def offers(self, choices: Sequence[Unit] = ()) -> str:
        typed = [unit.symbol.translate(str.maketrans("²³", "23", "°")) for unit in choices]
        return offers(self.unit_option, typed or self.symbols.split()) + self.advice

    def unit(
        self, table: Table, column: Column, values: Floats, given: str | None, plausible: list[Unit]
    ) -> Unit:
        """The user's unit, else the one that the column states, else the only plausible one."""
        name, option, kinds = quoted(column.name), self.unit_option, kinds_of(self.symbols)
        if given:
            if (unit := unit_named(given)) is None or unit.kind not in kinds:
                cause = f"{option} {quoted(given)} is not understood here"
                raise InputError(f"{cause}. Give {self.offers()}.")
            table.notes.assume(f"Read {name} in {unit.symbol}, as {option} says.")
            return unit
        in_cells = unit_in_cells(column)
        stated = [unit for text in (in_cells, column.name) if (unit := unit_in(text, kinds))]
        if len(set(stated)) > 1:
            cause = f"{name} is headed {stated[1].symbol} but its cells say {stated[0].symbol}"
            raise table.error(f"{cause}. Give {self.offers(stated)}.")
        bracketed = re.findall(r"[\[(] ?([^\[\]()]*?) ?[\])]", plain_spelling(column.name))
        unknown = [x for x in bracketed if not (unit_named(x) or heating_value_in(x))]
        for text in filter(None, (in_cells, *filter(_LIKE_A_UNIT.search, unknown))):
            if not stated or _SCALE.search(text):  # "(10^3 kW)" must not pass for kW.
                cause = f"{quoted(text)} in column {name} is not a known unit of {self.noun}"
                raise table.error(f"{cause}. Convert the column, or give {self.offers()}.")
        if stated[:1] == units("%") and 0 < np.nanmax(abs(values), initial=0) <= LARGEST_FRACTION:
            # A spreadsheet stores what it shows as 80% as 0.8.
            table.notes.assume(f"{name} holds fractions, so 1 is 100%. {option} overrides it.")
            return units("pu")[0]
        if stated:
            return stated[0]
        seen = f"{name} names no unit, and {np.nanmin(values):zg} to {np.nanmax(values):g}"
        if len(plausible) != 1:
            cause = "can be read in several ways" if plausible else "make sense in no usual unit"
            raise table.error(f"{seen} {cause}. Give {self.offers(plausible)}.")
        table.notes.assume(f"{seen} make sense only as {plausible[0].symbol}.")
        return plausible[0]
