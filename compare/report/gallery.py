"""Which figures a report has, with their captions."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from compare.errortable import number
from compare.metrics import Figures
from compare.report import cellplots, countplots, stepplots, studyplots, style
from compare.report.findings import money, optimum_sentence, planes_label, run_label
from compare.report.saved import SavedRun
from compare.tables.text import counted

_MOST_DETAILED_RUNS = 3
_MOST_STUDY_PANELS = 12
_DAY_SIZE = (style.COLUMN[0], 4.7)


class Picture(NamedTuple):
    name: str
    caption: str
    svg: str


class Section(NamedTuple):
    title: str
    text: str
    pictures: list[Picture]


def comparison_sections(saved: SavedRun) -> list[Section]:
    runs = _detailed(saved.summary)
    counts = _counts(saved)
    if left_out := len(saved.summary["runs"]) - len(runs):
        more = f" The later figures leave out {counted(left_out, 'run')}; the API draws any run."
        counts = counts._replace(text=counts.text + more)
    return [counts, *_cell(saved, runs), _days(saved, runs), _origins(saved, runs)]


def study_sections(saved: SavedRun) -> list[Section]:
    panels = studyplots.panels(saved.summary["rows"])
    profits, gains = [], []
    for at, where in enumerate(panels[:_MOST_STUDY_PANELS], start=1):
        caption = f"{where['plant']} on {where['prices']}, {planes_label(where)}."
        plot = partial(studyplots.plot_break_even, result=saved, **where)
        profits.append(_picture(f"break-even-{at}", caption, plot))
        if studyplots.heated(studyplots.matching(saved.summary["rows"], where)):
            plot = partial(studyplots.plot_heat_gain, result=saved, **where)
            gains.append(_picture(f"heat-gain-{at}", caption, plot))
    text = (
        "The plant pays where its profit is above the required profit: the annuity on the "
        "investment, a band if the stack's life is a range. Straight lines join the cases. A "
        "break-even price is found by dispatching again, so it need not lie where they cross. The "
        "claimed one is marked, if it is within the axis."
    )
    if len(panels) > len(profits):
        text += f" These are the first {len(profits)} of {len(panels)} figures; the API draws any."
    sections = [
        Section("Profit and break-even", text, profits),
        Section("The gain from heat", "Against the same case without external heat.", gains),
    ]
    return [section for section in sections if section.pictures]


def _picture(name: str, caption: str, plot: Callable[[Axes], None]) -> Picture:
    return Picture(name, caption, style.svg(lambda figure: plot(figure.add_subplot())))


def _detailed(summary: Figures) -> list[Figures]:
    """Every run, or of many: the one that is enough, the best, the worst and the median."""
    runs: list[Figures] = summary["runs"]
    if len(runs) <= _MOST_DETAILED_RUNS + 1:
        return runs
    ranked = sorted(runs, key=lambda run: max(abs(run["estimation_error"]), run["regret"] or 0))
    names = [summary["sufficient_run"], *(ranked[at]["name"] for at in (0, -1, len(runs) // 2))]
    chosen = [name for name in dict.fromkeys(names) if name][:_MOST_DETAILED_RUNS]
    return [run for run in runs if run["name"] in chosen]


def _named(saved: SavedRun, runs: list[Figures]) -> Iterator[tuple[Figures, str, str]]:
    """Each run with its label, and its name as part of a file's."""
    for at, run in enumerate(runs, start=1):
        slug = run["name"] if re.fullmatch(r"[a-z0-9_-]{1,60}", run["name"]) else f"run{at}"
        yield run, run_label(run, saved.summary["runs"]), slug


def _counts(saved: SavedRun) -> Section:
    plots = {
        "estimation-error": (
            countplots.plot_estimation_error,
            "Estimation error: claimed − realised. Above zero, the MILP promises too much.",
        ),
        "regret": (
            countplots.plot_regret,
            "Regret: optimum − realised. Whiskers reach the regret against the upper bound.",
        ),
        "profit": (countplots.plot_profit, "Claimed and realised profit over the whole period."),
    }
    if not saved.summary["optimum"]:
        del plots["regret"]
    pictures = [
        _picture(name, caption, partial(plot, result=saved))
        for name, (plot, caption) in plots.items()
    ]
    return Section("Errors against segment count", optimum_sentence(saved.summary), pictures)


