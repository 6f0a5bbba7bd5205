"""The optimum of a curve plant, with a bound that is a proof (docs/methods.md)."""

from functools import partial

import numpy as np

from fidelity.market.operation import Operation
from fidelity.market.plant_graph import too_large
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum, checked_optimum, revenue_of
from fidelity.piecewise.chord_dispatch import ChordDispatch, graph_for
from fidelity.piecewise.chords import Chords, breakpoints_by_bend, chords_through, true_chords
from fidelity.plants.load_curve import LoadCurve
from fidelity.scoring.curve_score import best_with, fine_count, scored_on
from fidelity.support.progress import log
from fidelity.support.quantities import Floats

_GAP, _GAP_WITH_A_DEMAND = 5e-5, 1.5e-4  # of the profit
_LEAST_GAP = 1e-7  # of the revenue, for a profit near zero
_REFINEMENTS = 3
_PARTS_OF_A_CHORD = 8
_FEWER_FOR_MODULES, _CHORDS_FOR_HIGHS = 8, 16
_MOST_WORK = 5e8  # steps × nodes × chords, for refining modules
_WORK_OF_A_DEMAND, _WORK_OF_A_STORE = 10, 15  # times as much


def curve_optimum(scenario: Scenario) -> Optimum:
    best, bound = _by_recursion(scenario) if graph_for(scenario) else _by_highs(scenario)
    report = "This is a fault in h2fid; please report it with the plant and site files"
    return checked_optimum(best, bound, _LEAST_GAP, report)


def _by_recursion(scenario: Scenario) -> tuple[Operation, float]:
    """Chords are added until the gap closes. Modules start with fewer, and may stop sooner."""
    count, most, plant = fine_count(scenario), np.inf, graph_for(scenario)
    if plant and plant.members.shape[1] > 1:
        count //= _FEWER_FOR_MODULES
        most = _MOST_WORK / scenario.steps / len(plant.members)
        if offtake := scenario.offtake:
            most /= _WORK_OF_A_DEMAND * (_WORK_OF_A_STORE if offtake.capacity else 1)
    best, bound = _best_on_chords(scenario, count), curve_bound(scenario, count // 2)
    share = _GAP_WITH_A_DEMAND if scenario.offtake else _GAP
    for turn in range(_REFINEMENTS + 3 * (most < np.inf)):
        enough = max(share * abs(best.profit), _LEAST_GAP * revenue_of(best))
        if bound - best.profit <= enough or (turn and count > most):
            break
        bound = min(bound, curve_bound(scenario, count))
        count *= 2
        if bound - best.profit > share * abs(best.profit) and count <= most:
            best = max(best, _best_on_chords(scenario, count), key=lambda each: each.profit)
    return best, bound


def _by_highs(scenario: Scenario) -> tuple[Operation, float]:
    from fidelity.scoring.many_modules import best_counts

    log.warning(too_large(scenario.plant, "optimum"))
    loads, bound = best_counts(scenario, chords_above(scenario, _CHORDS_FOR_HIGHS))
    return best_with(scenario, loads.commitment, fine_count(scenario)), bound


def _best_on_chords(scenario: Scenario, count: int) -> Operation:
    """The score of the best plan on this many chords."""
    chords = true_chords(scenario, count)
    loads = ChordDispatch(scenario, chords).whole()
    if count < fine_count(scenario):
        return best_with(scenario, loads.commitment, fine_count(scenario))
    return scored_on(scenario, chords, loads.commitment, loads.hydrogen)


def curve_bound(scenario: Scenario, count: int) -> float:
    return ChordDispatch(scenario, chords_above(scenario, count)).best_profit()


def chords_above(scenario: Scenario, count: int) -> Chords:
    """On these, every power earns at least what it does on the true curve.

    More hydrogen never sells for less, since it can be vented. But it costs more and leaves less
    heat, so cost and heat are those of chords below the curve.
    """
    curve = scenario.plant.load_curve
    power = breakpoints_by_bend(curve, count)
    below = curve.hydrogen_at(power) - _lifts(curve, power, -1.0)
    return chords_through(scenario, power, heights_above(curve, power), below)


def heights_above(curve: LoadCurve, power: Floats) -> Floats:
    """Rising heights at these breakpoints whose chords lie nowhere below the curve."""
    height = curve.hydrogen_at(power)
    ramp = 1e-12 * height[-1] * np.arange(len(power))
    lifted: Floats = np.maximum.accumulate(height + _lifts(curve, power, 1.0) - ramp) + ramp
    return lifted


def _lifts(curve: LoadCurve, power: Floats, side: float) -> Floats:
    """How far to move each breakpoint up (`side` 1) or down (−1) for its chords to clear the curve.

    Between its knots the curve is a cubic, which stays within its four Bézier points. So does its
    excess over a chord.
    """
    height = curve.hydrogen_at(power)
    chord_at = partial(np.interp, xp=power, fp=height)
    parts = np.linspace(power[:-1], power[1:], _PARTS_OF_A_CHORD, endpoint=False)
    edges = np.union1d(parts, curve.power)
    left, right, third = edges[:-1], edges[1:], np.diff(edges) / 3
    excess = [
        curve.hydrogen_at(end) + inwards * curve.spline(end, 1) - chord_at(end + inwards)
        for end, inwards in ((left, 0.0), (left, third), (right, -third), (right, 0.0))
    ]
    lift = np.zeros(len(power) + 1)  # of each chord, with none beyond either end
    chord = np.searchsorted(power, left, side="right")
    np.maximum.at(lift, chord, (side * np.array(excess)).max(axis=0))
    return np.asarray(np.maximum(lift[:-1], lift[1:]))
