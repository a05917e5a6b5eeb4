import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import layers

import fsnet_tf as fs
import zoo
from fsnet_tf.compression.distillation_loss import DistillationLoss
from reference import assert_close, noise, sequential

X = noise(64, 4, 4, 4)
Y = np.arange(64) % 3


def pair(activation=None):
    teacher = sequential(
        layers.Conv2D(8, 3),
        layers.BatchNormalization(momentum=0.999),
        layers.Flatten(),
        layers.Dense(3, activation),
        shape=X.shape[1:],
    )
    return fs.compress(teacher, 2), teacher


def softmax(logits):
    return np.exp(logits) / np.exp(logits).sum(-1, keepdims=True)


@pytest.mark.parametrize("outputs", ["logits", "probabilities"])
@pytest.mark.parametrize("labels", [Y, Y[:, None], Y.astype("float32"), np.eye(3)[Y]])
def test_a_classifiers_loss_is_kl_divergence_and_cross_entropy(outputs, labels):
    student, teacher = noise(64, 3), noise(64, 3, seed=1)
    p, q = softmax(teacher / 2), softmax(student / 2)
    expected = 0.75 * 4 * (p * np.log(p / q)).sum(1) - 0.25 * np.log(softmax(student))[range(64), Y]
    if outputs == "probabilities":
        student, teacher = softmax(student), softmax(teacher)
    loss = DistillationLoss.for_batch(teacher, labels, "auto", 2, 0.25)
    assert_close(loss(student, teacher, labels), expected)


@pytest.mark.parametrize("labels", [None, noise(64, 3), noise(64)])
def test_other_outputs_are_compared_by_squared_error(labels):
    student, teacher = noise(64, 3), noise(64, 3, seed=1)
    loss = DistillationLoss.for_batch(teacher, labels, "auto", 2, 0.25)
    assert_close(loss(student, teacher, labels), np.square(student - teacher).mean(1))


def test_several_outputs_add_up():
    teacher = {"a": noise(4, 3), "b": noise(4, 2, 2, 5)}
    loss = DistillationLoss.for_batch(teacher, Y[:4], "auto", 2, 0.5)
    assert_close(loss({"a": teacher["a"] + 1, "b": teacher["b"] + 2}, teacher, Y[:4]), [5] * 4)


@pytest.mark.parametrize(
    ("activation", "data"),
    [
        (None, lambda: X),
        ("softmax", lambda: tf.data.Dataset.from_tensor_slices(X).filter(lambda x: True).batch(16)),
    ],
)
def test_the_student_nears_a_teacher_that_stays_as_it_was(activation, data):
    student, teacher = pair(activation)
    weights, before = teacher.get_weights(), np.linalg.norm(student(X) - teacher(X))
    fs.distill(student, teacher, data(), epochs=15, batch_size=16, learning_rate=0.03, verbose=0)
    assert np.linalg.norm(student(X) - teacher(X)) < 0.6 * before
    assert student.layers[1].momentum == 0.999
    assert np.abs(student.layers[1].moving_variance.numpy() - 1).max() > 0.1
    for weight, value in zip(teacher.weights, weights, strict=True):
        np.testing.assert_array_equal(weight, value)


@pytest.mark.parametrize(("options", "kind"), [({}, "Adam"), ({"optimizer": "muon"}, "Muon")])
def test_the_optimizer_is_adam_unless_muon_is_asked_for(options, kind):
    history = fs.distill(*pair(), X, epochs=1, verbose=0, **options)
    assert type(history.model.optimizer).__name__ == kind


def test_learns_labels_from_a_dataset_without_end():
    student, teacher = pair()
    labels = X[:, 1, 1, :3].argmax(1)
    data = tf.data.Dataset.from_tensor_slices((X, labels)).batch(32).repeat()
    with pytest.raises(ValueError, match="no end"):
        fs.distill(student, teacher, data)
    options = {"learning_rate": 0.03, "label_weight": 1, "validation_data": (X, labels)}
    history = fs.distill(student, teacher, data, epochs=1, steps_per_epoch=60, verbose=0, **options)
    assert history.history["val_accuracy"][-1] == np.mean(np.argmax(student(X), 1) == labels) > 0.9


def test_a_nan_loss_raises_and_restores_the_weights():
    student, teacher = pair()
    before = student(X)
    with pytest.raises(ValueError, match="NaN"):
        fs.distill(student, teacher, np.concatenate([X, X * np.nan]), verbose=0)
    np.testing.assert_array_equal(student(X), before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({name: 0}, f"Received: {name}=0")
            for name in ("epochs", "batch_size", "steps_per_epoch", "learning_rate", "temperature")
        ),
        ({"label_weight": 2}, "Received: label_weight=2"),
        ({"outputs": "odd"}, "Received: outputs="),
        ({"x": X[:0]}, "empty"),
        ({"x": X[..., :2]}, "do not run"),
        ({"x": iter([X])}, "Received: x="),
        ({"y": Y + 1}, "3 classes.*from 1 to 3"),
        ({"teacher": "model.keras"}, "Received: teacher="),
    ],
)
def test_a_bad_argument_is_named(options, message):
    student, teacher = pair()
    with pytest.raises((ValueError, TypeError), match=message):
        fs.distill(**{"model": student, "teacher": teacher, "x": X} | options)


def test_models_that_do_not_suit_are_named():
    student, teacher = pair()
    with pytest.raises(ValueError, match="shares trainable weights"):
        fs.distill(student, student, X)
    student.layers[0].trainable = False
    other = sequential(layers.Flatten(), shape=X.shape[1:])
    with pytest.warns(fs.FSNetWarning, match="frozen"), pytest.raises(ValueError, match="shape"):
        fs.distill(student, other, X)
    student.trainable = False
    with pytest.raises(ValueError, match="is frozen"):
        fs.distill(student, teacher, X)


def test_takes_a_subclassed_model_and_a_py_dataset_with_sample_weights():
    class Batches(keras.utils.PyDataset):
        def __len__(self):
            return 2

        def __getitem__(self, index):
            return noise(4, 8, 8, 16, seed=index), Y[:4], np.zeros(4)

    teacher = zoo.KINDS["subclassed"]()
    history = fs.distill(fs.quantize(teacher, 2), teacher, Batches(), epochs=1, verbose=0)
    assert history.history["loss"] == [0]
    assert "accuracy" in history.history
