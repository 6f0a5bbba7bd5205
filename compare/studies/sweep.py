"""A study from start to finish: cases, the tasks that they share, and the result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from compare.metrics import Figures, fit_figures
from compare.output import require_writable, settings_of, stamp
from compare.planesfile import fits_from
from compare.prices import PriceReading
from compare.studies import rows
from compare.studies.breakeven import DAYS_PER_YEAR
from compare.studies.cases import (
    Case,
    PlantChoice,
    Prices,
    Untuned,
    cases_of,
    items_of,
    named_plants,
    named_prices,
)
from compare.studies.cluster import run_on_cluster
from compare.studies.result import Study
from compare.studies.store import Store
from compare.studies.tasks import BreakEven, Dispatch, Optimise, Task, Tune
from compare.studies.workers import Failed, Outcome, Outcomes, run_here, run_on_cores
from fidelity.errors import InputError
from fidelity.parallel import jobs_for, worker_count
from fidelity.plant import Plant
from fidelity.plantfile import plant_to_dict
from fidelity.presets import PRESETS, preset
from fidelity.progress import log, track
from fidelity.scenario import Scenario
from milp.planes import Fit, PricePeriod
from milp.rolling import Settings

if TYPE_CHECKING:
    from fidelity.ipopt import Ipopt

_NEARLY_A_YEAR = 360  # days


def study(
    prices: "Prices | Iterable[Prices] | Mapping[str, Prices] | None" = None,
    *,
    plants: PlantChoice | Iterable[PlantChoice] | Mapping[str, PlantChoice] = ("soe", "pem"),
    heat: str | Iterable[str] | None = None,
    hydrogen_prices: float | Iterable[float] = (2.5, 3.5, 4.5, 5.5),
    segments: int | str | Fit | Iterable[int | str | Fit] = (4,),
    fits: str | Iterable[str] = ("edges",),
    settings: Settings | None = None,
    score: bool = False,
    break_even: bool = True,
    as_published: bool = False,
    initial_temperature: float | None = None,
    initial_state: str = "production",
    ipopt: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Study:
    """Dispatch every combination of the lists; by default the paper's 20 cases.

    `prices` are files, readings or Series, and without them the synthetic week. A mapping names
    prices or plants. `heat` defaults to every case that makes a difference to the plant. `score`
    adds the nonlinear figures. Work runs in `jobs` processes (None for all cores), or on the Dask
    `scheduler` at this address. `out` is a folder that keeps each result as it finishes, so that
    the same call resumes. A failed case raises nothing: see `Study.failures`.
    """
    worker_count(jobs)
    if scheduler is not None and jobs is not None:
        raise InputError("--jobs counts local processes, and --scheduler uses none. Give one.")
    if out is not None:
        require_writable(out)
    settings = settings or Settings()
    readings, by_name = named_prices(prices), named_plants(plants)
    heat = None if heat is None else items_of(heat, "--heat")
    hydrogen_prices = list(dict.fromkeys(items_of(hydrogen_prices, "--hydrogen-price")))
    segments, fits = items_of(segments, "--segments"), items_of(fits, "--fit")
    start = {
        "initial_temperature": initial_temperature,
        "initial_state": initial_state,
        "as_published": as_published,
    }
    cases = list(
        cases_of(readings, by_name, heat, hydrogen_prices, segments, fits, settings, start)
    )
    solver = None
    if score:
        from fidelity.ipopt import find_ipopt

        # An executable found on this machine need not exist on a cluster's workers.
        solver = find_ipopt("bundled" if scheduler is not None and ipopt == "auto" else ipopt)

    # What an added constraint does cannot be recorded, so such results are never reused.
    store = None if out is None or settings.constrain else Store(Path(out))
    finished = _Sweep(settings, solver, break_even, jobs, scheduler, store).finish(cases)

    warnings = list(_cautions(cases, readings, by_name))
    if score and settings.constrain:
        warnings.append("The optimum ignores the added constraints, so regret includes their cost.")
    document = rows.document(finished, score, warnings) | {
        "synthetic": any(reading.synthetic for reading in readings.values()),
        "plant_notes": {name: plant.note for name, plant in by_name.items() if plant.note},
    }
    digests = {case.prices: PricePeriod.of(case.scenario).sha256 for case in cases}
    inputs = {
        "prices": [x.summary() | {"name": k, "sha256": digests[k]} for k, x in readings.items()],
        "plants": {name: plant_to_dict(plant) for name, plant in by_name.items()},
        "heat": list(dict.fromkeys(case.heat for case in cases)),
        "hydrogen_prices": [float(price) for price in hydrogen_prices],
        "segments": [_recorded(each, cases[0].scenario.plant) for each in segments],
        "fits": fits,
        "score": score,
        "break_even": break_even,
        "initial_temperature_k": initial_temperature,
        "initial_state": initial_state,
        "as_published": as_published,
        **settings_of(settings),
    }
    result = Study(document, stamp("study", inputs, str(solver) if solver else None))
    if out is not None:
        result.save(out)
    return result


@dataclass(frozen=True)
class _Sweep:
    settings: Settings
    ipopt: "Ipopt | None"
    break_even: bool
    jobs: int | None
    scheduler: str | None
    store: Store | None

    def finish(self, cases: Sequence[Case]) -> list[rows.Finished]:
        """Two rounds: planes are tuned first, since all else needs them."""
        tunings = [self._tunings(case) for case in cases]
        outcomes = self._run(tunings, "Tuning")
        fitted, needs = [], []
        for case, tuning in zip(cases, tunings, strict=True):
            fit, unheated_fit = (
                _tuned(outcomes[tuning[role].key]) if role in tuning else case.fit
                for role in ("tuning", "tuning without heat")
            )
            fitted.append(replace(case, fit=fit or case.fit))
            needs.append(self._tasks(fitted[-1], unheated_fit))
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
        return {role: Tune(x, case.fit.segments, self.settings) for role, x in scenarios.items()}

    def _tasks(self, case: Case, unheated_fit: Fit | Untuned | None) -> dict[str, Task]:
        """What a row draws on, by role. Rows that ask for the same task share one run of it."""
        if isinstance(case.fit, Untuned):
            return {}
        how = (self.settings, self.ipopt)
        tasks: dict[str, Task] = {"case": Dispatch(case.scenario, case.fit, *how)}
        if case.unheated is not case.scenario and isinstance(unheated_fit, Fit):
            tasks["no heat"] = Dispatch(case.unheated, unheated_fit, *how)
        if self.ipopt:
            tasks["optimum"] = Optimise(case.scenario, self.ipopt)
        if self.break_even:
            tasks["break-even"] = BreakEven(case.scenario, case.fit, *how)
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
        return run_on_cores(tasks, workers) if workers > 1 else run_here(tasks)


def _work(task: Task) -> float:
    return task.cost * task.scenario.steps


def _tuned(outcome: Outcome) -> Fit | None:
    return None if isinstance(outcome, Failed) else fits_from(outcome)[0]


def _recorded(segments: int | str | Fit, plant: Plant) -> Figures | str:
    if not isinstance(segments, Fit):
        return str(segments)
    figures = fit_figures(segments, plant)
    return {key: figures[key] for key in ("fit", "tuned_on", "planes")}


def _cautions(
    cases: Sequence[Case], readings: Mapping[str, PriceReading], plants: Mapping[str, Plant]
) -> Iterator[str]:
    scenarios: dict[str, Scenario] = {case.prices: case.scenario for case in cases}
    in_euros = {preset(name).investment.capex for name in PRESETS}
    unconverted = [name for name, plant in plants.items() if plant.investment.capex in in_euros]
    for name, reading in readings.items():
        if (days := scenarios[name].days) < _NEARLY_A_YEAR:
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
