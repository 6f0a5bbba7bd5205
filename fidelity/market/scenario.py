"""A plant in a market: everything that every model of one run has in common."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from fidelity.market.calendar import DAY
from fidelity.market.offtake import Offtake, Sales, offtake_of
from fidelity.market.plant_graph import PlantGraph, is_small, plant_graph
from fidelity.market.profiles import at_least_zero
from fidelity.market.site import Site
from fidelity.market.state_graph import StateGraph, module_graph
from fidelity.market.step_price import StepPrices, start_cost
from fidelity.market.supply import Supply, supply_of
from fidelity.plants.currencies import require_start_cost_in
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant, require_stack
from fidelity.plants.states import STATES
from fidelity.support.display import Described
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA, Floats, Integers

MAX_STEPS = 2_000_000
MAX_PRICE_PER_MWH = 1e9
MAX_PRICE_PER_KG = 1e6
DEFAULT_HYDROGEN_PRICE = 3.5
_OPEN_GRID = Site(name="")


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Described):
    """A plant, its prices and its starting point.

    `prices` are per MWh, indexed by the evenly spaced starts of the steps; the index's time zone
    sets the local days. `hydrogen_price` is per kg in the same currency, and may be such a series
    too. The initial temperature in K defaults to the plant's lowest, and `initial_state` is the
    state before the first step.
    `as_published` allows paid cold starts, a cold standby, and heating and cooling at once. A
    `site` limits the power, the heat and the hydrogen. `constrain(model)` adds Pyomo constraints
    that the true plant must obey, and so the MILP, the score and the optimum.
    """

    plant: Electrolyser
    prices: "pd.Series[float]"
    hydrogen_price: "float | pd.Series[float]" = DEFAULT_HYDROGEN_PRICE
    _: KW_ONLY
    initial_temperature: float | None = None
    initial_state: str = "production"
    as_published: bool = False
    site: Site | None = None
    constrain: Callable[[Any], None] | None = None
    true_times: "pd.Series[pd.Timestamp] | None" = None  # by start, for days joined from elsewhere
    carried: Offtake | None = None  # set by `part`, which may begin within a period
    carried_nodes: tuple[int, ...] | None = None  # likewise: each module's node in `graph`
    without: tuple[str, ...] = ()  # set by `without_details`

    def __post_init__(self) -> None:
        if not isinstance(self.plant, Electrolyser):
            raise InputError("The plant must be a Plant or a CurvePlant, such as preset('pem').")
        object.__setattr__(self, "prices", _checked_prices(self.prices))
        require_start_cost_in(self.plant, self.currency)
        require_choice("initial state", self.initial_state, STATES)
        if self.initial_state not in self.plant.states:
            raise InputError(
                f"{self.plant.name} has no {self.initial_state} state. "
                f"Give --initial-state one of: {', '.join(self.plant.states)}."
            )
        if self.initial_temperature is not None:
            low, high = self.stack_for("--initial-temperature", "Leave it out").temperature_range
            if not low <= self.initial_temperature <= high:
                raise InputError(
                    f"The initial temperature {self.initial_temperature:g} K is outside the range "
                    f"of {self.plant.name}. Give --initial-temperature in kelvin, {low:g} to "
                    f"{high:g}."
                )
        if not (self.constrain is None or callable(self.constrain)):
            raise InputError(
                "constrain must be a function of a model. For a file, give "
                "fidelity.load_constraints(path)."
            )
        if self.site is not None:
            if not isinstance(self.site, Site):
                raise InputError("The site must be a Site, such as compare.load_site gives.")
            source, sink = self.site.heat_source, self.site.heat_sink
            self.plant.check_heat(
                bool(source), bool(sink), sink.min_temperature_k if sink else None
            )
            _ = self.step_prices
        _ = self.hydrogen_prices
        if self.plant.operation.min_up_hours or self.plant.operation.min_down_hours:
            _ = self.graph

    @property
    def has_stack(self) -> bool:
        return isinstance(self.plant, Plant)

    @property
    def is_heavy(self) -> bool:
        """Whether a score and the optimum take a search, and are worth a process of their own."""
        return self.has_stack or self.offtake is not None

    @property
    def surroundings(self) -> Site:
        """The site. Without one it is the open grid: a site with no limits and no name."""
        return self.site or _OPEN_GRID

    @property
    def has_states(self) -> bool:
        """False for what an LP believes in: any power from zero up."""
        return "states" not in self.without

    @property
    def stack(self) -> Plant:
        """The plant, for code that works on temperatures and currents."""
        return self.stack_for("This", "Use a curve with its power held")

    def stack_for(self, what: str, remedy: str) -> Plant:
        return require_stack(self._as_run, what, remedy)

    @property
    def _as_run(self) -> Electrolyser:
        return self.plant.as_published if self.as_published else self.plant

    @property
    def least_electricity(self) -> tuple[float, float]:
        """What production and standby need at the very least, in W."""
        return self._as_run.least_electricity if self.has_states else (0.0, 0.0)

    @property
    def buys_power_ahead(self) -> bool:
        """Whether a score holds the power by default. Heat alone gives no cause to."""
        return self.site is not None and not self.site.has_only_heat

    @property
    def currency(self) -> str:
        """What a price file stated, or else EUR."""
        return str(self.prices.attrs.get("currency", "EUR"))

    @property
    def steps(self) -> int:
        return len(self.prices)

    @property
    def starts(self) -> pd.DatetimeIndex:
        return cast(pd.DatetimeIndex, self.prices.index)

    @cached_property
    def step(self) -> pd.Timedelta:
        return step_of(self.starts)

    @cached_property
    def step_seconds(self) -> float:
        return self.step.total_seconds()

    @property
    def days(self) -> float:
        """Length of the horizon. Whole local days count as such, with 23 or 25 hours too."""
        first, end = self.starts[0], self.starts[-1] + self.step
        on_the_clock = (end.tz_localize(None) - first.tz_localize(None)) / DAY
        return on_the_clock if on_the_clock and on_the_clock.is_integer() else (end - first) / DAY

    @property
    def first_temperature(self) -> float:
        given = self.initial_temperature
        return float(self.stack.min_temperature_k if given is None else given)

    @property
    def temperature_before(self) -> float | None:
        """`first_temperature`, or None for a plant without one."""
        given = self.initial_temperature
        return self.plant.default_temperature if given is None else float(given)

    @property
    def state_before(self) -> int:
        """Position of the initial state in `STATES`."""
        return list[str](STATES).index(self.initial_state)

    @cached_property
    def graph(self) -> StateGraph:
        """The states of one module, which is the whole plant unless it has several."""
        return module_graph(self.plant, self.step_seconds)

    @cached_property
    def plant_graph(self) -> PlantGraph | None:
        """The states of all modules together. None if they are too many for a recursion."""
        modules = self.plant.operation.modules
        small = is_small(self.graph, modules)
        return plant_graph(self.graph, modules, modules) if small else None

    @property
    def nodes_before(self) -> tuple[int, ...]:
        """Each module's node before the first step."""
        return self.carried_nodes or (self.state_before,) * self.plant.operation.modules

    @property
    def node_before(self) -> int:
        """That of a plant without modules."""
        (node,) = self.nodes_before
        return node

    @cached_property
    def price_values(self) -> Floats:
        return np.array(self.prices, dtype=np.float64)

    @cached_property
    def hydrogen_prices(self) -> Floats:
        given = self.hydrogen_price
        if isinstance(given, pd.Series):
            values = at_least_zero(given, "hydrogen_price", self.starts)
            if self.surroundings.limits_hydrogen or self.surroundings.store_kg:
                raise InputError(
                    "The hydrogen price cannot vary on a site with a [demand] or a [store]. Give "
                    "--hydrogen-price one number, or remove those sections."
                )
        elif isinstance(given, Real):
            values = np.full(self.steps, float(given))
        else:
            raise InputError(
                f"The hydrogen price is a {type(given).__name__}. Give a number, or a pandas "
                "Series indexed like the prices."
            )
        if not (usable := (values >= 0) & (values <= MAX_PRICE_PER_KG)).all():
            raise InputError(
                f"The hydrogen price is {values[usable.argmin()]}. "
                f"Give --hydrogen-price a finite price per kg, from 0 to {MAX_PRICE_PER_KG:,.0f}."
            )
        return values

    @property
    def hydrogen_price_varies(self) -> bool:
        return isinstance(self.hydrogen_price, pd.Series)

    @property
    def mean_hydrogen_price(self) -> float:
        given = self.hydrogen_price
        return float(self.hydrogen_prices.mean() if isinstance(given, pd.Series) else given)

    @cached_property
    def supply(self) -> Supply:
        site, prices = self.surroundings, self.price_values
        renewable = site.available_w(self.starts)
        return supply_of(site, renewable, prices, self.plant)

    @cached_property
    def offtake(self) -> Offtake | None:
        """None if all hydrogen is sold as it is made."""
        if not self.surroundings.limits_hydrogen:
            return None
        price = float(self.hydrogen_prices[0])  # With a demand it does not vary.
        if self.carried:
            return replace(self.carried, price=price)
        return offtake_of(self.surroundings, self.starts, self.step_seconds, price)

    @cached_property
    def sales(self) -> Sales:
        """What hydrogen earns, with a demand or without."""
        return self.offtake or Sales(self.hydrogen_prices, float(self.surroundings.initial_kg))

    @property
    def profit_without_plant(self) -> float:
        """What the site earns by exporting all that it can."""
        return float(self.supply.revenue_rate_without_plant.sum() * self.step_seconds)

    @cached_property
    def step_prices(self) -> StepPrices:
        plant, prices, site = self.plant, self.price_values, self.surroundings
        source, sink, everywhere = site.heat_source, site.heat_sink, np.ones(self.steps)
        hydrogen = self.hydrogen_prices
        return StepPrices(
            self.step_seconds,
            self.supply,
            np.asarray(plant.heat_price(prices)),
            source.available_w(self.starts) if source else np.inf * everywhere,
            plant.heat.heater_efficiency if source and source.backup else None,
            float(sink.price_per_mwh) if sink else 0.0,
            sink.available_w(self.starts) if sink else 0 * everywhere,
            float(sink.min_temperature_k or 0.0) if sink else 0.0,
            hydrogen,
            float(plant.operation.cost_per_kg),
            start_cost(plant, prices, hydrogen, self.as_published),
        )

    @property
    def start_costs(self) -> Floats:
        return self.step_prices.cold_start

    @property
    def heats_or_cools(self) -> bool:
        """Whether a model must choose between heating and cooling in each step."""
        return self.stack.heats_in_production and not self.as_published

    @property
    def may_be_too_cold_to_sell(self) -> bool:
        """Whether a model must choose the steps that end warm enough for the heat sink."""
        return self.step_prices.sink_temperature > self.stack.min_temperature_k

    @cached_property
    def start_heat_w(self) -> float:
        """The heat that a cold start withdraws, spread over its step."""
        return self.stack.start_heat_j / self.step_seconds

    def part(
        self,
        first: int,
        stop: int,
        temperature: float | None,
        before: int | Sequence[int] | Integers,
        on_hand_kg: float | None = None,
    ) -> "Scenario":
        """The steps from `first` up to `stop`, entered at this temperature.

        `before` is the node of `graph` that all modules come from, or that of each.
        `on_hand_kg` is the hydrogen in the store or not yet settled; by default that at the start.
        """
        if temperature is not None:
            temperature = float(np.clip(temperature, *self.stack.temperature_range))
        nodes = np.broadcast_to(before, self.plant.operation.modules)
        return replace(
            self,
            prices=self.prices.iloc[first:stop],
            initial_temperature=temperature,
            carried=self.offtake and self.offtake.part(first, stop, on_hand_kg),
            carried_nodes=tuple(nodes.tolist()),
            initial_state=STATES[self.graph.state[nodes].min()],
        )

    def describe(self, first: int, stop: int) -> str:
        """The steps from `first` up to `stop`, as local times."""
        return f"{self.starts[first]:%Y-%m-%d %H:%M} to {self.end_of(stop - 1):%Y-%m-%d %H:%M}"

    def end_of(self, step: int) -> pd.Timestamp:
        return self.starts[step] + self.step

    def _facts(self) -> dict[str, object]:
        steps = f"{self.steps:,} steps of {self.step_seconds / 60:g} min"
        per_kg = " to ".join(dict.fromkeys(f"{x(self.hydrogen_price):g}" for x in (np.min, np.max)))
        return {
            "Plant": f"{self.plant.name} ({self.plant.rated_power_w / MEGA:.4g} MW)",
            "Steps": f"{steps} from {self.starts[0]:%Y-%m-%d}",
            "Hydrogen": f"{per_kg} {self.currency}/kg",
            "Site": self.site and f"on the site {self.site.name!r}",
            "Constraints": self.constrain and "with constraints",
            "Electricity": f"{self.price_values.mean():.2f} {self.currency}/MWh on average",
            "Start": f"from {self.initial_state}",
        }


