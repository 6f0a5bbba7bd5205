"""`h2fid recommend`."""

from dataclasses import dataclass
from typing import Annotated

from compare.cli import options
from compare.cli.options import MILP, Text, listed, option
from compare.cli.results import deliver


@dataclass(frozen=True)
class SearchOptions(options.MilpOptions):
    """What is left out is searched."""

    thermal_step: Annotated[Text, option(MILP, "Only euler, or only exact.", "STEP")] = None
    window: Annotated[
        Text, option(MILP, "Only this window, with no look-ahead unless you give one.", "LENGTH")
    ] = None
    lookahead: Annotated[Text, option(MILP, "Only this look-ahead.", "LENGTH")] = None


def recommend(
    path: options.PricesArgument = None,
    *,
    tolerance: Annotated[
        float, option(MILP, "For regret and for estimation error.", "PERCENT")
    ] = 1.0,
    fit: Annotated[
        Text, option(MILP, "Only these fits, such as curve,tuned-curve or edges,tuned.", "LIST")
    ] = None,
    plant: options.PlantOptions,
    start: options.StartOptions,
    milp: SearchOptions,
    reading: options.PriceOptions,
    ipopt: options.Ipopt = "auto",
    jobs: options.Jobs = None,
    output: options.OutputOptions,
) -> None:
    """Find the smallest MILP within a tolerance, judged on prices that did not tune it."""
    prices = reading.read(path)
    scenario = plant.scenario(prices, start)

    from compare.results import recommendation

    result = recommendation.recommend(
        scenario,
        tolerance,
        fits=None if fit is None else listed(fit.lower()),
        settings=milp.settings(scenario),
        ipopt=ipopt,
        jobs=jobs,
    )
    deliver(result, prices, output, document=result.document(prices, output.out))
