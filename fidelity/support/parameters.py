"""Dataclass fields that carry their own description and valid range."""

import math
import operator
from dataclasses import MISSING, dataclass, field, fields
from numbers import Real
from typing import Any

from fidelity.support.errors import InputError

_COMPARISONS = {"above": operator.gt, "at least": operator.ge, "at most": operator.le}


def parameter(
    about: str,
    default: Any = MISSING,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    example: object = 0.0,
) -> Any:
    """A field. `about`, which includes the unit, becomes its comment in a plant file.

    Where the value is None, that file has a commented line with the `example`.
    """
    limits = {"above": above, "at least": at_least, "at most": at_most}
    limits = {words: limit for words, limit in limits.items() if limit is not None}
    return field(default=default, metadata={"about": about, "limits": limits, "example": example})


@dataclass(frozen=True, repr=False)
class Parameters:
    """Checks every number in a subclass against its field's range."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            if isinstance(value, list):
                value = tuple(value)
                object.__setattr__(self, entry.name, value)
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Real):
                    _check(entry.name, item, entry.metadata.get("limits", {}))


def _check(name: str, number: Real, limits: dict[str, float]) -> None:
    try:
        value = float(number)
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise InputError(f"{name} is {value}. Give a finite number.")
    for words, limit in limits.items():
        if not _COMPARISONS[words](value, limit):
            raise InputError(f"{name} is {value:g}. Give a value {words} {limit:g}.")
