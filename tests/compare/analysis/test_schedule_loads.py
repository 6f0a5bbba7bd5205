"""Another tool's schedule on a plant with modules and minimum times."""

from dataclasses import replace

import pandas as pd
import pytest
from cases import curve_plant, scenario

import fidelity
from compare import score_schedule
from fidelity import InputError, OperatingRules

RULES = OperatingRules(min_down_hours=3)


@pytest.mark.parametrize(
    ("plant", "columns"),
    [
        (
            curve_plant(),
            {"state": ["production", "off", "production"], "total_power_w": [5e6, 0, 5e6]},
        ),
        (fidelity.preset("pem"), {"current_density_a_m2": [9000, 0, 9000]}),
    ],
)
def test_a_broken_minimum_time_is_refused_and_the_remedy_mends_it(plant, columns):
    case, table = scenario(replace(plant, operation=RULES), [10] * 3), pd.DataFrame(columns)
    with pytest.raises(InputError, match=r"(?s)step 3 .*min_down_hours = 3.*--mend"):
        score_schedule(case, table, optimum=False)
    result = score_schedule(case, table, mend=True, optimum=False)
    assert result.realised.schedule["state"].tolist() == ["production", "standby", "production"]
    (warning,) = [x for x in result.warnings if "minimum times" in x]
    assert "step 3" in warning
    assert not any("site" in x for x in result.warnings)


def test_counts_of_modules_are_read_and_mended():
    case = scenario(curve_plant(operation=replace(RULES, modules=4)), [10] * 4)
    table = pd.DataFrame({"modules_producing": [3, 3, 4, 4], "modules_in_standby": 0})
    table["total_power_w"] = 5e6
    with pytest.raises(InputError, match=r"(?s)step 3 .*1 of the modules.*--mend"):
        score_schedule(case, table, optimum=False)
    mended = score_schedule(case, table, mend=True, optimum=False).realised
    assert mended.commitment.producing.tolist() == [3, 3, 3, 4]
    assert mended.total_power == pytest.approx(5e6)


def test_power_only_keeps_no_states():
    case = scenario(curve_plant(operation=RULES), [10] * 3)
    table = pd.DataFrame({"state": ["production", "off", "production"], "total_power_w": 5e6})
    result = score_schedule(case, table, hold="power-only", optimum=False)
    assert result.realised.schedule["state"].tolist() == ["production", "standby", "production"]
    assert (result.run.mended_steps, result.summary()["hold"]) == (0, "power-only")
