"""Writes the package's Fashion-MNIST sample from the data set's four IDX files.

Usage: python tools/make_sample.py FOLDER_OF_IDX_GZ_FILES
"""

import gzip
import sys
from pathlib import Path

import numpy as np

IMAGES_OF_EACH_CLASS = {"train": 500, "test": 150}
FILE_PREFIXES = {"train": "train", "test": "t10k"}


def first_of_each_class(folder: Path, split: str) -> dict[str, np.ndarray]:
    def read(name: str, header_bytes: int) -> np.ndarray:
        content = gzip.decompress((folder / f"{FILE_PREFIXES[split]}-{name}-ubyte.gz").read_bytes())
        return np.frombuffer(content, np.uint8, offset=header_bytes)

    images, labels = read("images-idx3", 16).reshape(-1, 28, 28, 1), read("labels-idx1", 8)
    count = IMAGES_OF_EACH_CLASS[split]
    chosen = np.sort(np.concatenate([np.flatnonzero(labels == c)[:count] for c in range(10)]))
    return {f"x_{split}": images[chosen], f"y_{split}": labels[chosen]}


if __name__ == "__main__":
    source = Path(sys.argv[1])
    arrays = first_of_each_class(source, "train") | first_of_each_class(source, "test")
    target = Path(__file__).parents[1] / "fsnet_tf/data/fashion_mnist_sample.npz"
    np.savez_compressed(target, allow_pickle=False, **arrays)
