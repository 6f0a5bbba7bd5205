"""A limit gives way only as far as the plant's strongest duty leaves it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fidelity import Scenario, preset
from fidelity.market.stack_operation import Controls
from fidelity.simulation.limits import attainable_limits, plant_limits
from fidelity.simulation.trajectory import simulate


@pytest.mark.parametrize("share_of_cooling", [0.02, 1.0])
def test_the_upper_limit_gives_way_to_what_full_cooling_reaches(share_of_cooling):
    plant = preset("pem")
    plant = replace(plant, max_cooling_w=share_of_cooling * plant.max_cooling_w)
    (low, high), ones = plant.temperature_range, np.ones(6)
    prices = pd.Series(30.0, pd.date_range("2019-01-01", periods=6, freq="h", tz="UTC"))
    scenario, state = Scenario(plant, prices, initial_temperature=low), np.zeros(6, np.int64)
    current, cooling = plant.max_current_density_a_m2 * ones, plant.max_cooling_w * ones
    controls = Controls(state, current, 0 * ones, cooling)
    reached = simulate(scenario, controls).temperature[1:]
    limits = attainable_limits(scenario, controls, plant_limits(scenario, state, ones < 0), low)
    assert (reached.max() > high) == (share_of_cooling < 1)
    assert limits.high == pytest.approx(np.maximum(reached, high))
