"""Which figures a report has, with their captions."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from compare.analysis.amounts import NO_MONEY
from compare.analysis.figures.documents import ComparisonDocument, PlantDocument, RunsDocument
from compare.analysis.figures.run_figures import PlanFigures, RunFigures
from compare.reading.tables.text import counted
from compare.report.content import Picture, Plot, Section, panels_of, picture_of
from compare.report.plots import cell, counts, curve, site, steps, style
from compare.report.plots.trade_off import plot_trade_off
from compare.report.saved import SavedRun
from compare.writing.wording import money, number, signed
from fidelity.plants.stack_plant import Plant

_MOST_DETAILED_RUNS = 3
_WIDTH = style.COLUMN[0]
_DAY_PANEL_INCHES = {"price": 0.9, "power": 1.2, "state": 0.6, "temperature": 1.2}


class _Shown(NamedTuple):
    """A run that gets figures of its own. `slug` is part of their files' names."""

    run: PlanFigures
    name: str
    label: str
    slug: str


def regret_parts(saved: SavedRun, caption: str = "Where the regret comes from.") -> Picture | None:
    """Not if it would be one bar of one colour."""
    runs = saved.scored.runs
    if all(abs(run.regret or 0) < NO_MONEY for run in runs):
        return None
    if len(runs) == 1 and len(counts.causes_of(runs)) < 2:
        return None
    plot = partial(counts.plot_regret_parts, result=saved)
    size = (_WIDTH, 1.1 + (0.36 if any("(" in saved.label(x) for x in runs) else 0.25) * len(runs))
    return picture_of("regret-parts", caption, plot, size)


def trade_off(saved: SavedRun) -> Picture:
    caption = "What each model costs and how wrong it is, on days that tuning did not see."
    return picture_of("trade-off", caption, partial(plot_trade_off, result=saved), (_WIDTH, 3.3))


def run_sections(saved: SavedRun) -> list[Section]:
    """For a comparison, a dispatch, a score or fits: each section that has something to show.

    The first is open.
    """
    shown = list(_detailed(saved))
    sections = [
        *_counts(saved, len(saved.runs) - len(shown)),
        *_origins(saved, shown),
        *_weeks(saved, shown),
        *_curves(saved, shown),
        *_planes(saved, [x for x in shown if x.run.model and x.run.model.planes]),
        *_days(saved, shown),
    ]
    return [x._replace(is_open=True) for x in sections[:1]] + sections[1:]


def _section(title: str, text: str, pictures: list[Picture]) -> list[Section]:
    return [Section(title, text, pictures)] if pictures else []


