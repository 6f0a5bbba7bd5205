"""Results to standard output; notes, warnings and progress to standard error."""

import codecs
import logging
import os
import sys
import textwrap
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from fidelity.support import progress

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress, TaskID

    from compare.writing.tables.table import Table

WIDTH = 100
_SHORTEST_HEADING, _SHORTEST_LABEL = 8, 17
_IN_ASCII = {"−": "-", "–": "-", "≈": "~", "²": "2", "×": "x", "·": "*", "°": " ", "Ω": "ohm"}
_QUIET_SECONDS = 0.5
_LINE_SECONDS = 5.0  # between lines of progress in a log


@cache
def _console(stderr: bool) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):  # A legacy code page must not cost the user a result.
        codecs.register_error("h2fid", _spell_out)
        stream.reconfigure(errors="h2fid")
    # Names from files stay text: no markup, emoji codes or highlighting.
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    is_sized = console.is_terminal or "COLUMNS" in os.environ
    console.width = min(console.width, WIDTH) if is_sized else WIDTH
    return console


def screen_width() -> int:
    return _console(False).width


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_IN_ASCII.get(x, "?") for x in error.object[error.start : error.end]), error.end


def _safe(text: str) -> str:
    return "".join(x if x.isprintable() or x == "\n" else " " for x in text)


def say(text: str = "", style: str | None = None) -> None:
    console = _console(False)
    for line in _safe(text).split("\n"):
        folded = textwrap.fill(line, console.width, break_long_words=False, break_on_hyphens=False)
        console.print(folded, style=style, soft_wrap=True)


def say_command(command: str) -> None:
    """On one line however long, so that it can be copied."""
    _console(False).print(f"  {_safe(command)}", style="cyan", soft_wrap=True)


def note(*texts: str) -> None:
    for text in texts:
        _console(True).print(_safe(text), style="dim", soft_wrap=True)


def note_assumptions(lines: Iterable[str], warned_of: Collection[str] = ()) -> None:
    note(*(f"Assumption: {line}" for line in lines if line not in warned_of))


def complain(kind: str, text: str) -> None:
    style = "yellow" if kind == "Warning" else "red"
    _console(True).print(_safe(f"{kind}: {text}"), style=style, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("Warning", warning)


def print_json(document: Mapping[str, Any]) -> None:
    from compare.writing.folder import to_json

    sys.stdout.write(to_json(document))


def print_rows(headings: list[str], rows: list[list[str]], labels: int) -> None:
    """Text in the first `labels` columns, and numbers after."""
    from compare.writing.tables.table import Table

    print_table(Table("", headings, [rows], labels))
    say()


def print_table(whole: "Table") -> None:
    """No number is ever folded or cut.

    In a narrow terminal the headings fold, optional columns go, the labels fold, and then the table
    is split.
    """
    import rich.box
    import rich.table

    console = _console(False)
    rows = [[list(map(_safe, row)) for row in section] for section in whole.sections]
    whole = whole._replace(headings=list(map(_safe, whole.headings)), sections=rows)
    parts = whole.within(console.width, partial(_narrowed, width=console.width))
    for table in parts:
        drawn = rich.table.Table(box=rich.box.HORIZONTALS, show_edge=False, padding=0)
        for at, heading in enumerate(table.headings):
            side: Any = "left" if at < table.labels else "right"
            lines = (f" {line}" if at else line for line in heading.split("\n"))
            drawn.add_column("\n".join(lines), justify=side, no_wrap=True)
        for section in table.sections:
            for first, *rest in section:
                drawn.add_row(first, *(f" {cell}" for cell in rest))
            drawn.add_section()
        drawn.width = table.width
        console.print(drawn, crop=False, width=drawn.width)
        if table is not parts[-1]:
            console.print()


def _narrowed(table: "Table", width: int) -> "Table":
    def folded(text: str, most: int, indent: str = "") -> str:
        lines = (
            textwrap.fill(line, most, subsequent_indent=indent, break_long_words=False)
            for line in text.split("\n")
        )
        return "\n".join(lines)

    if table.width > width:
        table = table._replace(headings=[folded(x, _SHORTEST_HEADING) for x in table.headings])
    if (excess := table.width - width) > 0:
        most = max(table.column_widths[0] - excess, _SHORTEST_LABEL)
        rows = [
            [[folded(row[0], most, "    "), *row[1:]] for row in rows] for rows in table.sections
        ]
        table = table._replace(sections=rows)
    return table


class _Display:
    """Bars on a terminal, and an occasional line elsewhere."""

    def __init__(self) -> None:
        self.bars: Progress | None = None
        self.tasks: dict[str, TaskID] = {}
        self.began: dict[str, float] = {}
        self.counts: dict[str, str] = {}  # of the work under way, the outermost first
        self.last_line = time.monotonic()

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == total:
            self.began.pop(label, None)
            self.counts.pop(label, None)
            if self.bars and label in self.tasks:
                self.bars.remove_task(self.tasks.pop(label))
                if not self.tasks:
                    self.close()
        elif not _console(True).is_terminal:
            self.counts[label] = f"{label}: {done} of {total}"
            if done and now - self.last_line >= _LINE_SECONDS:
                self.last_line = now
                note("; ".join(self.counts.values()))
        else:  # The outermost bar appears at once; one within it only if it takes a while.
            began = self.began.setdefault(label, now)
            if len(self.began) == 1 or now - began >= _QUIET_SECONDS:
                self._draw(label, done, total)

    def _draw(self, label: str, done: int, total: int) -> None:
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

        if self.bars is None:
            columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
            self.bars = Progress(
                *columns, console=_console(True), transient=True, redirect_stdout=False
            )
            self.bars.start()
        if label not in self.tasks:
            self.tasks[label] = self.bars.add_task(label, total=total)
        self.bars.update(self.tasks[label], completed=done)

    def close(self) -> None:
        if self.bars:
            self.bars.stop()
        self.bars, self.tasks = None, {}


class _Notes(logging.Handler):
    """For the root logger. With no handler there, Pyomo logs to standard output."""

    def emit(self, record: logging.LogRecord) -> None:
        if not isinstance(sys.exception(), KeyboardInterrupt):  # Pyomo logs it as a failure.
            note(f"Note: {record.getMessage()}")


@contextmanager
def showing_progress() -> Iterator[None]:
    display, notes = _Display(), _Notes(logging.WARNING)
    token = progress.display.set(display)
    logging.getLogger().addHandler(notes)
    try:
        yield
    finally:
        display.close()
        logging.getLogger().removeHandler(notes)
        progress.display.reset(token)
