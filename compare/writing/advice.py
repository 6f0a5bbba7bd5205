"""What follows the verdict: the largest part of the error, and the command that removes it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from compare.analysis.figures.documents import Advice, ComparisonDocument
from compare.analysis.figures.labels import run_label
from compare.analysis.figures.model_figures import DispatchFigures, FitFigures
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.figures.verdict import largest_part
from compare.writing.command_line import Options, command_of, typed_words
from compare.writing.rebuilt_command import rebuilt_words
from compare.writing.wording import percent_with
from fidelity.market.details import LP
from milp.fits.linearisation import MAX_SEGMENTS

_WORTH_ADVICE = 0.1  # of the tolerance
_TOO_SMALL_PERCENT = 0.005  # It would print as 0.00.
_FEWEST_TUNED, _MOST_TUNED = 4, 16  # Fewer leave a search little to place, and more make it slow.
_ELSEWHERE: Options = {"--out": None, "--json": None, "--solver-time": None}
_ANOTHER_FIT: Options = {"--planes": None, "--breakpoints": None}


class _Remedy(NamedTuple):
    source: str
    action: str = ""
    options: Options | None = None  # none if no option removes it


class _Case(NamedTuple):
    """The run that the verdict names."""

    document: ComparisonDocument
    run: RunFigures
    fit: FitFigures
    dispatch: DispatchFigures


def with_advice(document: ComparisonDocument, run: RunFigures | None) -> ComparisonDocument:
    """With the `advice` for this run, which also ends the `verdict`, a line for each piece."""
    found = None
    if run and run.model and run.dispatch:
        found = _advice(_Case(document, run, run.model, run.dispatch))
    lines = filter(None, [found.cause, found.remedy, found.command] if found else [])
    verdict = "\n".join([document.verdict, *lines])
    return document.model_copy(update={"verdict": verdict, "advice": found})


def _advice(case: _Case) -> Advice | None:
    document, run, tolerance = case.document, case.run, case.document.tolerance_percent
    label = run_label(run, document.runs)
    regret, claim = run.regret_percent or 0.0, run.estimation_error_percent or 0.0
    matters = regret >= max(_WORTH_ADVICE * tolerance, _TOO_SMALL_PERCENT)
    part = largest_part(run) if matters else None
    remedy = _REMEDIES[part](case) if part else None
    sentences = list(_of_regret(case, label, part))
    if abs(claim) > tolerance >= regret:  # Then less regret would not change the verdict.
        part = _largest_part_of_claim(run, case.fit)
        remedy = _for_claim(part, case)
        subject = "But the MILP" if sentences else f"With {label} the MILP"
        sentences.append(
            f"{subject} claims {abs(claim):.2f}% too {'much' if claim > 0 else 'little'}, "
            f"mostly because of {remedy.source}."
        )
    if not sentences:
        return None
    if document.inputs.constrain and matters and not remedy and not run.regret_parts:
        remedy = _for_unknown_parts(case)
    text, command = None, None
    if remedy and remedy.action:
        lead_in = "To lose less still" if document.sufficient_run else "To cut it"
        lead_in = lead_in if part else "To see what the windows cost"
        if remedy.options and not document.inputs.needs_python:
            words = typed_words() or rebuilt_words(document)
            command = command_of(words, {**_ELSEWHERE, **remedy.options})
        text = f"{lead_in}, {remedy.action}{':' if command else '.'}"
    if remedy and part and not document.sufficient_run:
        text = text or "No option removes it."
        text = text if part == "segments" else f"More segments do not help with that. {text}"
    return Advice(run=run.name, part=part, cause=" ".join(sentences), remedy=text, command=command)


def _of_regret(case: _Case, label: str, part: str | None) -> Iterator[str]:
    document, run = case.document, case.run
    if (regret := run.regret_percent) is None or run.regret is None or document.optimum is None:
        return
    shares = run.regret_percent_range or regret
    yield f"With {label} regret is {percent_with(shares, run.regret_percent_interval)}."
    if regret <= document.tolerance_percent < regret + (document.optimum.gap_percent or 0.0):
        yield "With the optimum's gap it may be beyond the tolerance."
    if part:
        points = regret * run.regret_parts[part] / run.regret
        offset = " (others are negative)" if round(points, 2) > round(regret, 2) else ""
        source = _REMEDIES[part](case).source
        yield f"Its largest part, {points:.2f} points{offset}, comes from {source}."
    elif document.regret_split and document.regret_split.missing:
        yield document.regret_split.missing


def _largest_part_of_claim(run: RunFigures, fit: FitFigures) -> str:
    parts = {
        "segments": run.linearisation_error,
        "dynamics": run.dynamics_error,
        "windows": run.delivery_error,
        "forecast": run.forecast_error,
        "details": run.details_error,
    }
    if run.hold != "current" and not fit.curve:
        # Under a held power the planes' error also moves the current, and so shows in both.
        parts["segments"] = (parts["segments"] or 0.0) + (parts.pop("dynamics") or 0.0)
    return max(parts, key=lambda x: (parts[x] or 0.0) / (run.estimation_error or 1.0))


def _for_claim(part: str, case: _Case) -> _Remedy:
    """Unlike regret's, this part of the dynamics includes the windows, and tuning can offset it."""
    remedy, dispatch = _REMEDIES[part](case), case.dispatch
    if remedy.options or part != "dynamics":
        return remedy
    if (case.run.estimation_error or 0) < 0 and dispatch.window != "all" and not dispatch.lookahead:
        source = "the dynamics: the score heats ahead for later windows, which the MILP cannot see"
        return _Remedy(source, "let it look ahead", {"--lookahead": "12h"})
    if case.fit.tuned_on:
        return remedy
    return _Remedy(remedy.source, "tune the planes, which makes up for it", _tuned(case.fit))


