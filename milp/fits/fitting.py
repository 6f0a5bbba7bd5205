"""Any fit that needs no prices, by the name of its method."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fidelity.market.scenario import Scenario
from fidelity.piecewise.chord_dispatch import graph_for
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError, require_choice
from milp.fits import plane_fitting
from milp.fits.curve_fit import Curve, constant_curve, curve_at_breakpoints, even_curve
from milp.fits.linearisation import Linearisation
from milp.fits.planes import Fit, stack_for_planes

CONSTANT, CURVE, TUNED, TUNED_CURVE = "constant", "curve", "tuned", "tuned-curve"
TUNED_METHODS = (TUNED, TUNED_CURVE)
METHODS = ("edges", "least-squares", CONSTANT, TUNED, CURVE, TUNED_CURVE)
FOR_AN_LP = {"edges": CURVE, "least-squares": CURVE, TUNED: TUNED_CURVE}
DEFAULT_METHOD = "auto"  # edges, or for a curve plant a curve


class _Kind(NamedTuple):
    """How a kind of plant is fitted."""

    meanings: dict[str, str]  # of the methods that it takes
    constant: Callable[[Any], Fit | Curve]


_CURVES = {CONSTANT: CONSTANT, CURVE: CURVE, TUNED_CURVE: TUNED_CURVE}
_KINDS = {
    Plant.kind: _Kind(
        {DEFAULT_METHOD: "edges"} | {x: x for x in METHODS}, plane_fitting.constant_plane
    ),
    CurvePlant.kind: _Kind(_CURVES | {DEFAULT_METHOD: CURVE, TUNED: TUNED_CURVE}, constant_curve),
}


def fit(
    plant: Electrolyser,
    segments: int | str = 4,
    method: str = DEFAULT_METHOD,
    *,
    breakpoints: Sequence[float] | None = None,
) -> Fit | Curve:
    """Planes for a square number of segments or for "3x2" (bands of j × bands of T), or a curve.

    "edges" is the paper's fit, to each band's first and last j. "least-squares" uses all points.
    "constant" is one segment with the efficiency at rated power, whatever `segments` is.
    "curve", the default for a curve plant, has any number of evenly spaced segments.
    `breakpoints`, in % of the highest power, give a curve with those instead.
    """
    if not isinstance(plant, Electrolyser):
        raise InputError(
            f"Expected a plant, not {type(plant).__name__}. Try fidelity.preset('pem')."
        )
    if breakpoints is not None:
        if method not in (DEFAULT_METHOD, CURVE):
            raise InputError(f"Breakpoints give a curve, not the fit {method!r}. Leave out one.")
        return curve_at_breakpoints(plant, breakpoints)
    if method != DEFAULT_METHOD:
        require_choice("fit", method, [x for x in METHODS if x not in TUNED_METHODS])
    method = method_for(plant, method)
    if method == CURVE:
        return even_curve(plant, curve_segments(segments))
    if method == CONSTANT:
        return _KINDS[plant.kind].constant(plant)
    return plane_fitting.fit(stack_for_planes(plant), segments, method)


def fine_fit(scenario: Scenario, like: Linearisation, thermal_step: str) -> Fit | Curve:
    """A fit of the same kind, with so many segments that more would change nothing that shows."""
    if isinstance(like, Curve):
        modular = scenario.plant.operation.modules > 1
        if not graph_for(scenario) or (modular and scenario.offtake):  # Each costs much here.
            return even_curve(scenario.plant, 16)
        return even_curve(scenario.plant, 32 if scenario.offtake else 128)
    return plane_fitting.fine_fit(scenario.stack, thermal_step)


def method_for(plant: Electrolyser, method: str) -> str:
    """What a method's name means for this plant. Planes for a curve plant are refused."""
    if method != DEFAULT_METHOD:
        require_choice("fit", method, METHODS)
    if method not in (meanings := _KINDS[plant.kind].meanings):
        raise plant.needs_stack(f"--fit {method}", "Use --fit curve or --fit tuned-curve")
    return meanings[method]


def methods_of(plant: Electrolyser) -> list[str]:
    """The plain and the tuned method of each kind of fit that this plant takes, curves first."""
    usual = (CURVE, TUNED_CURVE, DEFAULT_METHOD, TUNED)
    return list(dict.fromkeys(method_for(plant, method) for method in usual))


def curve_segments(segments: int | str) -> int:
    count, bands = plane_fitting.parse_segments(segments)
    if bands and bands[1] > 1:
        raise InputError(
            f"A curve has no bands of temperature, so it cannot be {segments}. "
            f"Give a count, such as --segments {count}."
        )
    return count
