"""The electrolyser in a PyPSA network, as a table like that of any other tool."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from compare.reading.schedules.choices import Choices
from compare.reading.schedules.load_column import AS_TOTAL_POWER
from compare.reading.schedules.origin import CashFlow, Origin
from compare.reading.schedules.pypsa.claim import own_profit
from compare.reading.schedules.pypsa.links import Link, electrolyser_among, links_of, standby_among
from compare.reading.schedules.pypsa.markets import Grid, electricity_prices, hydrogen_price
from compare.reading.schedules.pypsa.network import Network
from compare.reading.schedules.pypsa.snapshots import even_rows, time_columns, weightings
from compare.reading.schedules.pypsa.states import state_columns
from compare.reading.schedules.pypsa.surroundings import Surroundings
from compare.reading.tables import Column, Table
from compare.reading.tables.text import quoted
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import MEGA

_MW_IN = {"kW": 1e-3, "MW": 1.0, "GW": 1e3}
_SHADOW_PRICE = (
    " That is a shadow price: it depends on the electrolyser's own load, and the optimum takes it "
    "as given. Profit and regret hold only if the plant is too small to move it."
)


def link_table(
    network: Network, plant: Electrolyser, choices: Choices
) -> tuple[Table, Choices, Origin]:
    """The table, which of its columns holds what, and what the network says of its problem."""
    links, notes = links_of(network), network.notes
    own = electrolyser_among(links, choices.load_column, plant.operation.modules)
    standby, link = standby_among(links, own, choices.state_column), own[0]
    grid = Grid(network, links)
    feeders, hours = grid.feeders_of(link), weightings(network)
    rows, hours_per_row = even_rows(network, hours)

    # A link's name, like "PEM stack (10 MW)", says nothing of what its flows measure.
    unit = _unit_of_power(link, choices)
    name = "the links'" if own[1:] else re.sub(r"[][()]", "", link.name)
    load = f"{name} p{link.inlet} ({unit})"
    columns: dict[str, Any] = {load: sum(x.drawn_from(x.source) for x in own + standby)}
    if isinstance(plant, Plant) and not choices.quantity:
        notes.assume(AS_TOTAL_POWER.format(quoted(load)))
    ports = [n for n in link.outlets if any(x.has(f"p{n}") for x in own)]
    outputs = {_name_of_output(link, n): -np.sum([x.taken(n) for x in own], axis=0) for n in ports}
    is_stateless = (choices.state_column or "").lower() == "none"
    states, before = ({}, None) if is_stateless else state_columns(own, standby, plant)
    prices = electricity_prices(grid, link, feeders, f"{unit}h")
    columns |= outputs | states | prices.columns
    if price_name := None if choices.price_column else prices.likeliest:
        said = f"The network's price of electricity is {quoted(price_name)}."
        said += _SHADOW_PRICE if prices.is_dual else ""
        notes.assume(f"{said} --prices FILE or --column overrides it.", caution=prices.is_dual)

    around, shares = Surroundings(grid, own, standby, feeders, prices.market), np.bincount(rows)
    sold_at = hydrogen_price(grid, link, is_alone=around.is_bare)
    if around.is_bare and sold_at is not None:
        state = np.append(before or "", states["state"] if standby else [""] * len(hours))
        is_cold = (state[:-1] == "off") & (state[1:] == "production")
        starts = np.where(is_cold, plant.fixed_start_cost or 0.0, 0.0)
        if (profit := own_profit(links, hours, starts)) is not None:
            columns["profit"] = profit / shares
    # A cost per kg hides the tariff, as both are in the link's marginal cost.
    has_tariff = price_name and (prices.market or prices.fee) and not plant.operation.cost_per_kg
    tariff, cash = prices.fee / _MW_IN[unit] if has_tariff else None, None
    if network.total("objective") is not None and prices.likeliest and not prices.is_dual:
        earned, given = around.cash_flow(prices.columns[prices.likeliest] + prices.fee, hours)
        cash = CashFlow(earned / shares, given / shares)
    if prices.fee < 0 and not sold_at:  # The link is paid for its hydrogen, through its own cost.
        made = -link.taken(link.outlets[0]).sum()
        tariff, sold_at = None, -prices.fee * link.taken(link.inlet).sum() / made if made else None

    cells = [*time_columns(network.snapshots, rows)]
    cells += [Column(name, np.asarray(x)[rows].astype(str).tolist()) for name, x in columns.items()]
    table = Table(network.source, tuple(cells), rows + 1, row_noun="snapshot", notes=notes)
    chosen = replace(
        choices,
        load_column=load,
        quantity=choices.quantity or "total-power",
        state_column="state" if states else "none",
        price_column=choices.price_column or price_name,
        decimal="point",
        hydrogen_column=choices.hydrogen_column or next(iter(outputs), "none"),
    )
    origin = Origin(
        f"By its own data, {network.source}",
        initial_state=before,
        step_hours=hours_per_row,
        price_per_hydrogen_unit=sold_at,
        tariff=tariff,
        price_is_open=not (choices.price_column or price_name),
        site={} if around.is_bare and not (around.like_a_site or link.outlets[1:]) else None,
        surroundings=around.like_a_site,
        plant_keys=tuple(around.plant_keys(plant, hours_per_row[0])),
        unmodelled=tuple(around.unmodelled(plant, plant.rated_power_w / MEGA / _MW_IN[unit])),
        hydrogen_price_varies=any(np.ptp(x.cost) for x in around.buyers),
        cash_flow=cash,
    )
    return table, chosen, origin


def _unit_of_power(link: Link, choices: Choices) -> str:
    """PyPSA's costs are per hour of the same unit, whichever a network uses."""
    texts = (choices.load_unit or "", link.bus_at(link.inlet).text("unit"))
    said = (unit for text in texts for unit in _MW_IN if re.match(f"(?i) *{unit}", text))
    return next(said, "MW")


def _name_of_output(link: Link, port: int) -> str:
    """With its bus's unit as a rate: a bus is often labelled with an hour's worth, as in "MWh"."""
    if (unit := link.bus_at(port).text("unit")) in ("", "None"):
        return f"p{port}"
    rate = re.sub("(?i)(?<=W)h", "", unit)
    is_amount = re.fullmatch("(?i)(kg|t|nm[3³])([ _]?h2)?", unit)
    return f"p{port} ({rate}/h)" if is_amount else f"p{port} ({rate})"
