"""The plant's state in each step, from words, codes or binary columns."""

import re
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from compare.reading.tables import Column, Notes, Table, is_numeric
from compare.reading.tables.table import BLANKS
from compare.reading.tables.text import listed, printable, quoted, vocabulary, words
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.states import PRODUCTION, STATES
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
_EVENT_WORDS = vocabulary(
    "start startup shut shutdown switch cost solver termination charge nominal"
)
_TRUTH = dict.fromkeys(("true", "yes", "wahr", "ja"), "1") | dict.fromkeys(
    ("false", "no", "falsch", "nein"), "0"
)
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
    keys = [_key(cell) for cell in column.sample()]
    return 2 * sum(key in ("0", "1") for key in keys) > len(keys)


def _is_standby_power(column: Column) -> bool:
    """A model's standby is often a load of its own, which draws either nothing or one power."""
    if "standby" not in (_STATE_OF.get(name) for name in (*column.words, "".join(column.words))):
        return False
    levels = set(_keys(column)) - {"0"}
    return is_numeric(column) and len({x[:6] for x in levels}) == 1


def _flagged_state(column: Column) -> str | None:
    """The state that a binary column like "z_standby" or "is on" marks."""
    names = column.words
    if _EVENT_WORDS.intersection(names) or len(names) > 4:
        return None
    if not (_is_binary(column) or _is_standby_power(column)):
        return None
    if {"on", "off"} <= set(names):
        return "production"
    if not vocabulary("power mw kw w mwh kg h2 hydrogen heat heating").isdisjoint(names):
        return None
    marked = {_STATE_OF[name] for name in (*names, "".join(names)) if name in _STATE_OF}
    if not marked and (_STATE_WORDS.intersection(names) or names == ["u"]):
        return "production"
    return marked.pop() if len(marked) == 1 else None


def state_columns(table: Table, taken: list[Column], name: str | None) -> list[Column]:
    """One column of states, or binary columns that each mark a state."""
    if name is not None:
        return [] if name.lower() == "none" else [table.column(name, "--state-column")]
    free = [c for c in table.columns if c not in taken and c.sample()]
    flags = [column for column in free if _flagged_state(column)]
    worded = [c for c in free if any(map(_state_named, c.sample()))]
    named = [
        column
        for column in free
        if _STATE_WORDS.intersection(column.words)
        and not _EVENT_WORDS.intersection(column.words)
        and not (column in flags and _is_all_binary(column))
    ]
    whole = [c for c in worded if c in named] or worded or named
    marked = [_flagged_state(column) for column in flags]
    if len(whole) > 1 or (not whole and len(set(marked)) < len(marked)):
        raise InputError(
            f"{table.source}: several columns may hold the state. Choose --state-column from "
            f"{listed(column.name for column in whole or flags)}, or give --state-column none."
        )
    return whole or flags


def _is_all_binary(column: Column) -> bool:
    return {_key(cell) for cell in set(column.cells) - BLANKS} <= {"0", "1"}


def read_states(
    table: Table, load: Floats, plant: Electrolyser, option: str | None, notes: Notes
) -> Texts | None:
    """The state in each row of a table of `state_columns`. `load` is over the plant's lowest."""
    columns, codes = list(table.columns), _codes(option)
    if not columns:
        if codes:
            raise InputError(f"{table.source}: --states needs a column. Give --state-column.")
        return None
    column = columns[0]
    is_flag = _is_all_binary(column) or _is_standby_power(column)
    if len(columns) > 1 or (not codes and is_flag):
        return _from_flags(table, columns, load > ROUNDING * load.max(), plant, notes)
    meaning = {cell: codes.get(_key(cell)) or _state_named(cell) for cell in set(column.cells)}
    state = np.array([meaning[cell] or "" for cell in column.cells])
    if (state == "").any():
        raise _unknown_states(table, state, load, plant, codes)
    return state


