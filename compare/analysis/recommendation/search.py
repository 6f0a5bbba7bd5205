"""The search: by rising number of binaries, until a model passes (docs/fits.md)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from compare.analysis import run_warnings, runs
from compare.analysis.figures.recommendation import Errors
from compare.analysis.recommendation.candidates import Candidate, fine_errors, quick_errors
from compare.analysis.recommendation.families import Family, Model
from fidelity.market.details import LP, details_of, without_details
from fidelity.optimal.result import Optimum
from fidelity.support.errors import InputError, SolverError, attempt
from fidelity.support.progress import track
from milp.fits.curve_fit import Curve
from milp.fits.planes import Fit

_RECENT = 3  # counts by which a family's progress is judged
_FEWEST_TRIED = 6  # segments, before a family is given up
_CLEARLY = 1.1  # times the tolerance


@dataclass
class Search:
    """`whole` gives the optimum on all the prices, which another process may still be finding."""

    held_out: Optimum
    whole: Callable[[], Optimum]
    lookaheads: list[str | None]
    tolerance: float
    ipopt: Any
    candidates: list[Candidate] = field(default_factory=list)
    failures: list[tuple[Model, InputError | SolverError]] = field(default_factory=list)
    _floors: dict[tuple[Family, bool], Errors | None] = field(default_factory=dict)

    def smallest(self, families: list[Family]) -> Candidate | None:
        """The model with the fewest binaries that passes on the held-out days and on them all."""
        sizes = sorted({size for family in families for size in family.counts})
        progress: dict[Family, list[float]] = {family: [] for family in families}
        for size in track(sizes, "Trying models by size", len(sizes)):
            for slow in (False, True):  # HiGHS runs only if nothing else of this size passes.
                in_turn = [x for x in progress if size in x.counts and x.is_slow == slow]
                tried = [
                    (family, self._judged(model))
                    for family in in_turn
                    for model in family.models(family.counts[size])
                ]
                passing = {x.fit: family for family, x in tried if x and x.worst <= self.tolerance}
                if found := self._first_confirmed(passing):
                    return found
                for family in in_turn:
                    if self._is_hopeless(family, progress[family], family.counts[size]):
                        del progress[family]
        return None

    def first_lp(self, family: Family, curves: list[Fit | Curve]) -> Candidate | None:
        """An LP has no binaries, so one that passes is the answer."""
        passing = (x for x in curves if self._passes(self._judged((x, family.settings))))
        return next(filter(None, (self._first_confirmed({x: family}) for x in passing)), None)

    def leanest(self, found: Candidate) -> Candidate:
        """The same fit, without each detail that it still passes without."""
        simpler = [found]
        for detail in details_of(self.held_out.operation.scenario):
            settings = simpler[-1].settings
            if detail not in (LP, *settings.without) and settings.hold in (None, "power-only"):
                tried = self._judged(
                    (found.fit, replace(settings, without=(*settings.without, detail)))
                )
                simpler += [tried] if tried and self._passes(tried) else []
        return next(filter(self._passes, map(self.confirmed, simpler[:0:-1])), None) or found

    def _passes(self, candidate: Candidate | None) -> bool:
        return candidate is not None and candidate.worst <= self.tolerance

    def closest(self, noun: str | None = None) -> Candidate | None:
        """Of the fullest models tried, or of the planes or the curves among them."""
        fewest = min((len(x.settings.without) for x in self.candidates), default=0)
        fullest = (x for x in self.candidates if len(x.settings.without) == fewest)
        ours = (x for x in fullest if noun in (None, x.fit.noun))
        return min(ours, key=lambda x: (x.worst, x.worse.larger), default=None)

    def failed_on(self, candidate: Candidate) -> Optimum:
        return self.whole() if candidate.worse is candidate.confirmed else self.held_out

    def _is_hopeless(self, family: Family, progress: list[float], segments: int) -> bool:
        """If its gains are dying out above the tolerance, and a very fine fit fails too."""
        best = self.closest(family.simplest.noun)
        progress.append(best.worst if best else math.inf)
        if segments < _FEWEST_TRIED:
            return False
        # The segments' error falls as 1/n², so about n/6 times the recent gain is yet to come.
        to_come = (progress[-1 - _RECENT] - progress[-1]) * segments / 4
        if progress[-1] - to_come <= self.tolerance:
            return False
        if best is None:
            return True
        if (key := (family, self.failed_on(best) is self.held_out)) not in self._floors:
            self._floors[key] = fine_errors(best.fit, family.settings, self.failed_on(best))
        floor = self._floors[key]
        if floor is None or floor.worst == math.inf:
            return True
        # Tuning takes most of an estimation error away, so then regret decides.
        least, so_far = (x.regret_percent or 0.0 for x in (floor, best.worse))
        tuning_may_do = family.is_tuned and least <= self.tolerance < so_far
        return floor.worst > self.tolerance and not tuning_may_do

    def _first_confirmed(self, passing: dict[Fit | Curve, Family]) -> Candidate | None:
        """Of fits of one size, that with the least look-ahead, and then the smallest errors."""
        for lookahead in self.lookaheads:
            models = [
                model
                for fit, family in passing.items()
                for model in family.with_each_step(fit, lookahead)
            ]
            for variant in sorted(filter(None, map(self._judged, models)), key=lambda x: x.worst):
                if variant.worst <= self.tolerance:
                    finalist = self.confirmed(variant)
                    if finalist and finalist.worst <= self.tolerance:
                        return finalist
        return None

    def _judged(self, model: Model) -> Candidate | None:
        """On the held-out days. None if the model has no schedule."""
        for known in self.candidates:
            if (known.fit, known.settings) == model:
                return known
        errors = attempt(partial(quick_errors, *model, self.held_out))
        if isinstance(errors, Exception):
            self.failures.append((model, errors))
            return None
        believed = without_details(self.held_out.operation.scenario, model[1].without)
        binaries = model[0].binaries_per_step(believed)
        self.candidates.append(Candidate(*model, binaries, errors))
        return self.candidates[-1]

    def confirmed(self, candidate: Candidate) -> Candidate | None:
        """On all the prices. Unless it clearly fails there, it is scored as `compare` does."""
        fit, settings, whole = candidate.fit, candidate.settings, self.whole()
        scenario, at = whole.operation.scenario, self.candidates.index(candidate)

        def confirm() -> Candidate:
            plan = runs.Model(fit, settings).plan(scenario)
            run = plan.scored(None, whole)
            if Errors.of(run).larger <= _CLEARLY * self.tolerance:
                run = plan.scored(self.ipopt, whole)
            warnings = (*run.planned.warnings, *run_warnings.score_warnings(run.realised))
            return replace(candidate, confirmed=Errors.of(run), warnings=warnings)

        if isinstance(finalist := attempt(confirm), Exception):
            self.failures.append(((fit, settings), finalist))
            if candidate.worst <= self.tolerance:  # It must not be seen to pass.
                del self.candidates[at]
            return None
        self.candidates[at] = finalist
        return finalist
