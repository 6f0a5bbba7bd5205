"""Figures against the segment count: profit, estimation error and regret."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from compare.analysis.figures.documents import ComparisonDocument
from compare.analysis.figures.run_figures import RunFigures
from compare.report.plots import style
from compare.report.saved import A_COMPARISON, Drawable, SavedRun, saved_of
from compare.writing.wording import gap_text, in_sample, number, signed

_MOST_LABELLED_POINTS = 6
_ROUNDING = 0.005

_Value = Callable[[RunFigures], float | None]


def plot_profit(ax: Axes, result: Drawable) -> None:
    """Claimed and realised profit against segment count, below the optimum and its bound."""
    document = (saved := saved_of(result)).needing(ComparisonDocument, A_COMPARISON)
    series = _series(document)
    for position, (label, runs) in enumerate(series.items()):
        counts = [run.segments for run in runs]
        claimed, realised = np.array([(x.claimed_profit, x.realised_profit) for x in runs]).T
        ax.plot(counts, claimed, **style.look(position, linestyle=":"), markerfacecolor="white")
        solid = style.look(position, linestyle="-")
        ax.plot(counts, realised, **solid, label=label if len(series) > 1 else "")
    _mark(ax, document, lambda run: run.realised_profit)
    key = style.look(0)["color"] if len(series) == 1 else style.GREY
    ax.plot([], [], "o:", color=key, markerfacecolor="white", label="Claimed")
    ax.plot([], [], "o-", color=key, label="Realised")
    if optimum := document.optimum:
        ax.axhline(optimum.profit, color=style.INK, linewidth=0.8, label="Optimum")
        bound = _bound_label(saved)
        ax.axhline(optimum.upper_bound, color=style.INK, linewidth=0.8, dashes=(4, 3), label=bound)
    _finish(ax, document, f"Profit ({document.currency})", 1.0)


def plot_estimation_error(ax: Axes, result: Drawable) -> None:
    """Claimed − realised profit against segment count: in percent, or in money near zero profit."""
    document = saved_of(result).needing(ComparisonDocument, A_COMPARISON)
    in_percent = all(run.estimation_error_percent is not None for run in _models(document))

    def error(run: RunFigures) -> float | None:
        return run.estimation_error_percent if in_percent else run.estimation_error

    _plot_error(ax, document, error, "+,.2f")
    if in_percent:
        style.tolerated(ax, -document.tolerance_percent, document.tolerance_percent)
    _finish(ax, document, _label(document, "estimation_error", in_percent), 0.1)


def plot_regret(ax: Axes, result: Drawable) -> None:
    """Optimum − realised profit against segment count. Whiskers reach the optimum's bound."""
    document = (saved := saved_of(result)).needing(ComparisonDocument, A_COMPARISON)
    optimum, runs = saved.require_optimum(), _models(document)
    in_percent = all(run.regret_percent is not None for run in runs)

    def regret(run: RunFigures) -> float | None:
        return run.regret_percent if in_percent else run.regret

    _plot_error(ax, document, regret, ",.2f")
    if in_percent:
        style.tolerated(ax, 0, document.tolerance_percent)
    gap = optimum.gap_percent if in_percent else optimum.gap
    ax.errorbar(
        [run.segments for run in runs],
        np.array(list(map(regret, runs))),
        np.array([[0.0] * len(runs), [gap] * len(runs)]),
        fmt="none",
        ecolor=style.INK,
        elinewidth=0.7,
        capsize=4,
        capthick=0.7,
        zorder=1.5,
        label=_bound_label(saved),
    )
    _finish(ax, document, _label(document, "regret", in_percent), 0.1)


def _models(document: ComparisonDocument) -> list[RunFigures]:
    return [run for run in document.runs if run.model]


def _bound_label(saved: SavedRun) -> str:
    return style.literal(f"Bound ({gap_text(saved.require_optimum(), saved.scored.currency)})")


def _label(document: ComparisonDocument, error: str, in_percent: bool) -> str:
    """Such as "Regret (% of the optimum)"."""
    money, share = RunFigures.declared[error], RunFigures.declared[f"{error}_percent"]
    unit = f"% {share.label.strip()}" if in_percent else document.currency
    return f"{money.label} ({unit})"


def _plot_error(ax: Axes, document: ComparisonDocument, error: _Value, digits: str) -> None:
    series = _series(document)
    for position, (label, runs) in enumerate(series.items()):
        counts, values = [run.segments for run in runs], np.array(list(map(error, runs)), float)
        ax.plot(counts, values, **style.look(position), label=label)
        if len(series) == 1 and len(runs) <= _MOST_LABELLED_POINTS:
            # Clear of the line to the next point, or for the last, of the line at zero.
            for count, value, following in zip(counts, values, [*values[1:], 0], strict=True):
                side = (-4, "top") if following > value + _ROUNDING else (4, "baseline")
                style.beside(ax, signed(number(value, digits)), (count, value), *side)
    _mark(ax, document, error)
    style.zero_line(ax)


def _mark(ax: Axes, document: ComparisonDocument, value: _Value) -> None:
    """Broken schedules, and outside ones: these have no count of segments, so are level lines."""
    style.mark_broken(ax, [(x.segments, value(x) or 0.0) for x in _models(document) if x.is_broken])
    for position, run in enumerate(x for x in document.runs if x.schedule):
        if (level := value(run)) is not None:
            look = style.look(-3 - position, marker="", linestyle="-.", linewidth=0.9)
            ax.axhline(level, **look, label=style.literal(run.schedule or ""))


def _series(document: ComparisonDocument) -> dict[str, list[RunFigures]]:
    """A line per method of fitting. A count that comes again starts another."""
    series: dict[str, list[RunFigures]] = {}
    for run in document.runs:
        if (fit := run.model) is None:
            continue
        names = (f"{fit.fit} fit", f"{fit.shape} {fit.fit}", f"run {run.name}")
        labels = [f"{name}, in-sample" if in_sample(run, document) else name for name in names]
        label = next(
            (x for x in labels if all(y.segments != run.segments for y in series.get(x, []))),
            labels[-1],
        )
        series.setdefault(label, []).append(run)
    return {
        style.literal(label, 200): sorted(line, key=lambda run: run.segments)
        for label, line in series.items()
    }


def _finish(ax: Axes, document: ComparisonDocument, label: str, least_span: float) -> None:
    counts = sorted({run.segments for run in _models(document)})
    left, right = counts[0] / 1.25, counts[-1] * 1.25 * (counts[-1] / counts[0]) ** 0.12
    ticks = counts[:1]
    for count in counts[1:]:
        if count / ticks[-1] > (right / left) ** 0.06:  # room for its label
            ticks.append(count)
    ax.set_xscale("log")
    ax.set_xticks(ticks, [str(count) for count in ticks])
    ax.set_xticks([], minor=True)
    ax.set(xlim=(left, right), xlabel="Segments")
    ax.margins(y=0.1)
    style.finish(ax, label, least_span=least_span)
