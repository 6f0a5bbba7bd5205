"""The tables of a study as text, laid out once for the terminal, the report and the files."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from compare.analysis.figures.declaration import Figure
from compare.analysis.regret_parts import CAUSES
from compare.analysis.studies import answers
from compare.analysis.studies.document import (
    BreakEvenRow,
    Row,
    Sizing,
    StudyDocument,
    heat_worth_key,
)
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
from compare.writing.tables.error_table import BROKEN_NOTE, starred
from compare.writing.tables.table import Table
from compare.writing.wording import MISSING, held, number, on_forecast
from fidelity.market.details import in_words

_Line = Row | BreakEvenRow | Sizing

_FIGURES = {
    **Totals.declared,
    **{f"realised_{key}": figure for key, figure in Totals.declared.items()},
    **BreakEvenRow.declared,
    **Row.declared,
}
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
_KINDS = ("", "realised_", "optimum_")
_SMALL_PROFIT = 1000  # a day, below which money has decimals
_MOST_PRICE_COLUMNS = 6
_SCREEN_LINES, _SCREEN_WIDTH = 22, 100
_OTHER_LINES = 6  # headings, their rule, a hint at --full, a blank line and the next command
_ON_A_SITE = "Profit is what the plant adds to the site's cash flow."
_CANCELLING = (
    "A part is negative where one error offsets another, so regret need not fall with segments."
)


class _Column(NamedTuple):
    """It is left out if no row has its figure."""

    key: str
    figure: Figure
    value: Callable[[Any, Mapping[str, Any]], Any]  # of a row, and of the same as JSON


def study_tables(document: StudyDocument) -> list[Table]:
    """With a score the errors lead, and otherwise the claims."""
    rows, scored = document.rows, document.scored
    if not rows:
        return []
    sized = [row for line in answers.size_lines(rows) for row in line]
    heated = [row for line in answers.heat_lines(rows) for row in line]
    invested = [row for row in rows if row.claimed.levelised_cost_per_kg]
    kind = "realised_" if scored else ""
    costs = _columns(f"{kind}life_years", *(f"{kind}{x}_cost_per_kg" for x in _COSTS))
    parts: dict[str, tuple[str, Sequence[_Line], Sequence[_Column]]] = {
        "errors": ("Errors", rows if scored else [], _error_columns(rows)),
        "claimed": ("Claimed", rows, _columns(*_CLAIMED)),
        "realised": ("Realised", rows if scored else [], _columns(*_REALISED)),
        "sizing": ("The size to build", answers.sizings(rows), _sizing_columns()),
        "net-value": ("Net value", sized, _net_value_columns()),
        "costs": (f"{'Realised' if scored else 'Claimed'} cost of hydrogen", invested, costs),
        "heat": ("The worth of heat", heated, _heat_columns("claimed", "realised", "optimum")),
        "break-even": (
            "Break-even",
            document.break_even,
            _columns("tuned_at_hydrogen_price", *_BREAK_EVEN),
        ),
    }
    return [_table(document, *x)._replace(name=name) for name, x in parts.items() if x[1]]


def short_study_tables(document: StudyDocument) -> list[Table]:
    return [_short_table(document)] if document.rows else []


def _short_table(document: StudyDocument) -> Table:
    """The one that answers the study's question, cut to what leaves room for the verdict."""
    rows: Sequence[Any] = document.rows
    is_ranked = False
    if (found := answers.sizings(rows)) and (document.scored or len(found) > 1):
        title, rows, columns = "The size to build", found, _sizing_columns()
    elif found:
        title, rows, columns = "Net value", answers.size_lines(rows)[0], _net_value_columns()
    elif lines := answers.heat_lines(rows):
        title, rows = "The worth of heat", [row for line in lines for row in line]
        columns = _heat_columns("optimum", "claimed")
    elif document.scored:
        title, columns, is_ranked = "Errors", _error_columns(rows, short=True), True
    else:
        title, (rows, columns) = "Claimed profit", _by_hydrogen_price(rows)

    table = _table(document, title, rows, columns, short=True)
    while table.width > _SCREEN_WIDTH and len(columns) > 2:
        columns = columns[:-2] if columns[-1].key == "realised_profit_per_day" else columns[:-1]
        table = _table(document, title, rows, columns, short=True)
    texts = [table.title, *table.notes, document.verdict]
    used = sum(len(textwrap.wrap(text, _SCREEN_WIDTH)) for text in texts)
    room = max(_SCREEN_LINES - used - (_OTHER_LINES if document.scored else _OTHER_LINES + 1), 4)
    places = list(range(len(rows)))
    if is_ranked and len(rows) > room:
        places.sort(key=lambda at: -(rows[at].regret_percent or 0.0))
        table, room = table._replace(notes=[*table.notes, "These lose most."]), room - 1
    body = [table.rows[at] for at in sorted(places[:room])]
    return table._replace(sections=[body], left_out=len(rows) - len(body))


