"""How to train, apart from what and on what."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any

from fsnet_lite.support.arguments import one_of, positive_int, positive_number

OPTIMIZERS = ("adamw", "sgd", "muon")
_BATCH_SIZES = (128, 64, 32, 16)
_LEAST_STEPS_AN_EPOCH = 40


@dataclass(frozen=True)
class Recipe:
    """How to train: for how long, by which optimizer, and with which augmentation.

    The defaults are the recipe "quick". `RECIPES` has the others by name.

    Attributes:
        epochs: of all cycles together. None takes as many as `steps` need.
        steps: the run's length, whatever the data's size, if there are no `epochs`.
        batch_size: over all devices and workers. None is 128, or down to 16 on few pictures.
        optimizer: "adamw"; "sgd" with momentum 0.9; or "muon", which is Muon for convolutions
            and AdamW for the rest.
        learning_rate: the highest of each cycle.
        weight_decay: of kernels and summaries. For "sgd" it is an L2 penalty's coefficient.
        warmup: the share of a cycle in which the rate rises from 0.
        drops: the shares of a cycle at which the rate is divided by 10. Without any, it falls
            to 0 along a cosine.
        cycles: how often the schedule runs.
        augmentation: "none", "shift", "flip-shift", "flip-crop" or "photo" for a classifier, and
            "none", "zoom", "flip-zoom" or "ssd" for a detector.
        size: the side of a new network's pictures. None leaves it to the task.
        validations: about how many of the epochs validate. None is all.
        scales: of the pictures' sides in equal parts of the run, which is quicker on small ones.
            Only a new classifier follows them.
        label_smoothing: the share of a classifier's label that is spread over the classes.
        balance: whether a classifier makes up for classes with few pictures.
        mobile_rate: the share of the learning rate at which MobileNet's trained blocks move. If it
            is below 1, they get no weight decay.

    Raises:
        ValueError: if a field is out of its range.

    >>> RECIPES["resnet"].changed(steps=1000).epochs_for(steps_an_epoch=40)
    25
    """

    epochs: int | None = 20
    batch_size: int | None = None
    optimizer: str = "adamw"
    learning_rate: float = 8e-3
    weight_decay: float = 0.05
    warmup: float = 0.1
    drops: tuple[float, ...] = ()
    cycles: int = 1
    augmentation: str = "flip-shift"
    size: int | None = None
    steps: int | None = None
    validations: int | None = None
    scales: tuple[float, ...] = (1.0,)
    label_smoothing: float = 0.0
    balance: bool = False
    mobile_rate: float = 1.0

    def __post_init__(self) -> None:
        one_of(self.optimizer, OPTIMIZERS, "optimizer")
        required = ("cycles",) if self.steps else ("cycles", "epochs")
        for name in ("epochs", "steps", "cycles", "batch_size", "size", "validations"):
            if (value := getattr(self, name)) is not None or name in required:
                object.__setattr__(self, name, positive_int(value, name))
        limits = {"learning_rate": math.inf, "weight_decay": math.inf, "mobile_rate": math.inf}
        for name, limit in (limits | {"warmup": 1, "label_smoothing": 1}).items():
            object.__setattr__(self, name, _below(getattr(self, name), limit, name))
        object.__setattr__(self, "drops", tuple(_below(drop, 1, "drops") for drop in self.drops))
        scales = tuple(positive_number(scale, "scales") for scale in self.scales)
        if scales[-1:] != (1,) or max(scales) > 1:
            raise ValueError(f"`scales` must grow to 1, and end there. Received: scales={scales}")
        object.__setattr__(self, "scales", scales)

    def changed(self, **changes: Any) -> "Recipe":
        """As `dataclasses.replace`, but new `steps` take the place of the recipe's `epochs`."""
        if changes.get("steps"):
            changes.setdefault("epochs", None)
        return replace(self, **changes)

    def epochs_for(self, steps_an_epoch: int) -> int:
        """Returns `epochs`, or as many as `steps` need."""
        return self.epochs or math.ceil((self.steps or 1) / steps_an_epoch)

    def batch_for(self, pictures: int) -> int:
        """Returns the batch size for a training split of that many pictures."""
        roomy = (size for size in _BATCH_SIZES if pictures >= size * _LEAST_STEPS_AN_EPOCH)
        return min(self.batch_size or next(roomy, _BATCH_SIZES[-1]), pictures)

    def scale_in(self, epoch: int, epochs: int) -> float:
        """Returns the one of `scales` for an epoch, counted from 0. The last epoch's is 1."""
        return self.scales[((epoch + 1) * len(self.scales) - 1) // epochs]


def recipe_named(recipe: str | Recipe) -> Recipe:
    return RECIPES[one_of(recipe, tuple(RECIPES), "recipe")] if isinstance(recipe, str) else recipe


def _below(value: float, limit: float, name: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= value < limit:
        raise ValueError(
            f"`{name}` must be at least 0, and below {limit}. Received: {name}={value!r}"
        )
    return float(value)  # With an integer rate, Keras's cosine takes pi to be 3.


_PAPER_CIFAR = Recipe(
    epochs=300,
    batch_size=128,
    optimizer="sgd",
    learning_rate=0.1,
    weight_decay=1e-4,
    warmup=0.0,
    drops=(0.5, 0.75),
)
_DETECT = Recipe(
    epochs=None,
    steps=4_000,
    batch_size=16,
    learning_rate=4e-3,
    augmentation="flip-zoom",
    validations=10,
)
_PHOTO = Recipe(
    epochs=None,
    steps=6_000,
    batch_size=32,
    optimizer="muon",
    learning_rate=0.02,
    augmentation="photo",
    validations=10,
    scales=(0.5, 0.5, 0.75, 0.75, 1.0),
    label_smoothing=0.1,
    balance=True,
)
_THUMB = Recipe(
    epochs=30,
    weight_decay=0.025,
    optimizer="muon",
    learning_rate=0.04,
    validations=10,
    label_smoothing=0.1,
    balance=True,
)
RECIPES = {
    "quick": Recipe(),
    "resnet": Recipe(learning_rate=1.6e-2),
    "tune": Recipe(epochs=5, learning_rate=2e-3),
    "photo": _PHOTO,
    "photo-long": replace(_PHOTO, steps=20_000),
    "photo-tune": replace(
        _PHOTO, steps=900, learning_rate=4e-3, scales=(2 / 3, 5 / 6, 1.0), validations=4
    ),
    "mobile": replace(
        _PHOTO,
        steps=1_000,
        learning_rate=0.01,
        mobile_rate=0.1,
        scales=(2 / 3, 5 / 6, 1.0),
        validations=4,
    ),
    "thumb": _THUMB,
    "thumb-long": replace(_THUMB, epochs=120),
    "paper-cifar": replace(_PAPER_CIFAR, epochs=4 * 300, cycles=4),
    "paper-cifar-dense": _PAPER_CIFAR,
    "paper-imagenet": replace(
        _PAPER_CIFAR,
        epochs=100,
        batch_size=256,
        drops=(0.3, 0.6, 0.9),
        augmentation="flip-crop",
        size=224,
    ),
    "paper-darts": replace(
        _PAPER_CIFAR, epochs=600, batch_size=96, learning_rate=0.01, weight_decay=2e-4, drops=()
    ),
    "detect": _DETECT,
    "detect-tune": replace(_DETECT, steps=1_000, learning_rate=1e-3),
    "detect-imagenet": replace(
        _DETECT, steps=400, optimizer="muon", learning_rate=6e-3, validations=4
    ),
    "detect-mobile": replace(
        _DETECT, steps=1_600, optimizer="muon", learning_rate=0.01, mobile_rate=0.1, validations=4
    ),
    "paper-voc": Recipe(
        epochs=None,
        steps=120_000,
        batch_size=32,
        optimizer="sgd",
        learning_rate=1e-3,
        weight_decay=5e-4,
        warmup=0.0,
        drops=(2 / 3, 5 / 6),
        augmentation="ssd",
        validations=24,
    ),
}
