"""`h2fid score`."""

from pathlib import Path
from typing import Annotated

import typer

from compare.cli import options
from compare.cli.options import FILE, SOLVING, Text, option
from compare.cli.results import deliver
from compare.cli.saved_run import ScoreOptions
from compare.cli.schedule_options import Mend, ScheduleOptions
from compare.cli.terminal import note, note_assumptions


def score(
    path: Annotated[
        Path,
        typer.Argument(metavar="SCHEDULE", help="A table of loads by step, or a PyPSA export."),
    ],
    *,
    prices: Annotated[
        Path | None, option(FILE, "A price file. Default: the schedule's own column.", "PRICES")
    ] = None,
    pricing: options.PriceOptions,
    schedule: ScheduleOptions,
    mend: Mend = False,
    plant: ScoreOptions,
    hold: Annotated[
        Text,
        option(
            SOLVING,
            "current, power or power-only. Default: power on a site or for a curve.",
            "WHAT",
        ),
    ] = None,
    no_optimum: options.NoOptimum = False,
    ipopt: options.Ipopt = "auto",
    jobs: options.Jobs = None,
    output: options.OutputOptions,
) -> None:
    """What any tool's schedule earns on the true plant, and its regret."""
    from compare.reading.schedules.origin import origin_beside
    from compare.results.score import score_schedule

    saved = origin_beside(path)
    found = plant.load(saved)
    reading = schedule.read(path, found, prices, pricing)
    note(reading.one_line())
    # Shown before the score, because a wrong assumption is the likeliest cause of a refusal.
    note_assumptions(reading.assumptions, reading.cautions)
    scenario = plant.scenario(found, reading, saved, is_cut=pricing.start is not None)
    result = score_schedule(
        scenario, reading, mend=mend, hold=hold, optimum=not no_optimum, ipopt=ipopt, jobs=jobs
    )
    note_assumptions(result.run.assumptions[len(reading.assumptions) :])
    closing = "`h2fid compare --schedule` sets it beside 1, 4 and 9 segments, with their causes."
    deliver(result, None, output, closing=closing)
