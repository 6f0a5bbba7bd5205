"""What a study reports."""

from collections.abc import Sequence
from typing import Self, get_args

from pydantic import model_validator

from compare.analysis.figures.declaration import figure
from compare.analysis.figures.documents import Document
from compare.analysis.figures.inputs import StudyInputs
from compare.analysis.studies.figures import DailyFigures, Range, Totals
from compare.analysis.studies.labels import Labels

_WORTH = "what each MW of heat adds to the profit, from the next smaller source up to this one"
# Up to 0.1 a row did not list the figures that are `beyond_limits`.
_RESTED_ON_THE_SCORE = (
    *("realised_profit_per_day", "realised_heat_gain_percent", "estimation_error_percent"),
    *("regret_per_day", "regret_percent"),
)


def heat_worth_key(kind: str) -> str:
    return f"{kind}_heat_worth_per_mw_day".removeprefix("claimed_")


class Row(DailyFigures, Labels):
    """A run, with the figures that also draw on other runs."""

    hydrogen_price: float
    heat_gain_percent: float | None = figure("Gain from heat", "%", style="+.1f")
    realised_heat_gain_percent: float | None = figure(
        "Gain from heat", "%", style="+.1f", rests_on_score=True
    )
    heat_worth_per_mw_day: float | None = figure("Worth, claimed", "$/MW/day", _WORTH)
    realised_heat_worth_per_mw_day: float | None = figure(
        "Worth, realised", "$/MW/day", rests_on_score=True
    )
    optimum_heat_worth_per_mw_day: float | None = figure("Worth, optimum", "$/MW/day")
    break_even_hydrogen_price: Range | None = figure("Break-even claimed", "$/kg")
    realised_break_even_hydrogen_price: Range | None = figure("Break-even realised", "$/kg")
    beyond_limits: list[str] | None = None

    def heat_worth(self, kind: str) -> float | None:
        """Of the profit that is "claimed", "realised" or the "optimum"."""
        worth: float | None = getattr(self, heat_worth_key(kind))
        return worth

    def is_starred(self, key: str) -> bool:
        """Whether this figure rests on a schedule that breaks a limit."""
        unlisted = _RESTED_ON_THE_SCORE if self.temperature_violation_k else ()
        return key in (unlisted if self.beyond_limits is None else self.beyond_limits)


RANGES = tuple(
    key
    for kind in (Row, Totals)
    for key, field in kind.model_fields.items()
    if Range in get_args(field.annotation)
)
"""The figures that are [lowest, highest], also with a prefix."""


class BreakEvenRow(Labels):
    """It serves all hydrogen prices, unless its fit was tuned at one."""

    tuned_at_hydrogen_price: float | None = figure("Tuned at", "$/kg", style="g")
    break_even_hydrogen_price: Range
    realised_break_even_hydrogen_price: Range | None = None
    beyond_limits: Sequence[str] = ()

    def is_starred(self, key: str) -> bool:
        return key in self.beyond_limits


class FailedCase(Labels):
    task: str
    error: str


class Sizing(Labels):
    """The size that a model picks. Net values are at the longest life; `best` is the optimum's."""

    picked_mw: float = figure("Picks", "MW", "the size with the highest claimed net value")
    claimed_net_value_per_day: float = figure("Claimed net value", "$/day")
    best_mw: float | None = figure(
        "Best size", "MW", "that with the highest net value of the optimum"
    )
    best_net_value_per_day: float | None = figure("Optimum net value", "$/day")
    regret_per_day: float | None = figure(
        "Regret of size",
        "$/day",
        "the optimum's net value at the best size, less that at the picked one",
    )
    levelised_cost_per_kg: float | None = figure("Cost of H2", "$/kg")  # of the `chosen_mw`
    sizes_mw: list[float]

    @property
    def chosen_mw(self) -> float:
        """The best size, or without a score the picked one."""
        return self.picked_mw if self.best_mw is None else self.best_mw

    @property
    def net_value_per_day(self) -> float:
        best = self.best_net_value_per_day
        return self.claimed_net_value_per_day if best is None else best

    @property
    def is_at_an_end(self) -> bool:
        return self.chosen_mw in (min(self.sizes_mw), max(self.sizes_mw))

    def is_starred(self, key: str) -> bool:
        return False


class StudyDocument(Document):
    synthetic: bool
    rows: list[Row]
    break_even: list[BreakEvenRow]
    sizing: Sequence[Sizing] = ()
    failures: list[FailedCase]
    scored: bool
    verdict: str = ""
    investment_warnings: Sequence[str] = ()  # the `warnings` that bear only on such figures
    plant_notes: dict[str, str]
    inputs: StudyInputs

    @model_validator(mode="after")
    def _has_its_scores(self) -> Self:
        if self.scored and any(row.realised_profit_per_day is None for row in self.rows):
            raise ValueError("it is scored, but a row has no realised_profit_per_day")
        return self
