"""A window with a demand: hydrogen is priced, and HiGHS chooses among the few moves that are left.

At any value of each period's hydrogen, the engine bounds the window's profit. It also bounds every
plan that has a given move, so that most moves are seen to be of no use (docs/methods.md).
"""

import time
from typing import Any, NamedTuple

import numpy as np

from fidelity.market.offtake import Offtake
from fidelity.scoring.hydrogen_values import next_values
from fidelity.support.programs import GAP, OutOfTimeError, Program, solve
from fidelity.support.quantities import Booleans, Floats, Integers
from milp.engine.planes_engine import Engine, Path, Problem
from milp.engine.planes_options import SALES
from milp.engine.shortlist import Shortlist, losses, path_in, program_of

_MOST_TRIALS, _BEST_TRIALS = 20, 8
_MORE_MOVES = 48  # in each round, at least
_ROUNDING = 1e-4  # of a bound on a move, in money

# The fixed effort: rounds of HiGHS on a short window, which a long one has one of, and its nodes.
_ROUNDS, _SHORT_STEPS, _NODES_BY_STEPS = 3, 200, 10_000

# On such small models these cost more time than they save.
_LEAN = dict.fromkeys(
    [f"mip_heuristic_run_{x}" for x in ("feasibility_jump", "rins", "rens", "root_reduced_cost")],
    False,
)


class _Trial(NamedTuple):
    bound: float
    problem: Problem
    path: Path


class DemandWindow:
    """`problem` has prices at which hydrogen earns nothing.

    With a `time_limit` on HiGHS, in seconds, the search goes on until the gap is closed. Without
    one it makes a fixed effort, which grows no faster than the window.
    """

    def __init__(
        self, engine: Engine, problem: Problem, offtake: Offtake, time_limit: float | None
    ) -> None:
        self.engine, self.problem, self.offtake = engine, problem, offtake
        self.time_limit, self._seconds_left = time_limit, time_limit or np.inf
        self.steps = len(problem.prices.costs)
        self._rounds_left = np.inf if time_limit else _ROUNDS if self.steps <= _SHORT_STEPS else 1
        self.path: Path | None = None
        self.profit, self.bound = -np.inf, np.inf

    @property
    def gap(self) -> float:
        return max(self.bound - self.profit, 0.0)

    @property
    def is_closed(self) -> bool:
        return self.gap <= GAP

    @property
    def has_timed_out(self) -> bool:
        return not self._seconds_left

    def best_path(self) -> Path | None:
        """None if the window is infeasible."""
        if not (trials := self._trials()) or self.is_closed:
            return self.path
        listed = np.zeros((self.steps, len(self.engine.moves.option)), bool)
        for trial in trials:
            listed[np.arange(self.steps), trial.path.moves] = True
        among_listed = self._choose_among(listed)
        if self._is_done:
            return self.path
        ceilings = np.full(listed.shape, np.inf)  # of any plan with that move in that step
        for trial in trials:
            np.minimum(ceilings, trial.bound - losses(self.engine, trial.problem), out=ceilings)
        while True:
            left_out = ceilings[~listed].max(initial=-np.inf)
            self.bound = min(self.bound, max(among_listed, left_out))
            if self._is_done or left_out <= self.profit:
                return self.path
            count = min(listed.sum() + max(listed.sum() - self.steps, _MORE_MOVES), listed.size)
            lowest = np.sort(ceilings, axis=None)[-count]
            listed = ceilings > min(max(lowest, self.profit), left_out) - _ROUNDING
            among_listed = self._choose_among(listed)

    @property
    def _is_done(self) -> bool:
        if self.path is None and self.has_timed_out:
            raise OutOfTimeError.after(self.time_limit)
        has_spent_enough = self._rounds_left <= 0 or self.has_timed_out
        return self.path is not None and (self.is_closed or has_spent_enough)

    def _trials(self) -> list[_Trial]:
        """Those with the lowest bounds. None, if the plant has no path whatever the demand."""
        offtake, period, prices = self.offtake, self.offtake.period_of_step, self.problem.prices
        tried: list[Floats] = []
        made: list[Floats] = []
        trials: list[_Trial] = []
        while len(tried) < _MOST_TRIALS and not self.is_closed:
            if (values := next_values(offtake, tried, made)) is None:
                break
            costs = prices.costs.copy()
            costs[:, SALES, :, 1] -= values[period, None]
            problem = self.problem._replace(prices=prices._replace(costs=costs))
            if (path := self.engine.best_path(problem)) is None:
                break
            kg, profit = self.engine.made_kg(path), self.engine.profit(path)
            tried.append(values)
            made.append(np.bincount(period, kg).astype(float))
            bound = profit + offtake.ceiling(values)
            trials = sorted([*trials, _Trial(bound, problem, path)], key=lambda x: x.bound)
            del trials[_BEST_TRIALS:]
            self.bound = trials[0].bound
            self._consider(path, profit - float(values @ made[-1]))
        return trials

    def _consider(self, path: Path, without_sales: float) -> None:
        kg, offtake = self.engine.made_kg(path), self.offtake
        settled = offtake.settle(kg)
        sales = offtake.revenue(settled.delivered, settled.shortfall)
        refills = settled.level[-1] >= offtake.final_level - 1e-6 * (1 + kg.max())
        if refills and (profit := float(without_sales + sales.sum())) > self.profit:
            self.path, self.profit = path, profit

    def _choose_among(self, listed: Booleans) -> float:
        """Returns a bound on the plans that have only these moves."""
        program = self._program(shortlist := Shortlist(*np.nonzero(listed)))
        options: dict[str, Any] = _LEAN | {"mip_abs_gap": GAP / 2}
        if self.time_limit is None and self.path:
            options["mip_max_nodes"] = 1 + _NODES_BY_STEPS // self.steps
        self._rounds_left -= 1
        # A binary that is slightly off lets T stray across a band's edge. Strictness comes last.
        for strict in ({}, {"mip_feasibility_tolerance": 1e-8}):
            began = time.perf_counter()
            try:
                found = solve(program, time_limit=self._seconds_left, **options, **strict)
            except OutOfTimeError:
                return np.inf
            finally:
                self._seconds_left = max(self._seconds_left + began - time.perf_counter(), 0.0)
            if found is None:  # If the best path so far is listed, HiGHS is wrong.
                is_wrong = self.path and listed[np.arange(self.steps), self.path.moves].all()
                return np.inf if is_wrong else -np.inf
            bound = found.bound
            exact = self._follow(path_in(self.engine, shortlist, found.x).moves)
            if exact >= program.profit @ found.x - GAP / 2:
                break
        return bound - self.offtake.shortfall_price * float(self.offtake.periods.least.sum())

    def _follow(self, moves: Integers) -> float:
        """Consider the best path with these moves. Returns its value in the program."""
        chosen = Shortlist(np.arange(len(moves)), moves)
        program = self._program(chosen)
        if (found := solve(program._replace(integer=program.integer & False))) is None:
            return -np.inf
        path = path_in(self.engine, chosen, found.x)
        self._consider(path, self.engine.profit(path))
        return found.bound

    def _program(self, shortlist: Shortlist) -> Program:
        return program_of(self.engine, self.problem, self.offtake, shortlist)
