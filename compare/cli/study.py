"""The study command."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from compare.cli.options import (
    MILP,
    PLANT,
    SOLVING,
    FitOptions,
    Ipopt,
    Jobs,
    MilpOptions,
    OutputOptions,
    PriceOptions,
    StartOptions,
    Text,
    listed,
    option,
)
from compare.cli.results import announce
from compare.cli.terminal import complain, note, print_table, say
from compare.errortable import GLOSSARY, number
from fidelity.errors import InputError, SolverError

Row = Mapping[str, Any]


class _Column(NamedTuple):
    heading: str  # "$" stands for the currency
    key: str
    style: str = ""  # none for a label


_PLANT = (_Column("Plant", "plant"), _Column("Heat", "heat"))
_FIT = (_Column("Segments", "shape"), _Column("Fit", "fit"))
_PRICE = _Column("H2 price\n$/kg", "hydrogen_price")
_CLAIMED = (
    _Column("Claimed\nprofit\n$/day", "claimed_profit_per_day", ",.0f"),
    _Column("Gain\nfrom heat\n%", "heat_gain_percent", "+.1f"),
    _Column("Production\nh", "production_hours", ",.0f"),
    _Column("Efficiency\n% of LHV", "efficiency_percent", ".1f"),
    _Column("Required\nprofit\n$/day", "required_profit_per_day", ",.0f"),
)
_REALISED = (
    _Column("Realised\nprofit\n$/day", "realised_profit_per_day", ",.0f"),
    _Column("Gain\nfrom heat\n%", "realised_heat_gain_percent", "+.1f"),
    _Column("Estimation\nerror\n%", "estimation_error_percent", "+.2f"),
    _Column("Regret\n$/day", "regret_per_day", ",.0f"),
    _Column("Regret\n%", "regret_percent", ".2f"),
    _Column("Optimum\n$/day\n(gap)", "optimum_profit_per_day", ",.0f"),
)
_TUNED_AT = _Column("Tuned at\n$/kg", "tuned_at_hydrogen_price", "g")
_BREAK_EVEN = (
    _Column("Break-even\nclaimed\n$/kg", "break_even_hydrogen_price", ".2f"),
    _Column("Break-even\nrealised\n$/kg", "realised_break_even_hydrogen_price", ".2f"),
)


def study(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PRICES]...", help="Price files. Without any, a synthetic week."),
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
    fit: Annotated[
        Text, option(MILP, "edges (the default), least-squares, constant, tuned.", "LIST")
    ] = None,
    planes: Annotated[
        Path | None, option(MILP, "Saved or hand-written planes, instead of a fit.", "FILE")
    ] = None,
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
    for source in dict.fromkeys(row["prices"] for row in document["rows"]):
        rows, prices = (
            [row for row in document[key] if row["prices"] == source]
            for key in ("rows", "break_even")
        )
        first = rows[0]
        # What all rows share goes in the title, to leave the columns room.
        varying = [column for column in _FIT if len({row[column.key] for row in rows}) > 1]
        shared = " ".join(first[column.key] for column in _FIT if column not in varying)
        say(
            f"{source}: {first['days']:.4g} day{'s' * (first['days'] != 1)}"
            f"{f', {shared} planes' if shared else ''}{', as published' * as_published}\n",
            "bold",
        )
        labels = [*_PLANT, *varying]
        _print_rows(rows, [*_PLANT, _PRICE, *varying], _CLAIMED)
        if document["scored"]:
            _print_rows(rows, [*_PLANT, _PRICE, *varying], _REALISED)
        if prices:
            tuned = [_TUNED_AT] * any(row[_TUNED_AT.key] is not None for row in prices)
            _print_rows(prices, labels, [*tuned, *_BREAK_EVEN[: 1 + document["scored"]]])
    legend = list(GLOSSARY.values())[: None if document["scored"] else 1]
    legend += ["Gap: how far the upper bound lies above the optimum."] * document["scored"]
    say(
        f"{' '.join(legend)} Required: the annuity on the investment; a range runs from the "
        f"longest stack life to the shortest. Engine: {document['rows'][0]['engine']}."
    )


def _print_rows(rows: Sequence[Row], labels: Sequence[_Column], figures: Sequence[_Column]) -> None:
    columns = [*labels, *figures]
    sections: dict[object, list[list[str]]] = {}
    for row in rows:
        section = (row["plant"], _PRICE in labels and row["heat"])
        sections.setdefault(section, []).append([_cell(row, column) for column in columns])
    headings = [column.heading.replace("$", rows[0]["currency"]) for column in columns]
    print_table(headings, list(sections.values()), labels=len(labels))


def _cell(row: Row, column: _Column) -> str:
    value = row[column.key]
    if not column.style:
        return value if isinstance(value, str) else f"{value:g}"
    ends = value if isinstance(value, list) else [value]
    text = " to ".join(dict.fromkeys(number(end, column.style) for end in ends))
    if column.key != "optimum_profit_per_day" or value is None:
        return text
    # In one cell, so that no split of the table shows the optimum without its gap.
    if row["gap_percent"] is None:
        return f"{text} ({row['upper_bound_per_day'] - value:,.2f})"
    return f"{text} ({row['gap_percent']:.2f}%)"
