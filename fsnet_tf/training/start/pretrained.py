"""The pretrained starts: which networks each can begin, and how much of it a budget holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import keras

from fsnet_tf.data import Split
from fsnet_tf.models import mobile_blocks, pretrained

Say = Callable[[str], None]


class Opening(NamedTuple):
    """How much of a start a network gets.

    Attributes:
        options: for the network's builder.
        side: of a classifier's pictures.
        leaner: as in `Network`.
    """

    options: Mapping[str, Any]
    side: int = 192
    leaner: tuple[Mapping[str, Any], ...] = ()


@dataclass(frozen=True)
class Start:
    """A value of `STARTS`.

    Attributes:
        recipes: for each network that it can begin, by the network's name. The first is the
            default classifier.
        opening_within: takes a budget, the bits, the pictures and `say`. It returns None if the
            budget is too small for the start to help.
        preprocessing: makes the layer that scales a classifier's pixels from 0 to 255.
        widest: above this width, new stages outgrow the pretrained ones that they stand on.
    """

    recipes: Mapping[str, str]
    opening_within: Callable[[int | None, int, Split, Say], Opening | None]
    preprocessing: Callable[[], keras.Layer]
    widest: float = 2.0


# The rest of a budget is for the FS stages, and for what the file needs besides weights.
_PRETRAINED_SHARE = 0.85
# The least of that rest, at a width of about 1/4: in all, and for each class. By `has_boxes`.
_LEAST_REST = {False: (65_000, 100), True: (160_000, 1_700)}
# With fewer, the file is about as accurate as one from scratch, and much slower.
_LEAST_HELPFUL_BLOCKS = 3
_USUAL_BLOCKS = {False: 5, True: 4}  # By whether the data has boxes.


def _resnet_blocks(budget: int | None, bits: int, split: Split, say: Say) -> Opening | None:
    if budget is None:
        return Opening({"pretrained_blocks": _USUAL_BLOCKS[split.has_boxes]})
    needs = _budgets_for_blocks(bits, split)
    blocks = sum(need <= budget for need in needs)
    if blocks < _LEAST_HELPFUL_BLOCKS:
        say(_too_little(budget, "ImageNet's network", needs[_LEAST_HELPFUL_BLOCKS - 1]))
        return None
    say(f"The budget holds the first {blocks} of the {len(needs)} blocks of ImageNet's ResNet-18.")
    return Opening({"pretrained_blocks": blocks})


def _budgets_for_blocks(bits: int, split: Split) -> list[int]:
    """Returns the least budget for each number of ImageNet's blocks, from 1."""
    fixed, for_a_class = _LEAST_REST[split.has_boxes]
    rest = fixed + for_a_class * len(split.class_names)
    sizes = (weights * bits // 8 for weights in pretrained.sizes_of_first_blocks())
    return [max(round(size / _PRETRAINED_SHARE), size + rest) for size in sizes]


def _too_little(budget: int, network: str, least: int) -> str:
    return (
        f"A budget of {budget:,} bytes holds too little of {network} to help, so this one learns "
        f"from scratch. It would take {least:,}."
    )


# Each alpha, and the numbers of its blocks that are worth having, from the best. By `has_boxes`.
_MOBILE_CUTS = {
    False: ((1.0, range(17, 9, -1)), (0.35, range(17, 6, -1))),
    True: ((1.0, range(13, 12, -1)), (0.35, range(13, 6, -1))),
}
_USUAL_MOBILE_BUDGET = 500_000
_MOBILE_SHARE = {False: 0.8, True: 0.5}
_LEAST_MOBILE_REST = {False: (22_000, 100), True: (120_000, 1_700)}
# A layer's tables in the file, its scales and bias for each channel, and what packing adds.
_LAYER_BYTES, _CHANNEL_BYTES, _PACKING_BYTES = 200, 12, 1_000


def _mobile_blocks(budget: int | None, bits: int, split: Split, say: Say) -> Opening | None:
    budget, has_boxes = budget or _USUAL_MOBILE_BUDGET, split.has_boxes
    fixed, for_a_class = _LEAST_MOBILE_REST[has_boxes]
    rest, cuts, need = fixed + for_a_class * len(split.class_names), [], 0
    for alpha, counts in _MOBILE_CUTS[has_boxes]:
        for count in counts:
            size = _mobile_bytes(alpha, count, bits)
            if (need := max(round(size / _MOBILE_SHARE[has_boxes]), size + rest)) <= budget:
                cuts.append({"mobile_alpha": alpha, "mobile_blocks": count})
                break
    if not cuts:
        say(_too_little(budget, "MobileNetV2", need))
        return None
    alpha, blocks = cuts[0].values()
    say(f"The budget holds {blocks} of the 17 blocks of MobileNetV2, at the alpha {alpha}.")
    # The wide network is three times as slow, and has less to gain from more pixels.
    return Opening(cuts[0], 160 if alpha == 1 else 192, tuple(cuts[1:]))


def _mobile_bytes(alpha: float, count: int, bits: int) -> int:
    """An estimate. The top's width is then found by exporting."""
    size = 0
    for layer in mobile_blocks.convolutions(alpha):
        if mobile_blocks.block_of(layer) < count:
            weights = layer.count_params()
            if bits == 4 and layer.kernel_size == (1, 1):
                weights = min(weights, weights // 2 + _PACKING_BYTES)
            size += _LAYER_BYTES + _CHANNEL_BYTES * layer.output.shape[-1] + weights
    return size


STARTS = {
    "imagenet": Start(
        {"photonet": "photo-tune", "ssd-small": "detect-imagenet"},
        _resnet_blocks,
        pretrained.imagenet_preprocessing,
    ),
    "mobilenet": Start(
        {"mobilenet": "mobile", "ssd-small": "detect-mobile"},
        _mobile_blocks,
        lambda: keras.layers.Rescaling(2 / 255, -1),
    ),
}
