"""The plant's state in each step, from words, codes or binary columns."""

import re

import numpy as np
from numpy.typing import NDArray

from compare.tables import Column, Notes, Table, is_numeric
from compare.tables.table import BLANKS, Flags
from compare.tables.text import listed, printable, quoted, vocabulary, words
from fidelity.errors import InputError, require_choice
from fidelity.plant import STATES, Plant

_SPELLINGS = {
    "production": vocabulary(
        "production producing produce prod on online running run operating operation active "
        "betrieb produktion ein an"
    ),
    "standby": vocabulary("standby hotstandby warmstandby hotidle sb stby hsb bereitschaft"),
    "off": vocabulary("off offline stopped stop shutdown down cold coldstandby aus"),
}
_STATE_OF = {word: state for state, spellings in _SPELLINGS.items() for word in spellings}
_STATE_WORDS = vocabulary("state status mode zustand betriebszustand commitment committed onoff")
_EVENT_WORDS = vocabulary(
    "start startup shut shutdown switch cost solver termination charge nominal"
)
_TRUTH = dict.fromkeys(("true", "yes", "wahr", "ja"), "1") | dict.fromkeys(
    ("false", "no", "falsch", "nein"), "0"
)
_INTEGRALITY = 1e-4  # solvers leave binaries about this far from 0 or 1
_EXAMPLE = "like --states 0=off,1=standby,2=production"

Texts = NDArray[np.str_]


def _key(cell: str) -> str:
    """One spelling for each meaning: "Hot Standby" is hotstandby, and 0.9999999 is 1."""
    if re.fullmatch(r"[-+]?\d{1,9}([.,]\d*)?([eE]-\d+|[eE]\+?0+)?", cell):
        number = float(cell.replace(",", "."))
        return str(round(number)) if abs(number - round(number)) < _INTEGRALITY else cell
    spelt = "".join(words(printable(cell)))
    return _TRUTH.get(spelt, spelt)


def _keys(column: Column) -> Texts:
    key = {cell: _key(cell) for cell in set(column.cells)}
    return np.array([key[cell] for cell in column.cells])


def _is_binary(column: Column) -> bool:
    keys = [_key(cell) for cell in column.sample()]
    return 2 * sum(key in ("0", "1") for key in keys) > len(keys)


def _flagged_state(column: Column) -> str | None:
    """The state that a binary column like "z_standby" or "is on" marks."""
    names = column.words
    if not _is_binary(column) or _EVENT_WORDS.intersection(names) or len(names) > 4:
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
    worded = [c for c in free if any(_key(cell) in _STATE_OF for cell in c.sample())]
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
    table: Table, running: Flags, plant: Plant, option: str | None, notes: Notes
) -> Texts | None:
    """The state in each row of a table of `state_columns`. `running` marks rows with a load."""
    columns, codes = list(table.columns), _codes(option)
    if not columns:
        if codes:
            raise InputError(f"{table.source}: --states needs a column. Give --state-column.")
        return None
    if len(columns) > 1 or (not codes and _is_all_binary(columns[0])):
        return _from_flags(table, columns, running, plant, notes)
    column, meaning = columns[0], _STATE_OF | codes
    keys = _keys(column)
    if (unknown := ~np.isin(keys, list(meaning))).any():
        row = int(unknown.argmax())
        cell = column.cells[row]
        remedy = f"Write production, standby or off, or say what each value means, {_EXAMPLE}"
        if cell in BLANKS:
            remedy = "Fill the cell, or give --state-column none"
        elif not is_numeric(column):
            remedy = f"Say what it means, like --states {_key(cell)[:30]}=standby"
        raise InputError(
            f"{table.place(row)}: {quoted(cell)} in column {quoted(column.name)} is not a known "
            f"state. {remedy}."
        )
    return np.array([meaning[key] for key in keys])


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
    table: Table, columns: list[Column], running: Flags, plant: Plant, notes: Notes
) -> Texts:
    flags = {}
    for column in columns:
        keys = _keys(column)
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
