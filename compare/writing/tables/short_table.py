"""The few figures that answer the question, a row for each run."""

from compare.analysis.figures.documents import DetailsDocument, RunsDocument, ScoredDocument
from compare.analysis.figures.labels import Column, run_label
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.figures.verdict import worst_error
from compare.writing.tables.error_table import (
    BROKEN_NOTE,
    Cells,
    failure_notes,
    money_decimals,
    runs_and_failures,
    starred,
)
from compare.writing.tables.table import Table
from compare.writing.wording import gap_text, money, number, subject

MOST_ROWS = 6

_MOST_CAUSES = 3
_OF_A_DISPATCH = ("claimed_profit", "hydrogen_kg", "production_hours", "cold_starts")
_OF_A_SCORE = ("claimed_profit", "realised_profit", "estimation_error", "regret")


def short_table(document: RunsDocument) -> Table:
    """Errors are in percent, unless profit is too near zero for that."""
    every, optimum, currency = runs_and_failures(document), document.optimum, document.currency
    runs = _chosen(document, every)
    labels = [run_label(run, every) for run in runs]
    rows = [Cells.of(run) for run in runs]
    if optimum:
        labels.append(f"optimum ({gap_text(optimum, currency)})")
        rows.append(Cells.of(optimum))
    figures, decimals = dict(RunFigures.all_declared()), money_decimals(rows)
    keys = _OF_A_SCORE if isinstance(document, ScoredDocument) else _OF_A_DISPATCH
    if not runs:
        keys = ("realised_profit", *keys[1:])

    columns, in_percent = {}, False
    for key in (*keys, "binaries_per_step" if keys is _OF_A_DISPATCH else "shortfall_kg"):
        having = [x.values for x in rows if x.values.get(key) is not None]
        if not having or (key == "shortfall_kg" and max(x[key] for x in having) < 0.5):
            continue
        in_percent = all(x.get(f"{key}_percent") is not None for x in having)
        shown = f"{key}_percent" if in_percent else key
        label, unit = figures[key].label.removesuffix(" profit"), figures[shown].unit
        cells = [x.text(shown, figures[shown], decimals) for x in rows]
        columns[f"{label}\n{unit.replace('$', currency)}"] = cells
        if key == "regret" and optimum:
            scale, style = (100 / abs(optimum.profit), ".2f") if in_percent else (1, f",{decimals}")
            columns |= _causes(runs, scale, style)

    notes = [BROKEN_NOTE] if any(x.is_broken for x in rows) else []
    body = [list(row) for row in zip(labels, *columns.values(), strict=True)]
    return Table(
        subject(document),
        ["", *columns],
        [body],
        1,
        notes + failure_notes(every),
        left_out=len(every) - len(runs),
        optional=[at for at, x in enumerate(columns, start=1) if x.startswith("from")][1:],
    )


def details_table(document: DetailsDocument) -> Table:
    """Every model, ranked by regret."""
    every, currency = runs_and_failures(document), document.currency
    rows, figures = [Cells.of(run) for run in every], dict(RunFigures.all_declared())
    headings = {
        "binaries_per_step": "Binaries\nper step",
        "regret_percent": "Regret\n%",
        "regret_percent_interval": "90%\ninterval",
        "estimation_error_percent": "Estimation\nerror, %",
    }
    if any(None in (x.regret_percent, x.estimation_error_percent) for x in document.runs):
        headings = {
            key.removesuffix("_percent"): text.replace("%", currency)
            for key, text in headings.items()
            if "interval" not in key
        }
    elif not any(run.regret_percent_interval for run in document.runs):
        del headings["regret_percent_interval"]
    body = [
        [
            run_label(run, every),
            *(x.text(key, figures[key], money_decimals(rows)) for key in headings),
        ]
        for run, x in zip(every, rows, strict=True)
    ]
    assert document.optimum is not None
    best = f"{money(document.optimum.profit, currency)} ({gap_text(document.optimum, currency)})"
    kind = "Simpler plans are run with foresight, which flatters them."
    notes = [f"Optimum: {best}. {kind}", *failure_notes(every)]
    notes += [BROKEN_NOTE] if any(x.is_broken for x in rows) else []
    return Table(subject(document), ["", *headings.values()], [body], 1, notes)


def _causes(runs: list[Column], scale: float, style: str) -> dict[str, list[str]]:
    """The columns of the largest parts of regret, with an empty cell for the optimum."""
    parts = [run.regret_parts if isinstance(run, RunFigures) else {} for run in runs]
    largest: dict[str, float] = {}
    for cause, part in (pair for each in parts for pair in each.items()):
        if number(scale * part, style).strip("0.,"):
            largest[cause] = max(largest.get(cause, 0.0), abs(part))
    return {
        f"from\n{cause}": [
            starred(number(scale * each[cause], style), Cells.of(run).is_broken)
            if cause in each
            else ""
            for run, each in zip(runs, parts, strict=True)
        ]
        + [""]
        for cause in sorted(largest, key=largest.__getitem__, reverse=True)[:_MOST_CAUSES]
    }


def _chosen(document: RunsDocument, runs: list[Column]) -> list[Column]:
    """Of many: outside schedules, the one that is enough, the first, and then the best."""

    def rank(run: Column) -> tuple[bool, bool, bool, float]:
        if not isinstance(run, RunFigures):
            return True, True, True, 0.0
        is_enough = run.name == getattr(document, "sufficient_run", None)
        return not is_enough, run.model is not None, run is not runs[0], worst_error(run) or 0.0

    kept = {run.name for run in sorted(runs, key=rank)[:MOST_ROWS]}
    return [run for run in runs if run.name in kept]
