"""The kinds of network that are compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Contender:
    """A kind of ResNet.

    Attributes:
        options: for `train`.
        width_of: the contender that is sized to the budget, and whose width this one takes.
    """

    options: Mapping[str, Any]
    width_of: str

    @property
    def has_summaries(self) -> bool:
        return self.options["ratio"] is not None


CONTENDERS = {
    "fs": Contender({"ratio": "auto"}, "fs"),
    "fs-paper": Contender({"ratio": "auto", "layout": "paper"}, "fs-paper"),
    "narrow": Contender({"ratio": None}, "narrow"),
    "separable": Contender({"ratio": None, "separable": True}, "separable"),
    "dense": Contender({"ratio": None}, "fs"),
}
NETWORKS = tuple(CONTENDERS)
