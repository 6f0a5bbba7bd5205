"""The problem that a schedule was made for, as far as its files say."""

import json
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.sites.record import is_same_site
from compare.reading.tables.formats.source import read_bytes, source_name
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import parse_timezone
from compare.reading.units import HEATING_VALUES_J_KG
from fidelity.constraints.user_code import record_of
from fidelity.market.scenario import Scenario
from fidelity.market.site import Site
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import plant_from_dict, plant_to_dict
from fidelity.support.errors import attempt
from fidelity.support.quantities import Floats
from fidelity.support.shell import pasteable

HIGHER_PER_LOWER = HEATING_VALUES_J_KG["higher"] / HEATING_VALUES_J_KG["lower"]
_HEATING_VALUES = 2e-3  # by which 33.3 and 33.36 kWh/kg differ

RENEWABLES, DEMAND, STORE = "renewables", "a demand", "a store"
POWER_LIMIT, SALES_LIMIT = "a limit on power", "a limit on sales"
_SITE_HAS: dict[str, Callable[[Site], object]] = {
    RENEWABLES: lambda site: site.renewable_mw is not None,
    POWER_LIMIT: lambda site: site.import_limit_mw is not None or site.imports != "always",
    SALES_LIMIT: lambda site: site.max_kg is not None,
    DEMAND: lambda site: site.min_kg,
    STORE: lambda site: site.store_kg,
}


@dataclass(frozen=True)
class Origin:
    """None is what the files leave open. `witness` begins a sentence about the schedule."""

    witness: str = ""
    is_pypsa: bool = False
    plant: Electrolyser | None = None
    currency: str | None = None
    timezone: str | None = None  # of its days, which offsets alone leave open
    hydrogen_price: float | None = None
    price_per_hydrogen_unit: float | None = None  # for an hour of the unit of its hydrogen
    tariff: float | None = None  # per MWh, on top of its prices
    as_published: bool | None = None
    initial_state: str | None = None
    initial_temperature: float | None = None
    step: pd.Timedelta | None = None
    step_hours: tuple[float, ...] = ()  # the least and most that a step counted for
    hold: str | None = None
    constrain: Mapping[str, Any] | None = None  # Its file is named, and never run from here.
    site: Mapping[str, Any] | None = None  # its fields; empty if there was none
    has_python_cell: bool = False
    surroundings: tuple[str, ...] = ()  # that would take a site, like "a store"
    plant_keys: tuple[str, ...] = ()  # that the plant file lacks, like "[operation] modules = 4"
    unmodelled: tuple[str, ...] = ()  # what neither a plant file nor a site can say
    hydrogen_price_varies: bool = False
    is_longer: bool = False  # than the days that were chosen
    cash_flow: tuple[Floats, Floats] | None = field(default=None, compare=False)
    """A network's own in each step, before starts, and the hydrogen that it gives away."""

    def differences(self, scenario: Scenario) -> list[str]:
        """Warnings of other settings than the scenario's, which would pass for a model's error."""
        warnings = []
        if others := self._other_options(scenario):
            purpose = "to reproduce that run" if self.allows_regret(scenario) else "for its regret"
            made = f"{self.witness} was made with {' and '.join(others)}"
            warnings.append(f"{made}. Give the same {purpose}.")
        if self._is_cut_off(scenario):
            warnings.append(
                "Only a part of the schedule is scored, without the hydrogen that it stored or "
                "delivered on other days, so there is no regret. Leave out --start and --end."
            )
        hours = scenario.step_seconds / 3600
        if not np.allclose(self.step_hours, hours, rtol=1e-3):
            counts = " to ".join(dict.fromkeys(f"{x:g}" for x in self.step_hours))
            warnings.append(
                f"{self.witness} weights each snapshot as {counts} h, but a step lasts {hours:g} "
                "h, and the score counts that. For totals that compare with PyPSA's, set "
                f"n.snapshot_weightings to {hours:g} and solve again."
            )
        return warnings

    def allows_regret(self, scenario: Scenario) -> bool:
        """Despite any `differences`. A saved run's settings differ only by the user's choice."""
        other_prices = self.plant is None and any(self._other_prices(scenario).values())
        return not (other_prices or self._is_cut_off(scenario))

    def other_problem(self, scenario: Scenario) -> list[str]:
        """Warnings of limits and costs that the optimum lacks. With any, there is no regret."""
        found = {}
        if lacking := [x for x in self.surroundings if not _SITE_HAS[x](scenario.surroundings)]:
            remedy = "Give that in a --site; `h2fid site` prints an example"
            found[f"{' and '.join(lacking)}, which the optimum lacks"] = remedy
        if keys := "; ".join(self.plant_keys):
            found["modules, minimum times or costs, which the plant file lacks"] = f"Add {keys}"
        if self.hydrogen_price_varies and not scenario.hydrogen_price_varies:
            found["a hydrogen price that varies"] = "Give its prices as a file to --hydrogen-price"
        if self.constrain and not scenario.constrain:
            name = self.constrain["name"] if self.constrain["sha256"] else "FILE.py"
            found["constraints, which the optimum lacks"] = f"Give {pasteable('--constrain', name)}"
        if self.unmodelled and not scenario.constrain:
            what = f"{'; '.join(self.unmodelled)}, which the plant file and the optimum lack"
            found[what] = "Solve the network without that, or give a true limit with --constrain"
        blame = "So there is no regret: it would blame the model for that difference"
        return [f"{self.witness} has {what}. {blame}. {remedy}." for what, remedy in found.items()]

    def _is_cut_off(self, scenario: Scenario) -> bool:
        return bool(self.is_longer and scenario.offtake and scenario.surroundings.links_days)

    def _other_prices(self, scenario: Scenario) -> dict[str, bool]:
        differs = {}
        if (price := self.hydrogen_price) is not None:
            room = _HEATING_VALUES if self.is_pypsa else 0.0
            is_same = partial(math.isclose, scenario.mean_hydrogen_price, rel_tol=room)
            option = f"--hydrogen-price {price:.{4 if room else 12}g}"
            if room and is_same(price * HIGHER_PER_LOWER):
                option = "hydrogen at its higher heating value, as in --hydrogen-unit MW_HHV"
            differs[option] = not is_same(price)
        if (tariff := self.tariff) is not None:
            is_other = not math.isclose(tariff, scenario.plant.grid_tariff_per_mwh, abs_tol=1e-6)
            differs[f"grid_tariff_per_mwh = {tariff:.12g} in the plant file"] = is_other
        return differs

    def _other_options(self, scenario: Scenario) -> list[str]:
        differs = {}
        if (then := self.plant) is not None:
            now = scenario.plant
            plain = then.with_heat("none"), now.with_heat("none")
            differs[_told_apart(*plain)] = plain[0] != plain[1]
            differs[f"--heat {then.heat_case}"] = then.heat_case != now.heat_case
        differs |= self._other_prices(scenario)
        if (state := self.initial_state) is not None:
            differs[f"--initial-state {state}"] = state != scenario.initial_state
        if (published := self.as_published) is not None:
            option = "--as-published" if published else "no --as-published"
            differs[option] = published != scenario.as_published
        if (limits := self.constrain) and scenario.constrain:
            is_other = record_of(scenario.constrain)["sha256"] != limits["sha256"]
            differs[f"the constraints of {quoted(limits['name'])} as they were then"] = is_other
        if (site := self.site) is not None:
            option = f"--site for the site {quoted(site.get('name'))}" if site else "no --site"
            differs[option] = not is_same_site(site, scenario)
        return [option for option, is_other in differs.items() if is_other]


