"""The plant's physics as tables, so that compiled kernels can integrate any cell."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from fidelity.plants.stack_plant import Plant
from fidelity.support.compiled import helper, in_place, inlined, kernel
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

Built = TypeVar("Built")

NET_HEAT = 0  # on the last axis of a curve; power and hydrogen follow

_TEMPERATURE_INTERVALS = 128  # across the plant's range
_RANGES_BEYOND = 2  # tabulated on either side, for schedules that leave the limits
_CURRENT_POINTS = 513
_TIME_CONSTANTS_PER_SUBSTEP = 0.25
_MOST_TIME_CONSTANTS = 500
_STEADY_K, _REACHED_K = 1e-10, 1e-7  # a drift in a whole step, and a miss of its target
_MOST_TRIALS = 200
_REMEMBERED = 12


class Stack(NamedTuple):
    """One plant and one step length. A curve holds net heat, power and hydrogen against T."""

    curves: Floats  # in production, at evenly spaced current densities
    idle_curve: Floats
    first_temperature: float
    temperature_spacing: float
    first_current_density: float
    current_density_spacing: float
    kelvin_per_watt: float  # Δt / C
    time_constants: float  # the most that one step lasts, within the plant's range
    substeps: int

    def covers(self, temperature: Floats) -> bool:
        last = self.first_temperature + self.temperature_spacing * (len(self.idle_curve) - 1)
        return bool(((temperature >= self.first_temperature) & (temperature <= last)).all())


_memory: dict[tuple[Any, ...], object] = {}
_MEMORY_LOCK = threading.RLock()


def remembered(build: Callable[..., Built], plant: Plant, *arguments: float) -> Built:
    """`build(plant, *arguments)`, shared between plants whose physics is the same."""
    # Keyed by behaviour, since a user's cell need not be hashable and may be changed in place.
    temperature, current_density = plant.grid(17)
    output = plant.output(temperature, current_density)
    physics = np.array([temperature, *output, plant.net_heat(temperature, *output)])
    key = (
        build,
        physics.tobytes(),
        plant.current_density_range,
        plant.heat_capacity_j_k,
        *arguments,
    )
    with _MEMORY_LOCK:
        built = _memory.pop(key) if key in _memory else build(plant, *arguments)
        _memory[key] = built
        if len(_memory) > _REMEMBERED:
            del _memory[next(iter(_memory))]
    return cast(Built, built)


def stack_of(plant: Plant, step_seconds: float) -> Stack:
    return remembered(tabulated, plant, step_seconds)


def tabulated(plant: Plant, step_seconds: float) -> Stack:
    """Afresh, which `stack_of` does only once for each plant."""
    low, high = plant.temperature_range
    spacing = (high - low) / _TEMPERATURE_INTERVALS
    beyond = _RANGES_BEYOND * _TEMPERATURE_INTERVALS
    temperature = low + spacing * np.arange(-beyond, _TEMPERATURE_INTERVALS + beyond + 1)
    current_density = np.linspace(*plant.current_density_range, _CURRENT_POINTS)

    def curves_at(power: Floats, hydrogen: Floats) -> Floats:
        net_heat = plant.net_heat(temperature, power, hydrogen)
        return np.stack(np.broadcast_arrays(net_heat, power, hydrogen), axis=-1)

    with np.errstate(all="ignore"):
        curves = curves_at(*plant.output(temperature, current_density[:, None]))
        idle_curve = curves_at(0 * temperature, 0 * temperature)
        net_heat = np.vstack([curves[..., NET_HEAT], idle_curve[:, NET_HEAT]])
        kelvin_per_watt = step_seconds / plant.heat_capacity_j_k
        stiffness = np.abs(np.diff(net_heat)).max(axis=0) / spacing * kelvin_per_watt

    time_constants = float(stiffness[beyond:-beyond].max())
    if not time_constants <= _MOST_TIME_CONSTANTS:
        raise InputError(
            f"A step of {step_seconds / 60:g} min lasts {time_constants:.3g} thermal time "
            f"constants of {plant.name}; the limit is {_MOST_TIME_CONSTANTS}. Use a shorter "
            "--step, or check heat_capacity_j_k and that the cell is smooth over the range."
        )
    substeps = max(4, math.ceil(time_constants / _TIME_CONSTANTS_PER_SUBSTEP))

    # Beyond its range a cell can turn singular. The tables stop short of that.
    unusable = np.flatnonzero(~(stiffness < substeps) | (temperature[:-1] <= 0))
    first = max((at + 1 for at in unusable if at < beyond), default=0)
    stop = min((at + 1 for at in unusable if at >= beyond), default=len(temperature))
    return Stack(
        np.ascontiguousarray(curves[:, first:stop]),
        np.ascontiguousarray(idle_curve[first:stop]),
        float(temperature[first]),
        spacing,
        float(current_density[0]),
        float(current_density[1] - current_density[0]),
        kelvin_per_watt,
        time_constants,
        substeps,
    )


@inlined
def _cubic(position: float, points: int) -> tuple[int, float, float, float, float]:
    """The first of four samples and their weights. Beyond the table it continues straight."""
    if not position >= 0:
        return 0, 1 - position, position, 0.0, 0.0
    if position > points - 1:
        excess = position - (points - 1)
        return points - 4, 0.0, 0.0, -excess, 1 + excess
    first = min(max(int(position) - 1, 0), points - 4)
    x = position - first
    early, late = x * (x - 1), (x - 2) * (x - 3)
    sixth = 1 / 6
    return first, (1 - x) * late * sixth, x * late / 2, (3 - x) * early / 2, (x - 2) * early * sixth


@helper
def curve_at(stack: Stack, current_density: float) -> Floats:
    """The curve for one current density; zero means idle."""
    if current_density == 0:
        return stack.idle_curve
    position = (current_density - stack.first_current_density) / stack.current_density_spacing
    curves, nearest = stack.curves, int(position + 0.5)
    if abs(position - nearest) < 1e-9 and 0 <= nearest < len(curves):  # as at either limit
        tabulated: Floats = curves[nearest]
        return tabulated
    k, w0, w1, w2, w3 = _cubic(position, len(curves))
    blend = np.empty(stack.idle_curve.shape)
    flat, a, b = blend.ravel(), curves[k].ravel(), curves[k + 1].ravel()
    c, d = curves[k + 2].ravel(), curves[k + 3].ravel()
    for i in range(len(flat)):
        flat[i] = w0 * a[i] + w1 * b[i] + w2 * c[i] + w3 * d[i]
    return blend


@inlined
def read_curve(stack: Stack, curve: Floats, temperature: float) -> tuple[float, float, float]:
    """Net heat, power and hydrogen flow at one temperature."""
    position = (temperature - stack.first_temperature) * (1 / stack.temperature_spacing)
    first, w0, w1, w2, w3 = _cubic(position, len(curve))
    i, k, m, n = np.uint64(first), np.uint64(first + 1), np.uint64(first + 2), np.uint64(first + 3)
    return (  # Unsigned indices skip the check for negative ones.
        w0 * curve[i, 0] + w1 * curve[k, 0] + w2 * curve[m, 0] + w3 * curve[n, 0],
        w0 * curve[i, 1] + w1 * curve[k, 1] + w2 * curve[m, 1] + w3 * curve[n, 1],
        w0 * curve[i, 2] + w1 * curve[k, 2] + w2 * curve[m, 2] + w3 * curve[n, 2],
    )


@in_place
def advance(
    stack: Stack, curve: Floats, temperature: float, duty: float
) -> tuple[float, float, float]:
    """One step under a net duty in W, by Runge-Kutta: end temperature, mean power and hydrogen."""
    gain = stack.kelvin_per_watt / stack.substeps
    power = hydrogen = 0.0
    for left in range(stack.substeps, 0, -1):
        q1, p1, h1 = read_curve(stack, curve, temperature)
        if abs(q1 + duty) * stack.kelvin_per_watt < _STEADY_K:
            power, hydrogen = power + 6 * left * p1, hydrogen + 6 * left * h1
            break
        q2, p2, h2 = read_curve(stack, curve, temperature + gain / 2 * (q1 + duty))
        q3, p3, h3 = read_curve(stack, curve, temperature + gain / 2 * (q2 + duty))
        q4, p4, h4 = read_curve(stack, curve, temperature + gain * (q3 + duty))
        temperature += gain * ((q1 + 2 * q2 + 2 * q3 + q4) / 6 + duty)
        power += p1 + 2 * p2 + 2 * p3 + p4
        hydrogen += h1 + 2 * h2 + 2 * h3 + h4
    return temperature, power / (6 * stack.substeps), hydrogen / (6 * stack.substeps)


@kernel
def step_from(
    stack: Stack, current_density: float, temperature: float, duty: float
) -> tuple[float, float, float]:
    """`advance`, for Python."""
    return advance(stack, curve_at(stack, current_density), temperature, duty)


@in_place
def duty_to_reach(
    stack: Stack, curve: Floats, temperature: float, target: float, guess: float, slope: float
) -> tuple[float, float, float, float]:
    """The net duty that ends a step at `target`, by the secant method within a bracket.

    `slope` estimates the kelvin gained per watt. Returns the duty, the step's mean power and
    hydrogen flow, and the last slope.
    """
    least, most = _duty_bracket(stack, curve, temperature, target)
    duty = min(max(guess, least), most)
    if abs(temperature - target) < _REACHED_K:
        duty = -read_curve(stack, curve, temperature)[NET_HEAT]
    end, power, hydrogen = advance(stack, curve, temperature, duty)
    miss_before = np.inf
    for _ in range(_MOST_TRIALS):
        miss = abs(end - target)
        if miss < _REACHED_K:
            break
        if end < target:
            least = duty
        else:
            most = duty
        trial = duty + (target - end) / slope
        # A stack that runs away in temperature leads the secant astray.
        if not (least < trial < most and miss < miss_before / 2):
            trial = (least + most) / 2
        if trial == duty:
            break
        previous_end = end
        end, power, hydrogen = advance(stack, curve, temperature, trial)
        duty, slope, miss_before = trial, (end - previous_end) / (trial - duty), miss
    return duty, power, hydrogen, slope


@in_place
def _duty_bracket(stack: Stack, curve: Floats, start: float, end: float) -> tuple[float, float]:
    """The duty is the heat stored less the mean net heat, which lies within those on the way."""
    low = high = read_curve(stack, curve, end)[NET_HEAT]
    points = int(min(abs(end - start) / stack.temperature_spacing / 4, len(curve))) + 1
    for point in range(points):
        net = read_curve(stack, curve, start + (end - start) * point / points)[NET_HEAT]
        low, high = min(low, net), max(high, net)
    stored = (end - start) / stack.kelvin_per_watt
    room = 0.1 * (high - low + abs(stored))  # for what lies between the points
    return stored - high - room, stored - low + room
