"""Regret as a bar of its causes, for each run of a comparison or each case of a study."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.analysis.amounts import NO_MONEY
from compare.analysis.figures.documents import DetailsDocument
from compare.analysis.figures.labels import run_label
from compare.analysis.regret_parts import CAUSES
from compare.analysis.studies.document import StudyDocument
from compare.analysis.studies.labels import short_names
from compare.report.plots import style
from compare.report.saved import Drawable, SavedRun, saved_of
from compare.writing.tables.columns import starred
from compare.writing.wording import gap_text, number, signed
from fidelity.support.errors import InputError

_UNSPLIT = "not split"
_COLOURS = {
    "forecast": style.PURPLE,
    "restriction": style.VERMILION,
    "details": style.BLUE,
    "windows": style.SKY,
    "segments": style.ORANGE,
    "dynamics": style.GREEN,
    _UNSPLIT: style.LIGHT,
}


class Bar(NamedTuple):
    label: str
    regret: float
    parts: Mapping[str, float]
    optimum: float | None  # if the bar is in percent of it
    is_broken: bool


def plot_regret_parts(ax: Axes, result: Drawable) -> None:
    """The regret of each run, also of a study, as a bar of its causes. Negative ones go left."""
    saved = saved_of(result)
    if isinstance(document := saved.document, StudyDocument):
        bars = bars_of_study(document)
        gap = max(x.gap_percent or 0.0 for x in document.rows if x.regret_percent is not None)
        unit = f"% of the optimum; gap up to {gap:.3f}%"
    else:
        bars, currency = bars_of_runs(saved), saved.scored.currency
        unit = "% of the optimum" if bars[0].optimum else currency
        unit += f"; {gap_text(saved.require_optimum(), currency)}"
    scales = np.array([100 / abs(bar.optimum) if bar.optimum else 1.0 for bar in bars])
    places, totals = np.arange(len(bars)), scales * [bar.regret for bar in bars]
    money = causes(bars)
    if isinstance(document, DetailsDocument):  # Causes that cancel would hide the ranking.
        money = {"": [bar.regret for bar in bars]}
    sizes = np.reshape(list(money.values()), (-1, len(bars))) * scales
    for cause, size, start in zip(money, sizes, style.stacked(sizes), strict=True):
        colour = _COLOURS.get(cause, style.SKY)
        ax.barh(places, size, 0.62, left=start, color=colour, label=cause.capitalize())
    ax.plot(totals, places, "D", color=style.INK, markersize=3.5, label="Regret")
    left, ends = sizes.clip(max=0).sum(0).min(), np.maximum(sizes.clip(min=0).sum(0), totals)
    for place, (bar, total, end) in enumerate(zip(bars, totals, ends, strict=True)):
        text = starred(signed(number(total, ",.2f")), bar.is_broken)
        style.beside(ax, text, (end, place), 0, "center")
    ax.axvline(0, color=style.GREY, linewidth=0.6)
    ax.set_yticks(places, [bar.label for bar in bars])
    span = max(ends.max(), 0.1) - left
    ax.set(xlim=(left - 0.02 * span, left + 1.18 * span), ylim=(len(bars) - 0.4, -0.6))
    ax.set_xlabel(style.literal(f"Regret ({unit})", 80), loc="right")  # Names may narrow the axes.
    # Ticks that change with the width would do so after the layout, and one might be cut off.
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    style.grouped(ax.xaxis)
    style.legend(ax, 4, "lower right", bbox_to_anchor=(1, 1.01), borderaxespad=0, borderpad=0.1)


def bars_of_runs(saved: SavedRun) -> list[Bar]:
    every, optimum = saved.scored.runs, saved.require_optimum()
    runs = [run for run in every if run.regret is not None]
    whole = optimum.profit if all(run.regret_percent is not None for run in runs) else None
    labels = (style.literal(run_label(run, every)).replace(" (", "\n(") for run in runs)
    return [
        Bar(label, run.regret or 0.0, run.regret_parts, whole, run.is_broken)
        for label, run in zip(labels, runs, strict=True)
    ]


def bars_of_study(document: StudyDocument) -> list[Bar]:
    """In percent, so that cases compare. Those whose profit is too near zero have no bar."""
    if not (rows := [row for row in document.rows if row.regret_percent is not None]):
        raise InputError("No case has a regret in percent. Run the study with --score.")
    labels = (style.literal(name, 80) for name in short_names(rows))
    return [
        Bar(
            label,
            row.regret_per_day or 0.0,
            row.regret_parts,
            row.optimum_profit_per_day,
            row.is_beyond_limits,
        )
        for label, row in zip(labels, rows, strict=True)
    ]


def causes(bars: Sequence[Bar]) -> dict[str, list[float]]:
    """Each bar's money by cause, and the rest of it, without what is zero in all."""
    every = {cause: [bar.parts.get(cause, 0.0) for bar in bars] for cause in CAUSES}
    every[_UNSPLIT] = [bar.regret - sum(bar.parts.values()) for bar in bars]
    return {name: money for name, money in every.items() if max(map(abs, money)) >= NO_MONEY}
