"""Network in Network (Lin, Chen and Yan, ICLR 2014), whose first layer has a 3-D summary."""

from collections.abc import Sequence

import keras
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import positive_int
from fsnet_tf.layers import FS3DConv2D
from fsnet_tf.models.parts import Parts, check_input_shape

_FILTERS = 192
_SUMMARY_SIDES = (24, 8)


def nin(
    *,
    input_shape: Sequence[int | None],
    classes: int,
    ratio: float | None = 4,
    layout: str = "aligned",
) -> keras.Model:
    """Builds Network in Network for CIFAR-sized pictures, with batch norm and no dropout.

    Its 192 first filters of 5x5 are blocks of one summary of 24x8, with the input's channels.

    Args:
        input_shape: (height, width, channels).
        classes: the number of logits.
        ratio: of the other convolutions, as in `FSConv2D`. None makes the first one dense too.
        layout: of the other convolutions, as in `FSConv2D`, or "dfs" for `DFSConv2D` layers.

    >>> nin(input_shape=(32, 32, 3), classes=10).get_layer("stage1_a_conv").count_params()
    576
    """
    classes, parts = positive_int(classes, "classes"), Parts(ratio, layout)
    images = keras.Input(check_input_shape(input_shape), name="images")

    def unit(x: KerasTensor, filters: int, size: int, name: str) -> KerasTensor:
        return parts.norm_relu(parts.conv(x, filters, size, 1, name), name)

    x = parts.norm_relu(_first_convolution(parts, images), "stage1_a")
    x = parts.max_pool(unit(unit(x, 160, 1, "stage1_b"), 96, 1, "stage1_c"), "stage1")
    for size, name in ((5, "stage2_a"), (1, "stage2_b"), (1, "stage2_c")):
        x = unit(x, _FILTERS, size, name)
    x = layers.AveragePooling2D(3, 2, "same", "channels_last", name="stage2_pool")(x)
    x = unit(unit(x, _FILTERS, 3, "stage3_a"), _FILTERS, 1, "stage3_b")
    logits = layers.Dense(classes, name="logits")(parts.global_pool(x))
    return keras.Model(images, logits, name=parts.model_name("nin"))


def _first_convolution(parts: Parts, images: KerasTensor) -> KerasTensor:
    if parts.ratio is None:
        return parts.conv(images, _FILTERS, 5, 1, "stage1_a")
    return FS3DConv2D(
        _FILTERS,
        5,
        padding="same",
        data_format="channels_last",
        use_bias=False,
        kernel_initializer="he_normal",
        summary_shape=(*_SUMMARY_SIDES, images.shape[-1]),
        name="stage1_a_conv",
    )(images)
