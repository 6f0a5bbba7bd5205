"""The coordinate search that tunes planes and curves."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Trial = TypeVar("Trial")
Parameter = TypeVar("Parameter")


def coordinate_search(
    centre: Trial,
    moves: Iterable[tuple[Parameter, float]],
    better: Callable[[Trial, Parameter, float], Trial],
    may_go_on: Callable[[], bool],
) -> Trial:
    """Move each parameter by its reach one way, or else the other, for as long as that pays.

    `better` tries one move from a trial, and gives that same trial back unless the move pays.
    A move is taken from `moves` only if it will be tried, so a later search gets the rest.
    """
    moves = iter(moves)
    while may_go_on() and (move := next(moves, None)):
        (parameter, reach), before = move, centre
        for strides in (reach, -reach):
            while may_go_on() and (trial := better(centre, parameter, strides)) is not centre:
                centre = trial
            if centre is not before:
                break
    return centre
