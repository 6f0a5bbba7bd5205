"""What follows the verdict: the largest part of the error, and the command that removes it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from compare.analysis.figures.verdict import REGRET_PARTS, largest_part, run_to_explain
from compare.writing.command_line import Options, command_of
from compare.writing.wording import Summary, gap_text, is_curve, number, run_label
from milp.fits.linearisation import MAX_SEGMENTS

_TOO_SMALL_PERCENT = 0.005  # It would print as 0.00.
_FEWEST_TUNED, _MOST_TUNED = 4, 16  # Fewer leave a search little to place, and more make it slow.
_CLAIM_PARTS = {
    "segments": "linearisation_error",
    "dynamics": "dynamics_error",
    "windows": "delivery_error",
}
_ELSEWHERE: Options = {"--out": None, "--json": None, "--solver-time": None}
_ANOTHER_FIT: Options = {"--planes": None, "--breakpoints": None}


class _Remedy(NamedTuple):
    source: str
    action: str = ""  # none if no option removes it
    options: Options | None = None


def advice(summary: Summary, words: Sequence[str]) -> dict[str, Any] | None:
    """For the run that the verdict names, made by the command `words`. None if it names none."""
    tolerance = summary["tolerance_percent"]
    if (run := run_to_explain(summary["runs"], tolerance)) is None:
        return None
    label = run_label(run, summary["runs"])
    regret, claim = run["regret_percent"] or 0.0, run["estimation_error_percent"] or 0.0
    part = largest_part(run) if regret >= _TOO_SMALL_PERCENT else None
    sentences, cure = list(_of_regret(run, label, part, summary)), _remedy
    if abs(claim) > tolerance >= regret:  # Then less regret would not change the verdict.
        part = max(
            _CLAIM_PARTS, key=lambda x: run.get(_CLAIM_PARTS[x], 0) / run["estimation_error"]
        )
        cure = _remedy_for_claim
        subject = "But the MILP" if sentences else f"With {label} the MILP"
        sentences.append(
            f"{subject} claims {abs(claim):.2f}% too {'much' if claim > 0 else 'little'}, "
            f"mostly because of {cure(part, run, summary).source}."
        )
    if not sentences:
        return None
    remedy, options = None, None
    if part:
        _, action, options = cure(part, run, summary)
        if summary["sufficient_run"]:
            remedy = options and f"To lose less still, {action}:"
        else:
            remedy = "More segments do not help with that. " * (part != "segments")
            remedy += f"To cut it, {action}:" if options else "No option removes it."
    elif summary.get("site") and regret > tolerance and not any(map(is_curve, summary["runs"])):
        remedy = "A curve can be planned in one window, and its regret split. To try one:"
        options = {**_ANOTHER_FIT, "--hold": None, "--fit": "curve", "--segments": "4,9"}
    return {
        "run": run["name"],
        "part": part,
        "cause": " ".join(sentences),
        "remedy": remedy,
        "command": options and command_of(words, {**_ELSEWHERE, **options}),
    }


def with_advice(document: Summary, stamp: Summary, words: Sequence[str]) -> dict[str, Any]:
    """The document with its `advice`, which also ends its `verdict`, a line for each piece."""
    found = advice({**document, **stamp}, words)
    lines = [found[key] for key in ("cause", "remedy", "command") if found[key]] if found else []
    return {**document, "verdict": "\n".join([document["verdict"], *lines]), "advice": found}


def _of_regret(run: Summary, label: str, part: str | None, summary: Summary) -> Iterator[str]:
    if (regret := run["regret_percent"]) is None:
        return
    yield f"With {label} regret is {number(regret, '.2f')}% ({gap_text(summary)})."
    if regret <= summary["tolerance_percent"] < regret + summary["optimum"]["gap_percent"]:
        yield "With that gap it may be beyond the tolerance."
    if part:
        points = regret * run[REGRET_PARTS[part]] / run["regret"]
        offset = " (others are negative)" * (round(points, 2) > round(regret, 2))
        source = _remedy(part, run, summary).source
        yield f"Its largest part, {points:.2f} points{offset}, comes from {source}."
    elif missing := (summary.get("regret_split") or {}).get("missing"):
        yield missing


def _remedy(part: str, run: Summary, summary: Summary) -> _Remedy:
    if part == "windows":
        return _Remedy(
            "the windows: the MILP plans each one blind to the prices after it",
            "plan in one window (if your market fixes the window, try --lookahead 12h)",
            {"--lookahead": None, "--engine": None, "--time-limit": None, "--window": "all"},
        )
    return _for_segments(run, summary) if part == "segments" else _for_dynamics(run, summary)


def _remedy_for_claim(part: str, run: Summary, summary: Summary) -> _Remedy:
    """Unlike regret's, this part of the dynamics includes the windows, and tuning can offset it."""
    remedy = _remedy(part, run, summary)
    if remedy.options or part != "dynamics":
        return remedy
    if run["estimation_error"] < 0 and run["window"] != "all" and not run["lookahead"]:
        source = "the dynamics: the score heats ahead for later windows, which the MILP cannot see"
        return _Remedy(source, "let it look ahead", {"--lookahead": "12h"})
    if run["tuned_on"]:
        return remedy
    tuned = {**_ANOTHER_FIT, "--fit": "tuned", "--segments": _tuned_count(run)}
    return _Remedy(remedy.source, "tune the planes, which makes up for it", tuned)


def _for_segments(run: Summary, summary: Summary) -> _Remedy:
    source = "the segments: they miss the true plant where it runs"
    method = "tuned-curve" if is_curve(run) else "tuned"
    most = max(x["segments"] for x in summary["runs"] if x["fit"] == run["fit"])
    if not run["tuned_on"]:
        action = "place them for profit, as a few tuned segments often beat many even ones"
        count = _tuned_count(run)
    elif most < MAX_SEGMENTS:
        action, count = "use more", _count(min(2 * most, MAX_SEGMENTS), run)
    else:
        return _Remedy(source)
    return _Remedy(source, action, {**_ANOTHER_FIT, "--fit": method, "--segments": count})


def _for_dynamics(run: Summary, summary: Summary) -> _Remedy:
    exact = {"--thermal-step": "exact"}
    if is_curve(run):
        source = "the dynamics: a curve ignores the stack's temperature"
        planes = {**_ANOTHER_FIT, "--hold": None, "--fit": "tuned", "--segments": "9"} | exact
        if not summary.get("site"):
            return _Remedy(source, "use planes, which follow it", planes)
        # On a site planes take HiGHS: too slow to tune, or to plan a store in one window.
        planes |= {"--fit": "edges", "--window": None}
        if run["window"] != "all":
            return _Remedy(source, "use planes, which follow it", planes)
        if run["tuned_on"]:
            return _Remedy(source, "try planes, which follow it but need short windows", planes)
        tuned = {**_ANOTHER_FIT, "--fit": "tuned-curve", "--segments": _tuned_count(run)}
        return _Remedy(source, "tune the curve, which makes up for part of it", tuned)
    if run["thermal_step"] == "euler":
        source = "the dynamics: the MILP's simple (Euler) time step misjudges the temperature"
        return _Remedy(source, "use the exact thermal step", exact)
    return _Remedy("the dynamics that the exact thermal step still misses")


def _tuned_count(run: Summary) -> str:
    return _count(min(max(run["segments"], _FEWEST_TUNED), _MOST_TUNED), run)


def _count(least: int, run: Summary) -> str:
    """Planes come in squares."""
    return str(least if is_curve(run) else math.ceil(math.sqrt(least)) ** 2)
