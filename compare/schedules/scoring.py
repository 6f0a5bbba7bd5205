"""Scores a schedule by the route that its columns allow."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from compare import metrics
from compare.output import context, inputs_of, result_files, write_files
from compare.schedules.control import CURRENT_DENSITY
from compare.schedules.reader import ScheduleReading
from compare.tables.text import counted
from fidelity.errors import InputError
from fidelity.ipopt import find_ipopt
from fidelity.operation import TEMPERATURE_TOLERANCE_K, Controls, Operation
from fidelity.plant import PRODUCTION, STATES
from fidelity.power import MEND_REMEDY, STACK_POWER, TOTAL_POWER, nearest_score, score_power
from fidelity.quantities import MEGA, ZERO_CELSIUS_K
from fidelity.reference import score
from fidelity.rules import (
    ROUNDING,
    breaches,
    infer_idle_state,
    numbers_of,
    refuse,
    require_row_per_step,
    states_of,
    step_lines,
)
from fidelity.scenario import Scenario

_LISTED = 10


@dataclass(frozen=True, eq=False)
class ScheduleScore:
    """What a schedule is worth on the nonlinear physics, and how it was taken.

    `claimed_profit` is the sum of the schedule's `profit` column, if it has one. `reading` is None
    for a schedule that came as a DataFrame.
    """

    realised: Operation
    claimed_profit: float | None
    mended_steps: int
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    reading: ScheduleReading | None
    ipopt: str

    def summary(self) -> metrics.Figures:
        """What `h2fid score --json` prints."""
        realised, claimed, reading = self.realised, self.claimed_profit, self.reading
        error = None if claimed is None else claimed - realised.profit
        floor = metrics.negligible_profit(realised.scenario)
        share = None if error is None else metrics.percent(error, realised.profit, floor)
        return {
            **context(realised.scenario, reading.price_reading if reading else None),
            "realised_profit": realised.profit,
            "claimed_profit": claimed,
            "estimation_error": error,
            "estimation_error_percent": share,
            **metrics.accounts(realised),
            **metrics.usage(realised),
            **metrics.violation_figures(realised),
            "mended_steps": self.mended_steps,
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
        }

    def save(self, folder: str | Path) -> None:
        """Write `summary.json` and `realised.csv`."""
        reading = self.reading
        prices = reading.price_reading if reading else None
        stamp = inputs_of("score", self.realised.scenario, prices, ipopt=self.ipopt)
        if reading:
            named = ("source", "column", "load")
            stamp["inputs"]["schedule"] = {name: getattr(reading, name) for name in named}
        schedules = {"realised": self.realised.schedule}
        write_files(folder, result_files(self.summary() | stamp, schedules))


def score_schedule(
    scenario: Scenario,
    schedule: ScheduleReading | pd.DataFrame,
    *,
    mend: bool = False,
    ipopt: str = "auto",
    jobs: int | None = 1,
) -> ScheduleScore:
    """What a schedule of currents or powers is really worth, from the scenario's starting point.

    A step that breaks the plant's rules is refused. With `mend`, a current or power out of range
    moves to the nearest allowed value instead, and a warning says where and how far.
    """
    reading = schedule if isinstance(schedule, ScheduleReading) else None
    table = schedule.schedule if isinstance(schedule, ScheduleReading) else schedule
    require_row_per_step(scenario, table)
    _require_same_plant(scenario, table)
    claimed = float(numbers_of(table, "profit").sum()) if "profit" in table else None
    realised, mended = _realised(scenario, table, mend, ipopt, jobs)

    assumptions = list(reading.assumptions if reading else ())
    idle = int((realised.schedule["state"] != "production").sum())
    if idle and "state" not in table:
        assumptions.append(
            f"The schedule has no states; took {counted(idle, 'step')} without production as "
            f"{STATES[infer_idle_state(scenario)]}."
        )
    warnings = list(_start_warnings(scenario, table))
    if idle == scenario.steps:
        warnings.append(
            "The schedule never produces. If it should, check its load's column and unit."
        )
    if mended:
        warnings.append(_mending_warning(table, realised, mended))
    if violation := realised.violation:
        warnings.append(
            "No heating and cooling keeps the schedule within the limits: at best the stack is "
            f"{violation}. {metrics.UNATTAINABLE}"
        )
    notes = tuple(assumptions), tuple(warnings)
    return ScheduleScore(realised, claimed, len(mended), *notes, reading, str(find_ipopt(ipopt)))


def _realised(
    scenario: Scenario, table: pd.DataFrame, mend: bool, ipopt: str, jobs: int | None
) -> tuple[Operation, list[tuple[int, str]]]:
    if CURRENT_DENSITY in table:
        allowed, mended = _nearest_currents(scenario, table, may_stop=mend)
        refuse(scenario, [] if mend else mended, MEND_REMEDY)
        return score(scenario, allowed, ipopt=ipopt, jobs=jobs), mended
    if STACK_POWER not in table and TOTAL_POWER not in table:
        raise InputError(
            f"The schedule has none of the columns {CURRENT_DENSITY}, {STACK_POWER} and "
            f"{TOTAL_POWER}. Add one."
        )
    if mend:
        return nearest_score(scenario, table, may_stop=True, ipopt=ipopt, jobs=jobs)
    return score_power(scenario, table, ipopt=ipopt, jobs=jobs), []


def _require_same_plant(scenario: Scenario, table: pd.DataFrame) -> None:
    """A solid-oxide schedule keeps all the rules of `pem`; only its temperatures give it away."""
    if "temperature_k" not in table:
        return
    planned, (low, high) = numbers_of(table, "temperature_k"), scenario.plant.temperature_range
    if planned.min() > 2 * high or ZERO_CELSIUS_K < planned.max() < low / 2:
        raise InputError(
            f"The schedule's temperature_k is {planned.min():.0f} to {planned.max():.0f}, but "
            f"{scenario.plant.name} runs at {low:g} to {high:g} K. Give the --plant that it was "
            "made for, or correct that column."
        )


def _start_warnings(scenario: Scenario, table: pd.DataFrame) -> Iterator[str]:
    """The start is never taken from the schedule, so that all schedules are scored alike."""
    if "temperature_k" in table:
        planned, (low, high) = (
            numbers_of(table, "temperature_k")[0],
            scenario.plant.temperature_range,
        )
        # A run that sits on a limit passes it by the solver's tolerance.
        nearest = min(max(planned, low), high)
        if abs(planned - scenario.first_temperature) > TEMPERATURE_TOLERANCE_K:
            remedy = f"To start where the schedule does, give --initial-temperature {nearest:.7g}"
            if abs(planned - nearest) > TEMPERATURE_TOLERANCE_K:
                remedy = f"That is outside the range of {scenario.plant.name}: check --plant"
            yield (
                f"The score starts at {scenario.first_temperature:g} K, but the schedule's first "
                f"temperature_k is {planned:g}. {remedy}."
            )
    starts_cold = "cold_start" in table and numbers_of(table, "cold_start")[0] == 1
    if starts_cold and scenario.initial_state != "off":
        yield (
            f"The score starts from {scenario.initial_state}, but the schedule's first step is a "
            "cold start. To count it, give --initial-state off."
        )


def _nearest_currents(
    scenario: Scenario, table: pd.DataFrame, *, may_stop: bool
) -> tuple[pd.DataFrame, list[tuple[int, str]]]:
    """The schedule with allowed currents, and the steps in which they are not the given ones."""
    given, (low, high) = numbers_of(table, CURRENT_DENSITY), scenario.plant.current_density_range
    if "state" in table:
        state = states_of(table)
    else:
        running = given > (low / 2 if may_stop else ROUNDING * high)
        state = np.where(running, PRODUCTION, infer_idle_state(scenario))
    nearest = np.where(state == PRODUCTION, np.clip(given, low, high), 0.0)
    allowed = pd.DataFrame({"state": np.array(STATES)[state], CURRENT_DENSITY: nearest})
    no_duty = np.zeros(scenario.steps)
    found = list(breaches(scenario, Controls(state, given, no_duty, no_duty)))
    if any(breaches(scenario, Controls(state, nearest, no_duty, no_duty))):
        refuse(scenario, found)  # No change of current mends a state that may not be.
    return allowed, found


def _mending_warning(
    table: pd.DataFrame, realised: Operation, mended: list[tuple[int, str]]
) -> str:
    name = next(name for name in (CURRENT_DENSITY, STACK_POWER, TOTAL_POWER) if name in table)
    steps = [at for at, _ in mended]
    moved = np.abs(realised.schedule[name].to_numpy() - numbers_of(table, name))[steps]
    symbol, scale = ("A/m²", 1.0) if name == CURRENT_DENSITY else ("MW", MEGA)
    largest = sorted(mended[n] for n in np.argsort(-moved, kind="stable")[:_LISTED])
    which = f"; the {_LISTED} largest" if len(mended) > _LISTED else ""
    heading = (
        f"Mended {len(mended)} of {len(table)} steps, by {moved.mean() / scale:.4g} {symbol} "
        f"on average and {moved.max() / scale:.4g} at most{which}:"
    )
    return "\n".join([heading, *step_lines(realised.scenario, largest)])
