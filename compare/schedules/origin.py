"""What the `summary.json` beside one of our own schedules says that it was made for."""

import json
import re
from pathlib import Path
from typing import Any

from compare.tables.source import read_bytes
from compare.tables.text import quoted
from fidelity.errors import InputError
from fidelity.plantfile import plant_from_dict
from fidelity.scenario import Scenario

_OWN_NAME = re.compile(r"(planned-.+|realised(-.+)?|optimum)\.csv")


def origin_warnings(path: Path, scenario: Scenario) -> list[str]:
    """A warning if the run had other settings, which would pass for an estimation error."""
    if not _OWN_NAME.fullmatch(path.name):
        return []
    try:
        inputs = json.loads(read_bytes(path.with_name("summary.json")))["inputs"]
        others = _other_options(inputs, scenario)
    except (InputError, ValueError, LookupError, TypeError, RecursionError):
        return []  # The score needs no summary, so a missing or foreign one is no fault.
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