def _cell(saved: SavedRun, runs: list[Figures]) -> list[Section]:
    if (plant := saved.plant) is None:
        text = (
            "The cell was written in Python, and summary.json cannot hold it. So this report has "
            "no power surface, error maps or polarisation curve. Save the comparison from Python "
            "to get them."
        )
        return [Section("The cell and its planes", text, [])]

    def surface(name: str, figure: Figure) -> None:
        figure.set_layout_engine("none")  # which cannot measure the labels of 3D axes
        ax = figure.add_axes((0, 0.03, 0.94, 1), projection="3d")
        cellplots.plot_power_surface(ax, saved, name)

    surfaces, maps = [], []
    for run, label, slug in _named(saved, runs):
        surfaces.append(
            Picture(f"surface-{slug}", f"{label}.", style.svg(partial(surface, run["name"])))
        )
        visited = run["mean_visited_error_percent"]
        caption = (
            f"{label}: mean error {run['mean_error_percent']:.2f}%, largest "
            f"{run['max_error_percent']:.2f}%. "
        ) + (
            "The plant never produces."
            if visited is None
            else f"Mean at the planned points: {visited:.2f}%."
        )
        plot = partial(cellplots.plot_fit_error, result=saved, run=run["name"])
        maps.append(_picture(f"fit-error-{slug}", caption, plot))
    curves = [
        _picture(
            f"polarisation-{end}",
            f"At the {end} temperature, {kelvin:g} K.",
            partial(cellplots.plot_polarisation, result=plant, temperature_k=kelvin),
        )
        for end, kelvin in zip(("lowest", "highest"), plant.temperature_range, strict=True)
    ]
    split = cellplots.voltage_terms(plant, *plant.grid(3))
    return [
        Section(
            "The power surface and its planes",
            "The true power of one cell, and the planes that stand in for it in the MILP.",
            surfaces,
        ),
        Section(
            "Where the planes are wrong",
            "(Plane − power) / power: red overstates the power and blue understates it. Dots are "
            "where steps of production start in the realised schedule. Nearby steps are merged, "
            "and a larger dot holds more of them. On a shared edge the MILP may use either plane.",
            maps,
        ),
        Section(
            "The polarisation curve",
            "Cell voltage as the sum of its terms." if split else "This cell gives no terms.",
            curves,
        ),
    ]


def _days(saved: SavedRun, runs: list[Figures]) -> Section:
    def draw(name: str, figure: Figure) -> None:
        axes = figure.subplots(4, sharex=True, height_ratios=(3, 4, 2, 4))
        for ax, quantity in zip(axes, stepplots.DAY_QUANTITIES, strict=True):
            stepplots.plot_day(ax, saved, name, quantity)
            ax.label_outer()
            if legend := ax.get_legend():
                legend.remove()
        handles = axes[-1].get_legend_handles_labels()[0][::-1]
        style.legend_above(axes[0], 3, handles=handles)
        figure.align_ylabels()

    pictures = []
    for run, label, slug in _named(saved, runs):
        day, error = stepplots.worst_day(saved, run["name"])
        amount = f"{number(error, '+,.2f')} {saved.summary['currency']}"
        caption = f"{label}: on {day:%Y-%m-%d} the estimation error is {style.signed(amount)}."
        pictures.append(
            Picture(f"day-{slug}", caption, style.svg(partial(draw, run["name"]), _DAY_SIZE))
        )
    text = (
        "For each run, the local day with the largest estimation error, of either sign. The "
        "realised schedule has the planned states and currents, with its own heating and cooling. "
        "Powers are means over a step; straight lines join the temperatures at the steps' ends."
    )
    return Section("The day of the largest error", text, pictures)


def _origins(saved: SavedRun, runs: list[Figures]) -> Section:
    summary = saved.summary
    error = "regret" if summary["optimum"] else "estimation_error"
    words, name = error.replace("_", " "), error.replace("_", "-")
    labelled: list[Figures] = [run | {"label": label} for run, label, _ in _named(saved, runs)]
    shown = replace(saved, summary=summary | {"runs": labelled})
    totals = "; ".join(f"{run['label']}, {money(summary, run[error])}" for run in labelled)
    pictures = [
        _picture(
            f"{name}-by-time",
            f"The {words} summed from the start. Totals: {totals}.",
            partial(stepplots.plot_error_by_time, result=shown, error=error),
        ),
        _picture(
            f"{name}-by-price",
            f"The {words} summed over the steps in each range of prices.",
            partial(stepplots.plot_error_by_price, result=shown, error=error),
        ),
    ]
    text = "Claimed − realised profit, step by step."
    if summary["optimum"]:
        text = (
            f"The optimum's profit ({countplots.gap_text(summary)}) − realised profit, step by "
            "step. A part can be negative: the optimum may give up money in one step to earn more "
            "in another."
        )
    return Section(f"When and at which prices the {words} arises", text, pictures)
