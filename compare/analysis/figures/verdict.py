"""The verdict of a comparison: the fewest segments that are good enough."""

from collections.abc import Mapping, Sequence
from typing import Any

NO_MONEY = 0.005
REGRET_PARTS = {part: f"regret_from_{part}" for part in ("windows", "segments", "dynamics")}

_Run = Mapping[str, Any]


def verdict(runs: Sequence[_Run], tolerance: float) -> dict[str, Any]:
    what = "estimation error" + " and regret" * any(run["regret"] is not None for run in runs)
    run, enough = run_to_explain(runs, tolerance), None
    none = f"None of these keeps {what} within {tolerance:g}%"
    if _never_produces(runs):
        line = "The plant never produces, so this run cannot tell how many segments are enough."
    elif all(_worst_error(each) is None for each in runs):
        line = "Profit is too near zero for percentages, so none is named as enough."
    elif run is None:
        line = f"{none} and the temperature within its limits."
    elif (error := _worst_error(run) or 0.0) <= tolerance:
        line, enough = f"Fewest with {what} within {tolerance:g}%: {_label(run, runs)}.", run
    elif largest_part(run) in (None, "segments"):
        regret = run["regret_percent"]
        which = "" if regret is None or error == abs(regret) else " of estimation error"
        line = f"{none}; the closest is {_label(run, runs)}, at {error:.2f}%{which}."
    else:  # Naming the closest would suggest that more segments help.
        line = f"{none}."
    return {
        "tolerance_percent": tolerance,
        "sufficient_segments": enough and enough["segments"],
        "sufficient_run": enough and enough["name"],
        "verdict": line,
    }


def run_to_explain(runs: Sequence[_Run], tolerance: float) -> _Run | None:
    """The fewest segments within the tolerance, or else the closest; never one beyond a limit."""
    usable = [
        (run, error)
        for run in runs
        if (error := _worst_error(run)) is not None and not run["temperature_violation_k"]
    ]
    if not usable or _never_produces(runs):
        return None
    if within := [(run, error) for run, error in usable if error <= tolerance]:
        return min(within, key=lambda pair: (pair[0]["segments"], pair[1]))[0]
    return min(usable, key=lambda pair: pair[1])[0]


def largest_part(run: _Run) -> str | None:
    """None if it may be one of those that are missing."""
    known = {part: run[key] for part, key in REGRET_PARTS.items() if run.get(key) is not None}
    largest = max(known, key=known.__getitem__, default=None)
    return largest if largest and known[largest] >= run["regret"] - sum(known.values()) else None


def _never_produces(runs: Sequence[_Run]) -> bool:
    return not any(run["production_hours"] or abs(run["regret"] or 0) >= NO_MONEY for run in runs)


def _worst_error(run: _Run) -> float | None:
    errors = ["estimation_error"] + ["regret"] * (run["regret"] is not None)
    shares = [0.0 if abs(run[x]) < NO_MONEY else run[f"{x}_percent"] for x in errors]
    return None if None in shares else float(max(map(abs, shares)))


def _label(run: _Run, runs: Sequence[_Run]) -> str:
    words = f"{run['segments']} segment{'s' * (run['segments'] > 1)}"
    if run["name"] == str(run["segments"]) and len({x["fit"] for x in runs}) == 1:
        return words
    return f"{words} ({run['fit'] if run.get('curve') else run['shape'] + ' ' + run['fit']})"
