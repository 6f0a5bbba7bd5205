"""`h2fid details`."""

from typing import Annotated

from compare.cli import options
from compare.cli.options import OUTPUT, option
from compare.cli.results import deliver
from fidelity.support.errors import InputError


def details(
    given: options.OneModel,
    *,
    ipopt: options.Ipopt = "auto",
    jobs: options.Jobs = None,
    tolerance: Annotated[
        float, option(OUTPUT, "What leaving details out may lose.", "PERCENT")
    ] = 1.0,
    output: options.OutputOptions,
) -> None:
    """Find which details a model (4 segments by default) needs, and whether an LP is enough."""
    from compare.results.details import details as find

    scenario, (segments, methods) = given.scenario, given.fitting.wanted()
    if len(segments) != 1 or len(methods) != 1:
        raise InputError("`details` varies one model. Choose one fit, such as --segments 4.")
    result = find(
        scenario,
        segments[0],
        fit=methods[0],
        **given.beliefs,
        tolerance=tolerance,
        ipopt=ipopt,
        jobs=jobs,
    )
    deliver(result, given.prices, output)
