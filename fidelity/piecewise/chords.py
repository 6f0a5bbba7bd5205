"""A load curve as chords, and what each step earns along them."""

from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.state_path import ROUNDING
from fidelity.piecewise.functions import LEFT, RIGHT, SLOPE, VALUE, value_at
from fidelity.plants.load_curve import LoadCurve
from fidelity.support.compiled import helper, inlined, kernel_in_place
from fidelity.support.quantities import J_PER_MWH, Floats, Integers, Quantity

SCALE = 100.0
"""A step's most hydrogen, and its usual turnover, in the units of the kernels."""


class Flows(NamedTuple):
    """W, and kg/s of hydrogen."""

    electricity: Quantity
    external_heat: Quantity
    hydrogen: Quantity
    waste_heat: Quantity  # that a sink could buy
    overstated: Quantity  # the hydrogen that a bound may have added, which costs nothing


class Chords(NamedTuple):
    """The whole plant's flows. Electricity and hydrogen rise along the breakpoints."""

    points: Flows
    standby: Flows

    def flows(self, producing: Floats, waiting: Floats, hydrogen: Floats) -> Flows:
        """In each step, from the shares of the plant that produce and wait, and what it makes."""
        at = hydrogen / np.maximum(producing, 1e-300)
        return Flows(
            *(
                producing * np.interp(at, self.points.hydrogen, running) + waiting * idle
                for running, idle in zip(*self, strict=True)
            )
        )


def chords_through(
    scenario: Scenario, power: Floats, hydrogen: Floats, least_hydrogen: Floats | None = None
) -> Chords:
    """From total powers, with the heat and the standby of the plant's load curve.

    A bound gives heights above the curve, and as `least_hydrogen` heights below it.
    """
    plant, least = scenario.plant, hydrogen if least_hydrogen is None else least_hydrogen
    curve, forgone = plant.load_curve, plant.electricity_per_heat
    heat, standby_heat = curve.external_heat_at(power) * (power > 0), curve.standby_external_heat
    waste = plant.steady_waste_heat(power, least, scenario.step_prices.sink_temperature)
    return Chords(
        Flows(power - forgone * heat, heat, hydrogen, waste * (power > 0), hydrogen - least),
        Flows(curve.standby_power - forgone * standby_heat, standby_heat, 0.0, 0.0, 0.0),
    )


def breakpoints_by_bend(curve: LoadCurve, count: int) -> Floats:
    """Closer where the curve bends more, so that every chord errs about equally."""
    power = np.linspace(*curve.power_range, 2049)
    bend = np.abs(curve.spline((power[1:] + power[:-1]) / 2, 2))
    along = np.append(0.0, np.cumsum(np.sqrt(bend + bend.mean() / 20 + 1e-300)))
    points: Floats = np.interp(np.linspace(0, along[-1], count + 1), along, power)
    return points


def true_chords(scenario: Scenario, count: int) -> Chords:
    """This many, through the plant's load curve."""
    curve = scenario.plant.load_curve
    power = breakpoints_by_bend(curve, count)
    return chords_through(scenario, power, curve.hydrogen_at(power))


def _turnover(scenario: Scenario, chords: Chords) -> float:
    """The usual size of a step's sums of money."""
    prices, points = scenario.step_prices, chords.points
    sales = points.hydrogen[-1] * prices.seconds * prices.hydrogen.mean()
    mwh = points.electricity[-1] * prices.seconds / J_PER_MWH
    return max(float(sales + np.abs(prices.supply.import_price).mean() * mwh), 1e-9)


class StepProfits(NamedTuple):
    """What a step earns before hydrogen is sold and arcs are paid, in units of `kg` and `money`.

    A column is a pair of counts: of the modules that produce, and of those in standby.
    """

    kg: float
    money: float
    electricity: Floats  # by breakpoint, as are the next four
    external_heat: Floats
    hydrogen: Floats  # in one step
    waste_heat: Floats
    hydrogen_cost: Floats
    standby: tuple[float, float]  # electricity and external heat
    shares: Floats  # of the plant, by step (or one row for all) and column
    energy: Integers  # by column, its entry in the next three, which are an `EnergyCost`'s
    planes: Floats
    distinct: Integers
    walls: Floats
    sink_room: Floats
    sink_rate: float


def step_profits(scenario: Scenario, chords: Chords, counts: Integers) -> StepProfits:
    """`counts` are by step (or one row for all) and column."""
    prices, points = scenario.step_prices, chords.points
    most_kg, money = points.hydrogen[-1] * prices.seconds, _turnover(scenario, chords) / SCALE
    shares = counts / scenario.plant.operation.modules
    waiting = shares[:, :, 1] * (prices.supply.standby_imports is not None)
    _, first, energy = np.unique(waiting.sum(axis=0), return_index=True, return_inverse=True)
    costs = [
        prices.energy_cost(x) if x.any() else prices.running_energy_cost for x in waiting.T[first]
    ]
    most = max(cost.planes.shape[1] for cost in costs)
    planes = [np.pad(x.planes, [(0, 0), (0, most - x.planes.shape[1]), (0, 0)]) for x in costs]
    walls = np.array([cost.walls for cost in costs])
    walls[..., 0] *= 1 + 2 * ROUNDING
    made = (points.hydrogen - points.overstated) * prices.seconds
    return StepProfits(
        float(most_kg / SCALE),
        money,
        np.ascontiguousarray(points.electricity),
        np.ascontiguousarray(points.external_heat),
        points.hydrogen / points.hydrogen[-1] * SCALE,
        np.ascontiguousarray(points.waste_heat),
        prices.cost_per_kg * made / money,
        (float(chords.standby.electricity), float(chords.standby.external_heat)),
        np.ascontiguousarray(shares),
        energy,
        np.array(planes) / money,
        np.array([cost.distinct for cost in costs]),
        walls,
        np.array(prices.sink_room, dtype=np.float64),
        prices.sink_price * prices.mwh_per_w / money,
    )


