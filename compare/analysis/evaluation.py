"""The one evaluation: plan with what each model believes, score on what is true, bound the best."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from compare.analysis import regret_parts, run_warnings
from compare.analysis.planning import Failure, make_plans
from compare.analysis.regret_parts import Ingredients, RegretSplit
from compare.analysis.runs import Model, Planned, Run, Scored
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.support.errors import InputError, attempt
from fidelity.support.parallel import WorkerPool
from fidelity.truth.kinds import truth_of
from fidelity.truth.optimum import optimum as find_optimum

if TYPE_CHECKING:
    from compare.analysis.schedule_score import ScheduleRun
    from fidelity.ipopt.solver import Ipopt

_SOLVER_TOLERANCE = 1e-5  # of the optimum


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The runs of models and of outside schedules on one scenario, each beside its optimum."""

    scenario: Scenario
    runs: tuple[Run, ...]
    schedules: "tuple[ScheduleRun, ...]"
    optimum: Optimum | None
    failures: tuple[Failure, ...]
    split: RegretSplit | None
    warnings: tuple[str, ...]
    ipopt: str
    ingredients: Ingredients | None = None

    def split_like(self, run: Run, ipopt: str) -> Run:
        """A further run, with its regret split. Models that were run already are not run again."""
        if self.ingredients is None or run.optimum is None:
            return run
        runs = dict(self.ingredients.runs)
        for plan in _corrected_plans(self.scenario, [run], runs, jobs=1).values():
            if isinstance(scored := attempt(partial(plan.scored, ipopt)), Run):
                runs[plan.model.key] = scored
        parts = self.ingredients._replace(optimum=run.optimum.profit, runs=runs).parts(run)
        return replace(_with_complete(run, runs), parts=parts)


def evaluate(
    scenario: Scenario,
    models: Mapping[str, Model],
    schedules: "Sequence[ScheduleRun]" = (),
    *,
    optimum: bool | Optimum = True,
    parts: bool = True,
    cross_checks: bool = True,
    ipopt: "str | Ipopt" = "auto",
    jobs: int | None = 1,
) -> Evaluation:
    """Run the models by name on the true `scenario`. One that fails does not stop the others.

    `optimum` may be one that is known already. `parts` splits each model's regret by cause, and
    `cross_checks` re-dispatches and replays its plan.
    """
    truth = truth_of(scenario, ipopt, jobs)
    solver = truth.solver
    splits_error = parts and scenario.has_stack and any(x.settings.without for x in models.values())
    ipopt, parts = solver or ipopt, parts and bool(optimum)
    for model in models.values():
        model.settings.hold_for(scenario, model.fit)  # A wrong hold fails before the long work.

    with _Tasks(jobs, steps=scenario.steps * len(models) if scenario.is_heavy else 0) as tasks:
        # The optimum goes first, since it is the longest and needs no plan.
        first = truth.first_tasks() if optimum is True and models else []
        for at, task in enumerate(first):
            tasks.start("first", at, task)
        if optimum is True and not first:
            own_jobs = 1 if models else jobs
            tasks.start("optimum", "", partial(find_optimum, scenario, ipopt=ipopt, jobs=own_jobs))
        plans, failures = make_plans(scenario, models, jobs)
        by_key = {plan.model.key: plan for plan in plans}
        extra = _corrected_plans(scenario, plans, by_key, jobs) if parts or splits_error else {}
        plain = {key: x for key, x in (by_key | extra).items() if parts and _splits_further(x)}
        fine = regret_parts.fine_models(plain.values())
        tasks.start_fine(scenario, fine, None)
        for plan in plans:
            tasks.start("run", plan.name, partial(_scored, plan, ipopt, cross_checks))
        for key, plan in extra.items():
            tasks.start("extra", key, partial(plan.scored, ipopt))
        for key, plan in plain.items():
            tasks.start("windows", key, partial(regret_parts.window_scores, plan, None))
        done = tasks.by_kind()

    runs = _finished(plans, done["run"], failures)
    warnings = [x for run in (*runs, *schedules) for x in run.warnings]
    warnings += [
        f"The {x.model.fit.shape} {x.model.fit.method} fit failed. {x.error}" for x in failures
    ]
    best = optimum if isinstance(optimum, Optimum) else done["optimum"].get("")
    if results := list(done["first"].values()):
        failed = (x for x in results if isinstance(x, Exception))
        best = next(failed, None) or attempt(partial(truth.optimum_after, results))
    if isinstance(best, InputError) and models:  # The plant cannot work, so no model is to blame.
        raise best
    if isinstance(best, Exception):
        warnings.append(f"The optimum was not found, so there is no regret. {best}")
        best = None
    best = best and _best_found(best, runs, schedules, warnings)
    named = {run.label: run.realised for run in runs}
    named |= {f"the schedule {run.name}": run.realised for run in schedules}
    warnings += run_warnings.joint_warnings(named, best)

    scored = {run.model.key: run for run in runs}
    scored |= {key: x for key, x in done["extra"].items() if isinstance(x, Run)}
    runs, split, found = [_with_complete(run, scored) for run in runs], None, None
    if best and parts and runs:
        found = _ingredients(best, scored, done, warnings)
        method = "grid search" if fine else "exact"
        if found and found.is_too_rough:
            with _Tasks(jobs, steps=scenario.steps * len(runs)) as tasks:
                tasks.start_fine(scenario, fine, solver)
                for key in found.windows:
                    run = scored[key]
                    again = partial(regret_parts.window_scores, run, solver, run.realised.profit)
                    tasks.start("windows", key, again)
                found, method = _ingredients(best, scored, tasks.by_kind(), warnings), "exact"
        if found:
            runs = [replace(run, parts=found.parts(run)) for run in runs]
            fits = ", ".join(dict.fromkeys(f"{x.fit.shape} {x.fit.method}" for x in fine.values()))
            split = RegretSplit(
                method, found.accuracy, fits or None, found.missing(runs), found.gap
            )
    return Evaluation(
        scenario,
        tuple(replace(run, optimum=best) for run in runs),
        tuple(replace(run, optimum=best) if run.has_regret else run for run in schedules),
        best,
        tuple(failures),
        split,
        tuple(dict.fromkeys(warnings)),
        str(solver or ""),
        found,
    )


