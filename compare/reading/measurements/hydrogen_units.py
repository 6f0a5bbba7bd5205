"""How datasheets state hydrogen: per energy, per time, or as a heating value."""

import re

from compare.reading.tables.text import words
from compare.reading.units import Unit, plain_spelling
from fidelity.support.quantities import LOWER_HEATING_VALUE_J_KG, ZERO_CELSIUS_K

CONSUMPTION, YIELD, FLOW = "consumption", "yield", "flow"  # J/kg, kg/J and kg/s
HEATING_VALUES_J_KG = {"lower": LOWER_HEATING_VALUE_J_KG, "higher": 141.8e6}
NORMAL_DENSITY_KG_M3 = 0.08988  # at 0 °C and 1 atm

_HEATING_VALUE_WORDS = {
    "lower": re.compile(
        r"\b(lhv|ncv|lcv|pci|hu|h[ _][ui]|hi|lower|low heat\w*|net cal\w*|inferieur)\b"
        r"|(?<!oberer )(?<!oberen )heizwert"
    ),
    "higher": re.compile(
        r"\b(hhv|gcv|hcv|pcs|ho|h[ _][os]|hs|higher|upper|high heat\w*|gross cal\w*|superieur)\b"
        r"|brennwert|obere[rn] heizwert"
    ),
}
_CUBED = r"m ?[23]"  # `plain_spelling` makes a 2 of any damaged superscript.
_PARTS = {
    "kwh": Unit("kWh", "energy", 3.6e6),
    "mwh": Unit("MWh", "energy", 3.6e9),
    "wh": Unit("Wh", "energy", 3.6e3),
    "mj": Unit("MJ", "energy", 1e6),
    "gj": Unit("GJ", "energy", 1e9),
    "kgs?": Unit("kg", "amount"),
    "g": Unit("g", "amount", 1e-3),
    "t|tonnes?": Unit("t", "amount", 1e3),
    rf"n ?{_CUBED}|norm ?{_CUBED}|m ?n ?3|m3 ?\(?(?:i ?)?n\)?|ncm": Unit(
        "Nm³", "amount", NORMAL_DENSITY_KG_M3
    ),
    rf"s{_CUBED}": Unit("Sm³", "amount", NORMAL_DENSITY_KG_M3 / (1 + 15 / ZERO_CELSIUS_K)),
    "nl": Unit("Nl", "amount", NORMAL_DENSITY_KG_M3 / 1e3),
    "s|sec": Unit("s", "time"),
    "min": Unit("min", "time", 60),
    "h|hr|hour|std|stunde|heure": Unit("h", "time", 3600),
    "d|day|24 ?h(?:rs?)?|tag|j|jour": Unit("d", "time", 86400),
}
_KINDS = {
    ("energy", "amount"): CONSUMPTION,
    ("amount", "energy"): YIELD,
    ("amount", "time"): FLOW,
    ("energy", "energy"): "share",
}
_PART = "|".join(_PARTS)
_OF_WHAT = r"(?:[ ,-]?\(?(?:(?:of |de |d')?(?:h ?2|hydrogen)|el(?:ec)?|e|ac|dc|lhv|hhv)\)?){0,2}"
_RATIO = re.compile(
    rf"(?<!\w)(?=({_PART}){_OF_WHAT}(?: ?/ ?| ?(?:per|pro|par) ?| )({_PART}){_OF_WHAT}(?![\w/]))"
)


def ratio_in(text: str) -> Unit | None:
    """The last unit like kWh/kg, kg/MWh or Nm³/h in a name or cell."""
    spelt = re.sub(r"\bm3(/\w+) i ?n\b", r"nm3\1", plain_spelling(text))  # "m³/h i.N."
    for spellings in reversed(_RATIO.findall(spelt)):
        above, below = (
            next(unit for pattern, unit in _PARTS.items() if re.fullmatch(pattern, spelling))
            for spelling in spellings
        )
        if kind := _KINDS.get((above.kind, below.kind)):
            return Unit(f"{above.symbol}/{below.symbol}", kind, above.factor / below.factor)
    return None


def heating_value_in(text: str) -> str | None:
    """Whichever of "lower" and "higher" the text names, in English, German or French."""
    spelt = " ".join(words(re.sub(r"(?i)([lh]hv)", r" \1 ", text)))
    named = [name for name, pattern in _HEATING_VALUE_WORDS.items() if pattern.search(spelt)]
    return named[0] if len(named) == 1 else None
