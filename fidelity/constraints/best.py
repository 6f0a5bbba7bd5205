"""The best operation found that obeys the user's constraints, and a bound on any other."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fidelity.constraints.components import kind_of
from fidelity.constraints.hull import Mixed, mixed
from fidelity.constraints.long_programs import usable, worth
from fidelity.constraints.obeying import obeying
from fidelity.constraints.rows import Rows
from fidelity.ipopt.solver import Ipopt
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum, checked_optimum, revenue_of
from fidelity.optimal.upper_bound import SITE_GRID, upper_bound
from fidelity.scoring.grid_search import FINE, priced_path, searched
from fidelity.simulation.gains import PRICEABLE
from fidelity.simulation.merit import merit_of
from fidelity.support.errors import InputError, SolverError
from fidelity.support.progress import track
from fidelity.support.quantities import MEGA, Booleans, Floats

_WIDE = 1.5e-3  # a gap worth narrowing, as a share of the profit
_ROUNDING = 1e-5  # of the revenue
_ROUNDS, _STEPS_IN_ALL_ROUNDS = 300, 500_000
_NEWEST = 0.15  # its share in the running mean of the paths


def constrained_optimum(rows: Rows, free: Optimum, ipopt: Ipopt) -> Optimum:
    scenario, mix = rows.scenario, mixed(rows)
    best = obeying(rows, mix.operation, ipopt)
    wide = _WIDE * max(abs(best.profit), revenue_of(best) / 20)
    if kind_of(scenario).points_bound:
        bound, other = min(free.upper_bound, mix.bound), None
    else:
        priced = _Priced(rows, mix)
        at_first, other = priced.bound(), None
        bound = min(free.upper_bound, at_first, priced.bound_with_cuts())
        if not best.is_broken and bound - best.profit > wide:
            priced.improve(at_first - best.profit)
            bound, other = min(bound, priced.bound()), priced.operation()
    for start in filter(None, (other, free.operation)):
        if best.is_broken or bound - best.profit > wide:
            with suppress(SolverError):  # only another try
                best = min(best, obeying(rows, start, ipopt), key=_rank)
    if best.is_broken:
        raise InputError(
            f"No schedule of {scenario.plant.name} was found that obeys the constraints. The "
            f"nearest {best.breach or f'is {best.violation}'}. Relax them."
        )
    report = "This is a fault in h2fid; please report it with the constraints"
    return checked_optimum(best, bound, _ROUNDING, report)


def _rank(operation: Operation) -> tuple[bool, float]:
    return operation.is_broken, 0.0 if operation.is_broken else -operation.profit


class _Priced:
    """A stack that pays a price on each row instead of obeying it: a Lagrangian relaxation.

    Any prices give a bound. A row that is nonlinear, or has a component without a price, gets none.
    """

    def __init__(self, rows: Rows, mix: Mixed) -> None:
        self.rows, self.hydrogen_values, self.by_step = rows, mix.hydrogen_values, None
        if rows.scenario.offtake and mix.hydrogen_values is not None:
            self.by_step = mix.hydrogen_values[rows.scenario.offtake.period_of_step]
        uses = abs(rows.matrix)
        priced = uses @ ~(np.isin(rows.name, PRICEABLE) | rows.is_own) == 0
        priced[list(rows.nonlinear)] = False
        self.prices = usable(mix.duals * priced, rows.lower, rows.upper)
        # The user's own variables would exploit any price but that of the mix.
        self.adjustable = priced & (uses @ rows.is_own == 0)
        self.columns = {x: np.flatnonzero(rows.name == x) for x in rows.used if x in PRICEABLE}

    def bound(self) -> float:
        extra, constant = self._extra(self.prices)
        scenario, values = self.rows.scenario, self.hydrogen_values
        return constant + upper_bound(scenario, None, values, extra)

    def bound_with_cuts(self) -> float:
        """Prices bound a limit within a step poorly, as steps on either side average out.

        Where all steps have one on their warming or power, it cuts the bound's moves instead.
        """
        scenario, grid = self.rows.scenario, None
        is_rise, rise = self._in_every_step({"end_temperature_k": 1, "start_temperature_k": -1})
        if (tightest := min(-rise[0], rise[1])) < np.inf:  # The grid should have it as a step.
            span = np.ptp(scenario.stack.temperature_range)
            cells = min(range(56, 101), key=lambda n: (1e-9 - tightest) % (span / n))
            grid = SITE_GRID._replace(temperatures=cells + 1)
        is_cap, capped = self._capped()
        if grid is None and capped is scenario:
            return np.inf
        extra, constant = self._extra(self.prices * ~(is_cap | (is_rise & bool(grid))))
        return constant + upper_bound(capped, grid, self.hydrogen_values, extra, grid and rise)

    def _capped(self) -> tuple[Booleans, Scenario]:
        """Without renewables, a cap on power is a limit on imports."""
        scenario, site = self.rows.scenario, self.rows.scenario.surroundings
        for name in ("grid_power_mw", "total_power_mw") if site.renewable_mw is None else ():
            is_cap, (_, most) = self._in_every_step({name: 1})
            if 0 < most < scenario.supply.import_limit / MEGA:
                return is_cap, replace(scenario, site=replace(site, import_limit_mw=most))
        return self.adjustable & False, scenario

    def _in_every_step(self, signs: dict[str, int]) -> tuple[Booleans, tuple[float, float]]:
        """The rows on just this sum of one step's components, and the limits of all steps."""
        rows = self.rows
        factor, *others = (rows.matrix @ (rows.name == x) * sign for x, sign in signs.items())
        found = self.adjustable & (factor != 0) & np.all([x == factor for x in others], axis=0)
        found &= (np.diff(rows.matrix.indptr) == len(signs)) & (rows.first == rows.last)
        sides = np.sort(np.array([rows.lower, rows.upper])[:, found] / factor[found], axis=0)
        least, most = np.outer([-np.inf, np.inf], np.ones(rows.scenario.steps))
        np.maximum.at(least, rows.last[found], sides[0])
        np.minimum.at(most, rows.last[found], sides[1])
        return found, (float(least.min()), float(most.max()))

    def operation(self) -> Operation:
        """The best at these prices, which need not obey."""
        is_cap, capped = self._capped()
        merit = merit_of(capped, self.by_step, self._extra(self.prices * ~is_cap)[0])
        return replace(searched(capped, FINE, merit=merit), scenario=self.rows.scenario)

    def improve(self, gap: float) -> None:
        """By the volume algorithm: step along the excess of a running mean of the best paths."""
        rows = self.rows
        if not (self.adjustable.any() and np.isfinite(gap)):
            return
        least, mean = self._path(self.prices)
        target, length = least - gap, 0.1
        rounds = min(_ROUNDS, _STEPS_IN_ALL_ROUNDS // rows.scenario.steps)
        for _ in track(range(rounds), "Pricing the constraints", rounds):
            within = np.clip(mean, rows.lower, rows.upper)
            kept = np.select([self.prices > 0, self.prices < 0], [rows.upper, rows.lower], within)
            excess = self.adjustable * (mean - kept) / rows.scale
            if least <= target or not excess.any():
                return
            distance = length * (least - target) / (excess @ excess)
            trial = self.prices + distance * excess / rows.scale
            trial[trial * self.prices < 0] = 0.0
            value, bodies = self._path(trial)
            mean += _NEWEST * (bodies - mean)
            length = min(length * 1.3, 2.0) if value < least else length * 0.95
            if value < least:
                least, self.prices = value, trial

    def _extra(self, prices: Floats) -> tuple[dict[str, Floats], float]:
        """What the plant earns besides, per unit of each component and in all."""
        rows, extra = self.rows, {}
        per_unit = -(prices @ rows.matrix)
        for name, columns in self.columns.items():
            extra[name] = np.zeros(rows.scenario.steps)
            extra[name][rows.step[columns]] = per_unit[columns]
        of_own = per_unit[rows.is_own].round(6)  # HiGHS's tolerance
        return extra, worth(prices, rows.lower, rows.upper) + worth(of_own, *rows.own_bounds)

    def _path(self, prices: Floats) -> tuple[float, Floats]:
        """The best value on a coarse grid, and what its path makes of each row."""
        rows, (extra, constant) = self.rows, self._extra(prices)
        value, amounts, _ = priced_path(rows.scenario, extra, hydrogen_values=self.by_step)
        x = np.zeros(len(rows.columns))
        for name, columns in self.columns.items():
            x[columns] = amounts[name][rows.step[columns]]
        return value + constant, rows.matrix @ x
