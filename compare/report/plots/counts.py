"""Figures against the segment count: profit, estimation error, and regret with its parts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.verdict import NO_MONEY, REGRET_PARTS
from compare.report.plots import style
from compare.report.saved import SavedRun, scored_comparison_of
from compare.writing.tables.error_table import starred
from compare.writing.wording import gap_text, in_sample, number, run_label, signed
from fidelity.support.errors import InputError

if TYPE_CHECKING:
    from compare.analysis.comparison import Comparison

_MOST_LABELLED_POINTS = 6
_ROUNDING = 0.005
_PART_COLOURS = {"windows": style.SKY, "segments": style.ORANGE, "dynamics": style.GREEN}


def plot_profit(ax: Axes, result: "Comparison | SavedRun") -> None:
    """Claimed and realised profit against segment count, below the optimum and its bound."""
    summary = scored_comparison_of(result).summary
    series = _series(summary)
    for position, (label, runs) in enumerate(series.items()):
        counts = [run["segments"] for run in runs]
        claimed, realised = ([run[f"{x}_profit"] for run in runs] for x in ("claimed", "realised"))
        ax.plot(counts, claimed, **style.look(position, linestyle=":"), markerfacecolor="white")
        solid = style.look(position, linestyle="-")
        ax.plot(counts, realised, **solid, label=label * (len(series) > 1))
    _mark_violations(ax, summary, "realised_profit")
    key = style.look(0)["color"] if len(series) == 1 else style.GREY
    ax.plot([], [], "o:", color=key, markerfacecolor="white", label="Claimed")
    ax.plot([], [], "o-", color=key, label="Realised")
    if optimum := summary["optimum"]:
        line: dict[str, Any] = {"color": style.INK, "linewidth": 0.8}
        ax.axhline(optimum["profit"], **line, label="Optimum")
        ax.axhline(optimum["upper_bound"], **line, dashes=(4, 3), label=_bound_label(summary))
    ax.set_ylabel(f"Profit ({style.literal(summary['currency'])})")
    _finish(ax, summary["runs"], 1.0)


def plot_estimation_error(ax: Axes, result: "Comparison | SavedRun") -> None:
    """Claimed − realised profit against segment count: in percent, or in money near zero profit."""
    summary = scored_comparison_of(result).summary
    in_percent = _plot_error(ax, summary, "estimation_error", "+,.2f")
    unit = "% of realised" if in_percent else style.literal(summary["currency"])
    ax.set_ylabel(f"Estimation error ({unit})")
    _finish(ax, summary["runs"], 0.1)


def plot_regret(ax: Axes, result: "Comparison | SavedRun") -> None:
    """Optimum − realised profit against segment count. Whiskers reach the optimum's bound."""
    summary = scored_comparison_of(result).summary
    require_optimum(summary)
    in_percent = _plot_error(ax, summary, "regret", ",.2f")
    key = "_percent" * in_percent
    ax.errorbar(
        [run["segments"] for run in summary["runs"]],
        [run[f"regret{key}"] for run in summary["runs"]],
        [[x] * len(summary["runs"]) for x in (0.0, summary["optimum"][f"gap{key}"])],
        fmt="none",
        ecolor=style.INK,
        elinewidth=0.7,
        capsize=4,
        capthick=0.7,
        zorder=1.5,
        label=_bound_label(summary),
    )
    unit = "% of the optimum" if in_percent else style.literal(summary["currency"])
    ax.set_ylabel(f"Regret ({unit})")
    _finish(ax, summary["runs"], 0.1)


