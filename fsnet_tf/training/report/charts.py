"""The report's charts. No class's name is in one, so they need no font for it."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fsnet_tf.support.figures import new_figure
from fsnet_tf.support.uncertainty import wilson_interval
from fsnet_tf.training.loop.curves import plot_column
from fsnet_tf.training.report.markup import Html, image, remark, section, tag

_RECALLS = np.linspace(0, 1, 101)


def curves_section(history: Sequence[Mapping[str, Any]], metric: str, pictures: int) -> Html:
    charts = []
    for column in ("loss", metric, "learning_rate"):
        axes = new_figure(4, 3).subplots()
        plot_column(axes, history, column)
        if column == metric:
            _as_shares(axes, axes.get_title())
        if column == "accuracy":
            _shade_uncertainty(axes, history, pictures)
        charts.append(_embedded(axes, f"The {axes.get_title()} in each epoch"))
    band = " The band is the validation accuracy's 95% interval." if metric == "accuracy" else ""
    return section(
        "How it learned",
        tag("div", charts, class_="charts"),
        remark(f"These are the Keras model's figures.{band}"),
    )


def _as_shares(axes: Any, title: str) -> None:
    from matplotlib.ticker import PercentFormatter

    axes.set(title=title, ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _shade_uncertainty(axes: Any, history: Sequence[Mapping[str, Any]], pictures: int) -> None:
    rows = [row for row in history if row["val_accuracy"] is not None]
    epochs = [row["epoch"] for row in rows]
    lows, highs = zip(
        *(wilson_interval(row["val_accuracy"], pictures) for row in rows), strict=True
    )
    if len(rows) == 1:
        axes.vlines(epochs, lows, highs, color="C1", alpha=0.2, linewidth=12)
    else:
        axes.fill_between(epochs, lows, highs, color="C1", alpha=0.2, linewidth=0)


def precision_chart(curves: Sequence[tuple[np.ndarray, np.ndarray, str | None]]) -> Html:
    """Each is (recall, precision, colour). Those with no colour are thin and grey."""
    axes = new_figure(5, 4).subplots()
    for recall, precision, colour in sorted(curves, key=lambda curve: curve[2] is not None):
        best_from_here = np.append(np.maximum.accumulate(precision[::-1])[::-1], 0)
        heights = best_from_here[np.searchsorted(recall, _RECALLS)]
        axes.plot(_RECALLS, heights, color=colour or "0.8", linewidth=1.8 if colour else 0.6)
    _as_shares(axes, "")
    axes.set(xlabel="recall", ylabel="precision", xlim=(0, 1))
    axes.xaxis.set_major_formatter(lambda share, place: f"{share:.0%}")
    axes.grid(alpha=0.3)
    return _embedded(axes, "Precision against recall, for each class")


def _embedded(axes: Any, description: str) -> Html:
    content = io.BytesIO()
    axes.figure.savefig(content, format="svg", metadata={"Date": None})
    return image(content.getvalue(), "svg+xml", description)
