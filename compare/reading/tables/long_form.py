"""Long tables, which stack several series in their rows, and the options that choose one."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

from compare.reading.tables.numbers import is_numeric
from compare.reading.tables.table import Column, Table, matching
from compare.reading.tables.text import listed, name_key, printable, quoted
from fidelity.support.shell import pasteable

_SERIES_SHOWN = 40


def select_rows(table: Table) -> Table:
    """The rows that meet every COLUMN=VALUE. Several values for one column are alternatives."""
    wanted: dict[Column, set[str]] = {}
    for text in table.options.rows:
        # A column's name may itself hold an equals sign.
        splits = [(text[: x.start()], text[x.end() :]) for x in re.finditer("=", str(text))]
        splits = [x for x in reversed(splits) if x[0].strip() in table.names] or splits
        if len(found := matching(table.columns, splits[0][0]) if splits else []) != 1:
            remedy = f"Write COLUMN=VALUE, with a column from {listed(table.names)}"
            raise table.error(f"{quoted(text)}, after --rows, names no one column. {remedy}.")
        wanted.setdefault(found[0], set()).update(labels_meant(found[0], splits[0][1]))
    return rows_with(table, wanted, f"--rows {listed(table.options.rows)}")


def labels_meant(column: Column, name: str) -> set[str]:
    """Exactly, else in any case, without ENTSO-E's "BZN|" or the ".0" of a spreadsheet."""

    def key(label: str) -> str:
        return name_key(label.strip().removesuffix(".0").rpartition("|")[2])

    labels, wanted = set(column.cells), key(name)
    return labels & {name.strip()} or {x for x in labels if wanted and key(x) == wanted}


def rows_with(table: Table, wanted: dict[Column, set[str]], asked: str) -> Table:
    kept: Sequence[int] = range(len(table))
    for column, labels in wanted.items():
        kept = [row for row in kept if column.cells[row] in labels]
    if not kept:
        raise table.error(f"no row has all of {asked}. Give {series_offers(list(wanted))}.")
    return table if len(kept) == len(table) else table.take(kept)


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
            return few and all(map(str.isalnum, column.sample))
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


def series_offers(columns: list[Column], zones: list[str] | None = None) -> str:
    """The options that choose each series: --rows, or --zone with any `zones` given so far."""
    series = sorted(set(zip(*(column.cells for column in columns), strict=True)))

    def offer(labels: tuple[str, ...]) -> str:
        if zones is not None and all(x and "," not in x and not x.isdecimal() for x in labels):
            return pasteable("--zone", printable(",".join([*zones, *labels])))
        pairs = zip(columns, labels, strict=True)
        return " ".join(pasteable("--rows", printable(f"{c.name}={x}")) for c, x in pairs)

    if len(series) <= _SERIES_SHOWN:
        return " or ".join(map(offer, series))
    values = (f"{quoted(c.name)} has {listed(c.distinct, 60)}" for c in columns)
    return f"{offer(series[0])} or the like, where {' and '.join(values)}"
