"""The plant's state in each step, from words, codes or binary columns."""

import re
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from compare.reading.quantities import Quantity, says
from compare.reading.schedules.load_column import OTHER_WORDS, names_electrolyser
from compare.reading.tables import BLANKS, Column, Table, is_numeric
from compare.reading.tables.text import listed, offers, printable, quoted, vocabulary, words
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.states import STATES
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import Booleans, Floats

INTEGRALITY = 1e-4  # solvers leave binaries about this far from 0 or 1
_SPELLINGS = {
    "production": "production producing produce prod on online running run operating operation "
    "active betrieb produktion ein an marche",
    "standby": "standby hotstandby warmstandby hotidle sb stby hsb bereitschaft veille",
    "off": "off offline stopped stop shutdown down cold coldstandby aus arret",
}
_STATE_OF = {word: state for state, spellings in _SPELLINGS.items() for word in spellings.split()}
_QUALIFIERS = vocabulary(
    "h2 hydrogen wasserstoff electrolyser electrolyzer electrolysis stack plant unit system is in "
    "state status mode normal full part partial nominal load switched turned"
)
_STATE_WORDS = vocabulary("state status mode zustand betriebszustand commitment committed onoff")
_SYMBOLS = vocabulary("z u x y b delta bin binary flag var of the hot warm stand by")
_OWN_WORDS = _STATE_WORDS | _QUALIFIERS | _SYMBOLS | {*_STATE_OF, ""}
_NOT_STATES = f"{OTHER_WORDS} switch solver termination charge power [km]?w mwh"
_TRUTH = dict.fromkeys(("true", "yes", "wahr", "ja"), "1")
_TRUTH |= dict.fromkeys(("false", "no", "falsch", "nein"), "0")
_MOST_UNKNOWN = 10  # values, beyond which a column is hardly one of states

Texts = NDArray[np.str_]


@lru_cache(maxsize=4096)
def _key(cell: str) -> str:
    """One spelling for each meaning: "Hot Standby" is hotstandby, and 0.9999999 is 1."""
    if re.fullmatch(r"[-+]?\d{1,9}([.,]\d*)?([eE]-\d+|[eE]\+?0+)?", cell):
        number = float(cell.replace(",", "."))
        return str(round(number)) if abs(number - round(number)) < INTEGRALITY else str(number)
    spelt = "".join(words(printable(cell)))
    return _TRUTH.get(spelt, spelt)


def _state_named(cell: str) -> str | None:
    """Words that only qualify a state are passed over, as in "H2 production"; "not on" has none."""
    return _STATE_OF.get("".join(x for x in words(printable(cell)) if x not in _QUALIFIERS))


def _is_binary(column: Column) -> bool:
    return all(_key(cell) in ("0", "1") for cell in column.distinct)


def _is_standby_power(column: Column) -> bool:
    """A model's standby is often a load of its own, which draws either nothing or one power."""
    powers = (_key(cell)[:6] for cell in column.distinct)
    is_named = says(column.name, f"{_SPELLINGS['standby']} stand_by")
    return is_named and is_numeric(column) and len({*powers} - {"0"}) == 1


def _flagged_state(column: Column) -> str | None:
    """The state that a binary column like "z_standby" or "is on" marks."""
    names = column.words
    are_flags = 2 * sum(_key(cell) in ("0", "1") for cell in column.sample) > len(column.sample)
    if not (are_flags or _is_standby_power(column)) or column.says(("h2", "hydrogen")):
        return None
    marked = {_STATE_OF[name] for name in (*names, "".join(names)) if name in _STATE_OF}
    is_status = column.says(_STATE_WORDS) or names == ["u"]
    if {"on", "off"} <= set(names) or (is_status and not marked):
        return "production"
    return marked.pop() if len(marked) == 1 else None


def _meaning(column: Column) -> str | None:
    is_named, is_flag = column.says(_STATE_WORDS), _flagged_state(column)
    if any(map(_state_named, column.sample)):
        return "named words" if is_named else "words"
    return "codes" if is_named and not (is_flag and _is_binary(column)) else is_flag and "flags"


_STATE = Quantity("the state", "", _meaning, ("named words", "words", "codes", "flags"))


