"""What any tool's schedule is really worth, beside its own claims and the optimum."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from compare.analysis import schedule_warnings
from compare.analysis.figures import json_figures, run_figures, run_warnings
from compare.analysis.figures.json_figures import Figures, percent
from compare.analysis.figures.provenance import context, reading_of
from compare.analysis.planning import attempt
from compare.analysis.schedule_loads import HeldLoad, held_column, hold_loads
from compare.reading.schedules.hydrogen_column import HYDROGEN
from compare.reading.schedules.origin import Origin
from compare.reading.schedules.reader import ScheduleReading, read_schedule
from compare.reading.tables.text import counted
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.market.schedule_rules import (
    fits_production_and_standby,
    numbers_of,
    require_row_per_step,
)
from fidelity.optimal.result import Optimum
from fidelity.plants.states import OFF, STANDBY, STATES
from fidelity.simulation.merit import CURRENT_DENSITY, TOTAL_POWER
from fidelity.support.quantities import MEGA
from fidelity.truth.optimum import optimum as find_optimum
from fidelity.truth.score import ipopt_for


@dataclass(frozen=True, eq=False)
class ScheduleScore:
    """What a schedule is worth on the true plant, and how it was taken.

    `planned` is the schedule as it was read. A claim is None if the schedule makes none, or made
    it for another problem. `reading` is None for a schedule that came as a DataFrame.
    """

    planned: pd.DataFrame
    held: HeldLoad
    optimum: Optimum | None
    claimed_profit: float | None
    claimed_hydrogen_kg: float | None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    reading: ScheduleReading | None
    ipopt: str

    @property
    def realised(self) -> Operation:
        return self.held.realised

    @property
    def mended_steps(self) -> int:
        """How many loads became the nearest allowed."""
        return len(self.held.moved)

    @property
    def regret(self) -> float | None:
        return None if self.optimum is None else self.optimum.profit - self.realised.profit

    @property
    def schedules(self) -> dict[str, pd.DataFrame]:
        """By the names of their files."""
        schedules = {"planned": self.planned, "realised": self.realised.schedule}
        return schedules | ({"optimum": self.optimum.operation.schedule} if self.optimum else {})

    def summary(self) -> Figures:
        """What `h2fid score --json` prints."""
        realised, reading = self.realised, self.reading
        floor = json_figures.negligible_profit(realised.scenario)
        error, error_percent = _excess(self.claimed_profit, realised.profit, floor)
        return {
            **context(realised.scenario, reading.price_reading if reading else None),
            "name": reading.source if reading else "schedule",
            "hold": self.held.hold,
            "realised_profit": realised.profit,
            "claimed_profit": self.claimed_profit,
            "estimation_error": error,
            "estimation_error_percent": error_percent,
            "optimum": self.optimum and json_figures.optimum_figures(self.optimum),
            **run_figures.regret_figures(realised, self.optimum),
            **self._hydrogen_claim(),
            **json_figures.accounts(realised),
            **json_figures.usage(realised),
            **json_figures.violation_figures(realised),
            **self._missed_power(),
            "mended_steps": self.mended_steps,
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
        }

    def _missed_power(self) -> Figures:
        """Unlike our own plans, a schedule may give the stack's power, or a power while off."""
        figures, held = run_figures.held_power_figures(self.realised), self.held
        if held.column == CURRENT_DENSITY:
            return figures
        most = float(held.distances.max(initial=0.0) / MEGA)
        return figures | {"power_missed_steps": len(held.moved), "power_missed_max_mw": most}

    def _hydrogen_claim(self) -> Figures:
        claimed = self.claimed_hydrogen_kg
        _, share = _excess(claimed, self.realised.hydrogen_kg)
        return {"claimed_hydrogen_kg": claimed, "claimed_hydrogen_error_percent": share}


