"""`h2fid study`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from compare.cli.options import (
    MILP,
    PLANT,
    SOLVING,
    Breakpoints,
    Constrain,
    FitOptions,
    Ipopt,
    Jobs,
    Methods,
    MilpOptions,
    OutputOptions,
    Planes,
    PriceOptions,
    RatedPower,
    SiteFile,
    StartOptions,
    Text,
    flag,
    listed,
    option,
    read_constraints,
)
from compare.cli.results import announce, print_titled
from compare.cli.terminal import complain, note, say
from fidelity.support.errors import InputError, SolverError
from fidelity.support.paths import distinct_names, listed_paths

if TYPE_CHECKING:
    from compare.results.study import Study

_MOST_LISTED = 3  # failures with the same cause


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
    rated_power_mw: RatedPower = None,
    site: SiteFile = None,
    constrain: Constrain = None,
    start: StartOptions,
    segments: Annotated[
        Text,
        option(MILP, "Counts; planes take squares, or bands of j by T: 3x2. Default: 4.", "LIST"),
    ] = None,
    fit: Methods = None,
    planes: Planes = None,
    breakpoints: Breakpoints = None,
    milp: MilpOptions,
    reading: PriceOptions,
    score: Annotated[
        bool, flag(SOLVING, "Add realised profit, the optimum and regret.", "--score")
    ] = False,
    no_break_even: Annotated[
        bool, flag(SOLVING, "Skip the break-even hydrogen price.", "--no-break-even")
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
    wanted, methods = FitOptions(segments, fit, planes, breakpoints).wanted(default="4")

    from compare.analysis.studies.rows import describe
    from compare.results.study import UnsavedStudyError
    from compare.results.study import study as run_study
    from fidelity import load_plant

    files = list(dict.fromkeys(paths or ()))
    readings = [reading.read(path) for path in files] or [reading.read(None)]
    names = list(dict.fromkeys(listed_paths(plant)))
    plants = [load_plant(name, None, rated_power_mw) for name in names]
    for text in dict.fromkeys(each.note for each in plants if each.note):
        note(text)
    try:
        result = run_study(
            _told_apart(readings, [each.source for each in readings], files),
            plants=_told_apart(plants, [each.name for each in plants], names),
            heat=None if heat is None else listed(heat),
            hydrogen_prices=hydrogen_prices,
            segments=wanted,
            fits=methods,
            site=site,
            constrain=read_constraints(constrain),
            settings=milp.settings(),
            score=score,
            break_even=not no_break_even,
            ipopt=ipopt,
            jobs=jobs,
            scheduler=scheduler,
            out=output.out,
            **asdict(start),
        )
    except UnsavedStudyError as error:
        _show(error.study, output)
        raise
    _show(result, output)
    if output.out is not None:
        note(f"Saved in {output.out}")
    by_error: dict[str, list[str]] = {}
    for failure in result.failures:
        by_error.setdefault(failure["error"], []).append(f"{describe(failure)} ({failure['task']})")
    for cause, cases in by_error.items():
        if len(cases) > _MOST_LISTED:
            cases = [f"{cases[0]} and {len(cases) - 1} more"]
        for case in cases:
            complain("Failed", f"{case}: {cause}")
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


def _told_apart(items: Sequence[Any], names: list[str], given: Sequence[Any]) -> dict[str, Any]:
    """Under their own names, or those of their files where they repeat."""
    files = distinct_names(given)
    return {
        name if names.count(name) == 1 else files[at]: items[at] for at, name in enumerate(names)
    }


def _show(result: "Study", output: OutputOptions) -> None:
    from compare.writing.tables.study_table import study_glossary, study_tables

    summary = result.summary() | result.stamp
    for line in summary["notes"]:
        note(line)
    if announce(result.document(), output) and summary["rows"]:
        for table in study_tables(summary):
            print_titled(table._replace(notes=(), terms=()))
        engines = " and ".join(dict.fromkeys(row["engine"] for row in summary["rows"]))
        say(f"{study_glossary(summary)} Engine: {engines}.", "dim")
