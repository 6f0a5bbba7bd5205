"""The electrolyser in a PyPSA network, as a table like that of any other tool."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from compare.reading.schedules.choices import Choices
from compare.reading.schedules.load_column import AS_TOTAL_POWER
from compare.reading.schedules.origin import Origin
from compare.reading.schedules.pypsa.links import (
    Link,
    electrolyser_among,
    links_of,
    standby_link_of,
    states_of_link,
)
from compare.reading.schedules.pypsa.money import (
    constant_price,
    electricity_prices,
    own_profit,
    sole_offtake,
    surroundings,
)
from compare.reading.schedules.pypsa.network import Network
from compare.reading.schedules.pypsa.snapshots import even_rows, time_columns, weightings
from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.text import quoted
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant

_MW_IN = {"kW": 1e-3, "MW": 1.0, "GW": 1e3}


def link_table(
    network: Network, plant: Electrolyser, choices: Choices, notes: Notes
) -> tuple[Table, Choices, Origin]:
    """The table, which of its columns holds what, and what the network says of its problem."""
    links = links_of(network)
    link = electrolyser_among(links, choices.load_column, notes)
    standby = standby_link_of(links, link, choices.state_column, notes)
    parts = [link, *([standby] if standby else [])]
    hours = weightings(network)
    rows, hours_per_row = even_rows(network, hours, notes)

    # A link's name, like "PEM stack (10 MW)", says nothing of what its flows measure.
    unit = _unit_of_p0(link, choices)
    load, hydrogen = f"{re.sub(r'[][()]', '', link.name)} p0 ({unit})", _name_of_p1(link)
    columns: dict[str, Iterable[object]] = {load: sum((x.drawn for x in parts), np.zeros(1))}
    if isinstance(plant, Plant) and not choices.quantity:
        notes.assume(AS_TOTAL_POWER.format(quoted(load)))
    if link.has("p1"):
        columns[hydrogen] = -link.values("p1")
    state = before = None
    if (choices.state_column or "").lower() != "none" and (standby or link.status is not None):
        state, before = states_of_link(link, standby, plant, notes)
        columns["state"] = state
    prices, likeliest, fee = electricity_prices(link, f"{unit}h")
    columns |= prices
    if likeliest and not choices.price_column:
        notes.assume(
            f"The network's price of electricity is {quoted(likeliest)}. "
            "--prices FILE or --column overrides it."
        )
    offtake = sole_offtake(links, parts)
    if offtake and (profit := own_profit(parts, hours, state, before, notes)) is not None:
        columns["profit"] = profit / np.bincount(rows)

    cells = [*time_columns(network.snapshots, rows)]
    cells += [Column(name, np.asarray(x)[rows].astype(str).tolist()) for name, x in columns.items()]
    table = Table(network.source, tuple(cells), rows + 1, row_noun="snapshot")
    chosen = replace(
        choices,
        load_column=load,
        quantity=choices.quantity or "total-power",
        state_column="none" if state is None else "state",
        price_column=choices.price_column or likeliest,
        hydrogen_column=choices.hydrogen_column or (hydrogen if link.has("p1") else "none"),
    )
    origin = Origin(
        f"By its own data, {network.source}",
        initial_state=before,
        step_hours=hours_per_row,
        price_per_hydrogen_unit=constant_price(network, offtake) if offtake else None,
        tariff=fee / _MW_IN[unit]
        if likeliest and not choices.price_column and (offtake or fee)
        else None,
        site={} if offtake else None,
        surroundings=surroundings(link),
    )
    return table, chosen, origin


def _unit_of_p0(link: Link, choices: Choices) -> str:
    """PyPSA's costs are per hour of the same unit, whichever a network uses."""
    for said in (choices.load_unit or "", link.network.text("buses", link.text("bus0"), "unit")):
        for unit in _MW_IN:
            if re.match(f"(?i){unit}", said.strip()):
                return unit
    return "MW"


def _name_of_p1(link: Link) -> str:
    """With its bus's unit as a rate: a bus is often labelled with an hour's worth, as in "MWh"."""
    unit = link.network.text("buses", link.text("bus1"), "unit")
    if unit in ("", "None"):
        return "p1"
    rate = re.sub("(?i)(?<=W)h", "", unit)
    return f"p1 ({rate}{'/h' * bool(re.fullmatch('(?i)(kg|t|nm[3³])([ _]?h2)?', unit))})"
