"""Rows from JSON: a list of records, or lists of equal length."""

import json
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import exact_text
from compare.reading.tables.table import Row, collect_rows
from compare.reading.tables.text import listed, printable, quoted
from fidelity.support.errors import InputError

_DEEPEST = 4
_MOST_SETTINGS = 100
_FEWEST_HOURS = 23  # in a day; shorter lists beside a longer one are summaries


def json_rows(text: str, source: str, notes: Notes) -> tuple[list[Row], list[str]]:
    """A header and the records, which are numbered in place of lines, and the numeric settings."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON ({error}). Download it again.") from None
    tables = dict(_tables(document, "", _DEEPEST))
    long = [path for path, records in tables.items() if len(records) >= _FEWEST_HOURS]
    if len(tables) > 1 and len(long) == 1:
        notes.assume(f"Read the list {quoted(long[0])}, the only long one.")
        tables = {long[0]: tables[long[0]]}
    if len(tables) != 1:
        found = f"several tables ({listed(tables)})" if tables else "no list of records"
        raise InputError(f"{source} holds {found}. Save the one that you need as CSV.")
    records = [dict(_fields(record)) for table in tables.values() for record in table]
    names = list(dict.fromkeys(name for record in records for name in record))
    # The unit and currency often stand once, beside the list.
    beside = document.items() if isinstance(document, dict) else ()
    shared = {k: v for k, v in beside if k.lower() in ("unit", "currency") and k not in names}
    rows = (
        (number, [*(_text(record.get(name)) for name in names), *map(_text, shared.values())])
        for number, record in enumerate(records, start=1)
    )
    header = (0, [*map(_text, names), *shared])
    settings = list(islice(_settings(document, _DEEPEST), _MOST_SETTINGS))
    return collect_rows(chain([header], rows), source), settings


def _settings(node: Any, depth: int) -> Iterator[str]:
    for name, value in node.items() if isinstance(node, dict) and depth else ():
        if isinstance(value, int | float):
            yield f"{printable(name)}: {value}"
        yield from _settings(value, depth - 1)


def _tables(node: Any, path: str, depth: int) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        yield path, node
    elif isinstance(node, dict) and depth:
        lists = {
            name: items
            for name, items in node.items()
            if isinstance(items, list) and items and not isinstance(items[0], dict | list)
        }
        if len(lists) > 1 and len({len(items) for items in lists.values()}) == 1:
            rows = zip(*lists.values(), strict=True)
            yield path, [dict(zip(lists, row, strict=True)) for row in rows]
        for name, child in node.items():
            yield from _tables(child, f"{path}/{name}", depth - 1)


def _fields(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """A field that holds a value for each zone becomes a column for each."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from ((f"{name} {key}", inner) for key, inner in value.items())
        else:
            yield name, value


def _text(value: object) -> str:
    if value is None or isinstance(value, dict | list):
        return ""
    return exact_text(value) if isinstance(value, float) else str(value).replace("\0", "").strip()
