"""Physical units as headers and cells spell them, for laboratory curves and for schedules."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from compare.reading.tables import Column, Notes
from compare.reading.tables.text import quoted
from fidelity.support.errors import InputError
from fidelity.support.quantities import ZERO_CELSIUS_K, Floats


@dataclass(frozen=True)
class Unit:
    """`si` turns values in this unit into SI."""

    symbol: str
    kind: str
    factor: float = 1.0
    zero: float = 0.0

    def si(self, values: Floats) -> Floats:
        return values * self.factor + self.zero


_AMPERES = {"A": 1.0, "mA": 1e-3, "kA": 1e3, "μA": 1e-6}
_AREAS = {"m": 1.0, "dm": 1e-2, "cm": 1e-4, "mm": 1e-6}
_WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
_DEGREES = r"(?:° ?|deg(?:rees?)? ?|grad ?|o)?"

# Lower case throughout: no table here means milliwatts or megavolts. Longer spellings come first.
_SPELLINGS = {
    **{
        rf"{current.lower()}(?:mps?)? ?(?:/|per)? ?(?:{length} ?-?2|sq ?{length})": Unit(
            f"{current}/{length}²", "current density", round(amperes / area, 9)
        )
        for current, amperes in _AMPERES.items()
        for length, area in _AREAS.items()
    },
    **{
        rf"{symbol.lower()}(?:mps?|mperes?)?": Unit(symbol, "current", amperes)
        for symbol, amperes in _AMPERES.items()
    },
    **{
        rf"{symbol.lower()}h(?:el?)?": Unit(f"{symbol}h", "energy", watts * 3600)
        for symbol, watts in _WATTS.items()
    },
    **{
        rf"{symbol.lower()}(?:el?|[ad]c|atts?)?": Unit(symbol, "power", watts)
        for symbol, watts in _WATTS.items()
    },
    r"v|volts?": Unit("V", "voltage"),
    r"mv|millivolts?": Unit("mV", "voltage", 1e-3),
    rf"{_DEGREES}(?:k|kelvin)": Unit("K", "temperature"),
    rf"{_DEGREES}(?:c|celsius)": Unit("°C", "temperature", 1.0, ZERO_CELSIUS_K),
    rf"{_DEGREES}(?:f|fahrenheit)": Unit("°F", "temperature", 5 / 9, ZERO_CELSIUS_K - 160 / 9),
    r"p ?u|per unit": Unit("pu", "share"),
    r"%|percent|pct": Unit("%", "share", 0.01),
}
_BY_SYMBOL = {unit.symbol: unit for unit in _SPELLINGS.values()}
_ANY_UNIT = re.compile(rf"(?<![^\W\d])(?:{'|'.join(f'({s})' for s in _SPELLINGS)})(?![\w/])")
_BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_LOOKS_LIKE_A_UNIT = re.compile(r".*/.*|[^\W\d]{1,3}|.*\b10\b.*|10\d .*|.*\de-?\d.*|.*1000.*")
_SCALE = re.compile(r"(?:^|[x×/] ?)10|\b10 ?-?\d\b(?! ?bar)|1000|\de")


def units(*symbols: str) -> list[Unit]:
    return [_BY_SYMBOL[symbol] for symbol in symbols]


def plain_spelling(text: str) -> str:
    """Lower case, without superscripts, joining marks or the damage of a wrong code page."""
    text = re.sub(r"[º˚]|\ufffd(?=[CF]\b)", "°", text.replace("Â", ""))
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=m)[\ufffd?]", "2", text))
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text).lower().replace("−", "-")
    text = re.sub(r"[\^{}$]|\*\*", "", text).replace("–", "-")
    text = " ".join(re.sub(r"[_·⋅*]|(?<!\d)\.", " ", text).split())
    # Tools that tidy names write kW as k_w, and W alone would be a thousand times too small.
    return re.sub(r"\b([kmg]) (?=(?:wh?|[av])\b)", r"\1", text)


def unit_named(text: str) -> Unit | None:
    """The unit that the whole text spells."""
    match = _ANY_UNIT.fullmatch(plain_spelling(text))
    return _unit_of(match) if match else None


def unit_in(name: str) -> Unit | None:
    """The unit in a column's name: the one in brackets, else the last."""
    spelt = plain_spelling(name)
    for text in (*reversed(_BRACKETED.findall(spelt)), spelt):
        # What follows a slash is a unit in "E/V", and what precedes it is none in "A/ft2".
        if matches := list(_ANY_UNIT.finditer(re.sub(r" ?/ ?", "/", text))):
            longer = [match for match in matches if len(match[0]) > 1]
            return _unit_of((longer or matches)[-1])
    return None


def _unit_of(match: re.Match[str]) -> Unit:
    return list(_SPELLINGS.values())[(match.lastindex or 1) - 1]


def stated_unit(
    source: str, column: Column, in_cells: str, kinds: Iterable[str], option: str
) -> Unit | None:
    """The unit of one of these kinds that a column states. An unknown one is refused."""
    kinds = list(kinds)
    in_name = unit_in(column.name) if column.named else None
    found = [
        unit for unit in (unit_named(in_cells), in_name) if unit is not None and unit.kind in kinds
    ]
    if len(set(found)) > 1:
        raise InputError(
            f"{source}: {quoted(column.name)} is headed {found[1].symbol} but its cells say "
            f"{found[0].symbol}. Give {option}."
        )
    refuse_scaled(source, column, option)
    if not found and (strange := [in_cells] if in_cells else _strange_brackets(column)):
        raise InputError(
            f"{source}: {quoted(strange[0])} in column {quoted(column.name)} is not a known unit "
            f"of {' or '.join(kinds)}. Convert the column, or give {option}."
        )
    return found[0] if found else None


def refuse_scaled(source: str, column: Column, option: str) -> None:
    """A heading like "(10^3 kW)" must not pass for kW."""
    if scaled := [text for text in _strange_brackets(column) if _SCALE.search(text)]:
        raise InputError(
            f"{source}: {quoted(scaled[0])} in column {quoted(column.name)} is not a known unit. "
            f"Convert the column, or give {option}."
        )


def _strange_brackets(column: Column) -> list[str]:
    brackets = [text.strip() for text in _BRACKETED.findall(plain_spelling(column.name))]
    return [t for t in brackets if _LOOKS_LIKE_A_UNIT.fullmatch(t) and not unit_named(t)]


def only_plausible(
    source: str,
    column: Column,
    values: Floats,
    plausible: Sequence[Unit],
    plant_name: str,
    option: str,
    notes: Notes,
) -> Unit:
    """The unit of a column that states none, if its values leave exactly one."""
    span = f"{values.min():g} to {values.max():g}"
    seen = f"{quoted(column.name)} states no unit, and its values, {span},"
    if len(plausible) == 1:
        notes.assume(f"{seen} suit {plant_name} only as {plausible[0].symbol}.")
        return plausible[0]
    if plausible:
        choices = " or ".join(f"{option} {unit.symbol.replace('²', '2')}" for unit in plausible)
        raise InputError(f"{source}: {seen} can be read in several ways. Give {choices}.")
    raise InputError(
        f"{source}: {seen} suit {plant_name} in no usual unit. Check --plant, or give {option}."
    )
