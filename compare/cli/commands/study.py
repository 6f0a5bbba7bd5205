"""`h2fid study`."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fidelity
from compare.cli import options
from compare.cli.options import FILE, PLANT, SOLVING, Text, flag, listed, option
from compare.cli.results import show
from compare.cli.terminal import complain, note, say, say_command
from compare.writing.command_line import command_of, typed_words
from fidelity.support.errors import InputError, SolverError
from fidelity.support.paths import distinct_names, listed_paths

if TYPE_CHECKING:
    from compare.analysis.studies.document import StudyDocument
    from compare.reading.prices import PriceReading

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
    rated_power_mw: Annotated[Text, option(PLANT, "Sizes to try, in MW.", "LIST")] = None,
    site: options.SiteFile = None,
    heat_source_mw: Annotated[
        Text, option(PLANT, "Sizes of the heat source to try, in MW.", "LIST")
    ] = None,
    constrain: options.Constrain = None,
    start: options.StartOptions,
    fitting: options.OneFitOptions,
    milp: options.MilpOptions,
    forecast: options.ForecastOptions,
    reading: options.PriceOptions,
    period: Annotated[
        list[str] | None,
        option(FILE, "Local dates, for the files that cover them. May be repeated.", "START/END"),
    ] = None,
    score: Annotated[
        bool, flag(SOLVING, "Add realised profit, the optimum and regret.", "--score")
    ] = False,
    no_break_even: Annotated[
        bool, flag(SOLVING, "Skip the break-even hydrogen price.", "--no-break-even")
    ] = False,
    ipopt: options.Ipopt = "auto",
    jobs: options.Jobs = None,
    scheduler: Annotated[
        Text, option(SOLVING, "A Dask scheduler, instead of local cores.", "ADDRESS")
    ] = None,
    output: options.OutputOptions,
) -> None:
    """Sweep plants, sizes, heat, hydrogen prices and segments. With --out it resumes."""
    numbers = {
        "hydrogen_prices": _numbers("--hydrogen-price", hydrogen_price, "2.5,3.5"),
        "rated_power_mw": _numbers("--rated-power-mw", rated_power_mw, "10,15,20"),
        "heat_source_mw": _numbers("--heat-source-mw", heat_source_mw, "0,1,2"),
    }
    wanted, methods = fitting.wanted()
    if period and (reading.start or reading.end):
        raise InputError("--period, --start and --end all choose days. Give only --period.")

    from compare.results.study import UnsavedStudyError
    from compare.results.study import study as run_study

    files = list(dict.fromkeys(paths or ()))
    readers = [partial(_read, reading, x) for x in files] or [partial(_read, reading, None)]
    names = list(dict.fromkeys(listed_paths(plant)))
    plants = list(map(fidelity.load_plant, names))
    note(*dict.fromkeys(each.note for each in plants if each.note))
    try:
        result = run_study(
            _told_apart(readers, [path.name for path in files], files),
            plants=_told_apart(plants, [each.name for each in plants], names),
            heat=None if heat is None else listed(heat),
            segments=wanted,
            fits=methods,
            periods=period or None,
            site=site,
            constrain=options.read_constraints(constrain),
            forecast=forecast.read,
            settings=milp.settings(),
            score=score,
            break_even=not no_break_even,
            ipopt=ipopt,
            jobs=jobs,
            scheduler=scheduler,
            out=output.out,
            **numbers | asdict(start),
        )
    except UnsavedStudyError as error:
        _show(error.study.document(), output)
        raise
    _show(result.document(), output)
    if output.out is not None:
        note(f"Saved in {output.out}")
    _report_failures(result.document(), output)


def _numbers(flag_name: str, text: str | None, example: str) -> Any:
    try:
        return None if text is None else [float(item) for item in listed(text)]
    except ValueError:
        raise InputError(
            f"Cannot read {flag_name} {text!r}. Give numbers, such as {example}."
        ) from None


def _read(reading: options.PriceOptions, path: Path | None, **days: Any) -> "PriceReading":
    return replace(reading, **days).read(path)


def _told_apart(items: Sequence[Any], names: list[str], given: Sequence[Any]) -> Any:
    """Under their own names, or those of their files where they repeat."""
    if len(set(names)) == len(names):
        return items
    files = distinct_names(given)
    return {
        name if names.count(name) == 1 else files[at]: items[at] for at, name in enumerate(names)
    }


def _show(document: "StudyDocument", output: options.OutputOptions) -> None:
    note(*document.notes)
    if not (show(document, output) and document.rows):
        return
    if not document.scored:
        say("These are the models' claims. To test them on the true plant:")
        say_command(command_of([*(typed_words() or ()), "--score"]))
    elif output.out is None:
        say_command(command_of(typed_words() or (), {"--out": "study"}))


def _report_failures(document: "StudyDocument", output: options.OutputOptions) -> None:
    by_error: dict[str, list[str]] = {}
    for failure in document.failures:
        by_error.setdefault(failure.error, []).append(f"{failure.words()} ({failure.task})")
    for cause, cases in by_error.items():
        if len(cases) > _MOST_LISTED:
            cases = [f"{cases[0]} and {len(cases) - 1} more"]
        for case in cases:
            complain("Failed", f"{case}: {cause}")
    if count := len(document.failures):
        again = " Run it again to retry only those." if output.out else ""
        failures = "1 failure" if count == 1 else f"{count} failures"
        raise SolverError(f"The study is incomplete: {failures}.{again}")
