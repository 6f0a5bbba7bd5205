"""Which figures a report has, with their captions."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.verdict import NO_MONEY
from compare.reading.tables.text import counted
from compare.report.content import Picture, Section, picture_of
from compare.report.plots import cell as cellplots
from compare.report.plots import counts as countplots
from compare.report.plots import curve as curveplots
from compare.report.plots import site as siteplots
from compare.report.plots import steps as stepplots
from compare.report.plots import style
from compare.report.plots.trade_off import plot_trade_off
from compare.report.saved import SavedRun
from compare.writing.wording import gap_text, has_stack, is_curve, money, number, run_label, signed
from fidelity.plants.stack_plant import Plant

_MOST_DETAILED_RUNS = 3
_WIDTH = style.COLUMN[0]
_DAY_PANEL_INCHES = {"price": 0.9, "power": 1.2, "state": 0.6, "temperature": 1.2}
_LABEL_INCHES = 0.8  # for the legend above the panels and the axis below them

_Plot = Callable[[Axes], None]


def regret_parts(saved: SavedRun) -> Picture | None:
    summary = saved.summary
    if not countplots.has_parts(summary):
        return None
    if all(abs(run["regret"]) < NO_MONEY for run in saved.runs):
        return None
    size = (_WIDTH, 1.1 + 0.36 * len(saved.runs))
    plot = partial(countplots.plot_regret_parts, result=saved)
    return picture_of("regret-parts", "Where the regret comes from.", plot, size)


def trade_off(saved: SavedRun) -> Picture | None:
    if not saved.summary["candidates"]:
        return None
    caption = "What each model costs and how wrong it is, on days that tuning did not see."
    plot = partial(plot_trade_off, result=saved)
    return picture_of("trade-off", caption, plot, (_WIDTH, 3.3))


def run_sections(saved: SavedRun) -> list[Section]:
    """For a comparison, a dispatch, a score or fits: each section that has something to show."""
    runs = _detailed(saved)
    sections = [
        _counts(saved, len(saved.runs) - len(runs)),
        _weeks(saved, runs),
        _curves(saved, runs),
        *_planes(saved, [run for run in runs if run.get("planes")]),
        _days(saved, runs),
        _origins(saved, runs),
    ]
    return [section for section in sections if section]


def _panels(name: str, caption: str, panels: Sequence[tuple[_Plot, float]]) -> Picture:
    """Plots of these heights in inches above one axis. A legend that repeats is given once."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        seen: set[str] = set()
        for ax, (plot, _) in zip(axes, panels, strict=True):
            plot(ax)
            ax.label_outer()
            labels = set(ax.get_legend_handles_labels()[1])
            if labels <= seen and (legend := ax.get_legend()):
                legend.remove()
            seen |= labels
        figure.align_ylabels()

    heights = [height for _, height in panels]
    return Picture(name, caption, style.svg(draw, (_WIDTH, sum(heights) + _LABEL_INCHES)))


def _section(title: str, text: str, pictures: list[Picture]) -> Section | None:
    return Section(title, text, pictures) if pictures else None


