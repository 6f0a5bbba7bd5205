"""The table of a calibration as text: the cell's parameters, or the plant's curve."""

from collections.abc import Mapping
from typing import Any

from compare.writing.tables.table import Table
from compare.writing.wording import number

_MOST_LOADS = 12


def calibration_table(summary: Mapping[str, Any]) -> Table:
    return _curve_table(summary) if summary["kind"] == "curve" else _cell_table(summary)


def curve_error(summary: Mapping[str, Any]) -> str:
    """How a curve plant relates to its table, in words."""
    points, rms, most = (summary[x] for x in ("points", "rms_error_percent", "max_error_percent"))
    if not (summary["smoothed"] or most):
        return f"{points} points, kept exactly"
    how = "smoothed" if summary["smoothed"] else "averaged at each load"
    return f"{points} points, {how}: {rms:.2f}% rms error, {most:.2f}% at most"


def _cell_table(summary: Mapping[str, Any]) -> Table:
    title = (
        f"{summary['plant']}: {summary['points']} points, "
        f"{1000 * summary['rms_error_v']:.1f} mV rms error, "
        f"{1000 * summary['max_error_v']:.1f} mV at most"
    )
    rows = [
        [name, f"{x['base']:.5g}", f"{x['value']:.5g}", number(x["standard_error"], ".2g")]
        for name, x in summary["parameters"].items()
    ]
    verdict = "The cell does not describe these points well, so do not rely on that."
    if summary["fits_well"]:
        verdict = (
            "Parameters without a standard error are held at the base value. If those are right, "
            f"its power is settled to {summary['uncertainty_percent']:.2f}% (one standard error) "
            "or better."
        )
    notes = [f"The stack draws {summary['rated_power_mw']:.2f} MW at full load.", verdict]
    return Table(title, ["Parameter", "Base", "Fitted", "Standard error"], [rows], 1, notes)


def _curve_table(summary: Mapping[str, Any]) -> Table:
    points = summary["curve"]
    shown = [*points[: -1 : len(points) // _MOST_LOADS + 1], points[-1]]
    columns = {
        "Load\n%": ("load_percent", ".4g"),
        "Power\nMW": ("power_mw", ".3f"),
        "Hydrogen\nkg/h": ("hydrogen_kg_h", ",.2f"),
        "Electricity\nkWh/kg": ("kwh_per_kg", ".2f"),
        "Efficiency\n% of LHV": ("efficiency_percent", ".1f"),
    }
    rows = [[number(point[key], style) for key, style in columns.values()] for point in shown]
    size = f"{summary['plant']}, a curve plant of {summary['rated_power_mw']:.6g} MW"
    notes = [
        f"Standby draws {summary['standby_power_mw']:.4g} MW, and a cold start costs "
        f"{summary['start_cost']:,.6g}; --standby-power-mw and --start-cost set these.",
    ]
    if len(shown) < len(points):
        notes.append(f"Shown are {len(shown)} of the plant's {len(points)} loads.")
    return Table(f"{size}: {curve_error(summary)}", list(columns), [rows], 1, notes)
