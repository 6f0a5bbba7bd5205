"""Showing and saving what a command found."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from compare.cli.options import OutputOptions
from compare.cli.terminal import note, print_json, print_table, say, warn
from compare.errortable import error_table

if TYPE_CHECKING:
    import pandas as pd

    from compare.prices import PriceReading
    from fidelity import Scenario


def deliver(
    document: Mapping[str, Any],
    stamp: Mapping[str, Any],
    schedules: "Mapping[str, pd.DataFrame]",
    output: OutputOptions,
) -> bool:
    """Warn, save and print JSON as asked. True if a table is still wanted."""
    from compare.output import result_files, write_files

    if output.out is not None:
        write_files(output.out, result_files({**document, **stamp}, schedules))
        saved(output.out, list(schedules))
    return announce(document, output)


def announce(document: Mapping[str, Any], output: OutputOptions) -> bool:
    warn(document.get("warnings", ()))
    if output.json:
        print_json(document)
    return not output.json


def saved(folder: Path, schedules: Sequence[str], *, drawn: bool = False) -> None:
    note(f"Saved in {folder}")
    patterns = ("planned-*.csv", "realised*.csv", "optimum.csv")
    older = [
        x.name for pattern in patterns for x in folder.glob(pattern) if x.stem not in schedules
    ]
    if (report := folder / "report.html").is_file():
        page = report.read_text("utf-8", errors="replace")
        figures = (f"figures/{x.name}" for x in folder.glob("figures/*.svg"))
        older += [name for name in figures if name not in page] if drawn else [report.name]
    if older:
        warn([f"{', '.join(sorted(older))} in {folder} remain from an earlier run."])


def print_title(scenario: "Scenario", currency: str, synthetic: bool = False) -> None:
    plant, days = scenario.plant, scenario.days
    say(
        f"{plant.name}, heat {plant.heat_case}, hydrogen at {scenario.hydrogen_price:g} "
        f"{currency}/kg{', as published' * scenario.as_published}: totals over "
        f"{days:.4g} day{'s' * (days != 1)}{' of synthetic prices' * synthetic}\n",
        "bold",
    )


def print_results(
    scenario: "Scenario",
    prices: "PriceReading",
    runs: Sequence[Mapping[str, Any]],
    optimum: Mapping[str, Any] | None = None,
) -> None:
    print_title(scenario, prices.currency, prices.synthetic)
    headings, sections = error_table(runs, optimum, prices.currency)
    rows = [[(row.label, row.unit, *row.cells) for row in section] for section in sections]
    print_table(["", "", *headings], rows, labels=2)
