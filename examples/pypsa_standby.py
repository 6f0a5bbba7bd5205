"""A curve in PyPSA, with a real standby, and what its schedule is worth.

Needs `pip install pypsa`. PyPSA's `stand_by_cost` is paid while a link is on, so it is not a
standby. That takes a second link and two constraints.
"""

import pypsa

import compare
import fidelity
import milp

plant = fidelity.CurvePlant(
    rated_power_mw=10,
    load_percent=(15, 28, 50, 75, 100),
    kwh_per_kg=(55.6, 50.6, 52.0, 54.6, 57.0),
    standby_power_mw=0.3,
)
prices = compare.synthetic_week(start="2024-05-14", end="2024-05-16").series
scenario = fidelity.Scenario(plant, prices, hydrogen_price=3.5)
curve = milp.fit(plant, 2, "curve")

link = compare.to_pypsa(plant, curve, hydrogen_unit="kg/h", without=["standby"])
start_cost = link.pop("start_up_cost")  # PyPSA would charge a start from standby too.

n = pypsa.Network(snapshots=prices.index.tz_convert(None))  # in UTC
n.add("Bus", "electricity")
n.add("Bus", "hydrogen", unit="kg/h")
n.add("Generator", "grid", bus="electricity", p_nom=100, marginal_cost=prices.to_numpy())
n.add("Generator", "sales", bus="hydrogen", p_nom=1e3, p_min_pu=-1, p_max_pu=0, marginal_cost=3.5)
buses = {"bus0": "electricity", "bus1": "hydrogen"}
n.add("Link", "electrolyser", **buses, **link)
waiting = {"p_nom": plant.standby_power_mw, "p_min_pu": 1, "efficiency": 0, "up_time_before": 0}
n.add("Link", "standby", **buses, committable=True, **waiting)


def add_standby(n, snapshots):
    """The plant is warm in production or standby, never both, and pays each time it gets warm."""
    model = n.model
    warm = model["Link-status"].sel(name=["electrolyser", "standby"]).sum("name")
    was_warm = warm.shift(snapshot=1).fillna(1)
    cold_start = model.add_variables(lower=0, coords=[snapshots], name="cold-start")
    model.add_constraints(warm <= 1, name="one-state")
    model.add_constraints(cold_start >= warm - was_warm, name="warming")
    model.objective += start_cost * cold_start.sum()


status = n.optimize(extra_functionality=add_standby, mip_rel_gap=0, log_to_console=False)
assert status == ("ok", "optimal"), status

result = compare.score_schedule(scenario, n)
print(f"PyPSA claims {result.claimed_profit:.2f} EUR; the plant earns {result.realised.profit:.2f}")
print(result.realised.schedule["state"].value_counts())
