"""Which figures a report has, with their captions."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from matplotlib.figure import Figure

from compare.analysis.amounts import NO_MONEY
from compare.analysis.figures.documents import ComparisonDocument, PlantDocument, RunsDocument
from compare.analysis.figures.run_figures import PlanFigures, RunFigures
from compare.reading.tables.text import counted
from compare.report.content import Picture, Plot, Section, panels_of, picture_of
from compare.report.plots import cell, counts, curve, regret_parts, site, steps, style
from compare.report.plots.trade_off import plot_trade_off
from compare.report.saved import SavedRun
from compare.report.shown_run import ShownRun
from compare.writing.wording import money, number, signed

_MOST_DETAILED_RUNS = 3
_WIDTH = style.COLUMN[0]
_PANEL_INCHES = 1.3
_DAY_PANEL_INCHES = {"price": 0.9, "power": 1.2, "state": 0.6, "temperature": 1.2}
_OF_A_PYTHON_CELL = Section(
    "The cell and its planes",
    "The cell was written in Python, and summary.json cannot hold it. So this report has no power "
    "surface, error maps or polarisation curve. Save the comparison from Python to get them.",
    [],
)

_Runs = Sequence[ShownRun]


def regret_by_cause(
    saved: SavedRun, caption: str = "Where the regret comes from."
) -> Picture | None:
    """Not if it would be one bar of one colour."""
    runs = saved.scored.runs
    if all(abs(run.regret or 0) < NO_MONEY for run in runs):
        return None
    bars = regret_parts.bars_of_runs(saved)
    if len(runs) == 1 and len(regret_parts.causes(bars)) < 2:
        return None
    size = (_WIDTH, 1.1 + (0.36 if any("(" in bar.label for bar in bars) else 0.25) * len(runs))
    plot = partial(regret_parts.plot_regret_parts, result=saved)
    return picture_of("regret-parts", caption, plot, size)


def trade_off(saved: SavedRun) -> Picture:
    caption = "What each model costs and how wrong it is, on days that tuning did not see."
    return picture_of("trade-off", caption, partial(plot_trade_off, result=saved), (_WIDTH, 3.3))


def run_sections(saved: SavedRun) -> list[Section]:
    """For a comparison, a dispatch, a score or fits: each section that has something to show.

    The first is open.
    """
    runs = [ShownRun(saved, run) for run in _detailed(saved)]
    kinds = (_counts, _origins, _weeks, _curves, _planes, _days)
    every = (section for kind in kinds for section in kind(saved, runs))
    sections = [x for x in every if x.pictures or x is _OF_A_PYTHON_CELL]
    return [x._replace(is_open=True) for x in sections[:1]] + sections[1:]


def _detailed(saved: SavedRun) -> Sequence[PlanFigures]:
    """Every run, or of many: the one that is enough, the best, the worst and the median."""

    def size(run: PlanFigures) -> float:
        errors = (run.estimation_error, run.regret) if isinstance(run, RunFigures) else (0,)
        return max(abs(x or 0) for x in errors)

    if len(runs := saved.runs) <= _MOST_DETAILED_RUNS + 1:
        return runs
    ranked = sorted(runs, key=size)
    names = [saved.document.sufficient_run] if isinstance(saved.document, RunsDocument) else []
    names += [run.name for run in runs if run.schedule]
    names += [ranked[at].name for at in (0, -1, len(runs) // 2)]
    chosen = [name for name in dict.fromkeys(names) if name][:_MOST_DETAILED_RUNS]
    return [run for run in runs if run.name in chosen]


def _each(picture: Callable[[ShownRun], Picture | None], runs: _Runs) -> list[Picture]:
    return list(filter(None, map(picture, runs)))


def _of_run(plot: Callable[..., None], run: ShownRun, **options: object) -> Plot:
    return partial(plot, result=run.saved, run=run.figures.name, **options)


def _counts(saved: SavedRun, shown: _Runs) -> Iterator[Section]:
    if not isinstance(saved.document, ComparisonDocument):
        return
    runs, pictures = saved.document.runs, []
    if len({run.segments for run in runs if run.model}) < 2:
        return
    if any(abs(run.estimation_error or 0) >= NO_MONEY for run in runs):
        caption = "Estimation error: claimed − realised. Above zero, the MILP promises too much."
        plot = partial(counts.plot_estimation_error, result=saved)
        pictures.append(picture_of("estimation-error", caption, plot))
    if any(abs(run.regret or 0) >= NO_MONEY for run in runs):
        caption = "Regret: optimum − realised. Whiskers reach the regret against the upper bound."
        pictures.append(picture_of("regret", caption, partial(counts.plot_regret, result=saved)))
    if any(abs(run.realised_profit) >= NO_MONEY for run in runs):
        caption = "Claimed and realised profit over the whole period."
        pictures.append(picture_of("profit", caption, partial(counts.plot_profit, result=saved)))
    left_out = len(runs) - len(shown)
    more = f"The later figures leave out {counted(left_out, 'run')}; the API draws any run."
    yield Section("Errors against segment count", more if left_out else "", pictures)


def _origins(saved: SavedRun, runs: _Runs) -> Iterator[Section]:
    if not (runs and runs[0].errors):
        return
    key = "regret" if "regret" in runs[0].errors else "estimation_error"
    runs = [run for run in runs if key in run.errors]
    if all(abs(run.errors[key].total) < NO_MONEY for run in runs):
        return

    def picture(by: str, caption: str, plot: Callable[..., None]) -> Picture:
        of_runs = partial(plot, result=saved, error=key, runs=[x.figures.name for x in runs])
        return picture_of(f"{key.replace('_', '-')}-by-{by}", f"The {words} {caption}.", of_runs)

    words, currency = runs[0].errors[key].words, saved.scored.currency
    totals = "; ".join(f"{x.label}, {money(x.errors[key].total, currency)}" for x in runs)
    by_time = picture("time", f"summed from the start. Totals: {totals}", steps.plot_error_by_time)
    caption = "summed over the steps in each range of prices"
    by_price = picture("price", caption, steps.plot_error_by_price)
    text = "Claimed − realised profit, step by step."
    if key == "regret":
        text = (
            "The optimum's profit − realised profit, step by step. A part can be negative: the "
            "optimum may give up money in one step to earn more in another."
        )
    if _settles_hydrogen(saved):  # It earns in the step that settles it, whatever the price then.
        yield Section(f"When the {words} arises", text, [by_time])
    else:
        yield Section(f"When and at which prices the {words} arises", text, [by_time, by_price])


def _settles_hydrogen(saved: SavedRun) -> bool:
    return any(
        (table.delivered_kg - table.hydrogen_kg).abs().max() > 1e-6 * table.hydrogen_kg.max()
        for table in saved.schedules.values()
        if "delivered_kg" in table and "hydrogen_kg" in table
    )


def _weeks(saved: SavedRun, runs: _Runs) -> Iterator[Section]:
    if not isinstance(document := saved.document, RunsDocument):
        return
    week = "in the week of the largest regret" if document.optimum else "in the first week"
    if document.features & {"renewables", "demand"}:
        text = (
            f"Where the plant's power comes from, and what becomes of the renewables' surplus, "
            f"{week}. A store's level changes when hydrogen is settled, at the end of each period."
        )
        yield Section("A week on the site", text, _each(_power_week, runs))
    text = (
        f"The heat that the plant takes, with what its heater makes up, and below zero the heat "
        f"that it sells, {week}."
    )
    yield Section("Heat over time", text, _each(_heat_week, runs))
    yield Section("Modules over time", f"How many modules produce, {week}.", _each(_modules, runs))


def _power_week(run: ShownRun) -> Picture:
    panels = _own_and_optimum(site.plot_site_power, run, "renewable_w", ("planned", "realised"))
    levels = (table.store_kg for table in run.week("store_kg").schedules.values())
    if any(x.max() - x.min() > 1e-3 for x in levels):
        panels.append((_of_run(site.plot_store, run), _PANEL_INCHES))
    return panels_of(f"week-{run.slug}", f"{run.label}.", panels)


def _heat_week(run: ShownRun) -> Picture | None:
    panels = _own_and_optimum(site.plot_heat, run, "heat_sold_w", ("realised", "planned"))
    return panels_of(f"heat-{run.slug}", f"{run.label}.", panels) if panels else None


def _modules(run: ShownRun) -> Picture | None:
    if not run.week("modules_producing").schedules:
        return None
    plot = _of_run(site.plot_modules, run)
    return picture_of(f"modules-{run.slug}", f"{run.label}.", plot, (_WIDTH, 2.0))


def _own_and_optimum(
    plot: Callable[..., None], run: ShownRun, column: str, own: Sequence[str]
) -> list[tuple[Plot, float]]:
    """A panel for the first of its `own` schedules with this column, and one for any optimum."""
    having = [kind for kind, table in run.schedules.items() if column in table]
    kinds = [x for x in own if x in having][:1] + [x for x in having if x == "optimum"]
    return [(_of_run(plot, run, schedule=kind), _PANEL_INCHES) for kind in kinds]


def _curves(saved: SavedRun, runs: _Runs) -> Iterator[Section]:
    if saved.plant is None:
        return
    true = f"The plant's {saved.plant.curve_name}"
    hours = "how long the plant spends at each load"
    title = "The curve and the schedule"
    text = f"{true}, any hydrogen that the schedule claims, and {hours}."
    if any(run.figures.model for run in runs):
        title = "The curve and its segments"
        text = (
            f"{true}, the straight segments that stand in for it in the MILP, and {hours}. An "
            "error costs money only where the plant runs."
        )
    yield Section(title, text, _each(_curve, runs))


def _curve(run: ShownRun) -> Picture | None:
    """A stack's steady curve is shown only beside something that stands in for it."""
    model = run.figures.model
    has_own = model.curve if model else len(curve.claimed_points(run))
    if run.saved.needing(PlantDocument, "a plant").has_stack and not has_own:
        return None
    panels = [(_of_run(curve.plot_curve, run, quantity=x), _PANEL_INCHES) for x in curve.QUANTITIES]
    if _production_hours(run.figures):
        panels.append((_of_run(curve.plot_load_hours, run), 1.1))
    return panels_of(f"curve-{run.slug}", _fit_caption(run), panels)


