"""The study command."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from compare.cli.options import (
    MILP,
    PLANT,
    SOLVING,
    FitOptions,
    Ipopt,
    Jobs,
    Methods,
    MilpOptions,
    OutputOptions,
    Planes,
    PriceOptions,
    StartOptions,
    Text,
    listed,
    option,
)
from compare.cli.results import announce
from compare.cli.terminal import complain, note, print_table, say
from compare.studytable import study_glossary, study_tables
from fidelity.errors import InputError, SolverError


def study(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PRICES...", help="Price files. Without any, a synthetic week."),
    ] = None,
    *,
    plant: Annotated[
        str, option(PLANT, "Of pem, soe, soe-si, alkaline and TOML files.", "LIST")
    ] = "soe,pem",
    heat: Annotated[
        Text, option(PLANT, "Of none, low and high. Default: all that differ for a plant.", "LIST")
    ] = None,
    hydrogen_price: Annotated[
        str, option(PLANT, "Per kg, in the prices' currency.", "LIST")
    ] = "2.5,3.5,4.5,5.5",
    start: StartOptions,
    segments: Annotated[
        Text, option(MILP, "Squares, or bands of j by bands of T such as 3x2. Default: 4.", "LIST")
    ] = None,
    fit: Methods = None,
    planes: Planes = None,
    milp: MilpOptions,
    reading: PriceOptions,
    score: Annotated[
        bool, option(SOLVING, "Add realised profit, the optimum and regret.", None, "--score")
    ] = False,
    no_break_even: Annotated[
        bool, option(SOLVING, "Skip the break-even hydrogen price.", None, "--no-break-even")
    ] = False,
    ipopt: Ipopt = "auto",
    jobs: Jobs = None,
    scheduler: Annotated[
        Text, option(SOLVING, "A Dask scheduler, instead of local cores.", "ADDRESS")
    ] = None,
    output: OutputOptions,
) -> None:
    """Sweep plants, heat, hydrogen prices and segments, with break-even. With --out it resumes."""
    hydrogen_prices = _numbers(hydrogen_price)
    wanted, methods = FitOptions(segments, fit, planes).wanted(default="4")

    from compare import studies
    from compare.studies.rows import describe
    from fidelity import load_plant

    files = list(dict.fromkeys(paths or ()))
    readings = [reading.read(path) for path in files] or [reading.read(None)]
    names = list(dict.fromkeys(listed(plant)))
    plants = [load_plant(name) for name in names]
    for text in dict.fromkeys(each.note for each in plants if each.note):
        note(text)
    result = studies.study(
        _told_apart(readings, [each.source for each in readings], files),
        plants=_told_apart(plants, [each.name for each in plants], names),
        heat=None if heat is None else listed(heat),
        hydrogen_prices=hydrogen_prices,
        segments=wanted,
        fits=methods,
        settings=milp.settings(),
        score=score,
        break_even=not no_break_even,
        ipopt=ipopt,
        jobs=jobs,
        scheduler=scheduler,
        out=output.out,
        **asdict(start),
    )
    if output.out is not None:
        note(f"Saved in {output.out}")
    document = result.summary()
    if announce(document, output) and document["rows"]:
        _print(document, start.as_published)
    for failure in result.failures:
        complain("Failed", f"{describe(failure)} ({failure['task']}): {failure['error']}")
    if count := len(result.failures):
        again = " Run it again to retry only those." if output.out else ""
        raise SolverError(f"The study is incomplete: {count} failure{'s' * (count > 1)}.{again}")


def _numbers(text: str) -> list[float]:
    try:
        return [float(item) for item in listed(text)]
    except ValueError:
        raise InputError(
            f"Cannot read --hydrogen-price {text!r}. Give prices per kg, such as 2.5,3.5."
        ) from None


def _told_apart(items: Sequence[Any], names: list[str], given: Sequence[object]) -> dict[str, Any]:
    """Under their own names, or as the user typed them where those repeat."""
    return {
        name if names.count(name) == 1 else str(given[at]): items[at]
        for at, name in enumerate(names)
    }


def _print(document: Mapping[str, Any], as_published: bool) -> None:
    for title, headings, sections, labels in study_tables(document):
        say(f"{title}{', as published' * as_published}\n", "bold")
        print_table(headings, sections, labels)
    say(f"{study_glossary(document)} Engine: {document['rows'][0]['engine']}.")
