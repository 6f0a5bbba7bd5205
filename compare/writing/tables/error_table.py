"""The table of results, laid out once for the terminal, the report and the files."""

from collections.abc import Iterator, Sequence
from itertools import count
from string import ascii_lowercase
from typing import Any, NamedTuple

from compare.reading.tables.text import counted
from compare.writing.tables.table import PART, Table
from compare.writing.wording import (
    MISSING,
    Summary,
    has_stack,
    heading,
    is_curve,
    money,
    number,
    run_label,
    runs_of,
    subject,
)

GLOSSARY = {
    "claimed_profit": "Claimed: the MILP's own objective.",
    "realised_profit": "Realised: what its schedule earns on the true physics.",
    "regret": "Regret: optimum − realised.",
}
FITS = {
    "edges": "planes on an even grid, each fitted at its lowest and highest current",
    "least-squares": "planes on an even grid, each fitted over its whole area",
    "constant": "one efficiency at every load",
    "tuned": "planes placed for profit",
    "curve": "chords of hydrogen against power",
    "tuned-curve": "a curve of hydrogen against power, placed for profit",
}
BROKEN_NOTE = "* The schedule leaves the temperature limits, so no plant can reach this figure."

_PARTS_OF_REGRET = {
    "regret_from_windows": "From windows: lost by not seeing later prices.",
    "regret_from_segments": "From segments: lost against a very fine fit.",
    "regret_from_dynamics": "From dynamics: by misjudging the temperature, however fine the fit.",
}
_RESTS_ON_THE_SCORE = (
    *("realised_", "regret", "estimation_error", "dynamics_error", "redispatch", "hydrogen_error"),
    *("claimed_hydrogen_error", "mean_temperature_error", "p95_temperature_error"),
)


class _Figure(NamedTuple):
    label: str
    unit: str  # "$" stands for the currency
    key: str
    style: str
    optimum_key: str = ""
    if_nonzero: bool = False


def _account(label: str, unit: str, key: str, style: str, if_nonzero: bool = False) -> _Figure:
    """Realised if there is a score, and otherwise as claimed."""
    return _Figure(label, unit, f"realised_{key}", style, key, if_nonzero)


