"""The user's answers to what a schedule leaves open."""

from dataclasses import dataclass

from compare.reading.tables import Options


@dataclass(frozen=True, kw_only=True)
class Choices(Options):
    """Which column holds what, and in which unit. None leaves it to the reader."""

    load_column: str | None = None
    load_unit: str | None = None
    quantity: str | None = None
    state_column: str | None = None
    states: str | None = None
    price_column: str | None = None
    price_unit: str | None = None
    hydrogen_column: str | None = None
    hydrogen_unit: str | None = None
