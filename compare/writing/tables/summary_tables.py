"""The tables of each command, from its document."""

from compare.analysis.figures.calibration import CellDocument, CurveDocument
from compare.analysis.figures.documents import DetailsDocument, Document, FitsDocument, RunsDocument
from compare.analysis.figures.recommendation import CandidateFigures, RecommendationDocument
from compare.analysis.studies.document import StudyDocument
from compare.writing.tables.calibration_table import cell_table, curve_table
from compare.writing.tables.columns import Column, Line, Sheet, table_of
from compare.writing.tables.error_table import declared_figures, fit_terms, results_table
from compare.writing.tables.short_table import MOST_ROWS, details_table, short_table
from compare.writing.tables.study_table import short_study_tables, study_tables
from compare.writing.tables.table import Table
from compare.writing.wording import candidate_kind, gap_text, sized_plant, subject


def tables_of(document: Document, *, full: bool = True, width: int = 100) -> list[Table]:
    """Unless `full`, only what answers the question on one screen of this width: no glossary."""
    match document:
        case DetailsDocument() if not full:
            tables = [details_table(document, width)]
        case RunsDocument():
            tables = [results_table(document) if full else short_table(document)]
        case RecommendationDocument():
            tables = [_candidates_table(document, full)]
        case FitsDocument():
            tables = [_fits_table(document)]
        case CellDocument():
            tables = [cell_table(document)]
        case CurveDocument():
            tables = [curve_table(document)]
        case StudyDocument():
            tables = study_tables(document) if full else short_study_tables(document, width)
    return tables if full else [table._replace(terms=()) for table in tables]


def _fits_table(document: FitsDocument) -> Table:
    fits = document.fits
    labels = [
        Column("Segments", [str(x.segments) for x in fits]),
        Column("Shape", [x.shape for x in fits]),
        Column("Fit", [x.fit for x in fits]),
    ]
    columns = Sheet.of(fits).labelled_columns()
    notes = list(dict.fromkeys(x for fit in fits for x in fit.footnotes or ()))
    terms = [x.figure.term for x in columns if x.figure.term] + fit_terms(x.fit for x in fits)
    title = sized_plant(document.plant, document.rated_power_mw)
    return table_of(title, labels, columns, notes)._replace(terms=terms)


def _candidates_table(document: RecommendationDocument, full: bool) -> Table:
    every, held_out = document.candidates, document.held_out
    shown = [x for x in (*every, *document.unconfirmed) if x.shown]
    shown.sort(key=lambda x: x.binaries_per_step)
    if not full:  # the smallest, and those that end at the closest
        end = max(shown.index(document.closest) + 1, MOST_ROWS)
        shown = [shown[0], *shown[1:end][1 - MOST_ROWS :]]

    def label(x: CandidateFigures) -> str:
        is_grid = x.fit in ("edges", "least-squares") and x.segments > 1
        count = f"{x.segments} ({x.shape})" if is_grid else x.segments
        return f"{count} × {candidate_kind(x, every)}"

    def outcome(x: CandidateFigures) -> str:
        if x == document.recommended:
            return "chosen"
        return "yes" if x.passes else "no" if x in every else "held-out only"

    figures = declared_figures()
    sheet = Sheet(
        [Line(x.errors.to_json(), figures if x.errors.is_broken else ()) for x in shown], figures
    )
    suffix, unit, decimals = "", document.currency, ".2f"
    if sheet.has_percent("regret", "estimation_error"):
        suffix, unit = "_percent", "%"
        decimals = ".3f" if document.tolerance_percent < 0.5 else ".2f"
    regrets = sheet.column(f"regret{suffix}", style=f",{decimals}")
    errors = sheet.column(f"estimation_error{suffix}", style=f"+,{decimals}")
    gap = gap_text(held_out.optimum, document.currency)
    columns = [
        Column("Binaries\nper step", [str(x.binaries_per_step) for x in shown]),
        Column(f"Regret, {unit}\n({gap})", regrets.cells),
        Column(f"Estimation\nerror, {unit}", errors.cells),
        Column(f"Within\n{document.tolerance_percent:g}%", list(map(outcome, shown))),
    ]
    terms = [figures[key].term for key in ("regret", "gap", "estimation_error")]
    terms += fit_terms(x.fit for x in every)
    if any(x.thermal_step == "exact" for x in shown):
        terms.append("Exact step: the temperature is solved in each step, not guessed as by Euler.")
    if any(x.lookahead for x in shown):
        terms.append("Ahead: prices that the MILP sees beyond its window.")
    tried = len(every) + len(document.unconfirmed)
    share = f"{len(shown)} of the" if len(shown) < tried else "the"
    note = (
        f"Errors are on {held_out.days:.4g} days that tuning did not see. Shown are {share} "
        f"{tried} models tried."
    )
    labels = [Column("Segments × fit", list(map(label, shown)))]
    return table_of(subject(document), labels, columns, [note])._replace(terms=terms)
