"""Tables as files for a paper: CSV, Markdown and TeX."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from compare.analysis.figures.declaration import PART
from compare.reading.tables.text import printable
from compare.writing.tables.table import Table
from compare.writing.wording import MISSING

_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_NUMBER = re.compile(r"(\*?)\+?(-?[\d,]+(?:\.\d+)?)")
_TEX = {
    **{x: f"\\{x}" for x in "#$%&_{}"},
    **{x: f"{{{x}}}" for x in "[]*`"},  # After the end of a row, [ and * would be its arguments.
    **{x: f"\\textsubscript{{{n}}}" for n, x in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "–": "--",
    "−": "$-$",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}


def table_files(tables: Sequence[Table], warnings: Sequence[str] = ()) -> dict[str, str]:
    """table.csv, table.md and table.tex for the first, and such as table-costs.csv for the others.

    The warnings come last, without their lists of steps, so that no figure travels without them.
    """
    files: dict[str, str] = {}
    for table in tables:
        stem = f"table-{table.name}" if files else "table"
        own = [x for x in warnings if x not in table.spared_warnings]
        doubts = [f"Warning: {x.splitlines()[0].removesuffix(':')}" for x in own]
        noted = table._replace(notes=[*table.notes, *doubts])
        files |= {
            f"{stem}.csv": _csv(noted),
            f"{stem}.md": _markdown(noted),
            f"{stem}.tex": _tex(noted),
        }
    return files


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _csv(table: Table) -> str:
    """The title and the small print come last, so that any program can read it."""
    rows, notes = _plain_rows(table), [table.title, *table.small_print]
    rows += [[line] + [""] * (len(rows[0]) - 1) for line in notes]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_safe, row) for row in rows)
    return text.getvalue()


def _plain_rows(table: Table) -> list[list[str]]:
    """With the headings first, numbers as a spreadsheet reads them, and each label whole."""

    def figure(cell: str) -> str:
        found = _NUMBER.fullmatch(cell)
        return (
            "".join(found.groups()).replace(",", "") if found else "" if cell == MISSING else cell
        )

    rows, whole = [[_one_line(heading) for heading in table.headings]], ""
    for first, *rest in table.rows:
        whole = whole if first.startswith(PART) else first
        label = f"{whole}: {first.strip()}" if first.startswith(PART) else first
        rows.append([label, *rest[: table.labels - 1], *map(figure, rest[table.labels - 1 :])])
    return rows


def _markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        plain = re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", _one_line(text))
        plain = plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return f"&emsp;{plain}" if text.startswith(PART) else plain

    rows = [table.headings, *table.rows]
    cells = [[escaped(cell) for cell in row] for row in rows]
    rule = [":--" if at < table.labels else "--:" for at in range(len(table.headings))]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (cells[0], rule, *cells[1:]))
    return (
        "\n\n".join([f"**{escaped(table.title)}**", lines, *map(escaped, table.small_print)]) + "\n"
    )


def _tex(table: Table) -> str:
    """pandas lays it out. Its own escaping would spare the caption, and characters such as <."""
    headings = [heading.split("\n") for heading in table.headings]
    depth = max(map(len, headings))
    columns = [tuple(map(_in_tex, [""] * (depth - len(x)) + x)) for x in headings]
    rows = [
        [("\\midrule " if at and not n else "") + _in_tex(row[0]), *map(_in_tex, row[1:])]
        for at, section in enumerate(table.sections)
        for n, row in enumerate(section)
    ]
    names = pd.MultiIndex.from_tuples(columns) if depth > 1 else [x for (x,) in columns]
    frame = pd.DataFrame(rows, columns=names)
    tex = frame.style.hide().to_latex(
        column_format="l" * table.labels + "r" * (len(columns) - table.labels),
        position_float="centering",
        hrules=True,
        caption=_in_tex(table.title),
        sparse_columns=False,
    )
    notes = _in_tex(" ".join(table.small_print))
    body, end, _ = tex.rpartition(r"\end{table}")
    small = f"\\par\\smallskip{{\\footnotesize {notes}\\par}}\n" if notes else ""
    return f"% Needs \\usepackage{{booktabs}}.\n{body}{small}{end}\n"


def _in_tex(text: str) -> str:
    letters = unicodedata.normalize("NFC", _one_line(text))
    plain = "".join(_TEX.get(x, x) for x in re.sub(r"^(\*?)-(?=\d)", r"\1−", letters))
    return rf"\quad {plain}" if text.startswith(PART) else plain


def csv_safe(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text instead of running it as a formula."""
    text = printable(text)
    is_formula = text.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{text}" if is_formula and not _PLAIN_NUMBER.fullmatch(text) else text
