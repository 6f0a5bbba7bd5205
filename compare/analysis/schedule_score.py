"""What any tool's schedule is really worth, beside its own claims and the optimum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from compare.analysis import run_warnings, schedule_warnings
from compare.analysis.amounts import MissedPower, missed_power
from compare.analysis.runs import Scored
from compare.analysis.schedule_loads import HeldLoad, held_column, hold_loads
from compare.analysis.series_reading import reading_of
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
from fidelity.plants.loads import CURRENT_DENSITY, TOTAL_POWER
from fidelity.plants.states import OFF, STANDBY, STATES
from fidelity.support.quantities import MEGA
from fidelity.truth.score import ipopt_for


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScheduleRun(Scored):
    """What a schedule is worth on the true plant, and how it was taken.

    `table` is the schedule as it was read, and `reading` is None if that came as a DataFrame.
    One that was made with other settings has no claim, and one that was made for other prices,
    rules or sizes than the scenario's has no regret.
    """

    source: str
    table: pd.DataFrame
    reading: ScheduleReading | None
    held: HeldLoad
    has_claim: bool
    has_regret: bool
    assumptions: tuple[str, ...]
    doubts: tuple[str, ...]

    @property
    def hold(self) -> str:
        return self.held.hold

    @property
    def claimed_profit(self) -> float | None:
        return _total(self.table, "profit") if self.has_claim else None

    @property
    def claimed_hydrogen_kg(self) -> float | None:
        return _total(self.table, HYDROGEN)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.doubts

    @property
    def hindsight(self) -> float:
        return self.held.hindsight

    @property
    def mended_steps(self) -> int:
        """How many loads became the nearest allowed."""
        return len(self.held.moved)

    @cached_property
    def missed_power(self) -> MissedPower | None:
        """Unlike our own plans, a schedule may give the stack's power, or a power while off."""
        if self.hold == "current":
            return None
        usual, most = missed_power(self.realised), self.held.distances.max(initial=0.0) / MEGA
        return MissedPower(self.mended_steps, float(most), usual.beyond_site_steps if usual else 0)

    @property
    def planned_schedule(self) -> pd.DataFrame:
        """With the prices that it was scored on, and the states that it was taken to have."""
        scored, table = self.realised.schedule[["price_per_mwh", "state", "cold_start"]], self.table
        return scored.assign(
            **{str(name): table[name].to_numpy() for name in table if name != "price_per_mwh"}
        )


def schedule_run(
    scenario: Scenario,
    schedule: ScheduleReading | pd.DataFrame | object,
    name: str = "",
    *,
    mend: bool = False,
    hold: str | None = None,
    ipopt: str = "auto",
    jobs: int | None = 1,
) -> ScheduleRun:
    """The score of what `as_read` takes. With `mend`, a load is moved however far it is out."""
    reading, table = as_read(checked_scenario(scenario), schedule)
    name = name or (reading.source if reading else "schedule")
    origin = reading.origin if reading else Origin()
    require_row_per_step(scenario, table)
    schedule_warnings.require_same_temperatures(scenario, table)
    differences = origin.differences(scenario)
    is_ours = origin.plant is not None and not differences
    kept = hold or (origin.hold if is_ours else None)
    column = held_column(scenario, table, kept)
    is_lenient = mend or is_ours
    solver = ipopt_for(scenario, ipopt)
    held = hold_loads(scenario, table, column, is_lenient, solver or ipopt, jobs, kept)
    realised = held.realised

    other_problem = origin.other_problem(scenario)
    warnings = [*differences, *other_problem, *(reading.cautions if reading else ())]
    if origin.unmodelled and scenario.constrain:
        warnings.append(
            f"{origin.witness} has {'; '.join(origin.unmodelled)}. The regret is the model's alone "
            "only if your constraints state that too."
        )
    other_money = list(schedule_warnings.cash_flow_warnings(realised, table, origin))
    if not (differences or other_problem):  # They name the cause; this only finds that one exists.
        warnings += other_money
        other_problem = other_money
    warnings += schedule_warnings.start_warnings(scenario, table)
    lacks_prices = origin.hydrogen_price_varies and not scenario.hydrogen_price_varies
    too_large = [] if is_lenient else list(schedule_warnings.size_warnings(held, table))
    if not is_ours:  # Our own plans are for this plant, and the table counts their misses.
        warnings += [*schedule_warnings.load_warnings(held, table), *too_large]
        warnings += schedule_warnings.other_plant_warnings(held, table)
    warnings += schedule_warnings.state_warnings(held, table)
    warnings += run_warnings.score_warnings(realised)
    return ScheduleRun(
        name=name,
        source=name,
        realised=realised,
        table=table,
        reading=reading,
        held=held,
        has_claim=not (differences or other_money or lacks_prices),
        has_regret=origin.allows_regret(scenario) and not (other_problem or too_large),
        assumptions=(*(reading.assumptions if reading else ()), *_inferred_states(realised, table)),
        doubts=tuple(warnings),
    )


def as_read(scenario: Scenario, schedule: object) -> tuple[ScheduleReading | None, pd.DataFrame]:
    """Of a DataFrame, what `read_schedule` returns, or what it takes."""
    if isinstance(schedule, pd.DataFrame):
        return None, schedule
    if not isinstance(schedule, ScheduleReading):
        schedule = read_schedule(schedule, scenario.plant, prices=reading_of(scenario.prices))
    return schedule, schedule.schedule.join(schedule.claims)


def _total(table: pd.DataFrame, name: str) -> float | None:
    return float(numbers_of(table, name).sum()) if name in table else None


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
