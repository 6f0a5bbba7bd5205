"""From the user's lists to the cases of a study. Bad input fails here, before any work."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

from compare.analysis.figures.provenance import about_plant
from compare.analysis.planning import Segments
from compare.analysis.studies.inputs import PriceSet
from compare.analysis.studies.labels import Labels
from compare.reading.sites import load_site
from fidelity.market.details import LP
from fidelity.market.heat import HeatSource
from fidelity.market.scenario import Scenario
from fidelity.market.site import Site
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.parts import DUTIES, HEAT_CASES
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError, attempt, require_choice
from fidelity.support.quantities import MEGA
from milp.fits import fitting
from milp.fits.curve_fit import Curve
from milp.fits.plane_fitting import parse_segments
from milp.fits.planes import Fit, stack_for_planes
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of


@dataclass(frozen=True)
class Untuned:
    """Stands for a fit that is still to be tuned."""

    given: int | str
    method: str

    @property
    def segments(self) -> int:
        return parse_segments(self.given)[0]

    @property
    def shape(self) -> str:
        return str(self.given)


AnyFit: TypeAlias = Fit | Curve | Untuned


@dataclass(frozen=True, eq=False)
class Case:
    """One row of a study, and the same without external heat, whose steady curve differs too.

    `breakpoints` are those that the user gave for the fit, if any.
    """

    prices: PriceSet
    plant: str
    heat: str
    scenario: Scenario
    fit: AnyFit
    unheated: Scenario
    unheated_fit: AnyFit
    breakpoints: str | None

    @property
    def labels(self) -> Labels:
        scenario, site = self.scenario, self.scenario.site
        optional: dict[str, Any] = {
            "period": self.prices.period,
            "site": (site and site.name) or None,
        }
        optional |= about_plant(scenario.plant) | {"plant": self.plant}
        if site and (source := site.heat_source):
            most = scenario.step_prices.heat_available.max() / MEGA
            optional["heat_source_mw"] = most if source.capacity_mw is None else source.capacity_mw
        return Labels(
            prices=self.prices.name,
            currency=self.prices.reading.currency,
            days=scenario.days,
            heat=self.heat,
            hydrogen_price=scenario.mean_hydrogen_price,
            segments=self.fit.segments,
            shape=self.fit.shape,
            fit=self.fit.method,
            breakpoints=self.breakpoints,
            **{key: x for key, x in optional.items() if x is not None},
        )


@dataclass(frozen=True, eq=False)
class Design:
    """The lists whose every combination is a case. `shared` holds keywords of a `Scenario`."""

    prices: Sequence[PriceSet]
    plants: Mapping[str, Electrolyser]
    sizes_mw: Sequence[float] | None
    heat: Sequence[str] | None
    heat_sizes_mw: Sequence[float] | None
    hydrogen_prices: Sequence[Any]
    segments: Sequence[Segments]
    methods: Sequence[str]
    site: Site | str | Path | None
    shared: Mapping[str, Any]

    @property
    def has_stack(self) -> bool:
        return any(isinstance(plant, Plant) for plant in self.plants.values())

    def cases(self, settings: Settings) -> Iterator[Case]:
        """In the order of the table."""
        for prices in self.prices:
            site = self.site
            site = load_site(site, prices.reading) if isinstance(site, str | Path) else site
            sites = self._heated_sites(site)
            for name, plant in self.plants.items():
                for sized in self._sized(plant):
                    yield from self._cases_of(prices, name, sized, sites, settings)

    def _cases_of(
        self,
        prices: PriceSet,
        name: str,
        plant: Electrolyser,
        sites: Sequence[Site | None],
        settings: Settings,
    ) -> Iterator[Case]:
        series, site = prices.reading.series, _without_source(sites[0])
        base = Scenario(plant.with_heat("none"), series, site=site, **self.shared)
        windows_of(base, settings.on(base).window, settings.lookahead)
        unheated = [replace(base, hydrogen_price=x) for x in _distinct(self.hydrogen_prices)]
        for heat, heated in self._heat_cases(plant).items():
            fits, is_heated = self._fits(base, heated, settings), heated != base.plant
            for site, cold in product(sites if is_heated else [None], unheated):
                warm = replace(cold, plant=heated, site=site) if is_heated else cold
                for fit, (cold_fit, breakpoints) in fits.items():
                    yield Case(prices, name, heat, warm, fit, cold, cold_fit, breakpoints)

    def _sized(self, plant: Electrolyser) -> list[Electrolyser]:
        """From the smallest. Sizes that come to the same number of cells are one."""
        sized = [plant.sized(size) for size in self.sizes_mw] if self.sizes_mw else [plant]
        return [x for _, x in sorted({each.rated_power_w: each for each in sized}.items())]

    def _heated_sites(self, site: Site | None) -> list[Site | None]:
        """For the cases with external heat: the site with each size of its source."""
        sites = [site]
        if self.heat_sizes_mw:
            site = site or Site(name="")
            source = site.heat_source or HeatSource(capacity_mw=0.0)
            sources = map(source.sized, sorted(_distinct(self.heat_sizes_mw)))
            sites = [replace(site, heat_source=each) for each in sources]
        every = (x for plant in self.plants.values() for x in self._heat_cases(plant).values())
        if sites[0] and sites[0].heat_source and all(x == x.with_heat("none") for x in every):
            raise InputError(
                "There is a heat source, but no case takes external heat. Give a plant with a "
                "stack and --heat low or --heat high, or leave out the source."
            )
        return sites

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
            for method, given in product(self._methods(heated, settings), self.segments)
        }

    def _heat_cases(self, plant: Electrolyser) -> Mapping[str, Electrolyser]:
        """Heat cases are for the plants with a stack, if there are any."""
        if isinstance(plant, Plant):
            return _heated(plant, self.heat)
        for case in () if self.has_stack else self.heat or ():
            plant.with_heat(case)
        return {"none": plant}

    def _methods(self, plant: Electrolyser, settings: Settings) -> list[str]:
        """Beside a stack, a curve plant leaves out the fits that need one."""
        found = [attempt(partial(fitting.method_for, plant, method)) for method in self.methods]
        usable = [x for x in found if isinstance(x, str)]
        for method in self.methods:
            if not usable or method not in fitting.METHODS:
                fitting.method_for(plant, method)
        if LP in settings.without:  # It has no temperature, so the steady curve serves.
            usable = [fitting.FOR_AN_LP.get(x, x) for x in usable]
        return list(dict.fromkeys(usable))


def _distinct(values: Iterable[Any]) -> list[Any]:
    """Numbers as floats, each once."""
    numbers = (float(x) if isinstance(x, Real) else x for x in values)
    return list({x if isinstance(x, float) else id(x): x for x in numbers}.values())


def _without_source(site: Site | None) -> Site | None:
    if not isinstance(site, Site) or site.heat_source is None:
        return site
    return None if site.has_only_heat and not site.heat_sink else replace(site, heat_source=None)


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
    if LP in settings.without:
        fit = fit.for_an_lp(plant)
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
