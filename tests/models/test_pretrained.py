"""The slow ones download the two files, once, into Hugging Face's cache."""

import sys

import huggingface_hub
import keras
import numpy as np
import pytest
from matplotlib import cbook
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from safetensors.numpy import load_file

import fsnet_tf as fs
from fsnet_tf.models import imagenet_preprocessing, resnet
from reference import assert_close, noise

X = noise(1, 64, 48, 3)


def numpy_resnet(depth, image):
    """Returns the features and logits, computed as PyTorch does, with channels first."""
    path = huggingface_hub.hf_hub_download(f"timm/resnet{depth}.a1_in1k", "model.safetensors")
    tensors = load_file(path)

    def windows(x, size, stride, fill=0):
        padded = np.pad(x, [(0, 0), *[(size // 2, size // 2)] * 2], constant_values=fill)
        return sliding_window_view(padded, (size, size), (1, 2))[:, ::stride, ::stride]

    def conv_norm(x, conv, norm, stride):
        kernel = tensors[f"{conv}.weight"]
        x = np.tensordot(kernel, windows(x, kernel.shape[-1], stride), [(1, 2, 3), (0, 3, 4)])
        mean, variance, gain, bias = (
            tensors[f"{norm}.{key}"][:, None, None]
            for key in ("running_mean", "running_var", "weight", "bias")
        )
        return (x - mean) / np.sqrt(variance + 1e-5) * gain + bias

    x = conv_norm(image.transpose(2, 0, 1), "conv1", "bn1", 2).clip(0)
    x = windows(x, 3, 2, -np.inf).max((3, 4))
    for block in sorted({key[:8] for key in tensors if key.startswith("layer")}):
        stride = 2 if block.endswith(".0") and block != "layer1.0" else 1
        y = x
        for i, step in enumerate([stride, 1] if depth == 18 else [1, stride, 1], start=1):
            y = conv_norm(y.clip(0), f"{block}.conv{i}", f"{block}.bn{i}", step)
        if f"{block}.downsample.0.weight" in tensors:
            x = conv_norm(x, f"{block}.downsample.0", f"{block}.downsample.1", stride)
        x = (x + y).clip(0)
    features = x.mean((1, 2))
    return features, tensors["fc.weight"] @ features + tensors["fc.bias"]


@pytest.mark.thorough
@pytest.mark.slow
@pytest.mark.parametrize("depth", [18, 50])
def test_matches_a_numpy_forward_pass(depth):
    model = resnet(depth, input_shape=(None, None, 3), ratio=None, weights="imagenet")
    for x in (X, X[:, :33, :47]):
        assert_close(model(x)[0], numpy_resnet(depth, x[0])[1], 1e-4)


@pytest.mark.slow
def test_recognizes_a_photograph():
    with cbook.get_sample_data("grace_hopper.jpg") as file:
        pixels = np.asarray(Image.open(file).resize((224, 224)), np.float32)[None]
    inputs = imagenet_preprocessing()(pixels)
    assert_close(inputs, (pixels / 255 - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225])
    military_uniform = 652
    assert (
        military_uniform in np.argsort(resnet(18, ratio=None, weights="imagenet")(inputs)[0])[-3:]
    )


@pytest.mark.slow
def test_other_classes_get_a_new_head_on_the_same_features():
    model = resnet(18, input_shape=X.shape[1:], classes=3, ratio=1, weights="imagenet")
    features = keras.Model(model.input, model.get_layer("pool").output)(X)
    assert isinstance(model.get_layer("stem_conv"), fs.FSConv2D)
    assert model.output.shape == (None, 3)
    assert_close(features[0], numpy_resnet(18, X[0])[0], 1e-4)


@pytest.mark.slow
def test_a_ratio_compresses_and_warns():
    with pytest.warns(fs.FSNetWarning, match="fine-tuned"):
        model = resnet(18, weights="imagenet", layout="paper")
    layer = model.get_layer("stage4_block2_b_conv")
    assert (model.name, layer.ratio, layer.layout) == ("fs_resnet18", 4, "paper")


@pytest.mark.slow
def test_an_automatic_ratio_leaves_the_early_layers_as_they_were_trained():
    with pytest.warns(fs.FSNetWarning, match="At ratio='auto'"):
        model = resnet(18, weights="imagenet", ratio="auto")
    assert type(model.get_layer("stage2_block2_b_conv")) is keras.layers.Conv2D
    assert model.get_layer("stage4_block2_b_conv").ratio > 2


@pytest.mark.parametrize(
    "bad",
    [{"depth": 34}, {"width": 0.5}, {"input_shape": (32, 32, 1)}, {"weights": "x"}, {"ratio": 0}],
    ids=str,
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"Received: {next(iter(bad))}="):
        resnet(**{"depth": 18, "weights": "imagenet"} | bad)


def test_without_weights_the_shape_and_classes_are_needed():
    with pytest.raises(TypeError, match="`input_shape` and `classes`"):
        resnet(18, classes=10)


def test_says_why_it_has_no_weights(monkeypatch, tmp_path):
    def offline(*arguments, revision):
        raise RuntimeError(f"no route to {revision}")

    (tmp_path / "cut").write_bytes(b"cut short")
    for download, message in [
        (offline, "timm/resnet18.*no route to [0-9a-f]{40}$"),
        (lambda *_, revision: tmp_path / "cut", "damaged"),
    ]:
        monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
        with pytest.raises(OSError, match=message):
            resnet(18, weights="imagenet")
    monkeypatch.setitem(sys.modules, "huggingface_hub", None)
    with pytest.raises(ImportError, match="`pretrained` extra"):
        resnet(18, weights="imagenet")
