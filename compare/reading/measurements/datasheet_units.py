"""The units of a datasheet's columns: given, stated, or the only ones that the figures allow."""

import re

import numpy as np

from compare.reading.measurements import datasheet_columns as roles
from compare.reading.measurements.hydrogen_units import (
    CONSUMPTION,
    FLOW,
    HEATING_VALUES_J_KG,
    YIELD,
    heating_value_in,
    ratio_in,
)
from compare.reading.measurements.source import Measurements
from compare.reading.tables import Column, Table
from compare.reading.tables.text import quoted
from compare.reading.units import Unit, plain_spelling, refuse_scaled, unit_in, units
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

_LOAD_KINDS = ("share", "power", FLOW)
_EFFICIENCY_KINDS = (CONSUMPTION, YIELD, FLOW, "share", "power")
_USUAL_CONSUMPTION = {"kWh/kg": (33, 100), "kWh/Nm3": (3, 9)}
_LARGEST_FRACTION = 1.5  # No table ends at 1.5% of anything.
_UNREFERRED_VOLUME = re.compile(r"(?<![a-z])m3")


def load_unit_of(
    measurements: Measurements,
    column: Column,
    values: Floats,
    option: str | None,
    rated_power_w: float | None,
) -> Unit:
    """A share, a power or a flow of hydrogen."""
    if option is not None:
        return _given(option, _LOAD_KINDS, "--load-unit", "%, pu, kW or MW")
    if unit := _stated(measurements, column, values, _LOAD_KINDS, "--load-unit"):
        return unit
    # Only a table that holds its full load says what the others are shares of.
    for unit in units("%", "pu", "MW", "kW"):
        full = 1.0 if unit.kind == "share" else rated_power_w or np.nan
        share = unit.si(values) / full
        if np.isclose(share, 1).any() and np.nanmax(share) <= _LARGEST_FRACTION:
            return _assumed(measurements, column, values, unit)
    raise _unknown(measurements, column, values, "--load-unit with one of %, pu, kW or MW")


def efficiency_unit(
    measurements: Measurements, column: Column, values: Floats, option: str | None
) -> Unit:
    """Of hydrogen per energy or time, or a share or power that needs a heating value."""
    if option is not None:
        return _given(option, _EFFICIENCY_KINDS, "--unit", "kWh/kg, kWh/Nm3, kg/h, Nm3/h or %")
    if unit := _stated(measurements, column, values, _EFFICIENCY_KINDS, "--unit"):
        return unit
    if _UNREFERRED_VOLUME.search(plain_spelling(column.name)):
        normal = "kWh/Nm3" if "wh" in column.name.lower() else "Nm3/h"
        raise InputError(
            f"{measurements.table.source}: {quoted(column.name)} does not say at which "
            f"temperature a m³ is counted, which makes 5%. Give --unit {normal} for 0 °C, as is "
            f"usual, or --unit {normal.replace('N', 'S')} for 15 °C."
        )
    typical = float(np.median(values[values > 0])) if (values > 0).any() else np.nan
    readings = [name for name, (low, high) in _USUAL_CONSUMPTION.items() if low < typical < high]
    if "/" in column.name:  # a unit, but none that is known
        readings = []
    elif roles.names_efficiency(column):
        share = ["pu"] if typical < _LARGEST_FRACTION else ["%"] * (20 < typical < 100)
        readings = share if heating_value_in(column.name) else readings + share
    elif not roles.names_consumption(column):
        readings += ["kg/h", "Nm3/h"]
    if len(readings) == 1:
        return _assumed(
            measurements, column, values, _given(readings[0], _EFFICIENCY_KINDS, "", "")
        )
    offers = [
        f"--unit {name}" + " with --heating-value lower or higher" * (name in ("%", "pu"))
        for name in readings or ("kWh/kg", "kWh/Nm3", "kg/h", "Nm3/h", "%")
    ]
    raise _unknown(measurements, column, values, ", or ".join(offers))


def heating_value_j_kg(table: Table, column: Column, option: str | None) -> tuple[str, float]:
    """Which heating value a column is on, and its size."""
    stated = heating_value_in(column.name)
    given = None if option is None else heating_value_in(option)
    if option is not None and given is None:
        raise InputError(f"--heating-value {quoted(option)} is not known. Give lower or higher.")
    if stated and given and stated != given:
        raise InputError(
            f"{table.source}: {quoted(column.name)} is on the {stated} heating value, but "
            f"--heating-value says {given}. Leave the option out, or correct the heading."
        )
    # A remark's "lower" or "higher" need not be about a heating value.
    remarks = re.sub(
        r"(?i)\b(lower|higher|upper|h[uios])\b(?! (heat|cal))", "", " ".join(table.titles)
    )
    if basis := given or stated or heating_value_in(remarks):
        return basis, HEATING_VALUES_J_KG[basis]
    raise InputError(
        f"{table.source}: {quoted(column.name)} does not say whether it is on the lower or the "
        "higher heating value, and they differ by 18%. Give --heating-value lower or "
        "--heating-value higher."
    )


def _given(text: str, kinds: tuple[str, ...], option: str, examples: str) -> Unit:
    unit = None if "," in text else ratio_in(text) or unit_in(text)
    if unit is None or unit.kind not in kinds:
        raise InputError(f"{option} {quoted(text)} is not understood. Give one, like {examples}.")
    return unit


def _stated(
    measurements: Measurements, column: Column, values: Floats, kinds: tuple[str, ...], option: str
) -> Unit | None:
    unit = roles.unit_of(column)
    if unit is None or unit.kind not in kinds:
        return None
    refuse_scaled(measurements.table.source, column, option)
    if unit.symbol == "%" and not (values > _LARGEST_FRACTION).any():  # as a spreadsheet stores it
        measurements.notes.assume(f"{quoted(column.name)} holds fractions, so 1 is 100%.")
        return units("pu")[0]
    return unit


def _assumed(measurements: Measurements, column: Column, values: Floats, unit: Unit) -> Unit:
    measurements.notes.assume(f"{_seen(column, values)} make sense only as {unit.symbol}.")
    return unit


def _unknown(measurements: Measurements, column: Column, values: Floats, offer: str) -> InputError:
    source = measurements.table.source
    return InputError(f"{source}: {_seen(column, values)} do not settle it. Give {offer}.")


def _seen(column: Column, values: Floats) -> str:
    span = f"{np.nanmin(values):g} to {np.nanmax(values):g}"
    return f"{quoted(column.name)} states no known unit, and its values, {span},"
