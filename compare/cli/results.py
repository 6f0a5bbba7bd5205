"""Showing and saving what a command found."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from compare.cli.options import OutputOptions
from compare.cli.terminal import note, print_json, print_table, say, say_command, screen_width, warn

if TYPE_CHECKING:
    from compare.analysis.figures.documents import Document
    from compare.reading.prices import PriceReading
    from compare.results.result import Result
    from compare.writing.tables.table import Table


def deliver(
    result: "Result",
    prices: "PriceReading | None",
    output: OutputOptions,
    *,
    closing: Callable[[], object] | None = None,
    document: "Document | None" = None,
) -> None:
    """Warn, print the results and any `closing` or else the JSON, and then save if asked to.

    A full disk does not cost the user the table, nor a closed pipe the files.
    """
    try:
        document = document or result.document(prices)
        if announce(document, output):
            print_results(document, full=output.full)
            if closing:
                closing()
    finally:
        if output.out is not None:
            result.save(output.out, prices)
            note(f"Saved in {output.out}")


def announce(document: "Document", output: OutputOptions) -> bool:
    """True if the tables are still to be printed."""
    warn(document.warnings)
    if output.json:
        print_json(document.printed())
    return not output.json


def print_results(document: "Document", *, full: bool) -> None:
    """The tables of a document, and then its verdict."""
    from compare.writing.notebook import verdict_of
    from compare.writing.tables.summary_tables import tables_of

    tables = tables_of(document, full=full, width=screen_width())
    for table in tables:
        print_titled(table)
    for at, line in enumerate(verdict_of(document)):
        if at == 0:
            say(line, "bold")
        else:
            (say_command if line.startswith("h2fid ") else say)(line)


def print_titled(table: "Table") -> None:
    say(table.title, "bold")
    print_table(table.headings, table.sections, table.labels, table.pinned, False, table.optional)
    for line in table.small_print:
        say(line, "dim")
    if table.left_out is not None:
        more = f"{table.left_out} more of the runs, " if table.left_out else ""
        say(f"--full shows {more}every figure, and what the terms mean.", "dim")
    say()
