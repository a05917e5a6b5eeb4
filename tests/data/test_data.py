import numpy as np
import pytest

from fsnet_tf.data import fashion_mnist_sample, read_images
from reference import ROOT, noise

X = noise(3, 4, 4, 1)


def test_the_sample_is_small_balanced_and_keeps_its_test_images_apart():
    sample = fashion_mnist_sample()
    assert (ROOT / "fsnet_tf/data/fashion_mnist_sample.npz").stat().st_size <= 3_000_000
    assert np.bincount(sample.y_train).tolist() == [500] * 10
    assert np.bincount(sample.y_test).tolist() == [150] * 10
    assert not {x.tobytes() for x in sample.x_train} & {x.tobytes() for x in sample.x_test}


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, X),
        lambda file: np.save(file, np.asfortranarray(X.astype(">f8"))),
        lambda file: np.savez(file, X, np.arange(3)),
        lambda file: np.savez(file, anything=X),
        lambda file: np.savez_compressed(file, x_test=-X, y_train=np.arange(3), X_train=X),
    ],
)
def test_arrays_read_the_same_however_they_were_saved(tmp_path, save):
    with (tmp_path / "DATA.NPY").open("wb") as file:
        save(file)
    np.testing.assert_array_equal(read_images(tmp_path / "DATA.NPY"), X)


@pytest.mark.parametrize(
    "save",
    [
        lambda file: None,
        lambda file: file.write(b"1,2,3\n"),
        lambda file: (np.save(file, X), file.truncate(200)),
        lambda file: (np.savez(file, X), file.truncate(200)),
        lambda file: np.save(file, np.array([{}], dtype=object)),
        lambda file: np.savez(file, np.array([{}], dtype=object)),
        lambda file: np.savez(file, a=X, b=X),
    ],
)
def test_a_file_without_images_is_named(tmp_path, save):
    with (tmp_path / "bad.npz").open("wb") as file:
        save(file)
    with pytest.raises(ValueError, match=r"bad\.npz"):
        read_images(tmp_path / "bad.npz")
