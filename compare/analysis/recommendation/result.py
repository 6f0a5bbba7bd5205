"""`recommend`, and what it finds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import groupby

import pandas as pd

from compare.analysis.figures import run_warnings
from compare.analysis.figures.json_figures import Figures, optimum_figures
from compare.analysis.figures.provenance import context
from compare.analysis.planning import attempt
from compare.analysis.recommendation.candidates import Candidate, Errors
from compare.analysis.recommendation.families import families_of, lookaheads_for, methods_for
from compare.analysis.recommendation.held_out import Halves, halves_of
from compare.analysis.recommendation.obstacle import Obstacle, obstacle_of
from compare.analysis.recommendation.search import Search
from compare.reading.prices import PriceReading
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.market.state_path import powered_states
from fidelity.optimal.result import Optimum
from fidelity.support.errors import InputError
from fidelity.support.parallel import WorkerPool
from fidelity.truth.optimum import optimum
from fidelity.truth.score import ipopt_for
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit
from milp.rolling.dispatch import dispatch
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of

_WINDOWS_SHARE = 0.05  # of the tolerance, that a look-ahead may leave to the windows
_FEW_DAYS = 28
_GAP = ("profit", "upper_bound", "gap", "gap_percent")


@dataclass(frozen=True, eq=False)
class Recommendation:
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
        fit = self.closest.fit
        if fit.tuned_on:
            fit = replace(fit, tuned_on=PricePeriod.of(self.scenario))
        return None if self.obstacle else fit

    @property
    def settings(self) -> Settings | None:
        """Those to dispatch `fit` with."""
        return None if self.obstacle else self.closest.settings

    @property
    def table(self) -> pd.DataFrame:
        """One row per candidate, with its errors on the held-out days."""
        return pd.DataFrame([self._rows[x] for x in self._rows if x not in self._unconfirmed])

    def summary(self, prices: PriceReading | None = None) -> Figures:
        """What `h2fid recommend --json` prints. `prices` names their source and currency."""
        closest, confirmed = self._rows[self.closest], self.closest.confirmed
        return {
            **context(self.scenario, prices),
            "tolerance_percent": self.tolerance,
            "recommended": None if self.obstacle else closest,
            "closest": closest,
            "candidates": [row for x, row in self._rows.items() if x not in self._unconfirmed],
            "unconfirmed": [self._rows[x] for x in self._unconfirmed],
            "held_out": {
                "days": self.halves.held_out.days,
                "tuning_days": self.halves.tuning.days,
                "stretches": self.halves.stretches,
                "optimum": _gap_figures(self.held_out),
            },
            "confirmed": confirmed
            and confirmed._asdict() | {"gap_percent": _gap_figures(self.whole)["gap_percent"]},
            "obstacle": self.obstacle and self.obstacle.name,
            "verdict": "\n".join(self._verdict()),
            "warnings": list(self.warnings),
        }

    @cached_property
    def _unconfirmed(self) -> list[Candidate]:
        """Those that pass on the held-out days only. A trade-off with them would mislead."""
        return [x for x in self.candidates if x.errors.worst <= self.tolerance < x.worst]

    @cached_property
    def _rows(self) -> dict[Candidate, Figures]:
        """The short table shows the best planes and the best curve of each size."""

        def kind(candidate: Candidate) -> tuple[int, str]:
            return candidate.binaries, candidate.fit.noun

        def rank(candidate: Candidate) -> tuple[int, str, bool, float]:
            return *kind(candidate), candidate.worst > self.tolerance, candidate.errors.worst

        ordered = sorted(self.candidates, key=rank)
        shown = {self.closest, *(next(group) for _, group in groupby(ordered, kind))}
        return {
            x: x.figures(self.scenario) | {"passes": x.worst <= self.tolerance, "shown": x in shown}
            for x in ordered
        }

    def _verdict(self) -> list[str]:
        closest, within = self.closest, f"regret and estimation error within {self.tolerance:g}%"
        model = _described(self._rows[closest])
        errors = f"On the held-out days {_in_words(closest.errors, self.held_out)}."
        if closest.confirmed:
            errors += f" On all the prices {_in_words(closest.confirmed, self.whole)}."
        if self.obstacle is None:
            smaller = {x.fit.segments for x in self._unconfirmed if x.binaries < closest.binaries}
            if smaller:
                counts = (
                    f"{' and '.join(map(str, sorted(smaller)))} segment{'s' * (smaller != {1})}"
                )
                errors += f" With {counts} a model passed on the held-out days only."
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

    It is tuned on half of the days, judged on the others, and confirmed on them all. `tolerance`
    is in percent. `fits` narrows the search to some methods, and so does a window, look-ahead or
    thermal step in `settings`. `jobs` is the number of processes, or None for all cores.
    """
    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance is {tolerance}. Give a percentage above zero, such as 0.5.")
    given = (settings or Settings()).on(checked_scenario(scenario))
    windows_of(scenario, given.window, given.lookahead)  # Bad input fails before the long work.
    methods, halves = methods_for(scenario, fits, given), halves_of(scenario)
    powered_states(scenario)
    solver = ipopt_for(scenario, ipopt)

    with WorkerPool[Optimum](jobs, scenario.steps * scenario.has_stack) as pool:
        pool.add(partial(optimum, scenario, ipopt=solver or ipopt))
        whole = cache(lambda: pool.results("Finding the optimum")[0])
        held_out = attempt(partial(optimum, halves.held_out, ipopt=solver or ipopt))
        if isinstance(held_out, Exception):
            whole()  # Its error has the true dates, which the joined days have lost.
            raise held_out
        negligible = _WINDOWS_SHARE * tolerance / 100 * 2 * abs(held_out.profit)
        lookaheads = lookaheads_for(scenario, given, negligible)
        search = Search(held_out, whole, lookaheads, tolerance, solver or ipopt)
        found = search.smallest(
            families_of(halves.tuning, methods, replace(given, lookahead=lookaheads[-1]))
        )
        if (closest := found or search.closest()) is None:
            (fit, tried), error = search.failures[0]
            dispatch(scenario, fit, tried)  # likewise
            raise error
        if closest.confirmed is None:  # What is in the way may not show on the held-out days.
            closest = search.confirmed(closest) or closest
        best = whole()

    return Recommendation(
        scenario,
        given,
        tolerance,
        halves,
        held_out,
        best,
        tuple(search.candidates),
        closest,
        None
        if found
        else obstacle_of(closest, search.failed_on(closest), tolerance, methods, given),
        str(solver or ""),
        (*closest.warnings, *_warnings(search, best)),
    )


