"""The few figures that answer the question, a row for each run."""

from compare.analysis.figures.documents import DetailsDocument, RunsDocument, ScoredDocument
from compare.analysis.figures.labels import AnyRun, run_label
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.figures.verdict import worst_error
from compare.analysis.regret_parts import CAUSES
from compare.writing.tables.columns import Column, Sheet, table_of
from compare.writing.tables.error_table import failure_notes, runs_and_failures, sheet_of
from compare.writing.tables.table import Table
from compare.writing.wording import gap_text, money, subject
from fidelity.market.details import LP

MOST_ROWS = 6

_MOST_CAUSES = 3
_ACCOUNTS = ("hydrogen_kg", "production_hours", "cold_starts")


def short_table(document: RunsDocument) -> Table:
    every, optimum = runs_and_failures(document), document.optimum
    runs = _chosen(document, every)
    labels, sheet = [run_label(run, every) for run in runs], sheet_of(document, runs, optimum)
    if optimum:
        labels.append(f"optimum ({gap_text(optimum, document.currency)})")
    columns = sheet.columns(claimed_profit="Claimed", realised_profit="Realised")
    optional = range(0)
    if isinstance(document, ScoredDocument):
        columns += _errors(sheet, "estimation_error") + _errors(sheet, "regret")
        causes = _causes(sheet)
        optional = range(len(columns) + 2, len(columns) + len(causes) + 1)  # all but the largest
        columns += causes
    else:
        columns += sheet.columns(*_ACCOUNTS, "binaries_per_step")
    if optimum or isinstance(document, ScoredDocument):
        columns += [x for x in sheet.columns("shortfall_kg") if x.is_nonzero]
    table = table_of(subject(document), [Column("", labels)], columns, failure_notes(every))
    return table._replace(left_out=len(every) - len(runs), optional=optional)


def details_table(document: DetailsDocument, width: int) -> Table:
    """The models, ranked by regret. Of too many: those that the verdict names, and the worst."""
    runs, optimum, currency = runs_and_failures(document), document.optimum, document.currency
    assert optimum is not None
    sheet = sheet_of(document, runs)
    if sheet.has_percent("regret", "estimation_error"):
        errors = sheet.columns(
            regret_percent="Regret",
            regret_percent_interval="90% interval",
            estimation_error_percent="Estimation error",
        )
    else:
        errors = sheet.columns("regret", "estimation_error")
    binaries = sheet.column("binaries_per_step")._replace(heading="Binaries\nper step")
    best = f"Optimum: {money(optimum.profit, currency)} ({gap_text(optimum, currency)})."
    notes = [f"{best} Simpler plans are run with foresight, which flatters them."]
    labels = Column("", [run_label(run, runs) for run in runs])
    table = table_of(subject(document), [labels], [binaries, *errors], notes + failure_notes(runs))
    room = table.room(document.verdict, width)
    if len(runs) <= room:
        return table
    named = [
        at
        for at, run in enumerate(runs)
        if not run.without or LP in run.without or run.name == document.lean
    ]
    costliest = [at for at in reversed(range(len(runs))) if at not in named]
    spare = max(room - len(named) - 1, 0)  # A line says how many are left out.
    return table.only(named + costliest[:spare])


def _errors(sheet: Sheet, key: str) -> list[Column]:
    """In percent, unless profit is too near zero for that."""
    shown = f"{key}_percent" if sheet.has_percent(key) else key
    return sheet.columns(**{shown: sheet.figures[key].label})


def _causes(sheet: Sheet) -> list[Column]:
    """The largest parts of regret, in its unit."""
    suffix = "_percent" if sheet.has_percent("regret") else ""
    headings = {f"regret_from_{cause}{suffix}": f"from\n{cause}" for cause in CAUSES}
    columns = (sheet.column(x)._replace(heading=headings[x]) for x in sheet.largest_first(headings))
    return [x for x in columns if x.is_nonzero][:_MOST_CAUSES]


def _chosen(document: RunsDocument, runs: list[AnyRun]) -> list[AnyRun]:
    """Of many: outside schedules, the one that is enough, the first, and then the best."""

    def rank(run: AnyRun) -> tuple[bool, bool, bool, float]:
        if not isinstance(run, RunFigures):
            return True, True, True, 0.0
        is_enough = run.name == document.sufficient_run
        return not is_enough, run.model is not None, run is not runs[0], worst_error(run) or 0.0

    kept = {run.name for run in sorted(runs, key=rank)[:MOST_ROWS]}
    return [run for run in runs if run.name in kept]