def _unknown_states(
    table: Table, state: Texts, load: Floats, plant: Electrolyser, codes: dict[str, str]
) -> InputError:
    column, rows = table.columns[0], np.flatnonzero(state == "").tolist()
    keys, name = _keys(column), quoted(column.name)
    if blank := [row for row in rows if column.cells[row] in BLANKS or not keys[row]]:
        return InputError(
            f"{table.place(blank[0])}: {quoted(column.cells[blank[0]])} in column {name} is not a "
            "known state. Fill the cell, or give --state-column none."
        )
    unknown = {str(keys[row]): column.cells[row] for row in rows}
    remedy = "If it holds no states, choose another --state-column, or give --state-column none"
    if len(unknown) <= _MOST_UNKNOWN:
        likely = codes | _likely_meanings(list(unknown), keys, state, load, plant)
        remedy = (
            f"Say what {'they mean' if len(unknown) > 1 else 'it means'}; the loads and the "
            f"plant's rules allow --states {','.join(map('='.join, likely.items()))}"
        )
    cause = "are not known states" if len(unknown) > 1 else "is not a known state"
    return InputError(
        f"{table.place(rows[0])}: {listed(unknown.values(), _MOST_UNKNOWN)} in column {name} "
        f"{cause}. {remedy}."
    )


def _likely_meanings(
    unknown: list[str], keys: Texts, state: Texts, load: Floats, plant: Electrolyser
) -> dict[str, str]:
    """Production where there is mostly a load; elsewhere the rests that break the fewest rules."""

    def candidates(key: str) -> list[str]:
        rests: list[str] = [x for x in ("standby", "off") if x in plant.states]
        if np.median(load[keys == key]) > 0.5 or not rests:
            return ["production"]
        return rests[::-1] if key == "0" and not load[keys == key].any() else rests

    def breaches(meanings: tuple[str, ...]) -> int:
        meant = dict(zip(unknown, meanings, strict=True))
        return sum(
            not plant.transitions[tuple(list[str](STATES).index(meant.get(x, x)) for x in pair)]
            for pair in neighbours
        )

    labels = [STATES[PRODUCTION], *np.where(state == "", keys, state).tolist()]
    neighbours = set(pairwise(labels))
    return dict(zip(unknown, min(product(*map(candidates, unknown)), key=breaches), strict=True))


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


def _from_flags(
    table: Table, columns: list[Column], running: Booleans, plant: Electrolyser, notes: Notes
) -> Texts:
    flags = {}
    for column in columns:
        keys = _keys(column)
        if _is_standby_power(column) and not _is_all_binary(column):
            notes.assume(f"Took {quoted(column.name)} as the power drawn in standby.")
            keys = np.where((keys == "0") | running, "0", "1")
        if (odd := ~np.isin(keys, ("0", "1"))).any():
            row = int(odd.argmax())
            raise InputError(
                f"{table.place(row)}: {quoted(column.cells[row])} in column {quoted(column.name)} "
                "is neither 0 nor 1. Correct it, or give --state-column none."
            )
        flags[_flagged_state(column) or "production"] = keys == "1"
    names = listed(column.name for column in columns)
    marks = np.sum(list(flags.values()), axis=0)
    unmarked = [state for state in STATES if state not in flags]
    if (wrong := (marks > 1) | ((marks == 0) & (not unmarked))).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row)}: {marks[row]} of {names} are 1, but a step has one state. "
            "Correct the row, or choose one --state-column."
        )
    state = np.select(list(flags.values()), list(flags), "")
    idle = [name for name in unmarked if name != "production" and name in plant.states]
    rest = idle[-1] if idle else unmarked[0] if unmarked else ""
    if "production" in unmarked and rest != "production":
        notes.assume(f"Where {names} marks no state, the plant is {rest} unless it has a load.")
        return np.where(marks > 0, state, np.where(running, "production", rest))
    if (marks == 0).any():
        notes.assume(f"Where {names} marks no state, the state is {rest}.")
    return np.where(marks > 0, state, rest)
