"""Chooses a new network, its pictures' size and its recipe, as far as the user has not."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fsnet_tf.data import Split
from fsnet_tf.models import pretrained
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.start.defaults import resnet_recipe
from fsnet_tf.training.tasks.classification import picture_shapes
from fsnet_tf.training.tasks.networks import is_photonet, is_resnet, is_ssd_small

AUTO = "auto"
LARGEST_SMALL_SIDE = 64
SIDE_STEP = 16

_SMALL_PICTURES_NETWORK = "resnet20"
# From so many weights on, the side of the pictures and the depth.
_PHOTO_SHAPES = ((0, 96, 1), (40_000, 128, 1), (500_000, 160, 2), (2_000_000, 192, 3))
_USUAL_WEIGHTS = 150_000
_PRETRAINED_SIDE = 192
# The rest of a budget is for the FS stages, and for what the file needs besides weights.
_PRETRAINED_SHARE = 0.85
# The least of that rest, at a width of about 1/4: in all, and for each class. By `has_boxes`.
_LEAST_REST = {False: (65_000, 100), True: (160_000, 1_700)}
# With fewer, the file is about as accurate as one from scratch, and much slower.
_LEAST_HELPFUL_BLOCKS = 3
_USUAL_BLOCKS = {False: 5, True: 4}  # By whether the data has boxes.


@dataclass(frozen=True)
class Choice:
    """`size` is the side of the pictures, if this chose it. `options` are for the builder."""

    name: str
    options: Mapping[str, Any]
    recipe: str | None = None
    size: int | None = None


def default_network(
    split: Split,
    options: Mapping[str, Any],
    recipe: str | Recipe | None,
    size: int | None,
    earlier: Mapping[str, Any],
) -> str:
    """A call with a ResNet's option or recipe gets a ResNet, as does work that began with one."""
    if split.has_boxes:
        return "ssd-small"
    if "start" in options:
        return "photonet"
    is_for_resnet = bool(options.keys() - {"budget"}) or not _suits_photographs(recipe)
    if is_for_resnet or earlier.get("model") == _SMALL_PICTURES_NETWORK:
        return _SMALL_PICTURES_NETWORK
    is_small = min(size or np.inf, _usual_side(split)) <= LARGEST_SMALL_SIDE
    return _SMALL_PICTURES_NETWORK if is_small else "photonet"


def _suits_photographs(recipe: str | Recipe | None) -> bool:
    if isinstance(recipe, Recipe):
        return recipe.augmentation == "photo"
    return recipe is None or recipe.startswith("photo")


def _usual_side(split: Split) -> int:
    return int(np.median(picture_shapes(split, _PHOTO_SHAPES[-1][1])[:, :2]))


def choose(
    name: str,
    options: Mapping[str, Any],
    split: Split,
    bits: int | None,
    earlier: Mapping[str, Any],
    say: Callable[[str], None],
) -> Choice:
    """Settles all but the width. Its `options` have "pretrained_blocks" in place of "start"."""
    options = dict(options)
    budget = options.get("budget")
    if {"start", "budget", "width"} <= options.keys():
        raise ValueError(
            "On ImageNet's blocks a budget chooses the width, so give only one of the two. "
            f"Received: budget={budget}, width={options['width']}"
        )
    is_pretrained = options.pop("start", None)
    if is_pretrained and (blocks := _blocks_within(name, budget, bits or 8, split, say)):
        options["pretrained_blocks"] = blocks
        if split.has_boxes:
            return Choice(name, options, "detect-imagenet")
        return Choice(_with_depth(name, 1), options, "photo-tune", _PRETRAINED_SIDE)
    choice = Choice(name, options)
    if split.has_boxes:
        return choice
    if not is_photonet(name):
        return replace(choice, recipe=resnet_recipe(earlier) if is_resnet(name) else None)
    weights = budget * 8 // (bits or 8) if budget else _USUAL_WEIGHTS
    _, side, depth = max(shape for shape in _PHOTO_SHAPES if shape[0] <= weights)
    own_side = max(1, round(_usual_side(split) / SIDE_STEP)) * SIDE_STEP
    return Choice(_with_depth(name, depth), options, "photo", min(side, own_side))


def _with_depth(name: str, depth: int) -> str:
    return name if re.search(r"\d$", name) else f"photonet{depth}"


def _blocks_within(
    name: str, budget: int | None, bits: int, split: Split, say: Callable[[str], None]
) -> int:
    if not is_photonet(name) and not is_ssd_small(name):
        raise ValueError(
            "ImageNet's blocks can start only photonet and ssd-small. "
            f"Received: start='imagenet', model={name!r}"
        )
    if budget is None:
        return _USUAL_BLOCKS[split.has_boxes]
    needs = _budgets_for_blocks(bits, split)
    blocks = sum(need <= budget for need in needs)
    if blocks < _LEAST_HELPFUL_BLOCKS:
        say(
            f"A budget of {budget:,} bytes holds too little of ImageNet's network to help, so "
            f"this one learns from scratch. It would take {needs[_LEAST_HELPFUL_BLOCKS - 1]:,}."
        )
        return 0
    say(f"The budget holds the first {blocks} of the {len(needs)} blocks of ImageNet's ResNet-18.")
    return blocks


def _budgets_for_blocks(bits: int, split: Split) -> list[int]:
    """Returns the least budget for each number of ImageNet's blocks, from 1."""
    fixed, for_a_class = _LEAST_REST[split.has_boxes]
    rest = fixed + for_a_class * len(split.class_names)
    sizes = (weights * bits // 8 for weights in pretrained.sizes_of_first_blocks())
    return [max(round(size / _PRETRAINED_SHARE), size + rest) for size in sizes]
