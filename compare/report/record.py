"""The inputs and versions needed to repeat a run, as labelled lines."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from compare.analysis.figures.documents import Document, PlantDocument, RunsDocument
from compare.analysis.figures.inputs import Inputs, PriceRecord, SiteRecord
from compare.analysis.figures.recommendation import RecommendationDocument
from compare.writing.command_line import command_of
from compare.writing.rebuilt_command import rebuilt_words
from compare.writing.wording import plain

_SEARCHED = ("thermal_step", "lookahead")  # by `recommend`, whose table gives each model's

_Lines = Iterator[tuple[str, str]]


class Block(NamedTuple):
    title: str
    lines: list[tuple[str, str]]


def command(document: Document) -> tuple[str, str]:
    """The command line, and what to know about it."""
    if document.arguments:
        return command_of(document.arguments), ""
    if document.inputs.added_constraints:
        return "", "No command repeats this run: its constraints were added in Python."
    return command_of(rebuilt_words(document)), (
        "The command was not recorded, so this one is put together from the inputs below. Add any "
        "options for reading files, and put your own files in place of names in capitals."
    )


def record(document: Document) -> list[Block]:
    inputs, plants = document.inputs, document.inputs.plants
    if isinstance(document, PlantDocument) and inputs.plant:
        plants = {document.plant: inputs.plant}
    sites = {"Site": inputs.site} | {f"Site for {name}": x for name, x in inputs.sites.items()}
    others = {"Constrain": inputs.constrain, "Schedule": inputs.schedule}
    blocks = [
        Block("Files, with their SHA-256", [(x.name, x.sha256) for x in document.files]),
        *(Block(f"Prices: {x.name or x.source}", list(_prices(x))) for x in inputs.all_prices),
        Block("Settings", list(_settings(document))),
        *(Block(title, list(_site(x))) for title, x in sites.items() if x),
        *(Block(title, list(_flat(x.to_json()))) for title, x in others.items() if x),
        Block("Versions", list(document.versions.items())),
        *(Block(f"Plant: {name}", list(_flat(keys))) for name, keys in plants.items()),
    ]
    return [block for block in blocks if block.lines]


def _settings(document: Document) -> _Lines:
    """Each input that played a part and has no block of its own, and what came of it."""
    left_out = ["prices"]
    if isinstance(document, RecommendationDocument):
        left_out += _SEARCHED
    if isinstance(document, PlantDocument) and not document.has_stack:
        left_out += [key for key, x in Inputs.declared.items() if x.needs == "stack"]
    for key, value in document.inputs.to_json().items():
        if key in left_out or isinstance(value, dict):
            continue
        label = key.replace("_", " ").capitalize()
        if figure := Inputs.declared.get(key):
            label = ", ".join(filter(None, [figure.label, figure.unit]))
        is_lowest = key == "initial_temperature_k" and value is None
        yield label, "the plant's lowest" if is_lowest else plain(value)
    runs = document.runs if isinstance(document, RunsDocument) else ()
    if fits := [f"{run.model.shape} {run.model.fit}" for run in runs if run.model]:
        yield "Fits", ", ".join(dict.fromkeys(fits))
        yield "Engine used", ", ".join(dict.fromkeys(x.dispatch.engine for x in runs if x.dispatch))
    if document.tolerance_percent is not None:
        yield "Tolerance", f"{document.tolerance_percent:g}%"


def _site(site: SiteRecord) -> _Lines:
    """Its notes are shown above, and its fields say what its file says."""
    fields = {key: x for key, x in site.to_json().items() if key not in ("notes", "warnings")}
    return _flat(fields | {"source": site.source.path})


def _prices(prices: PriceRecord) -> _Lines:
    currency = prices.currency
    yield "Column", prices.column or "none"
    yield "Steps", f"{prices.steps:,} of {prices.step_minutes:g} min"
    yield "From", prices.start_local
    yield "Until", prices.end_local
    yield "Time zone", prices.timezone
    yield "Currency", f"{currency} (assumed)" if prices.currency_assumed else currency
    for label, price in (("Mean", prices.mean), ("Min", prices.min), ("Max", prices.max)):
        yield label, f"{price:,.2f} {currency}/MWh"
    yield "SHA-256 of the values", prices.sha256
    yield from (("Assumption", line) for line in prices.assumptions)
    yield from (("Repair", line) for line in prices.repairs)


def _flat(data: Mapping[Any, Any], section: str = "") -> _Lines:
    """Under the keys of a plant or site file."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{section}{key}.")
        elif isinstance(value, list) and any(isinstance(x, Mapping) for x in value):
            yield from _flat(dict(enumerate(value, start=1)), f"{section}{key}.")
        elif key not in ("format_version", "name", "note"):
            yield f"{section}{key}", plain(value)
