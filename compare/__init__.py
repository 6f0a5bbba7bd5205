"""The user's side: files, error reports, studies and the command line."""

from typing import TYPE_CHECKING

from fidelity.lazy import exports

if TYPE_CHECKING:
    from compare.calibration import Calibration, calibrate
    from compare.comparison import Comparison, Run, compare
    from compare.planesfile import load_fits
    from compare.prices import read_prices, synthetic_week
    from compare.schedules import read_schedule, score_schedule
    from compare.studies import Study, study
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = [
    "Calibration",
    "Comparison",
    "Run",
    "Study",
    "calibrate",
    "compare",
    "load_fits",
    "read_prices",
    "read_schedule",
    "score_schedule",
    "study",
    "synthetic_week",
]
