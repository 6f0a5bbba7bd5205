"""ENTSO-E's price document (type A44), as a table with one row for each step."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.tables import limits
from compare.reading.tables.numbers import typed_table
from compare.reading.tables.table import Table
from compare.reading.tables.text import printable, quoted

_NAMES = ("time", "price", "area", "contract", "sequence", "unit", "resolution")
_CONTRACTS = {"": "day-ahead", "A01": "day-ahead", "A07": "intraday"}


def price_document(file: Table, root: Any) -> Table:
    if reason := printable(_text(root, "Reason/text"))[:300]:
        raise file.error(f"ENTSO-E refused the request: {reason} Correct it, and download again.")
    if (kind := _text(root, "type")) != "A44":
        cause = f"type {quoted(kind)} is not an ENTSO-E price document"
        raise file.error(f"{cause}. Request documentType=A44, or download a CSV file.")
    rows: list[tuple[object, ...]] = []
    repeated = []
    for period in root.iterfind("{*}TimeSeries/{*}Period"):
        series, (start, step, count, prices) = period.getparent(), _period(file, period)
        file.require_within(len(rows) + count, limits.MAX_STEPS, "steps")
        contract = _text(series, "contract_MarketAgreement.type")
        sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
        unit = f"{_text(series, 'currency_Unit.name')}/{_text(series, 'price_Measure_Unit.name')}"
        area, holds_on = _text(series, "in_Domain.mRID"), _text(series, "curveType") == "A03"
        labels = area, _CONTRACTS.get(contract, contract), f"Sequence {sequence or 1}", unit
        price, resolution = None, f"PT{step // timedelta(minutes=1)}M"
        for n in range(count):
            price, begin = prices.get(n + 1, price if holds_on else None), start + n * step
            if price is not None and n + 1 not in prices:
                repeated.append(int(begin.timestamp()))
            rows.append((f"{begin}/{begin + step}", price, *labels, resolution))
    if not rows:
        raise file.error("it holds no prices. Request a period that has been published.")
    sentence = "Curve type A03 omits unchanged prices; repeated them, at times given here in UTC"
    file.notes.assume(sentence, at=np.array(repeated, dtype=np.int64))
    return typed_table(file, _NAMES, zip(*rows, strict=True), "point")


def _text(element: Any, path: str) -> str:
    return str(element.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()


def _period(file: Table, period: Any) -> tuple[datetime, timedelta, int, dict[int, float]]:
    """Its start, the length and number of its steps, and its prices by position."""
    ends = [_text(period, f"timeInterval/{end}") for end in ("start", "end")]
    where, resolution = f"the Period from {quoted(ends[0])}", _text(period, "resolution")
    if not re.fullmatch(r"PT[1-9]\d{0,2}[MH]", resolution):
        raise file.error(f"{where} has steps of {quoted(resolution)}. Request PT15M or PT60M.")
    step, points = pd.Timedelta(resolution).to_pytimedelta(), period.findall("{*}Point")
    with file.parsing(f"{where} has a bad time, position or price"):
        start, end = (x.replace(tzinfo=x.tzinfo or UTC) for x in map(datetime.fromisoformat, ends))
        prices = {int(_text(x, "position")): float(_text(x, "price.amount")) for x in points}
    count, remainder = divmod(end - start, step)
    if remainder or len(prices) < len(points) or any(not 1 <= n <= count for n in prices):
        raise file.error(f"{where} has positions that repeat or do not fit. Download it again.")
    return start, step, count, prices
