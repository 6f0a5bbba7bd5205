"""The steady curve of a stack plant: at each current, the most hydrogen per total power."""

import numpy as np

from fidelity.plants.load_curve import LoadCurve
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.stack.physics import StackPhysics
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

_POINTS = 257
_ROUNDING = 1e-6  # of the rated power


def steady_curve(plant: StackPhysics) -> LoadCurve:
    """Currents at which no temperature can be held are left out."""
    temperature, current_density = plant.grid(_POINTS)
    temperature = np.vstack([temperature, _where_a_duty_ends(plant, temperature, current_density)])
    power, hydrogen = plant.output(temperature, current_density[0] + 0 * temperature)
    duty = -plant.net_heat(temperature, power, hydrogen)
    most_heating, most_cooling = plant.duty_limits[PRODUCTION]
    allowed = np.clip(duty, -most_cooling, most_heating)
    heating, cooling = np.maximum(allowed, 0.0), np.maximum(-allowed, 0.0)
    draw = Draw(plant, Flows(hydrogen, power, direct_heating=heating, cooling=cooling))
    steady = np.abs(duty - allowed) <= _ROUNDING * plant.rated_power_w
    merit = np.where(steady, hydrogen / draw.total_power, -np.inf)
    best = (merit.argmax(axis=0)[steady.any(axis=0)], np.flatnonzero(steady.any(axis=0)))
    heat = np.broadcast_to(draw.external_heat, power.shape)
    columns = (draw.total_power, hydrogen, heat, cooling, temperature)
    points = _rising(np.column_stack([x[best] for x in columns]))
    if len(points) < 2:
        raise InputError(
            f"{plant.name} cannot hold a steady temperature at any current, so it has no curve. "
            "Raise max_heating_w or max_cooling_w, or use planes."
        )
    holding = min(plant.heat_loss(plant.max_temperature_k), plant.duty_limits[STANDBY, 0])
    standby = Draw(plant, Flows(standby_heating=holding))
    total_power, hydrogen, heat, cooling, temperature = points.T.copy()
    in_standby = float(standby.total_power), float(standby.external_heat)
    return LoadCurve(total_power, hydrogen, heat, *in_standby, cooling, temperature)


def _where_a_duty_ends(plant: StackPhysics, temperature: Floats, current_density: Floats) -> Floats:
    """For each current, the hottest states with no duty, with all cooling and with all heating."""
    most_heating, most_cooling = plant.duty_limits[PRODUCTION]
    levels = np.array([[0.0], [most_cooling], [-most_heating]])

    def warms(at: Floats, current: Floats, level: Floats) -> Floats:
        warming: Floats = plant.net_heat(at, *plant.output(at, current)) > level
        return warming

    crossings = np.diff(warms(temperature, current_density, levels[:, None]), axis=1)
    last = crossings.shape[1] - 1 - crossings[:, ::-1].argmax(axis=1)
    cold, hot = temperature[last, 0], temperature[last + 1, 0]
    side = warms(cold, current_density[0], levels)
    for _ in range(30):
        middle = (cold + hot) / 2
        same = warms(middle, current_density[0], levels) == side
        cold, hot = np.where(same, middle, cold), np.where(same, hot, middle)
    return np.asarray(cold, dtype=np.float64)


def _rising(points: Floats) -> Floats:
    """Without the points that another beats with no more power and no less hydrogen."""
    points = points[np.lexsort((-points[:, 1], points[:, 0]))]
    most_so_far = np.maximum.accumulate(np.append(-np.inf, points[:, 1]))[:-1]
    rising: Floats = points[points[:, 1] > most_so_far]
    return rising
