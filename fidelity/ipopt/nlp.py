"""A Pyomo model's numbers as arrays, so that it can be re-solved without being walked again."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fidelity.support.cache import Arrays, cached
from fidelity.support.quantities import Booleans, Floats

if TYPE_CHECKING:  # A model from the cache is solved without importing Pyomo, which takes seconds.
    from fidelity.ipopt.leaves import Leaves


class Nlp:
    """Values and bounds of every variable, followed by the values of the mutable parameters.

    `definitions` names equality constraints of the form variable == expression.
    """

    def __init__(self, model: Any, definitions: Sequence[str] = ()) -> None:
        self._build: Callable[[], Any] = lambda: model
        self._definitions = definitions
        self._take(self._leaves.numbers())

    def __contains__(self, name: str) -> bool:
        return name in self._spans

    @property
    def model(self) -> Any:
        return self._leaves.model

    @property
    def variables(self) -> list[Any]:
        return self._leaves.variables

    @cached_property
    def shapes(self) -> Arrays:
        """The objective and constraints as plain data."""
        from fidelity.ipopt.shapes import shapes_of

        return shapes_of(self._leaves)

    def set(
        self,
        name: str,
        values: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike = np.inf,
    ) -> None:
        """Give a component's entries, in the order of its index, new values and bounds."""
        at = slice(*self._spans[name])
        self.values[at] = np.ravel(values)
        if lower is not None:
            self.lower[at], self.upper[at] = np.ravel(lower), np.ravel(upper)

    def fix(self, name: str, where: Booleans, value: float) -> None:
        """Fix some of a variable's entries."""
        for numbers in (self.values, self.lower, self.upper):
            numbers[slice(*self._spans[name])][where] = value

    def get(self, name: str) -> Floats:
        return self.values[slice(*self._spans[name])].copy()

    def write_bounds(self) -> None:
        self._leaves.write_bounds(self.lower, self.upper)

    def write_values(self) -> None:
        self._leaves.write_values(self.values)

    def read_values(self) -> None:
        self.values[: len(self.lower)] = [variable.value for variable in self.variables]

    @cached_property
    def _leaves(self) -> "Leaves":
        from fidelity.ipopt.leaves import Leaves

        return Leaves(self._build(), self._definitions)

    def _take(self, numbers: Arrays) -> None:
        self.values: Floats = numbers["values"]
        self.lower: Floats = numbers["lower"]
        self.upper: Floats = numbers["upper"]
        self._spans = json.loads(str(numbers["spans"]))


class CachedNlp(Nlp):
    """The `Nlp` of `build()`, which is called only if the disk cache will not do.

    `inputs` is everything, besides our own code, that the model depends on.
    """

    def __init__(
        self, build: Callable[[], Any], definitions: Sequence[str], inputs: Iterable[object]
    ) -> None:
        self._build, self._definitions = build, definitions
        stored = cached(["nlp", definitions, *inputs], lambda: self._leaves.numbers() | self.shapes)
        self._take(stored)
        self.shapes = stored