def _production_hours(run: PlanFigures) -> float | None:
    accounts = run.realised if isinstance(run, RunFigures) else run.claimed
    return accounts.production_hours if accounts else None


def _fit_caption(shown: ShownRun) -> str:
    run, label = shown.figures, shown.label
    if not (fit := run.model):
        return f"The schedule in {label}."
    caption = (
        f"{label}: mean error {fit.mean_error_percent:.2f}%, largest {fit.max_error_percent:.2f}%."
    )
    if isinstance(run, RunFigures) and run.mean_visited_error_percent is not None:
        return f"{caption} Mean at the planned points: {run.mean_visited_error_percent:.2f}%."
    return f"{caption} The plant never produces." if _production_hours(run) == 0 else caption


def _planes(saved: SavedRun, runs: _Runs) -> Iterator[Section]:
    if not (runs := [x for x in runs if x.figures.model and x.figures.model.planes]):
        return
    if saved.plant is None:
        yield _OF_A_PYTHON_CELL
        return
    text = (
        "(Plane − power) / power: red overstates the power and blue understates it. Where planes "
        "meet, the MILP may use either."
    )
    if "realised" in runs[0].schedules:
        text += (
            " Dots are where steps of production start in the realised schedule. Nearby steps are "
            "merged, and a larger dot holds more of them."
        )
    yield Section("Where the planes are wrong", text, _each(_error_map, runs))
    text = "The true power of one cell, and the planes that stand in for it in the MILP."
    yield Section("The power surface and its planes", text, _each(_surface, runs))
    plant = saved.known_stack
    curves = [
        picture_of(
            f"polarisation-{end}",
            f"At the {end} temperature, {kelvin:g} K.",
            partial(cell.plot_polarisation, result=saved, temperature_k=kelvin),
        )
        for end, kelvin in zip(("lowest", "highest"), plant.temperature_range, strict=True)
    ]
    has_terms = cell.voltage_terms(plant, *plant.grid(3))
    text = "Cell voltage as the sum of its terms." if has_terms else "This cell gives no terms."
    yield Section("The polarisation curve", text, curves)


