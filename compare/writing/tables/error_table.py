"""The whole table of results, laid out once for the terminal, the report and the files."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from string import ascii_lowercase

from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.declaration import Figure
from compare.analysis.figures.documents import (
    FailureFigures,
    RunsDocument,
    ScoredDocument,
    SiteFigures,
)
from compare.analysis.figures.labels import AnyRun, fit_of, heading, run_label
from compare.analysis.figures.run_figures import RunFigures
from compare.reading.tables.text import counted
from compare.writing.tables.columns import PERCENT_PARTS, Column, Line, Sheet, star_note
from compare.writing.tables.table import Table
from compare.writing.wording import money, subject

FITS = {
    "edges": "planes on an even grid, each fitted at its lowest and highest current",
    "least-squares": "planes on an even grid, each fitted over its whole area",
    "constant": "one efficiency at every load",
    "tuned": "planes placed for profit",
    "curve": "chords of hydrogen against power",
    "tuned-curve": "a curve of hydrogen against power, placed for profit",
}

_SECTIONS = ("profit", "regret", "estimation", "fit", "hydrogen", "use", "site", "limits")


def results_table(document: RunsDocument) -> Table:
    """A column for each run, failed fit and the optimum. Rows that do not apply are left out."""
    runs, best = runs_and_failures(document), ["optimum"] if document.optimum else []
    sheet = sheet_of(document, runs, document.optimum)
    sections: dict[str, list[list[str]]] = {name: [] for name in _SECTIONS}
    shown = dict(_telling_figures(sheet, document.features))
    for key, (_, cells, figure) in shown.items():
        sections.setdefault(figure.section, []).append([figure.label, sheet.unit(key), *cells])
    terms = [x.figure.term for name in sections for x in shown.values() if x.figure.section == name]
    terms += fit_terms(run.model.fit for run in document.runs if run.model)

    footnotes = {run.name: run.model.footnotes or () for run in document.runs if run.model}
    texts = dict.fromkeys(text for own in footnotes.values() for text in own)
    marks = dict(zip(texts, _marks(), strict=False))
    headings = [
        " ".join([heading(run, runs), *(marks[text] for text in footnotes.get(run.name, ()))])
        for run in runs
    ]
    notes = [*star_note(list(shown.values())), *_method_notes(document)]
    return Table(
        subject(document),
        ["", "", *headings, *best],
        list(filter(None, sections.values())),
        labels=2,
        notes=[*notes, *(f"{mark} {text}" for text, mark in marks.items()), *failure_notes(runs)],
        pinned=len(best),
        terms=list(dict.fromkeys(filter(None, terms))),
    )


def sheet_of(
    document: RunsDocument, runs: Sequence[AnyRun], optimum: OptimumFigures | None = None
) -> Sheet:
    """A line for each run, with its realised accounts if it has any, and one for the optimum."""
    figures = declared_figures()
    site = document.site.to_json() if document.site else {}
    on_score = [key for key, figure in figures.items() if figure.rests_on_score]

    def line(run: AnyRun) -> Line:
        if isinstance(run, FailureFigures):
            return Line({"claimed_profit": "failed"})
        if not isinstance(run, RunFigures):
            return Line(run.to_json() | site)
        own = Line(run.to_json() | run.realised.to_json() | site, on_score if run.is_broken else ())
        return own.with_percent_parts(run.regret_parts, optimum.profit if optimum else None)

    lines = list(map(line, runs))
    profits = [x.claimed_profit for x in document.runs]
    profits += [x.realised_profit for x in document.runs if isinstance(x, RunFigures)]
    if optimum:
        values = optimum.to_json() | site | {"realised_profit": optimum.profit}
        del values["gap_percent" if optimum.gap_percent is None else "gap"]
        lines.append(Line(values))
        profits.append(optimum.profit)
    largest = max((abs(x) for x in profits if x), default=0.0)
    return Sheet(lines, figures | PERCENT_PARTS, document.currency, largest)


def declared_figures() -> dict[str, Figure]:
    kinds = (SiteFigures, RunFigures, OptimumFigures)
    return {key: figure for kind in kinds for key, figure in kind.all_declared()}


def runs_and_failures(document: RunsDocument) -> list[AnyRun]:
    """Each failed fit in its place, if the counts rise."""
    runs: list[AnyRun] = list(document.runs)
    for failure in document.failures:
        fits = enumerate(map(fit_of, runs))
        later = (
            at for at, x in fits if x and x.fit == failure.fit and x.segments > failure.segments
        )
        runs.insert(next(later, len(runs)), failure)
    return runs


def failure_notes(runs: Sequence[AnyRun]) -> list[str]:
    failed = (x for x in runs if isinstance(x, FailureFigures))
    return [f"Failed, {run_label(x, runs)}: {x.error}" for x in failed]


def fit_terms(fits: Iterable[str]) -> list[str]:
    return [f"Fit '{name}': {FITS[name]}." for name in dict.fromkeys(fits) if name in FITS]


def _telling_figures(sheet: Sheet, features: set[str]) -> Iterator[tuple[str, Column]]:
    for key, figure in declared_figures().items():
        if not figure.label or (figure.needs and figure.needs not in features):
            continue
        column = sheet.column(key)
        news = column.cells
        if figure.beside:
            others = sheet.column(figure.beside, style=figure.style).cells
            news = [x for x, other in zip(news, others, strict=True) if x != other]
        if column._replace(cells=news).is_telling:
            yield key, column


def _marks() -> Iterator[str]:
    return (f"({letter * length})" for length in count(1) for letter in ascii_lowercase)


def _method_notes(document: RunsDocument) -> Iterator[str]:
    ways = []
    for dispatch in filter(None, (run.dispatch for run in document.runs)):
        window = dispatch.window or document.inputs.window
        way = "in one window" if window == "all" else f"in windows of {window}"
        if ahead := dispatch.lookahead or document.inputs.lookahead:
            way += f" with {ahead} of look-ahead"
        ways.append(f"{way} (engine: {dispatch.engine})")
    if ways:
        yield f"Planned {' or '.join(dict.fromkeys(ways))}."
    split = document.regret_split if isinstance(document, ScoredDocument) else None
    if split and split.missing:
        yield split.missing
    elif split and split.method != "exact":
        yield (
            f"The parts of regret add up exactly. They come from extra runs in one window (the "
            f"very fine fit is {split.fine_fit}), scored by a quicker method that is within "
            f"{money(max(split.accuracy, 0.01), document.currency)} of the score here."
        )
    if split and split.gap >= 0.01:
        gap = money(split.gap, document.currency)
        yield f"The MILPs in one window left gaps of up to {gap}, so a part may be off by as much."
    if sample := document.solver_time:
        spread = ", evenly spread" if sample.windows < sample.of else ""
        yield (
            f"HiGHS time: the mean over {sample.windows} of {counted(sample.of, 'window')}"
            f"{spread}, each stopped after {sample.time_limit:g} s at most."
        )
