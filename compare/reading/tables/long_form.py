"""Long tables, which stack several series in their rows, and --rows, which chooses one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from compare.reading.tables.numbers import is_numeric
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import listed, printable, quoted
from fidelity.support.errors import InputError

_SERIES_SHOWN = 8


def select_rows(table: Table, rows: Iterable[str] | None) -> Table:
    """The rows that meet every COLUMN=VALUE. Several values for one column are alternatives."""
    conditions = [rows] if isinstance(rows, str) else list(rows or ())
    wanted: dict[Column, set[str]] = {}
    for condition in conditions:
        column, value = _condition(table, condition)
        wanted.setdefault(column, set()).update(_labels_meant(table, column, value))
    if not wanted:
        return table
    kept = [n for n in range(len(table)) if all(c.cells[n] in wanted[c] for c in wanted)]
    if not kept:
        raise InputError(
            f"{table.source}: no row has all of --rows {listed(conditions)}. "
            f"Choose from {_offers(list(wanted))}."
        )
    return table.take(kept)


def _condition(table: Table, text: str) -> tuple[Column, str]:
    # A column's name may itself hold an equals sign.
    splits = [(text[: sign.start()], text[sign.end() :]) for sign in re.finditer("=", str(text))]
    if not splits:
        raise InputError(
            f"--rows {quoted(text)} lacks an equals sign. Write it as COLUMN=VALUE, with a "
            f"column from {listed(table.names)}."
        )
    name, value = next((s for s in reversed(splits) if s[0].strip() in table.names), splits[0])
    return table.column(name, "--rows"), value.strip()


def _labels_meant(table: Table, column: Column, value: str) -> set[str]:
    """The value in any case and form, and with or without the ".0" of a spreadsheet."""

    def loosely(text: str) -> str:
        return printable(unicodedata.normalize("NFKC", text)).casefold().removesuffix(".0")

    if meant := {label for label in set(column.cells) if loosely(label) == loosely(value)}:
        return meant
    raise InputError(
        f"{table.source}: no row has {quoted(value)} in column {quoted(column.name)}. "
        f"Choose from {_offers([column])}."
    )


def series_labels(table: Table, time_columns: Sequence[Column]) -> list[Column]:
    """The columns that tell a table's series apart; none if it has one series or none does."""
    keys: list[Hashable] = list(zip(*(column.cells for column in time_columns), strict=True))
    uses = Counter(keys)
    if 4 * sum(count > 1 for count in uses.values()) <= len(uses):
        return []

    def may_label(column: Column) -> bool:
        """Measured values differ from row to row too, but labels are few, and text or codes."""
        if is_numeric(column):
            few = len(set(column.cells)) <= max(uses.values())
            return few and all(map(str.isalnum, column.sample()))
        return 2 * len(set(column.cells)) <= len(table)

    def finer(column: Column) -> list[Hashable]:
        return list(zip(keys, column.cells, strict=True))

    candidates = [c for c in table.columns if c not in time_columns and may_label(c)]
    labels = []
    for column in sorted(candidates, key=lambda c: (is_numeric(c), -len(set(finer(c))))):
        if len(set(finer(column))) > 1.2 * len(set(keys)):
            labels.append(column)
            keys = finer(column)
    return labels


def refuse_several_series(table: Table, time_columns: Sequence[Column]) -> None:
    if labels := series_labels(table, time_columns):
        raise InputError(
            f"{table.source} holds several series with the same times, told apart by "
            f"{listed(column.name for column in labels)}. Choose one: {_offers(labels)}."
        )


def _offers(columns: list[Column]) -> str:
    """The options that choose each series, ready to paste into a shell."""

    def option(column: Column, label: str) -> str:
        text = printable(f"{column.name}={label}")
        if re.fullmatch(r"[\w=./:+-]+", text):
            return f"--rows {text}"
        return f"--rows '{text}'" if re.search(r'["$`!]', text) else f'--rows "{text}"'

    series = sorted(set(zip(*(column.cells for column in columns), strict=True)))
    offers = [" ".join(map(option, columns, labels)) for labels in series[:_SERIES_SHOWN]]
    if len(series) <= _SERIES_SHOWN:
        return " or ".join(offers)
    values = (f"{quoted(c.name)} has {listed(sorted(set(c.cells)))}" for c in columns)
    return f"{offers[0]} or the like, where {' and '.join(values)}"
