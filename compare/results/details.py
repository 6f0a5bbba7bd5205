"""Which details a model needs, and whether an LP is enough."""

from dataclasses import dataclass

from compare.analysis.details import FULL, LP_CONSTANT, LP_CURVE, Loss, needed_details
from compare.analysis.figures.documents import DetailsDocument
from compare.analysis.forecasts import Forecast
from compare.analysis.planning import make_models
from compare.analysis.runs import Run
from compare.analysis.wanted_fits import Segments
from compare.reading.prices import PriceReading
from compare.results.comparison import check_tolerance
from compare.results.evaluated import Evaluated
from compare.writing.wording import money, percent_with
from fidelity.market.details import LP, details_of, in_words
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.support.errors import InputError
from milp.fits.fitting import DEFAULT_METHOD
from milp.rolling.settings import Settings

_LPS = {LP_CONSTANT: "An LP with constant efficiency", LP_CURVE: "An LP with the curve"}


@dataclass(frozen=True, eq=False, repr=False)
class Details(Evaluated):
    """`lean` is the run that keeps only the `needed` details. `losses` are by each run's name."""

    settings: Settings
    tolerance: float
    losses: dict[str, Loss]
    lean: Run

    @property
    def runs(self) -> tuple[Run, ...]:
        """Ranked by regret."""
        return self.evaluation.runs

    @property
    def needed(self) -> list[str]:
        spared = (LP, *self.lean.model.settings.without)
        return [x for x in details_of(self.scenario) if x not in spared]

    def document(self, prices: PriceReading | None = None) -> DetailsDocument:
        lines = [self._of_full_model(), self._of_lps(), self._of_details()]
        return DetailsDocument(
            **self._fields("details", prices, self.settings),
            tolerance_percent=self.tolerance,
            needed=self.needed,
            lean=self.lean.name,
            lp_is_enough=self._enough_lp() is not None,
            verdict="\n".join(filter(None, lines)),
        )

    def _run(self, name: str) -> Run:
        return next(run for run in self.runs if run.name == name)

    def _enough_lp(self) -> str | None:
        tried = (name for name in _LPS if name in self.losses)
        return next((x for x in tried if self.losses[x].is_within(self.tolerance)), None)

    def _of_full_model(self) -> str:
        if (full := self._run(FULL).realised).violation or full.breach:
            return "Even the full model breaks the plant's limits, so what follows is only a guide."
        if (regret := self._run(FULL).regret_percent or 0.0) <= self.tolerance:
            return ""
        return (
            f"Even the full model loses {regret:.2f}%, and `h2fid compare` says why. What "
            "follows is lost on top of that."
        )

    def _of_lps(self) -> str:
        tried = [name for name in _LPS if name in self.losses]
        name = self._enough_lp() or min(tried, key=lambda x: self.losses[x].money, default=None)
        if name is None:
            return ""
        loss, run = self.losses[name], self._run(name)
        amount = money(abs(loss.money), self.scenario.currency)
        if loss.percent is not None:
            amount = percent_with(abs(loss.percent), loss.interval if loss.money > 0 else None)
        if loss.is_within(self.tolerance):
            answer = "schedules well enough"
        elif loss.is_possible and loss.interval and loss.interval[0] <= self.tolerance:
            answer = "may or may not do"
        else:
            answer = "is not enough"
        than = f"{'less' if loss.money > 0 else 'more'} than the full model"
        cause = f"it earns {amount} {than}" if loss.is_possible else "it breaks the plant's limits"
        return f"{_LPS[name]} {answer}: {cause}{self._claim(run)}."

    def _of_details(self) -> str:
        spared, needed = self.lean.model.settings.without, self.needed
        keep = "In a MILP, keep" if self._enough_lp() else "Keep"
        if not spared:
            return (
                f"{keep} {in_words(needed)}." if needed else "It has no other detail to leave out."
            )
        loses = f"under {self.tolerance:g}%{' together' if len(spared) > 1 else ''}"
        lead = f"{keep} {in_words(needed) if needed else 'only the states'}; leaving"
        return f"{lead} out {in_words(spared)} loses {loses}{self._claim(self.lean)}."

    def _claim(self, run: Run) -> str:
        """A model may schedule well, and still misjudge what that earns."""
        error = run.estimation_error_percent or 0.0
        if abs(error) <= self.tolerance:
            return ""
        return f", and claims {abs(error):.1f}% too {'much' if error > 0 else 'little'}"


def details(
    scenario: Scenario,
    segments: Segments = 4,
    *,
    fit: str = DEFAULT_METHOD,
    settings: Settings | None = None,
    forecast: Forecast = None,
    tolerance: float = 1.0,
    ipopt: str = "auto",
    jobs: int | None = 1,
) -> Details:
    """Run the full model, that model without each detail of this plant and site, and two LPs.

    `segments` is one count, list of breakpoints or ready fit. A detail can be left out if that
    loses at most `tolerance` percent of the optimum. The rest is as for `compare`.
    """
    check_tolerance(tolerance)
    scenario, settings = checked_scenario(scenario), settings or Settings()
    if settings.without or settings.hold == "current":
        raise InputError(
            "`details` chooses what each model leaves out, and holds the power of them all. Leave "
            "out --without and --hold, or use `h2fid compare`."
        )
    (full,) = make_models(scenario, [segments], [fit], settings, jobs, forecast).values()
    evaluation, losses, lean = needed_details(scenario, full, tolerance, ipopt, jobs)
    return Details(evaluation, settings, tolerance, losses, lean)
