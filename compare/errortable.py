"""The table of results as text, laid out once for the terminal and the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

GLOSSARY = {
    "claimed_profit": "Claimed: the MILP's own objective.",
    "realised_profit": "Realised: the same states and currents on the nonlinear physics, with the "
    "best heating and cooling.",
    "regret": "Regret: optimum − realised.",
}
MISSING = "–"
BROKEN_NOTE = "* The schedule leaves the temperature limits, so no plant can earn this."


class Row(NamedTuple):
    label: str
    unit: str
    cells: list[str]


class _Figure(NamedTuple):
    label: str
    unit: str  # "$" stands for the currency
    key: str
    style: str
    optimum_key: str = ""


_SECTIONS = (
    (
        _Figure("Surface error, mean", "%", "mean_error_percent", ".2f"),
        _Figure("  largest", "%", "max_error_percent", ".2f"),
        _Figure("  mean where the plant runs", "%", "mean_visited_error_percent", ".2f"),
    ),
    (
        _Figure("Claimed profit", "$", "claimed_profit", ","),
        _Figure("  bound at the time limit", "$", "claimed_bound", ","),
        _Figure("Realised profit", "$", "realised_profit", ",", "profit"),
        _Figure("  upper bound", "$", "", ",", "upper_bound"),
        _Figure("  gap", "%", "", ".3f", "gap_percent"),
    ),
    (
        _Figure("Estimation error", "$", "estimation_error", "+,"),
        _Figure("  of realised", "%", "estimation_error_percent", "+.2f"),
        _Figure("  from linearisation", "$", "linearisation_error", "+,"),
        _Figure("  from dynamics", "$", "dynamics_error", "+,"),
        _Figure("Regret", "$", "regret", ","),
        _Figure("  of the optimum", "%", "regret_percent", ".2f"),
        _Figure("Re-dispatch recovers", "$", "redispatch_gain", ","),
    ),
    (
        _Figure("Hydrogen, claimed", "kg", "claimed_hydrogen_kg", ",.0f"),
        _Figure("Hydrogen", "kg", "hydrogen_kg", ",.0f", "hydrogen_kg"),
        _Figure("  against the optimum", "%", "hydrogen_error_percent", "+.2f"),
        _Figure("Electricity", "MWh", "electricity_mwh", ",.1f", "electricity_mwh"),
        _Figure("External heat", "MWh", "external_heat_mwh", ",.1f", "external_heat_mwh"),
        _Figure("Efficiency (LHV)", "%", "efficiency_percent", ".2f", "efficiency_percent"),
        _Figure("Production", "h", "production_hours", ",.10g", "production_hours"),
        _Figure("Cold starts", "", "cold_starts", ",.0f", "cold_starts"),
    ),
    (
        _Figure("Temperature error, mean", "K", "mean_temperature_error_k", ".1f"),
        _Figure("  largest", "K", "max_temperature_error_k", ".1f"),
        _Figure("Blind replay leaves limits by", "K", "replay_violation_k", ".1f"),
        _Figure("Best control leaves limits by", "K", "temperature_violation_k", ".2f"),
    ),
)
_ONLY_IF_NONZERO = ("external_heat_mwh", "temperature_violation_k")


def error_table(
    runs: Sequence[Mapping[str, Any]], optimum: Mapping[str, Any] | None, currency: str
) -> tuple[list[str], list[list[Row]]]:
    """Column headings, and sections of rows. Figures that no column has are left out."""
    shown = [_shown(run, runs) for run in runs]
    profits = [x[key] for x in [*runs, optimum or {}] for key in x if key.endswith("profit")]
    decimals = ".2f" if max(map(abs, profits), default=0) < 1000 else ".0f"

    def rows(figures: Sequence[_Figure]) -> Iterator[Row]:
        for label, unit, key, style, optimum_key in figures:
            columns = [(run, key) for run in shown] + [(optimum, optimum_key)] * bool(optimum)
            values = [(x or {}).get(name, "") for x, name in columns]
            if all(value == "" for value in values) or (
                key in _ONLY_IF_NONZERO and not any(values)
            ):
                continue
            style += decimals * (unit == "$")
            cells = [number(value, style) if value != "" else "" for value in values]
            for at, run in enumerate(runs):
                cells[at] = starred(cells[at], run, key)
            if key == "hydrogen_kg" and any("claimed_hydrogen_kg" in run for run in shown):
                label += ", realised"
            yield Row(label, unit.replace("$", currency), cells)

    headings = [heading(run, runs) for run in runs] + ["optimum"] * bool(optimum)
    return headings, [section for figures in _SECTIONS if (section := list(rows(figures)))]


def heading(run: Mapping[str, Any], runs: Sequence[Mapping[str, Any]]) -> str:
    count = run["segments"]
    first = f"{count} segment{'s' * (count > 1)}"
    if all(x["fit"] == "edges" and len(set(x["shape"].split("x"))) == 1 for x in runs):
        return first
    return f"{first}\n{run['shape']}\n{run['fit']}"


def glossary(runs: Sequence[Mapping[str, Any]]) -> str:
    terms = [text for key, text in GLOSSARY.items() if runs[0].get(key) is not None]
    return " ".join(terms + [BROKEN_NOTE] * any(x.get("temperature_violation_k") for x in runs))


def starred(text: str, run: Mapping[str, Any], key: str) -> str:
    """With the star of `BROKEN_NOTE`, if this figure rests on a schedule that leaves the limits."""
    broken = key.startswith(("realised_profit", "regret")) and run.get("temperature_violation_k")
    return f"*{text}" if broken else text


def number(value: float | None, style: str) -> str:
    """Formatted, and without a sign if it rounds to zero."""
    if value is None:
        return MISSING
    text = format(value, style)
    return text if text.strip("+-0.,") else text.lstrip("+-")


def _shown(run: Mapping[str, Any], runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Realised accounts in place of claimed ones, and no figure that would only repeat another."""
    shown = dict(run)
    for key in ("hydrogen_kg", "electricity_mwh", "external_heat_mwh", "efficiency_percent"):
        if f"realised_{key}" in run:
            shown[key] = run[f"realised_{key}"]
    if any(
        abs(x["hydrogen_kg"] - x.get("realised_hydrogen_kg", x["hydrogen_kg"])) > 0.01 for x in runs
    ):
        shown["claimed_hydrogen_kg"] = run["hydrogen_kg"]
    bound = run.get("claimed_bound")
    if bound is not None and bound - run["claimed_profit"] < 0.5:
        del shown["claimed_bound"]
    if run.get("regret") is None:
        for key in ("regret", "regret_percent", "hydrogen_error_percent"):
            shown.pop(key, None)
    return shown
