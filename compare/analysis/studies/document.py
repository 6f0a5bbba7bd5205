"""What a study reports."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from compare.analysis.figures.declaration import Figures
from compare.analysis.figures.documents import Document, PriceRecord

_Range = Annotated[list[float | None], Field(min_length=2, max_length=2)] | None


class _Line(Figures):
    prices: str
    currency: str
    plant: str
    heat: str
    segments: int
    shape: str
    fit: str


class _Case(_Line):
    hydrogen_price: float


class _Failure(_Case):
    task: str
    error: str


class _Row(_Case):
    claimed_profit_per_day: float
    heat_gain_percent: float | None
    required_profit_per_day: _Range
    break_even_hydrogen_price: _Range


class _ScoredRow(_Row):
    realised_profit_per_day: float
    realised_heat_gain_percent: float | None
    realised_break_even_hydrogen_price: _Range
    estimation_error_percent: float | None
    regret_percent: float | None
    gap_percent: float | None
    temperature_violation_k: float


class _NamedPrices(PriceRecord):
    name: str


class _StudyInputs(Figures):
    prices: list[_NamedPrices]
    plants: dict[str, dict[str, Any]]
    as_published: bool


class StudyDocument(Document):
    synthetic: bool
    rows: Sequence[_Row]
    break_even: list[_Line]
    failures: list[_Failure]
    scored: bool
    plant_notes: dict[str, str]
    inputs: _StudyInputs


class ScoredStudyDocument(StudyDocument):
    rows: Sequence[_ScoredRow]
