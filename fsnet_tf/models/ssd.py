"""Single-shot detectors. They take RGB pixels from 0 to 255."""

import math
from collections.abc import Sequence
from dataclasses import replace

import keras
import numpy as np
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import positive_int, positive_number
from fsnet_tf.detection import Grid, MultiboxOutputs
from fsnet_tf.models import pretrained
from fsnet_tf.models.mobile_blocks import first_blocks
from fsnet_tf.models.parts import Parts, rounded

_FEW_ASPECTS, _MORE_ASPECTS = (2.0,), (2.0, 3.0)
_HEAD_DEVIATION = 0.01
# Nearly every box is background. Starting out so spares the first steps that lesson.
_BACKGROUND_PRIOR = 0.99

_SIDE_300 = 300
_STEPS_300 = (8, 16, 32, 64, 100, 300)
_SIZES_300 = (30, 60, 111, 162, 213, 264, 315)
_ASPECTS_300 = (_FEW_ASPECTS, *[_MORE_ASPECTS] * 3, _FEW_ASPECTS, _FEW_ASPECTS)
# Each stage's channels and layers.
_VGG16 = ((64, 2), (128, 2), (256, 3), (512, 3), (512, 3))
# Each further map's channels, stride and padding.
_EXTRAS_300 = ((512, 2, "same"), (256, 2, "same"), (256, 1, "valid"), (256, 1, "valid"))

_SMALL_FIRST_STEP = 8
_SMALL_BOX_IN_STEPS = 2.5
_SMALL_LEAST_SIDE = 32


