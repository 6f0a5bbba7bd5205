"""`h2fid dispatch`."""

from compare.cli import options
from compare.cli.results import deliver


def dispatch(
    path: options.PricesArgument = None,
    *,
    plant: options.PlantOptions,
    start: options.StartOptions,
    fitting: options.FitOptions,
    milp: options.MilpOptions,
    forecast: options.ForecastOptions,
    reading: options.PriceOptions,
    jobs: options.Jobs = None,
    solver_time: options.SolverTime = False,
    output: options.OutputOptions,
) -> None:
    """Solve the MILP alone, for each segment count."""
    from compare.analysis.planning import make_models, make_plans
    from compare.results.dispatch import Dispatched, timed

    prices = reading.read(path)
    scenario = plant.scenario(prices, start)
    settings = milp.settings(scenario)
    models = make_models(scenario, *fitting.wanted(), settings, jobs, forecast.read(prices))
    plans, failures = make_plans(scenario, models, jobs)
    result = Dispatched(list(map(timed, plans)) if solver_time else plans, failures)
    closing = "`h2fid compare` finds what these schedules are really worth."
    deliver(result, prices, output, closing=closing)
