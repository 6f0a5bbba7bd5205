"""What the `summary.json` beside one of our own schedules says that it was made for."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from compare.tables.source import read_bytes
from compare.tables.text import quoted
from fidelity.plantfile import plant_from_dict
from fidelity.scenario import Scenario

_OWN_NAME = re.compile(r"(planned-.+|realised(-.+)?|optimum)\.csv")


def origin_unit(path: Path) -> str | None:
    """The unit of the prices, if the run had a currency other than the one assumed."""
    currency = str(_summary(path).get("currency"))
    return f"{currency}/MWh" if currency != "EUR" and re.fullmatch("[A-Z]{3}", currency) else None


def _summary(path: Path) -> dict[str, Any]:
    """A score needs no summary, so a missing or foreign one is no fault."""
    if _OWN_NAME.fullmatch(path.name):
        with suppress(ValueError, TypeError, RecursionError):
            return dict(json.loads(read_bytes(path.with_name("summary.json"))))
    return {}


def origin_warnings(path: Path, scenario: Scenario) -> list[str]:
    """A warning if the run had other settings, which would pass for an estimation error."""
    try:
        others = _other_options(_summary(path)["inputs"], scenario)
    except (ValueError, LookupError, TypeError):
        return []
    if not others:
        return []
    return [
        f"By the summary.json beside it, {path.name} was made with {' and '.join(others)}. "
        "Give the same to reproduce that run."
    ]


def _other_options(inputs: dict[str, Any], scenario: Scenario) -> list[str]:
    then, now = plant_from_dict(inputs["plant"]), scenario.plant
    price, published = float(inputs["hydrogen_price"]), bool(inputs["as_published"])
    differs = {
        f"the plant {quoted(then.name)}": then.with_heat("none") != now.with_heat("none"),
        f"--heat {then.heat_case}": then.heat_case != now.heat_case,
        f"--hydrogen-price {price:g}": price != scenario.hydrogen_price,
        f"{'no ' * (not published)}--as-published": published != scenario.as_published,
    }
    return [option for option, is_other in differs.items() if is_other]
