"""From the user's lists to the cases of a study. Bad input fails here, before any work."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from compare.analysis import wanted_fits
from compare.analysis.figures.provenance import about_plant
from compare.analysis.studies.inputs import Item, PriceSet
from compare.analysis.studies.labels import Labels
from compare.analysis.studies.tasks import Findings
from compare.analysis.wanted_fits import AnyFit, Segments, Untuned
from compare.reading.sites import load_site
from fidelity.market.heat import HeatSource
from fidelity.market.scenario import Scenario
from fidelity.market.site import Site
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.errors import InputError, attempt, require_choice
from fidelity.support.quantities import MEGA
from milp.fits import fitting
from milp.fits.plane_fitting import parse_segments
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of


class Role(StrEnum):
    """What a task is for in a case, as a failure names it."""

    TUNING = "tuning"
    UNHEATED_TUNING = "tuning without heat"
    OWN = "case"
    BREAK_EVEN = "break-even"
    UNHEATED = "no heat"


class Trial(NamedTuple):
    """A fit on a scenario. Cases may have one in common."""

    scenario: Scenario
    fit: AnyFit


@dataclass(frozen=True, eq=False)
class Case:
    """One row of a study. If it takes external heat, `unheated` is the same without.

    `breakpoints` are those that the user gave for the fit, if any. `found` fills as tasks finish.
    """

    prices: PriceSet
    plant: str
    heat: str
    breakpoints: str | None
    own: Trial
    unheated: Trial | None
    found: Mapping[Role, Findings] = field(default_factory=dict)

    def findings(self, role: Role) -> Findings:
        """Empty for a task that it did not need."""
        return self.found.get(role) or Findings()

    @property
    def scenario(self) -> Scenario:
        return self.own.scenario

    @property
    def labels(self) -> Labels:
        scenario, fit = self.own
        optional: dict[str, Any] = {
            **about_plant(scenario.plant),
            "plant": self.plant,
            "period": self.prices.period,
            "site": scenario.surroundings.name or None,
            "heat_source_mw": self._heat_source_mw,
        }
        return Labels(
            **{key: x for key, x in optional.items() if x is not None},
            prices=self.prices.name,
            currency=self.prices.reading.currency,
            days=scenario.days,
            heat=self.heat,
            hydrogen_price=scenario.mean_hydrogen_price,
            segments=fit.segments,
            shape=fit.shape,
            fit=fit.method,
            breakpoints=self.breakpoints,
        )

    @property
    def _heat_source_mw(self) -> float | None:
        if (source := self.scenario.surroundings.heat_source) is None:
            return None
        most = self.scenario.step_prices.heat_available.max() / MEGA
        return most if source.capacity_mw is None else source.capacity_mw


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
    settings: Settings
    break_even: bool

    def cases(self) -> Iterator[Case]:
        """In the order of the table."""
        for heat in self.heat or ():  # Beside a stack, a curve plant goes without.
            _any_that_work(partial(plant.with_heat, heat) for plant in self.plants.values())
        for prices in self.prices:
            site = self.site
            site = load_site(site, prices.reading) if isinstance(site, str | Path) else site
            sites = self._heated_sites(site)
            for name, plant in self.plants.items():
                for sized in self._sized(plant):
                    yield from self._cases_of(prices, name, sized, sites)

    def _cases_of(
        self, prices: PriceSet, name: str, plant: Electrolyser, sites: Sequence[Site | None]
    ) -> Iterator[Case]:
        series, site = prices.reading.series, _without_source(sites[0])
        base = Scenario(plant.with_heat("none"), series, site=site, **self.shared)
        windows_of(base, self.settings.on(base).window, self.settings.lookahead)
        colds = [replace(base, hydrogen_price=x) for x in _distinct(self.hydrogen_prices)]
        for heat, heated in plant.with_each_heat(self.heat).items():
            is_heated, fits = heated != base.plant, self._fits(base, heated)
            for site, cold in product(sites if is_heated else [None], colds):
                warm = replace(cold, plant=heated, site=site) if is_heated else cold
                for fit, (cold_fit, breakpoints) in fits.items():
                    unheated = Trial(cold, cold_fit) if is_heated else None
                    yield Case(prices, name, heat, breakpoints, Trial(warm, fit), unheated)

    def _fits(self, cold: Scenario, plant: Electrolyser) -> dict[AnyFit, tuple[AnyFit, str | None]]:
        """Each once, with its breakpoints and its like without heat, whose steady curve differs."""
        warm = replace(cold, plant=plant)
        return {
            self._fit(warm, method, x): (self._fit(cold, method, x), breakpoints_text(x))
            for method, x in product(self._methods(plant), self.segments)
        }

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
        every = (x for own in self.plants.values() for x in own.with_each_heat(self.heat).values())
        if sites[0] and sites[0].heat_source and all(x == x.with_heat("none") for x in every):
            raise InputError(
                "There is a heat source, but no case takes external heat. Give a plant with a "
                "stack and --heat low or --heat high, or leave out the source."
            )
        return sites

    def _methods(self, plant: Electrolyser) -> list[str]:
        """Beside a stack, a curve plant leaves out the fits that need one."""
        for name in self.methods:
            if name != fitting.DEFAULT_METHOD:
                require_choice("fit", name, fitting.METHODS)
        usable = _any_that_work(partial(fitting.method_for, plant, x) for x in self.methods)
        return wanted_fits.methods_on(plant, usable, self.settings.without)

    def _fit(self, scenario: Scenario, method: str, given: Segments) -> AnyFit:
        """One that does not suit the plant or the hold is refused here, and fails no case."""
        plant = scenario.plant
        like = fit = wanted_fits.wanted_fit(plant, given, method, self.settings)
        if isinstance(like, Untuned):
            if method == fitting.TUNED:
                parse_segments(like.shape)
                return fit
            like = fitting.fit(plant, like.shape, fitting.CURVE)
        like.require_suits(plant)
        self.settings.hold_for(scenario, like)
        return fit


def _any_that_work(choices: Iterable[Callable[[], Item]]) -> list[Item]:
    """If all are refused, the first says why."""
    found = [attempt(choice) for choice in choices]
    if not (usable := [x for x in found if not isinstance(x, Exception)]):
        raise InputError(str(found[0]))
    return usable


def _distinct(values: Iterable[Any]) -> list[Any]:
    """Numbers as floats, each once."""
    numbers = (float(x) if isinstance(x, Real) else x for x in values)
    return list({x if isinstance(x, float) else id(x): x for x in numbers}.values())


def _without_source(site: Site | None) -> Site | None:
    if not isinstance(site, Site) or site.heat_source is None:
        return site
    return None if site.has_only_heat and not site.heat_sink else replace(site, heat_source=None)


def breakpoints_text(given: Segments) -> str | None:
    """Breakpoints as the command line takes them."""
    return ",".join(f"{x:g}" for x in wanted_fits.breakpoints_in(given) or ()) or None
