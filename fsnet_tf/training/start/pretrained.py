"""The pretrained starts: which networks each can begin, and how much of it a budget holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import keras

from fsnet_tf.data import Split
from fsnet_tf.models import pretrained

Say = Callable[[str], None]


@dataclass(frozen=True)
class Start:
    """A value of `STARTS`.

    Attributes:
        recipes: for each network that it can begin, by the network's name.
        options_within: takes a budget, the bits, the pictures and `say`. It returns options for
            the network's builder, or none if the budget is too small for the start to help.
        preprocessing: makes the layer that scales a classifier's pixels from 0 to 255.
        side, depth: of a classifier.
        widest: above this width, new stages outgrow the pretrained ones that they stand on.
    """

    recipes: Mapping[str, str]
    options_within: Callable[[int | None, int, Split, Say], Mapping[str, Any]]
    preprocessing: Callable[[], keras.Layer]
    side: int
    depth: int
    widest: float


# The rest of a budget is for the FS stages, and for what the file needs besides weights.
_PRETRAINED_SHARE = 0.85
# The least of that rest, at a width of about 1/4: in all, and for each class. By `has_boxes`.
_LEAST_REST = {False: (65_000, 100), True: (160_000, 1_700)}
# With fewer, the file is about as accurate as one from scratch, and much slower.
_LEAST_HELPFUL_BLOCKS = 3
_USUAL_BLOCKS = {False: 5, True: 4}  # By whether the data has boxes.


def _resnet_blocks(budget: int | None, bits: int, split: Split, say: Say) -> dict[str, int]:
    if budget is None:
        return {"pretrained_blocks": _USUAL_BLOCKS[split.has_boxes]}
    needs = _budgets_for_blocks(bits, split)
    blocks = sum(need <= budget for need in needs)
    if blocks < _LEAST_HELPFUL_BLOCKS:
        say(
            f"A budget of {budget:,} bytes holds too little of ImageNet's network to help, so "
            f"this one learns from scratch. It would take {needs[_LEAST_HELPFUL_BLOCKS - 1]:,}."
        )
        return {}
    say(f"The budget holds the first {blocks} of the {len(needs)} blocks of ImageNet's ResNet-18.")
    return {"pretrained_blocks": blocks}


def _budgets_for_blocks(bits: int, split: Split) -> list[int]:
    """Returns the least budget for each number of ImageNet's blocks, from 1."""
    fixed, for_a_class = _LEAST_REST[split.has_boxes]
    rest = fixed + for_a_class * len(split.class_names)
    sizes = (weights * bits // 8 for weights in pretrained.sizes_of_first_blocks())
    return [max(round(size / _PRETRAINED_SHARE), size + rest) for size in sizes]


STARTS = {
    "imagenet": Start(
        {"photonet": "photo-tune", "ssd-small": "detect-imagenet"},
        _resnet_blocks,
        pretrained.imagenet_preprocessing,
        side=192,
        depth=1,
        widest=2.0,
    ),
}
