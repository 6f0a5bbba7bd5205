"""A command line for a result that has none: one that was made in Python, or by release 0.1."""

from collections.abc import Mapping, Sequence

from compare.analysis.figures.calibration import CurveDocument
from compare.analysis.figures.documents import (
    DetailsDocument,
    Document,
    FitsDocument,
    RunsDocument,
    ScoredDocument,
    ScoreDocument,
)
from compare.analysis.figures.inputs import FileKeys, Inputs
from compare.analysis.figures.model_figures import FitFigures
from compare.analysis.figures.recommendation import CandidateFigures
from compare.analysis.studies.document import Row, StudyDocument
from compare.writing.wording import plain
from fidelity.plants.files import load_plant, plant_to_dict
from fidelity.plants.parts import HEAT_CASES
from fidelity.plants.presets import PRESETS
from milp.fits.fitting import METHODS

_Fit = FitFigures | CandidateFigures | Row


def rebuilt_words(document: Document) -> list[str]:
    """What follows `h2fid`. Capitals stand for files that the document cannot name."""
    inputs, words = document.inputs, [document.command, *_files(document)]
    if isinstance(document, CurveDocument):  # which has no base plant
        return [*words, "--rated-power-mw", plain(document.rated_power_mw)]
    options = _input_options(inputs) | {"--tolerance": _unless(document.tolerance_percent, 1)}
    for flag, value in (options | _fit_options(document)).items():
        if values := [x for x in (value if isinstance(value, list) else [value]) if x is not None]:
            words += [flag, ",".join(dict.fromkeys(map(plain, values)))]
    for run in document.runs if isinstance(document, RunsDocument) else ():
        words += ["--schedule", run.schedule] if run.schedule and not inputs.schedule else []
    for period in inputs.periods:
        words += ["--period", period]
    switches = {
        "--as-published": inputs.as_published,
        "--no-optimum": isinstance(document, ScoredDocument) and not document.optimum,
        "--score": inputs.score,
        "--no-break-even": inputs.break_even is False,
    }
    return words + [flag for flag, is_on in switches.items() if is_on]


def segments_option(fit: _Fit) -> str:
    """What --segments takes to give this fit again. Tuning chooses its own shape."""
    bands = fit.shape.split("x")
    by_shape = len(set(bands)) == 2 and all(map(str.isdigit, bands)) and fit.fit != "tuned"
    return fit.shape if by_shape else str(fit.segments)


def _files(document: Document) -> list[str]:
    inputs = document.inputs
    names = (x.source if x.column else "PRICES" for x in inputs.all_prices if not x.synthetic)
    prices = list(dict.fromkeys(names))
    if isinstance(document, ScoreDocument):
        schedule = inputs.schedule.source if inputs.schedule else "SCHEDULE"
        return [schedule, *(word for x in prices if x != schedule for word in ("--prices", x))]
    return [inputs.curves] if inputs.curves else prices


def _input_options(inputs: Inputs) -> dict[str, object]:
    """A value or a list of them by flag; None where the default is right."""
    plants = [inputs.plant] if inputs.plant else list(inputs.plants.values())
    lowest = [plant.get("min_temperature_k") for plant in plants]
    has_one_period = len(inputs.all_prices) == 1 and not inputs.periods
    first, last = inputs.all_prices[0].local_days if has_one_period else (None, None)
    price = inputs.hydrogen_prices or inputs.hydrogen_price
    site, limits = inputs.site or next(iter(inputs.sites.values()), None), inputs.constrain
    return {
        "--plant": list(map(_plant_name, plants)),
        "--start": first,
        "--end": last,
        "--heat": _unless(inputs.heat, "none", "custom"),
        "--hydrogen-price": "HYDROGEN_PRICES" if inputs.hydrogen_price_sha256 else price,
        "--rated-power-mw": list(inputs.rated_power_mw),
        "--heat-source-mw": list(inputs.heat_source_mw),
        "--initial-state": _unless(inputs.initial_state, "production"),
        "--thermal-step": _unless(inputs.thermal_step, "euler"),
        "--window": inputs.window if site else _unless(inputs.window, "1d"),  # A store wants all.
        "--lookahead": inputs.lookahead,
        "--engine": _unless(inputs.engine, "auto"),
        "--hold": inputs.hold,
        "--time-limit": inputs.time_limit,
        "--without": list(inputs.without),
        "--initial-temperature": _unless(inputs.initial_temperature_k, *lowest),
        "--site": site and (site.source.path or "SITE.toml"),
        "--forecast": inputs.forecast if inputs.forecast in (None, "naive") else "FORECAST",
        "--constrain": limits and (limits.name if limits.sha256 else "CONSTRAINTS.py"),
    }


def _unless(value: object, *defaults: object) -> object:
    return None if value in defaults else value


def _fit_options(document: Document) -> dict[str, object]:
    fits: Sequence[_Fit] = []
    if isinstance(document, DetailsDocument):  # Its other models follow from the full one.
        fits = [run.model for run in document.runs if run.model and not run.without]
    elif isinstance(document, RunsDocument | FitsDocument):
        fits = [run.model for run in document.runs if run.model]
    elif isinstance(document, StudyDocument):
        fits = document.rows
    if any(x.fit not in METHODS for x in fits):
        return {"--planes": "PLANES"}
    return {"--segments": list(map(segments_option, fits)), "--fit": [x.fit for x in fits]}


def _plant_name(keys: FileKeys) -> str:
    name = str(keys.get("name"))
    presets = (plant_to_dict(load_plant(name, case)) for case in HEAT_CASES if name in PRESETS)
    return name if any(_is_part_of(keys, preset) for preset in presets) else "PLANT.toml"


def _is_part_of(data: object, whole: object) -> bool:
    """An earlier release wrote fewer keys."""
    if not (isinstance(data, Mapping) and isinstance(whole, Mapping)):
        return data == whole
    return all(_is_part_of(x, whole.get(key)) for key, x in data.items() if key != "note")