def _told_apart(then: Electrolyser, now: Electrolyser) -> str:
    """`then`, by what sets it apart from `now`: its name, else its size, else its keys."""
    name = f"the plant {quoted(then.name)}"
    if then.name != now.name:
        return name
    if not math.isclose(then.rated_power_w, now.rated_power_w, rel_tol=1e-3):
        return f"{name} at {then.rated_power_w / 1e6:.4g} MW"
    old, new = (pd.json_normalize(plant_to_dict(x)).iloc[0].dropna().to_dict() for x in (then, now))
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    values = (f"{key} = {old[key]}" if key in old else f"no {key}" for key in keys[:3])
    return f"a plant file for {quoted(then.name)} that has {', '.join(values)}"


def origin_beside(path: Path) -> Origin:
    """By the summary beside one of our own schedules. A missing or foreign one is no fault.

    A summary speaks only for the schedules that it lists: others are left from another run.
    """
    # A score saved into the run's folder moves the run's summary aside.
    for file in (path.parent / "summary.json", *sorted(path.parent.glob("summary.*.json"))):
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            command = (summary := dict(json.loads(read_bytes(file))))["command"]
            runs = summary.get("runs", ())
            ends = [""] if command == "score" else [f"-{run['name']}" for run in runs]
            kinds = ["planned"] if command == "dispatch" else ["planned", "realised"]
            names = [f"{kind}{end}.csv" for kind in kinds for end in ends]
            if path.name in names or (path.name == "optimum.csv" and summary.get("optimum")):
                witness = f"By the {source_name(file)} beside it, {path.name}"
                return _of_summary(witness, path.stem, summary)
    return Origin()


def _of_summary(witness: str, name: str, summary: dict[str, Any]) -> Origin:
    inputs, currency = dict(summary["inputs"]), str(summary.get("currency"))
    run = next((x for x in summary.get("runs", ()) if x["name"] == name.partition("-")[2]), summary)
    varies, limits = bool(inputs.get("hydrogen_price_sha256")), inputs.get("constrain")
    zone = str(inputs["prices"].get("timezone"))  # Prices made in Python can have an unknown one.
    plant = attempt(partial(plant_from_dict, inputs["plant"]))
    return Origin(
        witness,
        plant=None if isinstance(plant, Exception) else plant,
        currency=currency if re.fullmatch("[A-Z]{3}", currency) else None,
        timezone=None if isinstance(attempt(partial(parse_timezone, zone)), Exception) else zone,
        hydrogen_price=None if varies else float(inputs["hydrogen_price"]),
        hydrogen_price_varies=varies,
        as_published=bool(inputs["as_published"]),
        initial_state=inputs.get("initial_state"),
        initial_temperature=inputs.get("initial_temperature_k"),
        step=pd.Timedelta(minutes=inputs["prices"]["step_minutes"]),
        hold=run.get("hold"),
        constrain=limits and {x: limits[x] and str(limits[x]) for x in ("name", "sha256")},
        site=dict(inputs.get("site", {})),
        has_python_cell=isinstance(plant, Exception),
    )
