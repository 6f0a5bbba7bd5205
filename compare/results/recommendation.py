"""`recommend`, and what it finds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import cast

import pandas as pd

from compare.analysis import run_warnings
from compare.analysis.amounts import gap_percent
from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.provenance import about_scenario
from compare.analysis.figures.recommendation import (
    CandidateFigures,
    ConfirmedErrors,
    Errors,
    HeldOut,
    RecommendationDocument,
)
from compare.analysis.recommendation.candidates import Candidate
from compare.analysis.recommendation.families import (
    families_of,
    linear_programmes,
    lookaheads_for,
    methods_for,
)
from compare.analysis.recommendation.held_out import Halves, halves_of
from compare.analysis.recommendation.obstacle import Obstacle, obstacle_of
from compare.analysis.recommendation.search import Search
from compare.reading.prices import PriceReading
from compare.reading.tables.text import counted
from compare.results.fits import fit_files
from compare.results.result import Result
from compare.results.saving import save_results
from compare.writing.command_line import command_of, typed_words
from compare.writing.rebuilt_command import rebuilt_words, segments_option
from compare.writing.wording import number
from fidelity.market.details import LP, in_words
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.market.state_path import powered_states
from fidelity.optimal.result import Optimum
from fidelity.support.errors import InputError, attempt
from fidelity.support.parallel import WorkerPool
from fidelity.truth.optimum import optimum
from fidelity.truth.score import ipopt_for
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit
from milp.rolling.dispatch import roller_of
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of

_WINDOWS_SHARE = 0.05  # of the tolerance, that a look-ahead may leave to the windows
_FEW_DAYS = 28


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation(Result):
    """The models that were tried. `closest` is the recommended one, unless there is an obstacle."""

    scenario: Scenario
    given: Settings
    tolerance: float
    halves: Halves
    held_out: Optimum
    whole: Optimum
    candidates: tuple[Candidate, ...]
    closest: Candidate
    obstacle: Obstacle | None
    ipopt: str
    warnings: tuple[str, ...]

    @property
    def fit(self) -> Fit | Curve | None:
        """The recommended planes or curve; None if nothing passes."""
        fit = cast(Fit | Curve, self.closest.model.fit)
        if fit.tuned_on:
            fit = replace(fit, tuned_on=PricePeriod.of(self.scenario))
        return None if self.obstacle else fit

    @property
    def settings(self) -> Settings | None:
        """Those to dispatch `fit` with."""
        used = roller_of(self.scenario, self.closest.model.fit, self.closest.model.settings)
        return None if self.obstacle else used.settings

    @property
    def table(self) -> pd.DataFrame:
        """One row per candidate, with its errors on the held-out days."""
        return pd.DataFrame([row.to_json() for row in self.document().candidates])

    def document(
        self, prices: PriceReading | None = None, folder: str | Path | None = None
    ) -> RecommendationDocument:
        """Its confirming command reads the fit from `folder`."""
        closest, confirmed, halves = self._rows[self.closest], self.closest.confirmed, self.halves
        gap = gap_percent(self.whole)
        on_all = ConfirmedErrors(**confirmed.to_json(), gap_percent=gap) if confirmed else None
        document = RecommendationDocument(
            **about_scenario("recommend", self.scenario, prices, self.given, self.ipopt),
            tolerance_percent=self.tolerance,
            recommended=None if self.obstacle else closest,
            closest=closest,
            candidates=[row for x, row in self._rows.items() if not x.is_unconfirmed],
            unconfirmed=[self._rows[x] for x in self.candidates if x.is_unconfirmed],
            held_out=HeldOut(
                days=halves.held_out.days,
                tuning_days=halves.tuning.days,
                stretches=halves.stretches,
                optimum=OptimumFigures.of(self.held_out),
            ),
            confirmed=on_all,
            obstacle=self.obstacle.name if self.obstacle else None,
            verdict="\n".join(self._verdict()),
            confirming_command=None,
            warnings=list(self.warnings),
        )
        if self.obstacle or document.inputs.needs_python:
            return document
        lead_in, command = self._confirmation(document, folder)
        verdict = "\n".join([document.verdict, lead_in, command])
        return document.with_values(verdict=verdict, confirming_command=command)

    def save(self, folder: str | Path, prices: PriceReading | None = None) -> None:
        """Write `summary.json`, the table, the report, and the recommended planes or curve."""
        files = fit_files([self.fit], self.scenario) if self.fit else None
        save_results(folder, self.document(prices, folder), None, self.scenario.plant, files)

    def _confirmation(
        self, document: RecommendationDocument, folder: str | Path | None
    ) -> tuple[str, str]:
        chosen, fit, lead_in = document.closest, self.closest.model.fit, "To confirm it:"
        segments = segments_option(chosen)
        changes: dict[str, str | None] = {"--fit": chosen.fit, "--segments": segments}
        if folder is not None:
            changes = {"--fit": None, "--planes": str(Path(folder) / fit.file_name)}
        elif fit.tuned_on:
            lead_in = (
                "To save and confirm this very fit, add --out DIR. The command below tunes anew on "
                "all the prices, so its errors can differ:"
            )
        changes |= {"--thermal-step": chosen.thermal_step, "--lookahead": chosen.lookahead}
        if chosen.window == "all":  # For planes, that is no default.
            changes["--window"] = "all"
        changes |= {"--without": ",".join(chosen.without or ()) or None}
        _, *words = typed_words() or rebuilt_words(document)
        return lead_in, command_of(["compare", *words], changes | {"--out": None, "--json": None})

    @cached_property
    def _rows(self) -> dict[Candidate, CandidateFigures]:
        """The short table shows the best planes and the best curve of each size."""

        def kind(candidate: Candidate) -> tuple[int, str]:
            return candidate.binaries, candidate.model.fit.noun

        def rank(candidate: Candidate) -> tuple[int, str, bool, float]:
            return *kind(candidate), not candidate.passes, candidate.errors.worst

        ordered = sorted(self.candidates, key=rank)
        shown = {self.closest, *(next(group) for _, group in groupby(ordered, kind))}
        return {x: x.figures(self.scenario, x in shown) for x in ordered}

    def _verdict(self) -> list[str]:
        closest, within = self.closest, f"regret and estimation error within {self.tolerance:g}%"
        model = _described(self._rows[closest])
        errors = f"On the held-out days {_in_words(closest.errors)}."
        if closest.confirmed:
            gap = _amount(self.whole.gap, gap_percent(self.whole))  # The table has the other.
            errors += f" On all the prices {_in_words(closest.confirmed, f' (gap {gap})')}."
        if self.obstacle is None:
            fewer = (x for x in self.candidates if x.binaries < closest.binaries)
            if smaller := {x.model.fit.segments for x in fewer if x.is_unconfirmed}:
                counts = " or ".join(map(str, sorted(smaller)))
                errors += (
                    f" A model with fewer binaries (segments: {counts}) passed on the held-out "
                    "days only."
                )
            interval = closest.confirmed.regret_percent_interval if closest.confirmed else None
            if interval and interval[1] > self.tolerance:
                within += " on these weeks"
                errors += (
                    " Whether it keeps that on others is open: its regret's 90% interval is "
                    f"{number(interval, '.2f')}%."
                )
            return [f"The smallest model with {within}: {model}.", errors]
        best = [] if closest.errors.regret_percent is None else [f"The closest: {model}. {errors}"]
        return [f"No model that was tried keeps {within}.", *best, self.obstacle.text]


def recommend(
    scenario: Scenario,
    tolerance: float = 1.0,
    *,
    fits: Iterable[str] | None = None,
    settings: Settings | None = None,
    ipopt: str = "auto",
    jobs: int | None = 1,
) -> Recommendation:
    """The MILP with the fewest binaries whose regret and estimation error are within a tolerance.

    It may leave details out, and is an LP if one passes. It is tuned on half of the days, judged
    on the others, and confirmed on them all. `tolerance` is in percent. `fits` narrows the search
    to some methods, and so does a window, look-ahead or thermal step in `settings`. `jobs` is the
    number of processes, or None for all cores.
    """
    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance is {tolerance}. Give a percentage above zero, such as 0.5.")
    scenario, given = checked_scenario(scenario), settings or Settings()
    windows_of(scenario, given.on(scenario).window, given.lookahead)  # Bad input fails early.
    methods, halves = methods_for(scenario, fits, given), halves_of(scenario)
    powered_states(scenario)
    solver = ipopt_for(scenario, ipopt)

    with WorkerPool[Optimum](jobs, scenario.steps if scenario.is_heavy else 0) as pool:
        pool.add(partial(optimum, scenario, ipopt=solver or ipopt))
        whole = cache(lambda: pool.results("Finding the optimum")[0])
        held_out = attempt(partial(optimum, halves.held_out, ipopt=solver or ipopt))
        if isinstance(held_out, Exception):
            whole()  # Its error has the true dates, which the joined days have lost.
            raise held_out
        negligible = _WINDOWS_SHARE * tolerance / 100 * 2 * abs(held_out.profit)
        lookaheads = lookaheads_for(scenario, given, negligible)
        search = Search(held_out, whole, lookaheads, tolerance, solver or ipopt)
        seeing = replace(given, lookahead=lookaheads[-1])
        found = search.first_lp(*linear_programmes(halves.tuning, methods, seeing, fits is None))
        if not found and (found := search.smallest(families_of(halves.tuning, methods, seeing))):
            found = search.leanest(found)
        if (closest := found or search.closest()) is None:
            model, error = search.failures[0]
            model.plan(scenario)  # likewise
            raise error
        if closest.confirmed is None:  # What is in the way may not show on the held-out days.
            closest = search.confirmed(closest) or closest
        best = whole()

    obstacle = None if found else obstacle_of(closest, search.failed_on(closest), methods, given)
    return Recommendation(
        scenario,
        given,
        tolerance,
        halves,
        held_out,
        best,
        tuple(search.candidates.values()),
        closest,
        obstacle,
        str(solver or ""),
        (*closest.warnings, *_warnings(search, best)),
    )


def _warnings(search: Search, best: Optimum) -> list[str]:
    warnings = run_warnings.restart_warnings({"the optimum": best.operation})
    warnings += run_warnings.shortfall_warnings(best.operation)
    days = search.held_out.operation.scenario.days
    if days < _FEW_DAYS:
        warnings.append(
            f"Only {days:.3g} {'day' if days == 1 else 'days'} could be held out, so the answer "
            "may not hold on other prices. Give some months."
        )
    gap = max(gap_percent(x) or 0.0 for x in (best, search.held_out))
    if gap > search.tolerance:
        warnings.append(
            f"The optimum's gap of {gap:.2g}% is wider than the tolerance. The true regrets may "
            "be higher by that much."
        )
    if failed := dict.fromkeys(f"{x.fit.shape} {x.fit.method}" for x, _ in search.failures):
        names = ", ".join(failed)
        warnings.append(f"With some settings these fits have no schedule, and no row: {names}.")
    return warnings


def _described(row: CandidateFigures) -> str:
    shape = f"{row.shape} " if "x" in row.shape and row.segments > 1 else ""
    parts = [
        f"{counted(row.segments, 'segment')} ({shape}{row.fit})",
        row.thermal_step and f"the {row.thermal_step.replace('euler', 'Euler')} step",
        "one window" if row.window == "all" else f"windows of {row.window}",
        row.lookahead and f"{row.lookahead} of look-ahead",
        f"without {in_words(row.without)}" if row.without and LP not in row.without else "",
        f"{row.binaries_per_step} binaries per step" if row.binaries_per_step else "as an LP",
    ]
    return ", ".join(filter(None, parts))


def _in_words(errors: Errors, gap: str = "") -> str:
    error, share = errors.estimation_error, errors.estimation_error_percent
    amount, side = _amount(abs(error), share and abs(share)), "much" if error > 0 else "little"
    claim = f"{amount} too {side}" if amount.strip("0.%") else "what it earns"
    regret = _amount(errors.regret, errors.regret_percent)
    return f"its regret is {regret}{gap}, and it claims {claim}"


def _amount(money: float, share: float | None) -> str:
    return f"{money:z,.2f}" if share is None else f"{share:z.3f}%"
