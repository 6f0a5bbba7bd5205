"""`h2fid optimum`."""

from compare.cli.options import (
    Ipopt,
    Jobs,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    PricesArgument,
    StartOptions,
)
from compare.cli.results import deliver, print_results


def optimum(
    path: PricesArgument = None,
    *,
    plant: PlantOptions,
    start: StartOptions,
    reading: PriceOptions,
    ipopt: Ipopt = "auto",
    jobs: Jobs = None,
    output: OutputOptions,
) -> None:
    """Find what could have been earned on the nonlinear physics, with an upper bound."""
    prices = reading.read(path)
    scenario = plant.scenario(prices, start)

    from compare.analysis.figures.json_figures import optimum_figures
    from compare.analysis.figures.provenance import context, inputs_of
    from compare.analysis.figures.run_warnings import optimum_warnings
    from compare.results.saving import save_results
    from fidelity.truth.optimum import optimum as find_optimum
    from fidelity.truth.score import ipopt_for

    found = find_optimum(scenario, ipopt=ipopt, jobs=jobs)
    document = context(scenario, prices) | {"optimum": optimum_figures(found)}
    document["warnings"] = optimum_warnings(found)
    stamp = inputs_of("optimum", scenario, prices, ipopt=str(ipopt_for(scenario, ipopt) or ""))
    summary, schedules = document | stamp, {"optimum": found.operation.schedule}
    deliver(
        document,
        output,
        show=lambda: print_results(summary),
        save=lambda folder: save_results(folder, summary, schedules),
    )
