"""The figure of a recommendation: each candidate's error against its price in binaries."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.analysis.figures.recommendation import CandidateFigures, RecommendationDocument
from compare.report.plots import style
from compare.report.saved import Drawable, saved_of
from compare.writing.wording import candidate_kind, gap_text

_SMALLEST = 1e-3  # A logarithmic axis needs an end, and no gap is much smaller.


def plot_trade_off(ax: Axes, result: Drawable) -> None:
    """The larger of regret and estimation error on the held-out days, against binaries per step."""
    needed = "a recommendation: the result of recommend()"
    document = saved_of(result).needing(RecommendationDocument, needed)
    candidates = document.candidates
    in_percent = all(math.isfinite(x.errors.larger) for x in candidates)

    def point(candidate: CandidateFigures) -> tuple[int, float]:
        errors = candidate.errors
        size = (
            errors.larger if in_percent else max(abs(errors.regret), abs(errors.estimation_error))
        )
        return candidate.binaries_per_step, max(size, _SMALLEST)

    kinds: dict[str, list[CandidateFigures]] = {}
    for candidate in candidates:
        kinds.setdefault(candidate_kind(candidate, candidates), []).append(candidate)
    for position, (kind, line) in enumerate(kinds.items()):
        look = style.look(position, linewidth=0.9, markersize=3.5)
        ax.plot(*zip(*sorted(map(point, line)), strict=True), **look, label=style.literal(kind))
    if broken := [point(x) for x in candidates if x.errors.is_broken]:
        ax.plot(
            *zip(*broken, strict=True), "x", color=style.INK, markersize=8, label="Leaves T limits"
        )
    if chosen := document.recommended:
        ring: dict[str, Any] = {
            "markersize": 11,
            "markerfacecolor": "none",
            "markeredgecolor": style.INK,
        }
        ax.plot(*point(chosen), "o", **ring, label="Recommended")
    ax.set_yscale("log")
    ax.margins(0.08, 0.12)
    if in_percent and (tolerance := document.tolerance_percent):
        low, high = ax.get_ylim()
        ax.set_ylim(low := min(low, tolerance / 2), max(high, tolerance * 1.5))
        label = f"Within {tolerance:g}%"
        ax.axhspan(low, tolerance, color=style.PALE, linewidth=0, zorder=0, label=label)
    gap = gap_text(document.held_out.optimum, document.currency)
    unit = "%" if in_percent else document.currency
    ax.set_ylabel("Larger of regret and estimation\n" + style.literal(f"error ({unit}; {gap})"))
    ax.set_xlabel("Binaries per step")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.logarithmic(ax.yaxis)
    style.legend_above(ax, 2 if max(map(len, kinds), default=0) < 26 else 1)
