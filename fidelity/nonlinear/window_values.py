"""The numbers of a window's objective: its merit, and the settlement of its hydrogen."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fidelity.ipopt.nlp import Nlp
from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.states import PRODUCTION
from fidelity.simulation.gains import BACKUP, COOLING, FLOWS, SOLD
from fidelity.simulation.merit import HOLDS_POWER, LIMIT, Merit, flows_of
from fidelity.support.quantities import KILO, MEGA, Floats

_STORE = np.dtype(
    [("closes", bool)]
    + [(name, float) for name in ("least", "most", "floor", "before", "after", "sold", "bought")]
)
Store: TypeAlias = NDArray[Any]
"""For each step: the limits if it closes a period, and the kg on hand before and after it."""

_COLLOCATION_ERROR = 2e-6  # of the rated power: what production keeps below the site's limit
_PREMIUM = 1e-4  # on hydrogen bought, so that buying to sell never merely breaks even


class Layout(NamedTuple):
    """What a window's model has besides the physics."""

    balances: tuple[tuple[str, int], ...]  # each one's name and number of pieces
    has_store: bool


class _Balance(NamedTuple):
    """By step, a sum over the flows within the outer edges, with a cost between each two."""

    weights: Floats
    edges: Floats  # W, rising
    costs: Floats


def layout_of(terms: Merit, store: Store | None) -> Layout:
    """Only what some step needs, since each balance slows Ipopt down."""
    balances = _balances(terms, 0.0).items()
    needed = tuple((name, x.costs.shape[1]) for name, x in balances if np.isfinite(x.edges).any())
    return Layout(needed, store is not None)


def load_merit(nlp: Nlp, start: StackOperation, terms: Merit, layout: Layout) -> None:
    units, flows = _units(start.scenario), flows_of(start)
    # A miss either way is a reward for all that is drawn, and a cost for the excess.
    nlp.set("rate", (terms["rates"] + terms["below"][:, None] * terms["held"]) * units)
    for name, flow, free in (
        ("backup_heat_mw", BACKUP, np.where(np.isfinite(terms["heat_limit"]), np.inf, 0.0)),
        ("heat_sold_mw", SOLD, terms["sink_room"]),
    ):
        flows[:, flow] = np.minimum(flows[:, flow], free)
        nlp.set(name, flows[:, flow] / MEGA, 0.0, free / MEGA)
    margin = _COLLOCATION_ERROR * start.scenario.stack.rated_power_w
    balances = _balances(terms, margin * (start.state == PRODUCTION))
    for name, _ in layout.balances:
        weights, edges, costs = balances[name]
        total = (weights * flows).sum(axis=1, keepdims=True)
        low, high = edges[:, :-1].copy(), edges[:, 1:].copy()
        pieces = np.clip(total, low, high)
        # All pieces but the first count from their own edge. Those past infinity are empty.
        empty = np.isposinf(low)
        offset = np.where(empty | (np.arange(low.shape[1]) == 0), 0.0, low)
        bounded = (np.where(empty, 0.0, x - offset) / MEGA for x in (pieces, low, high))
        nlp.set(f"{name}_mw", *bounded)
        nlp.set(f"{name}_weight", weights * units / MEGA)
        nlp.set(f"{name}_cost", costs * MEGA)


def _balances(terms: Merit, margin_w: Floats | float) -> dict[str, _Balance]:
    free, nothing = np.full((len(terms), 1), np.inf), np.zeros((len(terms), 1))
    edges = terms["edges"].copy()
    edges[:, LIMIT] -= margin_w
    order = np.argsort(edges, axis=1)
    edges, rises = (np.take_along_axis(x, order, axis=1) for x in (edges, terms["surcharges"]))
    target = np.where(terms["holds"] == HOLDS_POWER, terms["target"], np.inf)
    has_heater = terms["electric"][:, BACKUP] > 0
    most_heat = np.maximum(terms["heat_limit"] - margin_w * ~has_heater, 0.0)
    unsold = np.eye(FLOWS)[COOLING] - np.eye(FLOWS)[SOLD] + nothing
    # Where a balance could only be zero, a watt below that leaves Ipopt an interior.
    return {
        "power": _Balance(
            terms["electric"],
            np.hstack([-free, edges, free]),
            np.hstack([nothing, np.cumsum(rises, axis=1)]),
        ),
        "held": _Balance(
            terms["held"] * np.isfinite(target)[:, None],
            np.column_stack([-free, target, free]),
            np.column_stack([nothing, terms["above"] + terms["below"]]),
        ),
        "source": _Balance(
            terms["heat"],
            np.column_stack(
                [np.where(has_heater & np.isfinite(most_heat), -1.0, -np.inf), most_heat]
            ),
            nothing,
        ),
        "sink": _Balance(
            unsold,
            np.column_stack([np.where(terms["sink_room"] > 0, -1.0, -np.inf), free]),
            nothing,
        ),
    }


def store_of(operation: StackOperation, offtake: Offtake) -> Store:
    (last, least, most), settled = offtake.periods, operation.settlement
    store = np.zeros(operation.scenario.steps, _STORE)
    store["closes"][last], store["least"][last], store["most"][last] = True, least, most
    store["floor"][last] = offtake.floors
    store["sold"], store["bought"] = settled.delivered + settled.shortfall, settled.shortfall
    change = operation.made_kg - settled.delivered - settled.vented
    store["after"] = offtake.on_hand + np.cumsum(change)
    store["before"] = store["after"] - change
    return store


def load_store(nlp: Nlp, start: StackOperation, store: Store, least_left: float) -> None:
    offtake, made = start.scenario.offtake, start.made_kg
    assert offtake is not None
    closes, capacity = store["closes"], offtake.capacity
    floor = np.where(closes, store["floor"], -np.inf)
    floor[-1] = max(floor[-1], min(least_left, capacity) if closes[-1] else least_left)
    nlp.set("first_on_hand_kg", store["before"][0])
    nlp.set("on_hand_kg", store["after"], floor, np.where(closes, capacity, np.inf))
    nlp.set("sold_kg", store["sold"], store["least"], store["most"])
    nlp.set("bought_kg", store["bought"], 0.0, np.where(np.isfinite(floor), np.inf, 0.0))
    vented = store["before"] + made + store["bought"] - store["sold"] - store["after"]
    nlp.set("vented_kg", np.maximum(vented, 0.0) * closes, 0.0, np.where(closes, np.inf, 0.0))
    nlp.set("selling_price", offtake.price)
    nlp.set("buying_price", offtake.price + offtake.shortfall_price + _PREMIUM)


def read_store(nlp: Nlp, store: Store) -> None:
    """Write the solution into `store`."""
    for field, name in (("after", "on_hand_kg"), ("sold", "sold_kg"), ("bought", "bought_kg")):
        store[field] = nlp.get(name)
    store["before"][1:] = store["after"][:-1]


def _units(scenario: Scenario) -> Floats:
    """The model's unit of each flow."""
    return np.array([KILO, 1 / scenario.step_seconds, *[MEGA] * (FLOWS - 2)])
