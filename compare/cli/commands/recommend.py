"""`h2fid recommend`."""

from dataclasses import dataclass
from typing import Annotated

from compare.cli.options import (
    MILP,
    Ipopt,
    Jobs,
    MilpOptions,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    PricesArgument,
    StartOptions,
    Text,
    listed,
    option,
)
from compare.cli.results import deliver


@dataclass(frozen=True)
class SearchOptions(MilpOptions):
    """What is left out is searched."""

    thermal_step: Annotated[Text, option(MILP, "Only euler, or only exact.", "STEP")] = None
    window: Annotated[
        Text, option(MILP, "Only this window, with no look-ahead unless you give one.", "LENGTH")
    ] = None
    lookahead: Annotated[Text, option(MILP, "Only this look-ahead.", "LENGTH")] = None


def recommend(
    path: PricesArgument = None,
    *,
    tolerance: Annotated[
        float, option(MILP, "For regret and for estimation error.", "PERCENT")
    ] = 1.0,
    fit: Annotated[
        Text, option(MILP, "Only these fits, such as curve,tuned-curve or edges,tuned.", "LIST")
    ] = None,
    plant: PlantOptions,
    start: StartOptions,
    milp: SearchOptions,
    reading: PriceOptions,
    ipopt: Ipopt = "auto",
    jobs: Jobs = None,
    output: OutputOptions,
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
