"""Curve plants with modules and rules: seeded cases, and answers written without the package."""

from dataclasses import replace
from itertools import groupby, pairwise, product

import numpy as np
import pyomo.environ as pyo
from cases import random_curve_case

import fidelity
import milp

STATES = ("production", "standby", "off")


def random_case(seed, most_steps=8, most_modules=4, stacks=False):
    """A `random_curve_case` with rules, and perhaps with modules, a heat sink or a heat source."""
    case, fit = random_curve_case(seed, most_steps, stacks)
    rng, size = np.random.default_rng([seed, 1]), case.plant.rated_power_w / 1e6
    rules = fidelity.OperatingRules(
        min_up_hours=float(rng.choice([0, 0, 1, 1.4])),
        min_down_hours=float(rng.choice([0, 1, 1.4])),
        hot_start_cost=size * float(rng.choice([0, 3])),
        cost_per_running_hour=size * float(rng.choice([0, 4])),
        cost_per_kg=float(rng.choice([0, 0.2, 2])),
        modules=1 if case.has_stack else int(rng.integers(1, most_modules + 1)),
        recoverable_heat_percent=None if case.has_stack else 80,
    )
    heat = {}
    if rng.random() < 0.5:
        room = [None, 0.1 * size][rng.integers(2)]
        heat["heat_sink"] = fidelity.HeatSink(price_per_mwh=rng.choice([25, 200]), capacity_mw=room)
    if (most := case.plant.load_curve.external_heat.max() / 1e6) and rng.random() < 0.8:
        given = most * float(rng.choice([0.3, 0.8]))
        heat["heat_source"] = fidelity.HeatSource(capacity_mw=given, backup=rng.random() < 0.6)
    site = replace(case.site or fidelity.Site(), **heat) if heat else case.site
    return replace(case, plant=replace(case.plant, operation=rules), site=site), fit


def minimum_steps(case):
    rules = case.plant.operation
    hours = (rules.min_up_hours, rules.min_down_hours)
    return [int(np.ceil(x * 3600 / case.step_seconds)) for x in hours]


def module_paths(case):
    """Every sequence of states that one module may take, with what its starts and hours cost."""
    plant, (up, down) = case.plant, minimum_steps(case)
    for states in product(plant.states, repeat=case.steps):
        path = [case.initial_state, *states]
        runs = [(off, len(list(run))) for off, run in groupby(x == "off" for x in path)]
        pairs = list(pairwise(path))
        if {"standby", "off"} in map(set, pairs):
            continue
        if all(length >= (down if off else up) for off, length in runs[1:-1]):
            cost = plant.cold_start.fixed_cost * pairs.count(("off", "production"))
            cost += plant.operation.hot_start_cost * pairs.count(("standby", "production"))
            hours = states.count("production") * case.step_seconds / 3600
            cost += plant.operation.cost_per_running_hour * hours
            yield states, cost / plant.operation.modules


def by_module(case, fit):
    """The best profit on a curve, from a MILP with binaries for each module. No demand."""
    plant, site, rules = case.plant, case.site or fidelity.Site(), case.plant.operation
    size, hours, (up, down) = rules.modules, case.step_seconds / 3600, minimum_steps(case)
    power, made = (np.array(x) / size for x in (fit.power_mw, fit.hydrogen_kg_h))
    steps, units, segments = range(case.steps), range(size), range(fit.segments)
    m = pyo.ConcreteModel()
    m.on = pyo.Var(steps, units, STATES, domain=pyo.Binary)
    m.starts = pyo.Var(steps, units, STATES[1:], bounds=(0, 1))
    m.segment = pyo.Var(steps, segments, domain=pyo.Binary)
    m.share = pyo.Var(steps, units, segments, bounds=(0, 1))
    m.along = pyo.Var(steps, units, segments, bounds=(0, 1))
    m.flow = pyo.Var(steps, ["import", "export", "curtailed", "heat"], bounds=(0, None))
    m.rules, profit = pyo.ConstraintList(), 0

    def on(t, u, state):
        return m.on[t, u, state] if t >= 0 else int(state == case.initial_state)

    def total(t, x):
        return sum(
            x[k] * m.share[t, u, k] + (x[k + 1] - x[k]) * m.along[t, u, k]
            for u, k in product(units, segments)
        )

    for t, price in enumerate(case.prices):
        m.rules.add(sum(m.segment[t, :]) == 1)
        for u in units:
            m.rules.add(sum(m.on[t, u, :]) == 1)
            m.rules.add(sum(on(t, u, x) for x in plant.states) == 1)
            m.rules.add(sum(m.share[t, u, :]) == on(t, u, "production"))
            for k in segments:
                m.rules.add(m.along[t, u, k] <= m.share[t, u, k])
                m.rules.add(m.share[t, u, k] <= m.segment[t, k])
            for idle, other in (STATES[1:], STATES[:0:-1]):
                m.rules.add(on(t - 1, u, idle) + on(t, u, other) <= 1)
                m.rules.add(m.starts[t, u, idle] >= on(t - 1, u, idle) - on(t, u, idle))
            for then in range(max(t - up + 1, 0), t):
                m.rules.add(on(then - 1, u, "off") - on(then, u, "off") <= 1 - on(t, u, "off"))
            for then in range(max(t - down + 1, 0), t):
                m.rules.add(on(then, u, "off") - on(then - 1, u, "off") <= on(t, u, "off"))
            wear = plant.cold_start.fixed_cost * m.starts[t, u, "off"]
            wear += rules.hot_start_cost * m.starts[t, u, "standby"]
            profit -= (wear + rules.cost_per_running_hour * hours * on(t, u, "production")) / size
        waiting = sum(m.on[t, :, "standby"]) * plant.standby_power_mw / size
        bought, sold, curtailed, heat = m.flow[t, :]
        wind = 0.0 if site.renewable_mw is None else site.renewable_mw.iloc[t]
        m.rules.add(wind - curtailed + bought - sold == total(t, power) + waiting)
        m.rules.add(curtailed + sold <= wind)
        bought.setub(0 if site.imports == "never" else site.import_limit_mw)
        sold.setub(site.export_limit_mw)
        curtailed.setub(None if site.curtailment else 0)
        if site.imports == "standby":
            m.rules.add(bought <= waiting)
        if site.heat_sink:
            heat.setub(site.heat_sink.capacity_mw)
            m.rules.add(heat <= total(t, 0.8 * np.maximum(power - made * 141.8 / 3600, 0)))
            profit += hours * site.heat_sink.price_per_mwh * heat
        profit += hours * (case.hydrogen_price - rules.cost_per_kg) * total(t, made)
        profit += hours * (price * sold - (price + plant.grid_tariff_per_mwh) * bought)
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return milp.solve_milp(m).objective - case.profit_without_plant