class _Tasks(WorkerPool[Any]):
    """Work by kind and key. A task that fails gives its error, and does not stop the others."""

    def __init__(self, jobs: int | None, steps: int) -> None:
        super().__init__(jobs, steps)
        self._keys: list[tuple[str, Hashable]] = []

    def start(self, kind: str, key: Hashable, job: Callable[[], Any]) -> None:
        self._keys.append((kind, key))
        self.add(partial(attempt, job))

    def start_fine(
        self, scenario: Scenario, fine: Mapping[Hashable, Model], ipopt: "Ipopt | None"
    ) -> None:
        for kind, model in fine.items():
            self.start("fine", kind, partial(regret_parts.in_one_window, scenario, model, ipopt))

    def by_kind(self) -> dict[str, dict[Hashable, Any]]:
        done: dict[str, dict[Hashable, Any]] = defaultdict(dict)
        for (kind, key), outcome in zip(self._keys, self.results("Comparing"), strict=True):
            done[kind][key] = outcome
        return done


def _corrected_plans(
    scenario: Scenario, plans: Sequence[Planned], known: Container[Hashable], jobs: int | None
) -> dict[Hashable, Planned]:
    """Of the models that split the regret of these `plans`, each once, unless it is `known`."""
    needed = {x.key: x for plan in plans for _, x in plan.model.corrections()}
    models = {str(at): x for at, (key, x) in enumerate(needed.items()) if key not in known}
    planned = attempt(partial(make_plans, scenario, models, jobs))
    return {} if isinstance(planned, Exception) else {x.model.key: x for x in planned[0]}


def _scored(plan: Planned, ipopt: "Ipopt | str", cross_checks: bool) -> Run:
    run = plan.scored(ipopt)
    return run.cross_checked(ipopt) if cross_checks else run


def _splits_further(plan: Planned) -> bool:
    """Whether regret's parts of windows, segments and dynamics come from this plan."""
    return not any(plan.model.corrections()) and not regret_parts.is_too_slow(plan)


def _with_complete(run: Run, scored: Mapping[Hashable, Run]) -> Run:
    model = dict(run.model.corrections()).get("details")
    return replace(run, complete=scored.get(model.key)) if model else run


def _finished(
    plans: Sequence[Planned], outcomes: Mapping[Hashable, Run | Exception], failures: list[Failure]
) -> list[Run]:
    """The runs that were scored. The others join `failures`, unless none is left."""
    runs = []
    for plan in plans:
        if isinstance(outcome := outcomes[plan.name], Run):
            # From another process it has a copy of its model, which has another key.
            runs.append(replace(outcome, model=plan.model))
        elif any(isinstance(x, Run) for x in outcomes.values()):
            failures.append(Failure(plan.name, plan.model, str(outcome)))
        else:
            raise outcome
    return runs


def _best_found(
    best: Optimum, runs: Sequence[Run], schedules: Sequence[Scored], warnings: list[str]
) -> Optimum | None:
    """A real schedule that beats the optimum takes its place. One that beats the bound voids it."""
    found = [x.realised for x in (*runs, *schedules)] + [x.redispatched for x in runs]
    real = (x for x in found if x and not x.is_broken)
    rival = max(real, key=lambda x: x.profit, default=best.operation)
    slack = max(_SOLVER_TOLERANCE * abs(best.profit), 0.01)
    if rival.profit > best.upper_bound + slack:
        warnings.append(
            f"The optimum does not hold, so there is no regret: a schedule earns "
            f"{rival.profit:,.2f}, more than the upper bound of {best.upper_bound:,.2f}. Check "
            "that the plant's cell is smooth over its range."
        )
        return None
    # Without constraints a tie within the solvers' tolerance is common, and changes nothing.
    if rival.profit > best.profit + (0.0 if best.operation.scenario.constrain else 10 * slack):
        return Optimum(rival, max(best.upper_bound, rival.profit))
    return best


def _ingredients(
    best: Optimum,
    scored: Mapping[Hashable, Run],
    done: Mapping[str, Mapping[Hashable, Any]],
    warnings: list[str],
) -> Ingredients | None:
    windows = {key: x for key, x in done["windows"].items() if key in scored}
    if errors := [
        x for x in (*done["fine"].values(), *windows.values()) if isinstance(x, Exception)
    ]:
        warnings.append(f"Regret could not be split into its parts. {errors[0]}")
        return None
    return Ingredients(best.profit, scored, windows, done["fine"])
