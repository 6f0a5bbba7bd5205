"""The figure of a recommendation: each candidate's error against its price in binaries."""

import math

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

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
    style.mark_broken(ax, [point(x) for x in candidates if x.errors.is_broken])
    if chosen := document.recommended:
        ax.plot(
            *point(chosen),
            "o",
            color=style.INK,
            markersize=11,
            markerfacecolor="none",
            label="Recommended",
        )
    ax.set_yscale("log")
    ax.margins(0.08, 0.12)
    if in_percent and (tolerance := document.tolerance_percent):
        low, high = ax.get_ylim()
        ax.set_ylim(low := min(low, tolerance / 2), max(high, tolerance * 1.5))
        style.tolerated(ax, low, tolerance)
    ax.set_xlabel("Binaries per step")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    low, high = ax.get_ylim()  # Ticks are at 1, 2 and 5, or if many, only at powers of ten.
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    ax.yaxis.set_minor_formatter(NullFormatter())
    gap = gap_text(document.held_out.optimum, document.currency)
    unit = "%" if in_percent else document.currency
    columns = 2 if max(map(len, kinds), default=0) < 26 else 1
    style.finish(ax, f"Larger of regret and estimation\nerror ({unit}; {gap})", columns)
