"""What a kind of plant supplies, so that it can be put under constraints."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, TypeAlias

from fidelity.ipopt.nlp import Nlp
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment
from fidelity.support.quantities import Floats

Values: TypeAlias = dict[str, Floats]
"""By component, a value for each step."""


class Points(NamedTuple):
    """Operating points of one module. A step mixes the points of one group."""

    flows: tuple[str, ...]
    groups: list[tuple[int, Floats]]  # a state, and a row of flows for each point


class Kind(ABC):
    components: ClassVar[tuple[str, ...]] = ()  # of its models, beyond those of any plant
    points_bound: ClassVar[bool]  # whether no real operation beats the best mix of its points
    gap: ClassVar[float]  # to which that mix is sought, as a share of the profit
    longest: ClassVar[int]  # steps in one nonlinear model

    def values_in(self, operation: Operation) -> Values:
        """Those of its own `components`."""
        return {}

    @abstractmethod
    def operation(self, scenario: Scenario, counts: Commitment, values: Values) -> Operation:
        """The true plant's, with these flows."""

    @abstractmethod
    def points(self, scenario: Scenario) -> Points: ...

    @abstractmethod
    def complete(self, model: Any, scenario: Scenario) -> None:
        """Add the rest, with the accounts, to a model of states and of its points' flows."""

    @abstractmethod
    def model_at(self, start: Operation) -> Any:
        """The nonlinear model with an operation's states, and the rest of it as a start."""

    def temperature_limits(self, start: Operation) -> Iterator[tuple[float, float]]:
        """At the end of each step. That model lacks them."""
        return iter(())

    def settle(self, nlp: Nlp, scenario: Scenario) -> bool:
        """Make the choices that Ipopt mixed in its solution. Were there any?"""
        return False