def _for_windows(_: _Case) -> _Remedy:
    return _Remedy(
        "the windows: the MILP plans each one blind to the prices after it",
        "plan in one window (if your market fixes the window, try --lookahead 12h)",
        {"--lookahead": None, "--engine": None, "--time-limit": None, "--window": "all"},
    )


def _for_unknown_parts(case: _Case) -> _Remedy | None:
    if case.dispatch.window == "all" or case.dispatch.lookahead:
        return None
    return _Remedy("the windows", "let the MILP look ahead", {"--lookahead": "12h"})


def _for_segments(case: _Case) -> _Remedy:
    source, fit = "the segments: they miss the true plant where it runs", case.fit
    if not fit.tuned_on:
        action = "place them for profit, as a few tuned segments often beat many even ones"
        return _Remedy(source, action, _tuned(fit))
    most = max(x.segments for x in case.document.runs if x.model and x.model.fit == fit.fit)
    if most >= MAX_SEGMENTS:
        return _Remedy(source)
    return _Remedy(source, "use more", _tuned(fit, min(2 * most, MAX_SEGMENTS)))


def _for_dynamics(case: _Case) -> _Remedy:
    exact = {"--thermal-step": "exact"}
    if case.fit.curve:
        source = "the dynamics: a curve ignores the stack's temperature"
        planes = {**_ANOTHER_FIT, "--hold": None, "--fit": "tuned", "--segments": "9"} | exact
        if "demand" in case.document.features and case.dispatch.window == "all":
            planes["--window"] = "all"  # By default, planes would see less of a store.
        if LP in (case.dispatch.without or ()):  # An LP takes a curve, whatever the fit.
            return _Remedy(source, "use a MILP of planes", planes | {"--without": None})
        return _Remedy(source, "use planes, which follow it", planes)
    if case.dispatch.thermal_step == "euler":
        source = "the dynamics: the MILP's simple (Euler) time step misjudges the temperature"
        return _Remedy(source, "use the exact thermal step", exact)
    return _Remedy("the dynamics that the exact thermal step still misses")


def _tuned(fit: FitFigures, count: int | None = None) -> Options:
    """A tuned fit of the same kind. Planes come in squares."""
    count = count or min(max(fit.segments, _FEWEST_TUNED), _MOST_TUNED)
    if fit.curve:
        return {**_ANOTHER_FIT, "--fit": "tuned-curve", "--segments": str(count)}
    return {**_ANOTHER_FIT, "--fit": "tuned", "--segments": str(math.ceil(math.sqrt(count)) ** 2)}


_REMEDIES: dict[str, Callable[[_Case], _Remedy]] = {
    "forecast": lambda _: _Remedy(
        "the forecast: the MILP plans on prices that do not come", "find a better forecast"
    ),
    "restriction": lambda _: _Remedy(
        "the restriction: the model's added constraints, which the true plant is free of",
        "loosen them or, if the plant really has that limit, make it one with Scenario(constrain=)",
    ),
    "details": lambda _: _Remedy(
        "the details that the model leaves out", "put them in", {"--without": None}
    ),
    "windows": _for_windows,
    "segments": _for_segments,
    "dynamics": _for_dynamics,
}
