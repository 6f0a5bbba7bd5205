"""The verdict of a comparison: the fewest segments that are good enough."""

from collections.abc import Sequence
from typing import NamedTuple

from compare.analysis.amounts import NO_MONEY
from compare.analysis.figures.labels import run_label
from compare.analysis.figures.run_figures import RunFigures


class Verdict(NamedTuple):
    """`run` has the fewest segments within the tolerance, or else is the closest."""

    line: str
    run: RunFigures | None = None
    is_enough: bool = False


def verdict(every: Sequence[RunFigures], tolerance: float) -> Verdict:
    """Among the models. None is named whose schedule no plant could run."""
    runs = [run for run in every if run.model]
    what = "estimation error" if runs[0].regret is None else "estimation error and regret"
    within = f"{what} within {tolerance:g}%"
    if not any(x.realised.production_hours or abs(x.regret or 0) >= NO_MONEY for x in runs):
        return Verdict(
            "The plant never produces, so this run cannot tell how many segments are enough."
        )
    errors = [(run, error) for run in runs if (error := worst_error(run)) is not None]
    if not errors:
        return Verdict("Profit is too near zero for percentages, so none is named as enough.")
    none = f"None of these keeps {within}"
    if len(runs) == 1:
        none = f"The model of {run_label(runs[0], runs)} does not keep {within}"
    if not (usable := [(run, error) for run, error in errors if not run.is_broken]):
        if any(run.constraint_breach for run in runs):
            return Verdict(f"{none} and obeys the constraints.")
        return Verdict(f"{none} and the temperature within its limits.")
    by_size = sorted(usable, key=lambda pair: (pair[0].segments, pair[1]))
    passing = [run for run, error in by_size if error <= tolerance]
    if sure := [run for run in passing if not is_open(run, tolerance)]:
        label = run_label(run := sure[0], runs)
        line = f"Fewest with {within}: {label}."
        if len(runs) == 1:
            line = f"The model of {label} keeps {within}."
        elif run is not passing[0]:
            line += f" With {run_label(passing[0], runs)} that is open."
        return Verdict(line, run, True)
    if passing:
        label = run_label(passing[0], runs)
        return Verdict(f"Whether {label} can keep {within} is open.", passing[0])
    run, error = min(usable, key=lambda pair: pair[1])
    # For another cause, naming the closest would suggest that more segments help.
    if len(runs) == 1 or largest_part(run) not in (None, "segments"):
        return Verdict(f"{none}.", run)
    if run.regret_range:  # The advice gives the range.
        return Verdict(f"{none}; the closest is {run_label(run, runs)}.", run)
    regret = run.regret_percent
    which = "" if regret is None or error == abs(regret) else " of estimation error"
    return Verdict(f"{none}; the closest is {run_label(run, runs)}, at {error:.2f}%{which}.", run)


def is_open(run: RunFigures, tolerance: float) -> bool:
    """Whether other weeks, or the gap under constraints, could take regret past the tolerance."""
    low, high = run.regret_percent_range or (0.0, 0.0)
    likely = run.regret_percent_interval[1] if run.regret_percent_interval else low
    return likely + high - low > tolerance


def largest_part(run: RunFigures) -> str | None:
    """None if it may be one of those that are missing."""
    if not (known := run.regret_parts) or run.regret is None:
        return None
    largest, *others = sorted(known, key=known.__getitem__, reverse=True)
    if run.regret_range:  # What the bound leaves open could belong to any other part.
        low, high = run.regret_range
        if known[largest] < high - low + max([0.0, *(known[x] for x in others)]):
            return None
    return largest if known[largest] >= run.regret - sum(known.values()) else None


def worst_error(run: RunFigures) -> float | None:
    """The larger of regret and estimation error in percent; None if either has no percentage."""
    worst = 0.0
    for money, share in (
        (run.estimation_error, run.estimation_error_percent),
        (run.regret, run.regret_percent),
    ):
        if money is not None and abs(money) >= NO_MONEY:
            if share is None:
                return None
            worst = max(worst, abs(share))
    return worst
