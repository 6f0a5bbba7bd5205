"""A plant's states."""

from typing import Literal, get_args

State = Literal["production", "standby", "off"]
STATES: tuple[State, ...] = get_args(State)
PRODUCTION, STANDBY, OFF = range(3)  # positions in STATES
