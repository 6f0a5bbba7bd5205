"""`h2fid dispatch`."""

from compare.cli.options import (
    FitOptions,
    Jobs,
    MilpOptions,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    PricesArgument,
    SolverTime,
    StartOptions,
)
from compare.cli.results import deliver, print_results
from compare.cli.terminal import say


def dispatch(
    path: PricesArgument = None,
    *,
    plant: PlantOptions,
    start: StartOptions,
    fitting: FitOptions,
    milp: MilpOptions,
    reading: PriceOptions,
    jobs: Jobs = None,
    solver_time: SolverTime = False,
    output: OutputOptions,
) -> None:
    """Solve the MILP alone, for each segment count."""
    from compare.analysis.figures import json_figures as figures
    from compare.analysis.figures.provenance import context, inputs_of
    from compare.analysis.figures.run_warnings import plan_warnings
    from compare.analysis.planning import make_fits, make_plans
    from compare.results.saving import save_results
    from milp.rolling.timing import time_highs

    prices = reading.read(path)
    scenario = plant.scenario(prices, start)
    settings = milp.settings(scenario).on(scenario)
    fits = make_fits(scenario, *fitting.wanted(), settings, jobs)
    plans, failures = make_plans(scenario, fits, settings, jobs)
    times = {name: time_highs(plan, settings) for name, plan in plans.items() if solver_time}
    document = context(scenario, prices) | {
        "runs": [
            {
                "name": name,
                **figures.plan_figures(plan, settings),
                **figures.time_figures(times.get(name)),
            }
            for name, plan in plans.items()
        ],
        "failures": figures.failure_figures(failures),
        "solver_time": figures.sample_figures(times),
        "warnings": [warning for plan in plans.values() for warning in plan_warnings(plan)],
    }
    schedules = {f"planned-{name}": plan.schedule for name, plan in plans.items()}
    summary = document | inputs_of("dispatch", scenario, prices, settings)

    def show() -> None:
        print_results(summary)
        say("\n`h2fid compare` finds what these schedules are really worth.")

    deliver(document, output, show=show, save=lambda x: save_results(x, summary, schedules))