def _error_map(run: ShownRun) -> Picture:
    return picture_of(f"fit-error-{run.slug}", _fit_caption(run), _of_run(cell.plot_fit_error, run))


def _surface(run: ShownRun) -> Picture:
    def draw(figure: Figure) -> None:
        figure.set_layout_engine("none")  # which cannot measure the labels of 3D axes
        _of_run(cell.plot_power_surface, run)(figure.add_axes((0, 0.03, 0.94, 1), projection="3d"))

    return Picture(f"surface-{run.slug}", f"{run.label}.", draw)


def _days(saved: SavedRun, runs: _Runs) -> Iterator[Section]:
    pictures = _each(_day, [run for run in runs if run.errors])
    text = "The local day with the largest error, of either sign. Powers are means over a step."
    if pictures and "temperature_k" in runs[0].schedules["realised"]:
        text += (
            " The realised schedule has its own heating and cooling. Straight lines join the "
            "temperatures at the steps' ends."
        )
    yield Section("The day of the largest error", text, pictures)


def _day(run: ShownRun) -> Picture | None:
    day, error = run.worst_day()
    quantities, size = steps.varying_quantities(run.days(day).schedules), error.by_day[day]
    if abs(size) < NO_MONEY or set(quantities) <= {"price"}:
        return None
    amount = f"{signed(number(size, '+,.2f'))} {run.saved.scored.currency}"
    caption = f"{run.label}: on {day:%Y-%m-%d} the {error.words} is {amount}."
    panels = [(_of_run(steps.plot_day, run, quantity=x), _DAY_PANEL_INCHES[x]) for x in quantities]
    return panels_of(f"day-{run.slug}", caption, panels)
