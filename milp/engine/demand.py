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
from milp.engine.planes_options import END, SALES
from milp.engine.shortlist import Shortlist, losses, path_in, program_of

_MOST_TRIALS, _MOST_FOR_FEW_PERIODS, _FEW_PERIODS = 20, 16, 3
_LISTED_TRIALS, _BOUNDING_TRIALS = 8, 3
# If a long window uses only this share of the moves, just one trial in so many has them all.
_FEW_MOVES, _WITH_ALL_MOVES = 0.2, 7
_AHEAD = 0.05  # of a part's length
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
    bound: float  # on the plans with its moves
    values: Floats
    path: Path


def _lowest(trials: list[_Trial], count: int) -> list[_Trial]:
    return sorted(trials, key=lambda x: x.bound)[:count]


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
        self._bounding: list[_Trial] = []  # the best of those that had all moves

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
        for trial in self._bounding:
            lost = losses(self.engine, self._at(trial.values))
            np.minimum(ceilings, trial.bound - lost, out=ceilings)
        while True:
            left_out = ceilings[~listed].max(initial=-np.inf)
            self.bound = min(self.bound, max(among_listed, left_out))
            if self._is_done or left_out <= self.profit:
                return self.path
            count = min(listed.sum() + max(listed.sum() - self.steps, _MORE_MOVES), listed.size)
            lowest = np.sort(ceilings, axis=None)[-count]
            listed = ceilings > min(max(lowest, self.profit), left_out) - _ROUNDING
            among_listed = self._choose_among(listed)

    def best_path_in_parts(self, length: int) -> Path | None:
        """`best_path`, about so many steps at a time, since HiGHS's time grows faster than those.

        Each part looks ahead, and ends with a period. Their values of hydrogen bound the whole.
        """
        (prices, temperature, node, may_end_in), whole = self.problem, self.offtake
        ends, on_hand, first = whole.periods.last + 1, whole.on_hand, 0
        paths, values = [], []
        while first < self.steps:
            stop = min(ends[ends >= first + length], default=self.steps)
            seen = min(ends[ends >= stop + _AHEAD * length], default=self.steps)
            stop = self.steps if seen == self.steps else stop
            nodes = may_end_in | (seen < self.steps)
            problem = Problem(prices.part(first, seen), temperature, node, nodes)
            part = DemandWindow(self.engine, problem, whole.part(first, seen, on_hand), None)
            if (path := part.best_path()) is None:
                return self.best_path()  # The parts before may have led to a dead end.
            paths.append(kept := Path(path.moves[: stop - first], path.points[: stop - first]))
            values.append(part._bounding[0].values[part.offtake.periods.last < stop - first])
            on_hand = part.offtake.on_hand_after(stop - first, self.engine.made_kg(path))
            temperature, node = kept.points[-1, END], self.engine.moves.target[kept.moves[-1]]
            first = stop
        joined = Path(*map(np.concatenate, zip(*paths, strict=True)))
        self._consider(joined, self.engine.profit(joined))
        self._trial(np.concatenate(values), None)
        return self.path

    @property
    def _is_done(self) -> bool:
        if self.path is None and self.has_timed_out:
            raise OutOfTimeError.after(self.time_limit)
        has_spent_enough = self._rounds_left <= 0 or self.has_timed_out
        return self.path is not None and (self.is_closed or has_spent_enough)

    def _trials(self) -> list[_Trial]:
        """Those with the lowest bounds. None, if the plant has no path whatever the demand."""
        offtake, period = self.offtake, self.offtake.period_of_step
        most = _MOST_TRIALS if len(offtake.periods.last) > _FEW_PERIODS else _MOST_FOR_FEW_PERIODS
        used = np.zeros(len(self.engine.moves.option), bool)
        tried: list[Floats] = []
        made: list[Floats] = []
        trials: list[_Trial] = []
        while len(tried) < most and not self.is_closed:
            if (values := next_values(offtake, tried, made)) is None:
                break
            saves = self.steps > _SHORT_STEPS and used.mean() < _FEW_MOVES
            among = used if saves and len(tried) % _WITH_ALL_MOVES else None
            if (trial := self._trial(values, among)) is None:
                break
            used[trial.path.moves] = True
            tried.append(values)
            made.append(np.bincount(period, self.engine.made_kg(trial.path)).astype(float))
            trials = _lowest([*trials, trial], _LISTED_TRIALS)
        if trials and trials[0].bound < self.bound:  # It lacked moves, so its bound is none yet.
            self._trial(trials[0].values, None)
        return trials

    def _trial(self, values: Floats, among: Booleans | None) -> _Trial | None:
        if (path := self.engine.best_path(self._at(values), among)) is None:
            return None
        profit, kg = self.engine.profit(path), self.engine.made_kg(path)
        trial = _Trial(profit + self.offtake.ceiling(values), values, path)
        self._consider(path, profit - float(values[self.offtake.period_of_step] @ kg))
        if among is None:
            self._bounding = _lowest([*self._bounding, trial], _BOUNDING_TRIALS)
            self.bound = self._bounding[0].bound
        return trial

    def _at(self, values: Floats) -> Problem:
        prices = self.problem.prices
        costs = prices.costs.copy()
        costs[:, SALES, :, 1] -= values[self.offtake.period_of_step, None]
        return self.problem._replace(prices=prices._replace(costs=costs))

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
