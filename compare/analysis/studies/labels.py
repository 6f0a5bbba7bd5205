"""What tells a study's rows apart, and how to say it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

from compare.analysis.figures.declaration import Figures
from compare.reading.tables.text import counted

Labelled = TypeVar("Labelled", bound="Labels")

SIZE, HEAT_SIZE, PRICE, MODEL = "rated_power_mw", "heat_source_mw", "hydrogen_price", "model"
DIMENSIONS = ("prices", "period", "plant", SIZE, "heat", HEAT_SIZE, PRICE, MODEL)
"""A study runs every combination of these."""


class Labels(Figures):
    prices: str
    period: str | None = None
    currency: str
    days: float
    plant: str
    plant_kind: str = "stack"
    rated_power_mw: float | None = None
    site: str | None = None
    heat: str
    heat_source_mw: float | None = None
    hydrogen_price: float | None = None
    segments: int
    shape: str
    fit: str
    breakpoints: str | None = None

    @property
    def has_heat_case(self) -> bool:
        return self.plant_kind == "stack"

    @property
    def model(self) -> str:
        """Such as "4 segments (2x2 edges)". Tuning chooses a shape per case, so it has none."""
        shape = f"{self.shape} " if self.fit != "tuned" and "x" in self.shape else ""
        loads = f" at {self.breakpoints}%" if self.breakpoints else ""
        return f"{counted(self.segments, 'segment')} ({shape}{self.fit}{loads})"

    def words(self, dimensions: Iterable[str] = DIMENSIONS) -> str:
        """The row in these dimensions, as part of a sentence."""
        styles = {
            SIZE: f"{size_text(self.rated_power_mw)} MW",
            "heat": "heat {}" if self.has_heat_case else "",
            HEAT_SIZE: "{:g} MW of heat",
            PRICE: "{:g} {currency}/kg",
        }
        texts = (
            styles.get(name, "{}").format(value, currency=self.currency)
            for name in dimensions
            if (value := getattr(self, name)) is not None
        )
        return ", ".join(filter(None, texts))


def size_text(megawatts: float | None) -> str:
    """Whole cells give a size only nearly: 9.999 MW reads as the 10 that was asked for."""
    size = megawatts or 0.0
    rounded = float(f"{size:.3g}")
    return f"{rounded if math.isclose(rounded, size, rel_tol=5e-4) else float(f'{size:.4g}'):,g}"


def model_names(rows: Sequence[Labels]) -> dict[str, str]:
    """By `model`: only the count, if that tells the models of each plant apart."""
    models = {(x.plant, x.segments, x.model) for x in rows}
    is_clear = len(models) == len({model[:2] for model in models})
    return {x.model: counted(x.segments, "segment") if is_clear else x.model for x in rows}


def short_names(rows: Sequence[Labels]) -> list[str]:
    """With only what tells the rows apart."""
    dimensions, models = [x for x in varying(rows) if x != MODEL], model_names(rows)
    return [", ".join(filter(None, [x.words(dimensions), models[x.model]])) for x in rows]


def varying(rows: Sequence[Labels]) -> list[str]:
    """The dimensions in which rows differ. A plant's own size says nothing new."""

    def varies(name: str) -> bool:
        is_by_plant = name in (SIZE, HEAT_SIZE)
        values = {(x.plant if is_by_plant else "", getattr(x, name)) for x in rows}
        values = {each for each in values if name != HEAT_SIZE or each[1] is not None}
        return len(values) > len({plant for plant, _ in values})

    return list(filter(varies, DIMENSIONS))


def grouped(rows: Iterable[Labelled], *over: str) -> list[list[Labelled]]:
    """The rows that differ only in these dimensions. Two with the same labels stay apart."""
    groups: dict[tuple[object, ...], list[Labelled]] = {}
    seen = Counter[tuple[object, ...]]()
    for row in rows:
        values = {name: getattr(row, name) for name in DIMENSIONS}
        seen[whole := tuple(values.values())] += 1
        key = (*(x for name, x in values.items() if name not in over), seen[whole])
        groups.setdefault(key, []).append(row)
    return list(groups.values())
