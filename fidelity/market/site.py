"""A site as data: its renewables, its grid connection, its demand, its store and its heat."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fidelity.market.calendar import DAY, Span, span_of
from fidelity.market.heat import HeatSink, HeatSource
from fidelity.market.profiles import at_least_zero, check_profile
from fidelity.support.display import Described
from fidelity.support.errors import InputError, require_choice
from fidelity.support.parameters import Parameters, parameter
from fidelity.support.quantities import MEGA, Floats

IMPORTS = ("always", "standby", "never")
EVERY_STEP = "step"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Site(Parameters, Described):
    """What limits a plant's power, heat and hydrogen. With the defaults, nothing does.

    `renewable_mw` is the available power, indexed like the prices and covering them.
    `capacity_mw` defaults to its highest value. The other fields are the keys of a site file,
    with `store_kg` for the store's capacity. `notes`, `warnings` and `source` say how it was read.
    """

    renewable_mw: "pd.Series[float] | None" = None
    capacity_mw: float | None = parameter("of all renewables", None, at_least=0)
    imports: str = parameter("always, standby or never", "always")
    curtailment: bool = parameter("whether surplus may be left unsold", True)
    import_limit_mw: float | None = parameter("MW", None, at_least=0)
    export_limit_mw: float | None = parameter("MW", None, at_least=0)
    period: str = parameter("after which hydrogen is settled: step, 1h, 1d, 7d", "1d")
    min_kg: float = parameter("to deliver in each period", 0.0, at_least=0)
    max_kg: float | None = parameter("that can be delivered in each period", None, at_least=0)
    shortfall_price_per_kg: float | None = parameter("for each kg short", None, at_least=0)
    store_kg: float = parameter("the store's capacity", 0.0, at_least=0)
    initial_kg: float = parameter("in the store at the start, and at the end", 0.0, at_least=0)
    heat_source: HeatSource | None = None
    heat_sink: HeatSink | None = None
    name: str = "site"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    source: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("[grid] imports", self.imports, IMPORTS)
        _ = self.span
        self._check_renewables()
        for name, kind in (("heat_source", HeatSource), ("heat_sink", HeatSink)):
            if not isinstance(getattr(self, name), kind | None):
                raise InputError(f"{name} must be a fidelity.{kind.__name__}.")
        if self.max_kg is not None and self.max_kg < self.min_kg:
            raise InputError(
                f"[demand] max_kg ({self.max_kg:g}) is below min_kg ({self.min_kg:g}). "
                "Raise the one or lower the other."
            )
        if self.min_kg and self.shortfall_price_per_kg is None:
            raise InputError(
                "[demand] min_kg needs shortfall_price_per_kg: what each kg costs that is not "
                "delivered. Add it, such as 10."
            )
        if self.initial_kg > self.store_kg:
            raise InputError(
                f"[store] initial_kg ({self.initial_kg:g}) is above the store's capacity "
                f"({self.store_kg:g} kg). Raise the capacity or lower initial_kg."
            )

    @property
    def span(self) -> Span | None:
        """The period; None if it is the step."""
        if self.period == EVERY_STEP:
            return None
        return span_of(self.period, "[demand] period", "1h, 1d or 7d, or step")

    @property
    def limits_hydrogen(self) -> bool:
        """Without a minimum or a maximum all hydrogen is sold, and a store has nothing to do."""
        return self.min_kg > 0 or self.max_kg is not None

    @property
    def has_heat(self) -> bool:
        return self.heat_source is not None or self.heat_sink is not None

    @property
    def has_only_heat(self) -> bool:
        limits_power = self.renewable_mw is not None or self.import_limit_mw is not None
        return self.has_heat and not (limits_power or self.limits_hydrogen or self.store_kg)

    @property
    def links_days(self) -> bool:
        """Whether hydrogen passes from one day to the next."""
        return self.store_kg > 0 or (self.span is not None and self.span.length > DAY)

    def available_w(self, starts: pd.DatetimeIndex) -> Floats:
        """The renewables' power in each of these steps."""
        if (power := self.renewable_mw) is None:
            return np.zeros(len(starts))
        return MEGA * at_least_zero(power, "renewable_mw", starts)

    def _check_renewables(self) -> None:
        check_profile(power := self.renewable_mw, "renewable_mw")
        peak = 0.0 if power is None else float(power.max())
        capacity = max(self.capacity_mw or 0.0, peak)
        limit = self.export_limit_mw
        if not self.curtailment and limit is not None and limit < capacity * (1 - 1e-9):
            raise InputError(
                f"[grid] export_limit_mw is {limit:g}, below the renewables' {capacity:g} MW, so "
                "without curtailment their surplus has nowhere to go. Set curtailment = true, or "
                "raise the limit."
            )
        if self.imports != "always" and power is None:
            raise InputError(
                f'[grid] imports is "{self.imports}" and there are no renewables, so the plant '
                'can never produce. Add a [[renewable]], or set imports = "always".'
            )

    def _facts(self) -> dict[str, object]:
        peak = self.renewable_mw is not None and (self.capacity_mw or self.renewable_mw.max())
        most = "any amount" if self.max_kg is None else f"{self.max_kg:,g} kg"
        limit = "" if self.import_limit_mw is None else f" up to {self.import_limit_mw:g} MW"
        return {
            "Name": self.name,
            "Renewables": peak and f"{peak:.4g} MW of renewables",
            "Demand": self.limits_hydrogen and f"{self.min_kg:,g} kg to {most} per {self.period}",
            "Store": self.store_kg and f"a store of {self.store_kg:,g} kg",
            "Heat source": self.heat_source and "a heat source",
            "Heat sink": self.heat_sink and "a heat sink",
            "Grid": f"imports {self.imports}{limit}",
        }
