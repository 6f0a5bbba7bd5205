"""`h2fid optimum`."""

from compare.cli import options
from compare.cli.results import deliver


def optimum(
    path: options.PricesArgument = None,
    *,
    plant: options.PlantOptions,
    start: options.StartOptions,
    reading: options.PriceOptions,
    ipopt: options.Ipopt = "auto",
    jobs: options.Jobs = None,
    output: options.OutputOptions,
) -> None:
    """Find what could have been earned on the nonlinear physics, with an upper bound."""
    prices = reading.read(path)
    scenario = plant.scenario(prices, start)

    from compare.results.dispatch import Optimised
    from fidelity.truth.optimum import optimum as find_optimum
    from fidelity.truth.score import ipopt_for

    found = find_optimum(scenario, ipopt=ipopt, jobs=jobs)
    deliver(Optimised(found, str(ipopt_for(scenario, ipopt) or "")), prices, output)
