"""A site's heat as data: a source of limited size, and a sink that buys waste heat."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from fidelity.market.profiles import at_least_zero, check_profile
from fidelity.plants.stack.checks import check_kelvin
from fidelity.support.errors import InputError
from fidelity.support.parameters import Parameters, parameter
from fidelity.support.quantities import MEGA, Floats

SINK_TOLERANCE_K = 1e-3
"""A step that ends this near to the sink's temperature has reached it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class _HeatLink(Parameters):
    capacity_mw: float | None = parameter("of heat, MW", None, at_least=0)
    profile_mw: "pd.Series[float] | None" = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_profile(self.profile_mw, "profile_mw")

    def available_w(self, starts: pd.DatetimeIndex) -> Floats:
        most = np.full(len(starts), np.inf if self.capacity_mw is None else self.capacity_mw * MEGA)
        if self.profile_mw is None:
            return most
        return (MEGA * at_least_zero(self.profile_mw, "profile_mw", starts)).clip(max=most)

    def sized(self, capacity_mw: float) -> Self:
        """At another capacity; a profile scales along."""
        profile = self.profile_mw
        if profile is not None and (size := self.capacity_mw or float(profile.max())):
            profile = profile * (capacity_mw / size)
        return replace(self, capacity_mw=capacity_mw, profile_mw=profile)


@dataclass(frozen=True, kw_only=True, eq=False)
class HeatSource(_HeatLink):
    """What the plant's external duties draw on: `capacity_mw`, or `profile_mw` up to that.

    With `backup` an electric heater serves any part of them, where it must or where it is cheaper.
    """

    backup: bool = parameter("whether an electric heater can stand in", True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.capacity_mw is None and self.profile_mw is None:
            raise InputError("[heat_source] has no size. Give capacity_mw, or a profile.")


@dataclass(frozen=True, kw_only=True, eq=False)
class HeatSink(_HeatLink):
    """What buys the plant's waste heat, up to `capacity_mw` and `profile_mw` if it has them."""

    price_per_mwh: float = parameter("paid for each MWh of heat", at_least=0)
    min_temperature_k: float | None = parameter("at which a stack must end a step to sell", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kelvin("[heat_sink] min_temperature_k", self.min_temperature_k)