def _detailed(saved: SavedRun) -> list[Figures]:
    """Every run, or of many: the one that is enough, the best, the worst and the median."""
    if len(runs := saved.runs) <= _MOST_DETAILED_RUNS + 1:
        return runs
    ranked = sorted(
        runs, key=lambda x: max(abs(x.get("estimation_error", 0)), x.get("regret") or 0)
    )
    names = [saved.summary.get("sufficient_run")]
    names += [ranked[at]["name"] for at in (0, -1, len(runs) // 2)]
    chosen = [name for name in dict.fromkeys(names) if name][:_MOST_DETAILED_RUNS]
    return [run for run in runs if run["name"] in chosen]


def _named(saved: SavedRun, runs: list[Figures]) -> Iterator[tuple[Figures, str, str]]:
    """Each run with its label, and its name as part of a file's."""
    for at, run in enumerate(runs, start=1):
        slug = run["name"] if re.fullmatch(r"[a-z0-9_-]{1,60}", run["name"]) else f"run{at}"
        yield run, run_label(run, saved.runs), slug


def _counts(saved: SavedRun, left_out: int) -> Section | None:
    if saved.summary["command"] != "compare" or len(saved.runs) < 2:
        return None
    plots = {
        "estimation_error": (
            countplots.plot_estimation_error,
            "Estimation error: claimed − realised. Above zero, the MILP promises too much.",
        ),
        "regret": (
            countplots.plot_regret,
            "Regret: optimum − realised. Whiskers reach the regret against the upper bound.",
        ),
        "realised_profit": (
            countplots.plot_profit,
            "Claimed and realised profit over the whole period.",
        ),
    }
    pictures = [
        picture_of(
            key.removeprefix("realised_").replace("_", "-"), text, partial(plot, result=saved)
        )
        for key, (plot, text) in plots.items()
        if any(abs(run[key] or 0) >= NO_MONEY for run in saved.runs)
    ]
    more = f"The later figures leave out {counted(left_out, 'run')}; the API draws any run."
    return _section("Errors against segment count", more * bool(left_out), pictures)


def _weeks(saved: SavedRun, runs: list[Figures]) -> Section | None:
    if not saved.summary.get("site"):
        return None
    pictures = []
    for run, label, slug in _named(saved, runs):
        day = siteplots.worst_week(saved, run["name"])
        tables = siteplots.week_schedules(saved, run["name"], day)
        given = {"result": saved, "run": run["name"], "day": day}
        kinds = [
            "planned" if "Planned" in tables else "realised",
            *["optimum"] * ("Optimum" in tables),
        ]
        panels: list[tuple[_Plot, float]] = [
            (partial(siteplots.plot_site_power, schedule=kind, **given), 1.3) for kind in kinds
        ]
        if any(table.store_kg.max() - table.store_kg.min() > 1e-3 for table in tables.values()):
            panels.append((partial(siteplots.plot_store, **given), 1.3))
        pictures.append(_panels(f"week-{slug}", f"{label}.", panels))
    text = (
        "Where the plant's power comes from, and what becomes of the renewables' surplus"
        + ", in the week of the largest regret" * bool(saved.summary.get("optimum"))
        + ". A store's level changes when hydrogen is settled, at the end of each period."
    )
    return _section("A week on the site", text, pictures)


def _curves(saved: SavedRun, runs: list[Figures]) -> Section | None:
    if saved.plant is None:
        return None
    pictures, is_score = [], saved.summary["command"] == "score"
    for run, label, slug in _named(saved, runs):
        has_points = is_score and len(curveplots.claimed_points(saved, run["name"])) > 0
        if has_stack(saved.summary) and not (is_curve(run) or has_points):
            continue
        given = {"result": saved, "run": run["name"]}
        panels: list[tuple[_Plot, float]] = [
            (partial(curveplots.plot_curve, quantity=quantity, **given), 1.3)
            for quantity in curveplots.QUANTITIES
        ]
        if run.get("production_hours"):
            panels.append((partial(curveplots.plot_load_hours, **given), 1.1))
        pictures.append(_panels(f"curve-{slug}", _fit_caption(run, label), panels))
    curve = f"The plant's {'steady' if has_stack(saved.summary) else 'true'} curve"
    hours = "how long the plant spends at each load"
    if is_score:
        text = f"{curve}, any hydrogen that the schedule claims, and {hours}."
        return _section("The curve and the schedule", text, pictures)
    text = (
        f"{curve}, the straight segments that stand in for it in the MILP, and {hours}. An error "
        "costs money only where the plant runs."
    )
    return _section("The curve and its segments", text, pictures)


def _fit_caption(run: Figures, label: str) -> str:
    if "mean_error_percent" not in run:
        return f"The schedule in {label}."
    caption = (
        f"{label}: mean error {run['mean_error_percent']:.2f}%, largest "
        f"{run['max_error_percent']:.2f}%."
    )
    if (visited := run.get("mean_visited_error_percent")) is not None:
        return f"{caption} Mean at the planned points: {visited:.2f}%."
    return caption + " The plant never produces." * (run.get("production_hours") == 0)


def _planes(saved: SavedRun, runs: list[Figures]) -> list[Section]:
    if not runs:
        return []
    if not isinstance(plant := saved.plant, Plant):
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
        plot = partial(cellplots.plot_fit_error, result=saved, run=run["name"])
        maps.append(picture_of(f"fit-error-{slug}", _fit_caption(run, label), plot))
    curves = [
        picture_of(
            f"polarisation-{end}",
            f"At the {end} temperature, {kelvin:g} K.",
            partial(cellplots.plot_polarisation, result=plant, temperature_k=kelvin),
        )
        for end, kelvin in zip(("lowest", "highest"), plant.temperature_range, strict=True)
    ]
    split = cellplots.voltage_terms(plant, *plant.grid(3))
    dots = (
        " Dots are where steps of production start in the realised schedule. Nearby steps are "
        "merged, and a larger dot holds more of them."
    )
    return [
        Section(
            "The power surface and its planes",
            "The true power of one cell, and the planes that stand in for it in the MILP.",
            surfaces,
        ),
        Section(
            "Where the planes are wrong",
            "(Plane − power) / power: red overstates the power and blue understates it."
            f"{dots * ('realised_profit' in runs[0])} Where planes meet, the MILP may use either.",
            maps,
        ),
        Section(
            "The polarisation curve",
            "Cell voltage as the sum of its terms." if split else "This cell gives no terms.",
            curves,
        ),
    ]


def _days(saved: SavedRun, runs: list[Figures]) -> Section | None:
    pictures = []
    for run, label, slug in _named(saved, runs):
        if not stepplots.errors_known(saved, run["name"]):
            continue
        day, error, size = stepplots.worst_day(saved, run["name"])
        quantities = stepplots.varying_quantities(stepplots.day_schedules(saved, run["name"], day))
        if abs(size) < NO_MONEY or set(quantities) <= {"price"}:
            continue
        amount = f"{signed(number(size, '+,.2f'))} {saved.summary['currency']}"
        caption = f"{label}: on {day:%Y-%m-%d} the {error.replace('_', ' ')} is {amount}."
        plot = partial(stepplots.plot_day, result=saved, run=run["name"], day=day)
        panels = [(partial(plot, quantity=x), _DAY_PANEL_INCHES[x]) for x in quantities]
        pictures.append(_panels(f"day-{slug}", caption, panels))
    text = "The local day with the largest error, of either sign. Powers are means over a step."
    if has_stack(saved.summary):
        text += (
            " The realised schedule has its own heating and cooling. Straight lines join the "
            "temperatures at the steps' ends."
        )
    return _section("The day of the largest error", text, pictures)


def _origins(saved: SavedRun, runs: list[Figures]) -> Section | None:
    summary = saved.summary
    if not (known := runs and stepplots.errors_known(saved, runs[0]["name"])):
        return None
    error = known[-1]
    if all(abs(run[error]) < NO_MONEY for run in runs):
        return None
    words, name = error.replace("_", " "), error.replace("_", "-")
    labelled: list[Figures] = [run | {"label": label} for run, label, _ in _named(saved, runs)]
    shown = replace(saved, summary=summary | {"runs": labelled})
    totals = "; ".join(f"{run['label']}, {money(summary, run[error])}" for run in labelled)
    pictures = [
        picture_of(
            f"{name}-by-time",
            f"The {words} summed from the start. Totals: {totals}.",
            partial(stepplots.plot_error_by_time, result=shown, error=error),
        ),
        picture_of(
            f"{name}-by-price",
            f"The {words} summed over the steps in each range of prices.",
            partial(stepplots.plot_error_by_price, result=shown, error=error),
        ),
    ]
    text = "Claimed − realised profit, step by step."
    if error == "regret":
        text = (
            f"The optimum's profit ({gap_text(summary)}) − realised profit, step by step. A part "
            "can be negative: the optimum may give up money in one step to earn more in another."
        )
    if _settles_hydrogen(saved):
        pictures.pop()  # Hydrogen earns in the step that settles it, whatever that step's price.
        return Section(f"When the {words} arises", text, pictures)
    return Section(f"When and at which prices the {words} arises", text, pictures)


def _settles_hydrogen(saved: SavedRun) -> bool:
    return any(
        (table.delivered_kg - table.hydrogen_kg).abs().max() > 1e-6 * table.hydrogen_kg.max()
        for table in saved.schedules.values()
        if "delivered_kg" in table and "hydrogen_kg" in table
    )
