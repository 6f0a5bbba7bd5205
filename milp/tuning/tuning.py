"""Any fit placed for profit, by the name of its method."""

from collections.abc import Sequence
from dataclasses import replace

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.support.errors import require_choice
from milp.fits.curve_fit import Curve
from milp.fits.fitting import TUNED, TUNED_METHODS, curve_segments, method_for
from milp.fits.planes import Fit
from milp.rolling.settings import Settings
from milp.tuning.curve_tuning import tune_curves
from milp.tuning.plane_tuning import tune_planes


def tune(
    scenario: Scenario,
    segments: int | str = 4,
    settings: Settings | None = None,
    *,
    method: str = TUNED,
) -> Fit | Curve:
    """The fit that realises most on this scenario while claiming about what it realises.

    "tuned" gives planes: a count leaves the split between j and T to the search, and "3x2" fixes
    it. "tuned-curve" gives a curve, and so does "tuned" for a curve plant.
    """
    return tune_each(scenario, [segments], settings or Settings(), method)[0]


def tune_each(
    scenario: Scenario, counts: Sequence[int | str], settings: Settings, method: str
) -> Sequence[Fit | Curve]:
    """`tune` for each count, sharing the work that they have in common."""
    require_choice("tuning", method, TUNED_METHODS)
    scenario = replace(checked_scenario(scenario), constrain=None)  # for the fast engines
    if method_for(scenario.plant, method) == TUNED:
        return tune_planes(scenario, counts, settings)
    return tune_curves(scenario, [curve_segments(count) for count in counts], settings)
