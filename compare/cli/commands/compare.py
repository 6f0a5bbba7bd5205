"""`h2fid compare`."""

from typing import Annotated

from compare.cli.options import (
    OUTPUT,
    SOLVING,
    FitOptions,
    Ipopt,
    Jobs,
    MilpOptions,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    PricesArgument,
    SolverTime,
    StartOptions,
    flag,
    option,
)
from compare.cli.results import deliver, print_results


def compare(
    path: PricesArgument = None,
    *,
    plant: PlantOptions,
    start: StartOptions,
    fitting: FitOptions,
    milp: MilpOptions,
    reading: PriceOptions,
    no_optimum: Annotated[
        bool, flag(SOLVING, "Skip the optimum and regret.", "--no-optimum")
    ] = False,
    ipopt: Ipopt = "auto",
    jobs: Jobs = None,
    solver_time: SolverTime = False,
    tolerance: Annotated[
        float, option(OUTPUT, "Name the fewest segments within this.", "PERCENT")
    ] = 1.0,
    output: OutputOptions,
) -> None:
    """The main job: dispatch per segment count, score each schedule, report the errors."""
    prices = reading.read(path)
    scenario, (segments, methods) = plant.scenario(prices, start), fitting.wanted()

    from compare.results import comparison

    result = comparison.compare(
        scenario,
        segments,
        fits=methods,
        settings=milp.settings(scenario),
        optimum=not no_optimum,
        tolerance=tolerance,
        ipopt=ipopt,
        jobs=jobs,
        solver_time=solver_time,
    )
    document = result.summary(prices)
    deliver(
        document,
        output,
        show=lambda: print_results(document | result.stamp(prices)),
        save=lambda folder: result.save(folder, prices),
    )