def ssd300(
    *,
    classes: int,
    ratio: float | None = 4,
    layout: str = "aligned",
    width: float = 1.0,
    channel_multiple: int = 1,
) -> keras.Model:
    """Builds the paper's SSD300, on VGG-16 with batch norm. Every convolution is an FS layer.

    Args:
        classes: the number of kinds of object. The background does not count.
        ratio: as in `FSConv2D`; None builds the dense network.
        layout: as in `FSConv2D`, or "dfs" for `DFSConv2D` layers.
        width: scales every layer's channels.
        channel_multiple: each stage's channels are a multiple of this, as some processors like.

    Returns:
        A model from 300x300 pictures to "boxes" and "logits" for 8,732 default boxes.

    >>> ssd300(classes=20, width=0.125).output["boxes"].shape
    (None, 8732, 4)
    """
    positive_int(classes, "classes")
    positive_number(width, "width")
    parts = Parts(ratio, layout)

    def unit(
        x: KerasTensor, channels: int, size: int, name: str, stride: int = 1, **options: object
    ) -> KerasTensor:
        x = parts.conv(
            x,
            rounded(channels * width, channel_multiple),
            size,
            stride,
            name,
            use_bias=True,
            **options,
        )
        return parts.norm_relu(x, name)

    images, x = _pixels(_SIDE_300)
    for stage, (channels, count) in enumerate(_VGG16, start=1):
        for layer in range(1, count + 1):
            x = unit(x, channels, 3, f"conv{stage}_{layer}")
        if stage == 4:
            maps = [x]
        window, stride = (3, 1) if stage == len(_VGG16) else (2, 2)
        x = layers.MaxPooling2D(window, stride, "same", "channels_last", name=f"pool{stage}")(x)
    maps.append(unit(unit(x, 1024, 3, "fc6", dilation_rate=6), 1024, 1, "fc7"))
    for stage, (channels, stride, padding) in enumerate(_EXTRAS_300, start=6):
        x = unit(maps[-1], channels // 2, 1, f"conv{stage}_1")
        maps.append(unit(x, channels, 3, f"conv{stage}_2", stride, padding=padding))

    sizes = [size / _SIDE_300 for size in _SIZES_300]
    grids = [
        Grid(x.shape[1], _STEPS_300[i] / _SIDE_300, sizes[i], sizes[i + 1], _ASPECTS_300[i])
        for i, x in enumerate(maps)
    ]
    outputs = _heads(parts, maps, grids, classes, size=3)
    return keras.Model(images, outputs, name=parts.model_name("ssd300"))


def ssd_small(
    *,
    classes: int,
    ratio: float | None = 4,
    layout: str = "aligned",
    width: float = 1.0,
    image_size: int = 256,
    pretrained_blocks: int = 0,
    channel_multiple: int = 1,
    mobile_alpha: float = 0.35,
    mobile_blocks: int = 0,
) -> keras.Model:
    """Builds an SSD that trains from scratch on a CPU.

    Its stem shrinks the picture four times at once, since large maps cost most, and nearly all
    the rest is 3x3 FS layers. The stem and the 1x1 heads are tiny, and stay dense.

    Args:
        classes, ratio, layout, width, channel_multiple: as in `ssd300`.
        image_size: the side of its square input. The smallest default box is 20 pixels, and
            maps are added until the boxes are as large as the picture.
        pretrained_blocks: from 1 to 8, begins with that many blocks of ResNet-18, as it was
            trained on ImageNet, in place of the stem and the stages that they cover. All but the
            last are frozen.
        mobile_alpha, mobile_blocks: begins in that way with blocks of MobileNetV2, as `mobilenet`
            does.

    Raises:
        ValueError: if `image_size` is less than 32, or if both kinds of blocks are asked for.
        ImportError, OSError: if pretrained blocks can't be downloaded, as in `resnet`.

    >>> ssd_small(classes=3).output["logits"].shape
    (None, 6112, 4)
    """
    positive_int(classes, "classes")
    positive_number(width, "width")
    if positive_int(image_size, "image_size") < _SMALL_LEAST_SIDE:
        raise ValueError(
            f"`image_size` must be at least {_SMALL_LEAST_SIDE}. Received: image_size={image_size}"
        )
    if pretrained_blocks and mobile_blocks:
        raise ValueError(
            "A network has one beginning. "
            f"Received: pretrained_blocks={pretrained_blocks}, mobile_blocks={mobile_blocks}"
        )
    parts = Parts(ratio, layout)
    dense = replace(parts, ratio=None)

    images, x = _pixels(image_size)
    trained: list[KerasTensor] = []
    if pretrained_blocks:
        x = pretrained.imagenet_preprocessing()(images)
        blocks = pretrained.first_blocks(x, pretrained_blocks)
        x, *trained = {block.shape[-1]: block for block in blocks}.values()  # Each stage's last.
    elif mobile_blocks:
        halves = first_blocks(x, mobile_alpha, mobile_blocks)
        x, *trained = halves[1:] or [layers.MaxPooling2D(2, 2, "same")(halves[0])]
    else:
        x = parts.norm_relu(
            dense.conv(x, rounded(32 * width, channel_multiple), 4, 4, "stem"), "stem"
        )
    maps: list[KerasTensor] = []
    grids = []
    size = _SMALL_FIRST_STEP * _SMALL_BOX_IN_STEPS / image_size
    while size < 1:
        name, channels = (
            f"stage{len(maps) + 1}",
            rounded((128 if maps else 64) * width, channel_multiple),
        )
        x = trained.pop(0) if trained else _small_stage(parts, x, channels, name)
        aspects = _MORE_ASPECTS if maps else _FEW_ASPECTS
        grids.append(Grid(x.shape[1], 1 / x.shape[1], size, 2 * size, aspects))
        maps.append(parts.norm_relu(parts.conv(x, channels, 3, 1, f"{name}_top"), f"{name}_top"))
        size *= 2
    outputs = _heads(dense, maps, grids, classes, size=1)
    return keras.Model(images, outputs, name=parts.model_name("ssd_small"))


def _small_stage(parts: Parts, x: KerasTensor, channels: int, name: str) -> KerasTensor:
    """Halves the map, then has one residual block."""
    x = parts.norm_relu(parts.conv(x, channels, 3, 2, f"{name}_down"), f"{name}_down")
    y = parts.norm_relu(parts.conv(x, channels, 3, 1, f"{name}_a"), f"{name}_a")
    y = parts.norm(parts.conv(y, channels, 3, 1, f"{name}_b"), f"{name}_b")
    return parts.relu(layers.Add(name=f"{name}_add")([x, y]), name)


def _pixels(side: int) -> tuple[KerasTensor, KerasTensor]:
    """Returns the input, and it scaled to -1..1."""
    images = keras.Input((side, side, 3), name="images")
    return images, layers.Rescaling(1 / 127.5, -1, name="rescaling")(images)


def _heads(
    parts: Parts, maps: Sequence[KerasTensor], grids: Sequence[Grid], classes: int, size: int
) -> dict[str, KerasTensor]:
    def head(kind: str, bias_of_one_box: Sequence[float]) -> list[KerasTensor]:
        return [
            parts.conv(
                x,
                len(grid.shapes) * len(bias_of_one_box),
                size,
                1,
                f"map{number}_{kind}",
                use_bias=True,
                kernel_initializer=keras.initializers.RandomNormal(stddev=_HEAD_DEVIATION),
                bias_initializer=keras.initializers.Constant(
                    np.tile(bias_of_one_box, len(grid.shapes)).tolist()
                ),
            )
            for number, (x, grid) in enumerate(zip(maps, grids, strict=True), start=1)
        ]

    background = math.log(classes * _BACKGROUND_PRIOR / (1 - _BACKGROUND_PRIOR))
    heads = [head("boxes", [0.0] * 4), head("logits", [background, *[0.0] * classes])]
    return MultiboxOutputs(grids, name="multibox")(heads)
