"""A study from start to finish: cases, the tasks that they share, and the document."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from compare.analysis.figures.provenance import (
    conditions,
    stamp,
)
from compare.analysis.studies import answers, rows
from compare.analysis.studies.cases import Case, Design, Trial, breakpoints_text
from compare.analysis.studies.cluster import run_on_cluster
from compare.analysis.studies.document import StudyDocument
from compare.analysis.studies.economics import DAYS_PER_YEAR, investment_in
from compare.analysis.studies.rows import (
    BREAK_EVEN,
    OWN,
    TUNING,
    UNHEATED,
    UNHEATED_TUNING,
    Finished,
    Share,
)
from compare.analysis.studies.tasks import (
    BreakEven,
    Dispatch,
    Evaluate,
    Findings,
    Outcomes,
    Task,
    Tune,
)
from compare.analysis.wanted_fits import Segments, Untuned
from compare.reading.sites.record import site_inputs
from compare.reading.stored_fits import fits_from
from fidelity.market.scenario import Scenario
from fidelity.plants.currencies import foreign_capex
from fidelity.plants.files import plant_to_dict
from fidelity.support import progress
from fidelity.support.errors import InputError
from fidelity.support.parallel import WorkerPool, jobs_for, worker_count
from fidelity.support.progress import log, track
from fidelity.truth.score import ipopt_for
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

_NEARLY_A_YEAR = 360  # days

_Needs = dict[str, tuple[Task, int]]
"""By role: a task that a case draws on, and the position of its fit there."""


class Store(Protocol):
    """Keeps the results of tasks, so that a study resumes."""

    def load(self, task: Task) -> Findings | None: ...

    def save(self, task: Task, found: Findings) -> None: ...


@dataclass(frozen=True)
class Sweep:
    """What is worked out for each case, and where. Cases are scored unless `ipopt` is None."""

    design: Design
    ipopt: "Ipopt | str | None"
    break_even: bool
    jobs: int | None
    scheduler: str | None
    store: Store | None

    def __post_init__(self) -> None:
        worker_count(self.jobs)
        if self.scheduler is not None and self.jobs is not None:
            raise InputError("--jobs counts local processes, and --scheduler uses none. Give one.")

    def run(self) -> StudyDocument:
        design, scored = self.design, self.ipopt is not None
        cases = list(design.cases())
        if cases[0].scenario.constrain:  # A mistake in them is bad input, not many failures.
            from fidelity.constraints.rows import rows_of

            rows_of(cases[0].scenario)
        solvers = (ipopt_for(case.scenario, self.ipopt) for case in cases) if self.ipopt else ()
        solver = next(filter(None, solvers), None)
        finished = replace(self, ipopt=solver or self.ipopt)._finish(cases)
        found, failures = rows.rows_of(finished), rows.failures_of(finished)
        sites = [case.scenario.surroundings for case in cases]
        warnings = [*_cautions(cases), *(x for site in sites for x in site.warnings)]
        notes = [*_notes(design, cases), *(x for site in sites for x in site.notes)]
        sizing: dict[str, Any] = {"sizing": x} if scored and (x := answers.sizings(found)) else {}
        return StudyDocument(
            rows=found,
            break_even=rows.break_even_rows(finished),
            **sizing,
            failures=failures,
            verdict=answers.verdict(found),
            scored=scored,
            warnings=[*dict.fromkeys(warnings), *rows.warnings_of(finished, scored)],
            notes=list(dict.fromkeys(notes)),
            synthetic=any(each.reading.synthetic for each in design.prices),
            plant_notes={name: x.note for name, x in design.plants.items() if x.note},
            **stamp("study", self._inputs(cases), str(solver or "")),
        )

    def _inputs(self, cases: Sequence[Case]) -> dict[str, Any]:
        design, first = self.design, cases[0].scenario
        # Of the scenarios on some prices, one with the site's heat source if there is any.
        with_source_last = sorted(cases, key=lambda x: x.unheated is not None)
        scenarios = {str(case.prices): case.scenario for case in with_source_last}
        optional = {
            "periods": list(dict.fromkeys(x.period for x in design.prices if x.period)),
            "rated_power_mw": list(map(float, design.sizes_mw or ())),
            "heat_source_mw": list(map(float, design.heat_sizes_mw or ())),
            "sites": design.site and {k: site_inputs(x) for k, x in scenarios.items() if x.site},
        }
        return {
            "prices": [
                each.reading.summary()
                | {"name": str(each), "sha256": PricePeriod.of(scenarios[str(each)]).sha256}
                for each in design.prices
            ],
            "plants": {name: plant_to_dict(plant) for name, plant in design.plants.items()},
            **{key: x for key, x in optional.items() if x},
            "heat": list(dict.fromkeys(case.heat for case in cases)),
            "hydrogen_prices": list(dict.fromkeys(case.labels.hydrogen_price for case in cases)),
            "segments": list(map(_recorded, design.segments)),
            "fits": list(dict.fromkeys(case.own.fit.method for case in cases)),
            "score": self.ipopt is not None,
            "break_even": self.break_even,
            "initial_temperature_k": first.initial_temperature,
            **conditions(first, design.settings, design.prices[0].forecast),
        }

    def _finish(self, cases: Sequence[Case]) -> list[Finished]:
        """Two rounds: fits are tuned first, since all else needs them."""
        tunings = self._shares([self._tunings(case) for case in cases], "Tuning")
        cases = [
            replace(
                case,
                own=_tuned(case.own, shares.get(TUNING)),
                unheated=case.unheated and _tuned(case.unheated, shares.get(UNHEATED_TUNING)),
            )
            for case, shares in zip(cases, tunings, strict=True)
        ]
        runs = self._shares(self._needs(cases), "Studying")
        return [
            Finished(x, one | other) for x, one, other in zip(cases, tunings, runs, strict=True)
        ]

    def _tunings(self, case: Case) -> _Needs:
        return {
            role: (Tune(trial.scenario, self.design.settings, None, trial.fit), 0)
            for role, trial in ((TUNING, case.own), (UNHEATED_TUNING, case.unheated))
            if trial and isinstance(trial.fit, Untuned)
        }

    def _needs(self, cases: Sequence[Case]) -> list[_Needs]:
        """The fits of one scenario are scored together."""
        fits: dict[Scenario, dict[Fit | Curve, None]] = defaultdict(dict)
        for case in cases:
            for _, scenario, fit in _runs_of(case):
                fits[scenario][fit] = None
        has_rows, settings = {case.scenario for case in cases}, self.design.settings

        def needs(case: Case) -> _Needs:
            found: _Needs = {}
            for role, scenario, fit in _runs_of(case):
                given, every = (scenario, settings, case.prices.forecast), tuple(fits[scenario])
                if self.ipopt is None:
                    found[role] = Dispatch(*given, fit), 0
                else:
                    task = Evaluate(*given, every, self.ipopt, optimum=scenario in has_rows)
                    found[role] = task, every.index(fit)
                if role == OWN and self.break_even and investment_in(scenario):
                    found[BREAK_EVEN] = BreakEven(*given, fit, self.ipopt), 0
            return found

        return list(map(needs, cases))

    def _shares(self, needs: Sequence[_Needs], label: str) -> list[dict[str, Share]]:
        """Cases that need the same task share one run of it, or its saved result."""
        tasks = {task.key: task for roles in needs for task, _ in roles.values()}
        found = {
            key: x for key, task in tasks.items() if self.store and (x := self.store.load(task))
        }
        if found:
            log.warning("Reusing %d of %d results saved earlier.", len(found), len(tasks))
        if missing := [task for key, task in tasks.items() if key not in found]:
            with closing(self._start(missing)) as running:
                for task, findings in track(running, label, len(missing)):
                    found[task.key] = findings
                    if self.store and not findings.errors:
                        self.store.save(task, findings)
        return [
            {role: Share(task.key, found[task.key], at) for role, (task, at) in roles.items()}
            for roles in needs
        ]

    def _start(self, tasks: Sequence[Task]) -> Outcomes:
        """Longest first, so that no core is left with a long task at the end."""
        tasks = sorted(tasks, key=_work, reverse=True)
        if self.scheduler is not None:
            return run_on_cluster(tasks, self.scheduler)
        return _run_on_cores(tasks, self.jobs or jobs_for(int(sum(map(_work, tasks))), None))


def _run_on_cores(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """A lone task has the cores to itself, and shows its own progress."""
    if len(tasks) == 1:
        yield tasks[0], tasks[0].attempt(jobs)
        return
    with WorkerPool[Findings](jobs, isolated=True) as pool:
        futures = {pool.add(partial(_quietly, task)): task for task in tasks}
        for future in pool.finishing():
            error = future.exception()
            yield futures[future], Findings.failed(error) if error else future.result()


def _quietly(task: Task) -> Findings:
    quiet = progress.display.set(None)
    try:
        return task.attempt()
    finally:
        progress.display.reset(quiet)


def _work(task: Task) -> float:
    return task.cost * task.scenario.steps


def _runs_of(case: Case) -> Iterator[tuple[str, Scenario, Fit | Curve]]:
    """With their roles. A fit whose tuning failed has none, and no use for that without heat."""
    for role, trial in ((OWN, case.own), (UNHEATED, case.unheated)):
        if trial is None or isinstance(trial.fit, Untuned):
            return
        yield role, trial.scenario, trial.fit


def _tuned(trial: Trial, share: Share | None) -> Trial:
    tuned = share and share.findings.tuned
    return trial._replace(fit=fits_from(tuned.to_json())[0]) if tuned else trial


def _recorded(segments: Segments) -> dict[str, Any] | str:
    if isinstance(segments, Fit | Curve):
        tuned_on = segments.tuned_on and segments.tuned_on._asdict()
        return {"fit": segments.method, "tuned_on": tuned_on, segments.noun: segments.coefficients}
    return breakpoints_text(segments) or str(segments)


def _notes(design: Design, cases: Sequence[Case]) -> Iterator[str]:
    for name, case in {case.plant: case for case in reversed(cases)}.items():
        has_sizes = len(design.sizes_mw or ()) > 1
        yield from (design.plants[name] if has_sizes else case.scenario.plant).assumptions
        if case.scenario.plant.investment is None:
            yield (
                f"{name} has no [investment] in its plant file, so it has no required profit, net "
                "value, cost per kg or break-even."
            )
        if set(design.heat or ()) - set(case.scenario.plant.with_each_heat(design.heat)):
            yield f"{name} is a curve plant, so it has no heat cases."
    if any(case.scenario.hydrogen_price_varies for case in cases):
        yield "A hydrogen price that varies is labelled by its mean."


def _cautions(cases: Sequence[Case]) -> Iterator[str]:
    for case in cases:
        if mismatch := foreign_capex(case.scenario.plant, case.scenario.currency):
            yield f"There is no required profit, net value, cost per kg or break-even. {mismatch}"
    days = [case.scenario.days for case in cases if investment_in(case.scenario)]
    if days and min(days) < _NEARLY_A_YEAR:
        yield (
            f"Figures that rest on the investment take {min(days):.4g} of {DAYS_PER_YEAR} days as "
            "typical, but so short a period is not representative of a year."
        )
    if len(currencies := sorted({case.scenario.currency for case in cases})) > 1:
        yield (
            f"The prices are in {' and '.join(currencies)}. Hydrogen prices and a plant file's "
            "sums are taken in each file's own currency, so their money cannot be compared."
        )
