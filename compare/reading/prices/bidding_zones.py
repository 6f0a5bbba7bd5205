"""Chooses one series where a table stacks zones, nodes or auctions in its rows."""

import re

from compare.reading.prices.columns import is_price
from compare.reading.tables.long_form import series_labels
from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import is_numeric
from compare.reading.tables.table import Column, Table, matching
from compare.reading.tables.text import listed, printable, quoted, vocabulary, words
from compare.reading.times.roles import find_roles
from fidelity.support.errors import InputError

_AREA_WORDS = vocabulary(
    "area pricearea zone bzn country region regionid node pnode hub location point"
)
_AROUND_WORDS = vocabulary("anrainer neighbours neighbors neighbouring neighboring")


def is_area(column: Column) -> bool:
    return not _AREA_WORDS.isdisjoint(column.words) and "time" not in column.words


def label_columns(table: Table) -> list[Column]:
    """The columns that may say which series a row belongs to."""
    times = find_roles(table).columns
    return [
        column
        for column in table.columns
        if column not in times
        and (column.words[-1:] in (["sequence"], ["id"], ["zone"]) or not is_numeric(column))
    ]


def _key(text: str) -> str:
    return "".join(words(printable(text).rpartition("|")[2]))


def select_zone(table: Table, zone: str | None) -> tuple[Table, list[str]]:
    """The rows with the labels that --zone lists, and those names that label no row."""
    if zone is None:
        return table, []
    labels = label_columns(table)
    known = {_key(label) for column in labels for label in column.distinct}
    names = [zone] if _key(zone) in known else zone.split(",")
    rows, unmatched = list(range(len(table))), []
    for name in names:
        for column in labels:
            wanted = {label for label in column.distinct if _key(label) == _key(name)}
            if wanted:
                rows = [row for row in rows if column.cells[row] in wanted]
                break
        else:
            unmatched.append(name)
    if not rows:
        raise InputError(f"{table.source}: no row has all of --zone {quoted(zone)}. Give fewer.")
    return table if len(rows) == len(table) else table.take(rows), unmatched


def columns_of_zone(table: Table, candidates: list[Column], names: list[str]) -> list[Column]:
    """The candidates that are named after the zone, where zones stand side by side."""
    for name in names:
        if matches := _of_zone(candidates, name):
            candidates = matches
            continue
        headings = [Column(text, ()) for text in (*table.titles, *table.names)]
        if len(candidates) > 1 or not matching(headings, name):
            labels = [c for c in label_columns(table) if c.distinct]
            areas = [c for c in labels if is_area(c)] or labels
            choices = [label for column in areas for label in column.distinct]
            choices += [column.name for column in candidates] if len(candidates) > 1 else []
            remedy = f"Choose --zone from {listed(choices)}" if choices else "Leave out --zone"
            raise InputError(f"{table.source} does not name the zone {quoted(name)}. {remedy}.")
    return candidates


def _of_zone(candidates: list[Column], name: str) -> list[Column]:
    """All columns that name the zone. "West (losses)" is closer than "West LMP", but no price."""
    if _AROUND_WORDS.isdisjoint(words(name)):  # "∅ Anrainer DE/LU" is the zones around DE/LU.
        candidates = [c for c in candidates if _AROUND_WORDS.isdisjoint(c.words)]
    closest = matching(candidates, name)
    if any(map(is_price, closest)):
        return closest
    # DK1 is also written DK_1.
    parts = re.findall(r"\d+|[^\d ]+", " ".join(words(name)))
    pattern = re.compile(rf"\b{' ?'.join(parts)}\b")
    named = [c for c in candidates if parts and pattern.search(" ".join(c.words))]
    return named if any(map(is_price, named)) else closest or named


def first_sequence(table: Table, notes: Notes) -> Table:
    """Without later auctions: ENTSO-E lists a zone's main day-ahead auction as sequence 1."""
    for column in label_columns(table):
        if "sequence" not in column.words:
            continue
        number = {c: int(m[0]) for c in column.distinct if (m := re.search(r"\d{1,3}$", c))}
        later = sorted(label for label in number if number[label] > 1)
        if later and len(later) == len(set(column.cells)):
            notes.assume(
                f"These prices are of {listed(later)}, which is not the main day-ahead auction. "
                "For that one, read or download sequence 1.",
                caution=True,
            )
        elif later:
            notes.assume(f"Read the main auction and left out {listed(later)}; --zone chooses it.")
            return table.take(row for row, cell in enumerate(column.cells) if cell not in later)
    return table


def refuse_several_zones(table: Table) -> None:
    """Zones may follow each other in time, so one is asked for even if no time comes twice."""
    labels = sorted(label_columns(table), key=lambda c: (is_numeric(c), not is_area(c)))
    stacked = series_labels(table, find_roles(table).columns)
    for column in labels:
        choices = list({_key(label): label for label in column.distinct}.values())
        if len(choices) > 1 and (is_area(column) or column in stacked):
            raise InputError(
                f"{table.source} holds {len(choices)} series, told apart by column "
                f"{quoted(column.name)}. Choose --zone from {listed(choices)}. Join choices from "
                "several columns with commas, or give --rows COLUMN=VALUE for each."
            )
