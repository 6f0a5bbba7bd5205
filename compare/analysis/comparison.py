"""The main job: dispatch per fit, score each schedule, and set the errors side by side."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from compare.analysis import regret_parts
from compare.analysis.figures import json_figures, run_figures, run_warnings
from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.provenance import context
from compare.analysis.figures.verdict import verdict
from compare.analysis.planning import Failure, Segments, attempt, make_fits, make_plans
from compare.analysis.regret_parts import Parts, RegretSplit
from compare.analysis.runs import Run, scored_run
from compare.reading.prices import PriceReading
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.optimal.result import Optimum
from fidelity.support.errors import InputError
from fidelity.support.parallel import WorkerPool
from fidelity.truth.optimum import optimum as find_optimum
from fidelity.truth.score import ipopt_for
from milp.fits.fitting import DEFAULT_METHOD
from milp.model.plan import Plan
from milp.rolling.settings import Settings
from milp.rolling.timing import SolverTime, time_highs

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

_NOT_IN_THE_TABLE = ["planes", "curve", "tuned_on", "footnotes"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The runs of one scenario, with its optimum unless that was skipped."""

    scenario: Scenario
    settings: Settings
    runs: tuple[Run, ...]
    optimum: Optimum | None
    tolerance: float
    ipopt: str
    warnings: tuple[str, ...]
    failures: tuple[Failure, ...] = ()
    regret_split: RegretSplit | None = None
    solver_times: Mapping[str, SolverTime] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        """One row per run, with the figures of `summary`."""
        table = pd.DataFrame(self._runs).drop(columns=_NOT_IN_THE_TABLE, errors="ignore")
        return table.set_index("name")

    @property
    def schedules(self) -> dict[str, pd.DataFrame]:
        """By the names of their files: "planned-4", "realised-4", "optimum"."""
        schedules = {f"planned-{run.name}": run.planned.schedule for run in self.runs}
        schedules |= {f"realised-{run.name}": run.realised.schedule for run in self.runs}
        return schedules | ({"optimum": self.optimum.operation.schedule} if self.optimum else {})

    def summary(self, prices: PriceReading | None = None) -> Figures:
        """What `h2fid compare --json` prints. `prices` names their source and currency."""
        split = self.regret_split
        return {
            **context(self.scenario, prices),
            "runs": self._runs,
            "failures": json_figures.failure_figures(self.failures),
            "optimum": self.optimum and json_figures.optimum_figures(self.optimum),
            "regret_split": split and {k: x for k, x in vars(split).items() if k != "parts"},
            "solver_time": json_figures.sample_figures(self.solver_times),
            **verdict(self._runs, self.tolerance),
            "warnings": list(self.warnings),
        }

    @cached_property
    def _runs(self) -> list[Figures]:
        parts = self.regret_split.parts if self.regret_split else {}
        return [
            {
                "name": run.name,
                **json_figures.plan_figures(run.planned, self.settings),
                **json_figures.time_figures(self.solver_times.get(run.name)),
                **run_figures.error_figures(run.planned, run.realised),
                "redispatch_gain": run.redispatched.profit - run.realised.profit,
                "replay_violation_k": run.replayed and run.replayed.temperature_violation_k,
                **run_figures.regret_figures(run.realised, self.optimum),
                **{
                    f"regret_from_{k}": x for k, x in parts.get(run.name, Parts())._asdict().items()
                },
            }
            for run in self.runs
        ]


