"""Long tables, which stack several series in their rows, and the options that choose one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from compare.reading.tables.numbers import is_numeric
from compare.reading.tables.table import Column, Table, matching
from compare.reading.tables.text import listed, name_key, printable, quoted
from fidelity.support.shell import pasteable

_SERIES_SHOWN = 40


def select_rows(table: Table) -> Table:
    """The rows that meet every COLUMN=VALUE. Several values for one column are alternatives."""
    wanted: dict[Column, set[str]] = {}
    for text in map(str, table.options.rows):
        # A column's name may itself hold an equals sign.
        name = max((x for x in table.names if text.startswith(f"{x}=")), default=text.split("=")[0])
        if name == text or len(found := matching(table.columns, name)) != 1:
            remedy = f"Write COLUMN=VALUE, with a column from {listed(table.names)}"
            raise table.error(f"{quoted(text)}, after --rows, names no one column. {remedy}.")
        wanted.setdefault(found[0], set()).update(labels_meant(found[0], text[len(name) + 1 :]))
    return rows_with(table, wanted)


def with_unit_in_name(table: Table) -> Table:
    """A column "value" beside a column "unit" that says kW throughout becomes "value (kW)"."""
    stated = [c.distinct for c in table.columns if c.words in (["unit"], ["units"], ["einheit"])]
    if len(stated) != 1 or len(stated[0]) != 1:
        return table
    values = [c for c in table.columns if c.words in (["value"], ["val"], ["wert"])]
    named = {c: replace(c, name=f"{c.name} ({printable(stated[0][0])})") for c in values}
    return replace(table, columns=tuple(named.get(column, column) for column in table.columns))


def labels_meant(column: Column, name: str) -> set[str]:
    """Exactly, else in any case, without ENTSO-E's "BZN|" or the ".0" of a spreadsheet."""
    keys = {x: name_key(re.sub(r".*\||\.0 *$", "", x)) for x in {*column.cells, name}}
    labels = set(column.cells)
    return labels & {name.strip()} or {x for x in labels if keys[name] and keys[x] == keys[name]}


def rows_with(table: Table, wanted: dict[Column, set[str]]) -> Table:
    kept: Sequence[int] = range(len(table))
    for column, labels in wanted.items():
        kept = [row for row in kept if column.cells[row] in labels]
    if not kept:
        raise table.error(f"no row has all the labels asked for. Give {series_offers([*wanted])}.")
    return table if len(kept) == len(table) else table.take(kept)


def series_labels(table: Table, times: Sequence[Column]) -> list[Column]:
    """The columns that tell a table's series apart; none if it has one series or none does."""

    def uses(*labels: Column) -> list[int]:
        """How many rows share each time and these labels."""
        return list(Counter(zip(*(c.cells for c in (*times, *labels)), strict=True)).values())

    shared = uses()
    if 4 * sum(count > 1 for count in shared) <= len(shared):
        return []
    # Measured values differ from row to row too, but labels are few, and text or codes.
    others, most = [c for c in table.columns if c not in times], max(shared)
    texts = [c for c in others if not is_numeric(c) and 2 * len(c.distinct) <= len(table)]
    codes = [c for c in others if len(c.distinct) <= most and all(map(str.isalnum, c.sample))]
    labels: list[Column] = []
    for column in sorted([*texts, *codes], key=lambda c: (c not in texts, -len(uses(c)))):
        if len(uses(*labels, column)) > 1.2 * len(uses(*labels)):
            labels.append(column)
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
