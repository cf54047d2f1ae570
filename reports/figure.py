"""Figures as the plain JSON that plotly.js takes. ``figures.js`` adds the house style."""

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Json: TypeAlias = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Vermilion means trouble.
BLUE, SKY, GREEN, YELLOW = "#0072b2", "#56b4e9", "#009e73", "#f0e442"
ORANGE, PURPLE, VERMILION = "#e69f00", "#cc79a7", "#d55e00"
INK, GREY, PALE = "#1c2530", "#6b7683", "#c3cad2"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, YELLOW, INK)
DASHES = ("solid", "dash", "dot", "dashdot")


@dataclass(frozen=True, kw_only=True)
class Figure:
    name: str
    """Its id in the page."""
    title: str
    caption: str = ""
    traces: Sequence[Json]
    layout: Json = field(default_factory=dict)
    height: int = 280
    clock: Json | None = None
    """`Timeline.clock`, if x is time."""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """Data for the figure's own script, if it has one."""

    @property
    def json(self) -> Json:
        return {"data": self.traces, "layout": self.layout, "clock": self.clock, **self.extras}


def figures_in(content: object) -> Iterator[Figure]:
    """Every figure in a page's contents, however they are nested."""
    if isinstance(content, Figure):
        yield content
    elif isinstance(content, Mapping):
        yield from figures_in(list(content.values()))
    elif is_dataclass(content):
        yield from figures_in(vars(content))
    elif isinstance(content, list | tuple):
        for part in content:
            yield from figures_in(part)


def label(text: str) -> str:
    """Users' text, made inert for plotly's pseudo-HTML and its ``%{…}`` templates."""
    return html.escape(text, quote=False).replace("%", "&#37;")


def short_label(text: str, most: int = 22) -> str:
    """A name cut to fit an axis or a legend. The middle goes, as names differ most at the ends."""
    half = most // 2
    return label(text if len(text) <= most else f"{text[:half]}…{text[1 - half :]}")


def numbers(values: ArrayLike, decimals: int = 4) -> list[Any]:
    """The values, rounded, with null for what is not finite, which plotly leaves as a gap."""
    array = np.round(np.asarray(values, np.float64), decimals)
    listed: list[Any] = np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return listed


def axis(title: str, **options: Any) -> Json:
    return {"title": {"text": title}, **options}


def stroke(colour: str, width: float = 1.6, dash: str = "solid") -> Json:
    return {"color": colour, "width": width, "dash": dash}


def stepped(name: str, colour: str, hover: str, width: float = 1.6, dash: str = "solid") -> Json:
    """The style of a trace from `reports.thinning.steps`. ``hover`` is plotly's template."""
    line = stroke(colour, width, dash) | {"shape": "hv"}
    return {"name": name, "line": line, "hovertemplate": hover}


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def rule(*, x: float | None = None, y: float | None = None, colour: str = VERMILION) -> Json:
    """A dashed line across the plot, at a limit."""
    if x is None:
        ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}
    else:
        ends = {"yref": "paper", "y0": 0, "y1": 1, "x0": x, "x1": x}
    return {"type": "line", "line": stroke(colour, 1.2, "dash"), **ends}