def state_columns(table: Table, taken: list[Column], name: str | None) -> list[Column]:
    """One column of states, or binary columns that each mark a state."""
    if name is not None:
        return table.column_or_none(name, "--state-column")
    free = [c for c in table.columns if c not in taken and not says(c.name, _NOT_STATES)]
    found = [column for column in free if column.sample and _meaning(column)]
    # A name must be of the electrolyser or of nothing else, unlike "UpState_Hydro".
    named = [c for c in found if _OWN_WORDS.issuperset(x.rstrip("0123456789") for x in c.words)]
    named += [column for column in found if names_electrolyser(column.name)]
    # Any machine is on or off, so only other words can speak for a column of another name.
    worded = [column for column in found if "words" in str(_meaning(column))]
    telling = [c for c in worded if {*map(_key, c.distinct)} - {"on", "off"}]
    own = _STATE.likely([column for column in found if column in named + telling])
    if len(set(map(_flagged_state, own))) < len(own):
        choices = [*(column.name for column in own), "none"]
        raise table.ask("several columns may hold the state", "--state-column", choices)
    if own and own[0] not in named:
        table.notes.assume(f"Took {quoted(own[0].name)} as the state; see --state-column.")
    elif found and not own:
        remedy = offers("--state-column", (column.name for column in found))
        table.notes.assume(f"No column is named as this plant's state. If one is, give {remedy}.")
    return own


def read_states(table: Table, load: Floats, plant: Electrolyser, option: str | None) -> Texts:
    """The state in each row of a table of `state_columns`. `load` is over the plant's lowest."""
    column, codes = table.columns[0], _codes(option)
    if table.columns[1:] or (not codes and (_is_binary(column) or _is_standby_power(column))):
        return _from_flags(table, load > ROUNDING * load.max(), plant)
    keys = np.array(list(map(_key, column.cells)))
    is_blank = np.isin(column.cells, list(BLANKS)) | (keys == "")
    meaning = {cell: codes.get(_key(cell)) or _state_named(cell) for cell in set(column.cells)}
    state = np.array([meaning[cell] or "" for cell in column.cells])
    if not (rows := np.flatnonzero(state == "").tolist()):
        return state
    table.refuse(column, is_blank, "is not a known state. Fill it, or give --state-column none.")
    unknown = {str(keys[row]): column.cells[row] for row in rows}
    remedy = "If it holds no states, choose another --state-column, or give --state-column none"
    if len(unknown) <= _MOST_UNKNOWN:
        running = {key: "production" for key in unknown if np.median(load[keys == key]) > 0.5}
        idle = sorted(unknown.keys() - running.keys())
        rests = [x for x in STATES[1:] if x in plant.states] or STATES[:1]
        meanings = (dict(zip(idle, x, strict=True)) for x in product(rests, repeat=len(idle)))
        texts = (",".join(map("=".join, (codes | running | x).items())) for x in meanings)
        remedy = f"Say what each means: {offers('--states', texts, 8)}"
    cause = f"{listed(unknown.values(), _MOST_UNKNOWN)} in column {quoted(column.name)}"
    raise table.error(f"no state is known as {cause}. {remedy}.", rows[0])


def _codes(option: str | None) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in option.split(",")] if option else []
    if not all(equals for _, equals, _ in pairs):
        example = "--states 0=off,1=standby,2=production"
        raise InputError(f"--states {quoted(option)} is not understood. Write it like {example}.")
    codes = {_key(code.strip()): _STATE_OF.get(_key(state), state) for code, _, state in pairs}
    for state in codes.values():
        require_choice("state in --states", state, STATES)
    return codes


def _from_flags(table: Table, running: Booleans, plant: Electrolyser) -> Texts:
    flags, names = {}, listed(table.names)
    for column in table.columns:
        keys = np.array(list(map(_key, column.cells)))
        if _is_standby_power(column) and not _is_binary(column):
            table.notes.assume(f"Took {quoted(column.name)} as the power drawn in standby.")
            keys = np.where((keys == "0") | running, "0", "1")
        cause = "is neither 0 nor 1. Correct it, or give --state-column none."
        table.refuse(column, ~np.isin(keys, ("0", "1")), cause)
        flags[_flagged_state(column) or "production"] = keys == "1"
    marks, unmarked = np.sum(list(flags.values()), axis=0), [x for x in STATES if x not in flags]
    for row in np.flatnonzero((marks > 1) | ((marks == 0) & (not unmarked))):
        cause = f"{marks[row]} of {names} are 1, but a step has one state"
        raise table.error(f"{cause}. Correct the row, or choose one --state-column.", row)
    idle = [name for name in unmarked if name != "production" and name in plant.states]
    rest = idle[-1] if idle else unmarked[0] if unmarked else ""
    by_load = "production" in unmarked and rest != "production"
    if not marks.all():
        unless = " unless it has a load" if by_load else ""
        table.notes.assume(f"Where {names} marks no state, the state is {rest}{unless}.")
    otherwise = np.where(running & by_load, "production", rest)
    return np.select(list(flags.values()), list(flags), otherwise)
