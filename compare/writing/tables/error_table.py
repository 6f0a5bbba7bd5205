"""The whole table of results, laid out once for the terminal, the report and the files."""

from collections.abc import Iterator, Sequence
from itertools import count
from string import ascii_lowercase
from typing import Any, NamedTuple

from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.declaration import Figure, Figures
from compare.analysis.figures.documents import (
    FailureFigures,
    RunsDocument,
    ScoredDocument,
    SiteFigures,
)
from compare.analysis.figures.labels import Column, fit_of, heading, run_label
from compare.analysis.figures.run_figures import RunFigures
from compare.reading.tables.text import counted
from compare.writing.tables.table import Table
from compare.writing.wording import MISSING, money, number, subject

FITS = {
    "edges": "planes on an even grid, each fitted at its lowest and highest current",
    "least-squares": "planes on an even grid, each fitted over its whole area",
    "constant": "one efficiency at every load",
    "tuned": "planes placed for profit",
    "curve": "chords of hydrogen against power",
    "tuned-curve": "a curve of hydrogen against power, placed for profit",
}
GLOSSARY = {
    key: x.term for key, x in (*RunFigures.all_declared(), *OptimumFigures.all_declared()) if x.term
}
BROKEN_NOTE = (
    "* The schedule leaves the temperature limits or breaks a constraint: no plant can reach this."
)

_SECTIONS = ("profit", "regret", "estimation", "fit", "hydrogen", "use", "site", "limits")
_SMALL_PROFIT = 1000  # below which money has decimals


class Cells(NamedTuple):
    """A run's figures by key, with its realised accounts if it has any, or the optimum's."""

    values: dict[str, Any]
    is_broken: bool = False

    @classmethod
    def of(cls, run: Column | OptimumFigures) -> "Cells":
        values = run.to_json()
        if isinstance(run, RunFigures):
            return cls(values | run.realised.to_json(), run.is_broken)
        if isinstance(run, OptimumFigures):
            del values["gap_percent" if run.gap_percent is None else "gap"]
            values["realised_profit"] = run.profit
        return cls(values)

    def text(self, key: str, figure: Figure, decimals: str) -> str:
        if key not in self.values:
            return "failed" if "error" in self.values and key == "claimed_profit" else ""
        style = figure.style + (decimals if figure.unit == "$" else "")
        text = number(self.values.get(f"{key}_range") or self.values[key], style)
        return starred(text, self.is_broken and figure.rests_on_score)


def columns_of(records: Sequence[Figures]) -> tuple[list[str], list[list[str]]]:
    """The heading of each figure that has a label, and each record's cells under those."""
    figures = {key: x for key, x in records[0].declared.items() if x.label}
    rows = [[number(getattr(each, key), x.style) for key, x in figures.items()] for each in records]
    return [f"{x.label}\n{x.unit}" for x in figures.values()], rows


def starred(text: str, is_broken: object) -> str:
    """With the star of `BROKEN_NOTE`, if the figure rests on a schedule that leaves the limits."""
    return f"*{text}" if is_broken and text != MISSING else text


def money_decimals(columns: Sequence[Cells]) -> str:
    profits = [x.values.get(key) for x in columns for key in ("claimed_profit", "realised_profit")]
    return ".2f" if max(map(abs, filter(None, profits)), default=0) < _SMALL_PROFIT else ".0f"


def runs_and_failures(document: RunsDocument) -> list[Column]:
    """Each failed fit in its place, if the counts rise."""
    runs: list[Column] = list(document.runs)
    for failure in document.failures:
        fits = enumerate(map(fit_of, runs))
        later = (
            at for at, x in fits if x and x.fit == failure.fit and x.segments > failure.segments
        )
        runs.insert(next(later, len(runs)), failure)
    return runs


def failure_notes(runs: Sequence[Column]) -> list[str]:
    failed = (x for x in runs if isinstance(x, FailureFigures))
    return [f"Failed, {run_label(x, runs)}: {x.error}" for x in failed]


def fit_terms(fits: Sequence[str]) -> list[str]:
    return [f"Fit '{name}': {FITS[name]}." for name in dict.fromkeys(fits) if name in FITS]


def results_table(document: RunsDocument) -> Table:
    """A column for each run, failed fit and the optimum. Rows that do not apply are left out."""
    runs, best = runs_and_failures(document), [document.optimum] if document.optimum else []
    site = document.site.to_json() if document.site else {}
    columns = [Cells.of(x) for x in (*runs, *best)]
    columns = [x if "error" in x.values else x._replace(values=x.values | site) for x in columns]
    sections: dict[str, list[list[str]]] = {name: [] for name in _SECTIONS}
    terms = []
    for figure, cells in _rows(columns, document.features):
        row = [figure.label, figure.unit.replace("$", document.currency), *cells]
        sections.setdefault(figure.section, []).append(row)
        terms.append(figure.term)
    terms += fit_terms([run.model.fit for run in document.runs if run.model])

    footnotes = [x.values.get("footnotes") or () for x in columns]
    marks = dict(zip(dict.fromkeys(x for each in footnotes for x in each), _marks(), strict=False))
    headings = [
        " ".join([heading(run, runs), *(marks[text] for text in own)])
        for run, own in zip(runs, footnotes, strict=False)
    ]
    notes = [BROKEN_NOTE] if any(x.is_broken for x in columns) else []
    notes += [*_method_notes(document), *(f"{mark} {text}" for text, mark in marks.items())]
    return Table(
        subject(document),
        ["", "", *headings, *("optimum" for _ in best)],
        list(filter(None, sections.values())),
        labels=2,
        notes=notes + failure_notes(runs),
        pinned=len(best),
        terms=list(dict.fromkeys(filter(None, terms))),
    )


def _rows(columns: Sequence[Cells], features: set[str]) -> Iterator[tuple[Figure, list[str]]]:
    figures = dict(
        [*SiteFigures.all_declared(), *RunFigures.all_declared(), *OptimumFigures.all_declared()]
    )
    decimals = money_decimals(columns)
    order = {section: at for at, section in enumerate(_SECTIONS)}
    for key, figure in sorted(figures.items(), key=lambda x: order.get(x[1].section, len(order))):
        if not figure.label or (figure.needs and figure.needs not in features):
            continue
        cells = [x.text(key, figure, decimals) for x in columns]
        digits = set("123456789" if figure.if_nonzero else "0123456789")
        telling = [text for text in cells if digits & set(text)]
        if figure.beside:
            others = [x.text(figure.beside, figure, decimals) for x in columns]
            telling = [
                x for x, other in zip(cells, others, strict=True) if x in telling and x != other
            ]
        if telling:
            yield figure, cells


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
