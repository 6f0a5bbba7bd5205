"""Options that several commands share, in groups, and what each group builds."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from compare.cli.terminal import note, showing_progress, warn
from fidelity.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from compare.prices import PriceReading
    from fidelity import Scenario
    from milp import Fit, Settings

FILE, PLANT, MILP, SOLVING, OUTPUT = "Reading files", "Plant", "MILP", "Solving", "Output"


def option(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


Text = str | None
PricesArgument = Annotated[
    Path | None,
    typer.Argument(metavar="PRICES", help="A price file. Without one, a synthetic week."),
]
PlantName = Annotated[str, option(PLANT, "pem, soe, soe-si, alkaline or a TOML file.", "NAME")]
Heat = Annotated[
    Text,
    option(
        PLANT,
        "External heat: none, low or high. Default: the plant's own, which is none for presets.",
        "CASE",
    ),
]
Segments = Annotated[
    Text, option(MILP, "Squares, or bands of j by bands of T such as 3x2. Default: 1,4,9.", "LIST")
]
Methods = Annotated[
    Text, option(MILP, "edges (the default), least-squares, constant, tuned.", "LIST")
]
Planes = Annotated[
    Path | None, option(MILP, "Saved or hand-written planes, instead of a fit.", "FILE")
]
Ipopt = Annotated[str, option(SOLVING, "auto, idaes, bundled or a path.", "WHICH")]
Jobs = Annotated[int | None, option(SOLVING, "Processes. Default: all cores.", "N")]
Json = Annotated[
    bool, option(OUTPUT, "Print one JSON document instead of a table.", None, "--json")
]


def listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


@dataclass(frozen=True)
class TableOptions:
    sheet: Annotated[Text, option(FILE, "The sheet of a workbook.", "NAME")] = None
    decimal: Annotated[Text, option(FILE, "Decimal mark: point or comma.", "MARK")] = None


@dataclass(frozen=True)
class PriceOptions(TableOptions):
    start: Annotated[Text, option(FILE, "First local date.", "DATE")] = None
    end: Annotated[Text, option(FILE, "Last local date, included.", "DATE")] = None
    step: Annotated[Text, option(FILE, "Resample to this step, such as 15min.", "STEP")] = None
    column: Annotated[Text, option(FILE, "The price column.", "NAME")] = None
    zone: Annotated[Text, option(FILE, "The bidding zone or node.", "NAME")] = None
    timezone: Annotated[Text, option(FILE, "Such as Europe/Brussels.", "TZ")] = None
    unit: Annotated[Text, option(FILE, "Such as EUR/MWh or ct/kWh.", "UNIT")] = None
    fill_gaps: Annotated[
        bool, option(FILE, "Fill short gaps in prices, and say so.", None, "--fill-gaps")
    ] = False
    date_order: Annotated[Text, option(FILE, "dmy, mdy or ymd.", "ORDER")] = None
    stamps: Annotated[Text, option(FILE, "Times mark a step's start or end.", "WHICH")] = None
    time_column: Annotated[Text, option(FILE, "The column of times.", "NAME")] = None

    def read(self, path: Path | None, *, quietly: bool = False) -> "PriceReading":
        from compare.prices import read_prices, synthetic_week

        given = {name: value for name, value in asdict(self).items() if value}
        if path is not None:
            reading = read_prices(path, **given)
        elif unused := sorted(given.keys() - {"start", "end", "step"}):
            raise InputError(f"--{unused[0].replace('_', '-')} needs a price file. Give one.")
        else:
            reading = synthetic_week(**given)
        if not quietly:
            note(reading.one_line())
            warn(reading.cautions)
        return reading


@dataclass(frozen=True)
class StartOptions:
    initial_temperature: Annotated[
        float | None, option(PLANT, "Default: the plant's lowest.", "K")
    ] = None
    initial_state: Annotated[str, option(PLANT, "The state before the first step.", "STATE")] = (
        "production"
    )
    as_published: Annotated[
        bool,
        option(
            PLANT, "Allow paid starts, and heating and cooling at once.", None, "--as-published"
        ),
    ] = False


@dataclass(frozen=True)
class PlantOptions:
    plant: PlantName = "pem"
    heat: Heat = None
    hydrogen_price: Annotated[float, option(PLANT, "Per kg, in the prices' currency.", "X")] = 3.5

    def scenario(self, prices: "pd.Series[float]", start: StartOptions) -> "Scenario":
        from fidelity import Scenario, load_plant

        plant = load_plant(self.plant, self.heat)
        if plant.note:
            note(plant.note)
        return Scenario(plant, prices, self.hydrogen_price, **asdict(start))


@dataclass(frozen=True)
class FitOptions:
    segments: Segments = None
    fit: Methods = None
    planes: Planes = None

    def wanted(self, default: str = "1,4,9") -> "tuple[list[str | Fit], list[str]]":
        """Segments or ready fits, and methods."""
        methods = listed("edges" if self.fit is None else self.fit.lower())
        if self.planes is None:
            return [*listed(default if self.segments is None else self.segments)], methods
        if self.fit:
            raise InputError("--planes and --fit both say where planes come from. Give one.")
        from compare.planesfile import load_fits

        stored = load_fits(self.planes)
        chosen: list[str | Fit] = [] if self.segments else [*stored]
        for name in listed(self.segments or ""):
            if not (found := [fit for fit in stored if name in (str(fit.segments), fit.shape)]):
                raise InputError(
                    f"{self.planes.name} has no fit with {name} segments. Give --segments from: "
                    + ", ".join(fit.shape for fit in stored)
                )
            chosen += found
        return chosen, methods


@dataclass(frozen=True)
class MilpOptions:
    thermal_step: Annotated[str, option(MILP, "euler or exact.", "STEP")] = "euler"
    window: Annotated[str, option(MILP, "Such as 1d, 7d or all.", "LENGTH")] = "1d"
    lookahead: Annotated[Text, option(MILP, "Seen beyond a window, such as 12h.", "LENGTH")] = None
    engine: Annotated[str, option(SOLVING, "auto, or highs for branch and bound.", "NAME")] = "auto"
    time_limit: Annotated[float | None, option(SOLVING, "Seconds per window, for HiGHS.", "S")] = (
        None
    )

    def settings(self) -> "Settings":
        from milp import Settings

        return Settings(**asdict(self))


@dataclass(frozen=True)
class OutputOptions:
    out: Annotated[Path | None, option(OUTPUT, "A folder for the result files.", "DIR")] = None
    json: Json = False

    def __post_init__(self) -> None:
        if self.out is not None:
            from compare.output import require_writable

            require_writable(self.out)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, and hand the command the dataclass."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, each in parameters.items()
        for member in members.get(name, {name: each}).values()
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        built = {
            name: group(**{member: given.pop(member) for member in members[name]})
            for name, group in groups.items()
        }
        with showing_progress():
            command(**given, **built)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    return run
