"""The networks that `train` and `compare` know by name."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import keras

from fsnet_tf import models

Builder = Callable[..., keras.Model]


class Shape(NamedTuple):
    """What suits a budget that holds at least `weights`."""

    weights: int
    depth: int
    side: int | None = None


@dataclass(frozen=True)
class Network:
    """A row of `NETWORKS`.

    Attributes:
        name: its exact name, without a depth.
        recipe: the default.
        sized_by: how a budget is met, unless the user fixes the width.
        takes_depth: whether its name may end in a depth. It must, unless there are `shapes`.
        shapes: from the smallest. Without a side, the pictures keep theirs.
        auto_ratio: whether its builder must be asked to give each layer its own ratio.
        leaner: options for its builder, each of which needs less time or memory than the last.
        start: the pretrained one that it can't do without.
        depth: the one that its name or the budget gave.
    """

    name: str
    build: Builder
    recipe: str
    sized_by: Literal["width", "ratios"] = "width"
    detects: bool = False
    takes_depth: bool = False
    shapes: tuple[Shape, ...] = ()
    auto_ratio: bool = False
    leaner: tuple[Mapping[str, Any], ...] = ()
    start: str | None = None
    depth: int | None = None

    def takes(self, option: str) -> bool:
        return option in inspect.signature(self.build).parameters

    def builder(self, options: Mapping[str, Any]) -> Builder:
        depth = () if self.depth is None else (self.depth,)
        return functools.partial(self.build, *depth, **options)


_PHOTO_SHAPES = (
    Shape(0, depth=1, side=96),
    Shape(40_000, depth=1, side=128),
    Shape(500_000, depth=2, side=160),
    Shape(2_000_000, depth=3, side=192),
)
_THUMB_SHAPES = (Shape(0, depth=1), Shape(500_000, depth=2))
_LEANER_THUMBS = (
    {"front": 0.75},
    {"front": 0.625},
    {"front": 0.5},
    {"front": 0.5, "stem_stride": 2},
)
NETWORKS = (
    Network(
        "thumbnet",
        models.thumbnet,
        "thumb",
        takes_depth=True,
        shapes=_THUMB_SHAPES,
        leaner=_LEANER_THUMBS,
    ),
    Network("photonet", models.photonet, "photo", takes_depth=True, shapes=_PHOTO_SHAPES),
    Network("mobilenet", models.mobilenet, "mobile", start="mobilenet"),
    Network("resnet", models.resnet, "resnet", takes_depth=True, auto_ratio=True),
    Network("densenet", models.densenet, "quick", "ratios", takes_depth=True),
    Network("nin", models.nin, "quick", "ratios"),
    Network("darts", models.darts, "quick", "ratios"),
    Network("ssd-small", models.ssd_small, "detect", detects=True),
    Network("ssd300", models.ssd300, "detect", detects=True),
)


def network_named(name: str, has_boxes: bool) -> Network:
    """Case, dashes and underscores do not count."""
    network = _find(name)
    if network and network.detects == has_boxes:
        return network
    if network and network.detects:
        raise ValueError(f"The detector '{name}' needs data with boxes, such as Pascal VOC.")
    names = ", ".join(
        x.name + ("N" if x.takes_depth and not x.shapes else "")
        for x in NETWORKS
        if x.detects == has_boxes
    )
    if has_boxes:
        raise ValueError(
            f"The data has boxes, and '{name}' is neither a file nor a detector. "
            f"Expected one of {names}."
        )
    raise ValueError(
        f"There is no file '{name}', nor a classifier of that name. Expected one of {names}, "
        "where N is a depth, as in resnet20 or densenet100."
    )


def _find(name: str) -> Network | None:
    for network in NETWORKS:
        if match := re.fullmatch(rf"{_plain(network.name)}(\d{{1,4}})?", _plain(name)):
            if match[1]:
                return replace(network, depth=int(match[1])) if network.takes_depth else None
            return network if network.shapes or not network.takes_depth else None
    return None


def _plain(name: str) -> str:
    return re.sub("[-_]", "", name.lower())
