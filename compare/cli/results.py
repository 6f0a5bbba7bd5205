"""Showing and saving what a command found."""

from collections.abc import Iterator
from contextlib import contextmanager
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
    closing: str = "",
    document: "Document | None" = None,
) -> None:
    """Show the results, and then save them if asked to."""
    with saving(result, prices, output):
        if show(document or result.document(prices), output) and closing:
            say(closing)


@contextmanager
def saving(
    result: "Result", prices: "PriceReading | None", output: OutputOptions
) -> Iterator[None]:
    """At the end. A full disk does not cost the user the table, nor a closed pipe the files."""
    try:
        yield
    finally:
        if output.out is not None:
            result.save(output.out, prices)
            note(f"Saved in {output.out}")


def show(document: "Document", output: OutputOptions) -> bool:
    """Warn, and print the JSON or else the tables. True if more text may follow."""
    warn(document.warnings)
    if output.json:
        print_json(document.printed())
    else:
        print_results(document, full=output.full)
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
    print_table(table)
    for line in table.small_print:
        say(line, "dim")
    if table.left_out is not None:
        more = f"{table.left_out} more of the runs, " if table.left_out else ""
        say(f"--full shows {more}every figure, and what the terms mean.", "dim")
    say()
