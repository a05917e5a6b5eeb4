"""Draws some of a source's pictures with their labels or boxes, as a model would get them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsnet_lite.pictures.fitting import resized, with_channels
from fsnet_lite.pictures.fonts import caption_of
from fsnet_tf.data.decoding import plain_errors
from fsnet_tf.data.splits import IndexedSplit, Source, Split
from fsnet_tf.support.figures import new_figure

_COLUMNS = 6
_ROWS_OF_A_SPLIT = 2
_CELL_INCHES = 2.2
_LONGEST_SIDE = 320


def draw_sheet(source: Source, shown: set[int] | None = None) -> Any:
    """Returns a matplotlib figure, with up to two rows of pictures for each split.

    The labels that it shows are added to `shown`.
    """
    splits = [split for split in source.splits.values() if len(split)]
    examples = [_examples(split, _COLUMNS * _ROWS_OF_A_SPLIT) for split in splits]
    rows = [-(-len(own) // _COLUMNS) for own in examples]
    heights = [count * _CELL_INCHES + 0.4 for count in rows]
    figure = new_figure(_COLUMNS * _CELL_INCHES, sum(heights))
    panels = figure.subfigures(len(splits), squeeze=False, height_ratios=heights)[:, 0]
    for panel, split, own, count in zip(panels, splits, examples, rows, strict=True):
        title = f"{split.name}: {len(own)} of {len(split):,} pictures"
        panel.suptitle(title, fontweight="bold", parse_math=False)
        cells = panel.subplots(count, _COLUMNS, squeeze=False).ravel()
        for axes in cells:
            axes.set_axis_off()
        for axes, example in zip(cells, own, strict=False):
            _draw(axes, example, split.class_names)
            if shown is not None:
                labels = np.ravel(example.get("objects", example)["label"])
                shown.update(labels[labels >= 0].tolist())
    return figure


def _examples(split: Split, count: int) -> list[dict[str, Any]]:
    """Takes each class in turn, where the labels are known beforehand."""
    split, seed = split.reduced_for((_LONGEST_SIDE, _LONGEST_SIDE)), 0
    if isinstance(split, IndexedSplit) and split.labels is not None:
        examples = split.some_of_each_class(count).dataset
    else:
        examples = split.stream(seed).take(count)
    with plain_errors():
        return [example | {"image": _small(example["image"].numpy())} for example in examples]


def _small(image: np.ndarray) -> np.ndarray:
    sides = np.array(image.shape[:2])
    size = np.maximum(1, sides * min(1, _LONGEST_SIDE / sides.max())).round().astype(np.int32)
    return with_channels(resized(image, tuple(size)), 3)


def _draw(axes: Any, example: dict[str, Any], class_names: Sequence[str]) -> None:
    from matplotlib.patches import Rectangle

    height, width, _ = example["image"].shape
    axes.imshow(example["image"], extent=(0, width, height, 0))
    if "objects" not in example:
        text, style = _caption(int(example["label"]), class_names, 10)
        axes.set_title(text, **style)
        return
    objects = {key: np.asarray(column) for key, column in example["objects"].items()}
    corners = objects["bbox"] * [height, width, height, width]
    for (top, left, bottom, right), label, is_difficult in zip(
        corners, objects["label"], objects["is_difficult"], strict=True
    ):
        colour, line = f"C{label % 10}", "--" if is_difficult else "-"
        size = (right - left, bottom - top)
        axes.add_patch(Rectangle((left, top), *size, fill=False, color=colour, linestyle=line))
        edge = "bottom" if top > 0.06 * height else "top"  # Above the box, where there is room.
        text, style = _caption(label, class_names, 7)
        style |= {"color": "white", "va": edge, "clip_on": True}
        plate = {"facecolor": colour, "edgecolor": "none", "pad": 1}
        axes.text(left, top, text, bbox=plate, **style)


def _caption(label: int, class_names: Sequence[str], size: int) -> tuple[str, dict[str, Any]]:
    """Returns the text, and matplotlib's arguments for it."""
    from matplotlib.font_manager import FontProperties

    name, file = caption_of(label, class_names) if label >= 0 else ("no label", None)
    style = {"fontproperties": FontProperties(fname=file, size=size), "parse_math": False}
    return name if len(name) <= 24 else f"{name[:23]}…", style
