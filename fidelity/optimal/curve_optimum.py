"""The optimum of a curve plant, with a bound that is a proof (docs/methods.md)."""

from functools import partial

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.piecewise.chord_dispatch import ChordDispatch
from fidelity.piecewise.chords import chords_through
from fidelity.plants.load_curve import LoadCurve
from fidelity.scoring.curve_score import best_on_chords, breakpoints_by_bend, fine_count
from fidelity.support.errors import SolverError
from fidelity.support.quantities import Floats

_GAP, _GAP_WITH_A_DEMAND = 5e-5, 1.5e-4  # of the profit
_LEAST_GAP = 1e-7  # of the revenue, for a profit near zero
_REFINEMENTS = 3
_PARTS_OF_A_CHORD = 8


def curve_optimum(scenario: Scenario) -> Optimum:
    """Chords are added until the gap closes."""
    count = fine_count(scenario)
    best, bound = best_on_chords(scenario, count), curve_bound(scenario, count // 2)
    revenue = 1 + best.hydrogen_kg * scenario.hydrogen_price
    share = _GAP_WITH_A_DEMAND if scenario.offtake else _GAP
    for _ in range(_REFINEMENTS):
        if bound - best.profit <= max(share * abs(best.profit), _LEAST_GAP * revenue):
            break
        bound = min(bound, curve_bound(scenario, count))
        count *= 2
        if bound - best.profit > share * abs(best.profit):
            best = max(best, best_on_chords(scenario, count), key=lambda each: each.profit)
    if best.profit > bound + _LEAST_GAP * revenue:
        raise SolverError(
            f"A schedule earns {best.profit:.2f}, more than the upper bound of {bound:.2f}. "
            "This is a fault in h2fid; please report it with the plant and site files."
        )
    return Optimum(best, max(bound, best.profit))


def curve_bound(scenario: Scenario, count: int) -> float:
    """More hydrogen never earns less, so the best on chords above the curve bounds its optimum."""
    curve = scenario.plant.load_curve
    power = breakpoints_by_bend(curve, count)
    chords = chords_through(scenario, power, heights_above(curve, power))
    return ChordDispatch(scenario, chords).best_profit()


def heights_above(curve: LoadCurve, power: Floats) -> Floats:
    """Rising heights at these breakpoints whose chords lie nowhere below the curve.

    Between its knots the curve is a cubic, which stays below the highest of its four Bézier
    points. So does its excess over a chord.
    """
    height = curve.hydrogen_at(power)
    chord_at = partial(np.interp, xp=power, fp=height)
    parts = np.linspace(power[:-1], power[1:], _PARTS_OF_A_CHORD, endpoint=False)
    edges = np.union1d(parts, curve.power)
    left, right, third = edges[:-1], edges[1:], np.diff(edges) / 3
    excess = np.max(
        [
            curve.hydrogen_at(end) + inwards * curve.spline(end, 1) - chord_at(end + inwards)
            for end, inwards in ((left, 0.0), (left, third), (right, -third), (right, 0.0))
        ],
        axis=0,
    )
    lift = np.zeros(len(power) + 1)  # of each chord, with none beyond either end
    np.maximum.at(lift, np.searchsorted(power, left, side="right"), excess)
    ramp = 1e-12 * height[-1] * np.arange(len(power))
    lifted: Floats = np.maximum.accumulate(height + np.maximum(lift[:-1], lift[1:]) - ramp) + ramp
    return lifted
