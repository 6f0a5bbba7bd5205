"""The commands that use Ipopt: compare, optimum and solvers."""

from typing import Annotated

from compare.cli.options import (
    OUTPUT,
    SOLVING,
    FitOptions,
    Ipopt,
    Jobs,
    Json,
    MilpOptions,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    PricesArgument,
    StartOptions,
    option,
)
from compare.cli.results import announce, deliver, print_results, saved
from compare.cli.terminal import print_json, print_table, say
from compare.errortable import glossary
from fidelity.errors import SolverError


def compare(
    path: PricesArgument = None,
    *,
    plant: PlantOptions,
    start: StartOptions,
    fitting: FitOptions,
    milp: MilpOptions,
    reading: PriceOptions,
    no_optimum: Annotated[
        bool, option(SOLVING, "Skip the optimum and regret.", None, "--no-optimum")
    ] = False,
    ipopt: Ipopt = "auto",
    jobs: Jobs = None,
    tolerance: Annotated[
        float, option(OUTPUT, "Name the fewest segments within this.", "PERCENT")
    ] = 1.0,
    output: OutputOptions,
) -> None:
    """The main job: dispatch per segment count, score each schedule, report the errors."""
    prices = reading.read(path)
    scenario, (segments, methods) = plant.scenario(prices.series, start), fitting.wanted()

    from compare import comparison

    result = comparison.compare(
        scenario,
        segments,
        fits=methods,
        settings=milp.settings(),
        optimum=not no_optimum,
        tolerance=tolerance,
        ipopt=ipopt,
        jobs=jobs,
    )
    if output.out is not None:
        result.save(output.out, prices)
        saved(output.out, list(result.schedules), drawn=True)
    document = result.summary(prices)
    if announce(document, output):
        runs = document["runs"]
        print_results(scenario, prices, runs, document["optimum"])
        say(f"{glossary(runs)} Engine: {runs[0]['engine']}.")
        say(document["verdict"], "bold")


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
    scenario = plant.scenario(prices.series, start)

    from compare.comparison import gap_warnings, optimum_figures
    from compare.output import context, inputs_of
    from fidelity import best
    from fidelity.ipopt import find_ipopt

    found = best.optimum(scenario, ipopt=ipopt, jobs=jobs)
    document = context(scenario, prices) | {"optimum": optimum_figures(found)}
    document["warnings"] = gap_warnings(found)
    stamp = inputs_of("optimum", scenario, prices, ipopt=str(find_ipopt(ipopt)))
    if deliver(document, stamp, {"optimum": found.operation.schedule}, output):
        print_results(scenario, prices, [], document["optimum"])
        say("The profit is that of a real schedule. No schedule earns more than the upper bound.")


def solvers(ipopt: Ipopt = "auto", json: Json = False) -> None:
    """Show which solvers work here, each proved on a tiny problem."""
    from compare.solvers import survey

    document = survey(ipopt)
    if json:
        print_json(document)
    else:
        rows = [
            [x["name"], "yes" if x["works"] else "no", x["detail"]] for x in document["solvers"]
        ]
        print_table(["Solver", "Works", "Detail"], [rows], labels=3)
        say(f"--ipopt {ipopt} uses: {document['ipopt'] or 'none'}")
    if document["failed"]:
        raise SolverError(f"These do not work: {', '.join(document['failed'])}. Reinstall h2fid.")
