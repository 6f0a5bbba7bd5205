"""`report.html`: one file that needs nothing else, with its figures beside it."""

import re
from base64 import b64encode
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup, escape

from compare.analysis.figures.documents import Document, PlantDocument
from compare.reading.tables.text import printable
from compare.report.pages import page_of
from compare.report.record import command, record
from compare.report.saved import SavedRun
from compare.report.stored import load_run
from compare.writing.folder import locked, save_files
from compare.writing.tables.summary_tables import tables_of
from compare.writing.tables.table import Table

_PAGE_WIDTH = 100  # characters, in print
_SHORT_LABEL = 24  # characters, which fold into one column of a phone
_PHONE_DIGITS = 50  # across a phone's screen, in the font that report.css gives a table there
_SYNTHETIC = "Synthetic prices are made up: results on them describe no real market."


class _Laid(NamedTuple):
    """On a phone, columns fill whole `slots` of the screen, so that its edge cuts no number."""

    table: Table
    slots: int
    spans: list[int]


def redraw_report(folder: str | Path) -> Path:
    """Draw the report of a saved folder again, without solving. Returns its path."""
    # No other run may save in between, or this report would lie beside its results.
    with locked(Path(folder)) if Path(folder, "summary.json").is_file() else nullcontext():
        saved = load_run(folder)
        save_files(folder, saved.document.command, report_files(saved), redrawn=True)
    return Path(folder) / "report.html"


def report_files(saved: SavedRun) -> dict[str, str]:
    """The report and its figures, by file name."""
    document, page = saved.document, page_of(saved)
    full, short = tables_of(document), tables_of(document, full=False)
    if [x.sections for x in short] == [x.sections for x in full]:
        short, full = full, []
    html = _template().render(
        vars(page),
        notes=list(dict.fromkeys([*_notes(document), *page.notes])),
        warnings=document.warnings,
        short=[laid for table in short for laid in _laid_out(table, page.subject)],
        full=[laid for table in full for laid in _laid_out(table, page.subject)],
        command=command(document),
        record=record(document),
    )
    return {f"figures/{x.name}.svg": x.svg for x in page.pictures} | {"report.html": html}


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
    escaped = re.sub(r"`(h2fid [^`]*|\w+ --[^`]*)`", r"<code>\1</code>", escaped)
    return Markup(re.sub(r"(?<=[ >])--[a-z-]+", r'<span class="option">\g<0></span>', escaped))


def _laid_out(table: Table, subject: str) -> Iterator[_Laid]:
    """What a printed page cannot hold goes on in further tables. Units join their labels."""
    if table.headings[:2] == ["", ""]:
        sections = [[[f"{x}\n{unit}", *rest] for x, unit, *rest in rows] for rows in table.sections]
        table = table._replace(headings=table.headings[1:], sections=sections, labels=1)
    parts = table.within(_PAGE_WIDTH)
    for part in parts:
        title = "Continued" if part is not parts[0] else "" if part.title == subject else part.title
        shown = part if part is parts[-1] else part._replace(notes=(), terms=())
        slots = _slots(part)
        is_wordy = part.labels == 1 and slots > 2 and part.column_widths[0] > _SHORT_LABEL
        spans = [2 if is_wordy else 1] + [1] * (len(part.headings) - 1)
        yield _Laid(shown._replace(title=title), min(slots, sum(spans)), spans)


def _slots(table: Table) -> int:
    """How many of its widest number fit across a phone. A heading gets room for a usual word."""
    numbers = " ".join(cell for row in table.rows for cell in row[table.labels :]).split()
    widths = [len(x) - sum(map(x.count, ",.-*")) / 2 + 1.5 for x in numbers]
    widths += [0.9 * min(len(word), 10) + 0.9 for word in " ".join(table.headings).split()]
    return max(int(_PHONE_DIGITS / max(widths, default=1)), 2)


def _notes(document: Document) -> list[str]:
    is_synthetic = any(prices.synthetic for prices in document.inputs.all_prices)
    of_plant = document.plant_note if isinstance(document, PlantDocument) else None
    own = [_SYNTHETIC if is_synthetic else None, of_plant, *document.notes, *document.assumptions]
    return list(filter(None, own))
