"""Models with names for their files, and their plans."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from compare.analysis.forecasts import Forecast, forecast_for
from compare.analysis.runs import Model, Planned
from compare.analysis.wanted_fits import COST_OF_A_SLOW_STEP, Segments, make_fits
from fidelity.market.scenario import Scenario
from fidelity.support.errors import attempt
from fidelity.support.parallel import jobs_for, run_all, worker_count
from milp.fits.linearisation import Linearisation
from milp.rolling.dispatch import roller_of
from milp.rolling.settings import Settings


class Failure(NamedTuple):
    """A model that gave no result, while others did."""

    name: str
    model: Model
    error: str


def make_models(
    scenario: Scenario,
    segments: Iterable[Segments] | Segments,
    methods: Iterable[str],
    settings: Settings,
    jobs: int | None,
    forecast: Forecast = None,
) -> dict[str, Model]:
    """Those of `make_fits`, by the names of their files."""
    prices = forecast_for(scenario.prices, forecast)
    fits = make_fits(scenario, segments, methods, settings, jobs)
    return {
        name: Model(fit, settings, prices) for name, fit in zip(run_names(fits), fits, strict=True)
    }


def make_plans(
    scenario: Scenario, models: Mapping[str, Model], jobs: int | None
) -> tuple[list[Planned], list[Failure]]:
    """A model that fails does not stop the others, unless all fail."""
    if jobs is not None:
        worker_count(jobs)
    # Each roller refuses a wrong fit.
    rollers = [roller_of(scenario, x.fit, x.settings) for x in models.values()]
    slow = any(roller.is_slow for roller in rollers)
    jobs = jobs_for(scenario.steps * COST_OF_A_SLOW_STEP, jobs) if slow else 1
    tasks = [partial(attempt, partial(x.plan, scenario, name)) for name, x in models.items()]
    outcomes = run_all(tasks[::-1], jobs, "Dispatching")[::-1]  # the largest, and slowest, first
    errors = [x for x in outcomes if isinstance(x, Exception)]
    if errors and len(errors) == len(outcomes):
        raise errors[0]
    named = list(zip(models.items(), outcomes, strict=True))
    return (
        [replace(x, model=model) for (_, model), x in named if isinstance(x, Planned)],
        [Failure(name, model, str(x)) for (name, model), x in named if isinstance(x, Exception)],
    )


def run_names(fits: Sequence[Linearisation]) -> list[str]:
    """The segment count. If that is taken, with the method, then the shape, then a number."""
    names: list[str] = []
    for position, fit in enumerate(fits, start=1):
        count, method = str(fit.segments), fit.method
        same_method = method == fits[0].method
        choices = (
            [count, fit.shape] if same_method else [f"{count}-{method}", f"{fit.shape}-{method}"]
        )
        names.append(next((x for x in choices if x not in names), f"{choices[0]}-{position}"))
    return names
