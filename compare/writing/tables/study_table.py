"""The tables of a study as text, laid out once for the terminal, the report and the files."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from compare.analysis.studies import answers
from compare.analysis.studies.document import BreakEvenRow, Row, Sizing, StudyDocument
from compare.analysis.studies.figures import Totals
from compare.analysis.studies.labels import (
    HEAT_SIZE,
    MODEL,
    PRICE,
    SIZE,
    grouped,
    size_text,
    varying,
)
from compare.writing.tables.columns import PERCENT_PARTS, Column, Line, Sheet, table_of
from compare.writing.tables.table import Table
from compare.writing.wording import MISSING, conditions, held

_Rows = Sequence[Row | BreakEvenRow | Sizing]

_LABELS = {
    "prices": "Prices",
    "period": "Period",
    "currency": "Currency",
    "plant": "Plant",
    SIZE: "Size\nMW",
    "heat": "Heat",
    HEAT_SIZE: "Source\nMW",
    PRICE: "H2\n$/kg",
    "shape": "Segments",
    "fit": "Fit",
    "breakpoints": "Breakpoints\n%",
}
_CLAIMED = (
    *("binaries_per_step", "claimed_profit_per_day", "heat_gain_percent", "production_hours"),
    *("efficiency_percent", "shortfall_kg_per_day", "vented_kg_per_day", "required_profit_per_day"),
)
_REALISED = (
    *("realised_profit_per_day", "realised_heat_gain_percent", "realised_shortfall_kg_per_day"),
    *("realised_vented_kg_per_day", "regret_per_day", "optimum_profit_per_day"),
)
_BREAK_EVEN = ("break_even_hydrogen_price", "realised_break_even_hydrogen_price")
_COSTS = ("levelised", "capital", "fixed", "electricity", "other")
_PROFITS = {"claimed_profit_per_day": "Claimed", "realised_profit_per_day": "Realised"}
_NET_VALUES = {
    "net_value_per_day": "Net value, claimed",
    "realised_net_value_per_day": "Net value, realised",
    "optimum_net_value_per_day": "Net value, optimum",
    "levelised_cost_per_kg": "Cost, claimed",
    "realised_levelised_cost_per_kg": "Cost, realised",
}
_CLAIMED_HEAT = {"claimed_profit_per_day": "Claimed", "heat_worth_per_mw_day": ""}
_REALISED_HEAT = {"realised_profit_per_day": "Realised", "realised_heat_worth_per_mw_day": ""}
_OPTIMUM_HEAT = {"optimum_profit_per_day": "Optimum", "optimum_heat_worth_per_mw_day": ""}
_WITHOUT_INVESTMENT = ("errors", "realised", "heat")
_MOST_PRICE_COLUMNS = 6
_FEWEST_ROWS = 4
_ON_A_SITE = "Profit is what the plant adds to the site's cash flow."
_CANCELLING = (
    "A part is negative where one error offsets another, so regret need not fall with segments."
)


def study_tables(document: StudyDocument) -> list[Table]:
    """With a score the errors lead, and otherwise the claims."""
    tables = []

    def add(name: str, title: str, rows: _Rows, *keys: str, **labelled: str) -> None:
        if rows:
            columns = _sheet(document, rows).columns(*keys, **labelled)
            spared = document.investment_warnings if name in _WITHOUT_INVESTMENT else ()
            table = _table(document, title, rows, columns)
            tables.append(table._replace(name=name, spared_warnings=spared))

    rows = document.rows
    scored, kind = (rows, "realised_") if document.scored else ([], "")
    errors = dict.fromkeys([*_errors(rows), *PERCENT_PARTS, "gap_percent"], "")
    add("errors", "Errors", scored, "binaries_per_step", **_PROFITS, **errors)
    add("claimed", "Claimed", rows, *_CLAIMED)
    add("realised", "Realised", scored, *_REALISED)
    add("sizing", "The size to build", answers.sizings(rows), *Sizing.declared)
    add("net-value", "Net value", list(chain(*answers.size_lines(rows))), **_NET_VALUES)
    invested = [row for row in rows if row.claimed.levelised_cost_per_kg]
    costs = [f"{kind}life_years", *(f"{kind}{x}_cost_per_kg" for x in _COSTS)]
    add("costs", f"{'Realised' if scored else 'Claimed'} cost of hydrogen", invested, *costs)
    heated = list(chain(*answers.heat_lines(rows)))
    add("heat", "The worth of heat", heated, **_CLAIMED_HEAT, **_REALISED_HEAT, **_OPTIMUM_HEAT)
    add("break-even", "Break-even", document.break_even, "tuned_at_hydrogen_price", *_BREAK_EVEN)
    return tables


def short_study_tables(document: StudyDocument, width: int) -> list[Table]:
    """The one that answers the study's question, cut to what leaves room for the verdict."""
    if not document.rows:
        return []
    title, rows, columns = _answer(document)
    while (table := _table(document, title, rows, columns, short=True)).width > width:
        if len(columns) <= 2:
            break
        # A claimed profit is shown only beside the realised one.
        columns = columns[:-2] if columns[-1].heading.startswith("Realised\n") else columns[:-1]
    # Below come a hint at --full and the next command, which claims introduce with a line.
    room = max(table.room(document.verdict, width) - (2 if document.scored else 3), _FEWEST_ROWS)
    places = list(range(len(rows)))
    if title == "Errors" and len(rows) > room:
        places.sort(key=lambda at: -(document.rows[at].regret_percent or 0.0))
        table, room = table._replace(notes=[*table.notes, "These lose most."]), room - 1
    return [table.only(places[:room])]