def plot_regret_parts(ax: Axes, result: "Comparison | SavedRun") -> None:
    """Each run's regret as a bar of windows, segments and dynamics. A negative part goes left."""
    summary = scored_comparison_of(result).summary
    require_optimum(summary)
    runs = summary["runs"]
    if not has_parts(summary):
        raise InputError("This run's regret is not split into all its parts. Use plot_regret.")
    in_percent = all(run["regret_percent"] is not None for run in runs)
    scale = 100 / abs(summary["optimum"]["profit"]) if in_percent else 1.0
    places, (left, right) = np.arange(len(runs)), np.zeros((2, len(runs)))
    for part, key in REGRET_PARTS.items():
        if not any(abs(run[key]) >= NO_MONEY for run in runs):
            continue
        sizes = scale * np.array([run[key] for run in runs])
        label = part.capitalize()
        starts = np.where(sizes < 0, left, right)
        ax.barh(places, sizes, 0.62, left=starts, color=_PART_COLOURS[part], label=label)
        left, right = left + np.minimum(sizes, 0), right + np.maximum(sizes, 0)
    totals = [scale * run["regret"] for run in runs]
    ax.plot(totals, places, "D", color=style.INK, markersize=3.5, label="Regret")
    for run, total, place, end in zip(runs, totals, places, right, strict=True):
        text = starred(signed(number(total, ",.2f")), run, "regret")
        beside: dict[str, Any] = {
            "xytext": (5, 0),
            "textcoords": "offset points",
            "verticalalignment": "center",
        }
        ax.annotate(text, (max(end, total), place), **beside, fontsize="small")
    ax.axvline(0, color=style.GREY, linewidth=0.6)
    labels = [style.literal(run_label(run, runs)).replace(" (", "\n(") for run in runs]
    ax.set_yticks(places, labels)
    ax.set_ylim(len(runs) - 0.4, -0.6)
    span = max(right.max(), *totals, 0.01) - left.min()
    ax.set_xlim(left.min() - 0.02 * span, left.min() + 1.18 * span)
    unit = "% of the optimum" if in_percent else summary["currency"]
    ax.set_xlabel(style.literal(f"Regret ({unit}; {gap_text(summary)})", 80))
    style.grouped(ax.xaxis)
    style.legend(ax, 4, "lower right", bbox_to_anchor=(1, 1.01), borderaxespad=0, borderpad=0.1)


def has_parts(summary: Figures) -> bool:
    return all(run.get(key) is not None for run in summary["runs"] for key in REGRET_PARTS.values())


def require_optimum(summary: Figures) -> None:
    if not summary.get("optimum"):
        raise InputError("This run has no optimum, so no regret. Run it without --no-optimum.")


def _bound_label(summary: Figures) -> str:
    return style.literal(f"Bound ({gap_text(summary)})")


def _plot_error(ax: Axes, summary: Figures, error: str, digits: str) -> bool:
    """True if it is drawn in percent."""
    in_percent = all(run[f"{error}_percent"] is not None for run in summary["runs"])
    key, series = error + "_percent" * in_percent, _series(summary)
    for position, (label, runs) in enumerate(series.items()):
        points = [(run["segments"], run[key]) for run in runs]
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
    _mark_violations(ax, summary, key)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    if in_percent and (tolerance := summary["tolerance_percent"]):
        lowest = 0 if error == "regret" else -tolerance
        label = f"Within {tolerance:g}%"
        ax.axhspan(lowest, tolerance, color=style.PALE, linewidth=0, zorder=0, label=label)
    return in_percent


def _mark_violations(ax: Axes, summary: Figures, key: str) -> None:
    """A figure may be shown without the report's warnings, so it carries this one itself."""
    if points := [(x["segments"], x[key]) for x in summary["runs"] if x["temperature_violation_k"]]:
        counts, values = zip(*points, strict=True)
        ax.plot(counts, values, "x", color=style.INK, markersize=9, label="Leaves T limits")


def _series(summary: Figures) -> dict[str, list[Figures]]:
    """A line per method of fitting. A count that comes again starts another."""
    series: dict[str, list[Figures]] = {}
    for run in summary["runs"]:
        names = (f"{run['fit']} fit", f"{run['shape']} {run['fit']}", f"run {run['name']}")
        labels = [name + ", in-sample" * in_sample(run, summary) for name in names]
        label = next(
            (x for x in labels if all(y["segments"] != run["segments"] for y in series.get(x, []))),
            labels[-1],
        )
        series.setdefault(label, []).append(run)
    return {
        style.literal(label, 200): sorted(line, key=lambda run: run["segments"])
        for label, line in series.items()
    }


def _finish(ax: Axes, runs: Sequence[Figures], least_span: float) -> None:
    counts = sorted({run["segments"] for run in runs})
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
