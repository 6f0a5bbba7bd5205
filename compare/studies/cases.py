"""From the user's lists to the cases of a study. Bad input fails here, before any work."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from compare.metrics import Figures
from compare.output import reading_of
from compare.plans import make_fits
from compare.prices import PriceReading, read_prices, synthetic_week
from fidelity.errors import InputError, require_choice
from fidelity.plant import DUTIES, HEAT_CASES, Plant
from fidelity.plantfile import load_plant
from fidelity.scenario import Scenario
from milp.fitting import parse_segments
from milp.modes import THERMAL_STEPS
from milp.planes import Fit
from milp.rolling import Settings
from milp.windows import windows_of

Prices: TypeAlias = "PriceReading | pd.Series[float] | str | Path"
PlantChoice: TypeAlias = Plant | str | Path


@dataclass(frozen=True)
class Untuned:
    """Stands for planes that are still to be tuned."""

    segments: int | str


@dataclass(frozen=True, eq=False)
class Case:
    """One row of a study. `unheated` is the same scenario without external heat."""

    prices: str
    currency: str
    plant: str
    heat: str
    scenario: Scenario
    unheated: Scenario
    fit: Fit | Untuned

    def labels(self) -> Figures:
        fit = self.fit
        if isinstance(fit, Untuned):
            planes = (parse_segments(fit.segments)[0], str(fit.segments), "tuned")
        else:
            planes = (fit.segments, fit.shape, fit.method)
        return {
            "prices": self.prices,
            "currency": self.currency,
            "days": self.scenario.days,
            "plant": self.plant,
            "heat": self.heat,
            "hydrogen_price": self.scenario.hydrogen_price,
            **dict(zip(("segments", "shape", "fit"), planes, strict=True)),
        }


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
) -> dict[str, Plant]:
    return _named(plants, lambda x: x if isinstance(x, Plant) else load_plant(x), "name", "--plant")


def cases_of(
    prices: Mapping[str, PriceReading],
    plants: Mapping[str, Plant],
    heat: Sequence[str] | None,
    hydrogen_prices: Sequence[float],
    segments: Sequence[int | str | Fit],
    methods: Sequence[str],
    settings: Settings,
    start: Mapping[str, Any],
) -> Iterator[Case]:
    """In the order of the table. `start` holds the keywords of a `Scenario`."""
    require_choice("thermal step", settings.thermal_step, THERMAL_STEPS)
    fits: dict[str, list[Fit | Untuned]] = {}
    for (source, reading), (name, plant) in product(prices.items(), plants.items()):
        base = Scenario(plant.with_heat("none"), reading.series, **start)
        windows_of(base, settings.window, settings.lookahead)
        if name not in fits:
            fits[name] = _fits(base, segments, methods, settings)
        for (case, heated), price in product(_heated(plant, heat).items(), hydrogen_prices):
            unheated = replace(
                base, hydrogen_price=float(price) if isinstance(price, Real) else price
            )
            scenario = unheated if heated == base.plant else replace(unheated, plant=heated)
            for fit in fits[name]:
                yield Case(source, reading.currency, name, case, scenario, unheated, fit)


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


def _fits(
    scenario: Scenario,
    segments: Sequence[int | str | Fit],
    methods: Sequence[str],
    settings: Settings,
) -> list[Fit | Untuned]:
    fits: list[Fit | Untuned] = []
    for method, each in product(methods, segments):
        if method == "tuned" and not isinstance(each, Fit):
            parse_segments(each)
            fits.append(Untuned(each))
        else:
            (fit,) = make_fits(scenario, [each], [method], settings, jobs=1)
            fit.require_cover(scenario.plant)
            fits.append(fit)
    return list(dict.fromkeys(fits))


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
