"""The electrolyser in a PyPSA network, as a table like that of any other tool."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.schedules.origin import Origin
from compare.reading.schedules.pypsa.components import Link
from compare.reading.schedules.pypsa.electrolyser import PlantLinks
from compare.reading.schedules.pypsa.markets import Supply
from compare.reading.schedules.pypsa.network import Network
from compare.reading.schedules.pypsa.surroundings import Surroundings
from compare.reading.schedules.timing import Request
from compare.reading.tables import Column, Table, limits
from compare.reading.tables.text import quoted
from fidelity.support.quantities import MEGA, Floats, Integers

_MW_IN = {"kW": 1e-3, "MW": 1.0, "GW": 1e3}
_SHADOW_PRICE = (
    " That is a shadow price: it depends on the electrolyser's own load, and the optimum takes it "
    "as given. Profit and regret hold only if the plant is too small to move it."
)


def link_table(network: Network, request: Request) -> tuple[Table, Request, Origin]:
    """The table, which of its columns holds what, and what the network says of its problem."""
    links, notes, plant = PlantLinks(network, request), network.notes, request.plant
    link, (times, rows, hours) = links.link, _steps(network)
    # PyPSA's costs are per hour of the same unit, whichever a network uses.
    texts = (request.load_unit or "", link.bus(link.inlet).text("unit"))
    unit = next((x for text in texts for x in _MW_IN if re.match(f"(?i) *{x}", text)), "MW")
    supply = Supply(link, links.all_links, f"{unit}h")
    around = Surroundings(links, supply)

    # A link's name, like "PEM stack (10 MW)", says nothing of what its flows measure.
    name = "the links'" if links.own[1:] else re.sub(r"[][()]", "", link.name)
    load = f"{name} p{link.inlet} ({unit})"
    columns: dict[str, Any] = {load: sum(x.drawn_from(x.source) for x in links.parts)}
    ports = [n for n in link.outlets if any(x.has(f"p{n}") for x in links.own)]
    outputs = {_name_of_output(link, n): -sum(x.taken(n) for x in links.own) for n in ports}
    states, before = links.states()
    columns |= outputs | states | supply.prices
    if price_name := "" if request.price_column else supply.likeliest:
        said = f"The network's price of electricity is {quoted(price_name)}."
        said += _SHADOW_PRICE if (is_doubtful := supply.is_shadow_price) else ""
        notes.assume(f"{said} --prices FILE or --column overrides it.", caution=is_doubtful)

    sold_at, cash, per_step = around.hydrogen_price(), None, hours / np.bincount(rows)
    if network.is_solved and around.is_bare and sold_at is not None:
        profit = links.profit(hours, [before or "", *states.get("state", [""] * len(hours))])
        columns |= {} if profit is None else {"profit": profit / np.bincount(rows)}
    if network.is_solved and supply.likeliest and not supply.is_shadow_price:
        cash = around.cash_flow(per_step)
    # A cost per kg hides the tariff, as both are in the link's marginal cost.
    has_tariff = price_name and (supply.market or supply.fee) and not plant.operation.cost_per_kg
    tariff = supply.fee / _MW_IN[unit] if has_tariff else None
    if supply.fee < 0 and not sold_at:  # The link is paid for its hydrogen, through its own cost.
        made, used = -link.taken(link.outlets[0]).sum(), link.taken(link.inlet).sum()
        tariff, sold_at = None, -supply.fee * used / made if made else None

    chosen = replace(
        request,
        load_column=load,
        quantity=request.quantity or "power",
        state_column="state" if states else "none",
        price_column=request.price_column or price_name,
        decimal="point",
        hydrogen_column=request.hydrogen_column or next(iter(outputs), "none"),
    )
    cells = [Column(name, np.asarray(x)[rows].astype(str).tolist()) for name, x in columns.items()]
    table = Table(network.source, (*times, *cells), rows + 1, row_noun="snapshot", notes=notes)
    surroundings = around.like_a_site()
    origin = Origin(
        f"By its own data, {network.source}",
        is_pypsa=True,
        initial_state=before,
        step_hours=(per_step.min(), per_step.max()),
        price_per_hydrogen_unit=sold_at,
        tariff=tariff,
        site={} if around.is_bare and not (surroundings or link.outlets[1:]) else None,
        surroundings=surroundings,
        plant_keys=tuple(links.missing_keys(per_step.min())),
        unmodelled=tuple(around.unmodelled(plant.rated_power_w / MEGA / _MW_IN[unit])),
        hydrogen_price_varies=any(np.ptp(x.cost) for x in around.buyers),
        cash_flow=cash,
    )
    return table, chosen, origin


def _steps(network: Network) -> tuple[list[Column], Integers, Floats]:
    """The times of the steps, the snapshot of each, and the hours for which a snapshot counts.

    Snapshots of unequal length, as time segmentation makes them, are cut into equal steps.
    """
    given = network.snapshots.assign(usual=1.0).filter(["objective", "weightings", "usual"])
    hours = pd.to_numeric(given.iloc[:, 0], errors="coerce").to_numpy(float)
    if not len(hours) or not np.isfinite(hours).all():
        raise network.error("it lacks snapshots or their weightings. Export it again.")
    times, minutes = network.time_columns(), np.round(60 * hours).astype(np.int64)
    starts = pd.to_datetime(list(times[0].cells), format="ISO8601", errors="coerce", utc=True)
    spacing, step = (starts[1:] - starts[:-1]).total_seconds() / 60, int(np.gcd.reduce(minutes))
    is_segmented = minutes.min() > 0 and np.ptp(minutes) and np.array_equal(spacing, minutes[:-1])
    if not is_segmented or minutes.sum() > step * limits.MAX_STEPS:
        return times, np.arange(len(hours)), hours
    network.notes.assume(f"The snapshots differ in length; cut them into steps of {step} min.")
    rows = np.repeat(np.arange(len(hours)), minutes // step)
    even = pd.date_range(times[0].cells[0], periods=len(rows), freq=f"{step}min")
    return [Column("snapshot", even.astype(str).tolist())], rows, hours


def _name_of_output(link: Link, port: int) -> str:
    """With its bus's unit as a rate: a bus is often labelled with an hour's worth, as in "MWh"."""
    if (unit := link.bus(port).text("unit")) in ("", "None"):
        return f"p{port}"
    rate = re.sub("(?i)(?<=W)h", "", unit)
    is_amount = re.fullmatch("(?i)(kg|t|nm[3³])([ _]?h2)?", unit)
    return f"p{port} ({rate}/h)" if is_amount else f"p{port} ({rate})"
