"""The plant's state in each step, from words, codes or binary columns."""

import re
from itertools import product

import numpy as np
from numpy.typing import NDArray

from compare.reading.schedules.load_column import OTHER_WORDS, names_electrolyser
from compare.reading.tables import BLANKS, Column, Table, is_numeric
from compare.reading.tables.text import listed, offers, printable, quoted, vocabulary, words
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.states import STATES
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import Booleans, Floats

_SPELLINGS = {
    "production": vocabulary(
        "production producing produce prod on online running run operating operation active "
        "betrieb produktion ein an"
    ),
    "standby": vocabulary("standby hotstandby warmstandby hotidle sb stby hsb bereitschaft"),
    "off": vocabulary("off offline stopped stop shutdown down cold coldstandby aus"),
}
_STATE_OF = {word: state for state, spellings in _SPELLINGS.items() for word in spellings}
_QUALIFIERS = vocabulary(
    "h2 hydrogen wasserstoff electrolyser electrolyzer electrolysis stack plant unit system is in "
    "state status mode normal full part partial nominal load switched turned"
)
_STATE_WORDS = vocabulary("state status mode zustand betriebszustand commitment committed onoff")
_SYMBOLS = vocabulary("z u x y b delta bin binary flag var of the hot warm stand by")
_NOT_STATES = (OTHER_WORDS - _STATE_WORDS - _STATE_OF.keys() - {"h2", "hydrogen"}) | vocabulary(
    "shutdown switch solver termination charge power mw kw w mwh"
)
_TRUTH = {"true": "1", "yes": "1", "wahr": "1", "ja": "1"}
_TRUTH |= {"false": "0", "no": "0", "falsch": "0", "nein": "0"}
_INTEGRALITY = 1e-4  # solvers leave binaries about this far from 0 or 1
_MOST_UNKNOWN = 10  # values, beyond which a column is hardly one of states
_EXAMPLE = "like --states 0=off,1=standby,2=production"

Texts = NDArray[np.str_]


def deepest_rest(plant: Electrolyser) -> str:
    return "off" if "off" in plant.states else "standby"


def _key(cell: str) -> str:
    """One spelling for each meaning: "Hot Standby" is hotstandby, and 0.9999999 is 1."""
    if re.fullmatch(r"[-+]?\d{1,9}([.,]\d*)?([eE]-\d+|[eE]\+?0+)?", cell):
        number = float(cell.replace(",", "."))
        return str(round(number)) if abs(number - round(number)) < _INTEGRALITY else str(number)
    spelt = "".join(words(printable(cell)))
    return _TRUTH.get(spelt, spelt)


def _state_named(cell: str) -> str | None:
    """Words that only qualify a state are passed over, as in "H2 production"; "not on" has none."""
    return _STATE_OF.get("".join(x for x in words(printable(cell)) if x not in _QUALIFIERS))


def _keys(column: Column) -> Texts:
    key = {cell: _key(cell) for cell in set(column.cells)}
    return np.array([key[cell] for cell in column.cells])


def _is_binary(column: Column) -> bool:
    return all(_key(cell) in ("0", "1") for cell in column.distinct)


def _is_standby_power(column: Column) -> bool:
    """A model's standby is often a load of its own, which draws either nothing or one power."""
    is_named = column.says(_SPELLINGS["standby"]) or _state_named(column.name) == "standby"
    return is_named and is_numeric(column) and len({x[:6] for x in {*_keys(column)} - {"0"}}) == 1


def _is_the_plants(column: Column) -> bool:
    """Whether its name is of the electrolyser or of nothing else, unlike "UpState_Hydro"."""
    known = _STATE_WORDS | _QUALIFIERS | _SYMBOLS | _STATE_OF.keys()
    is_plain = {word.rstrip("0123456789") or "z" for word in column.words} <= known
    return is_plain or names_electrolyser(column.name)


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


def state_columns(table: Table, taken: list[Column], name: str | None) -> list[Column]:
    """One column of states, or binary columns that each mark a state."""
    if name is not None:
        return table.column_or_none(name, "--state-column")
    free = [c for c in table.columns if c not in taken and c.sample and not c.says(_NOT_STATES)]
    worded = [c for c in free if any(map(_state_named, c.sample))]
    flags = [column for column in free if _flagged_state(column)]
    named = [c for c in free if c.says(_STATE_WORDS) and not (c in flags and _is_binary(c))]
    # Any machine is on or off, so only other words can speak for a column of another name.
    telling = [c for c in worded if not {_key(cell) for cell in c.distinct} <= {"on", "off"}]
    foreign = [c for c in (*worded, *flags, *named) if not (_is_the_plants(c) or c in telling)]
    worded, flags, named = ([c for c in x if c not in foreign] for x in (worded, flags, named))
    whole = [c for c in worded if c in named] or worded or named
    if len(whole) > 1 or (not whole and len(set(map(_flagged_state, flags))) < len(flags)):
        choices = offers("--state-column", [*(c.name for c in whole or flags), "none"])
        raise table.error(f"several columns may hold the state. Give {choices}.")
    if whole and not _is_the_plants(whole[0]):
        table.notes.assume(f"Took {quoted(whole[0].name)} as the state; see --state-column.")
    elif foreign and not (whole or flags):
        choices = offers("--state-column", (column.name for column in foreign))
        table.notes.assume(f"No column is named as this plant's state. If one is, give {choices}.")
    return whole or flags


def read_states(
    table: Table, load: Floats, plant: Electrolyser, option: str | None
) -> Texts | None:
    """The state in each row of a table of `state_columns`. `load` is over the plant's lowest."""
    codes = _codes(option)
    if not table.columns:
        if codes:
            raise table.error("--states needs a column. Give --state-column.")
        return None
    column = table.columns[0]
    if table.columns[1:] or (not codes and (_is_binary(column) or _is_standby_power(column))):
        return _from_flags(table, load > ROUNDING * load.max(), plant)
    meaning = {cell: codes.get(_key(cell)) or _state_named(cell) for cell in set(column.cells)}
    state = np.array([meaning[cell] or "" for cell in column.cells])
    if (state == "").any():
        raise _unknown_states(table, state, load, plant, codes)
    return state


def _unknown_states(
    table: Table, state: Texts, load: Floats, plant: Electrolyser, codes: dict[str, str]
) -> InputError:
    column, rows = table.columns[0], np.flatnonzero(state == "").tolist()
    keys = _keys(column)
    is_blank = np.isin(column.cells, list(BLANKS)) | (keys == "")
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
    return table.error(f"no state is known as {cause}. {remedy}.", rows[0])


def _codes(option: str | None) -> dict[str, str]:
    codes = {}
    for pair in option.split(",") if option else ():
        code, equals, state = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--states {quoted(option)} is not understood. Write it {_EXAMPLE}.")
        state = _STATE_OF.get(_key(state), state)
        require_choice("state in --states", state, STATES)
        codes[_key(code)] = state
    return codes


def _from_flags(table: Table, running: Booleans, plant: Electrolyser) -> Texts:
    flags, names = {}, listed(table.names)
    for column in table.columns:
        keys = _keys(column)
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
