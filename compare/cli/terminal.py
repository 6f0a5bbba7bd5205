"""Results to standard output; notes, warnings and progress to standard error."""

import codecs
import logging
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from fidelity import progress

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress, TaskID

WIDTH = 100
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
    console.width = min(console.width, WIDTH) if console.is_terminal else WIDTH
    return console


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_IN_ASCII.get(x, "?") for x in error.object[error.start : error.end]), error.end


def _safe(text: str) -> str:
    return "".join(x if x.isprintable() or x == "\n" else " " for x in text)


def say(text: str = "", style: str | None = None) -> None:
    _console(False).print(_safe(text), style=style)


def note(text: str) -> None:
    _console(True).print(_safe(text), style="dim", soft_wrap=True)


def complain(kind: str, text: str) -> None:
    style = "yellow" if kind == "Warning" else "red"
    _console(True).print(_safe(f"{kind}: {text}"), style=style, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("Warning", warning)


def print_json(document: Mapping[str, Any]) -> None:
    from compare.output import to_json

    sys.stdout.write(to_json(document))


def print_table(
    headings: Sequence[str], sections: Sequence[Sequence[Sequence[str]]], labels: int = 1
) -> None:
    """Text in the first `labels` columns, numbers after. What does not fit goes in a next table."""
    from rich import box
    from rich.table import Table

    console, rows = _console(False), [row for section in sections for row in section]
    widths = [
        max(len(line) for cell in column for line in cell.split("\n")) + 2
        for column in zip(headings, *rows, strict=True)
    ]
    pages: list[list[int]] = [list(range(labels))]
    for column in range(labels, len(headings)):
        if (
            len(pages[-1]) > labels
            and sum(widths[at] for at in [*pages[-1], column]) > console.width
        ):
            pages.append(list(range(labels)))
        pages[-1].append(column)
    for page in pages:
        table = Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for at in page:
            side: Any = "left" if at < labels else "right"
            table.add_column(_safe(headings[at]), justify=side, overflow="fold")
        for section in sections:
            for row in section:
                table.add_row(*(_safe(row[at]) for at in page))
            table.add_section()
        console.print(table)
        console.print()


class _Display:
    """Bars on a terminal, and an occasional line elsewhere."""

    def __init__(self) -> None:
        self.bars: Progress | None = None
        self.tasks: dict[str, TaskID] = {}
        self.began: dict[str, float] = {}
        self.last_line = time.monotonic()

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == total:
            self.began.pop(label, None)
            if self.bars and label in self.tasks:
                self.bars.remove_task(self.tasks.pop(label))
                if not self.tasks:
                    self.close()
        elif not _console(True).is_terminal:
            if done and now - self.last_line >= _LINE_SECONDS:
                self.last_line = now
                note(f"{label}: {done} of {total}")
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
    def emit(self, record: logging.LogRecord) -> None:
        note(f"Note: {record.getMessage()}")


@contextmanager
def showing_progress() -> Iterator[None]:
    display, notes = _Display(), _Notes()
    token = progress.display.set(display)
    progress.log.addHandler(notes)
    try:
        yield
    finally:
        display.close()
        progress.log.removeHandler(notes)
        progress.display.reset(token)