def _columns(*keys: str, figures: Mapping[str, Figure] = _FIGURES) -> list[_Column]:
    return [_Column(key, figures[key], partial(_stored, key)) for key in keys]


def _stored(key: str, _: object, flat: Mapping[str, Any]) -> Any:
    return flat.get(f"{key}_range") or flat.get(key)


def _labelled(key: str, label: str) -> _Column:
    (column,) = _columns(key)
    return column._replace(figure=replace(column.figure, label=label))


def _error_columns(rows: Sequence[Row], short: bool = False) -> list[_Column]:
    """In percent, and also in money if some profit is too near zero for that."""
    causes = [cause for cause in CAUSES if any(cause in x.regret_parts for x in rows)]
    if short:
        causes.sort(key=lambda cause: -max(abs(x.regret_parts.get(cause, 0.0)) for x in rows))
    errors = [*_columns("estimation_error_percent", "regret_percent"), *map(_part_column, causes)]
    if any(None in (row.estimation_error_percent, row.regret_percent) for row in rows):
        errors[:0] = _columns("estimation_error_per_day", "regret_per_day")
    profits = [_labelled(f"{x}_profit_per_day", x.capitalize()) for x in ("claimed", "realised")]
    if short:  # from the most important, as a narrow table loses its last columns
        return errors + profits
    return [*_columns("binaries_per_step"), *profits, *errors, *_columns("gap_percent")]


def _part_column(cause: str) -> _Column:
    def share(row: Row, _: object) -> float | None:
        if row.regret_percent is None or cause not in row.regret_parts:
            return None
        return 100 * row.regret_parts[cause] / abs(row.optimum_profit_per_day or 0.0)

    key = f"regret_from_{cause}_per_day"
    return _Column(key, replace(_FIGURES[key], unit="%", style=".2f", if_nonzero=True), share)


def _sizing_columns() -> list[_Column]:
    return _columns(*Sizing.declared, figures=Sizing.declared)


def _net_value_columns() -> list[_Column]:
    names = dict(zip(_KINDS, ("claimed", "realised", "optimum"), strict=True))
    values = [_labelled(f"{x}net_value_per_day", f"Net value, {names[x]}") for x in _KINDS]
    return values + [
        _labelled(f"{x}levelised_cost_per_kg", f"Cost, {names[x]}") for x in _KINDS[:2]
    ]


def _heat_columns(*kinds: str) -> list[_Column]:
    profits = [_labelled(f"{kind}_profit_per_day", kind.capitalize()) for kind in kinds]
    worths = _columns(*map(heat_worth_key, kinds))
    return [column for pair in zip(profits, worths, strict=True) for column in pair]


def _by_hydrogen_price(rows: Sequence[Row]) -> tuple[Sequence[Row], list[_Column]]:
    """A column for each of a few hydrogen prices, in place of a row."""
    prices = list(dict.fromkeys(row.hydrogen_price for row in rows))
    if not 1 < len(prices) <= _MOST_PRICE_COLUMNS or any("tuned" in row.fit for row in rows):
        keys = ("claimed_profit_per_day", "heat_gain_percent", "levelised_cost_per_kg")
        return rows, _columns(*keys, _BREAK_EVEN[0])
    folded = [
        line[0].model_copy(
            update={PRICE: None}
            | {f"at {x.hydrogen_price}": x.claimed_profit_per_day for x in line}
        )
        for line in grouped(rows, PRICE)
    ]
    profit = _FIGURES["claimed_profit_per_day"]
    figures = {f"at {x}": replace(profit, label=f"H2 at {x:g}") for x in prices}
    return folded, [*_columns(*figures, figures=figures), *_columns(_BREAK_EVEN[0])]


