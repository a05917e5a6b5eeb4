import keras
import pytest

from fsnet_tf import FSConv2D
from fsnet_tf.models import densenet
from reference import assert_close, noise


@pytest.mark.parametrize(
    ("depth", "options", "millions"),
    [
        # The paper's counts.
        pytest.param(100, {"ratio": None}, 1.25, marks=pytest.mark.slow),
        (100, {"layout": "paper"}, 0.37),
        pytest.param(100, {"growth_rate": 24, "layout": "paper"}, 1.33, marks=pytest.mark.slow),
        pytest.param(121, {"ratio": None}, 7.04, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_parameter_counts(depth, options, millions):
    model = densenet(depth, input_shape=(32, 32, 3), classes=10, **options)
    assert round(model.count_params() / 1e6, 2) == millions
    kinds = {type(layer) for layer in model.layers if hasattr(layer, "filters")}
    assert kinds == {keras.layers.Conv2D if "ratio" in options else FSConv2D}


@pytest.mark.thorough
@pytest.mark.slow
def test_depth_121_is_the_network_of_keras_applications():
    # At an odd size "same" pads as that network's ZeroPadding2D does.
    shape = (65, 65, 3)
    theirs = keras.applications.DenseNet121(
        weights=None, input_shape=shape, classes=4, classifier_activation=None
    )
    ours = densenet(121, input_shape=shape, classes=4, ratio=None)
    ours.set_weights(theirs.get_weights())
    for layer in ours.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.epsilon = theirs.get_layer("bn").epsilon
    assert_close(ours(noise(1, *shape)), theirs(noise(1, *shape)), 1e-4)


@pytest.mark.parametrize(
    "bad",
    [
        *({"depth": depth} for depth in (40, 100.0)),
        {"classes": 0},
        {"growth_rate": 0},
        *({"input_shape": shape} for shape in ((8, 8), (3, 8, 3))),
        {"ratio": 0.5},
        {"layout": "odd"},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"Received: {next(iter(bad))}="):
        densenet(**{"depth": 100, "input_shape": (8, 8, 3), "classes": 2} | bad)