_SECTIONS = (
    (
        _Figure("Claimed profit", "$", "claimed_profit", ","),
        _Figure(f"{PART}bound at the time limit", "$", "claimed_bound", ","),
        _Figure("Realised profit", "$", "realised_profit", ",", "profit"),
        _Figure(f"{PART}upper bound", "$", "", ",", "upper_bound"),
        _Figure(f"{PART}gap", "%", "", ".3f", "gap_percent"),
        _Figure(f"{PART}gap", "$", "", ",", "gap"),
    ),
    (
        _Figure("Regret", "$", "regret", ","),
        _Figure(f"{PART}of the optimum", "%", "regret_percent", ".2f"),
        _Figure(f"{PART}from windows", "$", "regret_from_windows", ","),
        _Figure(f"{PART}from segments", "$", "regret_from_segments", ","),
        _Figure(f"{PART}from dynamics", "$", "regret_from_dynamics", ","),
        _Figure("Re-dispatch recovers", "$", "redispatch_gain", ","),
    ),
    (
        _Figure("Estimation error", "$", "estimation_error", "+,"),
        _Figure(f"{PART}of realised", "%", "estimation_error_percent", "+.2f"),
        _Figure(f"{PART}from the fit", "$", "linearisation_error", "+,"),
        _Figure(f"{PART}from dynamics", "$", "dynamics_error", "+,"),
        _Figure(f"{PART}from deliveries", "$", "delivery_error", "+,", if_nonzero=True),
    ),
    (
        _Figure("Binaries per step", "", "binaries_per_step", ",g"),
        _Figure("HiGHS time per window", "s", "highs_seconds_per_window", ",.3f"),
        _Figure("Fit error, mean", "%", "mean_error_percent", ".2f"),
        _Figure("Fit error, largest", "%", "max_error_percent", ".2f"),
        _Figure("Fit error, where it runs", "%", "mean_visited_error_percent", ".2f"),
    ),
    (
        _Figure("Hydrogen, claimed", "kg", "claimed_hydrogen_kg", ",.0f"),
        _Figure(f"{PART}against realised", "%", "claimed_hydrogen_error_percent", "+.2f", "", True),
        _account("Hydrogen", "kg", "hydrogen_kg", ",.0f"),
        _Figure(f"{PART}against the optimum", "%", "hydrogen_error_percent", "+.2f"),
        _account("Electricity", "MWh", "electricity_mwh", ",.1f"),
        _account("External heat", "MWh", "external_heat_mwh", ",.1f", if_nonzero=True),
        _account("Efficiency (LHV)", "%", "efficiency_percent", ".2f"),
        _account("Production", "h", "production_hours", ",.10g"),
        _account("Cold starts", "", "cold_starts", ",.0f"),
        _account("Cold restarts", "", "cold_restarts", ",.0f"),
    ),
    (
        _Figure("Site without the plant", "$", "without_plant", ",", "without_plant"),
        _account("Site with the plant", "$", "site_cash_flow", ","),
        _account("Hydrogen delivered", "kg", "delivered_kg", ",.0f"),
        _account("Hydrogen short", "kg", "shortfall_kg", ",.0f"),
        _Figure(f"{PART}as planned", "kg", "planned_shortfall_kg", ",.0f", if_nonzero=True),
        _account("Hydrogen vented", "kg", "vented_kg", ",.0f"),
        _account("Imported", "MWh", "import_mwh", ",.1f"),
        _account("Exported", "MWh", "export_mwh", ",.1f"),
        _account("Curtailed", "MWh", "curtailed_mwh", ",.1f"),
    ),
    (
        _Figure("Planned power missed", "steps", "power_missed_steps", ",.0f", if_nonzero=True),
        _Figure(f"{PART}by at most", "MW", "power_missed_max_mw", ",.3f", if_nonzero=True),
        _Figure("Plan exceeds the site", "steps", "power_beyond_site_steps", ",d", if_nonzero=True),
        _Figure("Temperature error, mean", "K", "mean_temperature_error_k", ".1f"),
        _Figure("Temperature error, worst 5%", "K", "p95_temperature_error_k", ".1f"),
        _Figure("Past limits, heat as planned", "K", "replay_violation_k", ".1f"),
        _Figure("Past limits, heat at its best", "K", "temperature_violation_k", ".2f", "", True),
    ),
)
_PROFITS = ("claimed_profit", "realised_profit", "profit")
_OF_A_STACK = ("cold_restarts", "linearisation_error", "dynamics_error", "regret_from_dynamics")
_OF_A_DEMAND = ("delivered_kg", "shortfall_kg", "vented_kg")
_OF_RENEWABLES = ("export_mwh", "curtailed_mwh", "site_cash_flow", "without_plant")


def results_table(summary: Summary) -> Table:
    """A column for each run, failed fit and the optimum. Rows that do not apply are left out."""
    runs, optimum = runs_of(summary), summary.get("optimum")
    columns = [_shown(run, runs, summary) for run in runs]
    for failure in summary.get("failures", ()):  # in its place, if the counts rise
        later = (at for at, x in enumerate(columns) if _follows(x, failure))
        columns.insert(next(later, len(columns)), failure)
    best = optimum and _shown_optimum(optimum, summary)
    sections, keys = _sections(columns, best, summary["currency"])

    footnotes = dict.fromkeys(x for run in runs for x in run.get("footnotes", ()))
    marks = dict(zip(footnotes, _marks(), strict=False))
    headings = [
        " ".join([heading(x, columns), *(marks[text] for text in x.get("footnotes", ()))])
        for x in columns
    ]
    notes = [BROKEN_NOTE] * any(x.get("temperature_violation_k") for x in [*runs, best or {}])
    notes += filter(None, [_split_note(summary), _time_note(summary)])
    notes += [f"{mark} {text}" for text, mark in marks.items()]
    notes += [f"Failed, {run_label(x, columns)}: {x['error']}" for x in columns if "error" in x]
    return Table(
        subject(summary),
        ["", "", *headings, *["optimum"] * bool(optimum)],
        sections,
        labels=2,
        notes=notes,
        pinned=int(bool(optimum)),
        terms=list(_terms(summary, runs, keys)),
    )


