"""The report of a comparison or study, and each of its figures as a function of an Axes."""

from typing import TYPE_CHECKING

from fidelity.lazy import exports

if TYPE_CHECKING:
    from compare.report.cellplots import plot_fit_error, plot_polarisation, plot_power_surface
    from compare.report.countplots import plot_estimation_error, plot_profit, plot_regret
    from compare.report.page import redraw_report
    from compare.report.saved import SavedRun, load_run
    from compare.report.stepplots import plot_day, plot_error_by_price, plot_error_by_time
    from compare.report.studyplots import plot_break_even, plot_heat_gain
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = [
    "SavedRun",
    "load_run",
    "plot_break_even",
    "plot_day",
    "plot_error_by_price",
    "plot_error_by_time",
    "plot_estimation_error",
    "plot_fit_error",
    "plot_heat_gain",
    "plot_polarisation",
    "plot_power_surface",
    "plot_profit",
    "plot_regret",
    "redraw_report",
]
