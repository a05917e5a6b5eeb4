"""Sets our files of a classifier beside the stock converter's, on a data set's test pictures.

    python tools/measure_quantizing.py DATA MODEL.keras [--make NETWORK] [--files stock compact ...]

`--make` first writes MODEL.keras, from a network with ImageNet's weights. Data of 1,000 classes is
taken for ImageNet's. Any other gets a head that is fitted on frozen features, and a MobileNet is
then tuned briefly. Every file is calibrated on the same training pictures.
"""

import argparse
import tempfile
import time
from pathlib import Path

import keras
import numpy as np

import fsnet_tf as fs
from fsnet_tf.networks.predictor import preparation_of
from fsnet_tf.training.comparison.stock_file import write_stock_file

NETWORKS = ("mobilenet-0.35", "mobilenet-1.0", "resnet-18", "resnet-50")
FILES = {
    "unrefined": {"refine": False},
    "compact": {"form": "compact"},
    "expanded": {"form": "expanded"},
    "factored": {"form": "factored"},
    "custom": {"target": "micro-kernel"},
    "4-bit-unrefined": {"bits": 4, "refine": False},
    "4-bit": {"bits": 4},
    "4-bit-custom": {"bits": 4, "target": "micro-kernel"},
}
TRAINING_PICTURES, BATCH, TUNING_EPOCHS, TUNING_RATE = 1024, 32, 2, 1e-4


def pictures_of(split: fs.data.Split, model: keras.Model, most: int) -> tuple[np.ndarray, ...]:
    prepare = preparation_of(model)
    pairs = split.stream(seed=0).take(most).map(lambda x: (prepare(x["image"]), x["label"]))
    return tuple(map(np.stack, zip(*pairs.as_numpy_iterator(), strict=True)))


def fit(model: keras.Model, x: np.ndarray, y: np.ndarray, rate: float, epochs: int) -> None:
    schedule = keras.optimizers.schedules.CosineDecay(rate, epochs * -(-len(x) // BATCH))
    loss = keras.losses.SparseCategoricalCrossentropy(from_logits=True)
    model.compile(keras.optimizers.Adam(schedule), loss)
    model.fit(x, y, BATCH, epochs, verbose=0)


def make(name: str, side: int, train: fs.data.Split) -> keras.Model:
    (family, size), shape, classes = name.split("-"), (side, side, 3), len(train.class_names)
    if family == "resnet":
        scaling = fs.models.imagenet_preprocessing()
        body = fs.models.resnet(int(size), input_shape=shape, ratio=None, weights="imagenet")
        if classes == body.output_shape[-1]:
            return keras.Sequential([keras.Input(shape), scaling, body])
        body = keras.Model(body.input, body.get_layer("logits").input)
    else:
        scaling = keras.layers.Rescaling(1 / 127.5, -1)
        options = {"alpha": float(size), "include_top": False, "pooling": "avg"}
        body = keras.applications.MobileNetV2(shape, weights=None, **options)
        body.set_weights(keras.applications.MobileNetV2((224, 224, 3), **options).get_weights())
    frozen, head = (
        keras.Sequential([keras.Input(shape), scaling, body]),
        keras.layers.Dense(classes),
    )
    x, y = pictures_of(train, frozen, TRAINING_PICTURES)
    features = frozen.predict(x, verbose=0)
    fit(keras.Sequential([keras.Input(features.shape[1:]), head]), features, y, 3e-3, 30)
    layers = [keras.Input(shape), scaling, body, head]
    if family == "mobilenet":
        for layer in body.layers:
            layer.trainable = not isinstance(layer, keras.layers.BatchNormalization)
        fit(keras.Sequential(layers), x, y, TUNING_RATE, TUNING_EPOCHS)
    return keras.Sequential(layers)


def write(kind: str, model: keras.Model, path: Path, samples: np.ndarray) -> str:
    """Returns what there is to say of the file."""
    if kind == "stock":
        write_stock_file(fs.expand(model), path, samples)
        return ""
    result = fs.export_tflite(model, path, samples, **FILES[kind])
    kept = [layer.name for layer in result.layers if "keeps 8 bits" in layer.reason]
    return ", ".join([*result.refinements, *[f"8 bits for {' '.join(kept)}"] * bool(kept)])


def with_error(values: np.ndarray) -> str:
    return f"{100 * values.mean():.2f} ± {100 * values.std() / len(values) ** 0.5:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("model", type=Path)
    parser.add_argument("--make", choices=NETWORKS)
    parser.add_argument("--side", type=int, default=128, help="of a made network's pictures")
    parser.add_argument("--samples", type=int, default=256, help="to calibrate on")
    kinds = ["stock", *FILES]
    parser.add_argument("--files", nargs="*", choices=kinds, default=["stock", "compact", "4-bit"])
    arguments = parser.parse_args()
    keras.utils.set_random_seed(0)

    train, test = (fs.data.load(arguments.data, split) for split in ("train", "test"))
    if arguments.make:
        make(arguments.make, arguments.side, train).save(arguments.model)
    model = keras.saving.load_model(arguments.model, compile=False)
    samples, _ = pictures_of(train, model, arguments.samples)
    x, y = pictures_of(test, model, len(test))
    logits = model.predict(x, verbose=0)
    is_right = logits.argmax(1) == y
    print(f"Keras: {with_error(is_right)}% of {len(x):,} test pictures")
    print("file | bytes | points lost | same class, % | logits' error | CPU seconds | steps kept")
    for kind in arguments.files:
        with tempfile.TemporaryDirectory() as folder:
            path, start = Path(folder, "model.tflite"), time.process_time()
            remarks = write(kind, model, path, samples)
            seconds, size = time.process_time() - start, path.stat().st_size
            found = fs.lite.LiteModel(path).predict(x)
        lost = with_error(is_right - (found.argmax(1) == y).astype(float))
        same = with_error(found.argmax(1) == logits.argmax(1))
        error = np.sqrt(np.square(found - logits).mean()) / logits.std()
        print(f"{kind} | {size:,} | {lost} | {same} | {error:.4f} | {seconds:.0f} | {remarks}")


if __name__ == "__main__":
    main()