def starred(text: str, run: Summary, key: str) -> str:
    """With the star of `BROKEN_NOTE`, if this figure rests on a schedule that leaves the limits."""
    broken = key.startswith(_RESTS_ON_THE_SCORE) and run.get("temperature_violation_k")
    return f"*{text}" if broken and text != MISSING else text


def _follows(run: Summary, other: Summary) -> bool:
    return bool(run["fit"] == other["fit"] and run["segments"] > other["segments"])


def _marks() -> Iterator[str]:
    return (f"({letter * length})" for length in count(1) for letter in ascii_lowercase)


def _sections(
    columns: Sequence[Summary], optimum: Summary | None, currency: str
) -> tuple[list[list[list[str]]], set[str]]:
    """The rows, and the keys of their figures."""
    profits = [x.get(key) for x in (*columns, optimum or {}) for key in _PROFITS]
    decimals = ".2f" if max(map(abs, filter(None, profits)), default=0) < 1000 else ".0f"
    sections, keys = [], set()
    for figures in _SECTIONS:
        rows = []
        for figure in figures:
            style = figure.style + decimals * (figure.unit == "$")
            if cells := _cells(figure._replace(style=style), columns, optimum):
                claimed = figure.key == "realised_hydrogen_kg" and "claimed_hydrogen_kg" in keys
                label = figure.label + ", realised" * claimed
                rows.append([label, figure.unit.replace("$", currency), *cells])
                keys.add(figure.key)
        if rows:
            sections.append(rows)
    return sections, keys


def _cells(figure: _Figure, columns: Sequence[Summary], optimum: Summary | None) -> list[str]:
    """None at all if no column has this figure."""
    cells = []
    for run in columns:
        key = figure.key if figure.key in run else figure.key.removeprefix("realised_")
        if key in run:
            cells.append(_at_least(run, key) + starred(number(run[key], figure.style), run, key))
        else:
            cells.append("failed" * ("error" in run and key == "claimed_profit"))
    if optimum and figure.optimum_key in optimum:
        cells.append(
            starred(number(optimum[figure.optimum_key], figure.style), optimum, "realised_")
        )
    elif optimum:
        cells.append("")
    digits = "123456789" if figure.if_nonzero else "0123456789"
    return cells if set(digits) & set("".join(cells)) else []


def _shown(run: Summary, runs: Sequence[Summary], summary: Summary) -> dict[str, Any]:
    """With the figures that follow from others, and none that would only repeat another."""
    shown = _applying(run, summary)
    both = [x for x in runs if None not in (x["hydrogen_kg"], x.get("realised_hydrogen_kg"))]
    if any(abs(x["hydrogen_kg"] - x["realised_hydrogen_kg"]) > 0.01 for x in both):
        shown["claimed_hydrogen_kg"] = run["hydrogen_kg"]
    if any(abs(x.get("delivery_error", 0)) >= 0.5 for x in runs):
        shown["planned_shortfall_kg"] = run["shortfall_kg"]
    bound = run.get("claimed_bound")
    if bound is not None and bound - run["claimed_profit"] < 0.5:
        del shown["claimed_bound"]
    return shown


def _shown_optimum(optimum: Summary, summary: Summary) -> dict[str, Any]:
    shown = _applying(optimum, summary)
    del shown["gap_percent" if optimum["gap_percent"] is None else "gap"]
    return shown


