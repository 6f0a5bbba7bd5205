"""From the user's lists to the cases of a study. Bad input fails here, before any work."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from compare.analysis.figures.json_figures import Figures
from compare.analysis.planning import Segments
from compare.analysis.series_reading import reading_of
from compare.reading.prices import PriceReading, read_prices, synthetic_week
from compare.reading.sites import load_site
from fidelity.market.scenario import Scenario
from fidelity.market.site import Site
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import load_plant
from fidelity.plants.parts import DUTIES, HEAT_CASES
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA
from milp.fits import fitting
from milp.fits.curve_fit import Curve
from milp.fits.plane_fitting import METHODS as PLANE_METHODS
from milp.fits.plane_fitting import parse_segments
from milp.fits.planes import Fit, stack_for_planes
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of

Prices: TypeAlias = "PriceReading | pd.Series[float] | str | Path"
PlantChoice: TypeAlias = Electrolyser | str | Path


@dataclass(frozen=True)
class Untuned:
    """Stands for a fit that is still to be tuned."""

    segments: int | str
    method: str


AnyFit: TypeAlias = Fit | Curve | Untuned


@dataclass(frozen=True, eq=False)
class Case:
    """One row of a study, and the same without external heat, whose steady curve differs too.

    `breakpoints` are those that the user gave for the fit, if any.
    """

    prices: str
    currency: str
    plant: str
    heat: str
    scenario: Scenario
    fit: AnyFit
    unheated: Scenario
    unheated_fit: AnyFit
    breakpoints: str | None

    def labels(self) -> Figures:
        fit = self.fit
        if isinstance(fit, Untuned):
            planes = (parse_segments(fit.segments)[0], str(fit.segments), fit.method)
        else:
            planes = (fit.segments, fit.shape, fit.method)
        return {
            "prices": self.prices,
            "currency": self.currency,
            "days": self.scenario.days,
            "plant": self.plant,
            "plant_kind": "stack" if self.scenario.has_stack else "curve",
            "rated_power_mw": self.scenario.plant.rated_power_w / MEGA,
            "heat": self.heat,
            "hydrogen_price": self.scenario.hydrogen_price,
            **dict(zip(("segments", "shape", "fit"), planes, strict=True)),
            "breakpoints": self.breakpoints,
        }


@dataclass(frozen=True, eq=False)
class Design:
    """The lists whose every combination is a case. `start` holds the keywords of a `Scenario`."""

    prices: Mapping[str, PriceReading]
    plants: Mapping[str, Electrolyser]
    heat: Sequence[str] | None
    hydrogen_prices: Sequence[float]
    segments: Sequence[Segments]
    methods: Sequence[str]
    site: Site | str | Path | None
    start: Mapping[str, Any]

    @property
    def has_stack(self) -> bool:
        return any(isinstance(plant, Plant) for plant in self.plants.values())

    def cases(self, settings: Settings) -> Iterator[Case]:
        """In the order of the table."""
        for source, reading in self.prices.items():
            site = load_site(self.site, reading) if isinstance(self.site, str | Path) else self.site
            for name, plant in self.plants.items():
                base = Scenario(plant.with_heat("none"), reading.series, site=site, **self.start)
                windows_of(base, settings.on(base).window, settings.lookahead)
                for heat, heated in self._heat_cases(plant).items():
                    case = partial(Case, source, reading.currency, name, heat)
                    fits = self._fits(base, heated, settings)
                    for price in dict.fromkeys(self.hydrogen_prices):
                        cold = replace(
                            base, hydrogen_price=float(price) if isinstance(price, Real) else price
                        )
                        warm = cold if heated == base.plant else replace(cold, plant=heated)
                        for fit, (cold_fit, breakpoints) in fits.items():
                            yield case(warm, fit, cold, cold_fit, breakpoints)

    def _fits(
        self, cold: Scenario, heated: Electrolyser, settings: Settings
    ) -> dict[AnyFit, tuple[AnyFit, str | None]]:
        """Each fit of the heated plant once, with the same fit without heat and its breakpoints."""
        warm = replace(cold, plant=heated)
        return {
            _fit(warm, method, given, settings): (
                _fit(cold, method, given, settings),
                breakpoints_text(given),
            )
            for method, given in product(self._methods(heated), self.segments)
        }

    def _heat_cases(self, plant: Electrolyser) -> Mapping[str, Electrolyser]:
        """Heat cases are for the plants with a stack, if there are any."""
        if isinstance(plant, Plant):
            return _heated(plant, self.heat)
        for case in () if self.has_stack else self.heat or ():
            plant.with_heat(case)
        return {"none": plant}

    def _methods(self, plant: Electrolyser) -> list[str]:
        """Of a list with planes and curves, a curve plant takes the curves."""
        usable = [x for x in self.methods if isinstance(plant, Plant) or x not in PLANE_METHODS]
        return list(dict.fromkeys(fitting.method_for(plant, x) for x in usable or self.methods))


def items_of(given: Any, option: str) -> list[Any]:
    """A list, even of one thing."""
    single = isinstance(given, str | pd.Series) or not isinstance(given, Iterable)
    items = [given] if single else list(given)
    if not items:
        raise InputError(f"{option} is an empty list. Give at least one, or leave it out.")
    return items


def named_prices(
    prices: "Prices | Iterable[Prices] | Mapping[str, Prices] | None",
) -> dict[str, PriceReading]:
    def read(given: Prices) -> PriceReading:
        if isinstance(given, PriceReading):
            return given
        if isinstance(given, str | Path):
            return read_prices(given)
        return reading_of(Scenario(load_plant("pem"), given).prices)  # A scenario checks them.

    return _named(synthetic_week() if prices is None else prices, read, "source", "PRICES")


def named_plants(
    plants: PlantChoice | Iterable[PlantChoice] | Mapping[str, PlantChoice],
    rated_power_mw: float | None,
) -> dict[str, Electrolyser]:
    def load(given: PlantChoice) -> Electrolyser:
        if isinstance(given, Electrolyser):
            return given.sized(rated_power_mw)
        return load_plant(given, None, rated_power_mw)

    return _named(plants, load, "name", "--plant")


def _named(given: Any, load: Any, attribute: str, option: str) -> dict[str, Any]:
    """By a mapping's keys, or else by the items' own names, numbered where those repeat."""
    if isinstance(given, Mapping):
        return {str(name): load(item) for name, item in items_of(given.items(), option)}
    named: dict[str, Any] = {}
    for item in map(load, items_of(given, option)):
        own = getattr(item, attribute)
        names = [own, *(f"{own} ({number + 2})" for number in range(len(named)))]
        named[next(name for name in names if name not in named)] = item
    return named


def _fit(scenario: Scenario, method: str, given: Segments, settings: Settings) -> AnyFit:
    plant = scenario.plant
    if isinstance(given, Fit | Curve):
        fit = given
    elif isinstance(given, Iterable) and not isinstance(given, str):
        fit = fitting.fit(plant, breakpoints=list(given))
    elif method == fitting.TUNED:
        parse_segments(given)
        return Untuned(given, method)
    elif method == fitting.TUNED_CURVE:
        settings.hold_for(scenario, fitting.fit(plant, given, fitting.CURVE))
        return Untuned(given, method)
    else:
        fit = fitting.fit(plant, given, method)
    if isinstance(fit, Fit):
        fit.require_cover(stack_for_planes(plant))
    else:
        fit.surface_error(plant)  # which refuses the curve of another plant
    settings.hold_for(scenario, fit)
    return fit


def breakpoints_text(given: Segments) -> str | None:
    """Breakpoints as the command line takes them."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return None
    return ",".join(f"{x:g}" for x in given)


def _heated(plant: Plant, wanted: Sequence[str] | None) -> dict[str, Plant]:
    """The plant in each heat case. By default: those cases that differ, its own among them."""
    variants = {case: plant.with_heat(case) for case in HEAT_CASES} | {"custom": plant}
    # Cases that act alike, as low and high do for PEM, become one plant and so share their work.
    first = {_external_duties(variants[case]): case for case in reversed(variants)}
    alike = {case: first[_external_duties(variant)] for case, variant in variants.items()}
    for case in wanted or ():
        require_choice("heat case", case, HEAT_CASES)
    return {case: variants[alike[case]] for case in wanted or dict.fromkeys(alike.values())}


def _external_duties(plant: Plant) -> frozenset[str]:
    heat = plant.heat
    unused = {
        "water": heat.water_duty_j_kg == 0,
        "steam": heat.steam_duty_j_kg == 0,
        "standby": "standby" not in plant.states,
    }
    return frozenset(x for x in DUTIES if getattr(heat, x) == "external" and not unused.get(x))
