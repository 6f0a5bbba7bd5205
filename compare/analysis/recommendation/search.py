"""The search: by rising number of binaries, until a model passes (docs/fits.md)."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from compare.analysis import run_warnings
from compare.analysis.figures.recommendation import Errors
from compare.analysis.recommendation.candidates import Candidate, fine_errors, quick_errors
from compare.analysis.recommendation.families import Family
from compare.analysis.runs import Model
from fidelity.market.details import LP, details_of, without_details
from fidelity.optimal.result import Optimum
from fidelity.support.errors import InputError, SolverError, attempt
from fidelity.support.progress import track
from milp.fits.linearisation import Linearisation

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
    candidates: dict[Hashable, Candidate] = field(default_factory=dict)  # by their model's key
    failures: list[tuple[Model, InputError | SolverError]] = field(default_factory=list)
    _floors: dict[tuple[Family, bool], Errors | None] = field(default_factory=dict)

    def smallest(self, families: list[Family]) -> Candidate | None:
        """The model with the fewest binaries that passes on the held-out days and on them all."""
        sizes = sorted({size for family in families for size in family.counts})
        progress: dict[Family, list[float]] = {family: [] for family in families}
        for size in track(sizes, "Trying models by size", len(sizes)):
            for slow in (False, True):  # HiGHS runs only if nothing else of this size passes.
                in_turn = [x for x in progress if size in x.counts and x.is_slow == slow]
                passing = {
                    model.fit: family
                    for family in in_turn
                    for model in family.models(family.counts[size])
                    if self._passing(model)
                }
                if found := self._first_confirmed(passing):
                    return found
                for family in in_turn:
                    if self._is_hopeless(family, progress[family], family.counts[size]):
                        del progress[family]
        return None

    def first_lp(self, family: Family, curves: list[Linearisation]) -> Candidate | None:
        """An LP has no binaries, so one that passes is the answer."""
        passing = (x for x in curves if self._passing(Model(x, family.settings)))
        return next(filter(None, (self._first_confirmed({x: family}) for x in passing)), None)

    def leanest(self, found: Candidate) -> Candidate:
        """The same fit, without each detail that it still passes without."""
        simpler = [found]
        for detail in details_of(self.held_out.operation.scenario):
            settings = simpler[-1].model.settings
            if detail not in (LP, *settings.without) and settings.hold in (None, "power-only"):
                leaner = replace(settings, without=(*settings.without, detail))
                simpler += filter(None, [self._passing(Model(found.model.fit, leaner))])
        return self._first_that_holds(simpler[:0:-1]) or found

    def closest(self, noun: str | None = None) -> Candidate | None:
        """Of the fullest models tried, or of the planes or the curves among them."""
        every = self.candidates.values()
        fewest = min((len(x.model.settings.without) for x in every), default=0)
        fullest = (x for x in every if len(x.model.settings.without) == fewest)
        ours = (x for x in fullest if noun in (None, x.model.fit.noun))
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
            self._floors[key] = fine_errors(best.model.fit, family.settings, self.failed_on(best))
        floor = self._floors[key]
        if floor is None or floor.worst == math.inf:
            return True
        # Tuning takes most of an estimation error away, so then regret decides.
        least, so_far = (x.regret_percent or 0.0 for x in (floor, best.worse))
        tuning_may_do = family.is_tuned and least <= self.tolerance < so_far
        return floor.worst > self.tolerance and not tuning_may_do

    def _first_confirmed(self, passing: dict[Linearisation, Family]) -> Candidate | None:
        """Of fits of one size, that with the least look-ahead, and then the smallest errors."""
        for lookahead in self.lookaheads:
            models = (x for fit, own in passing.items() for x in own.with_each_step(fit, lookahead))
            variants = sorted(filter(None, map(self._passing, models)), key=lambda x: x.worst)
            if found := self._first_that_holds(variants):
                return found
        return None

    def _first_that_holds(self, finalists: list[Candidate]) -> Candidate | None:
        return next((x for x in map(self.confirmed, finalists) if x and x.passes), None)

    def _passing(self, model: Model) -> Candidate | None:
        """Judge it on the held-out days, once. None if it fails, or has no schedule."""
        if model.key not in self.candidates:
            errors = attempt(partial(quick_errors, model, self.held_out))
            if isinstance(errors, Exception):
                self.failures.append((model, errors))
                return None
            believed = without_details(self.held_out.operation.scenario, model.settings.without)
            binaries = model.fit.binaries_per_step(believed)
            self.candidates[model.key] = Candidate(model, self.tolerance, binaries, errors)
        return found if (found := self.candidates[model.key]).passes else None

    def confirmed(self, candidate: Candidate) -> Candidate | None:
        """On all the prices. Unless it clearly fails there, it is scored as `compare` does."""
        model, whole = candidate.model, self.whole()

        def confirm() -> Candidate:
            plan = model.plan(whole.operation.scenario)
            run = plan.scored(None, whole)
            if Errors.of(run).larger <= _CLEARLY * self.tolerance:
                run = plan.scored(self.ipopt, whole)
            warnings = (*run.planned.warnings, *run_warnings.score_warnings(run.realised))
            return replace(candidate, confirmed=Errors.of(run), warnings=warnings)

        if isinstance(finalist := attempt(confirm), Exception):
            self.failures.append((model, finalist))
            if candidate.passes:  # It must not be seen to pass.
                del self.candidates[model.key]
            return None
        self.candidates[model.key] = finalist
        return finalist
