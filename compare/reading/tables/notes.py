"""The record of what a reader took for granted and what it changed."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from fidelity.support.errors import InputWarning
from fidelity.support.quantities import Booleans, Integers


@dataclass
class Notes:
    """Short sentences for the user. Each stage of a reading adds its own."""

    assumptions: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """Those of the above that put a result in doubt, which every command shows."""
    concerns: Callable[[Integers], Booleans] = lambda wall: np.ones(len(wall), dtype=bool)
    """Which local times the user asked for. What happens at others is not worth a sentence."""

    def assume(self, sentence: str, *, caution: bool = False) -> None:
        self._add(self.assumptions, sentence, caution)

    def repair(self, sentence: str, *, caution: bool = False) -> None:
        self._add(self.repairs, sentence, caution)

    def _add(self, sentences: list[str], sentence: str, caution: bool) -> None:
        if sentence not in sentences:
            sentences.append(sentence)
            if caution:
                self.cautions.append(sentence)


def warn_in_python(cautions: Iterable[str]) -> None:
    """At the line that called the reader. The command line prints them in its own way."""
    for caution in cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)
