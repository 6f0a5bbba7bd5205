"""The command that made a result, and the same command with other options."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta
from typing import Any

from fidelity.support.shell import pasteable

Options = Mapping[str, str | None]
"""Values by flag. None takes the flag away."""

_SWITCHES = ("--json", "--full", "--solver-time")
# A summary's input, its flag, and the value that needs no flag.
_FLAGS: tuple[tuple[str, str, object], ...] = (
    ("heat", "--heat", "none"),
    ("hydrogen_price", "--hydrogen-price", None),
    ("hydrogen_prices", "--hydrogen-price", None),
    ("rated_power_mw", "--rated-power-mw", None),
    ("heat_source_mw", "--heat-source-mw", None),
    ("initial_state", "--initial-state", "production"),
    ("thermal_step", "--thermal-step", "euler"),
    ("window", "--window", "1d"),
    ("lookahead", "--lookahead", None),
    ("engine", "--engine", "auto"),
    ("hold", "--hold", None),
    ("time_limit", "--time-limit", None),
    ("without", "--without", []),
)

_typed: ContextVar[Sequence[str] | None] = ContextVar("typed", default=None)


@contextmanager
def as_typed(words: Sequence[str]) -> Iterator[None]:
    """Results made within this know the words that followed `h2fid`."""
    token = _typed.set(words)
    try:
        yield
    finally:
        _typed.reset(token)


def typed_words() -> list[str] | None:
    """None for a result that was made in Python."""
    words = _typed.get()
    return None if words is None else list(words)


def command_of(words: Sequence[str], changes: Options | None = None) -> str:
    """A line for this system's shell."""
    changes, kept, rest = changes or {}, ["h2fid"], iter(words)
    for word in rest:
        flag, joined, _ = word.partition("=")
        if flag not in changes:
            kept.append(word)
        elif not joined and flag not in _SWITCHES:
            next(rest, None)
    kept += [word for flag, x in changes.items() if x is not None for word in (flag, x)]
    return pasteable(*kept)


def rebuilt_words(summary: Mapping[str, Any]) -> list[str]:
    """A command line from a summary that has none. Capitals stand for files that it cannot name."""
    inputs, command = summary["inputs"], summary["command"]
    every = inputs["prices"] if command == "study" else [inputs.get("prices")]
    every = list(filter(None, every))  # An untuned fit has no prices.
    sources = [x["source"] if x["column"] else "PRICES" for x in every if not x["synthetic"]]
    if command == "calibrate" and "plant" not in inputs:  # a curve plant, which has no base
        return [command, inputs["curves"], "--rated-power-mw", _plain(summary["rated_power_mw"])]
    if command == "calibrate":
        sources = [inputs["curves"]]
    elif command == "score":
        schedule = (inputs.get("schedule") or {}).get("source", "SCHEDULE")
        sources = [
            schedule,
            *(x for name in sources if name != schedule for x in ("--prices", name)),
        ]
    plants = inputs["plants"].values() if command == "study" else [inputs["plant"]]
    options = {"--plant": [_plant_name(plant) for plant in plants]}
    if len(every) == 1 and "periods" not in inputs:
        first, last = local_days(every[0])
        options |= {"--start": [first], "--end": [last]}
    for key, flag, usual in _FLAGS:
        if (value := inputs.get(key)) not in (None, usual, "custom"):
            options[flag] = value if isinstance(value, list) else [value]
    lowest = [plant.get("min_temperature_k") for plant in plants]
    if (initial := inputs.get("initial_temperature_k")) not in (None, *lowest):
        options["--initial-temperature"] = [initial]
    if site := inputs.get("site") or next(iter(inputs.get("sites", {}).values()), None):
        options["--site"] = [site["source"].get("path", "SITE.toml")]
    if inputs.get("hydrogen_price_sha256"):
        options["--hydrogen-price"] = ["HYDROGEN_PRICES"]
    if forecast := inputs.get("forecast"):
        options["--forecast"] = [forecast if forecast == "naive" else "FORECAST"]
    if limits := inputs.get("constrain"):
        options["--constrain"] = [limits["name"] if limits["sha256"] else "CONSTRAINTS.py"]
    if summary.get("tolerance_percent", 1) != 1:
        options["--tolerance"] = [summary["tolerance_percent"]]
    runs = summary.get("runs") or summary.get("rows") or summary.get("fits") or []
    runs = [x for x in summary.get("models", runs) if command != "details" or not x["without"]]
    options |= _fit_options([run for run in runs if run.get("fit")])
    switches = {
        "--as-published": inputs.get("as_published"),
        "--no-optimum": summary.get("optimum", True) is None,
        "--score": summary.get("scored"),
        "--no-break-even": inputs.get("break_even") is False,
    }
    lists = {x: ",".join(dict.fromkeys(map(_plain, values))) for x, values in options.items()}
    flags = [word for pair in lists.items() for word in pair]
    flags += [word for x in runs if x.get("schedule") for word in ("--schedule", x["schedule"])]
    flags += [word for period in inputs.get("periods", ()) for word in ("--period", period)]
    return [
        command,
        *dict.fromkeys(sources),
        *flags,
        *(flag for flag, is_on in switches.items() if is_on),
    ]


def local_days(prices: Mapping[str, Any]) -> tuple[str, str]:
    """The first and last date of the prices in a summary."""
    first, end = (datetime.fromisoformat(prices[key]) for key in ("start_local", "end_local"))
    return f"{first:%Y-%m-%d}", f"{end - timedelta(seconds=1):%Y-%m-%d}"


def segments_option(run: Mapping[str, Any]) -> str:
    """What --segments takes to give this fit again. Tuning chooses its own shape."""
    bands = run["shape"].split("x")
    by_shape = len(set(bands)) == 2 and all(map(str.isdigit, bands)) and run["fit"] != "tuned"
    return str(run["shape"] if by_shape else run["segments"])


def _fit_options(runs: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    from milp.fits.fitting import METHODS

    methods = [run["fit"] for run in runs]
    if not set(methods) <= set(METHODS):
        return {"--planes": ["PLANES"]}
    return {"--segments": [segments_option(run) for run in runs], "--fit": methods} if runs else {}


def _plant_name(data: Mapping[str, Any]) -> str:
    from fidelity.plants.files import load_plant, plant_to_dict
    from fidelity.plants.parts import HEAT_CASES
    from fidelity.plants.presets import PRESETS

    for case in HEAT_CASES if data.get("name") in PRESETS else ():
        preset = plant_to_dict(load_plant(data["name"], case))
        if _is_part_of(data, preset):
            return str(data["name"])
    return "PLANT.toml"


def _is_part_of(data: object, whole: object) -> bool:
    """An earlier release wrote fewer keys."""
    if not (isinstance(data, Mapping) and isinstance(whole, Mapping)):
        return data == whole
    return all(_is_part_of(x, whole.get(key)) for key, x in data.items() if key != "note")


def _plain(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