@helper
def step_profit(steps: StepProfits, t: int, column: int) -> Floats:
    """Against the hydrogen made: the chords, cut where a price bends or a limit is met.

    A piece may be a single point, as when no module produces.
    """
    pieces = _room_for_pieces(steps)
    return pieces[: _cut_chords(steps, t, column, pieces)]


@helper
def _room_for_pieces(steps: StepProfits) -> Floats:
    return np.empty((len(steps.hydrogen) * (steps.planes.shape[2] + 1), 4))


@inlined
def _cut_chords(steps: StepProfits, t: int, column: int, pieces: Floats) -> int:
    """Writes the pieces of `step_profit`, and returns how many there are."""
    row, entry = min(t, len(steps.shares) - 1), steps.energy[column]
    producing, waiting = steps.shares[row, column, 0], steps.shares[row, column, 1]
    planes, walls, distinct = (
        steps.planes[entry, t],
        steps.walls[entry, t],
        steps.distinct[entry, t],
    )
    electricity, heat, hydrogen = steps.electricity, steps.external_heat, steps.hydrogen
    chords = len(hydrogen) - 1 if producing > 0 else 1
    count, room = 0, steps.sink_room[t]
    for k in range(chords):  # Each flow is its first value + u × its rise, for u from 0 to 1.
        power = producing * electricity[k] + waiting * steps.standby[0]
        power_rise = producing * (electricity[k + 1] - electricity[k])
        duty = producing * heat[k] + waiting * steps.standby[1]
        duty_rise = producing * (heat[k + 1] - heat[k])
        if walls[0, 0] + walls[0, 1] * power + walls[0, 2] * duty > 0:
            break  # Electricity only rises from here.
        u, end = 0.0, 1.0
        for wall in range(2):
            beyond = walls[wall, 0] + walls[wall, 1] * power + walls[wall, 2] * duty
            rise = walls[wall, 1] * power_rise + walls[wall, 2] * duty_rise
            if beyond > 0:
                u = max(u, -beyond / rise if rise < 0 else np.inf)
            elif beyond + rise > 0:
                end = min(end, -beyond / rise)
        if u > end:
            continue
        left, right = producing * hydrogen[k], producing * hydrogen[k + 1]
        waste = producing * steps.waste_heat[k]
        waste_rise = producing * steps.waste_heat[k + 1] - waste
        fixed = producing * steps.hydrogen_cost[k]
        fixed_rise = producing * steps.hydrogen_cost[k + 1] - fixed
        full = (
            (room - waste) / waste_rise if room and waste_rise else np.inf
        )  # where the sink fills
        bill, bill_rise, top = -np.inf, 0.0, 0
        for i in range(distinct):
            first = planes[i, 0] + planes[i, 1] * power + planes[i, 2] * duty
            rise = planes[i, 1] * power_rise + planes[i, 2] * duty_rise
            if first + u * rise > bill + u * bill_rise:
                bill, bill_rise = first, rise
        while True:
            until, top = (min(end, full) if full > u else end), -1
            for i in range(distinct if distinct > 1 else 0):  # the next plane to come on top
                first = planes[i, 0] + planes[i, 1] * power + planes[i, 2] * duty
                rise = planes[i, 1] * power_rise + planes[i, 2] * duty_rise
                if rise > bill_rise and (bill - first) / (rise - bill_rise) < until:
                    until, top = max((bill - first) / (rise - bill_rise), u), i
            if until > u or u == end:
                value, slope = -fixed - bill, -fixed_rise - bill_rise
                if waste + (u + until) / 2 * waste_rise < room:
                    value += steps.sink_rate * waste
                    slope += steps.sink_rate * waste_rise
                else:
                    value += steps.sink_rate * room
                pieces[count, LEFT] = (1 - u) * left + u * right
                pieces[count, RIGHT] = (1 - until) * left + until * right
                pieces[count, VALUE] = value + u * slope
                pieces[count, SLOPE] = slope / (right - left) if producing > 0 else 0.0
                count += 1
            if (u := until) == end:
                break
            if top >= 0:
                bill = planes[top, 0] + planes[top, 1] * power + planes[top, 2] * duty
                bill_rise = planes[top, 1] * power_rise + planes[top, 2] * duty_rise
    return count


def best_loads(steps: StepProfits, hydrogen_price: Floats) -> tuple[Floats, Floats]:
    """If all hydrogen is sold: by step and column, the best profit (or −inf) and its hydrogen."""
    profit = np.full((len(hydrogen_price), len(steps.energy)), -np.inf)
    made = np.zeros(profit.shape)
    _write_best_loads(steps, hydrogen_price, _room_for_pieces(steps), profit, made)
    return profit, made


@kernel_in_place
def _write_best_loads(
    steps: StepProfits, hydrogen_price: Floats, pieces: Floats, profit: Floats, made: Floats
) -> None:
    for t in range(len(profit)):
        for column in range(len(steps.energy)):
            best = -np.inf
            for i in range(_cut_chords(steps, t, column, pieces)):
                for end in (pieces[i, LEFT], pieces[i, RIGHT]):
                    value = value_at(pieces, i, end) + hydrogen_price[t] * end
                    if value > best + 1e-12:
                        best, made[t, column] = value, end
            profit[t, column] = best
