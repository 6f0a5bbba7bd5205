"""`h2fid dispatch`."""

from compare.cli import options
from compare.cli.results import deliver


def dispatch(
    given: options.Modelling,
    *,
    jobs: options.Jobs = None,
    solver_time: options.SolverTime = False,
    output: options.OutputOptions,
) -> None:
    """Solve the MILP alone, for each segment count."""
    from compare.analysis.planning import make_models, make_plans
    from compare.results.dispatch import Dispatched, timed

    models = make_models(given.scenario, *given.fitting.wanted(), jobs=jobs, **given.beliefs)
    plans, failures = make_plans(given.scenario, models, jobs)
    result = Dispatched(list(map(timed, plans)) if solver_time else plans, failures)
    closing = "`h2fid compare` finds what these schedules are really worth."
    deliver(result, given.prices, output, closing=closing)
