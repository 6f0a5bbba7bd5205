"""The tables of a study as text, laid out once for the terminal, the report and the files."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from compare.writing.tables.error_table import BROKEN_NOTE, GLOSSARY
from compare.writing.tables.table import Table
from compare.writing.wording import number, sized_plant

_Row = Mapping[str, Any]


class _Column(NamedTuple):
    """It is left out if no row has its figure, or, unless `if_zero`, if all are zero."""

    heading: str  # "$" stands for the currency
    key: str
    style: str = ""  # none for a label
    term: str = ""
    if_zero: bool = True


_PLANT, _HEAT = _Column("Plant", "plant"), _Column("Heat", "heat")
_PRICE = _Column("H2\nprice\n$/kg", "hydrogen_price")
_FIT = (
    _Column("Segments", "shape"),
    _Column("Fit", "fit"),
    _Column("Breakpoints\n%", "breakpoints"),
)
_BINARIES = _Column("Binaries\na step", "binaries_per_step", "d")
_GAP = _Column(
    "Gap\n%", "gap_percent", ".3f", "Gap: how far the upper bound lies above the optimum."
)
_CLAIMED = (
    _BINARIES,
    _Column("Claimed\nprofit\n$/day", "claimed_profit_per_day", ",.0f", GLOSSARY["claimed_profit"]),
    _Column("Gain\nfrom\nheat %", "heat_gain_percent", "+.1f"),
    _Column("Production\nh", "production_hours", ",.0f"),
    _Column("Efficiency\n% of LHV", "efficiency_percent", ".1f"),
    _Column("Short\nkg/day", "shortfall_kg_per_day", ",.1f", if_zero=False),
    _Column("Vented\nkg/day", "vented_kg_per_day", ",.1f", if_zero=False),
    _Column(
        "Required\nprofit\n$/day",
        "required_profit_per_day",
        ",.0f",
        "Required: the annuity on the investment; a range runs from the longest stack life to the "
        "shortest.",
    ),
)
_REALISED = (
    _BINARIES,
    _Column(
        "Realised\nprofit\n$/day", "realised_profit_per_day", ",.0f", GLOSSARY["realised_profit"]
    ),
    _Column("Gain\nfrom\nheat %", "realised_heat_gain_percent", "+.1f"),
    _Column("Short\nkg/day", "realised_shortfall_kg_per_day", ",.1f", if_zero=False),
    _Column("Vented\nkg/day", "realised_vented_kg_per_day", ",.1f", if_zero=False),
    _Column("Estimation\nerror\n%", "estimation_error_percent", "+.2f"),
    _Column("Regret\n$/day", "regret_per_day", ",.0f", GLOSSARY["regret"]),
    _Column("Regret\n%", "regret_percent", ".2f"),
    _Column("Optimum\n$/day", "optimum_profit_per_day", ",.0f"),
    _GAP,
)
_BREAK_EVEN = (
    _Column("Tuned at\n$/kg", "tuned_at_hydrogen_price", "g"),
    _Column("Break-even\nclaimed\n$/kg", "break_even_hydrogen_price", ".2f"),
    _Column("Break-even\nrealised\n$/kg", "realised_break_even_hydrogen_price", ".2f"),
)
_MONEY = [f"{x}_per_day" for x in ("claimed_profit", "realised_profit", "regret", "optimum_profit")]
_SMALL_PROFIT = 1000  # a day, below which money has decimals
_ON_A_SITE = "Profit is what the plant adds to the site's cash flow."
# Before rows listed the figures that are `beyond_limits`, these were.
_RESTS_ON_THE_SCORE = (
    *("realised_profit_per_day", "realised_heat_gain_percent", "estimation_error_percent"),
    *("regret_per_day", "regret_percent"),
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
        varying = [x for x in _FIT if len({row.get(x.key) for row in [*rows, *prices]}) > 1]
        plant = [_PLANT, _HEAT] if any(x.get("plant_kind") != "curve" for x in rows) else [_PLANT]
        where = [
            source,
            f"{first['days']:.4g} day{'s' * (first['days'] != 1)}",
            f"on the site '{first.get('site')}'" * ("site" in first),
            _shared_fit(first, varying),
            "as published" * summary["inputs"]["as_published"],
        ]
        title, labels = ", ".join(filter(None, where)), [*plant, _PRICE, *varying]
        yield _table(f"Claimed: {title}", rows, labels, _CLAIMED)
        if summary["scored"]:
            yield _table(f"Realised: {title}", rows, labels, _REALISED)
        if prices:
            yield _table(f"Break-even: {title}", prices, [*plant, *varying], _BREAK_EVEN)


def study_glossary(summary: _Row) -> str:
    tables = list(study_tables(summary))
    lines = [
        *(x for each in tables for x in each.terms),
        *(x for each in tables for x in each.notes),
    ]
    return " ".join(dict.fromkeys(lines))


def span(values: Sequence[float | None], style: str) -> str:
    """Such as "2.50 to 3.10"; one number if the ends round to the same."""
    return " to ".join(dict.fromkeys(number(value, style) for value in values))


def is_starred(row: _Row, key: str) -> bool:
    """Whether this figure rests on a schedule that leaves the temperature limits."""
    unlisted = _RESTS_ON_THE_SCORE if row.get("temperature_violation_k") else ()
    return row.get(key) is not None and key in row.get("beyond_limits", unlisted)


def _shared_fit(row: _Row, varying: Sequence[_Column]) -> str:
    shape, fit, breakpoints = (None if x in varying else row.get(x.key) for x in _FIT)
    segments = shape and f"{shape} segment{'s' * (shape not in ('1', '1x1'))}"
    return ", ".join(
        filter(None, (segments, fit and f"{fit} fit", breakpoints and f"at {breakpoints}%"))
    )


def _table(
    title: str, rows: Sequence[_Row], labels: Sequence[_Column], figures: Sequence[_Column]
) -> Table:
    columns = [*labels, *(x for x in figures if any(_shows(row, x) for row in rows))]
    if max(abs(row.get("claimed_profit_per_day", 0)) for row in rows) < _SMALL_PROFIT:
        columns = [x._replace(style=",.2f") if x.key in _MONEY else x for x in columns]
    sections: dict[object, list[list[str]]] = {}
    for row in rows:
        section = (row["plant"], _PRICE in labels and row["heat"])
        sections.setdefault(section, []).append([_cell(row, column) for column in columns])
    headings = [column.heading.replace("$", rows[0]["currency"]) for column in columns]
    terms = [column.term for column in columns if column.term]
    notes = [_ON_A_SITE] * ("site" in rows[0])
    notes += [BROKEN_NOTE] * any(is_starred(row, x.key) for row in rows for x in columns)
    # The gap is pinned, so that no part of a split table shows a regret without it.
    pinned = int(_GAP in columns)
    return Table(title, headings, list(sections.values()), len(labels), notes, pinned, terms)


def _shows(row: _Row, column: _Column) -> bool:
    value = row.get("optimum_profit_per_day" if column is _GAP else column.key)
    return value is not None and (column.if_zero or round(value, 1) > 0)


def _cell(row: _Row, column: _Column) -> str:
    value = row.get(f"{column.key}_range") or row.get(column.key)
    if column is _PLANT and isinstance(value, str):
        return sized_plant(value, row.get("rated_power_mw"))
    if column is _HEAT and row.get("plant_kind") == "curve":
        value = None
    if not column.style:
        return value if isinstance(value, str) else number(value, "g")
    if column is _GAP and value is None and _shows(row, column):  # Profit is near zero.
        gap = row["upper_bound_per_day"] - row["optimum_profit_per_day"]
        return f"{gap:,.2f} {row['currency']}/day"
    text = span(value if isinstance(value, list) else [value], column.style)
    return "*" * is_starred(row, column.key) + text