def _answer(document: StudyDocument) -> tuple[str, _Rows, list[Column]]:
    """A title, rows, and columns from the most important, as a narrow table loses its last."""
    rows = document.rows
    if (found := answers.sizings(rows)) and (document.scored or len(found) > 1):
        return "The size to build", found, _sheet(document, found).columns(*Sizing.declared)
    if found:
        sized = answers.size_lines(rows)[0]
        return "Net value", sized, _sheet(document, sized).columns(**_NET_VALUES)
    if heated := list(chain(*answers.heat_lines(rows))):
        columns = _sheet(document, heated).columns(**_OPTIMUM_HEAT, **_CLAIMED_HEAT)
        return "The worth of heat", heated, columns
    sheet = _sheet(document, rows)
    if document.scored:
        causes = sheet.largest_first(PERCENT_PARTS)
        return "Errors", rows, sheet.columns(*_errors(rows), *causes, **_PROFITS)
    prices = list(dict.fromkeys(row.hydrogen_price for row in rows))
    if 1 < len(prices) <= _MOST_PRICE_COLUMNS and not any("tuned" in row.fit for row in rows):
        return "Claimed profit", *_by_hydrogen_price(document, prices)
    keys = ("claimed_profit_per_day", "heat_gain_percent", "levelised_cost_per_kg", _BREAK_EVEN[0])
    return "Claimed profit", rows, sheet.columns(*keys)


def _errors(rows: Sequence[Row]) -> list[str]:
    """In percent, and also in money if some profit is too near zero for that."""
    keys = ["estimation_error_percent", "regret_percent"]
    if any(None in (row.estimation_error_percent, row.regret_percent) for row in rows):
        return ["estimation_error_per_day", "regret_per_day", *keys]
    return keys


def _by_hydrogen_price(
    document: StudyDocument, prices: Sequence[float]
) -> tuple[_Rows, list[Column]]:
    """A column for each of a few hydrogen prices, in place of a row."""
    cases = grouped(document.rows, PRICE)
    rows = [case[0].model_copy(update={PRICE: None}) for case in cases]
    sheet, columns = _sheet(document, rows), []
    for price in prices:
        profits = ({x.hydrogen_price: x.claimed_profit_per_day for x in case} for case in cases)
        lines = [Line({"claimed_profit_per_day": own.get(price)}) for own in profits]
        columns += sheet._replace(lines=lines).columns(claimed_profit_per_day=f"H2 at {price:g}")
    return rows, columns + sheet.columns(_BREAK_EVEN[0])


