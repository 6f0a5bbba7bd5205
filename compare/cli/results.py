"""Showing and saving what a command found."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from compare.cli.options import OutputOptions
from compare.cli.terminal import note, print_json, print_table, say, say_command, warn

if TYPE_CHECKING:
    from compare.writing.tables.table import Table


def deliver(
    document: Mapping[str, Any],
    output: OutputOptions,
    *,
    show: Callable[[], object],
    save: Callable[[Path], object],
) -> None:
    """Warn, `show` the results or print them as JSON, and then `save` them if asked to.

    A full disk does not cost the user the table, nor a closed pipe the files.
    """
    try:
        if announce(document, output):
            show()
    finally:
        if output.out is not None:
            save(output.out)
            note(f"Saved in {output.out}")


def announce(document: Mapping[str, Any], output: OutputOptions) -> bool:
    warn(document.get("warnings", ()))
    if output.json:
        print_json(document)
    return not output.json


def print_results(summary: Mapping[str, Any]) -> None:
    """The table of a document that has its `stamp`, and then its verdict."""
    from compare.writing.tables.summary_tables import tables_of

    for table in tables_of(summary):
        print_titled(table)
    if "verdict" in summary:
        verdict, *advice = summary["verdict"].split("\n")
        say(f"\n{verdict}", "bold")
        for line in advice:
            (say_command if line.startswith("h2fid ") else say)(line)


def print_titled(table: "Table") -> None:
    say(f"{table.title}\n", "bold")
    print_table(table.headings, table.sections, table.labels, table.pinned)
    for line in table.small_print:
        say(line, "dim")