def _warnings(search: Search, best: Optimum) -> list[str]:
    warnings = run_warnings.restart_warnings({"the optimum": best.operation})
    warnings += run_warnings.shortfall_warnings(best.operation)
    days = search.held_out.operation.scenario.days
    if days < _FEW_DAYS:
        warnings.append(
            f"Only {days:.3g} day{'s' * (days != 1)} could be held out, so the answer may not "
            "hold on other prices. Give some months."
        )
    gap = max(_gap_figures(x)["gap_percent"] or 0.0 for x in (best, search.held_out))
    if gap > search.tolerance:
        warnings.append(
            f"The optimum's gap of {gap:.2g}% is wider than the tolerance. The true regrets may "
            "be higher by that much."
        )
    if failed := dict.fromkeys(f"{fit.shape} {fit.method}" for (fit, _), _ in search.failures):
        names = ", ".join(failed)
        warnings.append(f"With some settings these fits have no schedule, and no row: {names}.")
    return warnings


def _gap_figures(best: Optimum) -> Figures:
    figures = optimum_figures(best)
    return {key: figures[key] for key in _GAP}


def _described(row: Figures) -> str:
    count, ahead = row["segments"], row["lookahead"]
    shape = f"{row['shape']} " * ("x" in row["shape"] and count > 1)
    parts = [
        f"{count} segment{'s' * (count > 1)} ({shape}{row['fit']})",
        row["thermal_step"] and f"the {row['thermal_step'].replace('euler', 'Euler')} step",
        "one window" if row["window"] == "all" else f"windows of {row['window']}",
        ahead and f"{ahead} of look-ahead",
        f"{row['binaries_per_step']} binaries per step",
    ]
    return ", ".join(filter(None, parts))


def _in_words(errors: Errors, best: Optimum) -> str:
    gap, error = _gap_figures(best), errors.estimation_error
    share = errors.estimation_error_percent
    claim = _amount(abs(error), share and abs(share))
    claim = (
        f"{claim} too {'much' if error > 0 else 'little'}"
        if claim.strip("0.%")
        else "what it earns"
    )
    return (
        f"its regret is {_amount(errors.regret, errors.regret_percent)} "
        f"(gap {_amount(gap['gap'], gap['gap_percent'])}), "
        f"and it claims {claim}"
    )


def _amount(money: float, share: float | None) -> str:
    return f"{money:z,.2f}" if share is None else f"{share:z.3f}%"
