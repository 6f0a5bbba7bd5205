"""The Pyomo.DAE model of one window of a long horizon, with all its data as parameters and bounds.

Its objective is the merit (simulation/merit.py), which `window_values` loads.
"""

import pyomo.environ as pyo

from fidelity.market.scenario import Scenario
from fidelity.nonlinear import dae
from fidelity.nonlinear.dae import Model
from fidelity.nonlinear.window_values import Layout
from fidelity.simulation.gains import FLOWS
from fidelity.support.quantities import Quantity


def window_model(scenario: Scenario, layout: Layout) -> Model:
    model = dae.new_model(scenario)
    model.backup_heat_mw, model.heat_sold_mw = pyo.Var(model.steps), pyo.Var(model.steps)
    model.rate = _parameter(model.steps, range(FLOWS))
    terms = [_weighed(model, t, model.rate) for t in model.steps]
    terms += _add_pull_to_path(model)
    for name, pieces in layout.balances:
        terms += _add_balance(model, name, pieces)
    if layout.has_store:
        terms += _add_store(model)
    model.merit = pyo.Objective(expr=sum(terms), sense=pyo.maximize)
    return model


def _parameter(*indices: object) -> pyo.Param:
    return pyo.Param(*indices, initialize=0.0, mutable=True)


def _weighed(model: Model, t: int, weights: pyo.Param) -> Quantity:
    flows = (
        model.current_density_ka_m2[t],
        model.hydrogen_kg[t],
        model.stack_power_mw[t],
        model.direct_heating_mw[t] + model.standby_heating_mw[t],
        model.cooling_mw[t],
        model.backup_heat_mw[t],
        model.heat_sold_mw[t],
    )
    return sum(weights[t, k] * flow for k, flow in enumerate(flows))


def _add_pull_to_path(model: Model) -> list[Quantity]:
    """The last temperature pays for each kelvin by which it misses its target."""
    model.target_k = pyo.Var()
    model.miss_k = pyo.Var(["above", "below"])
    model.miss_cost = _parameter()
    end = model.temperature_k[model.steps.last(), 1]
    model.drawn_to_path = pyo.Constraint(
        expr=end - model.target_k == model.miss_k["above"] - model.miss_k["below"]
    )
    return [-model.miss_cost * miss for miss in model.miss_k.values()]


def _add_balance(model: Model, name: str, count: int) -> list[Quantity]:
    """A sum over the flows equals that of some pieces, each with its own bounds and cost."""
    weight, cost = _parameter(model.steps, range(FLOWS)), _parameter(model.steps, range(count))
    piece = pyo.Var(model.steps, range(count))
    for part, component in (("weight", weight), ("cost", cost), ("mw", piece)):
        model.add_component(f"{name}_{part}", component)

    def balance(m: Model, t: int) -> Quantity:
        return _weighed(m, t, weight) == sum(piece[t, k] for k in range(count))

    model.add_component(f"{name}_balance", pyo.Constraint(model.steps, rule=balance))
    return [-cost[at] * piece[at] for at in piece]


def _add_store(model: Model) -> list[Quantity]:
    """on hand after = on hand before + made + bought − sold − vented.

    A shortfall counts as hydrogen that is bought and sold on. Bounds say where a period ends.
    """
    for name in ("on_hand_kg", "bought_kg", "sold_kg", "vented_kg"):
        model.add_component(name, pyo.Var(model.steps))
    model.first_on_hand_kg = _parameter()
    model.buying_price, model.selling_price = _parameter(), _parameter()

    def balance(m: Model, t: int) -> Quantity:
        before = m.on_hand_kg[t - 1] if t else m.first_on_hand_kg
        change = m.hydrogen_kg[t] + m.bought_kg[t] - m.sold_kg[t] - m.vented_kg[t]
        return m.on_hand_kg[t] == before + change

    model.hydrogen_balance = pyo.Constraint(model.steps, rule=balance)
    return [
        model.selling_price * model.sold_kg[t] - model.buying_price * model.bought_kg[t]
        for t in model.steps
    ]
