"""Draws a run's history."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fsnet_tf.support.figures import new_figure, save_figure

_MOST_MARKED_EPOCHS = 30


def draw_curves(history: Sequence[Mapping[str, Any]], metric: str, path: Path) -> None:
    figure = new_figure(12, 3.6, constrained=False)
    figure.subplots_adjust(left=0.05, right=0.99, bottom=0.14, top=0.91, wspace=0.28)
    for axes, name in zip(figure.subplots(1, 3), ("loss", metric, "learning_rate"), strict=True):
        plot_column(axes, history, name)
    save_figure(figure, path)


def plot_column(axes: Any, history: Sequence[Mapping[str, Any]], name: str) -> None:
    """Plots a figure of the log by epoch, for training and for validation where it has them."""
    from matplotlib.ticker import MaxNLocator

    for key, label, colour in ((name, "training", "C0"), (f"val_{name}", "validation", "C1")):
        if key in history[0]:
            points = {row["epoch"]: row[key] for row in history if row[key] is not None}
            marker = "." if len(points) <= _MOST_MARKED_EPOCHS else None
            axes.plot(list(points), list(points.values()), marker=marker, label=label, color=colour)
    axes.set(title="mAP at IoU 0.5" if name == "map" else name.replace("_", " "), xlabel="epoch")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.3)
    if name != "learning_rate":
        axes.legend()
