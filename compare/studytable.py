"""The tables of a study as text, laid out once for the terminal and the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from compare.errortable import BROKEN_NOTE, GLOSSARY, number, starred

_Row = Mapping[str, Any]


class Table(NamedTuple):
    """The first `labels` columns are text."""

    title: str
    headings: list[str]
    sections: list[list[list[str]]]
    labels: int


class _Column(NamedTuple):
    heading: str  # "$" stands for the currency
    key: str
    style: str = ""  # none for a label


_PLANT = (_Column("Plant", "plant"), _Column("Heat", "heat"))
_FIT = (_Column("Segments", "shape"), _Column("Fit", "fit"))
_PRICE = _Column("H2 price\n$/kg", "hydrogen_price")
_CLAIMED = (
    _Column("Claimed\nprofit\n$/day", "claimed_profit_per_day", ",.0f"),
    _Column("Gain\nfrom heat\n%", "heat_gain_percent", "+.1f"),
    _Column("Production\nh", "production_hours", ",.0f"),
    _Column("Efficiency\n% of LHV", "efficiency_percent", ".1f"),
    _Column("Required\nprofit\n$/day", "required_profit_per_day", ",.0f"),
)
_REALISED = (
    _Column("Realised\nprofit\n$/day", "realised_profit_per_day", ",.0f"),
    _Column("Gain\nfrom heat\n%", "realised_heat_gain_percent", "+.1f"),
    _Column("Estimation\nerror\n%", "estimation_error_percent", "+.2f"),
    _Column("Regret\n$/day", "regret_per_day", ",.0f"),
    _Column("Regret\n%", "regret_percent", ".2f"),
    _Column("Optimum\n$/day\n(gap)", "optimum_profit_per_day", ",.0f"),
)
_TUNED_AT = _Column("Tuned at\n$/kg", "tuned_at_hydrogen_price", "g")
_BREAK_EVEN = (
    _Column("Break-even\nclaimed\n$/kg", "break_even_hydrogen_price", ".2f"),
    _Column("Break-even\nrealised\n$/kg", "realised_break_even_hydrogen_price", ".2f"),
)


def study_tables(summary: _Row) -> Iterator[Table]:
    """For each price file: the claimed figures, the realised ones, and the break-even prices."""
    for source in dict.fromkeys(row["prices"] for row in summary["rows"]):
        rows, prices = (
            [row for row in summary[key] if row["prices"] == source]
            for key in ("rows", "break_even")
        )
        first = rows[0]
        # What all rows share goes in the title, to leave the columns room.
        varying = [x for x in _FIT if len({row[x.key] for row in [*rows, *prices]}) > 1]
        shared = " ".join(first[column.key] for column in _FIT if column not in varying)
        where = f"{source}, {first['days']:.4g} day{'s' * (first['days'] != 1)}"
        where += f", {shared} planes" * bool(shared)
        labels = [*_PLANT, _PRICE, *varying]
        yield _table(f"Claimed: {where}", rows, labels, _CLAIMED)
        if summary["scored"]:
            yield _table(f"Realised: {where}", rows, labels, _REALISED)
        if prices:
            tuned = [_TUNED_AT] * any(row[_TUNED_AT.key] is not None for row in prices)
            figures = [*tuned, *_BREAK_EVEN[: 1 + summary["scored"]]]
            yield _table(f"Break-even: {where}", prices, [*_PLANT, *varying], figures)


def study_glossary(summary: _Row) -> str:
    terms = list(GLOSSARY.values())[: None if summary["scored"] else 1]
    terms += ["Gap: how far the upper bound lies above the optimum."] * summary["scored"]
    terms += [BROKEN_NOTE] * any(row.get("temperature_violation_k") for row in summary["rows"])
    return (
        f"{' '.join(terms)} Required: the annuity on the investment; a range runs from the "
        "longest stack life to the shortest."
    )


def span(values: Sequence[float | None], style: str) -> str:
    """Such as "2.50 to 3.10"; one number if the ends round to the same."""
    return " to ".join(dict.fromkeys(number(value, style) for value in values))


def _table(
    title: str, rows: Sequence[_Row], labels: Sequence[_Column], figures: Sequence[_Column]
) -> Table:
    columns = [*labels, *figures]
    sections: dict[object, list[list[str]]] = {}
    for row in rows:
        section = (row["plant"], _PRICE in labels and row["heat"])
        sections.setdefault(section, []).append([_cell(row, column) for column in columns])
    headings = [column.heading.replace("$", rows[0]["currency"]) for column in columns]
    return Table(title, headings, list(sections.values()), len(labels))


def _cell(row: _Row, column: _Column) -> str:
    value = row[column.key]
    if not column.style:
        return value if isinstance(value, str) else f"{value:g}"
    text = span(value if isinstance(value, list) else [value], column.style)
    if column.key != "optimum_profit_per_day" or value is None:
        return starred(text, row, column.key)
    # In one cell, so that no split of the table shows the optimum without its gap.
    if row["gap_percent"] is None:
        return f"{text} ({row['upper_bound_per_day'] - value:,.2f})"
    return f"{text} ({row['gap_percent']:.2f}%)"