def _table(
    document: StudyDocument,
    title: str,
    rows: Sequence[_Line],
    columns: Sequence[_Column],
    short: bool = False,
) -> Table:
    """What all rows share goes in the title, to leave the columns room."""
    flat = [row.to_json() for row in rows]
    values = {x: [x.value(*pair) for pair in zip(rows, flat, strict=True)] for x in columns}
    values = {x: own for x, own in values.items() if _is_shown(x.figure, own)}
    labels = _label_keys(rows, short)
    is_small = max(abs(row.claimed_profit_per_day) for row in document.rows) < _SMALL_PROFIT
    sections: dict[object, list[list[str]]] = {}
    for at, row in enumerate(rows):
        cells = [_label(row, key) for key in labels]
        for column, own in values.items():
            style = column.figure.style
            style = (",.2f" if is_small else ",.0f") if style.endswith(",") else style
            is_size = column.figure.unit == "MW" and own[at] is not None
            text = size_text(own[at]) if is_size else number(own[at], style)
            cells.append(starred(text, row.is_starred(column.key)))
        section = None if short else (row.prices, row.period, row.plant)
        sections.setdefault(section, []).append(cells)

    currency = "money" if "currency" in labels else rows[0].currency
    headings = [_LABELS[key] for key in labels] + [_heading(x.figure, short) for x in values]
    notes = [_ON_A_SITE] if any(row.site for row in rows) and not short else []
    if any(row.is_starred(column.key) for row in rows for column in values):
        notes.append(BROKEN_NOTE)
    parts = [x for column, own in values.items() if "_from_" in column.key for x in own]
    if any(part is not None and part <= -0.005 for part in parts):
        notes.append(_CANCELLING)
    return Table(
        f"{title}: {_shared(document, rows, labels, is_scored=title == 'Errors')}",
        [heading.replace("$", currency) for heading in headings],
        list(sections.values()),
        len(labels),
        notes,
        terms=list({x.figure.meaning: _term(x) for x in values if x.figure.meaning}.values()),
    )


def _term(column: _Column) -> str:
    """One for all the columns that differ after a comma, such as "Cost, claimed"."""
    return replace(column.figure, label=column.figure.label.partition(",")[0]).term


def _is_shown(figure: Figure, values: Sequence[Any]) -> bool:
    known = [x for x in values if x is not None]
    return (
        any(number(x, figure.style).strip("0.") for x in known)
        if figure.if_nonzero
        else bool(known)
    )


def _heading(figure: Figure, short: bool) -> str:
    label = textwrap.fill(figure.label, 10, break_long_words=False, break_on_hyphens=False)
    if not short or "\n" not in label:
        return f"{label}\n{figure.unit}"
    first, *rest = label.split("\n")  # On one screen a heading has two lines.
    return f"{first}\n{' '.join(rest)} {figure.unit}"


def _label_keys(rows: Sequence[_Line], short: bool) -> list[str]:
    varies = set(varying(rows))
    varies |= {key for key in ("currency", "shape", "fit", "breakpoints") if _count(rows, key) > 1}
    if short and _count(rows, "period") == len({(x.prices, x.period) for x in rows}) > 1:
        varies.discard("prices")  # The period says which.
    return [key for key in _LABELS if key in varies] or ["plant"]


def _count(rows: Sequence[_Line], key: str) -> int:
    return len({getattr(row, key) for row in rows})


def _label(row: _Line, key: str) -> str:
    value = getattr(row, key)
    if value is None or (key == "heat" and row.plant_kind == "curve"):
        return MISSING
    return value if isinstance(value, str) else size_text(value) if key == SIZE else f"{value:g}"


def _shared(
    document: StudyDocument, rows: Sequence[_Line], labels: Sequence[str], is_scored: bool
) -> str:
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
    inputs = document.inputs
    words += [
        f"without {in_words(inputs.without)}" if inputs.without else "",
        on_forecast(inputs.forecast) if inputs.forecast else "",
        f"under {inputs.constrain.name}" if inputs.constrain else "",
        "as published" if inputs.as_published else "",
    ]
    return ", ".join(filter(None, words))