def _applying(figures: Summary, summary: Summary) -> dict[str, Any]:
    """Those that this plant and site give a meaning."""
    absent = [*_OF_A_STACK] * (not has_stack(summary))
    if site := summary.get("site"):
        limits = summary["inputs"]["site"]
        figures = {**figures, "without_plant": site["profit_without_plant"]}
        absent += _OF_A_DEMAND * (not limits["min_kg"] and limits["max_kg"] is None)
        absent += _OF_RENEWABLES * (not site["renewable_mwh"])
        absent += ["curtailed_mwh"] * (not limits["curtailment"])
        absent += ["import_mwh"] * (limits["imports"] == "never")
    return {key: x for key, x in figures.items() if key.removeprefix("realised_") not in absent}


def _at_least(run: Summary, key: str) -> str:
    return ">" * bool(key == "highs_seconds_per_window" and run["highs_timed_out"])


def _time_note(summary: Summary) -> str | None:
    if not (sample := summary.get("solver_time")):
        return None
    note = f"HiGHS time: the mean over {sample['windows']} of {counted(sample['of'], 'window')}"
    note += ", evenly spread" * (sample["windows"] < sample["of"])
    stopped = f" With >, some were stopped after {sample['time_limit']:g} s."
    return f"{note}.{stopped * any(run['highs_timed_out'] for run in summary['runs'])}"


def _split_note(summary: Summary) -> str | None:
    split = summary.get("regret_split")
    if not split or split["missing"] or split["method"] == "exact":
        return split["missing"] if split else None
    return (
        f"The parts of regret add up exactly. They come from extra runs in one window (the very "
        f"fine fit is {split['fine_fit']}), scored by a quicker method that is within "
        f"{money(summary, max(split['accuracy'], 0.01))} of the score here."
    )


def _claimed(run: Summary, inputs: Summary) -> str:
    window, ahead = (run.get(key) or inputs.get(key) for key in ("window", "lookahead"))
    windows = "in one window" if window == "all" else f"in windows of {window}"
    how = f"{windows}{f' with {ahead} of look-ahead' * bool(ahead)} (engine: {run['engine']})"
    return f"{GLOSSARY['claimed_profit'].removesuffix('.')}, {how}."


def _terms(summary: Summary, runs: Sequence[Summary], keys: set[str]) -> Iterator[str]:
    """A definition of each term that the table uses and that is not plain."""
    if "claimed_profit" in keys:
        own = "Claimed: the schedule's own profit."
        yield own if summary["command"] == "score" else _claimed(runs[0], summary["inputs"])
    if held := {run.get("hold") or "current" for run in runs if "realised_profit" in run}:
        kept = " or ".join(f"{what}s" for what in sorted(held))
        yield f"Realised: what the same states and {kept} earn on the true plant."
    if summary.get("site"):
        yield "Profit: what the plant adds to the site's cash flow."
    if summary.get("optimum"):
        yield "Optimum: the best schedule found."
        yield "Gap: the most that any other schedule could add."
    if "regret" in keys:
        yield GLOSSARY["regret"]
    yield from (words for key, words in _PARTS_OF_REGRET.items() if key in keys)
    if "redispatch_gain" in keys:
        yield "Re-dispatch: keeping the states, and choosing the loads again on the true plant."
    if "estimation_error" in keys:
        yield "Estimation error: claimed − realised."
    if "delivery_error" in keys:
        yield "From deliveries: a window refills the store, where the score draws on it."
    for fit in dict.fromkeys(run.get("fit") for run in runs):
        if fit in FITS:
            yield f"Fit '{fit}': {FITS[fit]}."
    if "mean_error_percent" in keys:
        kinds = {"hydrogen" if is_curve(run) else "cell power" for run in runs}
        yield f"Fit error: in {' or '.join(sorted(kinds))}."
    if "p95_temperature_error_k" in keys:
        yield "Worst 5%: what 5% of the steps of production exceed."
    if "realised_cold_restarts" in keys:
        yield "Cold restart: from a standby that has gone cold."
    if {"replay_violation_k", "temperature_violation_k"} & keys:
        yield "Past limits: how far the true temperature goes, with that heating and cooling."
