"""The record of what a reader took for granted and what it changed."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Short sentences for the user. Each stage of a reading adds its own."""

    assumptions: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """Those of the above that change what a total covers, which every command shows."""

    def assume(self, sentence: str, *, caution: bool = False) -> None:
        self._add(self.assumptions, sentence, caution)

    def repair(self, sentence: str, *, caution: bool = False) -> None:
        self._add(self.repairs, sentence, caution)

    def _add(self, sentences: list[str], sentence: str, caution: bool) -> None:
        if sentence not in sentences:
            sentences.append(sentence)
            self.cautions += [sentence] * caution
