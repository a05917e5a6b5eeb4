"""The networks that `train` knows by name."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable

import keras

from fsnet_tf import models

Builder = Callable[..., keras.Model]

_WITH_DEPTH = re.compile(r"(resnet|densenet|photonet)[-_]?(\d{1,4})")
_WITHOUT_DEPTH: dict[str, Builder] = {
    "darts": models.darts,
    "nin": models.nin,
    "photonet": models.photonet,
}


def is_resnet(name: str) -> bool:
    return name.lower().startswith("resnet")


def is_photonet(name: str) -> bool:
    return name.lower().startswith("photonet")


def is_ssd_small(name: str) -> bool:
    return _without_dashes(name) == "ssdsmall"


def has_width(name: str) -> bool:
    return is_resnet(name) or is_photonet(name) or name.lower().startswith("ssd")


def classifier_named(name: str, options: Iterable[str]) -> Builder:
    if name.lower().startswith("ssd"):
        raise ValueError(f"The detector '{name}' needs data with boxes, such as Pascal VOC.")
    build = _WITHOUT_DEPTH.get(name.lower())
    if match := _WITH_DEPTH.fullmatch(name.lower()):
        build = functools.partial(getattr(models, match[1]), int(match[2]))
    if build is None:
        raise ValueError(
            f"There is no file '{name}', nor a classifier of that name. Expected photonet; "
            "resnetN, such as resnet20; or densenet100, densenet121, nin or darts."
        )
    return _checked(build, name, options)


def detector_named(name: str, options: Iterable[str], size: int | None) -> Builder:
    if is_ssd_small(name):
        sized = functools.partial(models.ssd_small, image_size=size) if size else models.ssd_small
        return _checked(sized, name, options)
    if _without_dashes(name) == "ssd300":
        return _checked(models.ssd300, name, options)
    raise ValueError(
        f"The data has boxes, and '{name}' is neither a file nor a detector. "
        "Expected the model ssd-small or ssd300."
    )


def _without_dashes(name: str) -> str:
    return name.lower().replace("-", "").replace("_", "")


def _checked(build: Builder, name: str, options: Iterable[str]) -> Builder:
    known = inspect.signature(build).parameters
    if unknown := [option for option in options if option not in known]:
        raise ValueError(f"The network '{name}' takes no {unknown[0]}.")
    return build
