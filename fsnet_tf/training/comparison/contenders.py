"""The kinds of network that are compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Contender:
    """A kind of photonet, thumbnet or ResNet.

    Attributes:
        options: its fields of the `Shaping`. One with FS layers leaves the ratio alone.
        width_of: the contender that is sized to the budget, and whose width this one takes.
    """

    options: Mapping[str, Any]
    width_of: str

    @property
    def has_summaries(self) -> bool:
        return "ratio" not in self.options


CONTENDERS = {
    "fs": Contender({}, "fs"),
    "fs-paper": Contender({"layout": "paper"}, "fs-paper"),
    "narrow": Contender({"ratio": None}, "narrow"),
    "separable": Contender({"ratio": None, "separable": True}, "separable"),
    "dense": Contender({"ratio": None}, "fs"),
}
NETWORKS = tuple(CONTENDERS)
