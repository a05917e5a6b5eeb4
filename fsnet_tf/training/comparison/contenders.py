"""The kinds of network that are compared."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fsnet_tf.compression.budgets.limits import Limits
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.training.start.networks import network_named
from fsnet_tf.training.start.plan import Plan, Shaping
from fsnet_tf.training.start.planning import Request
from fsnet_tf.training.start.pretrained import STARTS


@dataclass(frozen=True)
class Contender:
    """A kind of photonet, thumbnet or ResNet, or of top on a pretrained start.

    Attributes:
        options: its fields of the `Shaping`. One with FS layers leaves the ratio alone.
        width_of: the contender that is sized to the budget, and whose width this one takes.
    """

    options: Mapping[str, Any]
    width_of: str


CONTENDERS = {
    "fs": Contender({}, "fs"),
    "fs-paper": Contender({"layout": "paper"}, "fs-paper"),
    "narrow": Contender({"ratio": None}, "narrow"),
    "separable": Contender({"ratio": None, "separable": True}, "separable"),
    "dense": Contender({"ratio": None}, "fs"),
}
NETWORKS = tuple(CONTENDERS)
# What a user would do without us: all of MobileNetV2, through TensorFlow's own converter.
PEER = "mobilenet"


def has_summaries(name: str) -> bool:
    return name != PEER and "ratio" not in CONTENDERS[name].options


def peer_of(plan: Plan, request: Request) -> Plan:
    """It has the side and any alpha of the others, and its own recipe unless one was named."""
    network = network_named(PEER, has_boxes=False)
    alpha = plan.chosen.get("mobile_alpha", 1.0 if plan.start else 0.35)
    own = request.plan(
        network.recipe,
        name=PEER,
        source=network,
        shaping=Shaping(width=1.0),
        start=STARTS[PEER],
        chosen={"mobile_alpha": alpha, "mobile_blocks": None},
    )
    recipe = replace(own.recipe, size=plan.recipe.size)
    return replace(own, recipe=recipe, wanted=WantedFile(), limits=Limits())
