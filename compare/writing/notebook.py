"""A document at a prompt and in a notebook."""

from html import escape

import pandas as pd

from compare.analysis.figures.documents import Document, ScoreDocument
from compare.writing.tables.summary_tables import tables_of
from compare.writing.tables.table import Table
from compare.writing.wording import score_verdict
from fidelity.support.display import as_text
from fidelity.support.text import printable


def verdict_of(document: Document) -> list[str]:
    """The answer, and then any advice. A line that starts with "h2fid " is a command."""
    if isinstance(document, ScoreDocument):
        return [score_verdict(document)]
    return list(filter(None, getattr(document, "verdict", "").split("\n")))


def in_a_line(document: Document) -> str:
    lines = verdict_of(document) or [x.title for x in tables_of(document, full=False)]
    return printable(lines[0]) if lines else "nothing finished"


def in_html(document: Document) -> str:
    """What the terminal shows."""
    parts = [_table(table) for table in tables_of(document, full=False)]
    for at, line in enumerate(verdict_of(document)):
        tag = "code" if line.startswith("h2fid ") else "span" if at else "b"
        parts.append(f"<p><{tag}>{escape(line)}</{tag}></p>")
    parts += [f"<p><b>Warning:</b> {escape(text)}</p>" for text in document.warnings]
    return as_text("".join(parts))


def _table(table: Table) -> str:
    headings = [" ".join(x.split()) for x in table.headings]
    cells = pd.DataFrame(table.rows, columns=headings).to_html(index=False, border=0)
    more = [f"Its table has {table.left_out} more of the runs."] if table.left_out else []
    small = "".join(f"<p><small>{escape(text)}</small></p>" for text in (*table.notes, *more))
    return f"<p>{escape(table.title)}</p>{cells}{small}"
