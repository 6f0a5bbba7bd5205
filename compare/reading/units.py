"""The one parser of units, as headings, cells and options spell them."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from compare.reading.tables.text import words
from fidelity.support.quantities import LOWER_HEATING_VALUE_J_KG, ZERO_CELSIUS_K, Floats

CONSUMPTION, YIELD, FLOW = "consumption", "yield", "flow"  # J/kg, kg/J and kg/s
HEATING_VALUES_J_KG = {"lower": LOWER_HEATING_VALUE_J_KG, "higher": 141.8e6}
_NORMAL_KG_M3 = 0.08988  # of hydrogen at 0 °C and 1 atm


class Unit(NamedTuple):
    symbol: str
    kind: str
    factor: float = 1.0
    zero: float = 0.0

    def si(self, values: Floats) -> Floats:
        return values * self.factor + self.zero


_WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
_AMPERES = {"A": 1.0, "mA": 1e-3, "kA": 1e3, "μA": 1e-6}
_AREAS = {"m": 1.0, "dm": 1e-2, "cm": 1e-4, "mm": 1e-6}
_DEGREES = r"(?:° ?|deg(?:rees?)? ?|grad ?|o)?"
_CUBED = r"m ?[23]"  # `plain_spelling` makes a 2 of any damaged superscript.

# Lower case throughout: no table here means milliwatts or megavolts.
_SPELLINGS = {
    **{rf"{x.lower()}h(?:r|th)?": Unit(f"{x}h", "energy", 3600 * w) for x, w in _WATTS.items()},
    **{rf"{x.lower()}(?:atts?|p|th)?": Unit(x, "power", w) for x, w in _WATTS.items()},
    **{rf"{x.lower()}(?:mps?|mperes?)?": Unit(x, "current", a) for x, a in _AMPERES.items()},
    **{rf"{x} ?-?2|sq ?{x}": Unit(f"{x}²", "area", area) for x, area in _AREAS.items()},
    "gj/h": Unit("GJ/h", "power", 1e9 / 3600),
    "mj/s": Unit("MJ/s", "power", 1e6),
    "tpd": Unit("t/d", FLOW, 1e3 / 86400),
    "mj": Unit("MJ", "energy", 1e6),
    "gj": Unit("GJ", "energy", 1e9),
    "v|volts?": Unit("V", "voltage"),
    "mv|millivolts?": Unit("mV", "voltage", 1e-3),
    rf"{_DEGREES}(?:k|kelvin)": Unit("K", "temperature"),
    rf"{_DEGREES}(?:c|celsius)": Unit("°C", "temperature", 1.0, ZERO_CELSIUS_K),
    rf"{_DEGREES}(?:f|fahrenheit)": Unit("°F", "temperature", 5 / 9, ZERO_CELSIUS_K - 160 / 9),
    "p ?u|per unit|cf|capacity ?factors?": Unit("pu", "share"),
    "%|percent|pct": Unit("%", "share", 0.01),
    "kgs?": Unit("kg", "amount"),
    "g": Unit("g", "small amount", 1e-3),
    "t|tonnes?": Unit("t", "amount", 1e3),
    rf"n(?:orm)? ?{_CUBED}|m ?n ?3|m3 ?\(?(?:i ?)?n\)?|ncm": Unit("Nm³", "amount", _NORMAL_KG_M3),
    rf"s{_CUBED}": Unit("Sm³", "amount", _NORMAL_KG_M3 / (1 + 15 / ZERO_CELSIUS_K)),
    "nl": Unit("Nl", "small amount", _NORMAL_KG_M3 / 1e3),
    "s|sec": Unit("s", "time"),
    "min": Unit("min", "time", 60),
    "h|hr|hour|std|stunde|heure": Unit("h", "time", 3600),
    "d|day|24 ?h(?:rs?)?|tag|j|jour": Unit("d", "time", 86400),
}
_RATIOS = {
    ("current", "area"): "current density",
    ("energy", "amount"): CONSUMPTION,
    ("amount", "energy"): YIELD,
    ("amount", "time"): FLOW,
    ("energy", "energy"): "share",
    ("power", "power"): "share",
    ("energy", "power"): "energy per capacity",
}
_ANY = "|".join(_SPELLINGS)
_OF_WHAT = r"(?:[ ,-]?\(?(?:(?:of |de |d')?(?:h ?2|hydrogen)|el(?:ec)?|e|ac|dc|lhv|hhv)\)?){0,2}"
_PER = r"(?:/| ?(?:per|pro|par) ?| |(?<=[g3])p|(?<=a)(?=[cdm]?m))"
# What follows a slash is a unit in "E/V", and what precedes it is none in "A/ft2".
_UNIT = rf"(?<![^\W\d])({_ANY}){_OF_WHAT}(?:{_PER}({_ANY}){_OF_WHAT}){{}}(?![\w/])"
_SINGLE, _RATIO = (re.compile(f"(?={_UNIT.replace('{}', count)})") for count in ("{0}", ""))
_BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")
# Neither "Farm 50 MW" nor Massachusetts' "MA_electrolyzer" names the unit of its column.
_NO_UNIT = re.compile(r"(?<![\w^.,/-])\d+(?:[.,]\d+)? ?[kMG]Wp?\b|^MA(?=[_ ][^\W\d])")
_HEATING_VALUE_WORDS = {
    "lower": r"\b(lhv|ncv|lcv|pci|h ?[ui]|lower|low heat\w*|net cal\w*|inferieur)\b"
    r"|(?<!oberer )(?<!oberen )heizwert",
    "higher": r"\b(hhv|gcv|hcv|pcs|h ?[os]|higher|upper|high heat\w*|gross cal\w*|superieur)\b"
    r"|brennwert|obere[rn] heizwert",
}


def plain_spelling(text: str) -> str:
    """Lower case, without superscripts, joining marks or the damage of a wrong code page."""
    text = re.sub(r"[º˚]|\ufffd(?=[CF]\b)", "°", text.replace("Â", ""))
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=m)[\ufffd?]", "2", text))
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[A-Za-z]{2})(?=[kMG]W|[km]wh)", " ", text).lower()
    text = re.sub(r"[\^{}$]|\*\*", "", re.sub("[−–]", "-", text))
    text = " ".join(re.sub(r"[_·⋅*]|(?<!\d)\.", " ", text).split())
    text = re.sub(r"\bm3(/\w+) i ?n\b", r"nm3\1", re.sub(r" ?/ ?", "/", text))  # "m³/h i.N."
    text = re.sub(r"\b(?:(k)ilo|([mg])[ei]ga)watt[ -]?(?:hours?|stunden?)\b", r"\1\2wh", text)
    text = re.sub(r"(?<=w)h/h\b", "", text)  # Nordic operators write MW as MWh/h.
    # Tools that tidy names write kW as k_w, and W alone would be a thousand times too small.
    return re.sub(r"\b([kmg]) (?=(?:w[hp]?|[av])\b)", r"\1", text)


def _unit_of(above: str, below: str = "") -> Unit | None:
    top, bottom = (
        next((unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, x)), None)
        for x in (above, below)
    )
    if top is None or bottom is None:
        return top
    kind = _RATIOS.get((top.kind.removeprefix("small "), bottom.kind.removeprefix("small ")))
    factor = top.factor / bottom.factor
    factor = round(factor, 9) if bottom.kind == "area" else factor  # an exact power of ten
    return Unit(f"{top.symbol}/{bottom.symbol}", kind, factor) if kind else None


@lru_cache(maxsize=4096)
def units_in(text: str) -> tuple[Unit, ...]:
    """The units in a name or cell, likeliest first: ratios, those in brackets, the last."""
    spelt = plain_spelling(_NO_UNIT.sub("", text))
    found = [unit for pair in _RATIO.findall(spelt)[::-1] if (unit := _unit_of(*pair))]
    for part in () if found else (*reversed(_BRACKETED.findall(spelt)), spelt):
        # A single letter is as often a label or a symbol, as in "W farm" or "Stack A (MW)".
        last = re.search(r"(?<![^\W\d])(\w)(?: ?(?:el?|[ad]c|p))?\W*$", part)
        singles = sorted((x for x, _ in _SINGLE.findall(part)), key=lambda x: len(x) > 1)
        singles = [x for x in singles if x[1:] or x == "%" or (last and x == last[1])]
        found += filter(None, map(_unit_of, reversed(singles)))
    return tuple(found)


def unit_in(text: str, kinds: Collection[str]) -> Unit | None:
    return next((unit for unit in units_in(text) if unit.kind in kinds), None)


def unit_named(text: str) -> Unit | None:
    """The unit that the whole text spells."""
    match = re.fullmatch(_UNIT.replace("{}", "?"), plain_spelling(text).replace("% ", "%"))
    return _unit_of(match[1], match[2] or "") if match else None


def units(*symbols: str) -> list[Unit]:
    return [unit for symbol in symbols if (unit := unit_named(symbol))]


def heating_value_in(text: str) -> str | None:
    """Whichever of "lower" and "higher" the text names, in English, German or French."""
    spelt = " ".join(words(re.sub(r"(?i)([lh]hv)", r" \1 ", text)))
    named = [name for name, pattern in _HEATING_VALUE_WORDS.items() if re.search(pattern, spelt)]
    return named[0] if len(named) == 1 else None
