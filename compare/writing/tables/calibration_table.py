"""The table of a calibration as text: the cell's parameters, or the plant's curve."""

from compare.analysis.figures.calibration import CellDocument, CurveDocument
from compare.writing.tables.columns import Sheet, table_of
from compare.writing.tables.table import Table
from compare.writing.wording import number

_MOST_LOADS = 10


def curve_error(document: CurveDocument) -> str:
    """How a curve plant relates to its table, in words."""
    points, rms, most = document.points, document.rms_error_percent, document.max_error_percent
    if not (document.smoothed or most):
        return f"{points} points, kept exactly"
    how = "smoothed" if document.smoothed else "averaged at each load"
    return f"{points} points, {how}: {rms:.2f}% rms error, {most:.2f}% at most"


def cell_table(document: CellDocument) -> Table:
    title = (
        f"{document.plant}: {document.points} points, "
        f"{1000 * document.rms_error_v:.1f} mV rms error, "
        f"{1000 * document.max_error_v:.1f} mV at most"
    )
    rows = [
        [name, f"{x.base:.5g}", f"{x.value:.5g}", number(x.standard_error, ".2g")]
        for name, x in document.parameters.items()
    ]
    verdict = "The cell does not describe these points well, so do not rely on that."
    if document.fits_well:
        verdict = (
            "Parameters without a standard error are held at the base value. If those are right, "
            f"its power is settled to {document.uncertainty_percent:.2f}% (one standard error) "
            "or better."
        )
    notes = [f"The stack draws {document.rated_power_mw:.2f} MW at full load.", verdict]
    return Table(title, ["Parameter", "Base", "Fitted", "Standard error"], [rows], 1, notes)


def curve_table(document: CurveDocument) -> Table:
    points = document.curve
    shown = [*points[: -1 : len(points) // _MOST_LOADS + 1], points[-1]]
    load, *others = Sheet.of(shown).labelled_columns()
    size = f"{document.plant}, a curve plant of {document.rated_power_mw:.6g} MW"
    notes = [
        f"Standby draws {document.standby_power_mw:.4g} MW, and a cold start costs "
        f"{document.start_cost:,.6g}; --standby-power-mw and --start-cost set these.",
    ]
    if len(shown) < len(points):
        notes.append(f"Shown are {len(shown)} of the plant's {len(points)} loads.")
    return table_of(f"{size}: {curve_error(document)}", [load], others, notes)