def _sheet(document: StudyDocument, rows: _Rows) -> Sheet:
    realised = {f"realised_{key}": figure for key, figure in Totals.declared.items()}
    figures = Totals.declared | realised | Row.declared | PERCENT_PARTS | rows[0].declared
    sizes = [key for key, figure in figures.items() if figure.unit == "MW"]

    def line(row: Row | BreakEvenRow | Sizing) -> Line:
        values = dict.fromkeys(figures) | row.to_json()
        values |= {key: size_text(values[key]) for key in sizes if values[key] is not None}
        own = Line(values, list(filter(row.is_starred, values)))
        if isinstance(row, Row):
            return own.with_percent_parts(row.regret_parts, row.optimum_profit_per_day)
        return own

    currency = "money" if _count(rows, "currency") > 1 else rows[0].currency
    largest = max(abs(row.claimed_profit_per_day) for row in document.rows)
    return Sheet(list(map(line, rows)), figures, currency, largest)


def _table(
    document: StudyDocument, title: str, rows: _Rows, columns: Sequence[Column], short: bool = False
) -> Table:
    """What all rows share goes in the title, to leave the columns room."""
    keys = _label_keys(rows, short)
    currency = "money" if "currency" in keys else rows[0].currency
    labels = [
        Column(_LABELS[key].replace("$", currency), [_label(row, key) for row in rows])
        for key in keys
    ]
    table = table_of(
        f"{title}: {_shared(document, rows, keys, is_scored=title == 'Errors')}",
        labels,
        [x._replace(heading=_folded(x.heading, short)) for x in columns],
        [_ON_A_SITE] if any(row.site for row in rows) and not short else [],
    )
    parts = [cell for x in columns if x.figure in PERCENT_PARTS.values() for cell in x.cells]
    if any("-" in cell for cell in parts):
        table = table._replace(notes=[*table.notes, _CANCELLING])
    if short:
        return table
    sections: dict[object, list[list[str]]] = {}
    for row, cells in zip(rows, table.rows, strict=True):
        sections.setdefault((row.prices, row.period, row.plant), []).append(cells)
    terms = {x.figure.meaning: _term(x) for x in columns if x.figure.meaning}
    return table._replace(sections=list(sections.values()), terms=list(terms.values()))


def _term(column: Column) -> str:
    """One for all the columns that differ after a comma, such as "Cost, claimed"."""
    return replace(column.figure, label=re.split("[,\n]", column.heading)[0]).term


def _folded(heading: str, short: bool) -> str:
    label, _, unit = heading.partition("\n")
    first, *rest = textwrap.wrap(label, 10, break_long_words=False, break_on_hyphens=False)
    # On one screen a heading has two lines.
    return first + "\n" + (" " if short else "\n").join([*rest, unit])


def _label_keys(rows: _Rows, short: bool) -> list[str]:
    varies = set(varying(rows))
    varies |= {key for key in ("currency", "shape", "fit", "breakpoints") if _count(rows, key) > 1}
    if short and _count(rows, "period") == len({(x.prices, x.period) for x in rows}) > 1:
        varies.discard("prices")  # The period says which.
    return [key for key in _LABELS if key in varies] or ["plant"]


def _count(rows: _Rows, key: str) -> int:
    return len({getattr(row, key) for row in rows})


def _label(row: Row | BreakEvenRow | Sizing, key: str) -> str:
    value = getattr(row, key)
    if value is None or (key == "heat" and not row.has_heat_case):
        return MISSING
    return value if isinstance(value, str) else size_text(value) if key == SIZE else f"{value:g}"


def _shared(document: StudyDocument, rows: _Rows, labels: Sequence[str], is_scored: bool) -> str:
    first, same = rows[0], ("plant", SIZE, "heat", HEAT_SIZE, PRICE, MODEL, "period")
    words = [first.words(x for x in same if x not in labels and _count(rows, x) == 1)]
    if _count(rows, MODEL) > 1 and "fit" not in labels:
        words.append(f"{first.fit} fit")
    if "prices" not in labels:
        words.append(" and ".join(dict.fromkeys(row.prices for row in rows)))
    if _count(rows, "days") == _count(rows, "period") == 1 and not first.period:
        words.append(f"{first.days:.4g} {'day' if first.days == 1 else 'days'}")
    words += dict.fromkeys(f"on the site '{row.site}'" for row in rows if row.site)
    if is_scored:
        words.append(held(x.hold for x in document.rows))
    return ", ".join(filter(None, [*words, *conditions(document.inputs)]))
