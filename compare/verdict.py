"""The closing line of a comparison: the fewest segments that are good enough."""

from collections.abc import Sequence
from typing import Any

NO_MONEY = 0.005


def verdict(runs: Sequence[dict[str, Any]], tolerance: float) -> dict[str, Any]:
    errors = ["estimation_error"] + ["regret"] * (runs[0]["regret"] is not None)
    what = " and ".join(error.replace("_", " ") for error in errors)

    def worst(run: dict[str, Any]) -> float | None:
        shares = [0.0 if abs(run[x]) < NO_MONEY else run[f"{x}_percent"] for x in errors]
        return None if None in shares else float(max(map(abs, shares)))

    def label(run: dict[str, Any]) -> str:
        words = f"{run['segments']} segment{'s' * (run['segments'] > 1)}"
        plain = run["name"] == str(run["segments"]) and len({x["fit"] for x in runs}) == 1
        return words if plain else f"{words} ({run['shape']} {run['fit']})"

    judged = [(run, error) for run in runs if (error := worst(run)) is not None]
    usable = [(run, error) for run, error in judged if not run["temperature_violation_k"]]
    within = [(run, error) for run, error in usable if error <= tolerance]
    enough = None
    if not any(run["production_hours"] or abs(run["regret"] or 0) >= NO_MONEY for run in runs):
        line = "The plant never produces, so this run cannot tell how many segments are enough."
    elif within:
        enough = min(within, key=lambda pair: (pair[0]["segments"], pair[1]))[0]
        line = f"Fewest with {what} within {tolerance:g}%: {label(enough)}."
    elif not judged:
        line = "Profit is too near zero for percentages, so none is named as enough."
    else:
        line = f"None of these keeps {what} within {tolerance:g}%"
        if usable:
            closest, error = min(usable, key=lambda pair: pair[1])
            line += f"; the closest is {label(closest)}, at {error:.2f}%."
        else:
            line += " and the temperature within its limits."
    return {
        "tolerance_percent": tolerance,
        "sufficient_segments": enough and enough["segments"],
        "sufficient_run": enough and enough["name"],
        "verdict": line,
    }
