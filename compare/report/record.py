"""The inputs and versions needed to repeat a run, as labelled lines."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from compare.metrics import Figures

_SETTINGS = {
    "heat": "Heat case",
    "hydrogen_price": "Hydrogen price, per kg",
    "hydrogen_prices": "Hydrogen prices, per kg",
    "initial_temperature_k": "Initial temperature, K",
    "lookahead": "Look-ahead",
    "time_limit": "Time limit, s",
    "break_even": "Break-even",
}


class Block(NamedTuple):
    title: str
    lines: list[tuple[str, str]]


def record(summary: Figures) -> list[Block]:
    inputs = dict(summary["inputs"])
    prices = inputs.pop("prices")
    if summary["command"] == "study":
        plants = inputs.pop("plants")
        if inputs.get("initial_temperature_k") is None:
            inputs["initial_temperature_k"] = "the plant's lowest"
    else:
        prices, plants, runs = [prices], {summary["plant"]: inputs.pop("plant")}, summary["runs"]
        inputs |= {
            "planes": [f"{run['shape']} {run['fit']}" for run in runs],
            "engine_used": list(dict.fromkeys(run["engine"] for run in runs)),
            "tolerance": f"{summary['tolerance_percent']:g}%",
        }
    settings = [
        (_SETTINGS.get(key, key.replace("_", " ").capitalize()), _text(value))
        for key, value in inputs.items()
    ]
    return [
        *(Block(f"Prices: {x.get('name', x['source'])}", list(_prices(x))) for x in prices),
        Block("Settings", settings),
        Block("Versions", list(summary["versions"].items())),
        *(Block(f"Plant: {name}", list(_flat(plant))) for name, plant in plants.items()),
    ]


def _prices(prices: Figures) -> Iterator[tuple[str, str]]:
    currency = prices["currency"]
    yield "Column", prices["column"] or "none"
    yield "Steps", f"{prices['steps']:,} of {prices['step_minutes']:g} min"
    yield "From", prices["start_local"]
    yield "Until", prices["end_local"]
    yield "Time zone", prices["timezone"]
    yield "Currency", currency + " (assumed)" * prices["currency_assumed"]
    for name in ("mean", "min", "max"):
        yield name.capitalize(), f"{prices[name]:,.2f} {currency}/MWh"
    yield "SHA-256 of the values", prices["sha256"]
    for kind in ("assumption", "repair"):
        for line in prices[f"{kind}s"]:
            yield kind.capitalize(), line


def _flat(data: Mapping[str, Any], section: str = "") -> Iterator[tuple[str, str]]:
    """Under the keys of a plant file."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{key}.")
        elif key not in ("format_version", "name", "note"):
            yield section + key, _text(value)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, dict):
        return "planes of its own (in summary.json)"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)
