"""Classifiers for photographs, which shrink the picture early and share weights late."""

import math
from collections.abc import Sequence
from typing import Literal

import keras
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import positive_int, positive_number
from fsnet_tf.models import pretrained
from fsnet_tf.models.blocks import Blocks, Stages
from fsnet_tf.models.parts import check_input_shape, rounded

_STEM_CHANNELS = (16, 32)
# The stem's maps are large, so it would take most of a wide network's time.
_WIDEST_STEM = 2
_STAGE_CHANNELS = (64, 128)
_PRETRAINED_STAGE_CHANNELS = (128, 256)


def photonet(
    depth: int = 1,
    *,
    input_shape: Sequence[int | None],
    classes: int,
    ratio: float | Literal["auto"] | None = "auto",
    layout: str = "aligned",
    width: float = 1.0,
    separable: bool = False,
    pretrained_blocks: int = 0,
    channel_multiple: int = 1,
) -> keras.Model:
    """Builds a small, fast classifier for photographs.

    A dense stem shrinks the picture four times. Two stages of 3x3 FS layers follow, each of which
    halves it once more.

    Args:
        depth: the number of residual blocks in each stage.
        input_shape: (height, width, channels).
        classes: the number of logits.
        ratio: of the stages' convolutions, as in `FSConv2D`; None builds the dense network.
            "auto" is 4, but leaves a stage of up to 16 channels dense.
        layout: as in `FSConv2D`, or "dfs" for `DFSConv2D` layers.
        width: scales the channels.
        separable: with `ratio=None`, makes the stages of depthwise-separable convolutions. This
            is a baseline to compare with.
        pretrained_blocks: from 1 to 8, begins with that many blocks of ResNet-18, as it was
            trained on ImageNet, in place of the stem and the stages that they cover. All but the
            last are frozen. The network then expects `imagenet_preprocessing()`.
        channel_multiple: each stage's channels are a multiple of this, as some processors like.

    Raises:
        ValueError: if an argument is out of its range.
        ImportError, OSError: if pretrained blocks can't be downloaded, as in `resnet`.

    >>> photonet(input_shape=(128, 128, 3), classes=5).count_params()
    119925
    """
    depth, width = positive_int(depth, "depth"), positive_number(width, "width")
    multiple = positive_int(channel_multiple, "channel_multiple")
    stages = Stages(ratio, layout, separable)
    head = layers.Dense(positive_int(classes, "classes"), name="logits")

    x = images = keras.Input(check_input_shape(input_shape), name="images")
    widths: Sequence[int] = _STAGE_CHANNELS
    if pretrained_blocks:
        x = pretrained.first_blocks(x, pretrained_blocks)[-1]
        widths = _PRETRAINED_STAGE_CHANNELS[pretrained_blocks > 2 :]
    else:
        x = _stem(x, stages.dense, min(width, _WIDEST_STEM), math.lcm(8, multiple))
    for number, usual in enumerate(widths, start=1):
        # The last stage's fine steps let the network fill a budget.
        channels = rounded(usual * width, math.lcm(2 if number == len(widths) else 8, multiple))
        x = stages.add(x, channels, 2, depth, f"top{number}")
    name = stages.blocks.model_name(f"photonet{depth}")
    return keras.Model(images, head(stages.blocks.global_pool(x)), name=name)


def _stem(x: KerasTensor, blocks: Blocks, width: float, multiple: int) -> KerasTensor:
    first, second = (rounded(channels * width, multiple) for channels in _STEM_CHANNELS)
    x = blocks.norm_relu(blocks.conv(x, first, 3, 2, "stem1"), "stem1")
    x = blocks.norm_relu(blocks.conv(x, second, 3, 2, "stem2"), "stem2")
    return blocks.norm_relu(blocks.block_conv(x, second, 3, 1, "stem3"), "stem3")