def compare(
    scenario: Scenario,
    segments: Iterable[Segments] = (1, 4, 9),
    *,
    fits: Iterable[str] = (DEFAULT_METHOD,),
    settings: Settings | None = None,
    optimum: bool = True,
    tolerance: float = 1.0,
    ipopt: str = "auto",
    jobs: int | None = 1,
    solver_time: bool = False,
) -> Comparison:
    """Measure what each linearisation gets wrong and what it loses.

    Each count in `segments` is fitted by each method in `fits`, which for a curve plant is "curve"
    by default. An entry may also be a ready fit, or a curve's breakpoints in percent.
    `tolerance` is in percent. `jobs` is the number of processes, or None for all cores.
    `solver_time` also times HiGHS on a sample of windows.
    """
    if not 0 <= tolerance < math.inf:
        raise InputError(f"--tolerance is {tolerance}. Give a percentage, zero or more.")
    settings = (settings or Settings()).on(checked_scenario(scenario))
    solver = ipopt_for(scenario, ipopt)
    made = make_fits(scenario, segments, fits, settings, jobs)
    for fit in made:
        settings.hold_for(scenario, fit)  # A hold that cannot be fails before the long work.
    ipopt_used, heavy = solver or ipopt, scenario.has_stack or scenario.offtake is not None

    with _Tasks(jobs, steps=scenario.steps * len(made) * heavy) as tasks:
        if optimum:  # first, since it is the longest and needs no plan
            tasks.start("optimum", "", find_optimum, scenario, ipopt=ipopt_used)
        plans, failures = make_plans(scenario, made, settings, jobs)
        fine = regret_parts.fine_fits(scenario, list(plans.values()), settings) if optimum else {}
        tasks.start_fine(scenario, fine, settings)
        for name, plan in plans.items():
            tasks.start("run", name, scored_run, name, plan, settings, ipopt_used)
        for name, plan in plans.items() if optimum else ():
            tasks.start("quick", name, regret_parts.quick_scores, plan, settings)
        done = tasks.by_kind()

    runs = _finished(plans, done["run"], failures)
    warnings = [x for run in runs for x in run.warnings]
    warnings += [f"The {x.fit.shape} {x.fit.method} fit failed. {x.error}" for x in failures]
    best = _found(done["optimum"].get(""), warnings)
    warnings += run_warnings.joint_warnings([run.redispatched for run in runs], best, settings)
    warnings += run_warnings.restart_warnings(
        {f"the {run.name}-segment schedule": run.realised for run in runs}
        | ({"the optimum": best.operation} if best else {})
    )
    split = _split(runs, fine, done, best, warnings) if best else None
    if best and split and regret_parts.is_too_rough(split, [x.realised for x in runs], best.profit):
        with _Tasks(jobs, steps=scenario.steps * len(runs)) as tasks:
            tasks.start_fine(scenario, fine, settings, solver)
            for run in runs:
                scored = (run.planned, run.realised.profit)
                tasks.start(
                    "quick", run.name, regret_parts.scores_beside, *scored, settings, solver
                )
            split = _split(runs, fine, tasks.by_kind(), best, warnings)
        split = split and replace(split, method="exact")
    times = {run.name: time_highs(run.planned, settings) for run in runs if solver_time}
    return Comparison(
        scenario,
        settings,
        tuple(runs),
        best,
        tolerance,
        str(solver or ""),
        tuple(dict.fromkeys(warnings)),
        tuple(failures),
        split,
        times,
    )


class _Tasks(WorkerPool[Any]):
    """Work by kind and name. A task that fails gives its error, and does not stop the others."""

    def __init__(self, jobs: int | None, steps: int) -> None:
        super().__init__(jobs, steps)
        self._keys: list[tuple[str, str]] = []

    def start(
        self, kind: str, name: str, job: Callable[..., Any], *given: Any, **options: Any
    ) -> None:
        self._keys.append((kind, name))
        self.add(partial(attempt, partial(job, *given, **options)))

    def start_fine(
        self,
        scenario: Scenario,
        fine: Mapping[str, Any],
        settings: Settings,
        ipopt: "Ipopt | None" = None,
    ) -> None:
        for kind, fit in fine.items():
            self.start("fine", kind, regret_parts.in_one_window, scenario, fit, settings, ipopt)

    def by_kind(self) -> dict[str, dict[str, Any]]:
        done: dict[str, dict[str, Any]] = defaultdict(dict)
        for (kind, name), outcome in zip(self._keys, self.results("Comparing"), strict=True):
            done[kind][name] = outcome
        return done


def _finished(
    plans: Mapping[str, Plan], outcomes: Mapping[str, Run | Exception], failures: list[Failure]
) -> list[Run]:
    """The runs that were scored. The others join `failures`, unless none is left."""
    errors = {name: x for name, x in outcomes.items() if isinstance(x, Exception)}
    if len(errors) == len(outcomes):
        raise next(iter(errors.values()))
    failures += [Failure(name, plans[name].fit, str(error)) for name, error in errors.items()]
    return [run for run in outcomes.values() if isinstance(run, Run)]


def _found(outcome: Optimum | Exception | None, warnings: list[str]) -> Optimum | None:
    """A plant that cannot work is refused. A solver that fails costs only the regret."""
    if isinstance(outcome, InputError):
        raise outcome
    if isinstance(outcome, Exception):
        warnings.append(f"The optimum was not found, so there is no regret. {outcome}")
        return None
    return outcome


def _split(
    runs: list[Run],
    fine: Mapping[str, Any],
    done: Mapping[str, Mapping[str, Any]],
    best: Optimum,
    warnings: list[str],
) -> RegretSplit | None:
    extra = [*done["fine"].values(), *(done["quick"][run.name] for run in runs)]
    if errors := [x for x in extra if isinstance(x, Exception)]:
        warnings.append(f"Regret could not be split into its parts. {errors[0]}")
        return None
    return regret_parts.regret_split(
        {run.name: (run.planned, run.realised, done["quick"][run.name]) for run in runs},
        {kind: (fit, done["fine"][kind]) for kind, fit in fine.items()},
        best.profit,
    )
