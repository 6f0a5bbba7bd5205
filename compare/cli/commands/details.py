"""`h2fid details`."""

from typing import Annotated

from compare.cli import options
from compare.cli.options import OUTPUT, option
from compare.cli.results import deliver
from fidelity.support.errors import InputError


def details(
    path: options.PricesArgument = None,
    *,
    plant: options.PlantOptions,
    start: options.StartOptions,
    fitting: options.OneFitOptions,
    milp: options.MilpOptions,
    forecast: options.ForecastOptions,
    reading: options.PriceOptions,
    ipopt: options.Ipopt = "auto",
    jobs: options.Jobs = None,
    tolerance: Annotated[
        float, option(OUTPUT, "What leaving details out may lose.", "PERCENT")
    ] = 1.0,
    output: options.OutputOptions,
) -> None:
    """Find which details a model (4 segments by default) needs, and whether an LP is enough."""
    prices = reading.read(path)
    scenario, (segments, methods) = plant.scenario(prices, start), fitting.wanted()
    if len(segments) != 1 or len(methods) != 1:
        raise InputError("`details` varies one model. Choose one fit, such as --segments 4.")

    from compare.results import details as results

    result = results.details(
        scenario,
        segments[0],
        fit=methods[0],
        settings=milp.settings(scenario),
        forecast=forecast.read(prices),
        tolerance=tolerance,
        ipopt=ipopt,
        jobs=jobs,
    )
    deliver(result, prices, output)
