"""Windows from the disk cache, and the sample on which a replay is cross-checked."""

import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from cases import scenario

import fidelity
import milp
from fidelity.ipopt.solver import find_ipopt
from fidelity.nonlinear import dae
from fidelity.nonlinear.window_values import Layout
from fidelity.scoring import polish


@dataclass(frozen=True)
class NotchedCell:
    """Its notch lies between the points at which a plant's fingerprint samples it."""

    depth_v: float

    def voltage(self, temperature, current_density, maths):
        notch = maths.exp(-(((current_density - 10_150) / 60) ** 2))
        return 1.6 + 2e-5 * current_density - self.depth_v * notch + 0 * temperature


def held(case, current_density):
    columns = {"current_density_a_m2": current_density, "heating_w": 0.0, "cooling_w": 0.0}
    return pd.DataFrame(columns, index=case.starts)


def test_a_cached_window_follows_a_users_cell(monkeypatch):
    def shapes_in_a_new_run(depth_v):
        case = scenario(replace(fidelity.preset("pem"), cell=NotchedCell(depth_v)), [30, 40])
        monkeypatch.setattr(polish, "_windows", {})
        return case.stack.fingerprint(), polish._window(
            case, Layout((), False), find_ipopt("bundled")
        ).nlp.shapes

    (one, shallow), (other, deep) = map(shapes_in_a_new_run, (0.011, 0.022))
    assert one == other
    for shapes, depth_v in ((shallow, 0.011), (deep, 0.022)):
        assert any(depth_v in table for name, table in shapes.items() if "constant" in name)


@pytest.mark.slow
def test_a_second_run_gives_the_same_figures_without_importing_pyomo(h2fid, monkeypatch, tmp_path):
    arguments = "compare --end 2024-05-13 --segments 1 --ipopt bundled --jobs 1 --json"
    monkeypatch.setenv("H2FID_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("H2FID_NO_CACHE", raising=False)
    monkeypatch.setattr(polish, "_windows", {})
    first = h2fid(arguments)
    command = [sys.executable, "-X", "importtime", "-m", "compare", *arguments.split()]
    second = subprocess.run(command, capture_output=True, text=True, check=True)
    assert second.stdout == first.out
    assert "casadi" in second.stderr
    assert "pyomo" not in second.stderr


@pytest.mark.slow
def test_a_replays_cross_check_finds_the_one_hard_step_of_a_long_horizon(monkeypatch):
    case = scenario("pem", np.full(600, 30.0))
    settled = fidelity.replay(case, held(case, 1500.0)).temperature[-1]
    case = replace(case, initial_temperature=settled)
    schedule = held(case, np.where(np.arange(600) == 400, 12_000.0, 1500.0))
    monkeypatch.setenv("H2FID_NO_CACHE", "1")
    monkeypatch.setattr(polish, "_windows", {})
    monkeypatch.setattr(dae, "collocation_for", lambda _: (1, 2))  # too few points
    with pytest.raises(fidelity.SolverError, match=case.describe(400, 401)):
        fidelity.replay(case, schedule)


def test_a_window_that_the_hasty_options_fail_on_is_solved_with_the_careful_ones(monkeypatch):
    case = scenario("pem")
    schedule = milp.dispatch(case, milp.fit(case.plant, 4)).schedule
    expected = fidelity.redispatch(case, schedule).profit
    monkeypatch.setattr("fidelity.scoring.polish._windows", {})
    monkeypatch.setattr("fidelity.scoring.polish._HASTY", {"max_iter": 1})
    assert fidelity.redispatch(case, schedule).profit == pytest.approx(expected, abs=1e-3)
