"""Chooses one series where a table stacks zones, nodes or auctions in its rows."""

import re
from collections import Counter

from compare.prices.columns import is_price
from compare.tables.notes import Notes
from compare.tables.numbers import is_numeric
from compare.tables.roles import Roles
from compare.tables.table import BLANKS, Column, Table, matching
from compare.tables.text import listed, printable, quoted, vocabulary, words
from fidelity.errors import InputError

_AREA_WORDS = vocabulary(
    "area pricearea zone bzn country region regionid node pnode hub location point"
)


def is_area(column: Column) -> bool:
    return not _AREA_WORDS.isdisjoint(column.words) and "time" not in column.words


def label_columns(table: Table, roles: Roles) -> list[Column]:
    """The columns that may say which series a row belongs to."""
    times = roles.columns
    return [
        column
        for column in table.columns
        if column not in times
        and (column.words[-1:] in (["sequence"], ["id"], ["zone"]) or not is_numeric(column))
    ]


def _labels(column: Column) -> list[str]:
    return sorted(set(column.cells) - BLANKS)


def _key(text: str) -> str:
    return "".join(words(printable(text).rpartition("|")[2]))


def select_zone(table: Table, roles: Roles, zone: str | None) -> tuple[Table, list[str]]:
    """The rows with the labels that --zone lists, and those names that label no row."""
    if zone is None:
        return table, []
    labels = label_columns(table, roles)
    known = {_key(label) for column in labels for label in _labels(column)}
    names = [zone] if _key(zone) in known else zone.split(",")
    rows, unmatched = list(range(len(table))), []
    for name in names:
        for column in labels:
            wanted = {label for label in _labels(column) if _key(label) == _key(name)}
            if wanted:
                rows = [row for row in rows if column.cells[row] in wanted]
                break
        else:
            unmatched.append(name)
    if not rows:
        raise InputError(f"{table.source}: no row has all of --zone {quoted(zone)}. Give fewer.")
    return table if len(rows) == len(table) else table.take(rows), unmatched


def columns_of_zone(
    table: Table, roles: Roles, candidates: list[Column], names: list[str]
) -> list[Column]:
    """The candidates that are named after the zone, where zones stand side by side."""
    for name in names:
        if matches := _of_zone(candidates, name):
            candidates = matches
            continue
        headings = [Column(text, ()) for text in (*table.titles, *table.names)]
        if len(candidates) > 1 or not matching(headings, name):
            labels = [c for c in label_columns(table, roles) if _labels(c)]
            areas = [c for c in labels if is_area(c)] or labels
            choices = [label for column in areas for label in _labels(column)]
            choices += [column.name for column in candidates] if len(candidates) > 1 else []
            remedy = f"Choose --zone from {listed(choices)}" if choices else "Leave out --zone"
            raise InputError(f"{table.source} does not name the zone {quoted(name)}. {remedy}.")
    return candidates


def _of_zone(candidates: list[Column], name: str) -> list[Column]:
    """All columns that name the zone. "West (losses)" is closer than "West LMP", but no price."""
    closest = matching(candidates, name)
    if any(map(is_price, closest)):
        return closest
    # DK1 is also written DK_1.
    parts = re.findall(r"\d+|[^\d ]+", " ".join(words(name)))
    pattern = re.compile(rf"\b{' ?'.join(parts)}\b")
    named = [c for c in candidates if parts and pattern.search(" ".join(c.words))]
    return named if any(map(is_price, named)) else closest or named


def first_sequence(table: Table, roles: Roles, notes: Notes) -> Table:
    """Without later auctions: ENTSO-E lists a zone's main day-ahead auction as sequence 1."""
    for column in label_columns(table, roles):
        if "sequence" not in column.words:
            continue
        number = {c: int(m[0]) for c in _labels(column) if (m := re.search(r"\d{1,3}$", c))}
        later = sorted(label for label in number if number[label] > 1)
        if later and len(later) < len(set(column.cells)):
            notes.assume(f"Read the main auction and left out {listed(later)}; --zone chooses it.")
            return table.take(row for row, cell in enumerate(column.cells) if cell not in later)
    return table


def refuse_several_series(table: Table, roles: Roles) -> None:
    times = list(zip(*(column.cells for column in roles.columns), strict=True))
    uses = Counter(times)
    stacked = 4 * sum(count > 1 for count in uses.values()) > len(uses)
    labels = sorted(label_columns(table, roles), key=lambda c: (is_numeric(c), not is_area(c)))
    for column in labels:
        if not (stacked or is_area(column)):
            continue
        choices = list({_key(label): label for label in _labels(column)}.values())
        if len(choices) > 1 and (
            is_area(column) or len(set(zip(times, column.cells, strict=True))) > 1.2 * len(uses)
        ):
            raise InputError(
                f"{table.source} holds {len(choices)} series, told apart by column "
                f"{quoted(column.name)}. Choose --zone from {listed(choices)}. "
                "Join choices from several columns with commas."
            )
