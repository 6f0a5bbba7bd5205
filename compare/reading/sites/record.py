"""A site as a summary records it, and that site again from the record and a saved schedule."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from fidelity.market.heat import HeatSink, HeatSource
from fidelity.market.scenario import Scenario
from fidelity.market.site import Site
from fidelity.support.quantities import MEGA, Floats

HEAT_SECTIONS: dict[str, Any] = {"heat_source": HeatSource, "heat_sink": HeatSink}
_ONLY_DESCRIBE = ("name", "notes", "warnings", "source", "renewable_sha256", "power_sha256")


def site_inputs(scenario: Scenario) -> dict[str, Any]:
    """The site's fields, with a digest in place of each power by step."""
    data = {name: x for name, x in vars(scenario.site).items() if name != "renewable_mw"}
    prices = scenario.step_prices
    for name, power in zip(HEAT_SECTIONS, (prices.heat_available, prices.sink_room), strict=True):
        if section := data[name]:
            keys = {key: x for key, x in vars(section).items() if key != "profile_mw"}
            varies = section.profile_mw is not None
            data[name] = keys | {"varies": varies, "power_sha256": digest(power)}
    renewable = digest(scenario.supply.renewable)
    return data | {"source": dict(data["source"]), "renewable_sha256": renewable}


def is_same_site(record: Mapping[str, Any], scenario: Scenario) -> bool:
    """By its keys, so that a part of the period has the same site. No site has an empty record."""

    def data(given: Mapping[str, Any]) -> dict[str, Any]:
        kept = {key: x for key, x in given.items() if key not in _ONLY_DESCRIBE and x is not None}
        return {key: data(x) if isinstance(x, Mapping) else x for key, x in kept.items()}

    return data(record) == data(site_inputs(scenario) if scenario.site else {})


def recorded_site(record: Mapping[str, Any], schedule: Path) -> Site | None:
    """With the profiles of a schedule that ran on it. None if that lacks one."""
    try:
        table = pd.read_csv(schedule)
        table.index = pd.to_datetime(table["start"], utc=True)
        given = {x.name: record[x.name] for x in fields(Site) if x.name in record}
        if (renewable := table["renewable_w"] / MEGA).any():
            given["renewable_mw"] = renewable.clip(upper=given.get("capacity_mw"))
        for name, kind in HEAT_SECTIONS.items():
            if keys := given.get(name):
                column = "heat_available_w" if kind is HeatSource else "sink_w"  # never saved
                profile = table[column] / MEGA if keys["varies"] else None
                own = {x.name: keys[x.name] for x in fields(kind) if x.name in keys}
                given[name] = kind(**own, profile_mw=profile)
        given.update(notes=(), warnings=())
        return Site(**given)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def digest(values: Floats) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()
