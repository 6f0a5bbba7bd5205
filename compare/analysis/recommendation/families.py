"""The models to try: for planes and for curves, a few at each count of segments."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from compare.analysis.runs import Model
from compare.analysis.wanted_fits import methods_on
from fidelity.market.details import LP, without_details
from fidelity.market.scenario import Scenario
from fidelity.support.errors import InputError, attempt
from milp.fits import fitting
from milp.fits.curve_fit import constant_curve
from milp.fits.fitting import CONSTANT, CURVE, DEFAULT_METHOD, TUNED, TUNED_CURVE, TUNED_METHODS
from milp.fits.linearisation import Linearisation
from milp.model.coefficients import THERMAL_STEPS
from milp.rolling.dispatch import dispatch, roller_of
from milp.rolling.settings import AUTO, Settings
from milp.tuning.curve_tuning import tuned_curves
from milp.tuning.plane_tuning import tuned_planes

COUNTS = (*range(1, 17), 20, 25, 36, 49, 64, 100, 144)
_CURVES = (CURVE, TUNED_CURVE)
_LP_COUNTS = (2, 4, 8, 16)
_LOOKAHEADS = (None, "12h", "1d", "3d")
_MOST_ON_HIGHS = 16


@dataclass(eq=False)
class Family:
    """Planes or curves, by some methods. `settings` are those that tuning works with."""

    tuning: Scenario
    methods: list[str]
    settings: Settings
    thermal_steps: tuple[str, ...]
    _next_tuned: Linearisation | None = field(default=None, init=False)

    @cached_property
    def simplest(self) -> Linearisation:
        method = CURVE if self.methods[0] in _CURVES else DEFAULT_METHOD
        return fitting.fit(self.tuning.plant, 1, method)

    @property
    def is_tuned(self) -> bool:
        return any(method in TUNED_METHODS for method in self.methods)

    @cached_property
    def is_slow(self) -> bool:
        return roller_of(self.tuning, self.simplest, self.settings).is_slow

    @cached_property
    def counts(self) -> dict[int, int]:
        """Of segments, by the binaries per step that they make."""
        believed = without_details(self.tuning, self.settings.without)
        others = self.simplest.binaries_per_step(believed) - 1
        return {n + others: n for n in COUNTS if n <= _MOST_ON_HIGHS or not self.is_slow}

    def models(self, segments: int) -> Iterator[Model]:
        """To be asked with rising counts, since tuning builds on the count before."""
        for method in self.methods:
            if method in TUNED_METHODS:
                yield from (Model(fit, self.settings) for fit in self._tuned(segments))
                continue
            for shape in self._shapes(method, segments):
                fit = attempt(partial(fitting.fit, self.tuning.plant, shape, method))
                if not isinstance(fit, Exception):  # It may have too many bands for this plant.
                    yield from self.with_each_step(fit, self.settings.lookahead)

    def with_each_step(self, fit: Linearisation, lookahead: str | None) -> list[Model]:
        settings = replace(self.settings, lookahead=lookahead)
        return [Model(fit, replace(settings, thermal_step=step)) for step in self.thermal_steps]

    def _shapes(self, method: str, segments: int) -> list[str]:
        """Beside a tuned fit, plain planes are tried at the usual counts only."""
        side = math.isqrt(segments)
        if method == CONSTANT:
            return ["1"] if segments == 1 else []
        if method == CURVE:  # Even breakpoints can hold on unseen days where tuned ones do not.
            return [str(segments)]
        if self.is_tuned:
            return [str(segments)] if side**2 == segments else []
        squarest = max(down for down in range(1, side + 1) if segments % down == 0)
        downs = {squarest, 1, segments} if segments <= _MOST_ON_HIGHS else {squarest}
        return [f"{segments // down}x{down}" for down in sorted(downs)]

    def _tuned(self, segments: int) -> list[Linearisation]:
        fit = self._next_tuned
        while (fit is None or fit.segments < segments) and (fit := next(self._tuned_in_turn, None)):
            self._next_tuned = fit
        return [fit] if fit and fit.segments == segments else []

    @cached_property
    def _tuned_in_turn(self) -> Iterator[Linearisation]:
        tuned = tuned_planes if TUNED in self.methods else tuned_curves
        return tuned(replace(self.tuning, constrain=None), self.settings)


def methods_for(scenario: Scenario, fits: Iterable[str] | None, settings: Settings) -> list[str]:
    """Those asked for, or else the plain and the tuned fit of each kind that can be used."""
    if fits is None:
        fits = fitting.methods_of(scenario.plant)
        planes = [x for x in fits if x not in _CURVES]
        if planes and (settings.hold == "current" or _rules_out_curves(scenario)):
            fits = planes
    methods = methods_on(scenario.plant, fits)
    if not methods:
        raise InputError("There is nothing to search. Give a --fit, or leave it out to try all.")
    if set(_CURVES) & set(methods):
        settings.hold_for(scenario, fitting.fit(scenario.plant, 1, CURVE))
    return methods


def _rules_out_curves(scenario: Scenario) -> bool:
    """Whether a constraint is on something that only planes have."""
    if not scenario.constrain:
        return False
    from fidelity.constraints.rows import rows_of

    return rows_of(scenario).need_a_stack


def families_of(tuning: Scenario, methods: list[str], settings: Settings) -> list[Family]:
    """Curves first, as they are quicker. Planes are tuned for the exact step, if that is free."""
    takes_planes = TUNED in fitting.methods_of(tuning.plant)
    planes = [x for x in methods if takes_planes and x not in _CURVES]
    curves = [x for x in methods if x not in planes]
    chosen = (settings.thermal_step,)
    steps = THERMAL_STEPS if settings.thermal_step == AUTO else chosen
    on_planes = replace(settings, thermal_step=steps[-1])
    if settings.on(tuning).window == "all" and not (settings.uses_highs or tuning.constrain):
        on_planes = replace(on_planes, window="all")  # By default they would see less of a store.
    families = [
        Family(tuning, curves, settings, chosen),
        Family(tuning, planes, on_planes, steps),
    ]
    return [] if LP in settings.without else [x for x in families if x.methods]


def linear_programmes(
    tuning: Scenario, methods: list[str], settings: Settings, tries_all: bool
) -> tuple[Family, list[Linearisation]]:
    """The LPs that the choice of fits allows, from the simplest."""
    curves: list[Linearisation] = []
    if settings.hold in (None, "power-only") and not _rules_out_curves(tuning):
        if tries_all or CONSTANT in methods:
            curves.append(constant_curve(tuning.plant))
        if set(_CURVES) & set(methods) or LP in settings.without:
            curves += [fitting.fit(tuning.plant, count, CURVE) for count in _LP_COUNTS]
    linear = replace(settings, without=(*settings.without, LP))
    return Family(tuning, [CURVE], linear, (settings.thermal_step,)), curves


def lookaheads_for(scenario: Scenario, settings: Settings, negligible: float) -> list[str | None]:
    """From none up to the first with which windows cost less than `negligible` money.

    A window or look-ahead that the user chose is kept as it is.
    """
    window = settings.on(scenario).window
    if settings.window != AUTO or settings.lookahead is not None or window == "all":
        return [settings.lookahead]
    if scenario.constrain:  # A probe in one window would take HiGHS too long.
        return list(_LOOKAHEADS[:2])
    probe = fitting.fit(scenario.plant, 9, CURVE if scenario.offtake else DEFAULT_METHOD)

    def claimed(window: str, lookahead: str | None) -> float:
        given = Settings(window=window, lookahead=lookahead, thermal_step="exact")
        plan = attempt(partial(dispatch, scenario, probe, given))
        return math.nan if isinstance(plan, Exception) else plan.profit

    best = claimed("all", None)
    for tried, lookahead in enumerate(_LOOKAHEADS, start=1):
        if best - claimed(window, lookahead) <= negligible:
            return list(_LOOKAHEADS[:tried])
    return list(_LOOKAHEADS)
