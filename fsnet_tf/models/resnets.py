"""Residual networks."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import keras
from keras import layers

from fsnet_lite.support.arguments import one_of, positive_int, positive_number
from fsnet_lite.support.errors import FSNetWarning
from fsnet_tf.compression import compress
from fsnet_tf.compression.budgets.ratios import (
    Ratios,
    convolutions_of,
    ratios_for_saving,
    with_ratios,
)
from fsnet_tf.models import pretrained
from fsnet_tf.models.blocks import Blocks, SeparableBlocks
from fsnet_tf.models.parts import Parts, check_input_shape, is_small, rounded

_CIFAR_CHANNELS = (16, 32, 64)
_IMAGENET_CHANNELS = (64, 128, 256, 512)
# Depth -> its kind of block, each stage's channels, and its blocks. Other depths are 6n+2.
_NAMED_DEPTHS = {
    18: ("basic", _IMAGENET_CHANNELS, (2, 2, 2, 2)),
    34: ("basic", _IMAGENET_CHANNELS, (3, 4, 6, 3)),
    50: ("bottleneck", _IMAGENET_CHANNELS, (3, 4, 6, 3)),
    101: ("bottleneck", _IMAGENET_CHANNELS, (3, 4, 23, 3)),
    152: ("bottleneck", _IMAGENET_CHANNELS, (3, 8, 36, 3)),
    164: ("preactivation", _CIFAR_CHANNELS, (18, 18, 18)),
}
_AUTO_SAVING = 2


def resnet(
    depth: int,
    *,
    input_shape: Sequence[int | None] | None = None,
    classes: int | None = None,
    ratio: float | Literal["auto"] | None = 4,
    layout: str = "aligned",
    width: float = 1.0,
    weights: str | None = None,
    separable: bool = False,
    stem_stride: int | None = None,
    channel_multiple: int = 1,
) -> keras.Model:
    """Builds a ResNet of FS layers.

    Args:
        depth: 18, 34, 50, 101 or 152 for the ImageNet family, which has a 3x3 stem and no
            pooling for inputs up to 64 pixels; 164 for the pre-activation bottleneck network;
            or any other 6n+2, such as 20, 56 or 110, for the CIFAR family.
        input_shape: (height, width, channels). With `weights` it defaults to (224, 224, 3).
        classes: the number of logits. With `weights` it defaults to ImageNet's 1000, and any
            other number gives a new, untrained head.
        ratio: of every convolution, as in `FSConv2D`; None builds the dense network. "auto"
            leaves the first and the small convolutions dense, and halves the rest as a whole,
            with the highest ratios for the largest. That is more accurate for the same bytes.
        layout: as in `FSConv2D`, or "dfs" for `DFSConv2D` layers.
        width: scales every stage's channels.
        weights: "imagenet" downloads trained weights, for depth 18 or 50. They expect
            `imagenet_preprocessing()`. `ratio=None` gives the network as it was trained; a
            ratio above 1 compresses it, and it must then be fine-tuned.
        separable: with `ratio=None`, replaces each 3x3 convolution of a block by a depthwise
            convolution, batch norm and a 1x1 convolution. This is a baseline to compare with.
        stem_stride: the stride of the first convolution. By default it is 2 if that is 7x7, and
            otherwise 1.
        channel_multiple: each stage's channels are a multiple of this, as some processors like.

    Raises:
        ValueError: for an unknown depth, or for arguments that the `weights` do not fit.
        TypeError: if `input_shape` or `classes` is missing, and there are no `weights`.
        ImportError: if `weights` are asked for, and the `pretrained` extra is not installed.
        OSError: if the `weights` can't be downloaded.

    >>> resnet(20, input_shape=(32, 32, 3), classes=10).count_params()
    63914
    """
    _check_depth(depth)
    positive_number(width, "width")
    if separable and (ratio is not None or weights):
        raise ValueError(
            f"A separable network needs ratio=None, and no weights. Received: separable={separable}"
        )
    if stem_stride is not None:
        stem_stride = positive_int(stem_stride, "stem_stride")
    wanted = (SeparableBlocks if separable else Blocks)(
        _AUTO_SAVING if ratio == "auto" else ratio, layout
    )
    if one_of(weights, (None, "imagenet"), "weights"):
        model = _pretrained(depth, input_shape, classes, width, stem_stride)
        return model if wanted.ratio is None else _compressed(model, wanted, ratio)
    if input_shape is None or classes is None:
        raise TypeError("`resnet` needs `input_shape` and `classes`, unless it has `weights`.")
    shape, classes = check_input_shape(input_shape), positive_int(classes, "classes")
    blocks = Blocks(None, layout) if ratio == "auto" else wanted
    model = _build(
        blocks, depth, shape, classes, width, not is_small(shape), stem_stride, channel_multiple
    )
    if ratio != "auto":
        return model
    model.name = wanted.model_name(model.name)
    return with_ratios(model, _auto_ratios(model, layout), layout)


def _auto_ratios(dense: keras.Model, layout: str) -> Ratios:
    return ratios_for_saving(convolutions_of(dense), _AUTO_SAVING, layout)


def _pretrained(
    depth: int,
    input_shape: Sequence[int | None] | None,
    classes: int | None,
    width: float,
    stem_stride: int | None,
) -> keras.Model:
    shape = (224, 224, 3) if input_shape is None else check_input_shape(input_shape)
    classes = pretrained.CLASSES if classes is None else positive_int(classes, "classes")
    for name, value, fits, need in (
        ("depth", depth, depth in pretrained.REPOSITORIES, "a depth of 18 or 50"),
        ("input_shape", input_shape, shape[2] == 3, "3 channels"),
        ("width", width, width == 1, "a width of 1"),
        ("stem_stride", stem_stride, stem_stride in (None, 2), "a stem stride of 2"),
    ):
        if not fits:
            raise ValueError(f'weights="imagenet" needs {need}. Received: {name}={value}')
    tensors = pretrained.download(depth)
    model = _build(pretrained.BLOCKS, depth, shape, classes, width, may_shrink=True)
    pretrained.load_weights(model, tensors)
    return model


def _compressed(model: keras.Model, wanted: Parts, ratio: Any) -> keras.Model:
    if ratio != 1:
        warnings.warn(
            f"At ratio={ratio!r} the ImageNet weights are only a start, and predict nothing "
            "useful until they are fine-tuned. `ratio=None` gives the network as it was trained, "
            "which `compress` with `sample_data` turns into a better start.",
            FSNetWarning,
            stacklevel=3,
        )
    model.name = wanted.model_name(model.name)
    if ratio == "auto":
        ratio = {conv.name: own for conv, own in _auto_ratios(model, wanted.layout).items()}
    return compress(model, ratio, layout=wanted.layout, verbose=False)


def _build(
    blocks: Blocks,
    depth: int,
    shape: tuple[int | None, ...],
    classes: int,
    width: float,
    may_shrink: bool,
    stem_stride: int | None = None,
    multiple: int = 1,
) -> keras.Model:
    kind, channels, counts = _NAMED_DEPTHS.get(depth, ("basic", _CIFAR_CHANNELS, [depth // 6] * 3))
    widths = [rounded(count * width, multiple) for count in channels]
    head = layers.Dense(classes, name="logits")

    images = keras.Input(shape, name="images")
    shrinks = channels == _IMAGENET_CHANNELS and may_shrink
    x = blocks.stem(images, widths[0], kind, shrinks, stem_stride)
    for stage, (filters, count) in enumerate(zip(widths, counts, strict=True), start=1):
        for block in range(1, count + 1):
            stride = 2 if stage > 1 and block == 1 else 1
            x = getattr(blocks, kind)(x, filters, stride, f"stage{stage}_block{block}")
    if kind == "preactivation":
        x = blocks.norm_relu(x, "last")
    return keras.Model(
        images, head(blocks.global_pool(x)), name=blocks.model_name(f"resnet{depth}")
    )


def _check_depth(depth: int) -> None:
    if positive_int(depth, "depth") not in _NAMED_DEPTHS and (depth < 8 or depth % 6 != 2):
        raise ValueError(
            f"`depth` must be 6n+2 (8, 14, 20, ...) or one of {tuple(_NAMED_DEPTHS)}. "
            f"Received: depth={depth}"
        )
