"""The electrolyser in a PyPSA network, as a table like that of any other tool."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from compare.reading.schedules.choices import Choices
from compare.reading.schedules.load_column import AS_TOTAL_POWER
from compare.reading.schedules.origin import CashFlow, Origin
from compare.reading.schedules.pypsa.claim import own_profit
from compare.reading.schedules.pypsa.links import (
    Link,
    electrolyser_among,
    links_of,
    standby_link_of,
    states_of_link,
)
from compare.reading.schedules.pypsa.markets import (
    electricity_prices,
    feeders_of,
    hydrogen_price,
    is_bare,
)
from compare.reading.schedules.pypsa.network import Network
from compare.reading.schedules.pypsa.snapshots import even_rows, time_columns, weightings
from compare.reading.schedules.pypsa.surroundings import Surroundings
from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.text import quoted
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import MEGA

_MW_IN = {"kW": 1e-3, "MW": 1.0, "GW": 1e3}


def link_table(
    network: Network, plant: Electrolyser, choices: Choices, notes: Notes
) -> tuple[Table, Choices, Origin]:
    """The table, which of its columns holds what, and what the network says of its problem."""
    links = links_of(network)
    link = electrolyser_among(links, choices.load_column, notes)
    standby = standby_link_of(links, link, choices.state_column, notes)
    parts, feeders = [link, *([standby] if standby else [])], feeders_of(links, link)
    hours = weightings(network)
    rows, hours_per_row = even_rows(network, hours, notes)

    # A link's name, like "PEM stack (10 MW)", says nothing of what its flows measure.
    unit = _unit_of_power(link, choices)
    load = f"{re.sub(r'[][()]', '', link.name)} p{link.inlet} ({unit})"
    columns: dict[str, Iterable[object]] = {load: sum((x.drawn for x in parts), np.zeros(1))}
    if isinstance(plant, Plant) and not choices.quantity:
        notes.assume(AS_TOTAL_POWER.format(quoted(load)))
    outputs = {_name_of_output(link, n): -link.flow(n) for n in link.outlets if link.has(f"p{n}")}
    columns |= outputs
    state = before = None
    if (choices.state_column or "").lower() != "none" and (standby or link.status is not None):
        state, before = states_of_link(link, standby, plant, notes)
        columns["state"] = state
    prices = electricity_prices(link, feeders, f"{unit}h")
    columns |= prices.columns
    if price_name := None if choices.price_column else prices.likeliest:
        _note_price(price_name, notes, is_dual=prices.is_dual)
    around = Surroundings(links, parts, feeders, prices.market)
    for caution in around.cautions(plant.rated_power_w / MEGA / _MW_IN[unit]):
        notes.assume(caution, caution=True)
    is_alone, surroundings = is_bare(links, parts, feeders), around.like_a_site
    sold_at, shares = hydrogen_price(link, is_alone=is_alone), np.bincount(rows)
    claims = is_alone and sold_at is not None
    if claims and (profit := own_profit(parts, feeders, hours, state, before, notes)) is not None:
        columns["profit"] = profit / shares
    tariff = (
        prices.fee / _MW_IN[unit]
        if price_name and (prices.market or is_alone or prices.fee)
        else None
    )
    cash = None
    if network.objective is not None and prices.likeliest and not prices.is_dual:
        earned, given = around.cash_flow(prices.columns[prices.likeliest] + prices.fee, hours)
        cash = CashFlow(earned / shares, given / shares)
    if prices.fee < 0 and not sold_at:  # The link is paid for its hydrogen, through its own cost.
        made = -link.flow(link.outlets[0]).sum()
        tariff, sold_at = None, -prices.fee * link.power.sum() / made if made else None

    cells = [*time_columns(network.snapshots, rows)]
    cells += [Column(name, np.asarray(x)[rows].astype(str).tolist()) for name, x in columns.items()]
    table = Table(network.source, tuple(cells), rows + 1, row_noun="snapshot")
    chosen = replace(
        choices,
        load_column=load,
        quantity=choices.quantity or "total-power",
        state_column="none" if state is None else "state",
        price_column=choices.price_column or price_name,
        hydrogen_column=choices.hydrogen_column or next(iter(outputs), "none"),
    )
    origin = Origin(
        f"By its own data, {network.source}",
        initial_state=before,
        step_hours=hours_per_row,
        price_per_hydrogen_unit=sold_at,
        tariff=tariff,
        site={} if is_alone and not surroundings else None,
        surroundings=surroundings,
        cash_flow=cash,
    )
    return table, chosen, origin


def _note_price(name: str, notes: Notes, *, is_dual: bool) -> None:
    doubt = (
        " That is a shadow price: it depends on the electrolyser's own load, and the optimum "
        "takes it as given. Profit and regret hold only if the plant is too small to move it."
    )
    notes.assume(
        f"The network's price of electricity is {quoted(name)}.{doubt * is_dual} "
        "--prices FILE or --column overrides it.",
        caution=is_dual,
    )


def _unit_of_power(link: Link, choices: Choices) -> str:
    """PyPSA's costs are per hour of the same unit, whichever a network uses."""
    for said in (choices.load_unit or "", link.network.text("buses", link.source, "unit")):
        for unit in _MW_IN:
            if re.match(f"(?i){unit}", said.strip()):
                return unit
    return "MW"


def _name_of_output(link: Link, port: int) -> str:
    """With its bus's unit as a rate: a bus is often labelled with an hour's worth, as in "MWh"."""
    unit = link.network.text("buses", link.bus(port), "unit")
    if unit in ("", "None"):
        return f"p{port}"
    rate = re.sub("(?i)(?<=W)h", "", unit)
    return f"p{port} ({rate}{'/h' * bool(re.fullmatch('(?i)(kg|t|nm[3³])([ _]?h2)?', unit))})"
