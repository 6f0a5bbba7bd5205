"""The user's side: files, error reports, studies and the command line."""

from typing import TYPE_CHECKING

from fidelity.support.lazy import exports

if TYPE_CHECKING:
    from compare import report
    from compare.analysis.forecasts import naive_forecast
    from compare.analysis.runs import Run
    from compare.reading.prices import read_prices, synthetic_week
    from compare.reading.schedules import read_schedule
    from compare.reading.sites import load_site
    from compare.reading.stored_fits import load_fits
    from compare.results.calibration.calibrate import calibrate
    from compare.results.calibration.result import Calibration, CurveCalibration
    from compare.results.comparison import Comparison, compare
    from compare.results.details import Details, details
    from compare.results.recommendation import Recommendation, recommend
    from compare.results.score import score_schedule
    from compare.results.study import Study, study
    from compare.writing.other_tools import to_pypsa, to_solph
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = [
    "Calibration",
    "Comparison",
    "CurveCalibration",
    "Details",
    "Recommendation",
    "Run",
    "Study",
    "calibrate",
    "compare",
    "details",
    "load_fits",
    "load_site",
    "naive_forecast",
    "read_prices",
    "read_schedule",
    "recommend",
    "report",
    "score_schedule",
    "study",
    "synthetic_week",
    "to_pypsa",
    "to_solph",
]
