"""From the user's lists of segments and methods to fits, plans, and names for their files."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from fidelity.errors import InputError, require_choice
from fidelity.parallel import jobs_for, run_all, worker_count
from fidelity.progress import log
from fidelity.scenario import Scenario
from milp import fitting
from milp.plan import Plan
from milp.planes import Fit
from milp.rolling import Settings, dispatch
from milp.windows import windows_of

FITS = (*fitting.METHODS, "tuned")
_COST_OF_A_SLOW_STEP = 10  # by tuning or HiGHS, in steps of a score


def make_fits(
    scenario: Scenario,
    segments: Iterable[int | str | Fit],
    methods: Iterable[str],
    settings: Settings,
    jobs: int | None,
) -> list[Fit]:
    """Each method with each of the segments, without repeats. Ready fits pass through."""
    wanted = [segments] if isinstance(segments, int | str | Fit) else list(segments)
    methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    if not (wanted and methods):
        raise InputError("There is nothing to fit. Give --segments such as 1,4,9, and a --fit.")
    windows_of(scenario, settings.window, settings.lookahead)  # Bad options fail before long work.
    counts = list(dict.fromkeys(each for each in wanted if not isinstance(each, Fit)))
    for method in methods:
        require_choice("fit", method, FITS)
    for count in counts:
        fitting.parse_segments(count)

    if "constant" in methods and any(fitting.parse_segments(x)[0] > 1 for x in counts):
        log.warning("The constant fit has one segment, whatever --segments says.")
    made = {
        (method, count): fitting.fit(scenario.plant, count, method)
        for method in methods
        for count in counts
        if method != "tuned"
    }
    if "tuned" in methods:
        from milp.tuning import tune

        tasks = [partial(tune, scenario, count, settings) for count in reversed(counts)]
        tuned = run_all(tasks, jobs_for(scenario.steps * _COST_OF_A_SLOW_STEP, jobs), "Tuning")
        made |= {("tuned", count): fit for count, fit in zip(counts, tuned[::-1], strict=True)}
    fits = (x if isinstance(x, Fit) else made[method, x] for method in methods for x in wanted)
    return list(dict.fromkeys(fits))


def make_plans(
    scenario: Scenario, fits: Sequence[Fit], settings: Settings, jobs: int | None
) -> list[Plan]:
    tasks: list[Callable[[], Plan]] = [partial(dispatch, scenario, fit, settings) for fit in fits]
    if jobs is not None:
        worker_count(jobs)
    slow = settings.uses_highs
    jobs = jobs_for(scenario.steps * _COST_OF_A_SLOW_STEP, jobs) if slow else 1
    return run_all(tasks[::-1], jobs, "Dispatching")[::-1]  # the largest, and slowest, first


def run_names(fits: Sequence[Fit]) -> list[str]:
    """The segment count. If that is taken, with the method, then the shape, then a number."""
    names: list[str] = []
    for position, fit in enumerate(fits, start=1):
        count, method = str(fit.segments), fit.method
        same_method = method == fits[0].method
        choices = (
            [count, fit.shape] if same_method else [f"{count}-{method}", f"{fit.shape}-{method}"]
        )
        names.append(next((x for x in choices if x not in names), f"{choices[0]}-{position}"))
    return names
