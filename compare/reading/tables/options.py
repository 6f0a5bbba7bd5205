"""The user's answers to what a file leaves open, each named as its option is."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from compare.reading.tables.text import offers, quoted
from fidelity.support.errors import InputError

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class Options:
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
            ("--decimal", self.decimal and self.decimal.lower().strip(".,"), ["point", "comma"]),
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