def score_schedule(
    scenario: Scenario,
    schedule: ScheduleReading | pd.DataFrame | object,
    *,
    mend: bool = False,
    ipopt: str = "auto",
    jobs: int | None = 1,
    hold: str | None = None,
    optimum: bool = True,
) -> ScheduleScore:
    """What a schedule is really worth from the scenario's starting point, and its regret.

    `schedule` is a DataFrame, what `read_schedule` returns, or what it takes: a path or a solved
    PyPSA Network. `hold` is "current" or "power". A power that cannot be drawn becomes the nearest
    that can, with a warning. A current out of range is refused unless `mend` is set, and so is a
    power that is far out for a stack plant.
    """
    reading, table = _read(checked_scenario(scenario), schedule)
    origin = reading.origin if reading else Origin()
    require_row_per_step(scenario, table)
    schedule_warnings.require_same_temperatures(scenario, table)
    differences = origin.differences(scenario)
    is_ours = origin.plant is not None and not differences
    kept = hold or (origin.hold if is_ours else None)
    column = held_column(scenario, table, kept)
    is_lenient = mend or is_ours or hold == "power"
    solver = ipopt_for(scenario, ipopt)
    held = hold_loads(scenario, table, column, is_lenient, solver or ipopt, jobs, kept)
    realised = held.realised

    other_problem = origin.other_problem(scenario)
    warnings = [*differences, *other_problem, *(reading.cautions if reading else ())]
    if not (differences or other_problem):  # They name the cause; this only finds that one exists.
        warnings += schedule_warnings.cash_flow_warnings(realised, table, origin)
    warnings += schedule_warnings.start_warnings(scenario, table)
    if not is_ours:  # Our own plans are for this plant, and the table counts their misses.
        warnings += schedule_warnings.load_warnings(held, table)
        warnings += schedule_warnings.other_plant_warnings(held, table)
    warnings += schedule_warnings.state_warnings(held, table)
    warnings += run_warnings.score_warnings(realised)
    best = None
    if optimum and not other_problem:
        found = attempt(partial(find_optimum, scenario, ipopt=solver or ipopt, jobs=jobs))
        if isinstance(found, Exception):
            warnings.append(f"The optimum was not found, so there is no regret. {found}")
        else:
            best = found
    warnings += run_warnings.joint_warnings([realised], best)
    warnings += run_warnings.restart_warnings(
        {"the schedule": realised} | ({"the optimum": best.operation} if best else {})
    )
    return ScheduleScore(
        _planned(realised, table),
        held,
        best,
        claimed_profit=None if differences else _total(table, "profit"),
        claimed_hydrogen_kg=_total(table, HYDROGEN),
        assumptions=(*(reading.assumptions if reading else ()), *_inferred_states(realised, table)),
        warnings=tuple(warnings),
        reading=reading,
        ipopt=str(solver or ""),
    )


def _read(scenario: Scenario, schedule: object) -> tuple[ScheduleReading | None, pd.DataFrame]:
    if isinstance(schedule, pd.DataFrame):
        return None, schedule
    if not isinstance(schedule, ScheduleReading):
        schedule = read_schedule(schedule, scenario.plant, prices=reading_of(scenario.prices))
    return schedule, schedule.schedule.join(schedule.claims)


def _total(table: pd.DataFrame, name: str) -> float | None:
    return float(numbers_of(table, name).sum()) if name in table else None


def _excess(
    claimed: float | None, realised: float, floor: float = 0.0
) -> tuple[float | None, float | None]:
    if claimed is None:
        return None, None
    return claimed - realised, percent(claimed - realised, realised, floor)


def _planned(realised: Operation, table: pd.DataFrame) -> pd.DataFrame:
    """With the prices that it was scored on, and the states that it was taken to have."""
    scored = realised.schedule[["price_per_mwh", "state", "cold_start"]]
    return scored.assign(
        **{str(name): table[name].to_numpy() for name in table if name != "price_per_mwh"}
    )


def _inferred_states(realised: Operation, table: pd.DataFrame) -> list[str]:
    counts = np.bincount(realised.state, minlength=len(STATES))
    rests = [x for x in (OFF, STANDBY) if counts[x]]
    if "state" in table:
        return []
    taken = (f"{counted(counts[x], 'step')} without production as {STATES[x]}" for x in rests)
    said = [f"The schedule has no states; took {' and '.join(taken)}."] if rests else []
    if TOTAL_POWER in table and CURRENT_DENSITY not in table:
        open_steps = fits_production_and_standby(realised.scenario, numbers_of(table, TOTAL_POWER))
        for state in np.unique(realised.state[open_steps]):
            steps = np.flatnonzero(open_steps & (realised.state == state))
            said.append(
                f"The power of {counted(len(steps), 'step')}, first of step {steps[0] + 1}, fits "
                f"both production and standby; took it as {STATES[state]}. A column of states "
                "settles it."
            )
    return said
