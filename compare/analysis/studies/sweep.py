"""A study from start to finish: cases, the tasks that they share, and the result."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.model_figures import coefficients
from compare.analysis.figures.provenance import constraint_inputs, settings_of, stamp
from compare.analysis.planning import Segments
from compare.analysis.studies import rows
from compare.analysis.studies.breakeven import DAYS_PER_YEAR
from compare.analysis.studies.cases import AnyFit, Case, Design, Untuned, breakpoints_text
from compare.analysis.studies.cluster import run_on_cluster
from compare.analysis.studies.result import StudyResult
from compare.analysis.studies.tasks import BreakEven, Dispatch, Optimise, Task, Tune
from compare.analysis.studies.workers import Failed, Outcome, Outcomes, run_on_cores
from compare.reading.sites.record import site_inputs
from compare.reading.stored_fits import fits_from
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import plant_to_dict
from fidelity.plants.presets import PRESETS, preset
from fidelity.support.errors import InputError
from fidelity.support.parallel import jobs_for, worker_count
from fidelity.support.progress import log, track
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit
from milp.rolling.settings import Settings

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

_NEARLY_A_YEAR = 360  # days


class Store(Protocol):
    """Keeps the results of tasks, so that a study resumes."""

    def load(self, task: Task) -> Figures | None: ...

    def save(self, task: Task, result: Figures) -> None: ...


@dataclass(frozen=True)
class Sweep:
    """What is worked out for each case, and where. Cases are scored unless `ipopt` is None."""

    settings: Settings
    ipopt: "Ipopt | str | None"
    break_even: bool
    jobs: int | None
    scheduler: str | None
    store: Store | None

    def __post_init__(self) -> None:
        worker_count(self.jobs)
        if self.scheduler is not None and self.jobs is not None:
            raise InputError("--jobs counts local processes, and --scheduler uses none. Give one.")

    def run(self, design: Design) -> StudyResult:
        cases, scored = list(design.cases(self.settings)), self.ipopt is not None
        sweep = replace(self, settings=self.settings.on(cases[0].scenario))
        sites = dict.fromkeys(case.scenario.site for case in cases if case.scenario.site)
        warnings = [*_cautions(design, cases), *(x for site in sites for x in site.warnings)]
        if scored and self.settings.constrain:
            warnings.append(
                "The optimum ignores the added constraints, so regret includes their cost."
            )
        notes = [*_plant_notes(design), *(x for site in sites for x in site.notes)]
        document = rows.document(sweep._finish(cases), scored, dict.fromkeys(warnings)) | {
            "notes": list(dict.fromkeys(notes)),
            "synthetic": any(reading.synthetic for reading in design.prices.values()),
            "plant_notes": {name: x.note for name, x in design.plants.items() if x.note},
        }
        ipopt = str(self.ipopt) if scored and design.has_stack else None
        return StudyResult(document, stamp("study", sweep._inputs(design, cases), ipopt))

    def _inputs(self, design: Design, cases: Sequence[Case]) -> Figures:
        scenarios = {case.prices: case.scenario for case in cases}
        sites = {name: site_inputs(x) for name, x in scenarios.items() if x.site}
        return {
            "prices": [
                reading.summary() | {"name": name, "sha256": PricePeriod.of(scenarios[name]).sha256}
                for name, reading in design.prices.items()
            ],
            "plants": {name: plant_to_dict(plant) for name, plant in design.plants.items()},
            **({"sites": sites} if sites else {}),
            "heat": list(dict.fromkeys(case.heat for case in cases)),
            "hydrogen_prices": list(dict.fromkeys(x.scenario.hydrogen_price for x in cases)),
            "segments": [_recorded(each, cases[0].scenario.plant) for each in design.segments],
            "fits": list(map(str, design.methods)),
            "score": self.ipopt is not None,
            "break_even": self.break_even,
            "initial_temperature_k": design.start["initial_temperature"],
            "initial_state": design.start["initial_state"],
            "as_published": design.start["as_published"],
            **constraint_inputs(cases[0].scenario),
            **settings_of(self.settings),
        }

    def _finish(self, cases: Sequence[Case]) -> list[rows.Finished]:
        """Two rounds: fits are tuned first, since all else needs them."""
        tunings = [self._tunings(case) for case in cases]
        outcomes = self._run(tunings, "Tuning")
        fitted, needs = [], []
        for case, tuning in zip(cases, tunings, strict=True):
            found = {role: _tuned(outcomes[task.key]) for role, task in tuning.items()}
            fit = found.get("tuning") or case.fit
            unheated_fit = found.get("tuning without heat") or case.unheated_fit
            fitted.append(replace(case, fit=fit, unheated_fit=unheated_fit))
            needs.append(self._tasks(fitted[-1]))
        outcomes |= self._run(needs, "Studying")
        finished = []
        for case, tuning, tasks in zip(fitted, tunings, needs, strict=True):
            keys = {role: task.key for role, task in (tuning | tasks).items()}
            finished.append(rows.Finished(case, {x: outcomes[keys[x]] for x in keys}, keys))
        return finished

    def _tunings(self, case: Case) -> dict[str, Task]:
        if not isinstance(case.fit, Untuned):
            return {}
        scenarios = {"tuning": case.scenario}
        if case.unheated is not case.scenario:
            scenarios["tuning without heat"] = case.unheated
        how = (case.fit.segments, case.fit.method, self.settings)
        return {role: Tune(x, *how) for role, x in scenarios.items()}

    def _tasks(self, case: Case) -> dict[str, Task]:
        """What a row draws on, by role. Rows that ask for the same task share one run of it."""
        if isinstance(case.fit, Untuned):
            return {}
        how = (self.settings, self.ipopt)
        tasks: dict[str, Task] = {"case": Dispatch(case.scenario, case.fit, *how)}
        if case.unheated is not case.scenario and not isinstance(case.unheated_fit, Untuned):
            tasks["no heat"] = Dispatch(case.unheated, case.unheated_fit, *how)
        if self.ipopt:
            tasks["optimum"] = Optimise(case.scenario, self.ipopt)
        if self.break_even and (investment := case.scenario.plant.investment):
            tasks["break-even"] = BreakEven(case.scenario, case.fit, *how, investment)
        return tasks

    def _run(self, needs: Iterable[Mapping[str, Task]], label: str) -> dict[str, Outcome]:
        tasks = {task.key: task for roles in needs for task in roles.values()}
        outcomes: dict[str, Outcome] = {}
        if self.store:
            outcomes = {key: x for key, task in tasks.items() if (x := self.store.load(task))}
        if outcomes:
            log.warning("Reusing %d of %d results saved earlier.", len(outcomes), len(tasks))
        # Longest first, so that no core is left with a long task at the end.
        missing = sorted(
            (x for x in tasks.values() if x.key not in outcomes), key=_work, reverse=True
        )
        if missing:
            with closing(self._start(missing)) as running:
                for task, outcome in track(running, label, len(missing)):
                    outcomes[task.key] = outcome
                    if self.store and not isinstance(outcome, Failed):
                        self.store.save(task, outcome)
        return outcomes

    def _start(self, tasks: Sequence[Task]) -> Outcomes:
        if self.scheduler is not None:
            return run_on_cluster(tasks, self.scheduler)
        workers = self.jobs or min(jobs_for(int(sum(map(_work, tasks))), None), len(tasks))
        return run_on_cores(tasks, workers)


def _work(task: Task) -> float:
    return task.cost * task.scenario.steps


def _tuned(outcome: Outcome) -> AnyFit | None:
    return None if isinstance(outcome, Failed) else fits_from(outcome)[0]


def _recorded(segments: Segments, plant: Electrolyser) -> Figures | str:
    if isinstance(segments, Fit | Curve):
        tuned_on = segments.tuned_on and segments.tuned_on._asdict()
        return {"fit": segments.method, "tuned_on": tuned_on, segments.noun: coefficients(segments)}
    return breakpoints_text(segments) or str(segments)


def _plant_notes(design: Design) -> Iterator[str]:
    for name, plant in design.plants.items():
        yield from plant.assumptions
        if plant.investment is None:
            yield (
                f"{name} has no [investment] in its plant file, so it has no required profit and "
                "no break-even."
            )
        if isinstance(plant, CurvePlant) and set(design.heat or ()) - {"none"}:
            yield f"{name} is a curve plant, so it has no heat cases."


def _has_a_presets_capex(plant: Electrolyser) -> bool:
    """As it is, or scaled to the plant's size."""
    return plant.investment is not None and any(
        math.isclose(plant.investment.capex, each.investment.capex * scale, rel_tol=1e-6)
        for each in map(preset, PRESETS)
        for scale in (1, plant.rated_power_w / each.rated_power_w)
    )


def _cautions(design: Design, cases: Sequence[Case]) -> Iterator[str]:
    readings, plants = design.prices, design.plants
    scenarios = {case.prices: case.scenario for case in cases}
    invested = any(plant.investment for plant in plants.values())
    unconverted = [name for name, plant in plants.items() if _has_a_presets_capex(plant)]
    for name, reading in readings.items():
        if (days := scenarios[name].days) < _NEARLY_A_YEAR and invested:
            yield (
                f"{name} covers {days:.4g} day{'s' * (days != 1)}. The required profit and "
                f"break-even take that as typical of {DAYS_PER_YEAR} days, but so short a period "
                "is not representative of a year."
            )
        if reading.currency != "EUR" and unconverted:
            yield (
                f"{name} is in {reading.currency}, but the capex of {', '.join(unconverted)} is a "
                "preset's figure in EUR, and nothing is converted. For a true required profit and "
                f"break-even, give capex in {reading.currency} in a plant file (`h2fid plant`)."
            )
    if len(currencies := sorted({reading.currency for reading in readings.values()})) > 1:
        yield (
            f"The prices are in {' and '.join(currencies)}. Hydrogen prices and capex are taken "
            "in each file's own currency, so rows of different files cannot be compared."
        )
