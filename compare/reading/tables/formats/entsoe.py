"""ENTSO-E's price document (type A44), as a table with one row for each step."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from compare.reading.tables import limits
from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import exact_text
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import counted, printable, quoted
from compare.reading.tables.zones import wall_of
from fidelity.support.errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_NAMES = ("start", "end", "price", "area", "contract", "sequence", "unit", "resolution")
_MARKET_CLOCK = ZoneInfo("Europe/Brussels")
_CONTRACTS = {"A01": "day-ahead", "A07": "intraday"}


def price_document(root: "Element", source: str, notes: Notes) -> Table:
    """Points are numbered in place of lines."""
    if reason := root.findtext("{*}Reason/{*}text"):
        raise InputError(
            f"{source} is ENTSO-E's refusal of a request, not prices: {printable(reason)[:300]} "
            "Correct the request and download again."
        )
    if _text(root, "type") != "A44":
        raise InputError(
            f"{source} is XML but not an ENTSO-E price document (its type is "
            f"{quoted(_text(root, 'type'))}). Request documentType=A44, or download a CSV file."
        )
    rows: list[tuple[str, ...]] = []
    repeated: list[float] = []
    for series in root.iterfind("{*}TimeSeries"):
        contract = _text(series, "contract_MarketAgreement.type") or "A01"
        sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
        labels = (
            _text(series, "in_Domain.mRID"),
            _CONTRACTS.get(contract, contract),
            f"Sequence {sequence or 1}",
            f"{_text(series, 'currency_Unit.name')}/{_text(series, 'price_Measure_Unit.name')}",
        )
        holds_on = _text(series, "curveType") == "A03"
        for period in series.iterfind("{*}Period"):
            price = ""
            for start, end, given in _steps(period, source, limits.MAX_STEPS - len(rows)):
                if given is None and holds_on and price:
                    repeated.append(start.timestamp())
                price = given if given is not None else price if holds_on else ""
                resolution = f"PT{(end - start) // timedelta(minutes=1)}M"
                rows.append((start.isoformat(), end.isoformat(), price, *labels, resolution))
    if not rows:
        raise InputError(f"{source} holds no prices. Request a period that has been published.")
    instants = np.array(repeated, dtype=np.int64)
    if count := int(notes.concerns(wall_of(instants, _MARKET_CLOCK)).sum()):
        notes.assume(
            f"Curve type A03 leaves out unchanged prices: {counted(count, 'step')} took "
            "the price before."
        )
    columns = map(Column, _NAMES, zip(*rows, strict=True))
    return Table(source, tuple(columns), np.arange(1, len(rows) + 1), row_noun="point")


def _text(element: "Element", path: str) -> str:
    return (element.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/"))) or "").strip()


def _steps(
    period: "Element", source: str, room: int
) -> Iterator[tuple[datetime, datetime, str | None]]:
    """Every step of a Period, with its price if the document gives one."""
    first, last = _text(period, "timeInterval/start"), _text(period, "timeInterval/end")
    resolution = _text(period, "resolution")
    where = f"{source}: the Period from {quoted(first)} to {quoted(last)}"
    match = re.fullmatch(r"PT([1-9]\d{0,2})([MH])", resolution)
    if match is None:
        raise InputError(
            f"{where} has the resolution {quoted(resolution)}. Request PT15M, PT30M or PT60M."
        )
    step = timedelta(minutes=int(match[1]) * (60 if match[2] == "H" else 1))
    try:
        start, end = (_instant(text) for text in (first, last))
        points = [
            (int(_text(point, "position")), exact_text(float(_text(point, "price.amount"))))
            for point in period.iterfind("{*}Point")
        ]
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{where} has a bad time, position or price ({printable(str(error))[:100]}). "
            "Download the document again."
        ) from None
    count, remainder = divmod(end - start, step)
    if count > room:
        raise InputError(
            f"{where} passes the limit of {limits.MAX_STEPS:,} steps. Request a shorter period."
        )
    prices = dict(points)
    if remainder or len(prices) < len(points) or any(not 1 <= n <= count for n in prices):
        raise InputError(
            f"{where} has positions that repeat or do not fit its steps of {resolution}. "
            "Download the document again."
        )
    for n in range(count):
        yield start + n * step, start + (n + 1) * step, prices.get(n + 1)


def _instant(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
