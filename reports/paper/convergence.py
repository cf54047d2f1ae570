"""The paper's three convergence plots, drawn from our iterates."""

from dataclasses import dataclass

from reports.figure import DASHES, GREY, SERIES, Figure, Json, axis, numbers, stroke
from reports.paper.listings import start_of
from reports.paper.tables import PaperTables


@dataclass(frozen=True)
class _Panel:
    stage: str
    title: str
    caption: str
    factor: int
    """The paper plots 100 f for its subgradient steps, and f for its descent."""


_PANELS = (
    _Panel(
        "long steps",
        "(a) Subgradient steps of 1/√k",
        "The iterates zigzag across the valley, so f does not fall at every step.",
        100,
    ),
    _Panel(
        "short steps",
        "(b) Subgradient steps of 1/k¹·¹",
        "From the best iterate of (a). The steps start long again, so at first f rises.",
        100,
    ),
    _Panel(
        "descent",
        "(c) Steepest descent",
        "From the best iterate of (b), with directions from the linear programme.",
        1,
    ),
)


def convergence(tables: PaperTables) -> list[Figure]:
    return [_figure(tables, panel) for panel in _PANELS]


def _figure(tables: PaperTables, panel: _Panel) -> Figure:
    traces: list[Json] = []
    for comparison, colour, dash in zip(tables.comparisons, SERIES, DASHES, strict=False):
        history = comparison.by_programme.history
        own = history[history["stage"] == panel.stage]
        traces.append(
            {
                "name": f"From {start_of(comparison)}",
                "x": own["step"].tolist(),
                "y": numbers(panel.factor * own["value"], 8),
                "mode": "lines+markers" if panel.factor == 1 else "lines",
                "line": stroke(colour, dash=dash),
            }
        )
    traces.append(
        {
            "name": "Minimum",
            "x": [0, max(trace["x"][-1] for trace in traces)],
            "y": numbers([panel.factor * tables.minimum.value] * 2, 8),
            "mode": "lines",
            "line": stroke(GREY, 1.2, "dot"),
        }
    )
    return Figure(
        name=panel.stage.replace(" ", "-"),
        title=panel.title,
        caption=panel.caption,
        traces=traces,
        layout={
            "xaxis": axis("Iteration"),
            "yaxis": axis("f (rad)" if panel.factor == 1 else "100 f", hoverformat=".8~g"),
        },
        height=300,
    )
