"""The tables of each command, from its document."""

from compare.analysis.figures.calibration import CellDocument, CurveDocument
from compare.analysis.figures.documents import DetailsDocument, Document, FitsDocument, RunsDocument
from compare.analysis.figures.recommendation import CandidateFigures, RecommendationDocument
from compare.analysis.studies.document import StudyDocument
from compare.writing.tables.calibration_table import cell_table, curve_table
from compare.writing.tables.error_table import (
    BROKEN_NOTE,
    GLOSSARY,
    columns_of,
    fit_terms,
    results_table,
    starred,
)
from compare.writing.tables.short_table import MOST_ROWS, details_table, short_table
from compare.writing.tables.study_table import short_study_tables, study_tables
from compare.writing.tables.table import Table
from compare.writing.wording import candidate_kind, gap_text, number, sized_plant, subject


def tables_of(document: Document, *, full: bool = True) -> list[Table]:
    """Unless they are `full`, they have only what answers the question, and no glossary."""
    match document:
        case DetailsDocument() if not full:
            tables = [details_table(document)]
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
            tables = study_tables(document) if full else short_study_tables(document)
    return tables if full else [table._replace(terms=()) for table in tables]


def _fits_table(document: FitsDocument) -> Table:
    fits = document.fits
    headings, figures = columns_of(fits)
    rows = [[str(x.segments), x.shape, x.fit, *own] for x, own in zip(fits, figures, strict=True)]
    return Table(
        sized_plant(document.plant, document.rated_power_mw),
        ["Segments", "Shape", "Fit", *headings],
        [rows],
        3,
        list(dict.fromkeys(x for fit in fits for x in fit.footnotes or ())),
        terms=[GLOSSARY["mean_error_percent"], *fit_terms([x.fit for x in fits])],
    )


def _candidates_table(document: RecommendationDocument, full: bool) -> Table:
    every, held_out = document.candidates, document.held_out
    shown = [x for x in (*every, *document.unconfirmed) if x.shown]
    shown.sort(key=lambda x: x.binaries_per_step)
    if not full:  # the smallest, and those that end at the closest
        end = max(shown.index(document.closest) + 1, MOST_ROWS)
        shown = [shown[0], *shown[1:end][1 - MOST_ROWS :]]
    errors = [(x.errors.regret_percent, x.errors.estimation_error_percent) for x in shown]
    unit, decimals = "%", ".3f" if document.tolerance_percent < 0.5 else ".2f"
    if any(None in pair for pair in errors):
        errors = [(x.errors.regret, x.errors.estimation_error) for x in shown]
        unit, decimals = document.currency, ".2f"

    def row(x: CandidateFigures, regret: float | None, error: float | None) -> list[str]:
        regrets = x.errors.regret_percent_range if unit == "%" else None
        texts = (number(regrets or regret, f",{decimals}"), number(error, f"+,{decimals}"))
        passes = "yes" if x.passes else "no" if x in every else "held-out only"
        is_grid = x.fit in ("edges", "least-squares") and x.segments > 1
        count = f"{x.segments} ({x.shape})" if is_grid else x.segments
        return [
            f"{count} × {candidate_kind(x, every)}",
            str(x.binaries_per_step),
            *(starred(text, x.errors.is_broken) for text in texts),
            "chosen" if x == document.recommended else passes,
        ]

    gap = gap_text(held_out.optimum, document.currency)
    headings = ["Segments × fit", "Binaries\nper step", f"Regret, {unit}\n({gap})"]
    headings += [f"Estimation\nerror, {unit}", f"Within\n{document.tolerance_percent:g}%"]
    terms = [GLOSSARY[key] for key in ("regret", "gap", "estimation_error")]
    terms += fit_terms([x.fit for x in every])
    if any(x.thermal_step == "exact" for x in shown):
        terms.append("Exact step: the temperature is solved in each step, not guessed as by Euler.")
    if any(x.lookahead for x in shown):
        terms.append("Ahead: prices that the MILP sees beyond its window.")
    tried = len(every) + len(document.unconfirmed)
    share = f"{len(shown)} of the" if len(shown) < tried else "the"
    notes = [
        f"Errors are on {held_out.days:.4g} days that tuning did not see. Shown are {share} "
        f"{tried} models tried."
    ]
    if any(x.errors.is_broken for x in shown):
        notes.append(BROKEN_NOTE)
    rows = [row(x, *pair) for x, pair in zip(shown, errors, strict=True)]
    return Table(subject(document), headings, [rows], 1, notes, terms=terms)