def _detailed(saved: SavedRun) -> Iterator[_Shown]:
    """Every run, or of many: the one that is enough, the best, the worst and the median."""

    def size(run: PlanFigures) -> float:
        errors = (run.estimation_error, run.regret) if isinstance(run, RunFigures) else (0,)
        return max(abs(x or 0) for x in errors)

    runs = saved.runs
    if len(runs) > _MOST_DETAILED_RUNS + 1:
        ranked = sorted(runs, key=size)
        names = [getattr(saved.document, "sufficient_run", None)]
        names += [run.name for run in runs if run.schedule]
        names += [ranked[at].name for at in (0, -1, len(runs) // 2)]
        chosen = [name for name in dict.fromkeys(names) if name][:_MOST_DETAILED_RUNS]
        runs = [run for run in runs if run.name in chosen]
    for at, run in enumerate(runs, start=1):
        slug = run.name if re.fullmatch(r"[a-z0-9_-]{1,60}", run.name) else f"run{at}"
        yield _Shown(run, run.name, saved.label(run), slug)


def _counts(saved: SavedRun, left_out: int) -> list[Section]:
    document = saved.document
    if not isinstance(document, ComparisonDocument):
        return []
    if len({run.segments for run in document.runs if run.model}) < 2:
        return []
    plots = {
        "estimation_error": (
            counts.plot_estimation_error,
            "Estimation error: claimed − realised. Above zero, the MILP promises too much.",
        ),
        "regret": (
            counts.plot_regret,
            "Regret: optimum − realised. Whiskers reach the regret against the upper bound.",
        ),
        "realised_profit": (
            counts.plot_profit,
            "Claimed and realised profit over the whole period.",
        ),
    }
    pictures = [
        picture_of(
            key.removeprefix("realised_").replace("_", "-"), text, partial(plot, result=saved)
        )
        for key, (plot, text) in plots.items()
        if any(abs(getattr(run, key) or 0) >= NO_MONEY for run in document.runs)
    ]
    more = f"The later figures leave out {counted(left_out, 'run')}; the API draws any run."
    return _section("Errors against segment count", more if left_out else "", pictures)


def _weeks(saved: SavedRun, shown: Sequence[_Shown]) -> list[Section]:
    if not isinstance(document := saved.document, RunsDocument):
        return []
    power, heat, modules = [], [], []
    for _, name, label, slug in shown:
        day = site.worst_week(saved, name)
        given: dict[str, Any] = {"result": saved, "run": name, "day": day}
        if document.site and document.features & {"renewables", "demand"}:
            tables = site.week_schedules(saved, name, day, "renewable_w")
            panels = _own_and_optimum(partial(site.plot_site_power, **given), tables, "Planned")
            if any(x.store_kg.max() - x.store_kg.min() > 1e-3 for x in tables.values()):
                panels.append((partial(site.plot_store, **given), 1.3))
            power.append(panels_of(f"week-{slug}", f"{label}.", panels))
        if tables := site.week_schedules(saved, name, day, "heat_sold_w"):
            panels = _own_and_optimum(partial(site.plot_heat, **given), tables, "Realised")
            heat.append(panels_of(f"heat-{slug}", f"{label}.", panels))
        if site.week_schedules(saved, name, day, "modules_producing"):
            plot = partial(site.plot_modules, **given)
            modules.append(picture_of(f"modules-{slug}", f"{label}.", plot, (_WIDTH, 2.0)))
    week = "in the week of the largest regret" if document.optimum else "in the first week"
    return [
        *_section(
            "A week on the site",
            f"Where the plant's power comes from, and what becomes of the renewables' surplus, "
            f"{week}. A store's level changes when hydrogen is settled, at the end of each period.",
            power,
        ),
        *_section(
            "Heat over time",
            f"The heat that the plant takes, with what its heater makes up, and below zero the "
            f"heat that it sells, {week}.",
            heat,
        ),
        *_section("Modules over time", f"How many modules produce, {week}.", modules),
    ]


def _own_and_optimum(
    plot: "partial[None]", tables: Mapping[str, object], own: str
) -> list[tuple[Plot, float]]:
    """A panel for the `own` schedule, or else the run's other one, and one for any optimum."""
    first = next(x for x in (own, "Planned", "Realised") if x in tables)
    return [(partial(plot, schedule=x.lower()), 1.3) for x in (first, "Optimum") if x in tables]


def _curves(saved: SavedRun, shown: Sequence[_Shown]) -> list[Section]:
    if saved.plant is None or not isinstance(saved.document, PlantDocument):
        return []
    pictures, has_stack = [], saved.document.has_stack
    for run, name, label, slug in shown:
        if has_stack and not (
            run.model.curve if run.model else len(curve.claimed_points(saved, name))
        ):
            continue
        panels: list[tuple[Plot, float]] = [
            (partial(curve.plot_curve, result=saved, run=name, quantity=quantity), 1.3)
            for quantity in curve.QUANTITIES
        ]
        if _production_hours(run):
            panels.append((partial(curve.plot_load_hours, result=saved, run=name), 1.1))
        pictures.append(panels_of(f"curve-{slug}", _fit_caption(run, label), panels))
    true = f"The plant's {'steady' if has_stack else 'true'} curve"
    hours = "how long the plant spends at each load"
    if not any(x.run.model for x in shown):
        text = f"{true}, any hydrogen that the schedule claims, and {hours}."
        return _section("The curve and the schedule", text, pictures)
    text = (
        f"{true}, the straight segments that stand in for it in the MILP, and {hours}. An error "
        "costs money only where the plant runs."
    )
    return _section("The curve and its segments", text, pictures)


def _production_hours(run: PlanFigures) -> float | None:
    accounts = run.realised if isinstance(run, RunFigures) else run.claimed
    return accounts.production_hours if accounts else None


def _fit_caption(run: PlanFigures, label: str) -> str:
    if not (fit := run.model):
        return f"The schedule in {label}."
    caption = (
        f"{label}: mean error {fit.mean_error_percent:.2f}%, largest {fit.max_error_percent:.2f}%."
    )
    if isinstance(run, RunFigures) and run.mean_visited_error_percent is not None:
        return f"{caption} Mean at the planned points: {run.mean_visited_error_percent:.2f}%."
    return f"{caption} The plant never produces." if _production_hours(run) == 0 else caption


def _planes(saved: SavedRun, shown: Sequence[_Shown]) -> list[Section]:
    if not shown:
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
        cell.plot_power_surface(figure.add_axes((0, 0.03, 0.94, 1), projection="3d"), saved, name)

    surfaces, maps = [], []
    for run, name, label, slug in shown:
        surfaces.append(Picture(f"surface-{slug}", f"{label}.", partial(surface, name)))
        plot = partial(cell.plot_fit_error, result=saved, run=name)
        maps.append(picture_of(f"fit-error-{slug}", _fit_caption(run, label), plot))
    curves = [
        picture_of(
            f"polarisation-{end}",
            f"At the {end} temperature, {kelvin:g} K.",
            partial(cell.plot_polarisation, result=plant, temperature_k=kelvin),
        )
        for end, kelvin in zip(("lowest", "highest"), plant.temperature_range, strict=True)
    ]
    wrong = (
        "(Plane − power) / power: red overstates the power and blue understates it. Where planes "
        "meet, the MILP may use either."
    )
    if isinstance(shown[0].run, RunFigures):
        wrong += (
            " Dots are where steps of production start in the realised schedule. Nearby steps are "
            "merged, and a larger dot holds more of them."
        )
    split = cell.voltage_terms(plant, *plant.grid(3))
    return [
        Section("Where the planes are wrong", wrong, maps),
        Section(
            "The power surface and its planes",
            "The true power of one cell, and the planes that stand in for it in the MILP.",
            surfaces,
        ),
        Section(
            "The polarisation curve",
            "Cell voltage as the sum of its terms." if split else "This cell gives no terms.",
            curves,
        ),
    ]


def _days(saved: SavedRun, shown: Sequence[_Shown]) -> list[Section]:
    pictures = []
    for _, name, label, slug in shown:
        if not steps.errors_known(saved, name):
            continue
        day, error, size = steps.worst_day(saved, name)
        quantities = steps.varying_quantities(steps.day_schedules(saved, name, day))
        if abs(size) < NO_MONEY or set(quantities) <= {"price"}:
            continue
        amount = f"{signed(number(size, '+,.2f'))} {saved.scored.currency}"
        caption = f"{label}: on {day:%Y-%m-%d} the {error.replace('_', ' ')} is {amount}."
        plot = partial(steps.plot_day, result=saved, run=name, day=day)
        panels = [(partial(plot, quantity=x), _DAY_PANEL_INCHES[x]) for x in quantities]
        pictures.append(panels_of(f"day-{slug}", caption, panels))
    text = "The local day with the largest error, of either sign. Powers are means over a step."
    if pictures and saved.scored.has_stack:
        text += (
            " The realised schedule has its own heating and cooling. Straight lines join the "
            "temperatures at the steps' ends."
        )
    return _section("The day of the largest error", text, pictures)


def _origins(saved: SavedRun, shown: Sequence[_Shown]) -> list[Section]:
    if not (known := shown and steps.errors_known(saved, shown[0].name)):
        return []
    document, error = saved.scored, known[-1]
    shown = [x for x in shown if error in steps.errors_known(saved, x.name)]
    if all(abs(getattr(x.run, error)) < NO_MONEY for x in shown):
        return []
    words, name = error.replace("_", " "), error.replace("_", "-")
    totals = (f"{x.label}, {money(getattr(x.run, error), document.currency)}" for x in shown)
    given: dict[str, Any] = {"result": saved, "error": error, "runs": [x.name for x in shown]}
    pictures = [
        picture_of(
            f"{name}-by-time",
            f"The {words} summed from the start. Totals: {'; '.join(totals)}.",
            partial(steps.plot_error_by_time, **given),
        ),
        picture_of(
            f"{name}-by-price",
            f"The {words} summed over the steps in each range of prices.",
            partial(steps.plot_error_by_price, **given),
        ),
    ]
    text = "Claimed − realised profit, step by step."
    if error == "regret":
        text = (
            "The optimum's profit − realised profit, step by step. A part can be negative: the "
            "optimum may give up money in one step to earn more in another."
        )
    if _settles_hydrogen(saved):
        pictures.pop()  # Hydrogen earns in the step that settles it, whatever that step's price.
        return _section(f"When the {words} arises", text, pictures)
    return _section(f"When and at which prices the {words} arises", text, pictures)


def _settles_hydrogen(saved: SavedRun) -> bool:
    return any(
        (table.delivered_kg - table.hydrogen_kg).abs().max() > 1e-6 * table.hydrogen_kg.max()
        for table in saved.schedules.values()
        if "delivered_kg" in table and "hydrogen_kg" in table
    )
