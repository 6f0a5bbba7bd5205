"""Options that several commands share, in groups, and what each group builds."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, is_dataclass
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import typer

import fidelity
from compare.cli.terminal import note, showing_progress, warn
from fidelity.support.errors import InputError, InputWarning

if TYPE_CHECKING:
    import pandas as pd

    import milp
    from compare.analysis.wanted_fits import Segments as Wanted
    from compare.reading.prices import PriceReading
    from fidelity.plants.electrolyser import Electrolyser

FILE, PLANT, MILP, SOLVING, OUTPUT = "Reading files", "Plant", "MILP", "Solving", "Output"
_COUNTS = "Counts; planes take squares, or bands of j by T: 3x2."


def option(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def flag(panel: str, text: str, name: str) -> Any:
    """Without a metavar, the help would suggest that it takes a value."""
    return option(panel, text, "", name)


Text = str | None
PricesArgument = Annotated[
    Path | None,
    typer.Argument(metavar="PRICES", help="A price file. Without one, a synthetic week."),
]
Heat = Annotated[
    Text,
    option(
        PLANT,
        "External heat: none, low or high. Default: the plant's own, which is none for presets.",
        "CASE",
    ),
]
HydrogenColumn = Annotated[
    Text, option(PLANT, "The column of hydrogen prices; alone, of the price file.", "NAME")
]
RatedPower = Annotated[float | None, option(PLANT, "Resize the plant to this many MW.", "X")]
SiteFile = Annotated[
    Path | None, option(PLANT, "Wind, grid, demand and store: see `h2fid site`.", "FILE")
]
Constrain = Annotated[
    Path | None, option(PLANT, "Run this Python file's constrain(model): a true limit.", "FILE")
]
SolverTime = Annotated[
    bool, flag(SOLVING, "Also time HiGHS on a sample of windows.", "--solver-time")
]
NoOptimum = Annotated[bool, flag(SOLVING, "Skip the optimum and regret.", "--no-optimum")]
Ipopt = Annotated[str, option(SOLVING, "auto, idaes, bundled or a path.", "WHICH")]
Jobs = Annotated[int | None, option(SOLVING, "Processes. Default: all cores.", "N")]
Json = Annotated[bool, flag(OUTPUT, "Print one JSON document instead of a table.", "--json")]


def listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


@dataclass(frozen=True)
class TableOptions:
    sheet: Annotated[Text, option(FILE, "The sheet of a workbook.", "NAME")] = None
    encoding: Annotated[Text, option(FILE, "Of a text file, such as cp1250.", "NAME")] = None
    decimal: Annotated[Text, option(FILE, "Decimal mark: point or comma.", "MARK")] = None
    rows: Annotated[
        list[str] | None, option(FILE, "The rows of a long table. May be repeated.", "COLUMN=VALUE")
    ] = None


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
        bool, flag(FILE, "Fill short gaps in prices, and say so.", "--fill-gaps")
    ] = False
    date_order: Annotated[Text, option(FILE, "dmy, mdy or ymd.", "ORDER")] = None
    stamps: Annotated[Text, option(FILE, "Times mark a step's start or end.", "WHICH")] = None
    time_column: Annotated[Text, option(FILE, "The column of times.", "NAME")] = None

    @property
    def period(self) -> dict[str, Any]:
        return {"start": self.start, "end": self.end, "step": self.step}

    def read(self, path: Path | None, *, quietly: bool = False) -> "PriceReading":
        from compare.reading.prices import read_prices, synthetic_week

        given = {name: value for name, value in asdict(self).items() if value}
        if path is not None:
            reading = read_prices(path, **given)
        elif unused := sorted(given.keys() - self.period):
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
        flag(PLANT, "Allow paid starts, and heating and cooling at once.", "--as-published"),
    ] = False


@dataclass(frozen=True)
class PlantOptions:
    plant: Annotated[str, option(PLANT, "pem, soe, soe-si, alkaline or a TOML file.", "NAME")] = (
        "pem"
    )
    heat: Heat = None
    hydrogen_price: Annotated[
        Text, option(PLANT, "Per kg, in the prices' currency, or a file. Default: 3.5.", "X")
    ] = None
    hydrogen_price_column: HydrogenColumn = None
    rated_power_mw: RatedPower = None
    site: SiteFile = None
    constrain: Constrain = None

    def scenario(self, prices: "PriceReading", start: StartOptions) -> "fidelity.Scenario":
        scenario = fidelity.Scenario(
            read_plant(self.plant, self.heat, self.rated_power_mw),
            prices.series,
            site=read_site(self.site, prices),
            constrain=read_constraints(self.constrain),
            hydrogen_price=read_hydrogen_price(
                self.hydrogen_price, self.hydrogen_price_column, prices
            ),
            **asdict(start),
        )
        if start.as_published:
            scenario.stack_for("--as-published", "Leave it out")
        return scenario


def read_plant(name: str, heat: Text, rated_power_mw: float | None) -> "Electrolyser":
    plant = fidelity.load_plant(name, heat, rated_power_mw)
    note(*filter(None, (plant.note, *plant.assumptions)))
    return plant


def read_hydrogen_price(
    text: Text, column: Text, prices: "PriceReading"
) -> "float | pd.Series[float]":
    from compare.reading.prices import read_hydrogen_prices
    from fidelity.market.scenario import DEFAULT_HYDROGEN_PRICE

    if column is None:
        with suppress(ValueError):
            return DEFAULT_HYDROGEN_PRICE if text is None else float(text)
    if text is not None and not Path(text).exists():
        raise InputError(
            f"--hydrogen-price {text!r} is no file. Give a file of prices, or one number such as "
            "3.5 and no column."
        )
    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", InputWarning)
        series = read_hydrogen_prices(text, prices, column)
    note(f"Hydrogen prices: {series.min():.4g} to {series.max():.4g} {prices.currency}/kg.")
    warn([str(x.message) for x in cautions if x.category is InputWarning])
    return series


def read_constraints(path: Path | None) -> Callable[[Any], None] | None:
    return None if path is None else fidelity.load_constraints(path)


def read_site(path: Path | None, prices: "PriceReading") -> "fidelity.Site | None":
    if path is None:
        return None
    from compare.reading.sites import load_site

    site = load_site(path, prices)
    note(*site.notes)
    warn(site.warnings)
    return site


@dataclass(frozen=True)
class FitOptions:
    segments: Annotated[Text, option(MILP, f"{_COUNTS} Default: 1,4,9.", "LIST")] = None
    fit: Annotated[
        Text,
        option(
            MILP,
            "Planes: edges (default), least-squares, constant, tuned. Or curve, tuned-curve.",
            "LIST",
        ),
    ] = None
    planes: Annotated[
        Path | None, option(MILP, "Saved or your own planes or curve, instead of a fit.", "FILE")
    ] = None
    breakpoints: Annotated[
        list[str] | None,
        option(
            MILP, "A curve with these loads in %, such as 15,28.2,100. May be repeated.", "LIST"
        ),
    ] = None

    default: ClassVar[str] = "1,4,9"

    def wanted(self) -> "tuple[list[Wanted], list[str]]":
        """Counts, breakpoints or ready fits, and the methods for the counts."""
        from milp.fits.fitting import CURVE, DEFAULT_METHOD

        points: list[Wanted] = [_percentages(text) for text in self.breakpoints or ()]
        methods: list[str] = [CURVE if points else DEFAULT_METHOD]
        if self.fit is not None:
            methods = listed(self.fit.lower())
        if self.planes is not None:
            if self.fit:
                raise InputError("--planes and --fit both say where planes come from. Give one.")
            return [*self._stored(self.planes), *points], methods
        if points and self.segments is None:
            if methods != [CURVE]:
                raise InputError(
                    f"--breakpoints gives a curve of its own, so --fit {self.fit} has nothing to "
                    "fit. Add --segments to compare the two, or leave out --fit."
                )
            return points, methods
        return [*listed(self.default if self.segments is None else self.segments), *points], methods

    def _stored(self, path: Path) -> "list[Wanted]":
        from compare.reading.stored_fits import load_fits

        stored = load_fits(path)
        chosen: list[Wanted] = [] if self.segments else [*stored]
        for name in listed(self.segments or ""):
            if not (found := [fit for fit in stored if name in (str(fit.segments), fit.shape)]):
                raise InputError(
                    f"{path.name} has no fit with {name} segments. Give --segments from: "
                    + ", ".join(fit.shape for fit in stored)
                )
            chosen += found
        return chosen


@dataclass(frozen=True)
class OneFitOptions(FitOptions):
    segments: Annotated[Text, option(MILP, f"{_COUNTS} Default: 4.", "LIST")] = None

    default = "4"


def _percentages(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(item.removesuffix("%")) for item in listed(text))
    except ValueError:
        raise InputError(
            f"Cannot read --breakpoints {text!r}. Give loads in percent, such as 15,28.2,100."
        ) from None


@dataclass(frozen=True)
class MilpOptions:
    thermal_step: Annotated[Text, option(MILP, "euler (the default) or exact.", "STEP")] = None
    window: Annotated[
        Text, option(MILP, "Such as 1d, 7d or all. Default: 1d; all with a store.", "LENGTH")
    ] = None
    lookahead: Annotated[Text, option(MILP, "Seen beyond a window, such as 12h.", "LENGTH")] = None
    engine: Annotated[str, option(SOLVING, "auto, or highs for branch and bound.", "NAME")] = "auto"
    time_limit: Annotated[float | None, option(SOLVING, "Seconds per window, for HiGHS.", "S")] = (
        None
    )
    hold: Annotated[
        Text, option(MILP, "What a score keeps: current, power or power-only.", "WHAT")
    ] = None
    without: Annotated[
        Text,
        option(
            MILP,
            "Details that the model leaves out: modules, min-times, start-cost, standby, "
            "running-cost, heat-market, or states for an LP.",
            "LIST",
        ),
    ] = None

    def settings(self, scenario: "fidelity.Scenario | None" = None) -> "milp.Settings":
        """A study has no one `scenario`: its stacks take the options that its curves cannot."""
        from milp.rolling.settings import Settings

        if scenario and self.thermal_step == "exact":
            scenario.stack_for("--thermal-step exact", "Leave it out")
        return Settings(**{name: x for name, x in asdict(self).items() if x is not None})


@dataclass(frozen=True)
class ForecastOptions:
    forecast: Annotated[Text, option(MILP, "Plan on these prices, or on naive.", "FILE")] = None
    forecast_column: Annotated[
        Text, option(MILP, "The forecast's column; alone, of the price file.", "NAME")
    ] = None

    def read(self, prices: "PriceReading") -> "PriceReading | pd.Series[float] | None":
        from compare.analysis.forecasts import is_naive, naive_forecast
        from compare.reading.prices import read_forecast

        if is_naive(self.forecast):
            if self.forecast_column is not None:
                raise InputError("The naive forecast has no column. Leave out --forecast-column.")
            return naive_forecast(prices)
        if not self.forecast and self.forecast_column is None:
            return None
        reading = read_forecast(self.forecast, prices, self.forecast_column)
        note(f"Forecast: {reading.one_line()}")
        warn(reading.cautions)
        return reading


@dataclass(frozen=True, kw_only=True)
class Modelling:
    """The groups of a command that dispatches models. A file is read when it is first needed."""

    path: PricesArgument = None
    plant: PlantOptions
    start: StartOptions
    fitting: FitOptions
    milp: MilpOptions
    forecast: ForecastOptions
    reading: PriceOptions

    @cached_property
    def prices(self) -> "PriceReading":
        return self.reading.read(self.path)

    @cached_property
    def scenario(self) -> "fidelity.Scenario":
        return self.plant.scenario(self.prices, self.start)

    @cached_property
    def beliefs(self) -> dict[str, Any]:
        """What the models plan with, as keywords of `compare`."""
        settings = self.milp.settings(self.scenario)
        return {"settings": settings, "forecast": self.forecast.read(self.prices)}


@dataclass(frozen=True, kw_only=True)
class OneModel(Modelling):
    fitting: OneFitOptions


@dataclass(frozen=True)
class OutputOptions:
    out: Annotated[Path | None, option(OUTPUT, "A folder for the result files.", "DIR")] = None
    json: Json = False
    full: Annotated[bool, flag(OUTPUT, "Print every row, and what the terms mean.", "--full")] = (
        False
    )

    def __post_init__(self) -> None:
        if self.out is not None:
            from compare.writing.folder import require_writable

            require_writable(self.out)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, and hand the command the dataclass."""

    @wraps(command)
    def run(**given: Any) -> None:
        from compare.writing.folder import keeping_inputs

        with showing_progress(), keeping_inputs(x for name, x in given.items() if name != "to"):
            _called(command, given)

    flat = list(_options_of(command))
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    return run


def _options_of(function: Any) -> Iterator[inspect.Parameter]:
    for each in inspect.signature(function).parameters.values():
        if is_dataclass(each.annotation):
            yield from _options_of(each.annotation)
        else:
            yield each.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _called(function: Any, given: dict[str, Any]) -> Any:
    arguments = {
        name: _called(each.annotation, given) if is_dataclass(each.annotation) else given[name]
        for name, each in inspect.signature(function).parameters.items()
    }
    return function(**arguments)
