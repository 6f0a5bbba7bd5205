"""What is in the way, when no model passes."""

from dataclasses import replace
from typing import NamedTuple

from compare.analysis.recommendation.candidates import Candidate, fine_errors
from fidelity.optimal.result import Optimum
from milp.fits.fitting import TUNED, TUNED_METHODS, methods_of
from milp.rolling.settings import Settings


class Obstacle(NamedTuple):
    name: str
    text: str


def obstacle_of(
    closest: Candidate, optimum: Optimum, methods: list[str], given: Settings
) -> Obstacle:
    """`optimum` is on the prices where `closest` fails; `methods` and `given` are the user's."""
    errors, tolerance, scenario = closest.worse, closest.tolerance, optimum.operation.scenario
    fit, settings = closest.model.fit, closest.model.settings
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
    step = fit.thermal_step(given.thermal_step)
    tune = "" if set(TUNED_METHODS) & set(methods) else f"Add {fit.tuned_method} to --fit."
    exact = "Allow --thermal-step exact." if step == "euler" else ""
    may_add_planes = TUNED in methods_of(scenario.plant) and TUNED not in methods and not step
    planes = "Allow planes, with --fit tuned." if may_add_planes else ""
    otherwise = "Raise --tolerance."
    if errors.regret_percent <= tolerance:
        return Obstacle(
            "estimation",
            "The estimation error is in the way: its schedule is good enough, but the profit "
            f"that it claims is not. {tune or exact or planes or otherwise}",
        )

    fine = fine_errors(fit, settings, optimum)
    seeing = fine_errors(fit, replace(settings, window="all"), optimum)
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
        remedy = "a longer --lookahead" if settings.lookahead else "--lookahead 12h"
        text = f"The windows are in the way: {even_fine} Allow {remedy}, or --window all."
        return Obstacle("windows", text)
    if not scenario.has_stack:
        text = f"The segments are in the way: {days}, even a very fine fit loses {floor:.2g}%."
        return Obstacle("segments", f"{text} {otherwise}")
    cause = "The thermal step misjudges" if step else "A curve ignores"
    text = f"The dynamics are in the way: {even_fine} {cause} the temperature."
    return Obstacle("dynamics", f"{text} {exact or planes or otherwise}")
