"""What is reported of a recommendation."""

import math

from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.declaration import Declarer, Figures, figure
from compare.analysis.figures.documents import ScenarioDocument
from compare.analysis.intervals import Interval
from compare.analysis.runs import Run

_of_run = Declarer(Run)


class Errors(Figures):
    """In money and percent, as `compare` gives them. Near zero profit there is no percentage."""

    regret: float = _of_run()
    regret_percent: float | None = _of_run()
    regret_percent_interval: Interval | None = _of_run()
    estimation_error: float = _of_run()
    estimation_error_percent: float | None = _of_run()
    temperature_violation_k: float = _of_run(of=lambda x: x.realised.temperature_violation_k)
    regret_percent_range: tuple[float, float] | None = _of_run(when=lambda x: x.scenario.constrain)
    breaks_constraints: bool | None = _of_run(
        of=lambda x: bool(x.realised.breach), when=lambda x: x.scenario.constrain
    )

    @property
    def is_broken(self) -> bool:
        return bool(self.temperature_violation_k or self.breaks_constraints)

    @property
    def larger(self) -> float:
        """Of the two percentages, with a range at its upper end; infinite without them."""
        regret = (
            max(self.regret_percent_range) if self.regret_percent_range else self.regret_percent
        )
        error = self.estimation_error_percent
        return math.inf if regret is None or error is None else max(abs(regret), abs(error))

    @property
    def worst(self) -> float:
        """What a tolerance must cover. None covers a schedule that no plant could run."""
        return math.inf if self.is_broken else self.larger


class ConfirmedErrors(Errors):
    gap_percent: float | None


class CandidateFigures(Figures):
    """`errors` are on the held-out days. The short table has those that are `shown`."""

    fit: str
    segments: int
    shape: str
    thermal_step: str | None
    window: str
    lookahead: str | None
    without: list[str] | None = None
    binaries_per_step: int
    errors: Errors = figure(group=Errors)
    passes: bool
    shown: bool


class HeldOut(Figures):
    days: float
    tuning_days: float
    stretches: int
    optimum: OptimumFigures


class RecommendationDocument(ScenarioDocument):
    """The `unconfirmed` candidates pass on the held-out days only."""

    tolerance_percent: float
    recommended: CandidateFigures | None
    closest: CandidateFigures
    candidates: list[CandidateFigures]
    unconfirmed: list[CandidateFigures]
    held_out: HeldOut
    confirmed: ConfirmedErrors | None
    obstacle: str | None
    verdict: str
    confirming_command: str | None = None
