"""`h2fid compare`."""

from pathlib import Path
from typing import Annotated

from compare.cli import options
from compare.cli.options import OUTPUT, option
from compare.cli.results import deliver
from compare.cli.schedule_options import SCHEDULE, Mend, ScheduleOptions
from compare.cli.terminal import note, note_assumptions


def compare(
    given: options.Modelling,
    *,
    schedule: Annotated[
        list[Path] | None,
        option(SCHEDULE, "Another tool's schedule, beside the fits. May be repeated.", "FILE"),
    ] = None,
    outside: ScheduleOptions,
    mend: Mend = False,
    no_optimum: options.NoOptimum = False,
    ipopt: options.Ipopt = "auto",
    jobs: options.Jobs = None,
    solver_time: options.SolverTime = False,
    tolerance: Annotated[
        float, option(OUTPUT, "Name the fewest segments within this.", "PERCENT")
    ] = 1.0,
    output: options.OutputOptions,
) -> None:
    """The main job: dispatch per segment count, score each schedule, report the errors."""
    from compare.results import comparison

    scenario, (segments, methods) = given.scenario, given.fitting.wanted()
    schedules = [outside.read_beside(path, given) for path in schedule or ()]
    for each in schedules:
        note(each.one_line())
        note_assumptions(each.assumptions, each.cautions)
    result = comparison.compare(
        scenario,
        segments,
        fits=methods,
        **given.beliefs,
        schedules=schedules,
        mend=mend,
        optimum=not no_optimum,
        tolerance=tolerance,
        ipopt=ipopt,
        jobs=jobs,
        solver_time=solver_time,
    )
    deliver(result, given.prices, output)
