"""The options that say how to read another tool's schedule."""

from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from compare.cli import options
from compare.cli.options import FILE, Text, flag, option
from fidelity.support.errors import InputError

if TYPE_CHECKING:
    from compare.reading.prices import PriceReading
    from compare.reading.schedules import ScheduleReading
    from fidelity.plants.electrolyser import Electrolyser

SCHEDULE = "Reading the schedule"
Mend = Annotated[bool, flag(SCHEDULE, "Move loads into the plant's range, and say so.", "--mend")]


def _like(name: str, metavar: str) -> Any:
    return option(SCHEDULE, f"As --{name}, for the schedule.", metavar)


@dataclass(frozen=True)
class ScheduleOptions:
    load_column: Annotated[Text, option(SCHEDULE, "The column or link of the load.", "NAME")] = None
    load_unit: Annotated[Text, option(SCHEDULE, "Such as A/cm2, kA, MW, MWh or %.", "UNIT")] = None
    quantity: Annotated[
        Text, option(SCHEDULE, "current-density, current, stack-power or total-power.", "WHAT")
    ] = None
    state_column: Annotated[Text, option(SCHEDULE, "The column of states, or none.", "NAME")] = None
    states: Annotated[Text, option(SCHEDULE, "Such as 0=off,1=standby,2=on.", "CODES")] = None
    hydrogen_column: Annotated[Text, option(SCHEDULE, "Its own hydrogen, or none.", "NAME")] = None
    hydrogen_unit: Annotated[Text, option(SCHEDULE, "Such as kg, kg/h or MW_HHV.", "UNIT")] = None
    schedule_timezone: Annotated[Text, _like("timezone", "TZ")] = None
    schedule_sheet: Annotated[Text, _like("sheet", "NAME")] = None
    schedule_encoding: Annotated[Text, _like("encoding", "NAME")] = None
    schedule_decimal: Annotated[Text, _like("decimal", "MARK")] = None
    schedule_date_order: Annotated[Text, _like("date-order", "ORDER")] = None
    schedule_stamps: Annotated[Text, _like("stamps", "WHICH")] = None
    schedule_time_column: Annotated[Text, _like("time-column", "NAME")] = None

    price_rows: Annotated[
        list[str] | None, option(FILE, "As --rows, for the price file alone.", "COLUMN=VALUE")
    ] = None

    def read(
        self, path: Path, plant: "Electrolyser", prices: Path | None, pricing: options.PriceOptions
    ) -> "ScheduleReading":
        from compare.reading.schedules import read_schedule

        given, of_prices = self._given(), self.price_rows or []
        if prices is not None:
            rows = self._own_rows(path, pricing.rows or [])
            pricing = replace(
                pricing, rows=of_prices + [x for x in pricing.rows or () if x not in rows]
            )
            around = partial(_with_a_day_more(pricing).read, prices, quietly=True)
            given |= {"prices": _read_prices(pricing, prices), "prices_around": around}
            return read_schedule(path, plant, rows=rows, **given, **pricing.period)
        if of_prices:
            raise InputError("--price-rows needs a price file. Give --prices.")
        # The schedule is its own price file, so the options for prices apply to it.
        for name, value in asdict(pricing).items():
            flag = name.replace("_", "-")
            keyword = f"price_{name}" if name in ("column", "unit") else name
            if value and name in ("zone", "fill_gaps"):
                raise InputError(f"--{flag} needs a price file. Give --prices.")
            if value and given.setdefault(keyword, value) != value:
                raise InputError(
                    f"Without --prices, --{flag} and --schedule-{flag} mean the same. Give one."
                )
        return read_schedule(path, plant, **given)

    def read_beside(self, path: Path, given: options.Modelling) -> "ScheduleReading":
        """On prices that are read already."""
        from compare.reading.schedules import read_schedule

        if self.price_rows:
            raise InputError("Here --rows is for the price file alone. Give it for --price-rows.")
        keywords = self._given() | given.reading.period
        return read_schedule(path, given.scenario.plant, prices=given.prices, **keywords)

    def _given(self) -> dict[str, Any]:
        """As the keywords of `read_schedule`."""
        given = asdict(replace(self, price_rows=None))
        return {name.removeprefix("schedule_"): x for name, x in given.items() if x}

    def _own_rows(self, path: Path, rows: list[str]) -> list[str]:
        """The conditions on columns that the schedule has. The others are meant for the prices."""
        from compare.reading.schedules.reader import column_names
        from compare.reading.tables import Options

        names = column_names(path, Options.among(self._given())) if rows else []
        return [x for x in rows if any(x.casefold().startswith(f"{y}=".casefold()) for y in names)]


def _read_prices(pricing: options.PriceOptions, path: Path) -> "PriceReading":
    try:
        return pricing.read(path)
    except InputError as error:
        raise InputError(str(error).replace("--rows", "--price-rows")) from None


def _with_a_day_more(pricing: options.PriceOptions) -> options.PriceOptions:
    from compare.reading.series.period import Period

    period, day = Period.parse(pricing.start, pricing.end, None), timedelta(days=1)
    start = str(period.start - day) if period.start else None
    return replace(pricing, start=start, end=str(period.end + day) if period.end else None)
