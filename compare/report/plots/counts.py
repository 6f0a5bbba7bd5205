"""Figures against the segment count: profit, estimation error, and regret with its parts."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from compare.analysis.amounts import NO_MONEY
from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.documents import ComparisonDocument, DetailsDocument, RunsDocument
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.regret_parts import CAUSES
from compare.analysis.studies.document import StudyDocument
from compare.analysis.studies.labels import short_names
from compare.report.plots import style
from compare.report.saved import Drawable, SavedRun, saved_of
from compare.writing.tables.columns import starred
from compare.writing.wording import gap_text, in_sample, number, signed
from fidelity.support.errors import InputError

_MOST_LABELLED_POINTS = 6
_ROUNDING = 0.005
_UNSPLIT = "not split"
CAUSE_COLOURS = {
    "forecast": style.PURPLE,
    "restriction": style.VERMILION,
    "details": style.BLUE,
    "windows": style.SKY,
    "segments": style.ORANGE,
    "dynamics": style.GREEN,
    _UNSPLIT: "#C4C4C4",
}


def plot_profit(ax: Axes, result: Drawable) -> None:
    """Claimed and realised profit against segment count, below the optimum and its bound."""
    document = _comparison(result)
    series = _series(document)
    for position, (label, runs) in enumerate(series.items()):
        counts = [run.segments for run in runs]
        claimed, realised = (
            [getattr(run, f"{x}_profit") for run in runs] for x in ("claimed", "realised")
        )
        ax.plot(counts, claimed, **style.look(position, linestyle=":"), markerfacecolor="white")
        solid = style.look(position, linestyle="-")
        ax.plot(counts, realised, **solid, label=label if len(series) > 1 else "")
    _mark_violations(ax, document, "realised_profit")
    _mark_schedules(ax, document, "realised_profit")
    key = style.look(0)["color"] if len(series) == 1 else style.GREY
    ax.plot([], [], "o:", color=key, markerfacecolor="white", label="Claimed")
    ax.plot([], [], "o-", color=key, label="Realised")
    if optimum := document.optimum:
        line: dict[str, Any] = {"color": style.INK, "linewidth": 0.8}
        ax.axhline(optimum.profit, **line, label="Optimum")
        ax.axhline(optimum.upper_bound, **line, dashes=(4, 3), label=_bound_label(document))
    ax.set_ylabel(f"Profit ({style.literal(document.currency)})")
    _finish(ax, _models(document), 1.0)


def plot_estimation_error(ax: Axes, result: Drawable) -> None:
    """Claimed − realised profit against segment count: in percent, or in money near zero profit."""
    document = _comparison(result)
    in_percent = _plot_error(ax, document, "estimation_error", "+,.2f")
    unit = "% of realised" if in_percent else style.literal(document.currency)
    ax.set_ylabel(f"Estimation error ({unit})")
    _finish(ax, _models(document), 0.1)


def plot_regret(ax: Axes, result: Drawable) -> None:
    """Optimum − realised profit against segment count. Whiskers reach the optimum's bound."""
    document = _comparison(result)
    optimum, runs = require_optimum(document), _models(document)
    in_percent = _plot_error(ax, document, "regret", ",.2f")
    gap = optimum.gap_percent if in_percent else optimum.gap
    ax.errorbar(
        [run.segments for run in runs],
        np.array([run.regret_percent if in_percent else run.regret for run in runs]),
        np.array([[0.0] * len(runs), [gap] * len(runs)]),
        fmt="none",
        ecolor=style.INK,
        elinewidth=0.7,
        capsize=4,
        capthick=0.7,
        zorder=1.5,
        label=_bound_label(document),
    )
    unit = "% of the optimum" if in_percent else style.literal(document.currency)
    ax.set_ylabel(f"Regret ({unit})")
    _finish(ax, _models(document), 0.1)


class _Bar(NamedTuple):
    label: str
    regret: float
    parts: Mapping[str, float]
    scale: float  # from money to the axis
    is_broken: bool


def plot_regret_parts(ax: Axes, result: Drawable) -> None:
    """The regret of each run, also of a study, as a bar of its causes. Negative ones go left."""
    saved = saved_of(result)
    if isinstance(saved.document, StudyDocument):
        bars, unit = _bars_of_study(saved.document)
    else:
        bars, unit = _bars_of_runs(saved)
    places, (left, right) = np.arange(len(bars)), np.zeros((2, len(bars)))
    causes = _causes([(x.regret, x.parts) for x in bars])
    if isinstance(saved.document, DetailsDocument):  # Causes that cancel would hide the ranking.
        causes = {"": [bar.regret for bar in bars]}
    for cause, money in causes.items():
        sizes = np.array(money) * [bar.scale for bar in bars]
        colour = CAUSE_COLOURS.get(cause, style.SKY)
        starts = np.where(sizes < 0, left, right)
        ax.barh(places, sizes, 0.62, left=starts, color=colour, label=cause.capitalize())
        left, right = left + np.minimum(sizes, 0), right + np.maximum(sizes, 0)
    totals = [bar.scale * bar.regret for bar in bars]
    ax.plot(totals, places, "D", color=style.INK, markersize=3.5, label="Regret")
    for bar, total, place, end in zip(bars, totals, places, right, strict=True):
        text = starred(signed(number(total, ",.2f")), bar.is_broken)
        beside: dict[str, Any] = {
            "xytext": (5, 0),
            "textcoords": "offset points",
            "verticalalignment": "center",
        }
        ax.annotate(text, (max(end, total), place), **beside, fontsize="small")
    ax.axvline(0, color=style.GREY, linewidth=0.6)
    ax.set_yticks(places, [bar.label for bar in bars])
    ax.set_ylim(len(bars) - 0.4, -0.6)
    span = max(right.max(), *totals, 0.1) - left.min()
    ax.set_xlim(left.min() - 0.02 * span, left.min() + 1.18 * span)
    ax.set_xlabel(style.literal(f"Regret ({unit})", 80), loc="right")  # Names may narrow the axes.
    style.grouped(ax.xaxis)
    style.legend(ax, 4, "lower right", bbox_to_anchor=(1, 1.01), borderaxespad=0, borderpad=0.1)


