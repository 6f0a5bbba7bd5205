"""From the user's lists of segments and methods to fits, plans, and names for their files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from compare.analysis.forecasts import Forecast, forecast_for
from compare.analysis.runs import Model, Planned
from fidelity.market.details import LP, details_of
from fidelity.market.scenario import Scenario
from fidelity.support.errors import InputError, attempt
from fidelity.support.parallel import jobs_for, run_all, worker_count
from fidelity.support.progress import log
from milp.fits import fitting
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import Linearisation
from milp.fits.plane_fitting import parse_segments
from milp.fits.planes import Fit
from milp.rolling.dispatch import roller_of
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of

Segments: TypeAlias = int | str | Sequence[float] | Fit | Curve
"""A count or shape to be fitted, a curve's breakpoints in percent, or a ready fit."""

FITS = fitting.METHODS
_COST_OF_A_SLOW_STEP = 10  # by tuning or HiGHS, in steps of a score


class Failure(NamedTuple):
    """A model that gave no result, while others did."""

    name: str
    model: Model
    error: str


def make_fits(
    scenario: Scenario,
    segments: Iterable[Segments] | Segments,
    methods: Iterable[str],
    settings: Settings,
    jobs: int | None,
) -> list[Fit | Curve]:
    """Each method with each of the counts, without repeats. Ready fits pass through."""
    plant = scenario.plant
    wanted = [segments] if isinstance(segments, int | str | Fit | Curve) else list(segments)
    methods = [methods] if isinstance(methods, str) else list(methods)
    if not (wanted and methods):
        raise InputError("There is nothing to fit. Give --segments such as 1,4,9, and a --fit.")
    methods = list(dict.fromkeys(fitting.method_for(plant, method) for method in methods))
    if is_lp := LP in settings.without:  # It has no temperature, so the steady curve serves.
        methods = list(dict.fromkeys(fitting.FOR_AN_LP.get(x, x) for x in methods))
    for lacking in (x for x in settings.without if x not in details_of(scenario)):
        log.warning(f"This plant and site have no {lacking} to leave out.")
    windows_of(scenario, settings.on(scenario).window, settings.lookahead)  # Bad ones fail early.
    entries = [_entry(scenario, each) for each in wanted]
    counts = list(dict.fromkeys(each for each in entries if isinstance(each, str)))
    largest = max((parse_segments(count)[0] for count in counts), default=0)
    if "constant" in methods and largest > 1:
        log.warning("The constant fit has one segment, whatever --segments says.")

    to_tune = [method for method in methods if method in fitting.TUNED_METHODS and counts]
    made = {
        (method, count): fitting.fit(plant, count, method)
        for method in methods
        for count in counts
        if method not in to_tune
    }
    if to_tune:
        from milp.tuning.tuning import tune_each

        tasks = [partial(tune_each, scenario, counts, settings, method) for method in to_tune]
        tuned = run_all(tasks, jobs_for(scenario.steps * _COST_OF_A_SLOW_STEP, jobs), "Tuning")
        for method, found in zip(to_tune, tuned, strict=True):
            made |= {(method, count): fit for count, fit in zip(counts, found, strict=True)}
    fits = (made[method, x] if isinstance(x, str) else x for method in methods for x in entries)
    return list(dict.fromkeys(x.for_an_lp(plant) if is_lp else x for x in fits))


def make_models(
    scenario: Scenario,
    segments: Iterable[Segments] | Segments,
    methods: Iterable[str],
    settings: Settings,
    jobs: int | None,
    forecast: Forecast = None,
) -> dict[str, Model]:
    """Those of `make_fits`, by the names of their files."""
    prices = forecast_for(scenario, forecast)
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
    jobs = jobs_for(scenario.steps * _COST_OF_A_SLOW_STEP, jobs) if slow else 1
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


def _entry(scenario: Scenario, given: object) -> str | Fit | Curve:
    if isinstance(given, Fit | Curve):
        return given
    if isinstance(given, Iterable) and not isinstance(given, str):
        return fitting.fit(scenario.plant, breakpoints=list(given))
    return str(given)
