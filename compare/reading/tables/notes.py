"""The record of what a reader took for granted and what it changed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fidelity.support.quantities import Booleans, Integers


def _all_times(wall: Integers) -> Booleans:
    return np.ones(len(wall), dtype=bool)


@dataclass
class Notes:
    """Short sentences for the user. Each stage of a reading adds its own."""

    assumptions: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """Those of the above that put a result in doubt, which every command shows."""
    concerns: Callable[[Integers], Booleans] = _all_times
    """Which local times the user asked for. What happens at others is not worth a sentence."""

    def assume(self, sentence: str, *, caution: bool = False) -> None:
        self._add(self.assumptions, sentence, caution)

    def repair(self, sentence: str, *, caution: bool = False) -> None:
        self._add(self.repairs, sentence, caution)

    def _add(self, sentences: list[str], sentence: str, caution: bool) -> None:
        if sentence not in sentences:
            sentences.append(sentence)
            self.cautions += [sentence] * caution