def _bars_of_runs(saved: SavedRun) -> tuple[list[_Bar], str]:
    document, optimum = saved.scored, require_optimum(saved.scored)
    runs = [run for run in document.runs if run.regret is not None]
    in_percent = all(run.regret_percent is not None for run in runs)
    scale = 100 / abs(optimum.profit) if in_percent else 1.0
    labels = [style.literal(saved.label(run)).replace(" (", "\n(") for run in runs]
    bars = [
        _Bar(label, run.regret or 0.0, run.regret_parts, scale, run.is_broken)
        for label, run in zip(labels, runs, strict=True)
    ]
    unit = "% of the optimum" if in_percent else document.currency
    return bars, f"{unit}; {gap_text(optimum, document.currency)}"


def _bars_of_study(document: StudyDocument) -> tuple[list[_Bar], str]:
    """In percent, so that cases compare. Those whose profit is too near zero have no bar."""
    if not (rows := [row for row in document.rows if row.regret_percent is not None]):
        raise InputError("No case has a regret in percent. Run the study with --score.")
    bars = [
        _Bar(
            style.literal(name, 80),
            row.regret_per_day or 0.0,
            row.regret_parts,
            100 / abs(row.optimum_profit_per_day or 0.0),
            row.is_beyond_limits,
        )
        for row, name in zip(rows, short_names(rows), strict=True)
    ]
    return bars, f"% of the optimum; gap up to {max(x.gap_percent or 0.0 for x in rows):.3f}%"


def causes_of(runs: Sequence[RunFigures]) -> dict[str, list[float]]:
    return _causes([(run.regret or 0.0, run.regret_parts) for run in runs])


def _causes(regrets: Sequence[tuple[float, Mapping[str, float]]]) -> dict[str, list[float]]:
    """Each regret's money by cause, and the rest of it, without what is zero in all."""
    causes = {cause: [parts.get(cause, 0.0) for _, parts in regrets] for cause in CAUSES}
    causes[_UNSPLIT] = [regret - sum(parts.values()) for regret, parts in regrets]
    return {name: money for name, money in causes.items() if max(map(abs, money)) >= NO_MONEY}


def require_optimum(document: RunsDocument) -> OptimumFigures:
    if not document.optimum:
        raise InputError("This run has no optimum, so no regret. Run it without --no-optimum.")
    return document.optimum


def _comparison(result: Drawable) -> ComparisonDocument:
    return saved_of(result).needing(ComparisonDocument, "a comparison: the result of compare()")


def _models(document: ComparisonDocument) -> list[RunFigures]:
    return [run for run in document.runs if run.model]


def _bound_label(document: ComparisonDocument) -> str:
    return style.literal(f"Bound ({gap_text(require_optimum(document), document.currency)})")


def _mark_schedules(ax: Axes, document: ComparisonDocument, key: str) -> None:
    """An outside schedule has no count of segments, so it is a level line."""
    for position, run in enumerate(x for x in document.runs if x.schedule):
        if (value := getattr(run, key)) is not None:
            look = style.look(-3 - position, marker="", linestyle="-.", linewidth=0.9)
            ax.axhline(value, **look, label=style.literal(run.schedule or ""))


def _plot_error(ax: Axes, document: ComparisonDocument, error: str, digits: str) -> bool:
    """True if it is drawn in percent."""
    in_percent = all(getattr(run, f"{error}_percent") is not None for run in _models(document))
    key, series = f"{error}_percent" if in_percent else error, _series(document)
    for position, (label, runs) in enumerate(series.items()):
        points = [(run.segments, getattr(run, key)) for run in runs]
        ax.plot(*zip(*points, strict=True), **style.look(position), label=label)
        if len(series) == 1 and len(runs) <= _MOST_LABELLED_POINTS:
            for at, point in enumerate(points):
                # Clear of the line to the next point, or for the last, of the line at zero.
                rises = (points[at + 1][1] if at + 1 < len(points) else 0) > point[1] + _ROUNDING
                ax.annotate(
                    signed(number(point[1], digits)),
                    point,
                    xytext=(5, -4 if rises else 4),
                    textcoords="offset points",
                    verticalalignment="top" if rises else "baseline",
                    fontsize="small",
                )
    _mark_violations(ax, document, key)
    _mark_schedules(ax, document, key)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    if in_percent and (tolerance := document.tolerance_percent):
        lowest = 0 if error == "regret" else -tolerance
        label = f"Within {tolerance:g}%"
        ax.axhspan(lowest, tolerance, color=style.PALE, linewidth=0, zorder=0, label=label)
    return in_percent


def _mark_violations(ax: Axes, document: ComparisonDocument, key: str) -> None:
    """A figure may be shown without the report's warnings, so it carries this one itself."""
    broken = (run for run in _models(document) if run.is_broken)
    if points := [(run.segments, getattr(run, key)) for run in broken]:
        counts, values = zip(*points, strict=True)
        ax.plot(counts, values, "x", color=style.INK, markersize=9, label="Leaves T limits")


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


def _finish(ax: Axes, runs: Sequence[RunFigures], least_span: float) -> None:
    counts = sorted({run.segments for run in runs})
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
    style.at_least(ax, least_span)
    style.grouped(ax.yaxis)
    style.legend_above(ax)
