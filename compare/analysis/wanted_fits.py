"""From the user's lists of segments and methods to fits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from numbers import Real
from typing import Any, TypeAlias

from fidelity.market.details import LP, details_of
from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.errors import InputError
from fidelity.support.parallel import jobs_for, run_all
from fidelity.support.progress import log
from milp.fits import fitting
from milp.fits.curve_fit import Curve
from milp.fits.plane_fitting import parse_segments
from milp.fits.planes import Fit
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of

Segments: TypeAlias = int | str | Sequence[float] | Fit | Curve
"""A count or shape to be fitted, a curve's breakpoints in percent, or a ready fit."""

COST_OF_A_SLOW_STEP = 10  # by tuning or HiGHS, in steps of a score


@dataclass(frozen=True)
class Untuned:
    """Stands for a fit that is still to be tuned."""

    shape: str
    method: str

    @property
    def segments(self) -> int:
        return parse_segments(self.shape)[0]


AnyFit: TypeAlias = Fit | Curve | Untuned


def as_list(given: Any) -> list[Any]:
    """Even of one thing."""
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def methods_on(plant: Electrolyser, names: Iterable[str], without: Sequence[str] = ()) -> list[str]:
    """What these names mean for this plant, each once. An LP has no temperature, so no planes."""
    methods = (fitting.method_for(plant, x) for x in as_list(names))
    return list(dict.fromkeys(fitting.FOR_AN_LP.get(x, x) if LP in without else x for x in methods))


def breakpoints_in(given: Segments) -> list[float] | None:
    return None if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def wanted_fit(plant: Electrolyser, given: Segments, method: str, settings: Settings) -> AnyFit:
    """The method is for a count. Breakpoints and ready fits have their own."""
    if isinstance(given, Fit | Curve):
        fit = given
    elif (breakpoints := breakpoints_in(given)) is not None:
        fit = fitting.fit(plant, breakpoints=breakpoints)
    elif method in fitting.TUNED_METHODS:
        return Untuned(str(given), method)
    else:
        fit = fitting.fit(plant, str(given), method)
    return fit.for_an_lp(plant) if LP in settings.without else fit


def make_fits(
    scenario: Scenario,
    segments: Iterable[Segments] | Segments,
    methods: Iterable[str],
    settings: Settings,
    jobs: int | None,
) -> list[Fit | Curve]:
    """Each method with each of the counts, without repeats. Ready fits pass through."""
    wanted = as_list(segments)
    if not (wanted and (methods := methods_on(scenario.plant, methods, settings.without))):
        raise InputError("There is nothing to fit. Give --segments such as 1,4,9, and a --fit.")
    for lacking in (x for x in settings.without if x not in details_of(scenario)):
        log.warning(f"This plant and site have no {lacking} to leave out.")
    windows_of(scenario, settings.on(scenario).window, settings.lookahead)  # Bad ones fail early.
    counts = [parse_segments(str(x))[0] for x in wanted if isinstance(x, str | Real)]
    if max(counts, default=0) > 1 and "constant" in methods:
        log.warning("The constant fit has one segment, whatever --segments says.")
    fits = [wanted_fit(scenario.plant, x, method, settings) for method in methods for x in wanted]
    untuned = list(dict.fromkeys(x for x in fits if isinstance(x, Untuned)))
    tuned = _tuned(scenario, untuned, settings, jobs) if untuned else {}
    return list(dict.fromkeys(tuned[x] if isinstance(x, Untuned) else x for x in fits))


def _tuned(
    scenario: Scenario, untuned: Sequence[Untuned], settings: Settings, jobs: int | None
) -> dict[Untuned, Fit | Curve]:
    """The counts of one method are tuned together, since they share work."""
    from milp.tuning.tuning import tune_each

    shapes = {x.method: [y.shape for y in untuned if y.method == x.method] for x in untuned}
    tasks = [partial(tune_each, scenario, own, settings, method) for method, own in shapes.items()]
    found = run_all(tasks, jobs_for(scenario.steps * COST_OF_A_SLOW_STEP, jobs), "Tuning")
    asked = (Untuned(shape, method) for method, own in shapes.items() for shape in own)
    return dict(zip(asked, chain.from_iterable(found), strict=True))
