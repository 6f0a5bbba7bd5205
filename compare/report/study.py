"""The report of a study."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from compare.analysis.studies.answers import verdict
from compare.analysis.studies.document import Row, StudyDocument
from compare.analysis.studies.labels import (
    DIMENSIONS,
    HEAT_SIZE,
    MODEL,
    PRICE,
    SIZE,
    short_names,
    varying,
)
from compare.reading.tables.text import counted
from compare.report.content import Page, Picture, Section, panels_of, picture_of
from compare.report.plots import study as plots
from compare.report.plots.counts import plot_regret_parts
from compare.report.saved import SavedRun

_MOST_OF_A_KIND = 12
_BAR_INCHES, _AXIS_INCHES, _LETTER_INCHES, _BARS_WIDTH = 0.2, 0.9, 0.06, 3.0
_CLAIMS = "These are the MILP's claims. Add --score to test them on the nonlinear physics."
_BREAK_EVEN = (
    "The plant pays where its profit is above the required profit, a band if the stack's life is "
    "a range. Straight lines join the cases. A break-even price is found by dispatching again, so "
    "it need not lie where they cross. The claimed one is marked, if it is within the axis."
)
_NET_VALUE = "Net value is profit less the required profit, at the stack's longest life."
_HEAT = "A further MW pays while it is worth more than its contract costs."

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
        f"{subject}, as published" if inputs.as_published else subject,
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

    def section(
        title: str,
        text: str,
        panels: Sequence[_Rows],
        within: Sequence[str],
        picture: Callable[[int, str, _Rows], Picture],
    ) -> Section:
        named = [x for x in DIMENSIONS if x in {"plant", *varying(rows)} and x not in within]
        pictures = [
            picture(at, f"{title}: {panel[0].words(named)}.", panel)
            for at, panel in enumerate(panels[:_MOST_OF_A_KIND], start=1)
        ]
        if len(panels) > len(pictures):
            text += f" These are the first {len(pictures)} of {len(panels)}; the API draws any."
        return Section(title, text, pictures)

    def single(name: str, draw: Callable[..., None]) -> Callable[[int, str, _Rows], Picture]:
        return lambda at, caption, x: picture_of(f"{name}-{at}", caption, partial(draw, rows=x))

    net_value = single("net-value", plots.draw_net_value)
    yield section(
        "Net value against size", _NET_VALUE, plots.size_panels(rows), (SIZE, MODEL), net_value
    )
    yield section("The worth of heat", _HEAT, plots.heat_panels(rows), (HEAT_SIZE, MODEL), _heat)
    if regrets := [row for row in rows if row.regret_percent is not None]:
        yield _regret(saved, regrets)
    by_price, within = plots.price_panels(rows), ("heat", HEAT_SIZE, PRICE)
    if document.inputs.break_even and (PRICE in varying(rows) or SIZE not in varying(rows)):
        break_even = single("break-even", plots.draw_break_even)
        yield section("Profit and break-even", _BREAK_EVEN, by_price, within, break_even)
    if PRICE in varying(rows):
        heated = plots.price_panels([row for row in rows if row.heat_gain_percent is not None])
        text, gain = (
            "Against the same case without external heat.",
            single("heat-gain", plots.draw_heat_gain),
        )
        yield section("The gain from heat", text, heated, within, gain)


def _heat(at: int, caption: str, rows: _Rows) -> Picture:
    profit, worth = (partial(x, rows=rows) for x in (plots.draw_heat_profit, plots.draw_heat_worth))
    return panels_of(f"heat-worth-{at}", caption, [(profit, 1.3), (worth, 1.3)])


def _regret(saved: SavedRun, rows: _Rows) -> Section:
    longest = max(map(len, short_names(rows)))
    size = (_BARS_WIDTH + _LETTER_INCHES * longest, _AXIS_INCHES + _BAR_INCHES * max(len(rows), 4))
    caption = (
        "Regret by cause, for every case whose profit is not near zero. A part is negative where "
        "one error offsets another."
    )
    picture = picture_of("regret-parts", caption, partial(plot_regret_parts, result=saved), size)
    text = "Regret is the profit that a model's schedule loses against the optimum."
    return Section("Regret by cause", text, [picture])
