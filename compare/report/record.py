"""The inputs and versions needed to repeat a run, as labelled lines."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from compare.writing.command_line import command_of, rebuilt_words

_SETTINGS = {
    "heat": "Heat case",
    "hydrogen_price": "Hydrogen price, per kg",
    "hydrogen_prices": "Hydrogen prices, per kg",
    "initial_temperature_k": "Initial temperature, K",
    "lookahead": "Look-ahead",
    "time_limit": "Time limit, s",
    "break_even": "Break-even",
}
_OF_A_STACK = ("heat", "initial_temperature_k", "thermal_step", "as_published")
_SEARCHED = ("thermal_step", "lookahead")  # by `recommend`, whose table gives each model's


class Block(NamedTuple):
    title: str
    lines: list[tuple[str, str]]


def command(summary: Mapping[str, Any]) -> tuple[str, str]:
    """The command line, and what to know about it."""
    if words := summary.get("arguments"):
        return command_of(words), ""
    if summary["inputs"].get("added_constraints"):
        return "", "No command repeats this run: its constraints were added in Python."
    return command_of(rebuilt_words(summary)), (
        "The command was not recorded, so this one is put together from the inputs below. Add any "
        "options for reading files, and put your own files in place of names in capitals."
    )


def record(summary: Mapping[str, Any]) -> list[Block]:
    inputs, runs = dict(summary["inputs"]), [x for x in summary.get("runs", ()) if x.get("fit")]
    prices = inputs.pop("prices", [])
    if summary["command"] == "study":
        plants = inputs.pop("plants")
        if inputs.get("initial_temperature_k") is None:
            inputs["initial_temperature_k"] = "the plant's lowest"
    else:
        prices = [prices] if prices else []
        plants = {summary["plant"]: inputs.pop("plant")} if "plant" in inputs else {}
    unused = [*_OF_A_STACK] if summary.get("plant_kind") == "curve" else []
    unused += _SEARCHED if "candidates" in summary else ()
    inputs = {key: x for key, x in inputs.items() if key not in unused}
    if inputs.get("site"):
        inputs["site"] = _site(inputs["site"])
    for name, site in inputs.pop("sites", {}).items():
        inputs[f"site for {name}"] = _site(site)
    if runs:
        inputs["fits"] = [f"{run['shape']} {run['fit']}" for run in runs]
        inputs["engine_used"] = list(dict.fromkeys(run["engine"] for run in runs))
    if "tolerance_percent" in summary:
        inputs["tolerance"] = f"{summary['tolerance_percent']:g}%"
    nested = {key: inputs.pop(key) for key in list(inputs) if isinstance(inputs[key], dict)}
    settings = [
        (_SETTINGS.get(key, key.replace("_", " ").capitalize()), _text(value))
        for key, value in inputs.items()
    ]
    files = [(x["name"], x["sha256"]) for x in summary.get("files", ())]
    return [
        *([Block("Files, with their SHA-256", files)] if files else []),
        *(Block(f"Prices: {x.get('name', x['source'])}", list(_prices(x))) for x in prices),
        Block("Settings", settings),
        *(Block(key[0].upper() + key[1:], list(_flat(data))) for key, data in nested.items()),
        Block("Versions", list(summary["versions"].items())),
        *(Block(f"Plant: {name}", list(_flat(plant))) for name, plant in plants.items()),
    ]


def _site(site: Mapping[str, Any]) -> dict[str, Any]:
    """Its notes are shown above, and its fields say what its file says."""
    fields = {key: x for key, x in site.items() if key not in ("notes", "warnings")}
    return fields | {"source": site["source"].get("path")}


def _prices(prices: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    currency = prices["currency"]
    yield "Column", prices["column"] or "none"
    yield "Steps", f"{prices['steps']:,} of {prices['step_minutes']:g} min"
    yield "From", prices["start_local"]
    yield "Until", prices["end_local"]
    yield "Time zone", prices["timezone"]
    yield "Currency", f"{currency} (assumed)" if prices["currency_assumed"] else currency
    for name in ("mean", "min", "max"):
        yield name.capitalize(), f"{prices[name]:,.2f} {currency}/MWh"
    yield "SHA-256 of the values", prices["sha256"]
    for kind in ("assumption", "repair"):
        for line in prices[f"{kind}s"]:
            yield kind.capitalize(), line


def _flat(data: Mapping[Any, Any], section: str = "") -> Iterator[tuple[str, str]]:
    """Under the keys of a plant or site file."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{section}{key}.")
        elif isinstance(value, list) and any(isinstance(x, Mapping) for x in value):
            yield from _flat(dict(enumerate(value, start=1)), f"{section}{key}.")
        elif key not in ("format_version", "name", "note"):
            yield f"{section}{key}", _text(value)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, dict):
        return "a fit of its own (in summary.json)"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)
