"""`report.html`: one file that needs nothing else, with its figures beside it."""

import re
from base64 import b64encode
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup, escape

from compare.reading.tables.text import printable
from compare.report import findings, gallery
from compare.report.content import Page, notes_of
from compare.report.record import command, record
from compare.report.saved import SavedRun, as_saved, load_run
from compare.report.study import study_page
from compare.writing.folder import save_files
from compare.writing.tables.summary_tables import tables_of
from compare.writing.tables.table import Table
from compare.writing.wording import money, sized_plant, subject
from fidelity.plants.electrolyser import Electrolyser

_PAGE_WIDTH = 100  # characters, in print
_PHONE_DIGITS = 50  # across a phone's screen, in the font that report.css gives a table there
_MEANING = (
    "Regret is the profit that a schedule loses against the optimum. The estimation error is how "
    "far the MILP's claim is from what its schedule really earns."
)


class _Laid(NamedTuple):
    """On a phone, columns fill whole `slots` of the screen, so that its edge cuts no number."""

    table: Table
    slots: int
    spans: list[int]


def report_files(
    summary: Mapping[str, Any],
    schedules: Mapping[str, pd.DataFrame],
    plant: Electrolyser | None = None,
) -> dict[str, str]:
    """The report and its figures by file name, for a summary as `summary.json` holds it.

    `plant` is needed only for a cell written in Python, which the summary cannot describe.
    """
    return _files(as_saved(summary, schedules, plant))


def redraw_report(folder: str | Path) -> Path:
    """Draw the report of a saved folder again, without solving. Returns its path."""
    saved = load_run(folder)
    save_files(folder, saved.summary["command"], _files(saved), redrawn=True)
    return Path(folder) / "report.html"


def _files(saved: SavedRun) -> dict[str, str]:
    summary = saved.summary
    page = _PAGES[summary["command"]](saved)
    html = _template().render(
        vars(page),
        warnings=summary["warnings"],
        tables=[laid for table in tables_of(summary) for laid in _laid_out(table, page.subject)],
        command=command(summary),
        record=record(summary),
    )
    pictures = [page.picture, *(x for section in page.sections for x in section.pictures)]
    return {f"figures/{x.name}.svg": x.svg for x in pictures if x} | {"report.html": html}


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=_shown,
    )
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    environment.filters["prose"] = _with_whole_options
    source, css = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("report.html.j2", "report.css")
    )
    return environment.from_string(source, {"css": css})


def _shown(value: object) -> object:
    """Without control characters, which could reorder the text around them."""
    if type(value) is not str or value.isprintable():
        return value
    return "\n".join(map(printable, value.split("\n")))


def _with_whole_options(text: str) -> Markup:
    """A browser would break a line after an option's dashes."""
    escaped = str(escape(_shown(text)))  # As Markup, it would escape the spans too.
    return Markup(re.sub(r"(?<= )--[a-z-]+", r'<span class="option">\g<0></span>', escaped))


def _laid_out(table: Table, subject: str) -> Iterator[_Laid]:
    """What a printed page cannot hold goes on in further tables. Units join their labels."""
    if table.headings[:2] == ["", ""]:
        sections = [[[f"{x}\n{unit}", *rest] for x, unit, *rest in rows] for rows in table.sections]
        table = table._replace(headings=table.headings[1:], sections=sections, labels=1)
    parts = table.within(_PAGE_WIDTH)
    for part in parts:
        title = part.title * (part.title != subject) if part is parts[0] else "Continued"
        shown = part if part is parts[-1] else part._replace(notes=(), terms=())
        slots = _slots(part)
        spans = [2 if part.labels == 1 and slots > 2 else 1] + [1] * (len(part.headings) - 1)
        yield _Laid(shown._replace(title=title), min(slots, sum(spans)), spans)


def _slots(table: Table) -> int:
    """How many of its widest number fit across a phone. A heading gets room for a usual word."""
    numbers = " ".join(cell for row in table.rows for cell in row[table.labels :]).split()
    widths = [len(x) - sum(map(x.count, ",.-*")) / 2 + 1.5 for x in numbers]
    widths += [0.9 * min(len(word), 10) + 0.9 for word in " ".join(table.headings).split()]
    return max(int(_PHONE_DIGITS / max(widths, default=1)), 2)


def _comparison(saved: SavedRun) -> Page:
    summary = saved.summary
    return Page(
        "What the linearisation costs",
        subject(summary),
        headline=findings.headline(summary),
        answer=summary["verdict"].split("\n")[1:],
        closing=findings.optimum_sentence(summary),
        meaning=_MEANING,
        picture=gallery.regret_parts(saved),
        findings=list(findings.run_findings(summary)),
        notes=notes_of(summary),
        sections=gallery.run_sections(saved),
    )


def _recommendation(saved: SavedRun) -> Page:
    headline, *answer = saved.summary["verdict"].split("\n")
    return Page(
        "The smallest model that is good enough",
        subject(saved.summary),
        headline,
        answer,
        meaning=_MEANING,
        picture=gallery.trade_off(saved),
        notes=notes_of(saved.summary),
    )


def _score(saved: SavedRun) -> Page:
    summary = saved.summary
    [(name, sentences)] = findings.run_findings(summary)
    return Page(
        "What the schedule is really worth",
        subject(summary),
        headline=f"On the true plant, {name} earns {money(summary, summary['realised_profit'])}.",
        answer=[sentences],
        closing=findings.optimum_sentence(summary),
        notes=notes_of(summary),
        sections=gallery.run_sections(saved),
    )


def _dispatch(saved: SavedRun) -> Page:
    return Page(
        "What the MILP claims",
        subject(saved.summary),
        closing="`h2fid compare` finds what these schedules are really worth.",
        notes=notes_of(saved.summary),
        sections=gallery.run_sections(saved),
    )


def _optimum(saved: SavedRun) -> Page:
    summary = saved.summary
    headline = findings.optimum_sentence(summary)
    return Page("What could have been earned", subject(summary), headline, notes=notes_of(summary))


def _fits(saved: SavedRun) -> Page:
    plant = sized_plant(saved.summary)
    return Page("How well the fits follow the plant", plant, sections=gallery.run_sections(saved))


def _calibration(saved: SavedRun) -> Page:
    summary = saved.summary
    return Page(
        "The calibrated plant", sized_plant(summary), notes=notes_of(summary), png=saved.png
    )


_PAGES = {
    "compare": _comparison,
    "recommend": _recommendation,
    "score": _score,
    "dispatch": _dispatch,
    "optimum": _optimum,
    "fit": _fits,
    "calibrate": _calibration,
    "study": study_page,
}
