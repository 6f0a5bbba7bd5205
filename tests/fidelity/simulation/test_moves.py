"""The tables of moves, against SciPy's integration of the plant's own equations."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fidelity
from fidelity.simulation import moves, physics_tables
from fidelity.simulation.moves import Grid, moves_of


@dataclass(frozen=True)
class BumpyCell:
    """Smooth, but with a bump that is far narrower than the Chebyshev nodes are apart."""

    height_v: float

    def voltage(self, temperature, current_density, maths):
        bump = maths.exp(-(((temperature - 335) / 2.5) ** 2))
        return 1.6 + 2e-5 * current_density + self.height_v * bump


def bumpy(height_v):
    return replace(fidelity.preset("pem"), cell=BumpyCell(height_v))


@pytest.mark.parametrize(
    ("plant", "hours"),
    [("pem", 1), ("pem", 24), ("soe", 1), ("alkaline", 0.25), (bumpy(0.01), 0.25)],
)
def test_a_tabulated_duty_makes_its_move(plant, hours):
    plant, seconds = fidelity.preset(plant) if isinstance(plant, str) else plant, 3600.0 * hours
    table, rng = moves_of(plant, seconds, Grid(21, 17)), np.random.default_rng(0)
    for k, i, m in [(0, 20, 3), (17, 10, 11), *rng.integers(0, (18, 21, 21), (8, 3))]:

        def rates(_, y, at=(k, i, m)):
            output = plant.output(y[0], table.current_density[at[0]]) if at[0] else (0.0, 0.0)
            warming = (plant.net_heat(y[0], *output) + table.duty[at]) / plant.heat_capacity_j_k
            return warming, *np.divide(output, seconds)

        first = [table.temperature[i], 0, 0]
        end, *means = solve_ivp(rates, (0, seconds), first, "LSODA", rtol=1e-10, atol=1e-10).y[
            :, -1
        ]
        assert end == pytest.approx(table.temperature[m], abs=0.01)
        assert means == pytest.approx([table.power[k, i, m], table.hydrogen[k, i, m]], rel=1e-4)


@pytest.mark.parametrize("height_v", [0.0, 1e-4])
def test_interpolation_is_used_only_where_it_equals_integration(height_v):
    plant = bumpy(height_v)
    table, stack = moves_of(plant, 900.0, Grid(41, 9)), physics_tables.stack_of(plant, 900.0)
    exact = moves._integrated(stack, table.current_density, table.temperature)
    for ours, theirs in zip(table[2:], exact, strict=True):
        assert np.abs(ours - theirs).max() < 1e-7 * np.abs(theirs).max()


def test_tables_from_disk_are_the_same_and_follow_a_users_cell(tmp_path, monkeypatch):
    def in_a_new_run(height_v):
        monkeypatch.setattr(physics_tables, "_memory", {})
        return np.array(moves_of(bumpy(height_v), 900.0, Grid(5, 3))[2:])

    monkeypatch.setenv("H2FID_NO_CACHE", "1")
    plain, bumped = in_a_new_run(0.0), in_a_new_run(1e-9)
    assert not np.array_equal(plain, bumped)
    monkeypatch.delenv("H2FID_NO_CACHE")
    monkeypatch.setenv("H2FID_CACHE_DIR", str(tmp_path))
    for _ in ("written", "read"):
        assert np.array_equal(in_a_new_run(0.0), plain)
        assert np.array_equal(in_a_new_run(1e-9), bumped)
        monkeypatch.setattr(moves, "_integrate", None)
