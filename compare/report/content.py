"""What a report consists of: its words, and sections of pictures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.axes import Axes

from compare.analysis.figures.json_figures import Figures
from compare.report.plots import style

_SYNTHETIC = "Synthetic prices are made up: results on them describe no real market."


class Picture(NamedTuple):
    name: str
    caption: str
    svg: str


class Section(NamedTuple):
    title: str
    text: str
    pictures: list[Picture]


@dataclass(frozen=True)
class Page:
    """The answer comes first: a `headline`, lines of text or commands, and a `picture`."""

    title: str
    subject: str
    headline: str = ""
    answer: Sequence[str] = ()
    closing: str = ""
    meaning: str = ""
    picture: Picture | None = None
    png: bytes | None = None
    findings: Sequence[tuple[str, str]] = ()
    failures: Sequence[str] = ()
    notes: Sequence[str] = ()
    sections: Sequence[Section] = ()


def picture_of(
    name: str, caption: str, plot: Callable[[Axes], None], size: tuple[float, float] = style.COLUMN
) -> Picture:
    return Picture(name, caption, style.svg(lambda figure: plot(figure.add_subplot()), size))


def notes_of(summary: Figures) -> list[str]:
    own = [summary.get("plant_note"), *summary.get("notes", ()), *summary.get("assumptions", ())]
    return list(dict.fromkeys(filter(None, [_SYNTHETIC * summary.get("synthetic", False), *own])))
