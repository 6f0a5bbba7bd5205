"""What a run is called, with as few words as tell it from the others."""

from collections.abc import Sequence

from compare.analysis.figures.documents import FailureFigures
from compare.analysis.figures.model_figures import FitFigures
from compare.analysis.figures.run_figures import PlanFigures
from compare.reading.tables.text import counted
from fidelity.market.details import LP, in_words

AnyRun = PlanFigures | FailureFigures


def heading(run: AnyRun, runs: Sequence[AnyRun]) -> str:
    """The count, and below it the shape and the fit unless all runs are alike in those."""
    if (fit := fit_of(run)) is None:
        return getattr(run, "schedule", None) or run.name
    if len({tuple(x.without or ()) for x in runs if fit_of(x)}) > 1:
        return model_kind(run.without or (), fit.fit)
    fits = list(filter(None, map(fit_of, runs)))
    lines = [counted(fit.segments, "segment")]
    if len({x.fit for x in fits}) > 1 or any(len(set(x.shape.split("x"))) > 1 for x in fits):
        lines += [fit.shape, fit.fit] if "x" in fit.shape else [fit.fit]
    if sum((x.shape, x.fit) == (fit.shape, fit.fit) for x in fits) > 1:
        lines.append(f"run {run.name}")
    return "\n".join(lines)


def model_kind(without: Sequence[str], fit: str) -> str:
    if LP in without:
        return "LP, constant efficiency" if fit == "constant" else "LP with a curve"
    if len(without) > 2:
        return f"without {len(without)} details"
    return f"without {in_words(without)}" if without else "full model"


def run_label(run: AnyRun, runs: Sequence[AnyRun]) -> str:
    """Such as "4 segments" or "4 segments (4x1 tuned)"."""
    first, *rest = heading(run, runs).split("\n")
    return f"{first} ({' '.join(rest)})" if rest else first


def fit_of(run: AnyRun) -> FitFigures | FailureFigures | None:
    return run if isinstance(run, FailureFigures) else run.model