def checked_scenario(given: object) -> Scenario:
    """For the first argument of a public function, where a path or prices are easily passed."""
    if isinstance(given, Scenario):
        return given
    prices = "prices" if isinstance(given, pd.Series) else "compare.read_prices(path).series"
    raise InputError(
        f"Expected a Scenario, not {type(given).__name__}. "
        f"Make one with fidelity.Scenario(fidelity.preset('pem'), {prices})."
    )


def step_of(starts: pd.DatetimeIndex) -> pd.Timedelta:
    if len(starts) > 1:
        return starts[1] - starts[0]
    if starts.freq is None:
        raise InputError("A single price has no step length. Set the index's freq, such as 'h'.")
    return starts[0] + starts.freq - starts[0]


def _checked_prices(prices: "pd.Series[float]") -> "pd.Series[float]":
    """A float copy whose index knows its step, so that any slice of it does too."""
    if not isinstance(prices, pd.Series) or not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError("Prices must be a pandas Series with a DatetimeIndex of step starts.")
    if not 0 < len(prices) <= MAX_STEPS:
        raise InputError(f"There are {len(prices):,} prices. Give 1 to {MAX_STEPS:,} steps.")
    starts = prices.index
    values = pd.to_numeric(prices, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    unusable = ~(np.abs(values) <= MAX_PRICE_PER_MWH)
    if unusable.any():
        at = int(unusable.argmax())
        raise InputError(
            f"The price at {starts[at]} is {prices.iloc[at]}, the first of {unusable.sum()} "
            "that are missing or not usable numbers. Fill them, or choose a range without them."
        )
    checked = pd.Series(values.copy(), index=_even_index(starts), name="price_per_mwh")
    checked.attrs.update(prices.attrs)
    return checked


def _even_index(starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
    if isinstance(starts.freq, pd.offsets.Nano) and starts.freq.n > 0 and starts.unit == "ns":
        return starts.rename("start")  # Such as a slice of one made here.
    step = step_of(starts)
    spacing = starts[1:] - starts[:-1]
    uneven = (spacing != step) | (spacing <= pd.Timedelta(0))
    if uneven.any():
        at = int(uneven.argmax())
        raise InputError(
            f"Prices must run forward in even steps, but {starts[at + 1]} follows {starts[at]}. "
            "Sort them, fill any gaps, and give the index its time zone if it has clock changes."
        )
    return pd.date_range(starts[0], periods=len(starts), freq=f"{step.value}ns", name="start")
