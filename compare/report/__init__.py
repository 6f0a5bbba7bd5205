"""The report of saved results, and each of its figures as a function of an Axes."""

from typing import TYPE_CHECKING

from fidelity.support.lazy import exports

if TYPE_CHECKING:
    from compare.report.page import redraw_report
    from compare.report.plots.cell import plot_fit_error, plot_polarisation, plot_power_surface
    from compare.report.plots.counts import plot_estimation_error, plot_profit, plot_regret
    from compare.report.plots.curve import plot_curve, plot_load_hours
    from compare.report.plots.regret_parts import plot_regret_parts
    from compare.report.plots.site import plot_heat, plot_modules, plot_site_power, plot_store
    from compare.report.plots.steps import plot_day, plot_error_by_price, plot_error_by_time
    from compare.report.plots.study import (
        plot_break_even,
        plot_heat_gain,
        plot_heat_worth,
        plot_net_value,
    )
    from compare.report.plots.trade_off import plot_trade_off
    from compare.report.saved import SavedRun
    from compare.report.stored import load_run
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = [
    "SavedRun",
    "load_run",
    "plot_break_even",
    "plot_curve",
    "plot_day",
    "plot_error_by_price",
    "plot_error_by_time",
    "plot_estimation_error",
    "plot_fit_error",
    "plot_heat",
    "plot_heat_gain",
    "plot_heat_worth",
    "plot_load_hours",
    "plot_modules",
    "plot_net_value",
    "plot_polarisation",
    "plot_power_surface",
    "plot_profit",
    "plot_regret",
    "plot_regret_parts",
    "plot_site_power",
    "plot_store",
    "plot_trade_off",
    "redraw_report",
]
