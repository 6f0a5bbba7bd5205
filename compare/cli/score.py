"""The command that scores any tool's schedule."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from compare.cli.options import (
    FILE,
    Ipopt,
    Jobs,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    StartOptions,
    Text,
    option,
)
from compare.cli.results import announce, print_title, saved
from compare.cli.terminal import note, print_table, say
from compare.errortable import GLOSSARY, number
from fidelity.errors import InputError

if TYPE_CHECKING:
    from compare.schedules import ScheduleReading
    from fidelity import Plant, Scenario

SCHEDULE = "Reading the schedule"

_MONEY = "$"
_SECTIONS = (
    (
        ("Claimed profit", _MONEY, "claimed_profit", ",.2f"),
        ("Realised profit", _MONEY, "realised_profit", ",.2f"),
        ("Estimation error", _MONEY, "estimation_error", "+,.2f"),
        ("  of realised", "%", "estimation_error_percent", "+.2f"),
    ),
    (
        ("Hydrogen", "kg", "hydrogen_kg", ",.1f"),
        ("Electricity", "MWh", "electricity_mwh", ",.1f"),
        ("External heat", "MWh", "external_heat_mwh", ",.1f"),
        ("Efficiency (LHV)", "%", "efficiency_percent", ".2f"),
        ("Production", "h", "production_hours", ",.10g"),
        ("Cold starts", "", "cold_starts", ",.0f"),
    ),
    (("Best control leaves limits by", "K", "temperature_violation_k", ".2f"),),
)


def _like(name: str, metavar: str) -> Any:
    return option(SCHEDULE, f"As --{name}, for the schedule.", metavar)


@dataclass(frozen=True)
class ScheduleOptions:
    load_column: Annotated[Text, option(SCHEDULE, "The column of current or power.", "NAME")] = None
    load_unit: Annotated[Text, option(SCHEDULE, "Such as A/cm2, kA, MW, MWh or %.", "UNIT")] = None
    quantity: Annotated[
        Text, option(SCHEDULE, "current-density, current, stack-power or total-power.", "WHAT")
    ] = None
    state_column: Annotated[Text, option(SCHEDULE, "The column of states, or none.", "NAME")] = None
    states: Annotated[Text, option(SCHEDULE, "Such as 0=off,1=standby,2=on.", "CODES")] = None
    schedule_timezone: Annotated[Text, _like("timezone", "TZ")] = None
    schedule_sheet: Annotated[Text, _like("sheet", "NAME")] = None
    schedule_decimal: Annotated[Text, _like("decimal", "MARK")] = None
    schedule_date_order: Annotated[Text, _like("date-order", "ORDER")] = None
    schedule_stamps: Annotated[Text, _like("stamps", "WHICH")] = None
    schedule_time_column: Annotated[Text, _like("time-column", "NAME")] = None

    def read(
        self, path: Path, plant: "Plant", prices: Path | None, pricing: PriceOptions
    ) -> "ScheduleReading":
        from compare.schedules import read_schedule

        given = {name.removeprefix("schedule_"): x for name, x in asdict(self).items() if x}
        if prices is not None:
            period = {name: getattr(pricing, name) for name in ("start", "end", "step")}
            return read_schedule(path, plant, prices=pricing.read(prices), **period, **given)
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


def score(
    path: Annotated[
        Path, typer.Argument(metavar="SCHEDULE", help="A table of current or power, by step.")
    ],
    *,
    prices: Annotated[
        Path | None, option(FILE, "A price file. Default: the schedule's own column.", "PRICES")
    ] = None,
    pricing: PriceOptions,
    schedule: ScheduleOptions,
    mend: Annotated[
        bool, option(SCHEDULE, "Move loads into the plant's range, and say so.", None, "--mend")
    ] = False,
    plant: PlantOptions,
    start: StartOptions,
    ipopt: Ipopt = "auto",
    jobs: Jobs = None,
    output: OutputOptions,
) -> None:
    """Score any tool's schedule on the nonlinear physics."""
    from compare.schedules import score_schedule
    from compare.schedules.origin import origin_warnings
    from fidelity import Scenario, load_plant

    found = load_plant(plant.plant, plant.heat)
    if found.note:
        note(found.note)
    reading = schedule.read(path, found, prices, pricing)
    note(reading.one_line())
    # Shown before the score, because a wrong assumption is the likeliest cause of a refusal.
    for line in reading.assumptions:
        note(f"Assumption: {line}")
    scenario = Scenario(found, reading.prices, plant.hydrogen_price, **asdict(start))
    result = score_schedule(scenario, reading, mend=mend, ipopt=ipopt, jobs=jobs)
    if differences := origin_warnings(path, scenario):  # Its claim was for another problem.
        result = replace(result, claimed_profit=None, warnings=(*differences, *result.warnings))
    for line in result.assumptions[len(reading.assumptions) :]:
        note(f"Assumption: {line}")
    if output.out is not None:
        result.save(output.out)
        saved(output.out, ["realised"])
    if announce(document := result.summary(), output):
        _print_score(scenario, reading.source, document)


def _print_score(scenario: "Scenario", source: str, document: Mapping[str, Any]) -> None:
    print_title(scenario, currency := document["currency"])
    sections = [
        [
            (label, unit.replace(_MONEY, currency), number(document[key], style))
            for label, unit, key, style in section
            if document[key] is not None
        ]
        for section in _SECTIONS
    ]
    print_table(["", "", source], sections, labels=2)
    claimed = "Claimed: the sum of the schedule's profit column. "
    say(claimed * (document["claimed_profit"] is not None) + GLOSSARY["realised_profit"])
