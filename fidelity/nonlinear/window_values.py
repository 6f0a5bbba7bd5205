"""The numbers of a window's objective: its merit, and the settlement of its hydrogen."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fidelity.ipopt.nlp import Nlp
from fidelity.market.offtake import Offtake
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.states import PRODUCTION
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


def bends_of(scenario: Scenario, terms: Merit) -> int:
    """The hinges that a window needs in each step: the held power, then the site's edges."""
    return LIMIT + 2 if scenario.site else int((terms["holds"] == HOLDS_POWER).any())


def load_merit(nlp: Nlp, start: StackOperation, terms: Merit, bends: int) -> None:
    units = _units(start.scenario)
    # A miss either way is a reward for all that is drawn, and a cost for the excess.
    nlp.set("rate", (terms["rates"] + terms["below"][:, None] * terms["gauge"]) * units)
    if not bends:
        return
    edges = terms["edges"].copy()
    margin = _COLLOCATION_ERROR * start.scenario.stack.rated_power_w
    edges[start.state == PRODUCTION, LIMIT] -= margin
    target = np.where(terms["holds"] == HOLDS_POWER, terms["target"], np.inf)
    edges = np.column_stack([target, edges])[:, :bends]
    costs = np.column_stack([terms["above"] + terms["below"], terms["surcharges"]])[:, :bends]
    used = np.isfinite(edges)
    weights = np.stack([terms["gauge"], *[terms["electric"]] * (bends - 1)], axis=1)
    excess = (weights * flows_of(start)[:, None]).sum(axis=-1) - edges
    nlp.set("bend_weight", weights * used[..., None] * units / MEGA)
    nlp.set("edge_mw", np.where(used, edges / MEGA, 1.0))
    nlp.set("excess_cost", costs * MEGA)
    nlp.set("excess_mw", np.maximum(excess, 0.0) / MEGA, 0.0, np.where(used, np.inf, 0.0))


def store_of(operation: StackOperation, offtake: Offtake) -> Store:
    (last, least, most), settled = offtake.periods, operation.settlement
    store = np.zeros(operation.scenario.steps, _STORE)
    store["closes"][last], store["least"][last], store["most"][last] = True, least, most
    store["floor"][-1] = offtake.site.initial_kg
    store["sold"], store["bought"] = settled.delivered + settled.shortfall, settled.shortfall
    change = operation.made_kg - settled.delivered - settled.vented
    store["after"] = offtake.on_hand + np.cumsum(change)
    store["before"] = store["after"] - change
    return store


def load_store(nlp: Nlp, start: StackOperation, store: Store | None, least_left: float) -> None:
    """Without a `store`, hydrogen only piles up: the merit prices it."""
    scenario, made = start.scenario, start.made_kg
    offtake = scenario.offtake
    if offtake is None:
        return
    if store is None:
        nlp.set("first_on_hand_kg", 0.0)
        nlp.set("on_hand_kg", np.cumsum(made), -np.inf, np.inf)
        for name in ("bought_kg", "sold_kg", "vented_kg"):
            nlp.set(name, 0.0, 0.0, 0.0)
        return
    closes, capacity = store["closes"], offtake.site.store_kg
    floor = np.where(closes, store["floor"], -np.inf)
    floor[-1] = max(floor[-1], min(least_left, capacity) if closes[-1] else least_left)
    nlp.set("first_on_hand_kg", store["before"][0])
    nlp.set("on_hand_kg", store["after"], floor, np.where(closes, capacity, np.inf))
    nlp.set("sold_kg", store["sold"], store["least"], store["most"])
    nlp.set("bought_kg", store["bought"], 0.0, np.where(np.isfinite(floor), np.inf, 0.0))
    vented = store["before"] + made + store["bought"] - store["sold"] - store["after"]
    nlp.set("vented_kg", np.maximum(vented, 0.0) * closes, 0.0, np.where(closes, np.inf, 0.0))
    nlp.set("selling_price", scenario.hydrogen_price)
    nlp.set("buying_price", scenario.hydrogen_price + offtake.shortfall_price + _PREMIUM)


def read_store(nlp: Nlp, store: Store) -> None:
    """Write the solution into `store`."""
    for field, name in (("after", "on_hand_kg"), ("sold", "sold_kg"), ("bought", "bought_kg")):
        store[field] = nlp.get(name)
    store["before"][1:] = store["after"][:-1]


def _units(scenario: Scenario) -> Floats:
    """The model's unit of each flow."""
    return np.array([KILO, 1 / scenario.step_seconds, MEGA, MEGA, MEGA])
