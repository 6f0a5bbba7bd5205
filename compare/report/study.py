"""The report of a study."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from compare.analysis.studies.answers import verdict
from compare.analysis.studies.document import Row, StudyDocument
from compare.analysis.studies.labels import (
    DIMENSIONS,
    PRICE,
    SIZE,
    varying,
)
from compare.reading.tables.text import counted
from compare.report.content import Page, Section, panels_of, picture_of
from compare.report.plots import study as plots
from compare.report.plots.regret_parts import bars_of_study, plot_regret_parts
from compare.report.saved import SavedRun
from compare.writing.wording import conditions

_MOST_OF_A_KIND = 12
_BAR_INCHES, _AXIS_INCHES, _LETTER_INCHES, _BARS_WIDTH = 0.2, 0.9, 0.06, 3.0
_CLAIMS = "These are the MILP's claims. Add --score to test them on the nonlinear physics."
_ABOUT = {  # the title and text of each kind of figure
    "net-value": (
        "Net value against size",
        "Net value is profit less the required profit, at the stack's longest life.",
    ),
    "heat-worth": (
        "The worth of heat",
        "A further MW pays while it is worth more than its contract costs.",
    ),
    "break-even": (
        "Profit and break-even",
        "The plant pays where its profit is above the required profit, a band if the stack's life "
        "is a range. Straight lines join the cases. A break-even price is found by dispatching "
        "again, so it need not lie where they cross. The claimed one is marked, if it is within "
        "the axis.",
    ),
    "heat-gain": ("The gain from heat", "Against the same case without external heat."),
}

_Rows = Sequence[Row]


def study_page(saved: SavedRun) -> Page:
    document = saved.needing(StudyDocument, "a study")
    failures = [f"{x.words()} ({x.task}): {x.error}" for x in document.failures]
    incomplete = [f"The study is incomplete: {counted(len(failures), 'failure')}."]
    found = verdict(document.rows)  # which an earlier release did not store
    headline, *answer = [*incomplete, found] if failures else [found]
    sections = [section for section in _sections(saved, document) if section.pictures]
    first = sections[0].pictures.pop(0) if sections else None
    inputs = document.inputs
    sources = ", ".join(dict.fromkeys(x.prices for x in (*document.rows, *document.failures)))
    if periods := {row.period for row in document.rows if row.period}:
        sources += f", in {counted(len(periods), 'period')}"
    subject = f"{counted(len(document.rows), 'case')} of {', '.join(inputs.plants)} on {sources}"
    return Page(
        "A study of profit and errors" if document.scored else "A study of claimed profit",
        ", ".join([subject, *conditions(inputs)]),
        headline=headline,
        answer=list(filter(None, answer)),
        closing=_sureness(document.rows) if document.scored else _CLAIMS,
        meaning=sections[0].text if sections else "",
        picture=first,
        failures=failures,
        notes=[x if x.startswith(k) else f"{k}: {x}" for k, x in document.plant_notes.items()],
        sections=[section for section in sections if section.pictures],
    )


def _sureness(rows: _Rows) -> str:
    if not (gaps := [row.gap_percent for row in rows if row.gap_percent is not None]):
        return ""
    return f"No schedule can earn more than {max(gaps):.3f}% above the optimum of its case."


def _sections(saved: SavedRun, document: StudyDocument) -> Iterator[Section]:
    """First the one that answers the study's question."""
    rows = document.rows
    varies = [x for x in DIMENSIONS if x in ("plant", *varying(rows))]

    def section(name: str, panels: Sequence[_Rows], *draws: Callable[..., None]) -> Section:
        title, text = _ABOUT[name]
        inches = 2.0 if len(draws) == 1 else 1.3
        pictures = [
            panels_of(
                f"{name}-{at}",
                f"{title}: {panel[0].words(x for x in varies if x not in varying(panel))}.",
                [(partial(draw, rows=panel), inches) for draw in draws],
            )
            for at, panel in enumerate(panels[:_MOST_OF_A_KIND], start=1)
        ]
        if len(panels) > len(pictures):
            text += f" These are the first {len(pictures)} of {len(panels)}; the API draws any."
        return Section(title, text, pictures)

    yield section("net-value", plots.size_panels(rows), plots.draw_net_value)
    heat = plots.heat_panels(rows)
    yield section("heat-worth", heat, plots.draw_heat_profit, plots.draw_heat_worth)
    if any(row.regret_percent is not None for row in rows):
        yield _regret(saved, document)
    if document.inputs.break_even and (PRICE in varies or SIZE not in varies):
        yield section("break-even", plots.price_panels(rows), plots.draw_break_even)
    if PRICE in varies:
        yield section("heat-gain", plots.gain_panels(rows), plots.draw_heat_gain)


def _regret(saved: SavedRun, document: StudyDocument) -> Section:
    bars = bars_of_study(document)
    longest = max(len(bar.label) for bar in bars)
    size = (_BARS_WIDTH + _LETTER_INCHES * longest, _AXIS_INCHES + _BAR_INCHES * max(len(bars), 4))
    caption = (
        "Regret by cause, for every case whose profit is not near zero. A part is negative where "
        "one error offsets another."
    )
    picture = picture_of("regret-parts", caption, partial(plot_regret_parts, result=saved), size)
    text = "Regret is the profit that a model's schedule loses against the optimum."
    return Section("Regret by cause", text, [picture])
