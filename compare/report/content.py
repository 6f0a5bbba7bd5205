"""What a report consists of: its words, and sections of pictures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from compare.report.plots import style
from fidelity.support.errors import InputError, require_choice

Plot = Callable[[Axes], None]

_LABEL_INCHES = 0.8  # for the legend above panels and the axis below them


@dataclass(frozen=True)
class Picture:
    """`plot` draws it on one Axes, unless it has several."""

    name: str
    caption: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = style.COLUMN
    plot: Plot | None = None

    @cached_property
    def svg(self) -> str:
        return style.svg(self.draw, self.size)


class Section(NamedTuple):
    """It is folded away, unless it `is_open`."""

    title: str
    text: str
    pictures: list[Picture]
    is_open: bool = False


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

    @property
    def pictures(self) -> list[Picture]:
        first = [self.picture] if self.picture else []
        return first + [x for section in self.sections for x in section.pictures]


def drawn(pictures: Sequence[Picture], name: str | None, ax: Axes | None) -> Figure:
    """The picture of this name, or else the first; on `ax`, the first that needs no other."""
    if not isinstance(ax, Axes | None):
        raise InputError("ax must be one Matplotlib Axes. To choose a figure, give name=.")
    fitting = {x.name: x for x in pictures if ax is None or x.plot}
    if name not in fitting and name in [x.name for x in pictures]:
        raise InputError(
            f"The figure {name} has axes of its own. Leave out ax, or draw one of its panels with "
            "a function of compare.report."
        )
    if not fitting:
        raise InputError("This result has nothing to draw: it has no error, or no run.")
    require_choice("figure", name := name or next(iter(fitting)), fitting)
    picture = fitting[name]
    if ax is None or picture.plot is None:
        return style.figure_of(picture.draw, picture.size)
    picture.plot(ax)
    return cast(Figure, ax.figure)


def picture_of(
    name: str, caption: str, plot: Plot, size: tuple[float, float] = style.COLUMN
) -> Picture:
    return Picture(name, caption, lambda figure: plot(figure.add_subplot()), size, plot)


def panels_of(name: str, caption: str, panels: Sequence[tuple[Plot, float]]) -> Picture:
    """Plots of these heights in inches above one axis. A legend that repeats is given once."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        seen: set[str] = set()
        for ax, (plot, _) in zip(axes, panels, strict=True):
            plot(ax)
            ax.label_outer()
            labels = set(ax.get_legend_handles_labels()[1])
            if labels <= seen and (legend := ax.get_legend()):
                legend.remove()
            seen |= labels
        figure.align_ylabels()

    heights = [height for _, height in panels]
    size = (style.COLUMN[0], sum(heights) + _LABEL_INCHES)
    return Picture(name, caption, draw, size, panels[0][0] if len(panels) == 1 else None)
