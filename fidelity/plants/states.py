"""A plant's states, and the starts between them."""

from typing import Literal, get_args

import numpy as np

from fidelity.support.quantities import Booleans, Integers

State = Literal["production", "standby", "off"]
STATES: tuple[State, ...] = get_args(State)
PRODUCTION, STANDBY, OFF = range(3)  # positions in STATES


def previous_of(state: Integers, state_before: int) -> Integers:
    return np.concatenate(([state_before], state[:-1]))


def cold_starts_of(state: Integers, state_before: int) -> Booleans:
    starts: Booleans = (previous_of(state, state_before) == OFF) & (state == PRODUCTION)
    return starts
