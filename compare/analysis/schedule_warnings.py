"""Signs that a schedule was made for another plant, or from another start, than it is scored on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from compare.analysis.schedule_loads import ANOTHER_SIZE, HeldLoad
from compare.reading.schedules.hydrogen_column import HYDROGEN
from compare.reading.schedules.origin import HIGHER_PER_LOWER, Origin
from compare.reading.tables.text import counted
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import numbers_of, step_lines
from fidelity.market.stack_operation import TEMPERATURE_TOLERANCE_K
from fidelity.plants.loads import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.plants.states import PRODUCTION
from fidelity.support.errors import InputError
from fidelity.support.quantities import J_PER_MWH, MEGA, ZERO_CELSIUS_K, Booleans, Floats

_LISTED = 10
_ANOTHER_PLANT = 0.05  # in hydrogen per MWh
_NEAR_PEAK = 0.9
_SAME_MONEY = 3e-3  # of the hydrogen's worth; heating values in use differ by less


def _temperatures(scenario: Scenario, table: pd.DataFrame) -> tuple[Floats, float, float] | None:
    """The schedule's and the plant's lowest and highest, if both have any."""
    if "temperature_k" not in table or not scenario.has_stack:
        return None
    return numbers_of(table, "temperature_k"), *scenario.stack.temperature_range


def require_same_temperatures(scenario: Scenario, table: pd.DataFrame) -> None:
    """A solid-oxide schedule keeps all the rules of `pem`; only its temperatures give it away."""
    if (found := _temperatures(scenario, table)) is None:
        return
    planned, low, high = found
    if planned.min() > 2 * high or ZERO_CELSIUS_K < planned.max() < low / 2:
        raise InputError(
            f"The schedule's temperature_k is {planned.min():.0f} to {planned.max():.0f}, but "
            f"{scenario.plant.name} runs at {low:g} to {high:g} K. Give the --plant that it was "
            "made for, or correct that column."
        )


def start_warnings(scenario: Scenario, table: pd.DataFrame) -> Iterator[str]:
    """The start is never taken from the schedule, so that all schedules are scored alike."""
    if found := _temperatures(scenario, table):
        (planned, *_), low, high = found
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


def load_warnings(held: HeldLoad, table: pd.DataFrame) -> Iterator[str]:
    """How often and how far loads were moved to the nearest allowed."""
    realised, moved = held.realised, held.moved
    if not realised.production_hours:
        yield "The schedule never produces. If it should, check its load's column and unit."
    if not moved:
        return
    by = held.distances
    symbol, scale = ("A/m²", 1.0) if held.column == CURRENT_DENSITY else ("MW", MEGA)
    largest = sorted(moved[n] for n in np.argsort(-by, kind="stable")[:_LISTED])
    which = f"; the {_LISTED} largest" if len(moved) > _LISTED else ""
    heading = (
        f"Mended {len(moved)} of {len(table)} steps to the nearest load that can be drawn, by "
        f"{by.mean() / scale:.4g} {symbol} on average and {by.max() / scale:.4g} at most{which}:"
    )
    yield "\n".join([heading, *step_lines(realised.scenario, largest)])


def size_warnings(held: HeldLoad, table: pd.DataFrame) -> Iterator[str]:
    rated, peak = held.realised.scenario.plant.rated_power_w, numbers_of(table, held.column).max()
    if held.moved and held.column != CURRENT_DENSITY and peak > ANOTHER_SIZE * rated:
        yield (
            f"The schedule goes up to {peak / MEGA:.4g} MW, but the plant is of "
            f"{rated / MEGA:.4g} MW, so there is no regret. Check --plant, --rated-power-mw and "
            "--load-unit, or give --mend."
        )


def state_warnings(held: HeldLoad, table: pd.DataFrame) -> Iterator[str]:
    """Standby must last until production resumes, so no state can be mended without foresight."""
    realised = held.realised
    if held.broken:
        steps = step_lines(realised.scenario, list(held.broken[:_LISTED]))
        heading = "Changed the fewest states that mend the minimum times, which the schedule broke"
        yield "\n".join([f"{heading} {counted(len(held.broken), 'time')}:", *steps])
    if held.state is not None and (changed := held.state != realised.state).any():
        knowing = (
            " It waited in standby knowing how long each lull lasts. Switching off would cost "
            f"{held.hindsight:,.0f} in starts, so regret may be that much higher."
        )
        yield (
            f"The site cannot power the schedule's states, so the score changed {changed.sum()} of "
            f"{len(table)}.{knowing if held.hindsight else ''} Plan with the site's limits."
        )


def cash_flow_warnings(realised: Operation, table: pd.DataFrame, origin: Origin) -> Iterator[str]:
    """Whatever a network has that the scenario lacks shows here, if it moves money."""
    if origin.cash_flow is None:
        return
    scenario, made = realised.scenario, numbers_of(table, HYDROGEN)
    power = numbers_of(table, TOTAL_POWER if TOTAL_POWER in table else STACK_POWER)
    planned = Operation(scenario, realised.state, power, 0 * power, made / scenario.step_seconds)
    # The network's figure has neither starts nor hours of running.
    wear = planned.running_cost - scenario.step_prices.cost_per_kg * made.sum()
    starts = scenario.start_costs @ planned.is_cold_start
    here = planned.profit + starts + wear + scenario.profit_without_plant
    money, given_kg = origin.cash_flow
    there = money.sum() + (scenario.hydrogen_prices * given_kg).sum()
    if abs(here - there) > _SAME_MONEY * scenario.mean_hydrogen_price * made.sum() + 1:
        yield (
            f"{origin.witness} earns {there:,.0f} before start costs, but the same power and "
            f"hydrogen earn {here:,.0f} here. So it solved another problem, and has no claim or "
            "regret here. Compare the prices, --hydrogen-price, the plant's tariff "
            "(on a site, paid on imports only), a store's initial_kg, and costs, losses or sales "
            "that only the network has."
        )


def other_plant_warnings(held: HeldLoad, table: pd.DataFrame) -> Iterator[str]:
    """A coarse curve errs at part load. One that errs at the peak too is another plant's."""
    realised = held.realised
    running, asked, drawn = realised.state == PRODUCTION, realised.total_power, realised.total_power
    if held.column != CURRENT_DENSITY:
        asked, drawn = (numbers_of(x, held.column) for x in (table, realised.schedule))
    if HYDROGEN not in table or not asked[running].sum() > 0:
        return

    def kg_per_mwh(steps: Booleans) -> tuple[float, float]:
        mwh = realised.scenario.step_seconds / J_PER_MWH
        own = numbers_of(table, HYDROGEN)[steps].sum() / (asked[steps].sum() * mwh)
        return own, realised.made_kg[steps].sum() / (drawn[steps].sum() * mwh)

    own, plants = kg_per_mwh(running)
    at_peak = kg_per_mwh(running & (asked >= _NEAR_PEAK * asked[running].max()))
    # One efficiency, that of full load, is this plant's even if the schedule never gets there.
    curve = realised.scenario.plant.load_curve
    at_full_load = curve.hydrogen[-1] / curve.power[-1] * J_PER_MWH
    ratios = [own / plants, at_peak[0] / at_peak[1]]
    if held.column == TOTAL_POWER:
        ratios.append(own / at_full_load)
    if min(abs(ratio - 1) for ratio in ratios) > _ANOTHER_PLANT:
        if abs(at_peak[0] / at_peak[1] / HIGHER_PER_LOWER - 1) < _ANOTHER_PLANT:
            yield (
                "The schedule claims about 18% too much hydrogen. If it counts the higher heating "
                "value, say so, as in --hydrogen-unit MW_HHV."
            )
        yield (
            f"The schedule seems made for another plant: it claims {own:.1f} kg of hydrogen per "
            f"MWh, where {realised.scenario.plant.name} makes {plants:.1f} at the same loads. Its "
            "errors and regret then show that difference, more than a linearisation. Score it on "
            "a curve plant made from your own table of efficiency against load: `h2fid calibrate "
            "datasheet.csv --rated-power-mw X --out mine`, then --plant mine/plant.toml."
        )
