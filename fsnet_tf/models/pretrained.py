"""ImageNet weights for the ResNets, from timm's repositories on Hugging Face."""

import re

import keras
import numpy as np
from keras import KerasTensor

from fsnet_tf.models.blocks import Blocks
from fsnet_tf.networks.quantization import round_to_levels

REPOSITORIES = {18: "timm/resnet18.a1_in1k", 50: "timm/resnet50.a1_in1k"}
# So that a later upload can't change what a command trains.
REVISIONS = {
    18: "491b427b45c94c7fb0e78b5474cc919aff584bbf",
    50: "767268603ca0cb0bfe326fa87277f19c419566ef",
}
CLASSES = 1000
BLOCKS = Blocks(None, "aligned", epsilon=1e-5, pads_evenly=True)
# Of each of ResNet-18's blocks.
BLOCK_CHANNELS = (64, 64, 128, 128, 256, 256, 512, 512)

_MEAN = (0.485, 0.456, 0.406)
_DEVIATION = (0.229, 0.224, 0.225)
_TIMM_WEIGHTS = {
    "kernel": "weight",
    "bias": "bias",
    "gamma": "weight",
    "beta": "bias",
    "moving_mean": "running_mean",
    "moving_variance": "running_var",
}
_TIMM_LAYERS = {
    "stem_conv": "conv1",
    "stem_bn": "bn1",
    "a_conv": "conv1",
    "a_bn": "bn1",
    "b_conv": "conv2",
    "b_bn": "bn2",
    "c_conv": "conv3",
    "c_bn": "bn3",
    "shortcut_conv": "downsample.0",
    "shortcut_bn": "downsample.1",
    "logits": "fc",
}


def imagenet_preprocessing() -> keras.Layer:
    """Returns a layer that scales RGB pixels from 0 to 255 as the ImageNet weights expect.

    >>> white = np.full((1, 1, 1, 3), 255.0)
    >>> imagenet_preprocessing()(white).numpy().astype(float).round(2).tolist()
    [[[[2.25, 2.43, 2.64]]]]
    """
    mean, deviation = np.array(_MEAN), np.array(_DEVIATION)
    return keras.layers.Rescaling((1 / (255 * deviation)).tolist(), (-mean / deviation).tolist())


def first_blocks(x: KerasTensor, count: int) -> list[KerasTensor]:
    """Adds the stem and `count` blocks of the trained ResNet-18, and returns each one's output.

    All but the last block are frozen.
    """
    if count not in range(1, len(BLOCK_CHANNELS) + 1) or x.shape[-1] != 3:
        raise ValueError(
            f"`pretrained_blocks` must be from 0 to {len(BLOCK_CHANNELS)}, and needs 3 channels. "
            f"Received: pretrained_blocks={count!r}, channels={x.shape[-1]}"
        )
    tensors, maps = download(18), [BLOCKS.stem(x, BLOCK_CHANNELS[0], "basic", True, None)]
    for number, channels in enumerate(BLOCK_CHANNELS[:count]):
        stage, block = divmod(number, 2)
        stride = 1 if channels == maps[-1].shape[-1] else 2
        maps.append(BLOCKS.basic(maps[-1], channels, stride, f"stage{stage + 1}_block{block + 1}"))
    load_weights(keras.Model(x, maps[-1]), tensors)
    _freeze_at_8_bits(keras.Model(x, maps[-2]))
    return maps[1:]


def _freeze_at_8_bits(model: keras.Model) -> None:
    """Rounds the kernels as export will, so that the layers above learn on what the file holds.

    Rounding them only after training more than doubles the error of the file's logits.
    """
    model.trainable = False
    for layer in model.layers:
        if isinstance(layer, keras.layers.Conv2D):
            filters = np.moveaxis(layer.kernel.numpy(), -1, 0)
            rounded = [round_to_levels(weights, 8, "symmetric") for weights in filters]
            layer.kernel.assign(np.stack(rounded, axis=-1))


def sizes_of_first_blocks() -> list[int]:
    """Returns the number of kernel weights up to the end of each of ResNet-18's blocks."""
    sizes, inputs = [7 * 7 * 3 * BLOCK_CHANNELS[0]], BLOCK_CHANNELS[0]
    for outputs in BLOCK_CHANNELS:
        shortcut = inputs * outputs * (inputs != outputs)
        sizes.append(sizes[-1] + 9 * (inputs + outputs) * outputs + shortcut)
        inputs = outputs
    return sizes[1:]


def download(depth: int) -> dict[str, np.ndarray]:
    """Returns the weights by timm's names. Hugging Face's client keeps the file in its cache."""
    try:
        import huggingface_hub
        import safetensors.numpy
    except ImportError as error:
        raise ImportError(
            'weights="imagenet" needs the `pretrained` extra: '
            f"pip install huggingface-hub safetensors ({error})"
        ) from error
    repository = REPOSITORIES[depth]
    try:
        path = huggingface_hub.hf_hub_download(
            repository, "model.safetensors", revision=REVISIONS[depth]
        )
    except Exception as error:  # The client passes on its HTTP library's own.
        raise OSError(f"Can't download '{repository}' from huggingface.co: {error}") from error
    try:
        return safetensors.numpy.load_file(path)
    except safetensors.SafetensorError as error:
        raise OSError(f"'{path}' is damaged. Delete it, and try again: {error}") from error


def load_weights(model: keras.Model, tensors: dict[str, np.ndarray]) -> None:
    """Fills a dense ResNet. A head for other classes than ImageNet's stays as it is."""
    for layer in model.layers:
        if layer.name == "logits" and layer.units != CLASSES:
            continue
        for weight in layer.weights:
            tensor = tensors[f"{_timm_layer(layer.name)}.{_TIMM_WEIGHTS[weight.name]}"]
            # PyTorch's kernels are (outputs, inputs, height, width), or (outputs, inputs).
            weight.assign(tensor.transpose(2, 3, 1, 0) if tensor.ndim == 4 else tensor.T)


def _timm_layer(name: str) -> str:
    if match := re.fullmatch(r"stage(\d+)_block(\d+)_(.+)", name):
        stage, block, part = match.groups()
        return f"layer{stage}.{int(block) - 1}.{_TIMM_LAYERS[part]}"
    return _TIMM_LAYERS[name]
