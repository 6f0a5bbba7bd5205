"""What is in the way, when no model passes."""

from dataclasses import replace
from typing import NamedTuple

from compare.analysis.recommendation.candidates import Candidate, fine_errors
from fidelity.optimal.result import Optimum
from milp.fits.curve_fit import Curve
from milp.fits.fitting import TUNED, TUNED_CURVE
from milp.rolling.settings import Settings


class Obstacle(NamedTuple):
    name: str
    text: str


def obstacle_of(
    closest: Candidate, optimum: Optimum, tolerance: float, methods: list[str], given: Settings
) -> Obstacle:
    """`optimum` is on the prices where `closest` fails; `methods` and `given` are the user's."""
    errors, is_curve = closest.worse, isinstance(closest.fit, Curve)
    if errors.regret_percent is None:
        return Obstacle(
            "profit",
            "The optimum's profit is too near zero for percentages. Check --hydrogen-price, or "
            "give prices at which the plant runs.",
        )
    if kelvin := errors.temperature_violation_k:
        return Obstacle(
            "temperature limits",
            f"The temperature limits are in the way: its schedule leaves them by {kelvin:.2f} K, "
            "whatever the heating and cooling. In the plant file, widen the temperature range or "
            "allow more heating or cooling; to heat in production, set [heat] direct = "
            '"electric". A shorter --step may help.',
        )
    if errors.breaks_constraints:
        text = "The constraints are in the way: with its states, no load obeys them."
        return Obstacle("constraints", f"{text} Allow --window all.")
    if (ends := errors.regret_percent_range) and ends[0] <= tolerance < ends[1]:
        text = f"The optimum's gap is in the way: regret may be anything up to {ends[1]:.2f}%."
        return Obstacle("gap", f"{text} Raise --tolerance.")
    is_tuned = TUNED in methods or TUNED_CURVE in methods
    tune = "" if is_tuned else f"Add {TUNED_CURVE if is_curve else TUNED} to --fit."
    only_euler = given.thermal_step == "euler"
    exact = "Allow --thermal-step exact." if only_euler and not is_curve else ""
    may_add_planes = optimum.operation.scenario.has_stack and is_curve and TUNED not in methods
    planes = "Allow planes, with --fit tuned." if may_add_planes else ""
    otherwise = "Raise --tolerance."
    if errors.regret_percent <= tolerance:
        return Obstacle(
            "estimation",
            "The estimation error is in the way: its schedule is good enough, but the profit "
            f"that it claims is not. {tune or exact or planes or otherwise}",
        )

    fine = fine_errors(closest.fit, closest.settings, optimum)
    seeing = fine_errors(closest.fit, replace(closest.settings, window="all"), optimum)
    if fine is None or seeing is None:
        text = "Regret is in the way. No very fine fit could be run, so its cause is not known."
        return Obstacle("regret", f"{text} {tune or exact or otherwise}")
    days = "on all the prices" if closest.worse is closest.confirmed else "on the held-out days"
    floor, dynamics = fine.regret_percent or 0.0, seeing.regret_percent or 0.0
    if floor <= tolerance < (claim := abs(fine.estimation_error_percent or 0.0)):
        text = (
            f"The estimation error is in the way: {days}, even a very fine fit's is {claim:.3f}%."
        )
        return Obstacle("estimation", f"{text} {tune or exact or planes or otherwise}")
    if floor <= tolerance:
        text = f"The segments are in the way: {days}, a very fine fit would lose {floor:z.3f}%."
        return Obstacle("segments", f"{text} {tune or otherwise}")
    even_fine = (
        f"{days}, even a very fine fit loses {floor:z.3f}%, and {dynamics:z.3f}% in one window."
    )
    if floor - dynamics > dynamics:
        remedy = "a longer --lookahead" if closest.settings.lookahead else "--lookahead 12h"
        text = f"The windows are in the way: {even_fine} Allow {remedy}, or --window all."
        return Obstacle("windows", text)
    if not optimum.operation.scenario.has_stack:
        text = f"The segments are in the way: {days}, even a very fine fit loses {floor:.2g}%."
        return Obstacle("segments", f"{text} {otherwise}")
    cause = "A curve ignores" if is_curve else "The thermal step misjudges"
    text = f"The dynamics are in the way: {even_fine} {cause} the temperature."
    return Obstacle("dynamics", f"{text} {exact or planes or otherwise}")
