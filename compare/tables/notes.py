"""The record of what a reader took for granted and what it changed."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Short sentences for the user. Each stage of a reading adds its own."""

    assumptions: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def repair(self, sentence: str) -> None:
        if sentence not in self.repairs:
            self.repairs.append(sentence)
