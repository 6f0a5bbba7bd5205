"""ENTSO-E's price document (type A44), as a table with one row for each step."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from compare.reading.tables import limits
from compare.reading.tables.numbers import cell_text
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import counted, printable, quoted

_NAMES = ("start", "end", "price", "area", "contract", "sequence", "unit", "resolution")
_CONTRACTS = {"": "day-ahead", "A01": "day-ahead", "A07": "intraday"}


def price_document(file: Table, root: Any) -> Table:
    """Points are numbered in place of lines."""
    if reason := printable(_text(root, "Reason/text"))[:300]:
        raise file.error(f"ENTSO-E refused the request: {reason} Correct it, and download again.")
    if (kind := _text(root, "type")) != "A44":
        cause = f"type {quoted(kind)} is not an ENTSO-E price document"
        raise file.error(f"{cause}. Request documentType=A44, or download a CSV file.")
    rows: list[tuple[str, ...]] = []
    repeated = []
    for series in root.iterfind("{*}TimeSeries"):
        contract = _text(series, "contract_MarketAgreement.type")
        sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
        unit = f"{_text(series, 'currency_Unit.name')}/{_text(series, 'price_Measure_Unit.name')}"
        area, holds_on = _text(series, "in_Domain.mRID"), _text(series, "curveType") == "A03"
        labels = area, _CONTRACTS.get(contract, contract), f"Sequence {sequence or 1}", unit
        for period in series.iterfind("{*}Period"):
            start, step, count, prices = _period(file, period)
            file.require_within(len(rows) + count, limits.MAX_STEPS, "steps")
            price, resolution = "", f"PT{step // timedelta(minutes=1)}M"
            for n in range(count):
                price = prices.get(n + 1, price if holds_on else "")
                begin = start + n * step
                if price and n + 1 not in prices:
                    repeated.append(int(begin.timestamp()))
                rows.append((str(begin), str(begin + step), price, *labels, resolution))
    if not rows:
        raise file.error("it holds no prices. Request a period that has been published.")
    if count := int(file.notes.concerns(np.array(repeated, dtype=np.int64)).sum()):
        steps = counted(count, "step")
        file.notes.assume(f"Curve type A03 leaves out unchanged prices: {steps} took the last.")
    columns = tuple(map(Column, _NAMES, zip(*rows, strict=True)))
    return replace(file, columns=columns, lines=np.arange(len(rows)) + 1, row_noun="point")


def _text(element: Any, path: str) -> str:
    return str(element.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()


def _period(file: Table, period: Any) -> tuple[datetime, timedelta, int, dict[int, str]]:
    """Its start, the length and number of its steps, and its prices by position."""
    ends = [_text(period, f"timeInterval/{end}") for end in ("start", "end")]
    where, resolution = f"the Period from {quoted(ends[0])}", _text(period, "resolution")
    if not (match := re.fullmatch(r"PT([1-9]\d{0,2})([MH])", resolution)):
        raise file.error(f"{where} has steps of {quoted(resolution)}. Request PT15M or PT60M.")
    step = timedelta(minutes=int(match[1]) * (60 if match[2] == "H" else 1))
    points = period.findall("{*}Point")
    try:
        start, end = (x.replace(tzinfo=x.tzinfo or UTC) for x in map(datetime.fromisoformat, ends))
        amounts = (cell_text(float(_text(point, "price.amount"))) for point in points)
        prices = dict(zip((int(_text(x, "position")) for x in points), amounts, strict=True))
    except ValueError:
        raise file.error(f"{where} has a bad time, position or price. Download it again.") from None
    count, remainder = divmod(end - start, step)
    if remainder or len(prices) < len(points) or any(not 1 <= n <= count for n in prices):
        raise file.error(f"{where} has positions that repeat or do not fit. Download it again.")
    return start, step, count, prices
