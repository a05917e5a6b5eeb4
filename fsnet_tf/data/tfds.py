"""Reads data sets of pictures through `tensorflow-datasets`."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import tensorflow as tf

from fsnet_tf.data.splits import TFDS_PREFIX, Source, Split, split_named, untuned

# Of undecoded records. tfds shuffles them as it writes, and the order of its files changes too.
_SHUFFLE_BUFFER = 2_048


@dataclass(frozen=True, kw_only=True, eq=False)
class _TfdsSplit(Split):
    builder: Any = field(repr=False)
    key: str
    bounds: tuple[int, int] | None = None

    def _records(self, seed: int | None, decoded: bool = False) -> tf.data.Dataset:
        tfds = _library()
        return self.builder.as_dataset(
            split=self.key + ("[{}:{}]".format(*self.bounds) if self.bounds else ""),
            shuffle_files=seed is not None,
            decoders=None if decoded else {"image": tfds.decode.SkipDecoding()},
            read_config=tfds.ReadConfig(try_autocache=False, shuffle_seed=seed),
        )

    @cached_property
    def _count(self) -> int:
        count = int(self._records(None).cardinality())
        return count if count >= 0 else sum(1 for _ in self._records(None))

    def __len__(self) -> int:
        return self._count

    def stream(self, seed: int | None = None, start: int = 0, step: int = 1) -> tf.data.Dataset:
        records = self._records(seed, decoded=(seed, start, step) == (None, 0, 1))
        if seed is not None:
            records = records.shuffle(_SHUFFLE_BUFFER, seed, reshuffle_each_iteration=False)
        return untuned(records).skip(start).shard(step, 0).map(self._example, tf.data.AUTOTUNE)

    def _example(self, record: dict[str, Any]) -> dict[str, Any]:
        image = record["image"]
        if image.dtype == tf.string:
            image = self.builder.info.features["image"].decode_example(image)
        image = tf.image.convert_image_dtype(image, tf.uint8)
        if not self.has_boxes:
            return {"image": image, "label": record["label"]}
        boxes, labels = record["objects"]["bbox"], record["objects"]["label"]
        difficult = record["objects"].get("is_difficult", tf.zeros_like(labels, tf.bool))
        objects = {"bbox": boxes, "label": labels, "is_difficult": difficult}
        return {"image": image, "objects": objects}

    def divide(self, count: int) -> tuple[Self, Self]:
        first, end = self.bounds or (0, len(self))
        return replace(self, bounds=(first, end - count)), replace(self, bounds=(end - count, end))


def read_tfds(source: str) -> Source:
    """Downloads and prepares the data set, unless that was done before."""
    tfds = _library()
    try:
        builder = tfds.builder(source.removeprefix(TFDS_PREFIX), try_gcs=False)
        label, has_boxes = _label_feature(builder.info.features)
        if not builder.is_prepared():
            config = tfds.download.DownloadConfig(try_download_gcs=False)
            builder.download_and_prepare(download_config=config)
            label, _ = _label_feature(builder.info.features)  # Some learn their names only now.
    except Exception as error:  # Whatever a builder or its download raises.
        cause = str(error).partition("Available datasets")[0].strip()[:600]
        raise ValueError(f"Can't load '{source}': {cause}") from error
    splits: dict[str, Split] = {}
    # Under tfds's mock a data set may list no splits, and have any.
    keys = list(builder.info.splits) or ["train", "test"]
    for key in map(str, keys):
        name = key if split_named(key) in keys else split_named(key) or key
        splits[name] = _TfdsSplit(
            source=source,
            name=name,
            class_names=tuple(label.names),
            has_boxes=has_boxes,
            builder=builder,
            key=key,
        )
    return Source(source, "tensorflow-datasets", splits)


def _label_feature(features: Any) -> tuple[Any, bool]:
    """Returns it, and whether it labels boxes."""
    kinds = _library().features
    keys = list(features.keys()) if isinstance(features, kinds.FeaturesDict) else []
    if "image" in keys and isinstance(features["image"], kinds.Image):
        if "label" in keys and isinstance(features["label"], kinds.ClassLabel):
            return features["label"], False
        if "objects" in keys and {"bbox", "label"} <= set(features["objects"].keys()):
            return features["objects"]["label"], True
    raise ValueError(f"it needs an 'image', with a 'label' or 'objects'. Its features are {keys}.")


def _library() -> Any:
    try:
        import tensorflow_datasets
    except ImportError as error:
        raise RuntimeError(
            f"A '{TFDS_PREFIX}' source needs tensorflow-datasets: pip install 'fsnet-tf[tfds]'"
        ) from error
    return tensorflow_datasets
